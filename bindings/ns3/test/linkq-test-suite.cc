// The module on a link of two nodes, against the library's own replay.
#include "ns3/applications-module.h"
#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/linkq-helper.h"
#include "ns3/linkq-queue-monitor.h"
#include "ns3/linkq-replay-helper.h"
#include "ns3/point-to-point-module.h"

using namespace ns3;

namespace
{

/** Two nodes and a link, with no addresses yet. */
struct Pair
{
    NodeContainer nodes{2};
    NetDeviceContainer devices;
    uint64_t received{0};

    explicit Pair(const std::string& rate)
    {
        InternetStackHelper stack;
        stack.SetIpv6StackInstall(false);
        stack.Install(nodes);
        PointToPointHelper link;
        link.SetDeviceAttribute("DataRate", StringValue(rate));
        devices = link.Install(nodes);
    }

    ~Pair()
    {
        Simulator::Destroy();
    }

    /** This installs the default queue disc. \return a sink's address */
    Address Assign()
    {
        const auto addresses = Ipv4AddressHelper("10.1.1.0", "255.255.255.0").Assign(devices);
        const auto sink = PacketSinkHelper("ns3::UdpSocketFactory", InetSocketAddress(Ipv4Address::GetAny(), 9))
                              .Install(nodes.Get(1));
        sink.Get(0)->TraceConnectWithoutContext("Rx", Callback<void, Ptr<const Packet>, const Address&>(
                                                          [this](Ptr<const Packet>, const Address&) { received++; }));
        return InetSocketAddress(addresses.GetAddress(1), 9);
    }

    /** \return the share that is lost */
    double Replay(const Address& sink, const linkq::Trace& trace)
    {
        LinkqReplayHelper(sink, trace).Install(nodes.Get(0)).Start(Seconds(1));
        Simulator::Run();
        return 1 - static_cast<double>(received) / trace.count();
    }
};

linkq::Trace
Bursts()
{
    linkq::Random random(1);
    const auto large = linkq::Flows::periodic(8, 2e6, 1400).on_off(0.03, 0.09);
    return linkq::Traffic::from_flows({large, linkq::Flows::poisson(1e6, 300)}).sample_flows(random, 20);
}

class CapacityInEitherOrder : public TestCase
{
  public:
    CapacityInEitherOrder() : TestCase("a capacity holds whether it is set before or after Assign")
    {
    }

    void DoRun() override
    {
        for (const bool isFirst : {true, false})
        {
            Pair pair("8Mbps");
            const Address sink = isFirst ? Address() : pair.Assign();
            LinkqSizingHelper::SetCapacity(pair.devices.Get(0), 10);
            const Address remote = isFirst ? pair.Assign() : sink;
            // No Ptr to the monitor is kept.
            CreateObject<LinkqQueueMonitor>()->AttachDevice(pair.devices.Get(0));
            std::vector<double> seconds;
            for (int i = 0; i < 100; i++)
            {
                seconds.push_back(1e-6 * i);
            }
            pair.Replay(remote, linkq::Trace(seconds, std::vector<uint32_t>(100, 1000)));
            NS_TEST_ASSERT_MSG_EQ(pair.received, 10, "a burst fills the capacity, and no more");
        }
    }
};

class LimitsInBytes : public TestCase
{
  public:
    LimitsInBytes() : TestCase("a limit in bytes and a shaper lose a little less than their answers")
    {
    }

    void DoRun() override
    {
        const linkq::Trace trace = Bursts();
        for (const bool isShaped : {false, true})
        {
            const linkq::Link link = isShaped ? linkq::Link(8e6).with_bucket(LINKQ_SHAPER, 2000) : linkq::Link(8e6);
            const linkq::Answer answer = link.limit_for_loss(linkq::Traffic(trace), 0.01);
            Pair pair(isShaped ? "10Gbps" : "8Mbps");
            LinkqSizingHelper::Apply(pair.devices.Get(0), answer);
            const double loss = pair.Replay(pair.Assign(), trace);
            NS_TEST_ASSERT_MSG_EQ_TOL(loss / answer.loss(), 0.92, 0.1, "ns-3 has up to a packet more of room");
        }
    }
};

class SizesWithinTheMtu : public TestCase
{
  public:
    SizesWithinTheMtu() : TestCase("exact sizes, and a law that is not fragmented")
    {
    }

    void DoRun() override
    {
        for (const bool isLaw : {false, true})
        {
            Pair pair("80Mbps");
            LinkqTrafficHelper traffic(pair.Assign(), linkq::Ph::exponential(1000));
            if (isLaw)
            {
                traffic.SetServiceLaw(linkq::Ph::exponential(1e4), DataRate("80Mbps"));
            }
            else
            {
                traffic.SetSizes({500, 1500}, {1, 1});
            }
            LinkqTrafficHelper::AssignStreams(traffic.Install(NodeContainer(pair.nodes.Get(0))), 0);
            const auto monitor = CreateObject<LinkqQueueMonitor>();
            monitor->AttachDevice(pair.devices.Get(0));
            Simulator::Stop(Seconds(10));
            Simulator::Run();
            const linkq::Trace seen = monitor->GetTrace();
            NS_TEST_ASSERT_MSG_EQ_TOL(seen.count() / 1e4, 1, 0.04, "one frame for each packet");
            NS_TEST_ASSERT_MSG_EQ_TOL(linkq::Link(8e7).load(linkq::Traffic(seen)), 0.1, 0.005,
                                      "of 1000 bytes on average");
        }
    }
};

class LinkqTestSuite : public TestSuite
{
  public:
    LinkqTestSuite() : TestSuite("linkq")
    {
        AddTestCase(new CapacityInEitherOrder);
        AddTestCase(new LimitsInBytes);
        AddTestCase(new SizesWithinTheMtu);
    }
} g_linkqTestSuite;

} // namespace
