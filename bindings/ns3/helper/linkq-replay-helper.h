#ifndef LINKQ_REPLAY_HELPER_H
#define LINKQ_REPLAY_HELPER_H

#include "ns3/application-container.h"
#include "ns3/node-container.h"
#include "ns3/nstime.h"
#include "ns3/object-factory.h"

#include <linkq.hpp>

namespace ns3
{

/** Installs LinkqReplay. LinkqTrafficHelper::AssignStreams fixes its stream too. */
class LinkqReplayHelper
{
  public:
    /** The packets of a capture, from linkq::Reading::trace. */
    LinkqReplayHelper(const Address& remote, const linkq::Trace& trace);

    /** Flows, from linkq::Traffic::from_flows. Each application draws phases of its own. */
    LinkqReplayHelper(const Address& remote, const linkq::Traffic& flows, Time duration);

    void SetAttribute(const std::string& name, const AttributeValue& value);
    ApplicationContainer Install(const NodeContainer& nodes) const;

  private:
    ObjectFactory m_factory{"ns3::LinkqReplay"};
    std::optional<linkq::Trace> m_trace;
    std::optional<linkq::Traffic> m_flows;
    Time m_duration;
};

} // namespace ns3

#endif
