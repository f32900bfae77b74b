#ifndef LINKQ_CHANNEL_H
#define LINKQ_CHANNEL_H

#include "ns3/drop-tail-queue.h"
#include "ns3/event-id.h"
#include "ns3/point-to-point-channel.h"
#include "ns3/point-to-point-net-device.h"
#include "ns3/random-variable-stream.h"
#include "ns3/traced-callback.h"

#include <array>
#include <linkq.hpp>

namespace ns3
{

/**
 * \ingroup linkq
 * A device's queue that also reports what linkq drops, so that FlowMonitor and ASCII traces hear of that.
 */
class LinkqDeviceQueue : public DropTailQueue<Packet>
{
  public:
    static TypeId GetTypeId();

    /** Fires Drop and DropAfterDequeue for a packet that has passed through this queue. */
    void ReportDrop(Ptr<Packet> packet);
};

/**
 * \ingroup linkq
 * A point-to-point channel whose rates and queues are those of a linkq path, full of linkq's own cross traffic.
 *
 * The first device sends on the way out, and the second on the way back. A packet is counted as an Ethernet frame, crosses
 * the path, and then takes the channel's Delay. linkq may lag behind ns-3 by that Delay, so the trace sources can fire
 * that much after the time that they give. LinkqLinkHelper makes such a channel with its devices.
 */
class LinkqChannel : public PointToPointChannel
{
  public:
    static TypeId GetTypeId();
    LinkqChannel();

    /** Gives an IP packet's class: the minor number in a tree, as 0x10 for 1:10; 1 more than a band; or 0 for none. */
    using Classifier = Callback<uint16_t, Ptr<const Packet>>;
    /** A packet with its PPP header, the time of its fate, and its hop, counted from 0 along its way. */
    typedef void (*FateCallback)(Ptr<const Packet> packet, Time time, int32_t hop);

    /** Makes the path anew. It throws linkq::Error for words that linkq refuses. */
    void SetWords(const std::string& words);
    /** It is called for the packets that go this way. The filters of a tc configuration are not run. */
    void SetClassifier(Classifier classifier, linkq_way way = LINKQ_WAY_OUT);

    /** Makes the path anew, with a seed from this stream. \return the number of streams used */
    int64_t AssignStreams(int64_t stream);

    /** From now on, the hop that has `index` hops before it on this way has this rate. */
    void SetRate(DataRate rate, size_t index = 0, linkq_way way = LINKQ_WAY_OUT);
    /** Starts or stops the source that has `index` sources before it in the words. */
    void SetClass(size_t index, bool isOn);
    /** The figures until now, of the cross traffic and of ns-3's packets, which are the classes "host" and "host back". */
    linkq::Answer GetAnswer();

    bool TransmitStart(Ptr<const Packet> packet, Ptr<PointToPointNetDevice> source, Time txTime) override;

  protected:
    void DoDispose() override;

  private:
    struct Inside
    {
        Ptr<Packet> packet;
        uint32_t wire; //!< 0 for the way out, and 1 for the way back
    };

    linkq::Simulation& Path();
    /** Sets the one event that collects, if none is set that is early enough. */
    void Plan();
    void Collect();
    void Settle(const linkq_event& event);

    std::string m_words;
    Ptr<UniformRandomVariable> m_seeds;
    std::optional<linkq::Simulation> m_path;
    std::array<Classifier, 2> m_classifiers; //!< by way
    std::vector<Inside> m_inside; //!< by the packet's id
    std::vector<uint64_t> m_freeIds;
    EventId m_collection;
    TracedCallback<Ptr<const Packet>, Time, int32_t> m_deliverTrace, m_markTrace, m_dropTrace;
};

} // namespace ns3

#endif
