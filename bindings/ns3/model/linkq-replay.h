#ifndef LINKQ_REPLAY_H
#define LINKQ_REPLAY_H

#include "ns3/address.h"
#include "ns3/application.h"
#include "ns3/random-variable-stream.h"
#include "ns3/socket.h"
#include "ns3/traced-callback.h"

#include <linkq.hpp>

namespace ns3
{

/** Sends given packets as UDP: those of a capture, or of one random phasing of some flows. */
class LinkqReplay : public Application
{
  public:
    static TypeId GetTypeId();

    /** The first packet is sent when the application starts. Sizes are those on the link. */
    void SetTrace(const linkq::Trace& trace);

    /** The flows send for this long. Their packets are drawn when the application starts, at 12 bytes each. */
    void SetFlows(const linkq::Traffic& flows, Time duration);

    /** Fixes the stream that draws the flows. \return the number used */
#if __has_include("ns3/application-helper.h")
    // From ns-3.42, which brought that header, every application has this method.
    int64_t AssignStreams(int64_t stream) override;
#else
    int64_t AssignStreams(int64_t stream);
#endif

  protected:
    void DoDispose() override;

  private:
    void StartApplication() override;
    void StopApplication() override;
    void Send();

    Address m_remote;
    uint32_t m_headerBytes{0};
    std::optional<linkq::Traffic> m_flows;
    Time m_duration;
    Ptr<UniformRandomVariable> m_uniform{CreateObject<UniformRandomVariable>()};
    std::vector<double> m_seconds;
    std::vector<uint32_t> m_bytes;
    size_t m_sent{0};
    Time m_start;
    Ptr<Socket> m_socket;
    EventId m_next;
    TracedCallback<Ptr<const Packet>> m_txTrace;
};

} // namespace ns3

#endif
