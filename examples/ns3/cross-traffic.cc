// A video stream and a TCP transfer among long TCP flows both ways: once all in ns-3, and once with those flows in linkq.
#include "experiment.h"

#include "ns3/linkq-link-helper.h"
#include "ns3/traffic-control-module.h"

constexpr int FLOWS = 4, LIMIT_PACKETS = 170, TRANSFER_BYTES = 1'000'000, PAYLOAD_BYTES = 1448;
constexpr double MBIT = 50, ONE_WAY = 0.02, WARM_UP = 8;
/** The stream has 30 frames a second, each of so many packets of so many bytes. */
constexpr int FRAME_PACKETS = 6, VIDEO_BYTES = 1200;

/** The stream's delays through that drop-tail queue on real Linux, from tests/data/lab/cross-traffic.jsonl. */
constexpr double LINUX_MEAN_DELAY = 0.010418, LINUX_LATE_DELAY = 0.028297;

struct Figures
{
    double meanDelay, lateDelay, loss, transferSeconds, crossMbit, wallSeconds;
    uint64_t packets; //!< that crossed the bottleneck as packets of ns-3
};

/** ns-3's own bottleneck, with a queue disc on each side. */
static NetDeviceContainer
PlainBottleneck(const NodeContainer& routers, bool hasFlowQueues)
{
    const auto devices = Join(routers.Get(0), routers.Get(1), DataRate(1e6 * MBIT), Seconds(ONE_WAY), true);
    for (const auto& device : {devices.Get(0), devices.Get(1)})
    {
        device->SetMtu(1500);
        LinkqSizingHelper::SetCapacity(device, LIMIT_PACKETS);
        if (hasFlowQueues)
        {
            TrafficControlHelper control;
            control.SetRootQueueDisc("ns3::FqCoDelQueueDisc");
            control.Uninstall(device);
            control.Install(device);
        }
    }
    return devices;
}

/** The same bottleneck as a linkq path, with the long flows inside it. A point-to-point frame is 12 bytes short of Ethernet's. */
static NetDeviceContainer
LinkqBottleneck(const NodeContainer& routers, bool hasFlowQueues)
{
    const std::string queue = hasFlowQueues ? "queue=fq_codel" : "limit=" + std::to_string(LIMIT_PACKETS) + "p";
    const std::string rate = "rate=" + std::to_string(MBIT) + "Mbit";
    const std::string flows = " source=tcp=cubic,offload=off,rtt=40ms,flows=" + std::to_string(FLOWS);
    LinkqLinkHelper link(rate + " overhead=-12 " + queue + " reverse=" + rate + ",overhead=-12," + queue + flows + flows +
                         ",reverse=on");
    link.SetDelay(Seconds(ONE_WAY));
    const NetDeviceContainer devices = link.Install(routers);
    Ipv4AddressHelper("10.9.9.0", "255.255.255.252").Assign(devices);
    return devices;
}

/** \return the sink of so many TCP flows of so many bytes each, where 0 is without end */
static Ptr<PacketSink>
Send(Ptr<Node> from, Ptr<Node> to, uint16_t port, int flows, uint64_t bytes, double start)
{
    const auto sink = PacketSinkHelper("ns3::TcpSocketFactory", InetSocketAddress(Ipv4Address::GetAny(), port)).Install(to);
    BulkSendHelper bulk("ns3::TcpSocketFactory", AddressOf(to, port));
    bulk.SetAttribute("SendSize", UintegerValue(PAYLOAD_BYTES));
    bulk.SetAttribute("MaxBytes", UintegerValue(bytes));
    for (int flow = 0; flow < flows; flow++)
    {
        bulk.Install(from).Start(Seconds(start + 0.23 * flow));
    }
    return DynamicCast<PacketSink>(sink.Get(0));
}

/** Sends frames from the end of the warm-up, and keeps the time that each packet spends beyond the propagation delay. */
struct Stream
{
    Ptr<Socket> sender, receiver;
    std::vector<double> delays;
    int sent{0};

    Stream(Ptr<Node> from, Ptr<Node> to, double seconds)
        : sender(Socket::CreateSocket(from, UdpSocketFactory::GetTypeId())),
          receiver(Socket::CreateSocket(to, UdpSocketFactory::GetTypeId()))
    {
        receiver->Bind(InetSocketAddress(Ipv4Address::GetAny(), 7));
        receiver->SetRecvCallback(MakeCallback(&Stream::Receive, this));
        sender->Connect(AddressOf(to, 7));
        // The last frame has time to arrive.
        for (double time = WARM_UP; time < WARM_UP + seconds - 0.2; time += 1 / 30.0)
        {
            Simulator::Schedule(Seconds(time), &Stream::SendFrame, this);
        }
    }

    void SendFrame()
    {
        for (int k = 0; k < FRAME_PACKETS; k++, sent++)
        {
            const auto packet = Create<Packet>(VIDEO_BYTES - SeqTsHeader().GetSerializedSize());
            packet->AddHeader(SeqTsHeader());
            sender->Send(packet);
        }
    }

