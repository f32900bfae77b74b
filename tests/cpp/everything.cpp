// Every call of the C++ header, and so of the C API, on a thread with a stack of 64 KiB.
#include <linkq.hpp>

#include <algorithm>
#include <array>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <pthread.h>
#include <sstream>

using namespace linkq;

#define EXPECT(condition) ((condition) ? void() : (std::fprintf(stderr, "line %d\n", __LINE__), std::exit(1)))
#define CLOSE(got, want, tolerance) EXPECT(std::abs((got) - (want)) <= (tolerance)*std::abs(want))

template <class Exception, class Body> static Exception thrown_by(Body body) {
    try {
        body();
    } catch (const Exception &exception) {
        return exception;
    }
    std::fprintf(stderr, "nothing was thrown\n");
    std::exit(1);
}

static void laws() {
    const double start[] = {1, 0};
    const Ph erlang = Ph::erlang(2, 2);
    for (const Ph &law :
         {Ph(start, std::array{-2.0, 2.0, 0.0, -2.0}), Ph::from_routing(start, {2, 2}, {0, 1, 0, 0}),
          Ph::coxian({2, 2}, {1.0}), Ph::from_moments({1, 1.5}), Ph::from_packet_mix({1.0}, {1.0}, 8, 2)})
        EXPECT(law == erlang);
    CLOSE(erlang.pdf(1), 4 * std::exp(-2), 1e-14);
    CLOSE(erlang.quantile(erlang.cdf(3)), 3.0, 1e-13);
    CLOSE(erlang.with_mean(2).tail({1, 2})[1], 3 * std::exp(-2), 1e-14);
    CLOSE(Ph::hyperexponential({0.5, 0.5}, {1, 3}).scv(), 1.5, 1e-14);

    const Error error = thrown_by<Error>([] { Ph::exponential(-1); });
    EXPECT(error.status() == LINKQ_INVALID_ARGUMENT && std::string(error.what()).find("rate is -1") == 0);
    EXPECT(std::string(thrown_by<Error>([] { Ph({1, 0}, {-1.0}); }).status_name()) == "LINKQ_INVALID_ARGUMENT");
    EXPECT(version() == LINKQ_VERSION);
}

static void random_numbers_and_fits() {
    std::mt19937 engine(1);
    Ph law = Ph::erlang(3, 7), copy;
    std::vector<double> draws(5000);
    std::generate(draws.begin(), draws.end(), [&] { return law(engine); });
    CLOSE(std::accumulate(draws.begin(), draws.end(), 0.0) / 5000, 3 / 7.0, 0.04);
    std::stringstream text;
    text << law;
    EXPECT(copy != law && text >> copy && copy.param() == law);

    const auto [fitted, likelihood] = Ph::fit_weighted(draws, {}, 4);
    CLOSE(fitted.scv(), 1 / 3.0, 0.1);
    EXPECT(likelihood > 0 && fitted == Ph::fit(draws, 4));
    CLOSE(Ph::fit_histogram({0, 1, 2}, {5, 5}, 3).first.mean(), 1.0, 1e-12);
    EXPECT(Ph::fit_family(LINKQ_WEIBULL, 1, 2, 2).second.cdf < 1e-3);
    CLOSE(Ph::fit_cdf([](double x) { return 1 - std::exp(-x); }, 1).first.mean(), 1.0, 1e-3);

    EXPECT(thrown_by<Error>([&] { Ph::fit_weighted(draws, {}, 4, [](double) { return false; }); }).status() ==
           LINKQ_CANCELLED);
    EXPECT(thrown_by<int>([&] { Ph::fit_weighted(draws, {}, 4, [](double) -> bool { throw 7; }); }) == 7);
    Random broken([]() -> double { throw 8; });
    EXPECT(thrown_by<int>([&] { law.sample(broken, 1); }) == 8);
}

