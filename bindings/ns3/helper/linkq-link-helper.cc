#include "linkq-link-helper.h"

#include "ns3/node-container.h"
#include "ns3/point-to-point-net-device.h"

namespace ns3
{

namespace
{

/** At this rate, the largest packet takes less than a picosecond. */
constexpr uint64_t AT_ONCE = 1'000'000'000'000'000'000;

std::string
Word(const std::string& key, const std::string& text)
{
    std::string word = " " + key + "='";
    for (const char c : text)
    {
        word += c == '\'' || c == '\\' ? std::string{'\\', c} : std::string{c};
    }
    return word + "'";
}

} // namespace

LinkqLinkHelper::LinkqLinkHelper(std::string words) : m_words(std::move(words))
{
}

void
LinkqLinkHelper::SetTc(const std::string& configuration)
{
    m_tc = Word("tc", configuration);
}

void
LinkqLinkHelper::SetRates(const std::string& trace)
{
    m_rates = Word("rates", trace);
}

void
LinkqLinkHelper::SetDelay(Time delay)
{
    NS_ABORT_MSG_IF(delay.IsStrictlyNegative(), "the delay is negative");
    m_delay = delay;
}

void
LinkqLinkHelper::SetMtu(uint16_t mtu)
{
    m_mtu = mtu;
}

NetDeviceContainer
LinkqLinkHelper::Install(Ptr<Node> first, Ptr<Node> second) const
{
    const auto channel = CreateObjectWithAttributes<LinkqChannel>("Delay", TimeValue(m_delay));
    channel->SetWords(m_words + m_tc + m_rates);
    NetDeviceContainer devices;
    for (const Ptr<Node>& node : {first, second})
    {
        const auto device = CreateObject<PointToPointNetDevice>();
        device->SetAddress(Mac48Address::Allocate());
        device->SetDataRate(DataRate(AT_ONCE));
        device->SetInterframeGap(Time(0));
        device->SetMtu(m_mtu);
        // It holds only the packets that are sent within one instant.
        const auto queue = CreateObject<LinkqDeviceQueue>();
        queue->SetMaxSize(QueueSize(PACKETS, UINT32_MAX));
        device->SetQueue(queue);
        node->AddDevice(device);
        device->Attach(channel);
        devices.Add(device);
    }
    return devices;
}

NetDeviceContainer
LinkqLinkHelper::Install(const NodeContainer& nodes) const
{
    NS_ABORT_MSG_UNLESS(nodes.GetN() == 2, "a link joins two nodes, and not " << nodes.GetN());
    return Install(nodes.Get(0), nodes.Get(1));
}

Ptr<LinkqChannel>
LinkqLinkHelper::GetChannel(const NetDeviceContainer& devices)
{
    const auto channel = devices.GetN() > 0 ? DynamicCast<LinkqChannel>(devices.Get(0)->GetChannel()) : nullptr;
    NS_ABORT_MSG_UNLESS(channel, "the devices were not made by a LinkqLinkHelper");
    return channel;
}

} // namespace ns3
