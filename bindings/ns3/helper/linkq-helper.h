#ifndef LINKQ_HELPER_H
#define LINKQ_HELPER_H

#include "ns3/application-container.h"
#include "ns3/data-rate.h"
#include "ns3/net-device-container.h"
#include "ns3/net-device.h"
#include "ns3/node-container.h"
#include "ns3/object-factory.h"

#include <linkq.hpp>

namespace ns3
{

/** Installs LinkqTraffic. Each application gets streams of its own. */
class LinkqTrafficHelper
{
  public:
    /** Times are in seconds. */
    LinkqTrafficHelper(const Address& remote, const linkq::Map& arrivals);
    LinkqTrafficHelper(const Address& remote, const linkq::Ph& gaps);

    /** A link model, from linkq::Traffic::load or linkq::Link::fit. Its sizes are a distribution, as in SetServiceLaw. */
    LinkqTrafficHelper(const Address& remote, const linkq::Traffic& model);

    /**
     * Draws each frame's size so that the time to send it on this link has this distribution. No distribution has a
     * largest size, so when the run starts the MTU of the sender's point-to-point links is raised, at both ends. For a
     * path with more links, call LinkqSizingHelper::AllowLargeFrames on the others.
     */
    void SetServiceLaw(const linkq::Ph& seconds, DataRate rate);

    /** Draws each frame's size on the link from these, in proportion to the weights. */
    void SetSizes(const std::vector<double>& frameBytes, const std::vector<double>& weights);

    void SetAttribute(const std::string& name, const AttributeValue& value);
    ApplicationContainer Install(Ptr<Node> node) const;
    ApplicationContainer Install(const NodeContainer& nodes) const;

    /** Fixes the streams of the LinkqTraffic and LinkqReplay applications among these. \return the number used */
    static int64_t AssignStreams(const ApplicationContainer& applications, int64_t stream);

  private:
    ObjectFactory m_factory;
    linkq::Map m_arrivals;
    std::optional<linkq::Ph> m_frameBytes;
    std::vector<std::pair<double, double>> m_sizes; //!< Each with the share of frames up to it
};

/** Converts between linkq's capacity, which counts the packet being sent, and ns-3's limits, which do not. */
class LinkqSizingHelper
{
  public:
    /** What UDP and IPv4 over point-to-point add to a payload. */
    static constexpr double UDP_HEADER_BYTES = 30;

    /** \return the distribution of the time to send a mix of payloads, with their headers */
    static linkq::Ph GetServiceLaw(std::vector<double> payloadBytes, const std::vector<double>& weights, DataRate rate,
                                   double headerBytes = UDP_HEADER_BYTES);

    /**
     * Makes a device one drop-tail queue that holds `capacity` packets in all, at least 3 behind a queue disc and
     * otherwise 2. A device with flow control gets a plain FIFO in place of the default queue disc, whether addresses
     * have been assigned or not. Call it before the simulation runs, and before attaching a monitor.
     */
    static void SetCapacity(Ptr<NetDevice> device, uint64_t capacity);

    /** Gives a device the smallest capacity at which the model loses at most `loss`. \return that capacity */
    static uint64_t SizeForLoss(Ptr<NetDevice> device, const linkq::Queue& model, double loss);

    /**
     * Gives a device the limit of an answer, in packets or in bytes, likewise. An answer for a shaper installs a
     * TbfQueueDisc, for which the device itself should be much faster. ns-3 has no policer.
     */
    static void Apply(Ptr<NetDevice> device, const linkq::Answer& answer);

    /** Raises the MTU of these devices as far as it goes. */
    static void AllowLargeFrames(const NetDeviceContainer& devices);
};

} // namespace ns3

#endif