static void queues() {
    const Queue queue(Ph::exponential(1), Ph::exponential(2));
    CLOSE(queue.solve(2).loss, 1 / 7.0, 1e-14);
    CLOSE(queue.sweep({1, unbounded})[1].mean_delay, 1.0, 1e-14);
    CLOSE(queue.iterate(2).first.loss, 1 / 7.0, 1e-6);
    EXPECT(queue.capacity_for_loss(1e-6) == 19 && queue.capacity_for_delay(0.5, 9) == unbounded);
    CLOSE(queue.with_load(queue.load_for_loss(9, 0.1)).load(), 1.0, 1e-13);
    CLOSE(queue.link_rate_for_loss(8, 9, 0.1), 4.0, 1e-13);
    CLOSE(queue.conditional_rates(5, 3).second[2], 2.0, 1e-14);
    const Delay delay = queue.delay(unbounded);
    CLOSE(delay.cdf(1) + delay.tail(1) + delay.mean() + delay.variance(), 3.0, 1e-13);
    CLOSE(delay.quantile(0.9), queue.delay_quantile(500, 0.9), 1e-12);
    CLOSE(ge_solve(1, 1, 2, 1, 2).loss, ge_lengths(1, 1, 2, 1, 2).pmf(2), 1e-14);
    CLOSE(md1_solve(1, 2, 1).loss, md1_lengths(1, 2, 1).cdf(0) / 2, 1e-14);

    const Map source = Map::on_off(1, 2, 1, 1), same = Map::mmpp({-1, 1, 1, -1}, {0, 2});
    const auto [d0, d1] = source.parameters();
    CLOSE(Map(2, d0, d1).dispersion(INFINITY), same.gaps().scv(), 1e-13);
    CLOSE(source.superpose(Map::from_ph(Ph())).with_rate(3).rate(), 3.0, 1e-14);
    EXPECT(std::abs(source.autocorrelation(1)) < 1e-15);
    const Queue correlated(source, queue.service());
    CLOSE(correlated.arrivals().rate(), 1.0, 1e-14);
    CLOSE(correlated.lengths(40).mean(), correlated.solve(40).mean_length, 1e-13);
}

static void distributions() {
    const Dist geometric = Dist::me(0.5, 1), coin({0.5, 0.5});
    CLOSE(geometric.me_parameters().x, Dist::me_from_scvs(0.5, 1, 1).tail(0), 1e-14);
    CLOSE(geometric.variance() + coin.entropy(), 2 + std::log(2), 1e-13);
    EXPECT(geometric.quantile(0.9) == 3 && geometric.capacity_for_overflow(0.1) == 3 && coin.capacity() == 1);
    EXPECT(coin.relative_entropy(Dist::from_histogram({4, 4})) == 0);
    EXPECT(geometric.mre(9, 0.1).proportionality_gap(geometric, 9) < 1e-15);
    CLOSE(geometric.mre_from_load(2, 0.5).mre_parameters().loss, geometric.mre_loss(2), 1e-14);
    EXPECT(geometric.mre_capacity_for_loss(1e-6) == 19);
    CLOSE(Dist::mre_from_constraints(nullptr, 1, {0, 1}, {0.25}).second[1], std::log(3), 1e-12);
    CLOSE(Dist::mre_from_constraints(geometric, 1, {0, 1}, {0.25}).first.mean(), 0.25, 1e-12);

    const Dist tsallis = Dist::tsallis(0.75, norros_mean(0.75, 0.6));
    CLOSE(Dist::tsallis_from_hurst(0.75, 0.6).tail(9), tsallis.tail(9), 1e-13);
    CLOSE(norros_load(0.75, Dist::tsallis_from_beta(0.75, tsallis.tsallis_parameters().beta).mean()), 0.6, 1e-13);
    CLOSE(tsallis.tsallis_asymptote(1000000000), tsallis.tail(1000000000), 1e-6);
    CLOSE(tsallis_fit_beta(1, {0.2, 0.5, 0.8}, LINKQ_BETA_EXPONENTIAL).first.d, 1.0, 1e-12);
}

