#include "linkq-replay-helper.h"

#include "ns3/linkq-replay.h"

namespace ns3
{

LinkqReplayHelper::LinkqReplayHelper(const Address& remote, const linkq::Trace& trace) : m_trace(trace)
{
    m_factory.Set("Remote", AddressValue(remote));
}

LinkqReplayHelper::LinkqReplayHelper(const Address& remote, const linkq::Traffic& flows, Time duration)
    : m_flows(flows), m_duration(duration)
{
    m_factory.Set("Remote", AddressValue(remote));
}

void
LinkqReplayHelper::SetAttribute(const std::string& name, const AttributeValue& value)
{
    m_factory.Set(name, value);
}

ApplicationContainer
LinkqReplayHelper::Install(const NodeContainer& nodes) const
{
    ApplicationContainer applications;
    for (auto node = nodes.Begin(); node != nodes.End(); ++node)
    {
        const auto replay = m_factory.Create<LinkqReplay>();
        if (m_flows)
        {
            replay->SetFlows(*m_flows, m_duration);
        }
        else
        {
            replay->SetTrace(*m_trace);
        }
        (*node)->AddApplication(replay);
        applications.Add(replay);
    }
    return applications;
}

} // namespace ns3
