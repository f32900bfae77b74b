#ifndef LINKQ_TRAFFIC_H
#define LINKQ_TRAFFIC_H

#include "ns3/address.h"
#include "ns3/application.h"
#include "ns3/random-variable-stream.h"
#include "ns3/socket.h"
#include "ns3/traced-callback.h"

namespace ns3
{

/** \return the largest UDP payload that leaves a node for an IPv4 address in one frame */
uint32_t LinkqLargestPayload(Ptr<Node> node, const Address& remote);

/** Stops the run if IP would fragment a frame of this size, since the traffic would then not be what was asked for. */
void LinkqRequireOneFrame(double frameBytes, uint32_t headerBytes, uint32_t largestPayload);

/** Sends UDP packets whose gaps and sizes come from two streams. Each starts with a SeqTsHeader. */
class LinkqTraffic : public Application
{
  public:
    static TypeId GetTypeId();

    /** Fixes the two streams. \return the number used */
#if __has_include("ns3/application-helper.h")
    // From ns-3.42, which brought that header, every application has this method.
    int64_t AssignStreams(int64_t stream) override;
#else
    int64_t AssignStreams(int64_t stream);
#endif

  protected:
    void DoDispose() override;
    Ptr<RandomVariableStream> m_interval;

  private:
    void StartApplication() override;
    void StopApplication() override;
    void ScheduleNext();
    void Send();

    Address m_remote;
    Ptr<RandomVariableStream> m_frameBytes;
    uint32_t m_headerBytes{0};
    uint32_t m_largestPayload{0};
    bool m_allowFragments{false};
    Ptr<Socket> m_socket;
    EventId m_next;
    uint32_t m_sent{0};
    TracedCallback<Ptr<const Packet>> m_txTrace;
};

/** LinkqTraffic at Poisson times, for a LinkqProbeSink. Its attribute Rate replaces Interval. */
class LinkqProbeSender : public LinkqTraffic
{
  public:
    static TypeId GetTypeId();

  protected:
    void NotifyConstructionCompleted() override;

  private:
    void SetRate(double rate);
    double GetRate() const;
    double m_rate{0};
};

} // namespace ns3

#endif
