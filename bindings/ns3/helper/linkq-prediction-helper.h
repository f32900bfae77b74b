#ifndef LINKQ_PREDICTION_HELPER_H
#define LINKQ_PREDICTION_HELPER_H

#include "ns3/net-device.h"

#include <linkq.hpp>
#include <string>

namespace ns3
{

/** Reads a point-to-point device and its queue disc as a linkq link, and predicts for it with no simulation. */
class LinkqPredictionHelper
{
  public:
    /**
     * It reads the FIFO, PfifoFast, CoDel, FqCoDel, Cobalt, FqCobalt, PIE, RED and Prio queue discs, a Tbf above any of
     * them, and a device with none. Behind a queue disc, the device's own queue must hold one packet.
     *
     * \return the device's link, in the words of linkq::ask
     * \throws std::invalid_argument for a device, a queue disc or an attribute that linkq cannot model
     */
    static std::string Describe(Ptr<NetDevice> device);

    /** \param question the traffic and any more words, such as "source=tcp=cubic,flows=4,rtt=40ms" */
    static linkq::Answer Predict(Ptr<NetDevice> device, const std::string& question);
};

} // namespace ns3

#endif
