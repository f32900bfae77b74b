// A linkq path between two nodes, against ns-3's own link.
#include "ns3/applications-module.h"
#include "ns3/core-module.h"
#include "ns3/flow-monitor-module.h"
#include "ns3/internet-module.h"
#include "ns3/linkq-link-helper.h"
#include "ns3/point-to-point-module.h"

using namespace ns3;

namespace
{

/** Two nodes with addresses, and a socket on each. */
struct Ends
{
    NodeContainer nodes{2};
    NetDeviceContainer devices;
    Ptr<Socket> sender, receiver;
    std::vector<Time> arrivals;
    int marked{0};

    template <class Helper>
    explicit Ends(Helper& link)
    {
        InternetStackHelper stack;
        stack.SetIpv6StackInstall(false);
        stack.Install(nodes);
        devices = link.Install(nodes);
        Ipv4AddressHelper("10.1.1.0", "255.255.255.0").Assign(devices);
        receiver = Socket::CreateSocket(nodes.Get(1), UdpSocketFactory::GetTypeId());
        receiver->Bind(InetSocketAddress(Ipv4Address::GetAny(), 9));
        receiver->SetIpRecvTos(true);
        receiver->SetRecvCallback(MakeCallback(&Ends::Receive, this));
        sender = Socket::CreateSocket(nodes.Get(0), UdpSocketFactory::GetTypeId());
        sender->Connect(InetSocketAddress("10.1.1.2", 9));
    }

    ~Ends()
    {
        Simulator::Destroy();
    }

    void Receive(Ptr<Socket> socket)
    {
        SocketIpTosTag tos;
        marked += socket->Recv()->PeekPacketTag(tos) && (tos.GetTos() & 3) == 3;
        arrivals.push_back(Simulator::Now());
    }

    /** Sends datagrams of 972 bytes, which are IP packets of 1,000, and runs until all have arrived. */
    void Send(int count, Time gap)
    {
        for (int k = 0; k < count; k++)
        {
            Simulator::Schedule(k * gap, [this] { sender->Send(Create<Packet>(972)); });
        }
        Simulator::Stop(count * gap + Seconds(2));
        Simulator::Run();
    }
};

class SameAsPointToPoint : public TestCase
{
  public:
    SameAsPointToPoint() : TestCase("without cross traffic, packets arrive as over a point-to-point link")
    {
    }

    void DoRun() override
    {
        for (const Time& delay : {Time(0), MilliSeconds(7)})
        {
            PointToPointHelper plain;
            plain.SetDeviceAttribute("DataRate", StringValue("1Mbps"));
            plain.SetChannelAttribute("Delay", TimeValue(delay));
            plain.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue("9p"));
            plain.DisableFlowControl();
            LinkqLinkHelper ours("rate=1Mbit limit=10p overhead=-12");
            ours.SetDelay(delay);
            const std::vector<Time> expected = Arrivals(plain), got = Arrivals(ours);
            NS_TEST_ASSERT_MSG_EQ(got.size(), expected.size(), "as many are dropped");
            for (size_t k = 0; k < std::min(got.size(), expected.size()); k++)
            {
                NS_TEST_ASSERT_MSG_EQ_TOL(got[k], expected[k], NanoSeconds(100), "packet " << k);
            }
        }
    }

    template <class Helper>
    static std::vector<Time> Arrivals(Helper& link)
    {
        Ends ends(link);
        ends.Send(100, MicroSeconds(3001));
        return ends.arrivals;
    }
};

class MonitorsAndTraces : public TestCase
{
  public:
    MonitorsAndTraces() : TestCase("FlowMonitor, the trace sources and pcap see every packet and every drop")
    {
    }

