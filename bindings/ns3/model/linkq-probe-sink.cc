#include "linkq-probe-sink.h"

#include "ns3/abort.h"
#include "ns3/boolean.h"
#include "ns3/double.h"
#include "ns3/inet-socket-address.h"
#include "ns3/integer.h"
#include "ns3/log.h"
#include "ns3/seq-ts-header.h"
#include "ns3/simulator.h"
#include "ns3/udp-socket-factory.h"
#include "ns3/uinteger.h"

namespace ns3
{

NS_LOG_COMPONENT_DEFINE("LinkqProbeSink");
NS_OBJECT_ENSURE_REGISTERED(LinkqProbeSink);

TypeId
LinkqProbeSink::GetTypeId()
{
    using Sink = LinkqProbeSink;
    static TypeId tid =
        TypeId("ns3::LinkqProbeSink")
            .SetParent<Application>()
            .SetGroupName("Linkq")
            .AddConstructor<Sink>()
            .AddAttribute("Port", "The UDP port.", UintegerValue(4000), MakeUintegerAccessor(&Sink::m_port),
                          MakeUintegerChecker<uint16_t>())
            .AddAttribute("ServiceRate", "The bottleneck's packets per second, headers included. Must be set.",
                          DoubleValue(0), MakeDoubleAccessor(&Sink::m_serviceRate), MakeDoubleChecker<double>(0))
            .AddAttribute("SizeScv", "The SCV of packet sizes: 0 for one size, 1 for exponential.", DoubleValue(0),
                          MakeDoubleAccessor(&Sink::m_sizeScv), MakeDoubleChecker<double>(0, 10))
            .AddAttribute("EstimateBaseDelay", "Whether to estimate the base delay, and ignore BaseDelay.",
                          BooleanValue(true), MakeBooleanAccessor(&Sink::m_estimateBaseDelay), MakeBooleanChecker())
            .AddAttribute("BaseDelay", "The delay outside the bottleneck's queue and transmitter.", TimeValue(),
                          MakeTimeAccessor(&Sink::m_baseDelay), MakeTimeChecker())
            .AddAttribute("ProbeServiceTime", "What a probe takes at the bottleneck; 0 if they are like other packets.",
                          TimeValue(), MakeTimeAccessor(&Sink::m_probeServiceTime), MakeTimeChecker())
            .AddAttribute("Window", "How many probes to keep; 0 for all.", UintegerValue(0),
                          MakeUintegerAccessor(&Sink::m_window), MakeUintegerChecker<uint64_t>())
            .AddAttribute("Scheme", "The LINKQ_SCHEME_ constant for the trace source.", IntegerValue(LINKQ_SCHEME_AUTO),
                          MakeIntegerAccessor(&Sink::m_scheme), MakeIntegerChecker<int32_t>(0))
            .AddAttribute("ReportInterval", "The time between traced estimates; 0 for none.", TimeValue(Seconds(10)),
                          MakeTimeAccessor(&Sink::m_reportInterval), MakeTimeChecker())
            .AddTraceSource("Estimate", "A new estimate.", MakeTraceSourceAccessor(&Sink::m_estimateTrace),
                            "ns3::LinkqProbeSink::EstimateCallback");
    return tid;
}

linkq::Estimate
LinkqProbeSink::GetEstimate(linkq_scheme scheme) const
{
    return m_probes.estimate(scheme, m_serviceRate);
}

const linkq::Probes&
LinkqProbeSink::GetProbes() const
{
    return m_probes;
}

void
LinkqProbeSink::DoDispose()
{
    m_socket = nullptr;
    Application::DoDispose();
}

void
LinkqProbeSink::StartApplication()
{
    NS_ABORT_MSG_UNLESS(m_serviceRate > 0, "set the attribute ServiceRate");
    linkq::ProbeOptions options;
    options.size_scv = m_sizeScv;
    options.base_delay = m_estimateBaseDelay ? std::nullopt : std::optional(m_baseDelay.GetSeconds());
    options.probe_service_time =
        m_probeServiceTime.IsZero() ? std::nullopt : std::optional(m_probeServiceTime.GetSeconds());
    options.window = m_window ? std::optional(m_window) : std::nullopt;
    m_probes = linkq::Probes(options);

    m_socket = Socket::CreateSocket(GetNode(), UdpSocketFactory::GetTypeId());
    NS_ABORT_MSG_IF(m_socket->Bind(InetSocketAddress(Ipv4Address::GetAny(), m_port)) != 0, "Port is in use");
    m_socket->SetRecvCallback(MakeCallback(&LinkqProbeSink::Receive, this));
    if (m_reportInterval.IsStrictlyPositive())
    {
        m_report = Simulator::Schedule(m_reportInterval, &LinkqProbeSink::Report, this);
    }
}

void
LinkqProbeSink::StopApplication()
{
    m_report.Cancel();
    if (m_socket)
    {
        m_socket->Close();
    }
}

void
LinkqProbeSink::Receive(Ptr<Socket> socket)
{
    while (const Ptr<Packet> packet = socket->Recv())
    {
        SeqTsHeader header;
        if (packet->GetSize() < header.GetSerializedSize())
        {
            continue;
        }
        packet->RemoveHeader(header);
        // An overtaken probe has been counted as lost.
        uint32_t next = m_expected.value_or(header.GetSeq());
        if (header.GetSeq() < next)
        {
            continue;
        }
        // Lost probes took their times with them: spread them over the gap.
        const double sent = header.GetTs().GetSeconds();
        for (; next < header.GetSeq(); next++)
        {
            m_lastSent += (sent - m_lastSent) / (header.GetSeq() - next + 1);
            m_probes.add(m_lastSent, NAN);
        }
        m_probes.add(sent, (Simulator::Now() - header.GetTs()).GetSeconds());
        m_lastSent = sent;
        m_expected = next + 1;
    }
}

void
LinkqProbeSink::Report()
{
    NS_LOG_FUNCTION(this);
    m_estimateTrace(GetEstimate(m_scheme));
    m_report = Simulator::Schedule(m_reportInterval, &LinkqProbeSink::Report, this);
}

} // namespace ns3
