// Sizes a link for calls and cameras, sends those flows over it, and sets the model beside the simulation.
#include "ns3/applications-module.h"
#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/linkq-helper.h"
#include "ns3/linkq-queue-monitor.h"
#include "ns3/linkq-replay-helper.h"
#include "ns3/point-to-point-module.h"

#include <cstdio>

using namespace ns3;

int
main(int argc, char** argv)
{
    Time duration = Seconds(150);
    CommandLine line(__FILE__);
    line.AddValue("duration", "How long to simulate", duration);
    line.Parse(argc, argv);

    const auto flows =
        linkq::Traffic::from_flows({linkq::Flows::parse("flows=40,rate=80kbit,bytes=200,on=1s,off=1.35s"),
                                    linkq::Flows::parse("flows=8,rate=2Mbit,bytes=1200,on=50ms,off=130ms")});
    const linkq::Answer model = linkq::Link(9e6).limit_for_loss(flows, 0.01);

    const NodeContainer nodes(2);
    InternetStackHelper().Install(nodes);
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", StringValue("9Mbps"));
    link.DisableFlowControl();
    const NetDeviceContainer devices = link.Install(nodes);
    const auto addresses = Ipv4AddressHelper("10.1.1.0", "255.255.255.0").Assign(devices);
    LinkqSizingHelper::Apply(devices.Get(0), model);

    PacketSinkHelper("ns3::UdpSocketFactory", InetSocketAddress(Ipv4Address::GetAny(), 9)).Install(nodes.Get(1));
    LinkqReplayHelper(InetSocketAddress(addresses.GetAddress(1), 9), flows, duration).Install(nodes.Get(0));
    const auto monitor = CreateObject<LinkqQueueMonitor>();
    monitor->AttachDevice(devices.Get(0));
    Simulator::Stop(duration);
    Simulator::Run();

    const double loss = 1.0 * monitor->GetDrops() / monitor->GetArrivals();
    const double delay =
        monitor->GetLengths().mean() * duration.GetSeconds() / (monitor->GetArrivals() - monitor->GetDrops());
    std::printf("A limit of %.0f bytes.\n\n| | model | simulation |\n|---|---|---|\n", *model.limit_bytes());
    std::printf("| loss | %.4f | %.4f |\n| mean delay (ms) | %.2f | %.2f |\n", model.loss(), loss,
                1e3 * model.mean_delay(), 1e3 * delay);
    Simulator::Destroy();
    return std::abs(loss / model.loss() - 1) > 0.4;
}
