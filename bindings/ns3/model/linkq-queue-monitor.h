#ifndef LINKQ_QUEUE_MONITOR_H
#define LINKQ_QUEUE_MONITOR_H

#include "ns3/net-device.h"
#include "ns3/nstime.h"
#include "ns3/queue-disc.h"
#include "ns3/queue.h"
#include "ns3/traced-callback.h"

#include <deque>
#include <linkq.hpp>

namespace ns3
{

/** Measures one queue's length and arrivals. Attach it once, while the queue is empty. */
class LinkqQueueMonitor : public Object
{
  public:
    static TypeId GetTypeId();

    /**
     * Counts everything that waits for a point-to-point device or is being sent by it, which is what a linkq capacity
     * counts. Attach after addresses are assigned, which is when ns-3 installs the default queue disc.
     */
    void AttachDevice(Ptr<NetDevice> device);

    /** Counts only the packets in a device's queue, and so not the one being sent. */
    void AttachQueue(Ptr<Queue<Packet>> queue);

    /** Counts only the packets in a queue disc. */
    void AttachQueueDisc(Ptr<QueueDisc> disc);

    /** Forgets what has been measured, as after a warm-up. */
    void Reset();

    /** \return the distribution of the length over time */
    linkq::Dist GetLengths() const;

    /** \return the maximum-entropy distribution with the measured idle share and mean length */
    linkq::Dist GetMePrediction() const;

    /** \return the distribution at a finite capacity, by minimum relative entropy from that one and flow balance */
    linkq::Dist GetMrePrediction(uint64_t capacity) const;

    /** \return the packets that were offered, dropped ones too */
    linkq::Trace GetTrace() const;

    uint64_t GetArrivals() const;
    uint64_t GetDrops() const;

  private:
    void Connect(Ptr<Object> source, const std::string& name, const CallbackBase& callback);
    void ConnectArrivals(Ptr<Queue<Packet>> queue);
    void ConnectArrivals(Ptr<QueueDisc> disc);
    void Offer(uint32_t bytes, bool accepted);
    void Leave(bool dropped);
    void Advance();

    bool m_recordTrace{false};
    uint32_t m_headerBytes{0};
    bool m_attached{false};
    std::deque<Time> m_present; //!< When each packet in the system arrived
    Time m_updated;
    std::vector<double> m_secondsAt{0.0};
    std::vector<double> m_seconds;
    std::vector<uint32_t> m_bytes;
    uint64_t m_arrivals{0};
    uint64_t m_drops{0};
    TracedCallback<Time> m_delayTrace;
};

} // namespace ns3

#endif
