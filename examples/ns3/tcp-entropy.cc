// The TCP link of Skianis and Sarakis, against maximum entropy (ME) and minimum relative entropy (MRE).
#include "experiment.h"

struct Measured
{
    std::optional<linkq::Dist> lengths;
    Batches mean;
    Batches loss;
    double seconds{0};
};

/** Opens a connection between random ends, sends an exponential number of packets, and schedules the next. */
struct Flows
{
    NodeContainer sources;
    std::vector<Address> sinks;
    double perSecond{0};
    Ptr<UniformRandomVariable> pick{CreateObject<UniformRandomVariable>()};
    Ptr<ExponentialRandomVariable> draw{CreateObject<ExponentialRandomVariable>()};

    void Start()
    {
        const auto socket = Socket::CreateSocket(sources.Get(pick->GetInteger(0, 99)), TcpSocketFactory::GetTypeId());
        const auto left = std::make_shared<double>(std::ceil(draw->GetValue(29.5, 0)));
        const auto fill = [left](Ptr<Socket> open, uint32_t) {
            while (*left > 0 && open->Send(Create<Packet>(1458)) > 0)
            {
                if (--*left == 0)
                {
                    open->Close();
                }
            }
        };
        socket->SetSendCallback(Callback<void, Ptr<Socket>, uint32_t>(fill));
        socket->Connect(sinks[pick->GetInteger(0, 99)]);
        Simulator::Schedule(Seconds(draw->GetValue(1 / perSecond, 0)), &Flows::Start, this);
    }
};

static Measured
Simulate(double load, uint64_t capacity, double seconds)
{
    const DataRate rate("50Mbps");
    const NodeContainer routers = MakeNodes(2), destinations = MakeNodes(100);
    Flows flows{MakeNodes(100), {}, load * 50e6 / (8 * 1500 * 30)};
    // The same flows meet the unbounded buffer and the finite one.
    flows.pick->SetStream(0);
    flows.draw->SetStream(1);
    const NetDeviceContainer bottleneck = Join(routers.Get(0), routers.Get(1), rate, MicroSeconds(500));
    RouteVia(bottleneck.Get(0));
    RouteVia(bottleneck.Get(1));
    for (int i = 0; i < 100; i++)
    {
        RouteVia(Join(flows.sources.Get(i), routers.Get(0), rate, Seconds(flows.pick->GetValue(1e-3, 5e-3))).Get(0));
        RouteVia(Join(destinations.Get(i), routers.Get(1), rate, Seconds(flows.pick->GetValue(5e-3, 0.1))).Get(0));
        flows.sinks.push_back(Sink(destinations.Get(i), "ns3::TcpSocketFactory"));
    }
    LinkqSizingHelper::SetCapacity(bottleneck.Get(0), capacity);
    const auto whole = Monitor(bottleneck.Get(0)), part = Monitor(bottleneck.Get(0));
    Simulator::Schedule(MilliSeconds(1), &Flows::Start, &flows);

    Measured measured;
    measured.seconds = RunFor(3);
    whole->Reset();
    for (int batch = 0; batch < BATCHES; batch++)
    {
        part->Reset();
        measured.seconds += RunFor(seconds / BATCHES);
        measured.mean.push_back(part->GetLengths().mean());
        measured.loss.push_back(1.0 * part->GetDrops() / part->GetArrivals());
    }
    measured.lengths = whole->GetLengths();
    Simulator::Destroy();
    return measured;
}

int
main(int argc, char** argv)
{
    Experiment experiment(argc, argv);
    UseReno(32);
    const auto curves = experiment.OpenCurves();
    const struct
    {
        double load;
        int capacity;
        const char* paper[3];
    } rows[] = {{0.3, 50, {"1.03, 0.864", "1.05", "9.1e-4"}},
                {0.6, 150, {"7.35, 0.550", "7.25", "6.1e-5"}},
                {0.8, 150, {"28.4, 0.268", "25.5", "2.3e-3"}},
                {0.9, 150, {"89.0, 0.098", "52.2", "1.6e-2"}}};
    std::printf("| load | unbounded mean, idle | paper | capacity | finite mean | MRE | paper | loss | MRE | paper | "
                "mismatch | time |\n");
    std::printf("|---|---|---|---|---|---|---|---|---|---|---|---|\n");
    for (const auto& [load, capacity, paper] : rows)
    {
        const double seconds = experiment.full ? 60 : 10;
        const Measured open = Simulate(load, 1000000, seconds), finite = Simulate(load, capacity, seconds);
        const linkq::Dist me = linkq::Dist::me(open.lengths->cdf(0), open.lengths->mean());
        // Once untimed, because the first allocation after a simulation pays for tidying its heap.
        linkq::Dist mre = me.mre(capacity, finite.lengths->pmf(capacity));
        const double solving = Timed([&] { mre = me.mre(capacity, finite.lengths->pmf(capacity)); });
        const double gap = finite.lengths->proportionality_gap(*open.lengths, capacity);
        std::printf("| %.1f | %.3g ± %.2g, %.3f | %s | %d | %.3g ± %.2g | %.3g | %s | %.1e ± %.0e | %.1e | %s | %.3f | "
                    "%.0f us, %.0f s |\n",
                    load, open.mean.Mean(), open.mean.HalfWidth(), open.lengths->cdf(0), paper[0], capacity,
                    finite.mean.Mean(), finite.mean.HalfWidth(), mre.mean(), paper[1], finite.loss.Mean(),
                    finite.loss.HalfWidth(), me.mre_loss(capacity), paper[2], gap, 1e6 * solving,
                    open.seconds + finite.seconds);
        experiment.Expect(std::abs(mre.mean() - finite.mean.Mean()) <=
                              0.15 * finite.mean.Mean() + finite.mean.HalfWidth(),
                          "MRE gives the finite mean");
        experiment.Expect(std::abs(open.lengths->tail(0) - load) < 0.1, "the flows offer the load");
        for (int n = 0; n <= 300; n += n < 20 ? 1 : 5)
        {
            std::fprintf(curves.get(), "%d %g %g %g %g\n", n, open.lengths->pmf(n), me.pmf(n), finite.lengths->pmf(n),
                         mre.pmf(n));
        }
        std::fprintf(curves.get(), "\n\n");
    }
    return experiment.misses;
}