static void traces() {
    Random random(2);
    uint32_t state = 0;
    std::vector<double> seconds = Map::on_off(1, 2, 8, 8).sample(random, state, 3000);
    EXPECT(hurst_from_counts(Ph().sample(random, 4096)).hurst.high < 0.6);
    std::partial_sum(seconds.begin(), seconds.end(), seconds.begin());
    const Trace trace(seconds, std::vector<uint32_t>(seconds.size(), 1));
    const auto [queue, distance] = trace.fit_with_report(12);
    EXPECT(distance.warnings == 0 && trace.distance(12, trace.fit(12)).worst_loss_factor == distance.worst_loss_factor);
    CLOSE(trace.lengths(12, 5).mean(), trace.replay(12, 5).mean_length, 1e-10);
    EXPECT(trace.replay(12, trace.capacity_for_loss(12, 0.01)).loss <= 0.01 && trace.hurst().finest_scale > 0);
}

static void probes() {
    // The probes are all the traffic of an M/M/1/5 queue.
    Random random(3);
    ProbeOptions options;
    options.window = 20000;
    Probes probes(options), unused(ProbeOptions{std::nullopt, 0.5, 0, 0.1, std::nullopt});
    std::vector<double> departures(5, 0.0);
    double now = 0;
    for (const double gap : Ph().sample(random, 20000)) {
        now += gap;
        if (departures.front() > now) {
            probes.add(now, NAN);
            continue;
        }
        departures.push_back(std::max(now, departures.back()) + Ph().sample(random, 1)[0]);
        departures.erase(departures.begin());
        probes.add(now, departures.back() - now);
    }
    EXPECT(probes.counts().first == 20000 && probes.estimate(LINKQ_SCHEME_AUTO, 1).capacity.value == 5);
    CLOSE(probes.metrics(1).loss, 1 / 6.0, 0.1);
    probes.reset();
    EXPECT(warning_texts(Probes().estimate(LINKQ_SCHEME_LOSS_DELAY, 1).warnings).size() == 3);
    const Metrics metrics = metrics_from_model(8, 1, 10, 7);
    CLOSE(metrics_estimate(metrics, std::nullopt, LINKQ_SCHEME_LOSS_DELAY, 1, 10).capacity.value, 7.0, 1e-9);
    CLOSE(service_rate_from_pairs(std::vector<double>(20, 0.25)).value, 4.0, 1e-14);
}

