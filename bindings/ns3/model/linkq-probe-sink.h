#ifndef LINKQ_PROBE_SINK_H
#define LINKQ_PROBE_SINK_H

#include "ns3/application.h"
#include "ns3/socket.h"
#include "ns3/traced-callback.h"

#include <linkq.hpp>

namespace ns3
{

/** Feeds one LinkqProbeSender's probes to the estimator. A gap in their numbers is a loss. */
class LinkqProbeSink : public Application
{
  public:
    static TypeId GetTypeId();

    /** \return the estimate from the probes so far; read its warnings */
    linkq::Estimate GetEstimate(linkq_scheme scheme = LINKQ_SCHEME_AUTO) const;

    /** \return the accumulator, for its counts, its metrics and its path */
    const linkq::Probes& GetProbes() const;

    /** The signature of the trace source Estimate. */
    typedef void (*EstimateCallback)(const linkq::Estimate& estimate);

  protected:
    void DoDispose() override;

  private:
    void StartApplication() override;
    void StopApplication() override;
    void Receive(Ptr<Socket> socket);
    void Report();

    uint16_t m_port{0};
    double m_serviceRate{0};
    double m_sizeScv{0};
    bool m_estimateBaseDelay{false};
    Time m_baseDelay;
    Time m_probeServiceTime;
    uint64_t m_window{0};
    int32_t m_scheme{0};
    Time m_reportInterval;

    Ptr<Socket> m_socket;
    EventId m_report;
    linkq::Probes m_probes;
    std::optional<uint32_t> m_expected;
    double m_lastSent{0};
    TracedCallback<const linkq::Estimate&> m_estimateTrace;
};

} // namespace ns3

#endif
