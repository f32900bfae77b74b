// Four CUBIC flows through each of ns-3's queue discs, beside linkq's prediction and its speed.
#include "experiment.h"

#include "ns3/linkq-prediction-helper.h"
#include "ns3/traffic-control-module.h"

constexpr int FLOWS = 4;
constexpr double WARM_UP = 8;
constexpr double PAYLOAD_BYTES = 1448;

static void
Compare(Experiment& experiment, const std::string& kind, double seconds)
{
    const NodeContainer nodes = MakeNodes(3);
    RouteVia(Join(nodes.Get(0), nodes.Get(1), DataRate("1Gbps"), MilliSeconds(20)).Get(0));
    const NetDeviceContainer link = Join(nodes.Get(1), nodes.Get(2), DataRate("10Mbps"), Seconds(0), true);
    RouteVia(link.Get(1));
    // The flow queues take their quantum from the MTU.
    link.Get(0)->SetMtu(1500);
    LinkqSizingHelper::SetCapacity(link.Get(0), 60);
    TrafficControlHelper control;
    control.SetRootQueueDisc("ns3::" + kind + "QueueDisc");
    control.Uninstall(link.Get(0));
    const auto disc = control.Install(link.Get(0)).Get(0);

    BulkSendHelper bulk("ns3::TcpSocketFactory", Sink(nodes.Get(2), "ns3::TcpSocketFactory"));
    bulk.SetAttribute("SendSize", UintegerValue(PAYLOAD_BYTES));
    for (int flow = 0; flow < FLOWS; flow++)
    {
        bulk.Install(nodes.Get(0)).Start(Seconds(0.23 * flow));
    }
    const auto sink = DynamicCast<PacketSink>(nodes.Get(2)->GetApplication(0));
    RunFor(WARM_UP);
    Batches waits;
    disc->TraceConnectWithoutContext("SojournTime", Callback<void, Time>([&](Time wait) { waits.push_back(wait.GetSeconds()); }));
    const double before = sink->GetTotalRx(), theirTime = RunFor(seconds);
    const double goodput = 8 * (sink->GetTotalRx() - before) / seconds;

    const std::string traffic = "source=tcp=cubic,flows=4,rtt=40ms,offload=off";
    const linkq::Answer answer = LinkqPredictionHelper::Predict(link.Get(0), traffic);
    const double ourTime = Timed([&] { LinkqPredictionHelper::Predict(link.Get(0), traffic + " seconds=1000 warm-up=0 runs=1"); });
    // A packet also waits for two in the device, which linkq's delay counts as one.
    const double delay = waits.Mean() + 8 * 1502 / 1e7;
    std::printf("| %s | %.2f, %.2f | %.1f, %.1f | %.0f |\n", kind.c_str(), answer.goodput_bits_per_second() / 1e6,
                goodput / 1e6, 1e3 * answer.mean_delay(), 1e3 * delay, theirTime / seconds / (ourTime / 1000));
    // ns-3's TCP is not Linux's, so these are wider than the tolerances of lab/README.md.
    experiment.Expect(std::abs(answer.goodput_bits_per_second() / goodput - 1) < 0.1, "the goodput is near");
    experiment.Expect(std::abs(answer.mean_delay() - delay) < 0.3 * delay + 1.2e-3, "the delay is near");
    Simulator::Destroy();
}

/** An attribute that linkq does not model must be named in a refusal. */
static void
ExpectRefusal(Experiment& experiment, const std::string& kind, const std::string& attribute, const std::string& value)
{
    const NodeContainer nodes = MakeNodes(2);
    const auto device = Join(nodes.Get(0), nodes.Get(1), DataRate("10Mbps"), Seconds(0), true).Get(0);
    LinkqSizingHelper::SetCapacity(device, 60);
    TrafficControlHelper control;
    control.SetRootQueueDisc("ns3::" + kind + "QueueDisc", attribute, StringValue(value));
    control.Uninstall(device);
    control.Install(device);
    std::string refusal;
    try
    {
        LinkqPredictionHelper::Predict(device, attribute == "UseEcn" ? "source=tcp=cubic,ecn=on" : "source=tcp=cubic");
    }
    catch (const std::invalid_argument& error)
    {
        refusal = error.what();
    }
    const std::string claim = attribute + " is named in a refusal, and not in: " + refusal;
    experiment.Expect(refusal.find(attribute) != std::string::npos, claim.c_str());
    Simulator::Destroy();
}

int
main(int argc, char** argv)
{
    Experiment experiment(argc, argv);
    UseCubic(PAYLOAD_BYTES);
    Config::SetDefault("ns3::FifoQueueDisc::MaxSize", StringValue("58p"));
    Config::SetDefault("ns3::PieQueueDisc::MaxSize", StringValue("1000p"));
    Config::SetDefault("ns3::RedQueueDisc::Gentle", BooleanValue(false));
    Config::SetDefault("ns3::RedQueueDisc::Wait", BooleanValue(false));
    std::printf("| queue disc | goodput (Mbit/s) | mean delay (ms) | times as fast |\n|---|---|---|---|\n");
    for (const char* kind : {"Fifo", "CoDel", "FqCoDel", "FqCobalt", "Pie", "Red"})
    {
        Compare(experiment, kind, experiment.full ? 120 : 20);
    }
    ExpectRefusal(experiment, "Cobalt", "Target", "20ms");
    ExpectRefusal(experiment, "Cobalt", "UseEcn", "false");
    ExpectRefusal(experiment, "Tbf", "PeakRate", "20Mbps");
    ExpectRefusal(experiment, "FqCoDel", "CeThreshold", "1ms");
    return experiment.misses;
}