static void links() {
    const Map arrivals = Map::from_ph(Ph::exponential(900));
    const Traffic traffic(arrivals, {1476}, {1});
    const Link link = Link(1).with_rate(parse(LINKQ_QUANTITY_RATE, "12Mbit")).with_preset(LINKQ_FRAMING_ETHERNET);
    const double md1 = md1_solve(0.9, 1, 6).loss;
    for (const Limit limit : {Limit::bytes(9000), Limit::seconds(0.006), Limit::packets(6), Limit::parse("6p")})
        CLOSE(link.outcome(traffic, limit).loss(), md1, 1e-12);
    CLOSE(link.with_bucket(LINKQ_POLICER, 9000).outcome(traffic).loss(), md1, 1e-12);
    const Traffic by_matrices = Traffic::from_matrices(1, {-900}, {900}, {1400});
    CLOSE(link.with_framing(100).sweep(by_matrices, LINKQ_BYTES, {9000}).first[0], md1, 1e-12);
    CLOSE(Link(link.rate()).load(Traffic(arrivals, Ph::exponential(1e-3))), 0.6, 1e-12);

    const Answer answer = link.limit_for_loss(traffic, 0.05);
    EXPECT(answer.limit_bytes() == 9000 && !answer.limit_packets() && answer.basis() == LINKQ_EXACT &&
           !answer.warnings());
    EXPECT(answer.loss_by_size()[0].first == 1476 && answer.notes().size() == 1 &&
           answer.text(LINKQ_TEXT_NS3_QUEUE_SIZE) == "9000B");
    CLOSE(answer.mean_delay(), 1e-3 * md1_solve(0.9, 1, 6).mean_delay, 1e-9);
    CLOSE(answer.delay_tail(answer.delay_quantile(0.9)) + answer.backlog_tail(answer.backlog_quantile(0.8)), 0.3, 1e-9);
    EXPECT(link.burst_for_loss(traffic, 0.05).burst_bytes() == 9000);
    CLOSE(link.rate_for_loss(traffic, md1, Limit::bytes(9000)).bits_per_second(), 12e6, 1e-3);
    thrown_by<std::domain_error>(
        [&] { link.outcome(traffic, {}, [](double) -> bool { throw std::domain_error(""); }); });
    EXPECT(link.rules_of_thumb(0.1, 4).second == 75000);
    CLOSE(Queue(Ph(), Ph()).grid({0.5, 1, 2}, {1, 3})[3].loss, 0.25, 1e-14);

    const Flows calls = Flows::parse("flows=50,rate=80kbit,bytes=200");
    const Traffic mix = Traffic::from_flows(
        {Flows::periodic(9, 1e6, 1000).on_off(1, 2), Flows::poisson(1e6, 500), Flows::frames(1, 3000, 30, 1000)});
    EXPECT(link.outcome(mix, Limit::bytes(2e4)).loss_by_class().size() == 3);
    EXPECT(link.admit(mix, calls, 1e-3, Limit::seconds(0.01)) < link.admit(nullptr, calls, 1e-3, Limit::seconds(0.01)));
    Random random(1);
    EXPECT(Traffic::from_flows({calls}).sample_flows(random, 1).count() == 2500);
}

static void files() {
    std::stringstream table;
    for (int i = 0; i < 100; ++i) table << 10 * i + i * i % 7 << " 1000\n";
    const Trace trace = Reading(LINKQ_CONTENT_PACKETS, table, {{"time-unit", "ms"}}).trace();
    CLOSE(trace.packets().first[1], 0.011, 1e-12);
    const Traffic model = Traffic::load(Link(2e6).fit(trace).save());
    EXPECT(Link::of_model(model).rate() == 2e6 && model.distance(LINKQ_SEEN_IN_BYTES).worst_delay_error < 0.1);
    CLOSE(model.fitted_queue().load(), Link(2e6).load(Traffic(trace)), 1e-9);

    EXPECT(Reading(LINKQ_CONTENT_SAMPLES, "1\n2.5\n").samples()[1] == 2.5);
    const Reading lengths(LINKQ_CONTENT_LENGTHS, "packets\n0\n0\n1\n3\n");
    EXPECT(lengths.notes().size() == 1 && Dist::me_from_lengths(lengths.lengths()).first.cdf(0) == 0.5);
    const ProbeLog log = Reading(LINKQ_CONTENT_PROBES, "time,rtt_ms\n0.5,20\n1.5,\n2.5,30\n").probes().at(0);
    Probes probes = Probes::for_path();
    probes.add(log.sent, log.delay);
    const Path path = probes.path();
    EXPECT(path.kind() == LINKQ_KIND_UNKNOWN && path.warnings() && !path.figure(LINKQ_PATH_BUFFER_SECONDS));
    EXPECT(!path.evidence().empty() && !path.advice().empty() && std::isnan(log.delay[1]));

    const Ph law = Ph::load(Ph().save());
    CLOSE(law.ln_pdf(1e4) + law.ln_tail(1e4), -2e4, 1e-13);
    CLOSE(law.tail_quantile(1e-20), Queue(law, law).delay(1).tail_quantile(1e-20), 1e-13);
}

