#include "linkq-traffic.h"

#include "ns3/abort.h"
#include "ns3/boolean.h"
#include "ns3/double.h"
#include "ns3/inet-socket-address.h"
#include "ns3/ipv4-route.h"
#include "ns3/ipv4-routing-protocol.h"
#include "ns3/log.h"
#include "ns3/pointer.h"
#include "ns3/seq-ts-header.h"
#include "ns3/simulator.h"
#include "ns3/string.h"
#include "ns3/udp-socket-factory.h"
#include "ns3/uinteger.h"

#include <algorithm>

namespace ns3
{

NS_LOG_COMPONENT_DEFINE("LinkqTraffic");
NS_OBJECT_ENSURE_REGISTERED(LinkqTraffic);
NS_OBJECT_ENSURE_REGISTERED(LinkqProbeSender);

uint32_t
LinkqLargestPayload(Ptr<Node> node, const Address& remote)
{
    constexpr uint32_t IP_AND_UDP = 28;
    const auto ip = node->GetObject<Ipv4>();
    Ptr<Ipv4Route> route;
    if (ip && InetSocketAddress::IsMatchingType(remote))
    {
        Ipv4Header header;
        header.SetDestination(InetSocketAddress::ConvertFrom(remote).GetIpv4());
        Socket::SocketErrno error;
        route = ip->GetRoutingProtocol()->RouteOutput(Create<Packet>(), header, nullptr, error);
    }
    return (route ? route->GetOutputDevice()->GetMtu() : UINT16_MAX) - IP_AND_UDP;
}

void
LinkqRequireOneFrame(double frameBytes, uint32_t headerBytes, uint32_t largestPayload)
{
    NS_ABORT_MSG_IF(frameBytes - headerBytes > largestPayload,
                    "a frame of " << frameBytes << " bytes is above the MTU, and IP would fragment it: call "
                                  << "LinkqSizingHelper::AllowLargeFrames on the path's devices, or give exact sizes");
}

TypeId
LinkqTraffic::GetTypeId()
{
    static TypeId tid =
        TypeId("ns3::LinkqTraffic")
            .SetParent<Application>()
            .SetGroupName("Linkq")
            .AddConstructor<LinkqTraffic>()
            .AddAttribute("Remote", "The destination.", AddressValue(), MakeAddressAccessor(&LinkqTraffic::m_remote),
                          MakeAddressChecker())
            .AddAttribute("Interval", "The seconds between packets.",
                          StringValue("ns3::ExponentialRandomVariable[Mean=0.01]"),
                          MakePointerAccessor(&LinkqTraffic::m_interval), MakePointerChecker<RandomVariableStream>())
            .AddAttribute("FrameBytes", "The size on the link. Payloads are kept from 12 to 65507 bytes.",
                          StringValue("ns3::ConstantRandomVariable[Constant=1000]"),
                          MakePointerAccessor(&LinkqTraffic::m_frameBytes), MakePointerChecker<RandomVariableStream>())
            .AddAttribute("HeaderBytes", "What the layers below add: 30 for UDP and IPv4 over point-to-point.",
                          UintegerValue(30), MakeUintegerAccessor(&LinkqTraffic::m_headerBytes),
                          MakeUintegerChecker<uint32_t>())
            .AddAttribute("AllowFragments", "Whether a frame above the MTU is fragmented. If not, it stops the run.",
                          BooleanValue(false), MakeBooleanAccessor(&LinkqTraffic::m_allowFragments),
                          MakeBooleanChecker())
            .AddTraceSource("Tx", "A packet is sent.", MakeTraceSourceAccessor(&LinkqTraffic::m_txTrace),
                            "ns3::Packet::TracedCallback");
    return tid;
}

int64_t
LinkqTraffic::AssignStreams(int64_t stream)
{
    m_interval->SetStream(stream);
    m_frameBytes->SetStream(stream + 1);
    return 2;
}

void
LinkqTraffic::DoDispose()
{
    m_socket = nullptr;
    Application::DoDispose();
}

void
LinkqTraffic::StartApplication()
{
    m_socket = Socket::CreateSocket(GetNode(), UdpSocketFactory::GetTypeId());
    NS_ABORT_MSG_IF(m_socket->Connect(m_remote) != 0, "Remote is not an address and port");
    m_socket->ShutdownRecv();
    m_largestPayload = m_allowFragments ? UINT16_MAX : LinkqLargestPayload(GetNode(), m_remote);
    ScheduleNext();
}

void
LinkqTraffic::StopApplication()
{
    m_next.Cancel();
}

void
LinkqTraffic::ScheduleNext()
{
    m_next = Simulator::Schedule(Seconds(m_interval->GetValue()), &LinkqTraffic::Send, this);
}

void
LinkqTraffic::Send()
{
    SeqTsHeader header;
    header.SetSeq(m_sent++);
    const double least = header.GetSerializedSize();
    const double payload = std::clamp(std::round(m_frameBytes->GetValue()) - m_headerBytes, least, 65507.0);
    LinkqRequireOneFrame(payload + m_headerBytes, m_headerBytes, m_largestPayload);
    NS_LOG_DEBUG("packet " << header.GetSeq() << " has a payload of " << payload);
    const auto packet = Create<Packet>(static_cast<uint32_t>(payload - least));
    packet->AddHeader(header);
    m_txTrace(packet);
    m_socket->Send(packet);
    ScheduleNext();
}

TypeId
LinkqProbeSender::GetTypeId()
{
    static TypeId tid = TypeId("ns3::LinkqProbeSender")
                            .SetParent<LinkqTraffic>()
                            .SetGroupName("Linkq")
                            .AddConstructor<LinkqProbeSender>()
                            .AddAttribute("Rate", "Probes per second.", DoubleValue(250),
                                          MakeDoubleAccessor(&LinkqProbeSender::SetRate, &LinkqProbeSender::GetRate),
                                          MakeDoubleChecker<double>(1e-6));
    return tid;
}

void
LinkqProbeSender::NotifyConstructionCompleted()
{
    // The parent's attributes are set after ours, and Interval's default would win.
    SetRate(m_rate);
    LinkqTraffic::NotifyConstructionCompleted();
}

void
LinkqProbeSender::SetRate(double rate)
{
    m_rate = rate;
    m_interval = CreateObjectWithAttributes<ExponentialRandomVariable>("Mean", DoubleValue(1 / rate));
}

double
LinkqProbeSender::GetRate() const
{
    return m_rate;
}

} // namespace ns3