    void DoRun() override
    {
        LinkqLinkHelper link;
        link.SetTc("# It's a shaper.\ntc qdisc add dev eth0 root tbf rate 1mbit burst 3000 limit 9000");
        link.SetDelay(MilliSeconds(5));
        const std::string pcap = CreateTempDirFilename("link.pcap");
        size_t received = 0, dropped = 0;
        {
            Ends ends(link);
            link.EnablePcap(pcap, ends.devices.Get(1), false, true);
            FlowMonitorHelper monitors;
            const auto monitor = monitors.InstallAll();
            const auto channel = LinkqLinkHelper::GetChannel(ends.devices);
            channel->TraceConnectWithoutContext(
                "Drop", Callback<void, Ptr<const Packet>, Time, int32_t>([&](auto, auto, auto) { dropped++; }));
            ends.Send(200, MilliSeconds(4));
            received = ends.arrivals.size();
            const FlowMonitor::FlowStats stats = monitor->GetFlowStats().begin()->second;
            NS_TEST_ASSERT_MSG_EQ_TOL(dropped, 90, 5, "half are dropped, less what the bucket and the queue hold");
            NS_TEST_ASSERT_MSG_EQ(stats.rxPackets, received, "FlowMonitor has the arrivals");
            NS_TEST_ASSERT_MSG_EQ(stats.lostPackets, dropped, "and the drops");
            NS_TEST_ASSERT_MSG_EQ_TOL(channel->GetAnswer().loss(), dropped / 200.0, 1e-12, "as does the answer");
        }
        PcapFile file;
        file.Open(pcap, std::ios::in);
        uint32_t seconds, fraction, included, length, read;
        uint8_t bytes[64];
        size_t captured = 0;
        for (; file.Read(bytes, sizeof bytes, seconds, fraction, included, length, read), !file.Fail(); captured++)
        {
        }
        NS_TEST_ASSERT_MSG_EQ(captured, received, "the capture has the arrivals");
    }
};

class MarksAndSeeds : public TestCase
{
  public:
    MarksAndSeeds() : TestCase("ECN marks reach the receiver, and RngRun chooses the cross traffic")
    {
    }

    void DoRun() override
    {
        const auto run = [this](uint64_t number) {
            RngSeedManager::SetRun(number);
            LinkqLinkHelper link("rate=4Mbit queue='codel ecn' source=download,flows=4 warm-up=3s");
            Ends ends(link);
            LinkqLinkHelper::GetChannel(ends.devices)->AssignStreams(5);
            ends.sender->SetIpTos(Ipv4Header::ECN_ECT0);
            ends.Send(2000, MilliSeconds(5));
            NS_TEST_EXPECT_MSG_EQ(ends.arrivals.size(), 2000, "CoDel marks, and drops none");
            NS_TEST_EXPECT_MSG_GT(ends.marked, 0, "the receiver sees the marks");
            return ends.arrivals;
        };
        const uint64_t before = RngSeedManager::GetRun();
        const auto first = run(1), again = run(1), other = run(2);
        RngSeedManager::SetRun(before);
        NS_TEST_ASSERT_MSG_EQ((first == again && first != other), true, "only another run differs");
    }
};

class VaryingRate : public TestCase
{
  public:
    VaryingRate() : TestCase("a flood gets the mean rate of a trace")
    {
    }

    void DoRun() override
    {
        LinkqLinkHelper link("limit=5p overhead=-14");
        link.SetRates("time,Mbit/s\n0,3\n0.5,1\n");
        Ends ends(link);
        ends.Send(2000, MilliSeconds(2));
        NS_TEST_ASSERT_MSG_EQ_TOL(ends.arrivals.size(), 1000, 10, "2 Mbit/s for 4 s are 1,000 packets of 8,000 bits");
    }
};

class LinkqLinkTestSuite : public TestSuite
{
  public:
    LinkqLinkTestSuite() : TestSuite("linkq-link")
    {
        AddTestCase(new SameAsPointToPoint);
        AddTestCase(new MonitorsAndTraces);
        AddTestCase(new MarksAndSeeds);
        AddTestCase(new VaryingRate);
    }
} g_linkqLinkTestSuite;

} // namespace