static void questions() {
    const linkq::Answer asked = linkq::ask("rate=12Mbit load=0.9 sizes=1500 loss=0.05");
    const linkq::Traffic traffic(linkq::Map::from_ph(linkq::Ph::exponential(900)), {1500}, {1});
    const linkq::Question question(linkq::Link(12e6), traffic, {}, LINKQ_FIND_LIMIT_BYTES);
    EXPECT(asked.limit_bytes() == 9000 && question.with_goal("loss", 0.05).answer().limit_bytes() == 9000);
    EXPECT(linkq::Question::of(asked).with_option("rtt", 0.01).answer().bandwidth_delay_bytes() == 15000);
    EXPECT(linkq::Question::parse("rate=12Mbit limit=6p", traffic).answer().classes().at(0).loss() < 0.05);
    EXPECT(asked.json().find("\"buffer_packets\":6") != std::string::npos);
}

static void codes() {
    const linkq::Losses coin(0.5, 2);
    EXPECT(coin.loss() == 0.5 && coin.mean_run() == 2 && coin.in_block(2)[1] == 0.5 && coin.repair("1+1").first == 0.25);
    EXPECT(linkq::Losses(0.01, 2).least_code(1e-4, 50).rfind("50+", 0) == 0);
    EXPECT(coin.netem().find("gemodel 50% 50%") != std::string::npos);
}

static void daemon_probes() {
    linkq::Prober prober(20, 2, 1);
    linkq::Probes probes = linkq::Probes::for_path();
    for (int i = 0; i < 1000; i++) {
        const double now = 0.05 * i;
        prober.replied(prober.sent(now), now + (i < 100 ? 0.02 : 0.08 + 0.04 * (i % 100) / 99));
        prober.settle(now, probes);
    }
    prober.add(50, NAN);
    prober.settle(INFINITY, probes);
    EXPECT(prober.next_time() > 49.95 && probes.counts().second == 1 && probes.path().kind_name() == "drop_tail");
    EXPECT(linkq::cure(probes.path(), 5e6).classes().at(1).mean_delay() < 0.005);
    const std::string download = linkq::cure(probes.path(), linkq::Link(5e6), LINKQ_LINE_DOWNLOAD).text(LINKQ_TEXT_TC);
    EXPECT(download.find("ifb4eth0") != std::string::npos);
}

static void tree() {
    const linkq::Answer answer = linkq::ask("tc='qdisc htb 1: root default 2\nclass htb 1:1 root rate 4Mbit\n"
                                            "class htb 1:2 parent 1:1 rate 3Mbit ceil 4Mbit\n"
                                            "class htb 1:3 parent 1:1 rate 1Mbit' tcp-check=off seconds=20 runs=1");
    EXPECT(answer.leaves() == 2 && answer.leaf(0, LINKQ_LEAF_BITS_PER_SECOND) == std::make_pair(4e6, 3e6));
    EXPECT(!answer.fixed());
}

static void whole_line() {
    const linkq::Question line = linkq::Question(linkq::Link(20e6), linkq::Traffic::household(0.03), Limit::packets(100))
                                     .with_hop(LINKQ_WAY_BACK, linkq::Link(5e6), Limit::seconds(0.1));
    const linkq::Answer upload = line.about_hop(LINKQ_WAY_BACK, 0).with_option("seconds", 20).answer();
    EXPECT(upload.bits_per_second() == 5e6 && upload.hops().at(0).bits_per_second() == 20e6);
    // The uploads keep their queue more than half full.
    EXPECT(upload.reverse().at(0).mean_delay() > 0.05 && upload.reverse().at(0).mean_delay() < 0.1);
}