    void Receive(Ptr<Socket> socket)
    {
        SeqTsHeader header;
        socket->Recv()->PeekHeader(header);
        delays.push_back((Simulator::Now() - header.GetTs()).GetSeconds() - ONE_WAY);
    }
};

static Figures
Run(bool withLinkq, bool hasFlowQueues, double seconds)
{
    const NodeContainer nodes = MakeNodes(2);
    const auto devices = withLinkq ? LinkqBottleneck(nodes, hasFlowQueues) : PlainBottleneck(nodes, hasFlowQueues);
    Figures figures{};
    for (const auto& device : {devices.Get(0), devices.Get(1)})
    {
        device->TraceConnectWithoutContext("MacRx", Callback<void, Ptr<const Packet>>([&](auto) { figures.packets++; }));
    }
    // With linkq these are the only applications. Without it, the long flows are applications too.
    Stream stream(nodes.Get(0), nodes.Get(1), seconds);
    const auto transfer = Send(nodes.Get(0), nodes.Get(1), 8, 1, TRANSFER_BYTES, WARM_UP);
    transfer->TraceConnectWithoutContext("Rx", Callback<void, Ptr<const Packet>, const Address&>([&](auto, const auto&) {
                                             figures.transferSeconds = Simulator::Now().GetSeconds() - WARM_UP;
                                         }));
    const auto cross = Send(nodes.Get(0), nodes.Get(1), 9, withLinkq ? 0 : FLOWS, 0, 0);
    Send(nodes.Get(1), nodes.Get(0), 9, withLinkq ? 0 : FLOWS, 0, 0.1);

    figures.wallSeconds = RunFor(WARM_UP + seconds);
    figures.crossMbit = withLinkq ? LinkqLinkHelper::GetChannel(devices)->GetAnswer().classes()[0].goodput_bits_per_second() / 1e6
                                  : 8e-6 * cross->GetTotalRx() / (WARM_UP + seconds);
    std::sort(stream.delays.begin(), stream.delays.end());
    figures.meanDelay = std::accumulate(stream.delays.begin(), stream.delays.end(), 0.0) / stream.delays.size();
    figures.lateDelay = stream.delays[stream.delays.size() * 99 / 100];
    figures.loss = 1 - static_cast<double>(stream.delays.size()) / stream.sent;
    figures.transferSeconds = transfer->GetTotalRx() == TRANSFER_BYTES ? figures.transferSeconds : NAN;
    Simulator::Destroy();
    return figures;
}

int
main(int argc, char** argv)
{
    Experiment experiment(argc, argv);
    UseCubic(PAYLOAD_BYTES);
    std::printf("Each cell has plain ns-3, and then ns-3 with linkq.\n\n");
    std::printf("| queue | stream's mean delay (ms) | 99th percentile (ms) | loss | transfer (s) | long flows (Mbit/s) "
                "| packets in ns-3 | time (s) | times as fast |\n|---|---|---|---|---|---|---|---|---|\n");
    for (const bool hasFlowQueues : {false, true})
    {
        const double seconds = experiment.full ? 200 : 20;
        const Figures plain = Run(false, hasFlowQueues, seconds), fast = Run(true, hasFlowQueues, seconds);
        std::printf("| %s | %.2f, %.2f | %.2f, %.2f | %.4f, %.4f | %.1f, %.1f | %.1f, %.1f | %.1f%% | %.2f, %.3f | %.0f |\n",
                    hasFlowQueues ? "fq_codel" : "drop tail", 1e3 * plain.meanDelay, 1e3 * fast.meanDelay,
                    1e3 * plain.lateDelay, 1e3 * fast.lateDelay, plain.loss, fast.loss, plain.transferSeconds,
                    fast.transferSeconds, plain.crossMbit, fast.crossMbit, 100.0 * fast.packets / plain.packets,
                    plain.wallSeconds, fast.wallSeconds, plain.wallSeconds / fast.wallSeconds);
        // Through drop tail the delay follows the senders' windows, in which the two TCPs differ. Real Linux then decides.
        const auto agrees = [&](double ours, double theirs, double real) {
            return std::abs(ours / theirs - 1) < 0.15 || (!hasFlowQueues && std::abs(ours - real) < std::abs(theirs - real));
        };
        experiment.Expect(agrees(fast.meanDelay, plain.meanDelay, LINUX_MEAN_DELAY), "the stream's mean delay is near");
        experiment.Expect(agrees(fast.lateDelay, plain.lateDelay, LINUX_LATE_DELAY), "its 99th percentile is near");
        experiment.Expect(!std::isnan(fast.transferSeconds), "the transfer ends");
    }
    std::printf("\nThrough drop tail on real Linux, the mean delay is %.2f ms and the 99th percentile %.2f ms.\n",
                1e3 * LINUX_MEAN_DELAY, 1e3 * LINUX_LATE_DELAY);
    return experiment.misses;
}
