// Heavy-tailed on/off sources: the Hurst parameter, and overflow by the Tsallis distribution and by a fitted MAP.
#include "experiment.h"

int
main(int argc, char** argv)
{
    Experiment experiment(argc, argv);
    const double shape = 1.4, bitsPerSecond = 8e6;
    const NodeContainer nodes = MakeNodes(2);
    const Ptr<NetDevice> device = Join(nodes.Get(0), nodes.Get(1), DataRate("8Mbps"), MilliSeconds(1)).Get(0);
    OnOffSources(nodes.Get(0), Sink(nodes.Get(1)), 12, 750, shape, 0.1);
    const auto whole = Monitor(device, true), part = Monitor(device);

    const int lengths[] = {1, 3, 10, 30, 100, 300, 1000};
    std::map<int, Batches> measured;
    double simulating = RunFor(10);
    whole->Reset();
    for (int batch = 0; batch < BATCHES; batch++)
    {
        part->Reset();
        simulating += RunFor(experiment.full ? 250 : 40);
        for (const int n : lengths)
        {
            measured[n].push_back(part->GetLengths().tail(n));
        }
    }
    const linkq::Dist real = whole->GetLengths();
    const linkq::Trace trace = whole->GetTrace();
    Simulator::Destroy();

    const linkq::Hurst hurst = trace.hurst(0.5);
    const double h = std::clamp(hurst.hurst.value, 0.5, 0.99);
    const linkq::Dist postulated = linkq::Dist::tsallis_from_hurst(h, real.tail(0));
    const linkq::Dist tsallis = linkq::Dist::tsallis(1.5 - h, real.mean());
    std::optional<linkq::Dist> fitted;
    const double fitting = Timed([&] { fitted = trace.fit(bitsPerSecond).lengths(linkq::unbounded); });
    std::printf("Hurst parameter %.3f (%.3f to %.3f), where theory has %.2f; load %.3f; mean length %.1f.\n",
                hurst.hurst.value, hurst.hurst.low, hurst.hurst.high, (3 - shape) / 2, real.tail(0), real.mean());
    std::printf("The fit took %.1f s and the simulation %.0f s.\n\n", fitting, simulating);
    std::printf("| P(length > n) | measured | fitted MAP | Tsallis from H and mean | Tsallis from H and load "
                "|\n|---|---|---|---|---|\n");
    for (const int n : lengths)
    {
        std::printf("| %d | %.2e ± %.0e | %.2e | %.2e | %.2e |\n", n, real.tail(n), measured[n].HalfWidth(),
                    fitted->tail(n), tsallis.tail(n), postulated.tail(n));
        experiment.Expect(real.tail(n) < 0.01 || std::abs(std::log(fitted->tail(n) / real.tail(n))) < std::log(2),
                          "the fitted MAP is within a factor of 2");
    }
    experiment.Expect(std::abs(hurst.hurst.value - (3 - shape) / 2) < 0.15, "the Hurst parameter is near theory's");
    const auto curves = experiment.OpenCurves();
    for (double n = 1; n < 5000; n = std::ceil(1.2 * n))
    {
        std::fprintf(curves.get(), "%g %g %g %g %g\n", n, real.tail(n), fitted->tail(n), tsallis.tail(n),
                     postulated.tail(n));
    }
    return experiment.misses;
}
