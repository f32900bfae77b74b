#include "linkq-queue-monitor.h"

#include "ns3/abort.h"
#include "ns3/boolean.h"
#include "ns3/log.h"
#include "ns3/net-device-queue-interface.h"
#include "ns3/node.h"
#include "ns3/pointer.h"
#include "ns3/simulator.h"
#include "ns3/traffic-control-layer.h"
#include "ns3/uinteger.h"

namespace ns3
{

NS_LOG_COMPONENT_DEFINE("LinkqQueueMonitor");
NS_OBJECT_ENSURE_REGISTERED(LinkqQueueMonitor);

using OnPacket = Callback<void, Ptr<const Packet>>;
using OnItem = Callback<void, Ptr<const QueueDiscItem>>;
using OnDrop = Callback<void, Ptr<const QueueDiscItem>, const char*>;

TypeId
LinkqQueueMonitor::GetTypeId()
{
    using Monitor = LinkqQueueMonitor;
    static TypeId tid =
        TypeId("ns3::LinkqQueueMonitor")
            .SetParent<Object>()
            .SetGroupName("Linkq")
            .AddConstructor<Monitor>()
            .AddAttribute("RecordTrace", "Whether to keep every arrival, at 12 bytes each, for GetTrace.",
                          BooleanValue(true), MakeBooleanAccessor(&Monitor::m_recordTrace), MakeBooleanChecker())
            .AddAttribute(
                "HeaderBytes", "What the device adds to a packet that leaves a queue disc: 2 for point-to-point.",
                UintegerValue(2), MakeUintegerAccessor(&Monitor::m_headerBytes), MakeUintegerChecker<uint32_t>())
            .AddTraceSource("Delay",
                            "A packet leaves after this time. Valid if packets leave in their order of arrival.",
                            MakeTraceSourceAccessor(&Monitor::m_delayTrace), "ns3::Time::TracedCallback");
    return tid;
}

void
LinkqQueueMonitor::Connect(Ptr<Object> source, const std::string& name, const CallbackBase& callback)
{
    NS_LOG_FUNCTION(this << source << name);
    // The source will call this monitor, so it lives until the simulation is destroyed, whoever else holds it.
    Simulator::ScheduleDestroy([self = Ptr<LinkqQueueMonitor>(this)] {});
    NS_ABORT_MSG_UNLESS(source->TraceConnectWithoutContext(name, callback), source->GetInstanceTypeId().GetName()
                                                                                << " has no trace source " << name);
}

void
LinkqQueueMonitor::ConnectArrivals(Ptr<Queue<Packet>> queue)
{
    NS_ABORT_MSG_IF(std::exchange(m_attached, true) || !queue->IsEmpty(), "attach once, to an empty queue");
    Connect(queue, "Enqueue", OnPacket([this](Ptr<const Packet> packet) { Offer(packet->GetSize(), true); }));
    Connect(queue, "DropBeforeEnqueue",
            OnPacket([this](Ptr<const Packet> packet) { Offer(packet->GetSize(), false); }));
    Reset();
}

void
LinkqQueueMonitor::ConnectArrivals(Ptr<QueueDisc> disc)
{
    NS_ABORT_MSG_IF(std::exchange(m_attached, true) || disc->GetNPackets(), "attach once, to an empty queue disc");
    Connect(disc, "Enqueue",
            OnItem([this](Ptr<const QueueDiscItem> item) { Offer(item->GetSize() + m_headerBytes, true); }));
    Connect(disc, "DropBeforeEnqueue", OnDrop([this](Ptr<const QueueDiscItem> item, const char*) {
                Offer(item->GetSize() + m_headerBytes, false);
            }));
    Reset();
}

void
LinkqQueueMonitor::AttachDevice(Ptr<NetDevice> device)
{
    const auto layer = device->GetNode()->GetObject<TrafficControlLayer>();
    if (const Ptr<QueueDisc> disc = layer ? layer->GetRootQueueDiscOnDevice(device) : nullptr)
    {
        ConnectArrivals(disc);
        Connect(disc, "DropAfterDequeue", OnDrop([this](Ptr<const QueueDiscItem>, const char*) { Leave(true); }));
    }
    else
    {
        NS_ABORT_MSG_IF(device->GetObject<NetDeviceQueueInterface>(),
                        "with flow control and no queue disc, drops cannot be seen: call DisableFlowControl first");
        PointerValue queue;
        device->GetAttribute("TxQueue", queue);
        ConnectArrivals(queue.Get<Queue<Packet>>());
    }
    Connect(device, "PhyTxEnd", OnPacket([this](Ptr<const Packet>) { Leave(false); }));
}

void
LinkqQueueMonitor::AttachQueue(Ptr<Queue<Packet>> queue)
{
    ConnectArrivals(queue);
    Connect(queue, "Dequeue", OnPacket([this](Ptr<const Packet>) { Leave(false); }));
}

void
LinkqQueueMonitor::AttachQueueDisc(Ptr<QueueDisc> disc)
{
    ConnectArrivals(disc);
    // A packet dropped after it was queued is first traced as dequeued.
    Connect(disc, "Dequeue", OnItem([this](Ptr<const QueueDiscItem>) { Leave(false); }));
    Connect(disc, "DropAfterDequeue", OnDrop([this](Ptr<const QueueDiscItem>, const char*) { m_drops++; }));
}

void
LinkqQueueMonitor::Advance()
{
    m_secondsAt[m_present.size()] += (Simulator::Now() - m_updated).GetSeconds();
    m_updated = Simulator::Now();
}

void
LinkqQueueMonitor::Offer(uint32_t bytes, bool accepted)
{
    Advance();
    m_arrivals++;
    m_drops += !accepted;
    if (m_recordTrace)
    {
        m_seconds.push_back(m_updated.GetSeconds());
        m_bytes.push_back(bytes);
    }
    if (accepted)
    {
        m_present.push_back(m_updated);
        m_secondsAt.resize(std::max(m_secondsAt.size(), m_present.size() + 1));
    }
}

void
LinkqQueueMonitor::Leave(bool dropped)
{
    NS_ABORT_MSG_IF(m_present.empty(), "a packet left that never arrived: attach while the link is idle");
    Advance();
    m_drops += dropped;
    if (!dropped)
    {
        m_delayTrace(m_updated - m_present.front());
    }
    m_present.pop_front();
}

void
LinkqQueueMonitor::Reset()
{
    m_updated = Simulator::Now();
    m_secondsAt.assign(m_present.size() + 1, 0.0);
    m_seconds.clear();
    m_bytes.clear();
    m_arrivals = m_drops = 0;
}

linkq::Dist
LinkqQueueMonitor::GetLengths() const
{
    std::vector<double> seconds = m_secondsAt;
    seconds[m_present.size()] += std::max(0.0, (Simulator::Now() - m_updated).GetSeconds());
    return linkq::Dist::from_histogram(seconds);
}

linkq::Dist
LinkqQueueMonitor::GetMePrediction() const
{
    const linkq::Dist lengths = GetLengths();
    return linkq::Dist::me(lengths.cdf(0), std::max(lengths.mean(), 1 - lengths.cdf(0)));
}

linkq::Dist
LinkqQueueMonitor::GetMrePrediction(uint64_t capacity) const
{
    const linkq::Dist prior = GetMePrediction();
    return prior.mre_from_load(capacity, prior.tail(0));
}

linkq::Trace
LinkqQueueMonitor::GetTrace() const
{
    return {m_seconds, m_bytes};
}

uint64_t
LinkqQueueMonitor::GetArrivals() const
{
    return m_arrivals;
}

uint64_t
LinkqQueueMonitor::GetDrops() const
{
    return m_drops;
}

} // namespace ns3
