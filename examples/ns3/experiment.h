// What the experiments share: options, timing, intervals and a link.
#ifndef EXPERIMENT_H
#define EXPERIMENT_H

#include "ns3/applications-module.h"
#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/linkq-helper.h"
#include "ns3/linkq-probe-sink.h"
#include "ns3/linkq-queue-monitor.h"
#include "ns3/linkq-random-variable.h"
#include "ns3/linkq-traffic.h"
#include "ns3/point-to-point-module.h"

#include <chrono>
#include <cstdio>
#include <numeric>

using namespace ns3;

/** Measurements are split into this many batches, whose spread gives their intervals. */
constexpr int BATCHES = 20;

/** Makes every TCP socket CUBIC, with ample buffers and the least timeout of Linux. */
inline void
UseCubic(uint32_t payloadBytes)
{
    Config::SetDefault("ns3::TcpL4Protocol::SocketType", TypeIdValue(TcpCubic::GetTypeId()));
    Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(payloadBytes));
    Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(1 << 20));
    Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(1 << 22));
    Config::SetDefault("ns3::TcpSocketBase::MinRto", TimeValue(MilliSeconds(200)));
}

struct Experiment
{
    bool full{false};
    std::string curves;
    int misses{0};

    Experiment(int argc, char** argv)
    {
        CommandLine line;
        line.AddValue("full", "Run the full form and not the quick one", full);
        line.AddValue("curves", "A file for the curves, as gnuplot reads them", curves);
        line.Parse(argc, argv);
    }

    /** The exit status is the number of expectations that failed. */
    void Expect(bool holds, const char* what)
    {
        misses += !holds;
        std::printf("%s", holds ? "" : (std::string("MISSED: ") + what + "\n").c_str());
    }

    std::unique_ptr<FILE, int (*)(FILE*)> OpenCurves() const
    {
        FILE* file = std::fopen(curves.empty() ? "/dev/null" : curves.c_str(), "w");
        NS_ABORT_MSG_UNLESS(file, "cannot write " << curves);
        return {file, std::fclose};
    }
};

/** Runs a body and returns the seconds that it took. */
template <class Body>
double
Timed(Body body)
{
    const auto start = std::chrono::steady_clock::now();
    body();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

inline double
RunFor(double seconds)
{
    Simulator::Stop(Seconds(seconds));
    return Timed(Simulator::Run);
}

/** One figure from each batch. */
struct Batches : std::vector<double>
{
    double Mean() const
    {
        return std::accumulate(begin(), end(), 0.0) / size();
    }

    /** Student's t for 20 batches is 2.093 at 95% and 3.883 at 99.9%. */
    double HalfWidth(double t = 2.093) const
    {
        const double mean = Mean();
        const double squares =
            std::accumulate(begin(), end(), 0.0, [&](double sum, double x) { return sum + (x - mean) * (x - mean); });
        return t * std::sqrt(squares / (size() * (size() - 1)));
    }
};

/** Joins two nodes, and gives the link a subnet of its own. */
inline NetDeviceContainer
Join(Ptr<Node> from, Ptr<Node> to, DataRate rate, Time delay, bool queueDisc = false)
{
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", DataRateValue(rate));
    link.SetDeviceAttribute("Mtu", UintegerValue(65535));
    link.SetChannelAttribute("Delay", TimeValue(delay));
    link.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue("1000000p"));
    if (!queueDisc)
    {
        link.DisableFlowControl();
    }
    const NetDeviceContainer devices = link.Install(from, to);
    const uint32_t subnet = 0x0a000000 + 4 * devices.Get(0)->GetChannel()->GetId();
    Ipv4AddressHelper(Ipv4Address(subnet), "255.255.255.252").Assign(devices);
    return devices;
}

/** Makes a device its node's default route. */
inline void
RouteVia(Ptr<NetDevice> device)
{
    const auto ip = device->GetNode()->GetObject<Ipv4>();
    Ipv4StaticRoutingHelper().GetStaticRouting(ip)->SetDefaultRoute(Ipv4Address::GetZero(),
                                                                    ip->GetInterfaceForDevice(device));
}

inline NodeContainer
MakeNodes(uint32_t count)
{
    NodeContainer nodes(count);
    InternetStackHelper stack;
    stack.SetIpv6StackInstall(false);
    stack.Install(nodes);
    return nodes;
}

inline Address
AddressOf(Ptr<Node> node, uint16_t port)
{
    return InetSocketAddress(node->GetObject<Ipv4>()->GetAddress(1, 0).GetLocal(), port);
}

/** \return the address of a new sink */
inline Address
Sink(Ptr<Node> node, const std::string& factory = "ns3::UdpSocketFactory")
{
    PacketSinkHelper(factory, InetSocketAddress(Ipv4Address::GetAny(), 9)).Install(node);
    return AddressOf(node, 9);
}

inline Ptr<LinkqQueueMonitor>
Monitor(Ptr<NetDevice> device, bool recordTrace = false)
{
    const auto monitor = CreateObjectWithAttributes<LinkqQueueMonitor>("RecordTrace", BooleanValue(recordTrace));
    monitor->AttachDevice(device);
    return monitor;
}

/** Sources of 1000-byte frames, on and off for Pareto times with this shape and mean. */
inline void
OnOffSources(Ptr<Node> node, const Address& sink, int sources, double packetsPerSecond, double shape, double mean)
{
    const auto pareto = "ns3::ParetoRandomVariable[Scale=" + std::to_string(mean * (shape - 1) / shape) +
                        "|Shape=" + std::to_string(shape) + "]";
    OnOffHelper source("ns3::UdpSocketFactory", sink);
    source.SetConstantRate(DataRate(static_cast<uint64_t>(2 * 8 * 970 * packetsPerSecond / sources)), 970);
    source.SetAttribute("OnTime", StringValue(pareto));
    source.SetAttribute("OffTime", StringValue(pareto));
    for (int i = 0; i < sources; i++)
    {
        source.Install(node).Start(Seconds(2 * mean * i / sources));
    }
}

/** Reno with frames of 1500 bytes on the link. */
inline void
UseReno(uint32_t windowPackets)
{
    Config::SetDefault("ns3::TcpL4Protocol::SocketType", TypeIdValue(TcpNewReno::GetTypeId()));
    Config::SetDefault("ns3::TcpL4Protocol::RecoveryType", TypeIdValue(TcpClassicRecovery::GetTypeId()));
    Config::SetDefault("ns3::TcpSocketBase::Sack", BooleanValue(false));
    Config::SetDefault("ns3::TcpSocketBase::Timestamp", BooleanValue(false));
    Config::SetDefault("ns3::TcpSocketBase::MaxSegLifetime", DoubleValue(1));
    Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(1458));
    Config::SetDefault("ns3::TcpSocket::InitialCwnd", UintegerValue(1));
    Config::SetDefault("ns3::TcpSocket::DelAckCount", UintegerValue(1));
    // The send buffer caps the window, because ns-3.37 crashes when the receiver's does.
    Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(1458 * windowPackets));
}

#endif
