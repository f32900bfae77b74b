#include "linkq-replay.h"

#include "linkq-traffic.h"

#include "ns3/abort.h"
#include "ns3/log.h"
#include "ns3/simulator.h"
#include "ns3/udp-socket-factory.h"
#include "ns3/uinteger.h"

#include <algorithm>

namespace ns3
{

NS_LOG_COMPONENT_DEFINE("LinkqReplay");
NS_OBJECT_ENSURE_REGISTERED(LinkqReplay);

TypeId
LinkqReplay::GetTypeId()
{
    static TypeId tid =
        TypeId("ns3::LinkqReplay")
            .SetParent<Application>()
            .SetGroupName("Linkq")
            .AddConstructor<LinkqReplay>()
            .AddAttribute("Remote", "The destination.", AddressValue(), MakeAddressAccessor(&LinkqReplay::m_remote),
                          MakeAddressChecker())
            .AddAttribute("HeaderBytes", "What the layers below add: 30 for UDP and IPv4 over point-to-point.",
                          UintegerValue(30), MakeUintegerAccessor(&LinkqReplay::m_headerBytes),
                          MakeUintegerChecker<uint32_t>())
            .AddTraceSource("Tx", "A packet is sent.", MakeTraceSourceAccessor(&LinkqReplay::m_txTrace),
                            "ns3::Packet::TracedCallback");
    return tid;
}

void
LinkqReplay::SetTrace(const linkq::Trace& trace)
{
    std::tie(m_seconds, m_bytes) = trace.packets();
}

void
LinkqReplay::SetFlows(const linkq::Traffic& flows, Time duration)
{
    m_flows = flows;
    m_duration = duration;
}

int64_t
LinkqReplay::AssignStreams(int64_t stream)
{
    m_uniform->SetStream(stream);
    return 1;
}

void
LinkqReplay::DoDispose()
{
    m_socket = nullptr;
    Application::DoDispose();
}

void
LinkqReplay::StartApplication()
{
    if (m_flows)
    {
        linkq::Random random([this] { return m_uniform->GetValue(); });
        SetTrace(m_flows->sample_flows(random, m_duration.GetSeconds()));
    }
    NS_ABORT_MSG_IF(m_bytes.empty(), "LinkqReplay has no packets: call SetTrace or SetFlows");
    m_socket = Socket::CreateSocket(GetNode(), UdpSocketFactory::GetTypeId());
    NS_ABORT_MSG_IF(m_socket->Connect(m_remote) != 0, "Remote is not an address and port");
    m_socket->ShutdownRecv();
    const uint32_t largest = *std::max_element(m_bytes.begin(), m_bytes.end());
    LinkqRequireOneFrame(largest, m_headerBytes, LinkqLargestPayload(GetNode(), m_remote));
    NS_LOG_INFO("replaying " << m_bytes.size() << " packets in " << m_seconds.back() << " s");
    m_start = Simulator::Now();
    m_sent = 0;
    Send();
}

void
LinkqReplay::StopApplication()
{
    m_next.Cancel();
}

void
LinkqReplay::Send()
{
    const auto packet = Create<Packet>(std::max(m_bytes[m_sent], m_headerBytes) - m_headerBytes);
    m_txTrace(packet);
    m_socket->Send(packet);
    if (++m_sent < m_bytes.size())
    {
        m_next = Simulator::Schedule(m_start + Seconds(m_seconds[m_sent]) - Simulator::Now(), &LinkqReplay::Send, this);
    }
}

} // namespace ns3