static void varying_rates() {
    const linkq::Rates chain = linkq::Rates::in_turn({20e6, 4e6}, {1, 0.1});
    EXPECT(std::abs(chain.mean() / (20.4e6 / 1.1) - 1) < 1e-12 && std::abs(chain.generator().at(2) - 10) < 1e-12);
    EXPECT(linkq::Reading(LINKQ_CONTENT_RATES, chain.save()).rates().steps() == chain.steps());
    EXPECT(linkq::Rates::chain(chain.generator(), {20e6, 4e6}).count() == 2);

    // A server whose two speeds are equal is that of M/M/1/3, which at a load of 1/2 loses 1/15.
    const linkq::Map poisson = linkq::Map::from_ph(linkq::Ph::exponential(1));
    const linkq::ModulatedQueue queue(poisson, linkq::Ph::exponential(1), {-1, 1, 3, -3}, {2, 2});
    EXPECT(std::abs(queue.solve(3).loss - 1.0 / 15) < 1e-12 && queue.delay_quantile(3, 0.5) > 0);

    const linkq::Link link = linkq::Link(1).with_rates(linkq::Rates::trace({0, 1}, {3e6, 1e6}));
    const linkq::Traffic traffic = linkq::Traffic::from_flows({linkq::Flows::tcp(LINKQ_CUBIC, 2, 0.02)});
    const linkq::Question question = linkq::Question(link, traffic, Limit::packets(50)).with_option("seconds", 30);
    const linkq::Answer answer = question.with_threads(3).answer();
    EXPECT(link.with_threads().rate() == 2e6 && answer.json() == question.answer().json());
    EXPECT(answer.timeline_rates().size() == answer.timeline().size() && !answer.if_local());

    // 800 kB take 6.4 ms at 1 Gbit/s, and their headers and slow start a little longer.
    const linkq::Flows incast = linkq::Flows::transfers_together(LINKQ_CUBIC, 8, 1e5, 1e-4);
    const linkq::Answer last = linkq::Link(1e9).outcome(linkq::Traffic::from_flows({incast}), Limit::bytes(1e6));
    EXPECT(*last.last_completion() > 6.4e-3 && *last.last_completion() < 8e-3);
}

static void controller() {
    linkq::Autorate autorate;
    autorate.set(LINKQ_LINE_UPLOAD, 1e6, 20e6);
    autorate.set_rate(LINKQ_LINE_UPLOAD, 10e6);
    for (uint64_t k = 0; k < 40; k++) {
        autorate.counters(0.05 * k, 62500 * k, 0);
        autorate.sent(0.05 * k, 0, k);
        autorate.replied(0.05 * k + 0.02, k);
    }
    EXPECT(autorate.decide(2, LINKQ_LINE_UPLOAD).bits_per_second > 10e6);
    autorate.sent(2, 0, 40);
    EXPECT(autorate.decide(6, LINKQ_LINE_UPLOAD).reason_name() == std::string("no_replies"));
    linkq::Prober prober(20, 2, 1);
    linkq::Probes probes = linkq::Probes::for_path(0, 600);
    prober.sent(0);
    prober.sent(9);
    prober.discard(9);
    prober.settle(INFINITY, probes);
    EXPECT(probes.counts().first == 1);
}

int main() {
    varying_rates();
    controller();
    whole_line();
    tree();
    daemon_probes();
    questions();
    codes();
#ifdef __SANITIZE_ADDRESS__
    const size_t stack = 1 << 20; // The sanitiser's own frames are large.
#else
    const size_t stack = std::max<size_t>(64 << 10, PTHREAD_STACK_MIN);
#endif
    const auto everything = [](void *) -> void * {
        for (const auto test : {laws, random_numbers_and_fits, queues, distributions, traces, probes, links, files})
            test();
        return nullptr;
    };
    pthread_attr_t attributes;
    pthread_t thread;
    EXPECT(!pthread_attr_init(&attributes) && !pthread_attr_setstacksize(&attributes, stack));
    EXPECT(!pthread_create(&thread, &attributes, everything, nullptr) && !pthread_join(thread, nullptr));
    return pthread_attr_destroy(&attributes);
}
