#ifndef LINKQ_LINK_HELPER_H
#define LINKQ_LINK_HELPER_H

#include "ns3/linkq-channel.h"
#include "ns3/point-to-point-helper.h"

namespace ns3
{

/**
 * \ingroup linkq
 * Joins two nodes by a linkq path, as PointToPointHelper joins them by a link.
 *
 * The devices are PointToPointNetDevices with their usual trace sources. They take no time to send and get no queue disc, as
 * the path has the rates and the queues.
 */
class LinkqLinkHelper : private PointToPointHelper
{
  public:
    /** \param words those of `linkq solve`, such as "rate=100Mbit queue=fq_codel source=download,flows=4" */
    explicit LinkqLinkHelper(std::string words = "");

    /** Takes the path from a configuration: what tc shows, or the commands that set it. The words may add to it. */
    void SetTc(const std::string& configuration);
    /** Takes the rate of the way out from the text of a trace, in any format that `linkq solve --rates` reads. */
    void SetRates(const std::string& trace);
    /** The propagation delay of each way. */
    void SetDelay(Time delay);
    void SetMtu(uint16_t mtu);

    /** The first node sends on the way out. It throws linkq::Error for words that linkq refuses. */
    NetDeviceContainer Install(Ptr<Node> first, Ptr<Node> second) const;
    NetDeviceContainer Install(const NodeContainer& nodes) const;

    /** \return the channel of a device that this helper made */
    static Ptr<LinkqChannel> GetChannel(const NetDeviceContainer& devices);

    using PointToPointHelper::EnableAscii;
    using PointToPointHelper::EnableAsciiAll;
    using PointToPointHelper::EnablePcap;
    using PointToPointHelper::EnablePcapAll;

  private:
    std::string m_words, m_tc, m_rates;
    Time m_delay;
    uint16_t m_mtu{1500};
};

} // namespace ns3

#endif
