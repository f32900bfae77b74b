#include "linkq-channel.h"

#include "ns3/ipv4-header.h"
#include "ns3/ipv6-header.h"
#include "ns3/log.h"
#include "ns3/node.h"
#include "ns3/point-to-point-net-device.h"
#include "ns3/ppp-header.h"
#include "ns3/simulator.h"

#include <regex>

namespace ns3
{

NS_LOG_COMPONENT_DEFINE("LinkqChannel");
NS_OBJECT_ENSURE_REGISTERED(LinkqDeviceQueue);
NS_OBJECT_ENSURE_REGISTERED(LinkqChannel);

namespace
{

constexpr uint32_t PPP_BYTES = 2, ETHERNET_BYTES = 14;
constexpr uint8_t TCP = 6, UDP = 17;

/** What a queue reads from a packet's headers. */
struct Label
{
    uint64_t flow;
    uint8_t trafficClass; //!< the DSCP, and the two bits of ECN
};

Label
LabelOf(const Packet& packet)
{
    // It holds the longest IPv4 header, and the ports.
    uint8_t bytes[PPP_BYTES + 64] = {};
    packet.CopyData(bytes, sizeof bytes);
    const uint8_t* ip = bytes + PPP_BYTES;
    const bool isV4 = ip[0] >> 4 == 4, isFragment = isV4 && ((ip[6] & 0x3f) != 0 || ip[7] != 0);
    const uint8_t protocol = ip[isV4 ? 9 : 6];
    // FNV-1a, over the protocol, the addresses and the ports.
    uint64_t hash = 0xcbf29ce484222325;
    const auto add = [&](const uint8_t* first, size_t count) {
        std::for_each(first, first + count, [&](uint8_t byte) { hash = (hash ^ byte) * 0x100000001b3; });
    };
    add(&protocol, 1);
    add(ip + (isV4 ? 12 : 8), isV4 ? 8 : 32);
    add(ip + (isV4 ? 4 * (ip[0] & 15) : 40), (protocol == TCP || protocol == UDP) && !isFragment ? 4 : 0);
    return {hash, static_cast<uint8_t>(isV4 ? ip[1] : ip[0] << 4 | ip[1] >> 4)};
}

/** Sets "congestion experienced". */
void
Mark(Packet& packet)
{
    PppHeader ppp;
    packet.RemoveHeader(ppp);
    if (ppp.GetProtocol() == 0x0021)
    {
        Ipv4Header header;
        packet.RemoveHeader(header);
        header.SetEcn(Ipv4Header::ECN_CE);
        if (Node::ChecksumEnabled())
        {
            header.EnableChecksum();
        }
        packet.AddHeader(header);
    }
    else
    {
        Ipv6Header header;
        packet.RemoveHeader(header);
        header.SetEcn(Ipv6Header::ECN_CE);
        packet.AddHeader(header);
    }
    packet.AddHeader(ppp);
}

double
NowInSeconds()
{
    return Simulator::Now().GetSeconds();
}

} // namespace

TypeId
LinkqDeviceQueue::GetTypeId()
{
    static TypeId id = TypeId("ns3::LinkqDeviceQueue")
                           .SetParent<DropTailQueue<Packet>>()
                           .SetGroupName("Linkq")
                           .AddConstructor<LinkqDeviceQueue>();
    return id;
}

void
LinkqDeviceQueue::ReportDrop(Ptr<Packet> packet)
{
    DropAfterDequeue(packet);
}

TypeId
LinkqChannel::GetTypeId()
{
    constexpr const char* callback = "ns3::LinkqChannel::FateCallback";
    static TypeId id = TypeId("ns3::LinkqChannel")
                           .SetParent<PointToPointChannel>()
                           .SetGroupName("Linkq")
                           .AddConstructor<LinkqChannel>()
                           .AddTraceSource("Deliver", "A packet has left the last hop, marked or not",
                                           MakeTraceSourceAccessor(&LinkqChannel::m_deliverTrace), callback)
                           .AddTraceSource("Mark", "A packet that a hop has marked for ECN has left the last hop",
                                           MakeTraceSourceAccessor(&LinkqChannel::m_markTrace), callback)
                           .AddTraceSource("Drop", "A hop has dropped a packet",
                                           MakeTraceSourceAccessor(&LinkqChannel::m_dropTrace), callback);
    return id;
}

LinkqChannel::LinkqChannel() : m_seeds(CreateObject<UniformRandomVariable>())
{
}

void
LinkqChannel::SetWords(const std::string& words)
{
    NS_LOG_FUNCTION(this << words);
    NS_ABORT_MSG_UNLESS(m_inside.empty(), "a LinkqChannel cannot be made anew once it has carried a packet");
    const bool hasSeed = std::regex_search(words, std::regex("(^|\\s)seed="));
    m_path = linkq::Simulation(hasSeed ? words : words + " seed=" + std::to_string(m_seeds->GetInteger(0, INT32_MAX)));
    m_words = words;
}

void
LinkqChannel::SetClassifier(Classifier classifier, linkq_way way)
{
    m_classifiers.at(way) = classifier;
}

int64_t
LinkqChannel::AssignStreams(int64_t stream)
{
    m_seeds->SetStream(stream);
    SetWords(m_words);
    return 1;
}

linkq::Simulation&
LinkqChannel::Path()
{
    NS_ABORT_MSG_UNLESS(m_path, "a LinkqChannel has no path: call SetWords");
    return *m_path;
}

void
LinkqChannel::SetRate(DataRate rate, size_t index, linkq_way way)
{
    Path().set_rate(NowInSeconds(), way, index, static_cast<double>(rate.GetBitRate()));
    Plan();
}

void
LinkqChannel::SetClass(size_t index, bool isOn)
{
    Path().set_class(NowInSeconds(), index, isOn);
}

linkq::Answer
LinkqChannel::GetAnswer()
{
    Collect();
    return Path().answer();
}

bool
LinkqChannel::TransmitStart(Ptr<const Packet> packet, Ptr<PointToPointNetDevice> source, Time)
{
    NS_LOG_FUNCTION(this << packet << source);
    const uint32_t wire = source == GetSource(0) ? 0 : 1;
    const Label label = LabelOf(*packet);
    uint32_t flags = wire * LINKQ_SEND_REVERSE + (label.trafficClass >> 2) * LINKQ_SEND_DSCP;
    flags += (label.trafficClass & 3) != 0 ? LINKQ_SEND_ECN : 0;
    if (const Classifier& classifier = m_classifiers[wire]; !classifier.IsNull())
    {
        flags += classifier(packet->CreateFragment(PPP_BYTES, packet->GetSize() - PPP_BYTES)) * LINKQ_SEND_CLASS;
    }
    if (m_freeIds.empty())
    {
        m_freeIds.push_back(m_inside.size());
        m_inside.emplace_back();
    }
    const uint64_t id = m_freeIds.back();
    Path().send(NowInSeconds(), id, label.flow, packet->GetSize() - PPP_BYTES + ETHERNET_BYTES, flags);
    m_freeIds.pop_back();
    m_inside[id] = {packet->Copy(), wire};
    Plan();
    return true;
}

void
LinkqChannel::Plan()
{
    const double next = Path().next_time();
    if (std::isinf(next))
    {
        return;
    }
    // No packet arrives before the next one has left and travelled. The step more makes up for rounding.
    const Time wait = Max(Seconds(next) + GetDelay() - Simulator::Now(), Time(0)) + TimeStep(1);
    if (m_collection.IsExpired() || wait < Simulator::GetDelayLeft(m_collection))
    {
        m_collection.Cancel();
        m_collection = Simulator::Schedule(wait, &LinkqChannel::Collect, this);
    }
}

void
LinkqChannel::Collect()
{
    Path().run(NowInSeconds(), [this](const linkq_event& event) { Settle(event); });
    Plan();
}

void
LinkqChannel::Settle(const linkq_event& event)
{
    const auto [packet, wire] = std::exchange(m_inside[event.id], {});
    m_freeIds.push_back(event.id);
    const Time time = Seconds(event.time);
    if (event.fate == LINKQ_FATE_DROPPED)
    {
        m_dropTrace(packet, time, event.hop);
        if (const auto queue = DynamicCast<LinkqDeviceQueue>(GetSource(wire)->GetQueue()))
        {
            queue->ReportDrop(packet);
        }
        return;
    }
    if (event.fate == LINKQ_FATE_MARKED)
    {
        Mark(*packet);
        m_markTrace(packet, time, event.hop);
    }
    m_deliverTrace(packet, time, event.hop);
    const Ptr<PointToPointNetDevice> receiver = GetDestination(wire);
    Simulator::ScheduleWithContext(receiver->GetNode()->GetId(), Max(time + GetDelay() - Simulator::Now(), Time(0)),
                                   &PointToPointNetDevice::Receive, receiver, packet);
}

void
LinkqChannel::DoDispose()
{
    m_collection.Cancel();
    m_inside.clear();
    m_path.reset();
    m_classifiers = {};
    PointToPointChannel::DoDispose();
}

} // namespace ns3
