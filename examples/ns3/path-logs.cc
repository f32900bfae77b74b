// Probes a bottleneck under each of several queues and senders, and writes the logs and their truths for `linkq probe`.
//
//   path-logs --folder=FOLDER --cases=60 --RngRun=1
//
// Each case draws its rate, its round-trip time, its flows and its buffer from the run's seed.
#include "ns3/applications-module.h"
#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/point-to-point-module.h"
#include "ns3/traffic-control-module.h"

#include <fstream>

using namespace ns3;

namespace
{

constexpr double FRAME = 1502, PROBE_GAP = 0.04, SECONDS = 50, IDLE = 3;

struct Case
{
    std::string queue, sender;
    uint32_t mbit, flows, packets;
    double roundTrip;
};

void
InstallQueue(const Case& path, Ptr<NetDevice> device)
{
    const bool isFifo = path.queue == "bfifo" || path.queue == "pfifo";
    const QueueSize limit = path.queue == "bfifo" ? QueueSize(BYTES, path.packets * 1500)
                                                  : QueueSize(PACKETS, isFifo ? path.packets : 1000);
    TrafficControlHelper helper;
        helper.SetRootQueueDisc("ns3::" + (isFifo ? "Fifo" : path.queue) + "QueueDisc", "MaxSize", QueueSizeValue(limit));
    const QueueDiscContainer discs = helper.Install(device);
    if (path.queue == "Red")
    {
        discs.Get(0)->SetAttribute("LinkBandwidth", DataRateValue(DataRate(path.mbit * 1000000)));
        discs.Get(0)->SetAttribute("MeanPktSize", UintegerValue(1500));
        discs.Get(0)->SetAttribute("MinTh", DoubleValue(path.packets / 4.0));
        discs.Get(0)->SetAttribute("MaxTh", DoubleValue(path.packets * 0.75));
    }
}

/// Writes the log, and returns whether the queue dropped anything.
bool
Run(const Case& path, const std::string& file, Ptr<UniformRandomVariable> random)
{
    Config::SetDefault("ns3::TcpL4Protocol::SocketType", TypeIdValue(TypeId::LookupByName("ns3::Tcp" + path.sender)));
    const NodeContainer nodes(3);
    PointToPointHelper access, bottleneck;
    access.SetDeviceAttribute("DataRate", StringValue("1Gbps"));
    bottleneck.SetDeviceAttribute("DataRate", DataRateValue(DataRate(path.mbit * 1000000)));
    bottleneck.SetChannelAttribute("Delay", TimeValue(Seconds(path.roundTrip / 2)));
    bottleneck.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue("1p"));
    const NetDeviceContainer near = access.Install(nodes.Get(0), nodes.Get(1));
    const NetDeviceContainer far = bottleneck.Install(nodes.Get(1), nodes.Get(2));
    InternetStackHelper().Install(nodes);
    InstallQueue(path, far.Get(0));
    Ipv4AddressHelper("10.1.0.0", "255.255.255.0").Assign(near);
    const Ipv4Address receiver = Ipv4AddressHelper("10.2.0.0", "255.255.255.0").Assign(far).GetAddress(1);
    Ipv4GlobalRoutingHelper::PopulateRoutingTables();

    for (uint16_t flow = 0; flow < path.flows; flow++)
    {
        const InetSocketAddress address(receiver, 5000 + flow);
        PacketSinkHelper("ns3::TcpSocketFactory", address).Install(nodes.Get(2));
        BulkSendHelper sender("ns3::TcpSocketFactory", address);
        sender.SetAttribute("SendSize", UintegerValue(14480));
        sender.Install(nodes.Get(0)).Start(Seconds(IDLE + random->GetValue(0, 0.5)));
    }

    std::vector<double> delays(SECONDS / PROBE_GAP, NAN);
    const Ptr<Socket> from = Socket::CreateSocket(nodes.Get(0), UdpSocketFactory::GetTypeId());
    const Ptr<Socket> to = Socket::CreateSocket(nodes.Get(2), UdpSocketFactory::GetTypeId());
    to->Bind(InetSocketAddress(receiver, 4000));
    to->SetRecvCallback(Callback<void, Ptr<Socket>>([&](Ptr<Socket> socket) {
        uint32_t number;
        socket->Recv()->CopyData(reinterpret_cast<uint8_t*>(&number), sizeof number);
        delays[number] = Simulator::Now().GetSeconds() - number * PROBE_GAP + path.roundTrip / 2;
    }));
    for (uint32_t number = 0; number < delays.size(); number++)
    {
        Simulator::Schedule(Seconds(number * PROBE_GAP), [=] {
            const uint32_t payload[14] = {number};
            from->SendTo(reinterpret_cast<const uint8_t*>(payload), sizeof payload, 0, InetSocketAddress(receiver, 4000));
        });
    }
    Simulator::Stop(Seconds(SECONDS + 2));
    Simulator::Run();
    const Ptr<QueueDisc> disc = nodes.Get(1)->GetObject<TrafficControlLayer>()->GetRootQueueDiscOnDevice(far.Get(0));
    const bool dropped = disc->GetStats().nTotalDroppedPackets > 0;
    Simulator::Destroy();

    std::ofstream log(file);
    log << "time,rtt_ms\n";
    const double jitter = random->GetValue(0, 1e-3);
    for (size_t i = 0; i < delays.size(); i++)
    {
        log << i * PROBE_GAP << ',' << 1e3 * (delays[i] + random->GetValue(0, jitter)) << '\n';
    }
    return dropped;
}

} // namespace

int
main(int argc, char** argv)
{
    std::string folder = ".";
    uint32_t cases = 0;
    CommandLine line;
    line.AddValue("folder", "where to write", folder);
    line.AddValue("cases", "how many", cases);
    line.Parse(argc, argv);
    Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(1448));
    Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(1 << 20));
    Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(1 << 20));

    const std::string queues[] = {"bfifo", "pfifo", "CoDel", "Pie", "Red", "FqCoDel", "bfifo", "pfifo"};
    const std::string senders[] = {"Cubic", "LinuxReno", "Bbr"};
    const auto random = CreateObject<UniformRandomVariable>();
    std::ofstream truth(folder + "/truth.csv");
    truth << "file,rate,queue,buffer_ms,delay_reached_it,buffer_packets\n";
    for (uint32_t i = 0; i < cases; i++)
    {
        Case path{queues[i % 8], senders[i % 3], random->GetInteger(3, 12), random->GetInteger(1, 4), 0, random->GetValue(0.01, 0.06)};
        const double packetMs = 8 * FRAME / path.mbit / 1000;
        path.packets = std::max(random->GetValue(20, 120) / packetMs, 12.0);
        const std::string name = std::to_string(i) + '-' + path.queue + '-' + path.sender + std::to_string(path.flows) + ".csv";
        const bool dropped = Run(path, folder + '/' + name, random);
        truth << name << ',' << path.mbit << "Mbit," << path.queue << ',';
        // The device holds one more packet, and sends another. BBR's filling of a queue is not held against anyone.
        if (path.queue == "bfifo" || path.queue == "pfifo")
        {
            truth << (path.packets + 2) * packetMs << ',' << (!dropped ? "no" : path.sender == "Bbr" ? "bbr" : "yes") << ',';
            truth << (path.queue == "pfifo" ? std::to_string(path.packets + 2) : "") << std::endl;
        }
        else
        {
            truth << ",," << std::endl;
        }
    }
}
