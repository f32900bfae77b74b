#include "linkq-helper.h"

#include "ns3/abort.h"
#include "ns3/linkq-random-variable.h"
#include "ns3/linkq-replay.h"
#include "ns3/linkq-traffic.h"
#include "ns3/log.h"
#include "ns3/channel.h"
#include "ns3/ipv4.h"
#include "ns3/net-device-queue-interface.h"
#include "ns3/simulator.h"
#include "ns3/uinteger.h"
#include "ns3/pointer.h"
#include "ns3/queue.h"
#include "ns3/traffic-control-helper.h"
#include "ns3/traffic-control-layer.h"

#include <algorithm>
#include <numeric>

namespace ns3
{

NS_LOG_COMPONENT_DEFINE("LinkqHelper");

LinkqTrafficHelper::LinkqTrafficHelper(const Address& remote, const linkq::Map& arrivals) : m_arrivals(arrivals)
{
    m_factory.SetTypeId(LinkqTraffic::GetTypeId());
    m_factory.Set("Remote", AddressValue(remote));
}

LinkqTrafficHelper::LinkqTrafficHelper(const Address& remote, const linkq::Ph& gaps)
    : LinkqTrafficHelper(remote, linkq::Map::from_ph(gaps))
{
}

LinkqTrafficHelper::LinkqTrafficHelper(const Address& remote, const linkq::Traffic& model)
    : LinkqTrafficHelper(remote, model.fitted_queue().arrivals())
{
    SetServiceLaw(model.fitted_queue().service(), DataRate(static_cast<uint64_t>(linkq::Link::of_model(model).rate())));
}

void
LinkqTrafficHelper::SetSizes(const std::vector<double>& frameBytes, const std::vector<double>& weights)
{
    // The library checks them.
    linkq::Traffic(m_arrivals, frameBytes, weights);
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
    m_frameBytes.reset();
    m_sizes.clear();
    for (size_t i = 0; i < weights.size(); i++)
    {
        m_sizes.emplace_back(frameBytes[i], weights[i] / total);
    }
    std::sort(m_sizes.begin(), m_sizes.end());
    for (size_t i = 1; i < m_sizes.size(); i++)
    {
        m_sizes[i].second = std::min(m_sizes[i].second + m_sizes[i - 1].second, 1.0);
    }
    m_sizes.back().second = 1;
}

static void
AllowLargeFramesAround(Ptr<Node> node)
{
    for (uint32_t i = 0; i < node->GetNDevices(); i++)
    {
        const Ptr<Channel> channel = node->GetDevice(i)->GetChannel();
        for (size_t end = 0; channel && node->GetDevice(i)->IsPointToPoint() && end < channel->GetNDevices(); end++)
        {
            LinkqSizingHelper::AllowLargeFrames(channel->GetDevice(end));
        }
    }
}

void
LinkqTrafficHelper::SetServiceLaw(const linkq::Ph& seconds, DataRate rate)
{
    m_frameBytes = seconds.with_mean(seconds.mean() * rate.GetBitRate() / 8);
}

void
LinkqTrafficHelper::SetAttribute(const std::string& name, const AttributeValue& value)
{
    m_factory.Set(name, value);
}

ApplicationContainer
LinkqTrafficHelper::Install(Ptr<Node> node) const
{
    const auto application = m_factory.Create<LinkqTraffic>();
    const auto gaps = CreateObject<MarkovianArrivalRandomVariable>();
    gaps->SetProcess(m_arrivals);
    application->SetAttribute("Interval", PointerValue(gaps));
    if (m_frameBytes)
    {
        const auto sizes = CreateObject<PhaseTypeRandomVariable>();
        sizes->SetLaw(*m_frameBytes);
        application->SetAttribute("FrameBytes", PointerValue(sizes));
        Simulator::ScheduleNow([node] { AllowLargeFramesAround(node); });
    }
    else if (!m_sizes.empty())
    {
        const auto sizes = CreateObject<EmpiricalRandomVariable>();
        sizes->SetInterpolate(false);
        for (const auto& [bytes, share] : m_sizes)
        {
            sizes->CDF(bytes, share);
        }
        application->SetAttribute("FrameBytes", PointerValue(sizes));
    }
    node->AddApplication(application);
    return ApplicationContainer(application);
}

ApplicationContainer
LinkqTrafficHelper::Install(const NodeContainer& nodes) const
{
    ApplicationContainer applications;
    for (auto node = nodes.Begin(); node != nodes.End(); ++node)
    {
        applications.Add(Install(*node));
    }
    return applications;
}

int64_t
LinkqTrafficHelper::AssignStreams(const ApplicationContainer& applications, int64_t stream)
{
    int64_t used = 0;
    for (auto i = applications.Begin(); i != applications.End(); ++i)
    {
        const auto traffic = DynamicCast<LinkqTraffic>(*i);
        const auto replay = DynamicCast<LinkqReplay>(*i);
        used += traffic ? traffic->AssignStreams(stream + used) : replay ? replay->AssignStreams(stream + used) : 0;
    }
    return used;
}

linkq::Ph
LinkqSizingHelper::GetServiceLaw(std::vector<double> payloadBytes, const std::vector<double>& weights, DataRate rate,
                                 double headerBytes)
{
    for (double& bytes : payloadBytes)
    {
        bytes += headerBytes;
    }
    return linkq::Ph::from_packet_mix(payloadBytes, weights, rate.GetBitRate());
}

static bool
HasQueueDisc(Ptr<NetDevice> device)
{
    const auto layer = device->GetNode()->GetObject<TrafficControlLayer>();
    return layer && layer->GetRootQueueDiscOnDevice(device);
}

/** Assigning an address installs the default queue disc on a device with flow control, unless it has one already. */
static bool
NeedsQueueDisc(Ptr<NetDevice> device)
{
    const auto ip = device->GetNode()->GetObject<Ipv4>();
    const bool hasAddress = ip && ip->GetInterfaceForDevice(device) >= 0;
    const bool willGetOne = !hasAddress && device->GetObject<NetDeviceQueueInterface>();
    NS_ABORT_MSG_IF(willGetOne && !device->GetNode()->GetObject<TrafficControlLayer>(),
                    "install the internet stack before sizing a device: its default queue disc would undo the size");
    return willGetOne || HasQueueDisc(device);
}

static void
SetDeviceQueue(Ptr<NetDevice> device, QueueSize size)
{
    PointerValue queue;
    device->GetAttribute("TxQueue", queue);
    queue.Get<QueueBase>()->SetMaxSize(size);
}

/** Every packet passes through the device's own queue too, so that keeps room for one. */
static void
ReplaceQueueDisc(Ptr<NetDevice> device, TrafficControlHelper& disc)
{
    SetDeviceQueue(device, QueueSize(PACKETS, 1));
    if (HasQueueDisc(device))
    {
        disc.Uninstall(device);
    }
    disc.Install(device);
}

static void
SetFifo(Ptr<NetDevice> device, QueueSize inDisc, QueueSize inDevice)
{
    if (!NeedsQueueDisc(device))
    {
        return SetDeviceQueue(device, inDevice);
    }
    TrafficControlHelper fifo;
    fifo.SetRootQueueDisc("ns3::FifoQueueDisc", "MaxSize", QueueSizeValue(inDisc));
    ReplaceQueueDisc(device, fifo);
}

void
LinkqSizingHelper::SetCapacity(Ptr<NetDevice> device, uint64_t capacity)
{
    NS_LOG_FUNCTION(device << capacity);
    NS_ABORT_MSG_IF(capacity < 2u + NeedsQueueDisc(device) || capacity > UINT32_MAX,
                    "ns-3 cannot make a capacity of " << capacity);
    const auto packets = static_cast<uint32_t>(capacity);
    SetFifo(device, QueueSize(PACKETS, packets - 2), QueueSize(PACKETS, packets - 1));
}

uint64_t
LinkqSizingHelper::SizeForLoss(Ptr<NetDevice> device, const linkq::Queue& model, double loss)
{
    const uint64_t capacity = std::max<uint64_t>(model.capacity_for_loss(loss), 2u + NeedsQueueDisc(device));
    SetCapacity(device, capacity);
    return capacity;
}

void
LinkqSizingHelper::Apply(Ptr<NetDevice> device, const linkq::Answer& answer)
{
    const std::string words = answer.text(LINKQ_TEXT_NS3_QUEUE_SIZE);
    NS_LOG_FUNCTION(device << words);
    NS_ABORT_MSG_IF(words.empty(),
                    "the answer has no limit that ns-3 can set: it is a policer's, unbounded, or over 4 GB");
    const QueueSize size(words);
    if (const auto burst = answer.burst_bytes())
    {
        NS_ABORT_MSG_UNLESS(device->GetObject<NetDeviceQueueInterface>() &&
                                device->GetNode()->GetObject<TrafficControlLayer>(),
                            "a shaper needs the internet stack, and a device with flow control");
        TrafficControlHelper shaper;
        shaper.SetRootQueueDisc("ns3::TbfQueueDisc", "MaxSize", QueueSizeValue(size), "Burst",
                                UintegerValue(static_cast<uint32_t>(*burst)), "Rate",
                                DataRateValue(DataRate(static_cast<uint64_t>(answer.bits_per_second()))));
        ReplaceQueueDisc(device, shaper);
    }
    else if (const auto capacity = answer.limit_packets())
    {
        SetCapacity(device, std::max<uint64_t>(static_cast<uint64_t>(*capacity), 2u + NeedsQueueDisc(device)));
    }
    else
    {
        // The packet in the device's own queue may be small, so the disc keeps the whole limit.
        SetFifo(device, size, size);
    }
}

void
LinkqSizingHelper::AllowLargeFrames(const NetDeviceContainer& devices)
{
    for (auto device = devices.Begin(); device != devices.End(); ++device)
    {
        (*device)->SetMtu(UINT16_MAX);
    }
}

} // namespace ns3
