// linkq for C++17: value types over the C handles. linkq.h documents each call.  MIT OR Apache-2.0.
//
// Models are immutable, so copies share a handle and may be used from any thread. Random and Probes change as they
// are used, and can only be moved. A failure throws linkq::Error; what a callback throws is passed on.
#ifndef LINKQ_HPP
#define LINKQ_HPP

#include <linkq.h>

#include <cmath>
#include <cstdint>
#include <exception>
#include <functional>
#include <initializer_list>
#include <istream>
#include <iterator>
#include <limits>
#include <memory>
#include <optional>
#include <ostream>
#include <random>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <thread>
#include <type_traits>
#include <utility>
#include <vector>

namespace linkq {

using Summary = linkq_summary;
using Interval = linkq_interval;
using Estimate = linkq_estimate;
using Metrics = linkq_metrics;
using Hurst = linkq_hurst;
using ReplayDistance = linkq_replay_distance;
using LawDistance = linkq_law_distance;
using BetaFit = linkq_beta_fit;
using MeParameters = linkq_me;
using MreParameters = linkq_mre;
using TsallisParameters = linkq_tsallis;
// Hears how far a fit has come, from 0 to 1, and returns whether it should go on.
using Progress = std::function<bool(double)>;

inline constexpr uint64_t unbounded = LINKQ_UNBOUNDED;

class Error : public std::runtime_error {
public:
    Error(linkq_status status, const std::string &message) : std::runtime_error(message), status_(status) {}
    linkq_status status() const noexcept { return status_; }
    const char *status_name() const noexcept { return linkq_status_name(status_); }

private:
    linkq_status status_;
};

// An argument that is any contiguous range: a vector, an array, a span, a braced list, or a pointer and a count.
// It does not own the values.
template <class T> class Span {
public:
    Span() = default;
    Span(const T *data, size_t size) : data_(data), size_(size) {}
    Span(const std::initializer_list<T> &list) : Span(std::data(list), list.size()) {}
    template <class Range,
              class = std::enable_if_t<std::is_convertible_v<decltype(std::data(std::declval<Range &>())), const T *>>>
    Span(const Range &range) : Span(std::data(range), std::size(range)) {}
    const T *data() const { return data_; }
    size_t size() const { return size_; }

private:
    const T *data_ = nullptr;
    size_t size_ = 0;
};
using Doubles = Span<double>;

namespace detail {

template <class F, class... Args> void call(F function, Args &&...args) {
    linkq_error error;
    if (function(std::forward<Args>(args)..., &error) != LINKQ_OK) throw Error(error.status, error.message);
}

template <class T, class F, class... Args> T get(F function, Args &&...args) {
    T out{};
    call(function, std::forward<Args>(args)..., &out);
    return out;
}

template <class T, class F, class... Args> std::vector<T> fill(size_t count, F function, Args &&...args) {
    std::vector<T> out(count);
    call(function, std::forward<Args>(args)..., count, out.data());
    return out;
}

template <class T, class F, class... Args> T make(F function, Args &&...args) {
    return T(get<typename T::handle_type *>(function, std::forward<Args>(args)...));
}

// For a call that ends in a buffer, its size and a length.
template <class F, class... Args> std::string text(F function, const Args &...args) {
    std::string out(get<size_t>(function, args..., nullptr, 0) + 1, '\0');
    out.resize(get<size_t>(function, args..., out.data(), out.size()));
    return out;
}

inline std::vector<std::string> lines(const std::string &text) {
    std::vector<std::string> lines;
    std::istringstream in(text);
    for (std::string line; std::getline(in, line);) lines.push_back(line);
    return lines;
}

inline std::optional<double> known(double figure) { return std::isnan(figure) ? std::nullopt : std::optional(figure); }

inline const uint8_t *bytes(std::string_view data) { return reinterpret_cast<const uint8_t *>(data.data()); }

// The C library sees one count for several arrays, so their lengths are checked here.
template <class T> const T *sized(const char *name, Span<T> values, size_t count) {
    if (values.size() == count) return values.data();
    throw Error(LINKQ_INVALID_ARGUMENT, std::string(name) + " has " + std::to_string(values.size()) +
                                            " values: expected " + std::to_string(count));
}

template <class T> const T *optional(const char *name, Span<T> values, size_t count) {
    return values.size() ? sized(name, values, count) : nullptr;
}

// Keeps an exception from crossing the library, and throws it again once the call is over.
template <class Signature> struct Callback {
    std::function<Signature> function;
    std::exception_ptr thrown = nullptr;

    template <class R, class... Args> R invoke(R failure, Args... args) noexcept {
        try {
            return thrown ? failure : function(args...);
        } catch (...) {
            thrown = std::current_exception();
            return failure;
        }
    }

    template <class Body> auto around(Body body) {
        try {
            return body();
        } catch (const Error &) {
            if (thrown) std::rethrow_exception(std::exchange(thrown, nullptr));
            throw;
        }
    }
};

// For a fit: calls `function(args..., &handle, &figure)`.
template <class T, class Figure, class F, class... Args> std::pair<T, Figure> fit(F function, Args &&...args) {
    typename T::handle_type *handle = nullptr;
    Figure figure{};
    call(function, std::forward<Args>(args)..., &handle, &figure);
    return {T(handle), figure};
}

template <class T, class Figure, class F, class... Args>
std::pair<T, Figure> watched_fit(Progress progress, F function, Args &&...args) {
    Callback<bool(double)> callback{std::move(progress)};
    const linkq_progress relay = [](double done, void *context) -> int32_t {
        return !static_cast<decltype(callback) *>(context)->invoke(false, done);
    };
    return callback.around(
        [&] { return fit<T, Figure>(function, args..., callback.function ? relay : nullptr, &callback); });
}

template <class T, void (*Free)(T *)> class Shared {
public:
    using handle_type = T;
    // Takes over a handle from the C API.
    explicit Shared(T *owned) : handle_(owned, Free) {}
    // Lends the handle to the C API.
    operator const T *() const noexcept { return handle_.get(); }

private:
    std::shared_ptr<T> handle_;
};

// For a call that ends in a progress callback, its context and a new handle.
template <class T, class F, class... Args> T watched(Progress progress, F function, const Args &...args) {
    Callback<bool(double)> callback{std::move(progress)};
    const linkq_progress relay = [](double done, void *context) -> int32_t {
        return !static_cast<Callback<bool(double)> *>(context)->invoke(false, done);
    };
    return callback.around([&] { return make<T>(function, args..., callback.function ? relay : nullptr, &callback); });
}

template <class T, void (*Free)(T *)> struct Deleter {
    void operator()(T *handle) const noexcept { Free(handle); }
};
template <class T, void (*Free)(T *)> using Unique = std::unique_ptr<T, Deleter<T, Free>>;

// The cdf, tail and quantile of a time, at one point or many.
template <class Self, auto Cdf, auto Tail, auto Quantile> class Times {
public:
    std::vector<double> cdf(Doubles x) const { return at(Cdf, x); }
    std::vector<double> tail(Doubles x) const { return at(Tail, x); }
    std::vector<double> quantile(Doubles p) const { return at(Quantile, p); }
    double cdf(double x) const { return at(Cdf, {&x, 1})[0]; }
    double tail(double x) const { return at(Tail, {&x, 1})[0]; }
    double quantile(double p) const { return at(Quantile, {&p, 1})[0]; }

protected:
    template <class F> std::vector<double> at(F function, Doubles x) const {
        return fill<double>(x.size(), function, static_cast<const Self &>(*this), x.data());
    }
};

// Lends as many threads as the context's value says, or one for each core if that is 0.
inline void lend(size_t jobs, linkq_work work, void *work_context, void *context) noexcept {
    const size_t count = context ? reinterpret_cast<uintptr_t>(context) : std::thread::hardware_concurrency();
    std::vector<std::thread> helpers;
    try {
        for (size_t i = 1; i < jobs && i < count; ++i) helpers.emplace_back(work, work_context);
    } catch (const std::exception &) {
        // Where the system has no more threads, those that there are do all the work.
    }
    work(work_context);
    for (std::thread &helper : helpers) helper.join();
}

} // namespace detail

inline uint32_t version() { return linkq_version(); }

// Each warning in plain words.
inline std::vector<std::string> warning_texts(uint32_t warnings) {
    std::vector<std::string> texts;
    for (; warnings; warnings &= warnings - 1) texts.emplace_back(linkq_warning_text(warnings));
    return texts;
}

class Random {
public:
    explicit Random(uint64_t seed) : handle_(detail::get<linkq_random *>(linkq_random_new, seed)) {}
    // Takes its numbers, from 0 to 1, from the caller.
    explicit Random(std::function<double()> uniform) : source_(new Source{std::move(uniform)}) {
        const linkq_uniform relay = [](void *source) { return static_cast<Source *>(source)->invoke(std::nan("")); };
        handle_.reset(detail::get<linkq_random *>(linkq_random_from_uniform, relay, source_.get()));
    }

private:
    friend class Ph;
    friend class Map;
    friend class Traffic;
    template <class F, class Model, class... State>
    std::vector<double> draw(size_t count, F function, const Model &model, State... state) {
        const auto body = [&] { return detail::fill<double>(count, function, model, handle_.get(), state...); };
        return source_ ? source_->around(body) : body();
    }

    using Source = detail::Callback<double()>;
    std::unique_ptr<Source> source_;
    detail::Unique<linkq_random, linkq_random_free> handle_;
};

// A phase-type distribution. It is also a random number distribution in the sense of <random>, and its own param_type.
class Ph : public detail::Shared<linkq_ph, linkq_ph_free>,
           public detail::Times<Ph, linkq_ph_cdf, linkq_ph_tail, linkq_ph_quantile> {
public:
    using Shared::Shared;
    Ph() : Ph(exponential(1)) {}
    Ph(Doubles start, Doubles generator)
        : Ph(detail::make<Ph>(linkq_ph_new, start.size(), start.data(),
                              detail::sized("generator", generator, start.size() * start.size()))) {}
    static Ph from_routing(Doubles start, Doubles rates, Doubles routing) {
        const size_t n = start.size();
        return detail::make<Ph>(linkq_ph_from_routing, n, start.data(), detail::sized("rates", rates, n),
                                detail::sized("routing", routing, n * n));
    }
    static Ph exponential(double rate) { return detail::make<Ph>(linkq_ph_exponential, rate); }
    static Ph erlang(size_t phases, double rate) { return detail::make<Ph>(linkq_ph_erlang, phases, rate); }
    static Ph hyperexponential(Doubles probabilities, Doubles rates) {
        return detail::make<Ph>(linkq_ph_hyperexponential, rates.size(),
                                detail::sized("probabilities", probabilities, rates.size()), rates.data());
    }
    static Ph coxian(Doubles rates, Doubles proceed) {
        return detail::make<Ph>(linkq_ph_coxian, proceed.size() + 1, detail::sized("rates", rates, proceed.size() + 1),
                                proceed.data());
    }
    static Ph from_moments(Doubles raw_moments) {
        return detail::make<Ph>(linkq_ph_from_moments, raw_moments.data(), raw_moments.size());
    }
    static Ph from_packet_mix(Doubles bytes, Doubles weights, double bits_per_second, size_t max_phases = 16) {
        return detail::make<Ph>(linkq_ph_from_packet_mix, bytes.data(), detail::sized("weights", weights, bytes.size()),
                                bytes.size(), bits_per_second, max_phases);
    }

    static Ph fit(Doubles samples, size_t max_phases) {
        return detail::make<Ph>(linkq_ph_fit, samples.data(), samples.size(), max_phases);
    }
    // With the log-likelihood. Empty weights are all 1.
    static std::pair<Ph, double> fit_weighted(Doubles samples, Doubles weights, size_t max_phases,
                                              Progress progress = {}) {
        return detail::watched_fit<Ph, double>(std::move(progress), linkq_ph_fit_weighted, samples.data(),
                                               detail::optional("weights", weights, samples.size()), samples.size(),
                                               max_phases);
    }
    static std::pair<Ph, double> fit_histogram(Doubles edges, Doubles counts, size_t max_phases,
                                               Progress progress = {}) {
        return detail::watched_fit<Ph, double>(std::move(progress), linkq_ph_fit_histogram,
                                               detail::sized("edges", edges, counts.size() + 1), counts.data(),
                                               counts.size(), max_phases);
    }
    static std::pair<Ph, LawDistance> fit_family(linkq_family family, double shape, double scale, size_t max_phases,
                                                 double least_tail = 1e-7) {
        return detail::fit<Ph, LawDistance>(linkq_ph_fit_family, family, shape, scale, max_phases, least_tail);
    }
    static std::pair<Ph, LawDistance> fit_cdf(std::function<double(double)> cdf, size_t max_phases,
                                              double least_tail = 1e-7) {
        detail::Callback<double(double)> callback{std::move(cdf)};
        const linkq_cdf relay = [](double x, void *context) {
            return static_cast<decltype(callback) *>(context)->invoke(std::nan(""), x);
        };
        return callback.around(
            [&] { return detail::fit<Ph, LawDistance>(linkq_ph_fit_cdf, relay, &callback, max_phases, least_tail); });
    }

    Ph with_mean(double mean) const { return detail::make<Ph>(linkq_ph_with_mean, *this, mean); }
    size_t phases() const { return detail::get<size_t>(linkq_ph_phases, *this); }
    // The start vector and the generator.
    std::pair<std::vector<double>, std::vector<double>> parameters() const {
        std::vector<double> start(phases()), generator(start.size() * start.size());
        detail::call(linkq_ph_parameters, *this, start.size(), start.data(), generator.data());
        return {std::move(start), std::move(generator)};
    }
    double moment(uint32_t order) const { return detail::get<double>(linkq_ph_moment, *this, order); }
    double mean() const { return moment(1); }
    double scv() const { return detail::get<double>(linkq_ph_scv, *this); }
    std::vector<double> pdf(Doubles x) const { return at(linkq_ph_pdf, x); }
    double pdf(double x) const { return pdf(Doubles(&x, 1))[0]; }
    double ln_pdf(double x) const { return at(linkq_ph_ln_pdf, {&x, 1})[0]; }
    double ln_tail(double x) const { return at(linkq_ph_ln_tail, {&x, 1})[0]; }
    double tail_quantile(double q) const { return at(linkq_ph_tail_quantile, {&q, 1})[0]; }
    static Ph load(std::string_view json) { return detail::make<Ph>(linkq_ph_load, detail::bytes(json), json.size()); }
    std::string save() const { return detail::text(linkq_ph_save, *this); }
    std::vector<double> sample(Random &random, size_t count) const {
        return random.draw(count, linkq_ph_sample, *this);
    }

    using result_type = double;
    using param_type = Ph;
    using distribution_type = Ph;
    template <class Engine> double operator()(Engine &engine) const {
        Random random([&engine] { return std::generate_canonical<double, 53>(engine); });
        return sample(random, 1)[0];
    }
    template <class Engine> double operator()(Engine &engine, const Ph &law) const { return law(engine); }
    void reset() {}
    Ph param() const { return *this; }
    void param(const Ph &law) { *this = law; }
    double min() const { return 0; }
    double max() const { return std::numeric_limits<double>::max(); }
    friend bool operator==(const Ph &a, const Ph &b) { return a.parameters() == b.parameters(); }
    friend bool operator!=(const Ph &a, const Ph &b) { return !(a == b); }

    friend std::ostream &operator<<(std::ostream &out, const Ph &law) {
        const auto [start, generator] = law.parameters();
        const auto flags = out.flags(std::ios::dec);
        const auto precision = out.precision(17);
        out << start.size();
        for (const auto *values : {&start, &generator})
            for (const double value : *values) out << ' ' << value;
        out.flags(flags);
        out.precision(precision);
        return out;
    }
    friend std::istream &operator>>(std::istream &in, Ph &law) {
        size_t n = 0;
        if (!(in >> n) || n > LINKQ_MAX_PHASES) n = 0;
        std::vector<double> values(n + n * n);
        for (double &value : values) in >> value;
        try {
            if (in) law = Ph({values.data(), n}, {values.data() + n, n * n});
        } catch (const Error &) {
            in.setstate(std::ios::failbit);
        }
        return in;
    }
};

// A Markovian arrival process.
class Map : public detail::Shared<linkq_map, linkq_map_free> {
public:
    using Shared::Shared;
    Map(size_t phases, Doubles d0, Doubles d1)
        : Map(detail::make<Map>(linkq_map_new, phases, detail::sized("d0", d0, phases * phases),
                                detail::sized("d1", d1, phases * phases))) {}
    static Map from_ph(const Ph &gaps) { return detail::make<Map>(linkq_map_from_ph, gaps); }
    static Map mmpp(Doubles generator, Doubles rates) {
        return detail::make<Map>(linkq_map_mmpp, rates.size(),
                                 detail::sized("generator", generator, rates.size() * rates.size()), rates.data());
    }
    static Map on_off(size_t sources, double peak_rate, double mean_on, double mean_off) {
        return detail::make<Map>(linkq_map_on_off, sources, peak_rate, mean_on, mean_off);
    }
    Map superpose(const Map &other) const { return detail::make<Map>(linkq_map_superpose, *this, other); }
    Map with_rate(double rate) const { return detail::make<Map>(linkq_map_with_rate, *this, rate); }
    size_t phases() const { return detail::get<size_t>(linkq_map_phases, *this); }
    // D0 and D1.
    std::pair<std::vector<double>, std::vector<double>> parameters() const {
        std::vector<double> d0(phases() * phases()), d1(d0.size());
        detail::call(linkq_map_parameters, *this, phases(), d0.data(), d1.data());
        return {std::move(d0), std::move(d1)};
    }
    double rate() const { return detail::get<double>(linkq_map_rate, *this); }
    Ph gaps() const { return detail::make<Ph>(linkq_map_gaps, *this); }
    double autocorrelation(uint64_t lag) const { return detail::get<double>(linkq_map_autocorrelation, *this, lag); }
    double dispersion(double window) const { return detail::get<double>(linkq_map_dispersion, *this, window); }
    // `state` starts at 0, and carries the correlation from call to call.
    std::vector<double> sample(Random &random, uint32_t &state, size_t count) const {
        return random.draw(count, linkq_map_sample, *this, &state);
    }
};

// A distribution of a queue's length.
class Dist : public detail::Shared<linkq_dist, linkq_dist_free> {
public:
    using Shared::Shared;
    explicit Dist(Doubles probabilities)
        : Dist(detail::make<Dist>(linkq_dist_new, probabilities.data(), probabilities.size())) {}
    static Dist from_histogram(Doubles weights) {
        return detail::make<Dist>(linkq_dist_from_histogram, weights.data(), weights.size());
    }
    uint64_t capacity() const { return detail::get<uint64_t>(linkq_dist_capacity, *this); }
    std::vector<double> pmf(uint64_t first, size_t count) const {
        return detail::fill<double>(count, linkq_dist_pmf, *this, first);
    }
    double pmf(uint64_t n) const { return pmf(n, 1)[0]; }
    double cdf(uint64_t n) const { return detail::get<double>(linkq_dist_cdf, *this, n); }
    double tail(uint64_t n) const { return detail::get<double>(linkq_dist_tail, *this, n); }
    uint64_t quantile(double p) const { return detail::get<uint64_t>(linkq_dist_quantile, *this, p); }
    uint64_t capacity_for_overflow(double overflow) const {
        return detail::get<uint64_t>(linkq_dist_capacity_for_overflow, *this, overflow);
    }
    double moment(uint32_t order) const { return detail::get<double>(linkq_dist_moment, *this, order); }
    double mean() const { return moment(1); }
    double variance() const { return detail::get<double>(linkq_dist_variance, *this); }
    double entropy() const { return detail::get<double>(linkq_dist_entropy, *this); }
    double relative_entropy(const Dist &prior) const {
        return detail::get<double>(linkq_dist_relative_entropy, *this, prior);
    }
    double proportionality_gap(const Dist &other, uint64_t capacity) const {
        return detail::get<double>(linkq_dist_proportionality_gap, *this, other, capacity);
    }

    static Dist me(double idle, double mean_length) { return detail::make<Dist>(linkq_me_new, idle, mean_length); }
    static Dist me_from_scvs(double load, double arrival_scv, double service_scv) {
        return detail::make<Dist>(linkq_me_from_scvs, load, arrival_scv, service_scv);
    }
    // With the warnings.
    static std::pair<Dist, uint32_t> me_from_lengths(const Dist &lengths) {
        return detail::fit<Dist, uint32_t>(linkq_me_from_lengths, lengths);
    }
    MeParameters me_parameters() const { return detail::get<MeParameters>(linkq_me_parameters, *this); }

    // In these, the distribution itself is the prior.
    Dist mre(uint64_t capacity, double full) const { return detail::make<Dist>(linkq_mre_new, *this, capacity, full); }
    Dist mre_from_load(uint64_t capacity, double load, double arrival_scv = 1, double service_scv = 1) const {
        return detail::make<Dist>(linkq_mre_from_load, *this, capacity, load, arrival_scv, service_scv);
    }
    double mre_loss(uint64_t capacity, double arrival_scv = 1, double service_scv = 1) const {
        return detail::get<double>(linkq_mre_loss, *this, capacity, arrival_scv, service_scv);
    }
    uint64_t mre_capacity_for_loss(double loss, double arrival_scv = 1, double service_scv = 1) const {
        return detail::get<uint64_t>(linkq_mre_capacity_for_loss, *this, loss, arrival_scv, service_scv);
    }
    MreParameters mre_parameters() const { return detail::get<MreParameters>(linkq_mre_parameters, *this); }
    // With the multipliers. The prior may be null.
    static std::pair<Dist, std::vector<double>> mre_from_constraints(const linkq_dist *prior, uint64_t capacity,
                                                                     Doubles functions, Doubles expectations) {
        const size_t count = expectations.size();
        std::vector<double> multipliers(count + 1);
        linkq_dist *dist = nullptr;
        detail::call(linkq_mre_from_constraints, prior, capacity,
                     detail::sized("functions", functions, static_cast<size_t>(capacity + 1) * count),
                     expectations.data(), count, &dist, multipliers.data());
        return {Dist(dist), std::move(multipliers)};
    }

    static Dist tsallis(double q, double mean_length) { return detail::make<Dist>(linkq_tsallis_new, q, mean_length); }
    static Dist tsallis_from_beta(double q, double beta) {
        return detail::make<Dist>(linkq_tsallis_from_beta, q, beta);
    }
    static Dist tsallis_from_hurst(double hurst, double load) {
        return detail::make<Dist>(linkq_tsallis_from_hurst, hurst, load);
    }
    TsallisParameters tsallis_parameters() const {
        return detail::get<TsallisParameters>(linkq_tsallis_parameters, *this);
    }
    double tsallis_asymptote(uint64_t n) const { return detail::get<double>(linkq_tsallis_asymptote, *this, n); }
};

// The distribution of the delay of accepted packets.
class Delay : public detail::Shared<linkq_delay, linkq_delay_free>,
              public detail::Times<Delay, linkq_delay_cdf, linkq_delay_tail, linkq_delay_quantile> {
public:
    using Shared::Shared;
    double tail_quantile(double q) const { return at(linkq_delay_tail_quantile, {&q, 1})[0]; }
    double mean() const { return detail::get<double>(linkq_delay_mean, *this); }
    double variance() const { return detail::get<double>(linkq_delay_variance, *this); }
};

// The exact queue. A capacity counts the packet in service too.
class Queue : public detail::Shared<linkq_queue, linkq_queue_free> {
public:
    using Shared::Shared;
    Queue(const Ph &arrivals, const Ph &service, linkq_when_full when_full = LINKQ_DROP)
        : Queue(detail::make<Queue>(linkq_queue_new, arrivals, service, when_full)) {}
    // The same queue, whose long calls can be cancelled. `context` must outlive it and all that is made from it.
    Queue with_progress(linkq_progress progress, void *context) const {
        return detail::make<Queue>(linkq_queue_with_progress, *this, progress, context);
    }
    Queue(const Map &arrivals, const Ph &service)
        : Queue(detail::make<Queue>(linkq_queue_from_map, arrivals, service)) {}
    Map arrivals() const { return detail::make<Map>(linkq_queue_arrivals, *this); }
    Ph service() const { return detail::make<Ph>(linkq_queue_service, *this); }
    double load() const { return detail::get<double>(linkq_queue_load, *this); }
    Queue with_load(double load) const { return detail::make<Queue>(linkq_queue_with_load, *this, load); }
    Summary solve(uint64_t capacity) const { return detail::get<Summary>(linkq_queue_solve, *this, capacity); }
    std::vector<Summary> sweep(Span<uint64_t> capacities) const {
        return detail::fill<Summary>(capacities.size(), linkq_queue_sweep, *this, capacities.data());
    }
    // A row for each load.
    std::vector<Summary> grid(Doubles loads, Span<uint64_t> capacities) const {
        std::vector<Summary> out(loads.size() * capacities.size());
        detail::call(linkq_queue_grid, *this, loads.data(), loads.size(), capacities.data(), capacities.size(),
                     out.data());
        return out;
    }
    uint64_t capacity_for_loss(double loss) const {
        return detail::get<uint64_t>(linkq_queue_capacity_for_loss, *this, loss);
    }
    uint64_t capacity_for_delay(double p, double bound) const {
        return detail::get<uint64_t>(linkq_queue_capacity_for_delay, *this, p, bound);
    }
    double load_for_loss(uint64_t capacity, double loss) const {
        return detail::get<double>(linkq_queue_load_for_loss, *this, capacity, loss);
    }
    double link_rate_for_loss(double bits_per_second, uint64_t capacity, double loss) const {
        return detail::get<double>(linkq_queue_link_rate_for_loss, *this, bits_per_second, capacity, loss);
    }
    Dist lengths(uint64_t capacity, linkq_view view = LINKQ_OVER_TIME) const {
        return detail::make<Dist>(linkq_queue_lengths, *this, capacity, view);
    }
    Delay delay(uint64_t capacity, linkq_stay stay = LINKQ_TOTAL) const {
        return detail::make<Delay>(linkq_queue_delay, *this, capacity, stay);
    }
    double delay_quantile(uint64_t capacity, double p) const {
        return detail::get<double>(linkq_queue_delay_quantile, *this, capacity, p);
    }
    // The arrival rates and the service rates at the first `count` lengths.
    std::pair<std::vector<double>, std::vector<double>> conditional_rates(uint64_t capacity, size_t count) const {
        std::vector<double> arrival(count), service(count);
        detail::call(linkq_queue_conditional_rates, *this, capacity, count, arrival.data(), service.data());
        return {std::move(arrival), std::move(service)};
    }
    // With the number of sweeps.
    std::pair<Summary, uint32_t> iterate(uint64_t capacity, double tolerance = 1e-7,
                                         uint32_t max_sweeps = 10000) const {
        Summary summary{};
        const auto sweeps =
            detail::get<uint32_t>(linkq_queue_iterate, *this, capacity, tolerance, max_sweeps, &summary);
        return {summary, sweeps};
    }
};

// A queue whose server's speed follows a Markov chain. `work` is a packet's service time at a speed of 1.
class ModulatedQueue : public detail::Shared<linkq_modulated, linkq_modulated_free> {
public:
    using Shared::Shared;
    ModulatedQueue(const Map &arrivals, const Ph &work, Doubles generator, Doubles speeds)
        : ModulatedQueue(detail::make<ModulatedQueue>(
              linkq_modulated_new, arrivals, work, speeds.size(),
              detail::sized("generator", generator, speeds.size() * speeds.size()), speeds.data())) {}
    Summary solve(uint64_t capacity) const { return detail::get<Summary>(linkq_modulated_solve, *this, capacity); }
    double delay_quantile(uint64_t capacity, double p) const {
        return detail::get<double>(linkq_modulated_delay_quantile, *this, capacity, p);
    }
};

// Measured packets.
class Trace : public detail::Shared<linkq_trace, linkq_trace_free> {
public:
    using Shared::Shared;
    Trace(Doubles seconds, Span<uint32_t> bytes)
        : Trace(detail::make<Trace>(linkq_trace_new, seconds.data(), detail::sized("bytes", bytes, seconds.size()),
                                    seconds.size())) {}
    // The same trace, whose long calls can be cancelled. `context` must outlive it and all that is made from it.
    Trace with_progress(linkq_progress progress, void *context) const {
        return detail::make<Trace>(linkq_trace_with_progress, *this, progress, context);
    }
    size_t count() const { return detail::get<size_t>(linkq_trace_count, *this); }
    Trace with_flow_ids(Span<uint32_t> ids) const {
        return detail::make<Trace>(linkq_trace_with_flow_ids, *this, ids.data(), ids.size());
    }
    std::vector<uint32_t> flow_ids() const { return detail::fill<uint32_t>(count(), linkq_trace_flow_ids, *this); }
    Trace with_encapsulation(bool has_pppoe, size_t vlan_tags) const {
        return detail::make<Trace>(linkq_trace_with_encapsulation, *this, has_pppoe, vlan_tags);
    }
    // Whether the sizes include PPPoE's header, and how many VLAN tags.
    std::pair<bool, size_t> encapsulation() const {
        int32_t has_pppoe = 0;
        const size_t tags = detail::get<size_t>(linkq_trace_encapsulation, *this, &has_pppoe);
        return {has_pppoe != 0, tags};
    }
    // The seconds from the first packet, and the bytes.
    std::pair<std::vector<double>, std::vector<uint32_t>> packets() const {
        std::pair<std::vector<double>, std::vector<uint32_t>> out{count(), count()};
        detail::call(linkq_trace_packets, *this, count(), out.first.data(), out.second.data());
        return out;
    }
    Summary replay(double bits_per_second, uint64_t capacity) const {
        return detail::get<Summary>(linkq_trace_replay, *this, bits_per_second, capacity);
    }
    uint64_t capacity_for_loss(double bits_per_second, double loss) const {
        return detail::get<uint64_t>(linkq_trace_capacity_for_loss, *this, bits_per_second, loss);
    }
    Dist lengths(double bits_per_second, uint64_t capacity, linkq_view view = LINKQ_OVER_TIME) const {
        return detail::make<Dist>(linkq_trace_lengths, *this, bits_per_second, capacity, view);
    }
    Hurst hurst(double bin_seconds = 0, linkq_hurst_method method = LINKQ_WAVELET) const {
        return detail::get<Hurst>(linkq_trace_hurst, *this, bin_seconds, method);
    }
    Queue fit(double bits_per_second) const { return detail::make<Queue>(linkq_trace_fit, *this, bits_per_second); }
    std::pair<Queue, ReplayDistance> fit_with_report(double bits_per_second, Progress progress = {}) const {
        return detail::watched_fit<Queue, ReplayDistance>(std::move(progress), linkq_trace_fit_with_report, *this,
                                                          bits_per_second);
    }
    ReplayDistance distance(double bits_per_second, const Queue &queue) const {
        return detail::get<ReplayDistance>(linkq_trace_distance, *this, bits_per_second, queue);
    }
};

// The defaults are the paper's setting.
struct ProbeOptions {
    std::optional<double> base_delay = 0.0; // std::nullopt to have it estimated
    std::optional<double> probe_service_time;
    double size_scv = 1;
    double jitter = 0;
    std::optional<uint64_t> window;
};

// What probes say about a real path.
class Path : public detail::Shared<linkq_path, linkq_path_free> {
public:
    using Shared::Shared;
    linkq_queue_kind kind() const {
        linkq_queue_kind kind = LINKQ_KIND_UNKNOWN;
        detail::call(linkq_path_kind, *this, &kind, nullptr);
        return kind;
    }
    uint32_t warnings() const { return detail::get<uint32_t>(linkq_path_kind, *this, nullptr); }
    std::optional<Interval> figure(linkq_path_part part) const {
        const auto interval = detail::get<Interval>(linkq_path_figure, *this, part);
        return std::isnan(interval.value) ? std::nullopt : std::optional(interval);
    }
    std::string kind_name() const { return linkq_queue_kind_name(kind()); }
    std::string evidence() const { return detail::text(linkq_path_evidence, *this); }
    std::string advice() const { return detail::text(linkq_path_advice, *this); }
};

// An accumulator of probe results.
class Probes {
public:
    Probes() : handle_(detail::get<linkq_probes *>(linkq_probes_new)) {}
    explicit Probes(const ProbeOptions &options) {
        const detail::Unique<linkq_probe_options, linkq_probe_options_free> owner(
            detail::get<linkq_probe_options *>(linkq_probe_options_new));
        linkq_probe_options *const set = owner.get();
        if (options.base_delay) detail::call(linkq_probe_options_set_base_delay, set, *options.base_delay);
        else detail::call(linkq_probe_options_estimate_base_delay, set);
        if (options.probe_service_time)
            detail::call(linkq_probe_options_set_probe_service_time, set, *options.probe_service_time);
        if (options.window) detail::call(linkq_probe_options_set_window, set, *options.window);
        detail::call(linkq_probe_options_set_size_scv, set, options.size_scv);
        detail::call(linkq_probe_options_set_jitter, set, options.jitter);
        handle_.reset(detail::get<linkq_probes *>(linkq_probes_from_options, set));
    }
    // For a real path, whose base delay and jitter are measured.
    // A queue that has not been seen for `horizon` seconds is forgotten; without one, after an hour.
    static Probes for_path(double probe_service_time = 0, std::optional<double> horizon = std::nullopt) {
        const detail::Unique<linkq_probe_options, linkq_probe_options_free> options(
            detail::get<linkq_probe_options *>(linkq_probe_options_for_path));
        detail::call(linkq_probe_options_set_probe_service_time, options.get(), probe_service_time);
        if (horizon) detail::call(linkq_probe_options_set_horizon, options.get(), *horizon);
        Probes probes;
        probes.handle_.reset(detail::get<linkq_probes *>(linkq_probes_from_options, options.get()));
        return probes;
    }
    // A rate of 0 is one that is not known.
    Path path(double bits_per_second = 0, double packet_bytes = 1514) const {
        return detail::make<Path>(linkq_probes_path, handle_.get(), bits_per_second, packet_bytes);
    }
    // A delay of NaN is a loss.
    void add(Doubles sent, Doubles delay, Span<uint8_t> found_busy = {}) {
        detail::call(linkq_probes_add, handle_.get(), sent.data(), detail::sized("delay", delay, sent.size()),
                     detail::optional("found_busy", found_busy, sent.size()), sent.size());
    }
    void add(double sent, double delay) { add(Doubles(&sent, 1), Doubles(&delay, 1)); }
    void reset() { detail::call(linkq_probes_reset, handle_.get()); }
    // All the probes, and the lost ones.
    std::pair<uint64_t, uint64_t> counts() const {
        uint64_t all = 0;
        const auto lost = detail::get<uint64_t>(linkq_probes_count, handle_.get(), &all);
        return {all, lost};
    }
    Metrics metrics(double service_rate) const {
        return detail::get<Metrics>(linkq_probes_metrics, handle_.get(), service_rate);
    }
    Estimate estimate(linkq_scheme scheme, double service_rate) const {
        return detail::get<Estimate>(linkq_probes_estimate, handle_.get(), scheme, service_rate);
    }

private:
    friend class Prober;
    detail::Unique<linkq_probes, linkq_probes_free> handle_;
};

// The schedule of a stream of probes, and their results until those can be put in order.
class Prober {
public:
    Prober(double per_second, double timeout, uint64_t seed)
        : handle_(detail::get<linkq_prober *>(linkq_prober_new, per_second, timeout, seed)) {}
    double next_time() const { return detail::get<double>(linkq_prober_next_time, handle_.get()); }
    // Returns the number to put in the probe.
    uint64_t sent(double now) { return detail::get<uint64_t>(linkq_prober_sent, handle_.get(), now); }
    void replied(uint64_t number, double now) { detail::call(linkq_prober_replied, handle_.get(), number, now); }
    // A result from another program, in any order within the timeout.
    void add(double sent, double delay) { detail::call(linkq_prober_add, handle_.get(), sent, delay); }
    void discard(double now) { detail::call(linkq_prober_discard, handle_.get(), now); }
    void settle(double now, Probes &probes) {
        detail::call(linkq_prober_settle, handle_.get(), now, probes.handle_.get());
    }

private:
    detail::Unique<linkq_prober, linkq_prober_free> handle_;
};

// The rate to set now, the estimate of the line's rate, and why.
struct Decision {
    double bits_per_second = 0;
    std::optional<double> line_bits_per_second;
    linkq_reason reason = LINKQ_REASON_IDLE;
    const char *reason_name() const { return linkq_reason_name(reason); }
};

// A controller that keeps a router's shapers just below a line whose rate moves. One thread may use it at a time.
class Autorate {
public:
    Autorate() : handle_(detail::get<linkq_autorate *>(linkq_autorate_new)) {}
    void set(linkq_line_direction direction, double least, double most, double delay = 0.03) {
        detail::call(linkq_autorate_set, handle_.get(), direction, least, most, delay);
    }
    void set_rate(linkq_line_direction direction, double bits_per_second) {
        detail::call(linkq_autorate_set_rate, handle_.get(), direction, bits_per_second);
    }
    void counters(double now, uint64_t upload_bytes, uint64_t download_bytes) {
        detail::call(linkq_autorate_counters, handle_.get(), now, upload_bytes, download_bytes);
    }
    void sent(double now, size_t reflector, uint64_t number) {
        detail::call(linkq_autorate_sent, handle_.get(), now, reflector, number);
    }
    void replied(double now, uint64_t number, std::optional<double> upload_delay = std::nullopt) {
        detail::call(linkq_autorate_replied, handle_.get(), now, number, upload_delay.value_or(std::nan("")));
    }
    Decision decide(double now, linkq_line_direction direction) const {
        double line = 0;
        linkq_reason reason = LINKQ_REASON_IDLE;
        const double rate = detail::get<double>(linkq_autorate_decide, handle_.get(), now, direction, &line, &reason);
        return {rate, detail::known(line), reason};
    }

private:
    detail::Unique<linkq_autorate, linkq_autorate_free> handle_;
};

inline Metrics metrics_from_model(double cross_rate, double probe_rate, double service_rate, uint64_t capacity) {
    return detail::get<Metrics>(linkq_metrics_from_model, cross_rate, probe_rate, service_rate, capacity);
}
inline Estimate metrics_estimate(const Metrics &metrics, const std::optional<Metrics> &half_widths, linkq_scheme scheme,
                                 double probe_rate, double service_rate) {
    return detail::get<Estimate>(linkq_metrics_estimate, &metrics, half_widths ? &*half_widths : nullptr, scheme,
                                 probe_rate, service_rate);
}
inline Interval service_rate_from_pairs(Doubles gaps) {
    return detail::get<Interval>(linkq_service_rate_from_pairs, gaps.data(), gaps.size());
}

inline Summary ge_solve(double arrival_rate, double arrival_scv, double service_rate, double service_scv,
                        uint64_t capacity) {
    return detail::get<Summary>(linkq_ge_solve, arrival_rate, arrival_scv, service_rate, service_scv, capacity);
}
inline Dist ge_lengths(double arrival_rate, double arrival_scv, double service_rate, double service_scv,
                       uint64_t capacity) {
    return detail::make<Dist>(linkq_ge_lengths, arrival_rate, arrival_scv, service_rate, service_scv, capacity);
}
inline Summary md1_solve(double arrival_rate, double service_rate, uint64_t capacity) {
    return detail::get<Summary>(linkq_md1_solve, arrival_rate, service_rate, capacity);
}
inline Dist md1_lengths(double arrival_rate, double service_rate, uint64_t capacity) {
    return detail::make<Dist>(linkq_md1_lengths, arrival_rate, service_rate, capacity);
}

inline Hurst hurst_from_counts(Doubles counts, linkq_hurst_method method = LINKQ_WAVELET) {
    return detail::get<Hurst>(linkq_hurst_from_counts, counts.data(), counts.size(), method);
}
inline double norros_mean(double hurst, double load) { return detail::get<double>(linkq_norros_mean, hurst, load); }
inline double norros_load(double hurst, double mean_length) {
    return detail::get<double>(linkq_norros_load, hurst, mean_length);
}
// With the residuals.
inline std::pair<BetaFit, std::vector<double>> tsallis_fit_beta(double q, Doubles loads, linkq_beta_model model) {
    std::pair<BetaFit, std::vector<double>> fit{{}, std::vector<double>(loads.size())};
    detail::call(linkq_tsallis_fit_beta, q, loads.data(), loads.size(), model, &fit.first, fit.second.data());
    return fit;
}

// How much a queue may hold. It counts the packet being sent.
struct Limit {
    linkq_unit unit = LINKQ_BYTES;
    double amount = std::numeric_limits<double>::infinity();
    static Limit bytes(double bytes) { return {LINKQ_BYTES, bytes}; }
    static Limit seconds(double seconds) { return {LINKQ_SECONDS, seconds}; }
    static Limit packets(uint64_t packets) { return {LINKQ_PACKETS, static_cast<double>(packets)}; }
    static Limit parse(const std::string &words) {
        Limit limit;
        detail::call(linkq_parse_limit, words.c_str(), &limit.unit, &limit.amount);
        return limit;
    }
};

// A class of like flows.
class Flows : public detail::Shared<linkq_flows, linkq_flows_free> {
public:
    using Shared::Shared;
    static Flows periodic(uint64_t flows, double bits_per_second, double packet_bytes) {
        return detail::make<Flows>(linkq_flows_periodic, flows, bits_per_second, packet_bytes);
    }
    static Flows poisson(double bits_per_second, double packet_bytes) {
        return detail::make<Flows>(linkq_flows_poisson, bits_per_second, packet_bytes);
    }
    static Flows frames(uint64_t flows, double frame_bytes, double frames_per_second, double packet_bytes) {
        return detail::make<Flows>(linkq_flows_frames, flows, frame_bytes, frames_per_second, packet_bytes);
    }
    static Flows tcp(linkq_algorithm algorithm, uint64_t flows, double rtt) {
        return detail::make<Flows>(linkq_flows_tcp, algorithm, flows, rtt);
    }
    static Flows transfers(linkq_algorithm algorithm, double per_second, double bytes, double rtt) {
        return detail::make<Flows>(linkq_flows_transfers, algorithm, per_second, bytes, rtt);
    }
    static Flows transfers_together(linkq_algorithm algorithm, uint64_t flows, double bytes, double rtt) {
        return detail::make<Flows>(linkq_flows_transfers_together, algorithm, flows, bytes, rtt);
    }
    Flows with_transfer_sizes(linkq_family family, double shape) const {
        return detail::make<Flows>(linkq_flows_with_transfer_sizes, *this, family, shape);
    }
    Flows with_setting(const std::string &name, double value) const {
        return detail::make<Flows>(linkq_flows_with_setting, *this, name.c_str(), value);
    }
    Flows with_name(const std::string &name) const {
        return detail::make<Flows>(linkq_flows_with_name, *this, name.c_str());
    }
    static Flows parse(const std::string &words) { return detail::make<Flows>(linkq_flows_parse, words.c_str()); }
    Flows on_off(double on_seconds, double off_seconds) const {
        return detail::make<Flows>(linkq_flows_on_off, *this, on_seconds, off_seconds);
    }
};

// What arrives at a link, in seconds and bytes.
class Traffic : public detail::Shared<linkq_traffic, linkq_traffic_free> {
public:
    using Shared::Shared;
    Traffic(const Map &arrivals, Doubles bytes, Doubles weights)
        : Traffic(detail::make<Traffic>(linkq_traffic_from_mix, arrivals, bytes.data(),
                                        detail::sized("weights", weights, bytes.size()), bytes.size())) {}
    Traffic(const Map &arrivals, const Ph &bytes)
        : Traffic(detail::make<Traffic>(linkq_traffic_from_size_law, arrivals, bytes)) {}
    explicit Traffic(const Trace &trace) : Traffic(detail::make<Traffic>(linkq_traffic_from_trace, trace)) {}
    static Traffic from_matrices(size_t phases, Doubles d0, Doubles by_size, Doubles bytes) {
        return detail::make<Traffic>(linkq_traffic_from_matrices, phases, detail::sized("d0", d0, phases * phases),
                                     detail::sized("by_size", by_size, bytes.size() * phases * phases), bytes.data(),
                                     bytes.size());
    }
    static Traffic from_flows(const std::vector<Flows> &classes) {
        if (classes.empty()) throw Error(LINKQ_INVALID_ARGUMENT, "classes is empty");
        Traffic mix(static_cast<linkq_traffic *>(nullptr));
        for (const Flows &flows : classes) mix = detail::make<Traffic>(linkq_traffic_with_flows, mix, flows);
        return mix;
    }
    // For a Simulation that carries only its caller's packets.
    static Traffic none() { return detail::make<Traffic>(linkq_traffic_none); }
    // A busy home, for LINKQ_FIND_SQM: eight CUBIC downloads, four uploads and a call in both directions.
    static Traffic household(double rtt) { return detail::make<Traffic>(linkq_traffic_household, rtt); }
    Traffic with_flows(const Flows &flows) const {
        return detail::make<Traffic>(linkq_traffic_with_flows, *this, flows);
    }
    Trace sample_flows(Random &random, double seconds) const {
        const auto body = [&] {
            return detail::make<Trace>(linkq_traffic_sample_flows, *this, random.handle_.get(), seconds);
        };
        return random.source_ ? random.source_->around(body) : body();
    }

    // For a model from Link::fit.
    static Traffic load(std::string_view json) {
        return detail::make<Traffic>(linkq_traffic_load, detail::bytes(json), json.size());
    }
    std::string save() const { return detail::text(linkq_traffic_save, *this); }
    ReplayDistance distance(linkq_comparison comparison = LINKQ_UNSEEN) const {
        return detail::get<ReplayDistance>(linkq_traffic_distance, *this, comparison);
    }
    Queue fitted_queue() const { return detail::make<Queue>(linkq_traffic_fitted_queue, *this); }
};

// A link's setting, and what happens with it.
class Answer : public detail::Shared<linkq_answer, linkq_answer_free> {
public:
    using Shared::Shared;
    std::optional<double> figure(linkq_figure figure) const {
        return detail::known(detail::get<double>(linkq_answer_figure, *this, figure));
    }
    // Generated figures: linkq.h describes each. `make generated` rewrites these lines.
    double bits_per_second() const { return *figure(LINKQ_FIGURE_BITS_PER_SECOND); }
    double load() const { return *figure(LINKQ_FIGURE_LOAD); }
    std::optional<double> limit_packets() const { return figure(LINKQ_FIGURE_LIMIT_PACKETS); }
    std::optional<double> limit_bytes() const { return figure(LINKQ_FIGURE_LIMIT_BYTES); }
    std::optional<double> limit_seconds() const { return figure(LINKQ_FIGURE_LIMIT_SECONDS); }
    std::optional<double> burst_bytes() const { return figure(LINKQ_FIGURE_BURST_BYTES); }
    double loss() const { return *figure(LINKQ_FIGURE_LOSS); }
    std::optional<double> byte_loss() const { return figure(LINKQ_FIGURE_BYTE_LOSS); }
    std::optional<double> idle() const { return figure(LINKQ_FIGURE_IDLE); }
    double mean_delay() const { return *figure(LINKQ_FIGURE_MEAN_DELAY); }
    std::optional<double> mean_length() const { return figure(LINKQ_FIGURE_MEAN_LENGTH); }
    std::optional<double> longest_delay() const { return figure(LINKQ_FIGURE_LONGEST_DELAY); }
    std::optional<double> mean_backlog_bytes() const { return figure(LINKQ_FIGURE_MEAN_BACKLOG_BYTES); }
    std::optional<double> largest_frame_bytes() const { return figure(LINKQ_FIGURE_LARGEST_FRAME_BYTES); }
    std::optional<double> mean_frame_bytes() const { return figure(LINKQ_FIGURE_MEAN_FRAME_BYTES); }
    std::optional<double> lossless_limit_bytes() const { return figure(LINKQ_FIGURE_LOSSLESS_LIMIT_BYTES); }
    std::optional<double> error() const { return figure(LINKQ_FIGURE_ERROR); }
    std::optional<double> low() const { return figure(LINKQ_FIGURE_LOW); }
    std::optional<double> high() const { return figure(LINKQ_FIGURE_HIGH); }
    std::optional<double> least_loss() const { return figure(LINKQ_FIGURE_LEAST_LOSS); }
    std::optional<double> replayed_limit() const { return figure(LINKQ_FIGURE_REPLAYED_LIMIT); }
    std::optional<double> longer_capture_seconds() const { return figure(LINKQ_FIGURE_LONGER_CAPTURE_SECONDS); }
    std::optional<double> rate_for_short_delay() const { return figure(LINKQ_FIGURE_RATE_FOR_SHORT_DELAY); }
    std::optional<double> p99_delay() const { return figure(LINKQ_FIGURE_P99_DELAY); }
    double utilization() const { return *figure(LINKQ_FIGURE_UTILIZATION); }
    double goodput_bits_per_second() const { return *figure(LINKQ_FIGURE_GOODPUT_BITS_PER_SECOND); }
    std::optional<double> buffer_packets() const { return figure(LINKQ_FIGURE_BUFFER_PACKETS); }
    std::optional<double> buffer_bytes() const { return figure(LINKQ_FIGURE_BUFFER_BYTES); }
    std::optional<double> buffer() const { return figure(LINKQ_FIGURE_BUFFER); }
    std::optional<double> loss_target() const { return figure(LINKQ_FIGURE_LOSS_TARGET); }
    std::optional<double> flows() const { return figure(LINKQ_FIGURE_FLOWS); }
    std::optional<double> given_bits_per_second() const { return figure(LINKQ_FIGURE_GIVEN_BITS_PER_SECOND); }
    std::optional<double> bandwidth_delay_bytes() const { return figure(LINKQ_FIGURE_BANDWIDTH_DELAY_BYTES); }
    std::optional<double> square_root_rule_bytes() const { return figure(LINKQ_FIGURE_SQUARE_ROOT_RULE_BYTES); }
    std::optional<double> asked() const { return figure(LINKQ_FIGURE_ASKED); }
    std::optional<double> confidence() const { return figure(LINKQ_FIGURE_CONFIDENCE); }
    std::optional<double> loss_is_bound() const { return figure(LINKQ_FIGURE_LOSS_IS_BOUND); }
    std::optional<double> marked() const { return figure(LINKQ_FIGURE_MARKED); }
    std::optional<double> fairness() const { return figure(LINKQ_FIGURE_FAIRNESS); }
    std::optional<double> mean_completion() const { return figure(LINKQ_FIGURE_MEAN_COMPLETION); }
    std::optional<double> median_completion() const { return figure(LINKQ_FIGURE_MEDIAN_COMPLETION); }
    std::optional<double> p99_completion() const { return figure(LINKQ_FIGURE_P99_COMPLETION); }
    std::optional<double> utilization_target() const { return figure(LINKQ_FIGURE_UTILIZATION_TARGET); }
    std::optional<double> tcp_utilization() const { return figure(LINKQ_FIGURE_TCP_UTILIZATION); }
    std::optional<double> tcp_p99_delay() const { return figure(LINKQ_FIGURE_TCP_P99_DELAY); }
    std::optional<double> tcp_limit_bytes() const { return figure(LINKQ_FIGURE_TCP_LIMIT_BYTES); }
    std::optional<double> tcp_burst_bytes() const { return figure(LINKQ_FIGURE_TCP_BURST_BYTES); }
    std::optional<double> whole_frames() const { return figure(LINKQ_FIGURE_WHOLE_FRAMES); }
    std::optional<double> loss_after_loss() const { return figure(LINKQ_FIGURE_LOSS_AFTER_LOSS); }
    std::optional<double> mean_loss_run() const { return figure(LINKQ_FIGURE_MEAN_LOSS_RUN); }
    std::optional<double> fec_overhead() const { return figure(LINKQ_FIGURE_FEC_OVERHEAD); }
    std::optional<double> fec_delay() const { return figure(LINKQ_FIGURE_FEC_DELAY); }
    std::optional<double> failed_blocks() const { return figure(LINKQ_FIGURE_FAILED_BLOCKS); }
    std::optional<double> residual_loss() const { return figure(LINKQ_FIGURE_RESIDUAL_LOSS); }
    std::optional<double> meets_goals() const { return figure(LINKQ_FIGURE_MEETS_GOALS); }
    std::optional<double> round_trip() const { return figure(LINKQ_FIGURE_ROUND_TRIP); }
    std::optional<double> return_delay() const { return figure(LINKQ_FIGURE_RETURN_DELAY); }
    std::optional<double> ack_loss() const { return figure(LINKQ_FIGURE_ACK_LOSS); }
    std::optional<double> hop() const { return figure(LINKQ_FIGURE_HOP); }
    std::optional<double> is_reverse() const { return figure(LINKQ_FIGURE_IS_REVERSE); }
    std::optional<double> bottleneck() const { return figure(LINKQ_FIGURE_BOTTLENECK); }
    std::optional<double> reverse_bottleneck() const { return figure(LINKQ_FIGURE_REVERSE_BOTTLENECK); }
    std::optional<double> download_bits_per_second() const { return figure(LINKQ_FIGURE_DOWNLOAD_BITS_PER_SECOND); }
    std::optional<double> upload_bits_per_second() const { return figure(LINKQ_FIGURE_UPLOAD_BITS_PER_SECOND); }
    std::optional<double> ack_filter() const { return figure(LINKQ_FIGURE_ACK_FILTER); }
    std::optional<double> burst_seconds() const { return figure(LINKQ_FIGURE_BURST_SECONDS); }
    std::optional<double> run_seconds() const { return figure(LINKQ_FIGURE_RUN_SECONDS); }
    std::optional<double> most_limit() const { return figure(LINKQ_FIGURE_MOST_LIMIT); }
    std::optional<double> least_bits_per_second() const { return figure(LINKQ_FIGURE_LEAST_BITS_PER_SECOND); }
    std::optional<double> most_bits_per_second() const { return figure(LINKQ_FIGURE_MOST_BITS_PER_SECOND); }
    std::optional<double> p95_delay() const { return figure(LINKQ_FIGURE_P95_DELAY); }
    std::optional<double> last_completion() const { return figure(LINKQ_FIGURE_LAST_COMPLETION); }
    std::optional<double> threshold_bytes() const { return figure(LINKQ_FIGURE_THRESHOLD_BYTES); }
    std::optional<double> threshold() const { return figure(LINKQ_FIGURE_THRESHOLD); }
    // End of the generated figures.
    linkq_basis basis() const {
        linkq_basis basis = LINKQ_EXACT;
        detail::call(linkq_answer_basis, *this, &basis, nullptr);
        return basis;
    }
    uint32_t warnings() const { return detail::get<uint32_t>(linkq_answer_basis, *this, nullptr); }
    // Each size with its loss.
    std::vector<std::pair<double, double>> loss_by_size() const {
        std::vector<std::pair<double, double>> out(static_cast<size_t>(*figure(LINKQ_FIGURE_SIZES)));
        for (size_t i = 0; i < out.size(); ++i)
            detail::call(linkq_answer_size_loss, *this, i, &out[i].first, &out[i].second);
        return out;
    }
    std::vector<double> loss_by_class() const {
        std::vector<double> out(static_cast<size_t>(*figure(LINKQ_FIGURE_CLASSES)));
        for (size_t i = 0; i < out.size(); ++i) detail::call(linkq_answer_class_loss, *this, i, &out[i]);
        return out;
    }
    double delay_quantile(double p) const { return detail::get<double>(linkq_answer_delay_quantile, *this, p); }
    double delay_tail(double seconds) const { return detail::get<double>(linkq_answer_delay_tail, *this, seconds); }
    double backlog_quantile(double p) const { return detail::get<double>(linkq_answer_backlog_quantile, *this, p); }
    double backlog_tail(double bytes) const { return detail::get<double>(linkq_answer_backlog_tail, *this, bytes); }
    // With no device, the commands are for the one that the question names, or else for eth0.
    std::string text(linkq_text which, const std::string &device = "") const {
        return detail::text(linkq_answer_text, *this, which, device.empty() ? nullptr : device.c_str());
    }
    std::vector<std::string> notes() const { return detail::lines(text(LINKQ_TEXT_NOTES)); }
    std::string name() const { return text(LINKQ_TEXT_NAME); }
    std::string reason() const { return text(LINKQ_TEXT_REASON); }
    Interval interval(linkq_figure figure) const { return detail::get<Interval>(linkq_answer_interval, *this, figure); }
    // Four numbers for each moment: the time, the first TCP flow's window, the queue, and the drops since the last.
    std::vector<double> timeline() const {
        std::vector<double> out(4 * detail::get<size_t>(linkq_answer_timeline, *this, 0, nullptr));
        detail::get<size_t>(linkq_answer_timeline, *this, out.size() / 4, out.data());
        return out;
    }
    // For the same moments: the link's rate, its shaper's rate, the throughput, and the mean delay.
    std::vector<double> timeline_rates() const {
        std::vector<double> out(4 * detail::get<size_t>(linkq_answer_timeline_rates, *this, 0, nullptr));
        detail::get<size_t>(linkq_answer_timeline_rates, *this, out.size() / 4, out.data());
        return out;
    }
    // With the option "block", the chance of exactly so many losses in it.
    double losses_in_block(size_t losses) const {
        return detail::get<double>(linkq_answer_losses_in_block, *this, losses);
    }
    std::string json() const { return detail::text(linkq_answer_json, *this); }
    std::vector<Answer> parts(linkq_part part) const {
        std::vector<Answer> out;
        for (size_t i = 0, count = detail::get<size_t>(linkq_answer_part_count, *this, part); i < count; ++i)
            out.push_back(detail::make<Answer>(linkq_answer_part, *this, part, i));
        return out;
    }
    std::vector<Answer> classes() const { return parts(LINKQ_PART_CLASSES); }
    // Where a configuration of tc's has fixes, the answer for the same traffic with all of them.
    std::optional<Answer> fixed() const {
        const std::vector<Answer> found = parts(LINKQ_PART_FIXED);
        return found.empty() ? std::nullopt : std::optional<Answer>(found[0]);
    }
    // Where a configuration of tc's was given, the answer for TCP senders on that machine, if that differs notably.
    std::optional<Answer> if_local() const {
        const std::vector<Answer> found = parts(LINKQ_PART_IF_LOCAL);
        return found.empty() ? std::nullopt : std::optional<Answer>(found[0]);
    }
    // Where a tree was read from tc and no traffic was given: the number of its leaves, and one figure of one of them,
    // first where no other leaf has traffic and then where all have.
    size_t leaves() const { return static_cast<size_t>(*figure(LINKQ_FIGURE_LEAVES)); }
    std::pair<double, double> leaf(size_t index, linkq_leaf_figure which) const {
        std::pair<double, double> values;
        detail::call(linkq_answer_leaf, *this, index, which, &values.first, &values.second);
        return values;
    }
    // What happens at each hop of the way out, and of the way back.
    std::vector<Answer> hops() const { return parts(LINKQ_PART_HOPS); }
    std::vector<Answer> reverse() const { return parts(LINKQ_PART_REVERSE); }
};

// A link's rate that varies: a Markov chain of rates, or a trace.
class Rates : public detail::Shared<linkq_rates, linkq_rates_free> {
public:
    using Shared::Shared;
    static Rates chain(Doubles generator, Doubles bits_per_second) {
        const size_t n = bits_per_second.size();
        return detail::make<Rates>(linkq_rates_chain, n, detail::sized("generator", generator, n * n),
                                   bits_per_second.data());
    }
    static Rates in_turn(Doubles bits_per_second, Doubles mean_seconds) {
        const size_t n = bits_per_second.size();
        return detail::make<Rates>(linkq_rates_in_turn, bits_per_second.data(),
                                   detail::sized("mean_seconds", mean_seconds, n), n);
    }
    static Rates trace(Doubles seconds, Doubles bits_per_second) {
        const size_t n = bits_per_second.size();
        return detail::make<Rates>(linkq_rates_trace, detail::sized("seconds", seconds, n), bits_per_second.data(), n);
    }
    Rates fit(size_t states, Progress progress = {}) const {
        return detail::watched<Rates>(std::move(progress), linkq_rates_fit, *this, states);
    }
    std::optional<double> figure(linkq_rates_part part) const {
        return detail::known(detail::get<double>(linkq_rates_figure, *this, part));
    }
    double mean() const { return *figure(LINKQ_RATES_MEAN); }
    size_t count() const { return static_cast<size_t>(*figure(LINKQ_RATES_COUNT)); }
    // The time at which each step ends, or for which each state lasts on average; and the rates.
    std::pair<std::vector<double>, std::vector<double>> steps() const {
        std::vector<double> seconds(count()), bits_per_second(count());
        detail::call(linkq_rates_steps, *this, count(), seconds.data(), bits_per_second.data());
        return {std::move(seconds), std::move(bits_per_second)};
    }
    std::vector<double> generator() const {
        // The library refuses a trace, which could have millions of steps.
        std::vector<double> out(figure(LINKQ_RATES_DURATION) ? 1 : count() * count());
        detail::call(linkq_rates_generator, *this, count(), out.data());
        return out;
    }
    std::string save() const { return detail::text(linkq_rates_save, *this); }
};

// A link's rate, its framing and its token bucket. A question's `progress` can cancel it.
class Link : public detail::Shared<linkq_link, linkq_link_free> {
public:
    using Shared::Shared;
    explicit Link(double bits_per_second) : Link(detail::make<Link>(linkq_link_new, bits_per_second)) {}
    // The link that a model was fitted on.
    static Link of_model(const Traffic &model) { return detail::make<Link>(linkq_traffic_fitted_link, model); }
    Link with_rate(double bits_per_second) const {
        return detail::make<Link>(linkq_link_with_rate, *this, bits_per_second);
    }
    Link with_rates(const Rates &rates) const { return detail::make<Link>(linkq_link_with_rates, *this, rates); }
    // Its questions use so many threads, or with 0 one for each core.
    Link with_threads(size_t count = 0) const { return with_threads(detail::lend, reinterpret_cast<void *>(count)); }
    Link with_threads(linkq_threads threads, void *context) const {
        return detail::make<Link>(linkq_link_with_threads, *this, threads, context);
    }
    Link with_framing(double overhead_bytes, double least_frame_bytes = 0, bool atm = false) const {
        return detail::make<Link>(linkq_link_with_framing, *this, overhead_bytes, least_frame_bytes, atm);
    }
    Link with_preset(linkq_framing framing) const { return detail::make<Link>(linkq_link_with_preset, *this, framing); }
    Link with_named_framing(const std::string &words) const {
        return detail::make<Link>(linkq_link_with_named_framing, *this, words.c_str());
    }
    Link with_bucket(linkq_bucket bucket, double burst_bytes) const {
        return detail::make<Link>(linkq_link_with_bucket, *this, bucket, burst_bytes);
    }
    Link with_queue(const std::string &name) const {
        return detail::make<Link>(linkq_link_with_queue, *this, name.c_str());
    }
    Link with_queue_setting(const std::string &name, double value) const {
        return detail::make<Link>(linkq_link_with_queue_setting, *this, name.c_str(), value);
    }
    Link with_path_loss(double share) const { return detail::make<Link>(linkq_link_with_path_loss, *this, share); }
    double rate() const { return detail::get<double>(linkq_link_rate, *this); }
    double load(const Traffic &traffic) const { return detail::get<double>(linkq_link_load, *this, traffic); }

    Answer outcome(const Traffic &traffic, Limit limit = {}, Progress progress = {}) const {
        return watched<Answer>(std::move(progress), linkq_link_outcome, traffic, limit.unit, limit.amount);
    }
    Answer limit_for_loss(const Traffic &traffic, double loss, linkq_unit unit = LINKQ_BYTES,
                          Progress progress = {}) const {
        return watched<Answer>(std::move(progress), linkq_link_limit_for_loss, traffic, unit, loss);
    }
    Answer burst_for_loss(const Traffic &traffic, double loss, linkq_bucket bucket = LINKQ_POLICER, Limit limit = {},
                          Progress progress = {}) const {
        return watched<Answer>(std::move(progress), linkq_link_burst_for_loss, traffic, bucket, limit.unit,
                               limit.amount, loss);
    }
    Answer rate_for_loss(const Traffic &traffic, double loss, Limit limit, Progress progress = {}) const {
        return watched<Answer>(std::move(progress), linkq_link_rate_for_loss, traffic, limit.unit, limit.amount, loss);
    }
    // The losses and the mean delays.
    std::pair<std::vector<double>, std::vector<double>> sweep(const Traffic &traffic, linkq_unit unit,
                                                              Doubles limits) const {
        std::pair<std::vector<double>, std::vector<double>> out{limits.size(), limits.size()};
        detail::call(linkq_link_sweep, *this, traffic, unit, limits.data(), limits.size(), out.first.data(),
                     out.second.data());
        return out;
    }
    // `others` may be null.
    uint64_t admit(const linkq_traffic *others, const Flows &flows, double loss, Limit limit) const {
        return detail::get<uint64_t>(linkq_link_admit, *this, others, flows, limit.unit, limit.amount, loss);
    }
    Traffic fit(const Trace &trace, Progress progress = {}) const {
        const auto swapped = [](const linkq_link *link, const linkq_trace *packets, linkq_traffic **out,
                                linkq_error *error) { return linkq_traffic_fit(packets, link, out, error); };
        return watched<Traffic>(std::move(progress), swapped, trace);
    }
    // The bandwidth-delay product, and the square-root rule.
    std::pair<double, double> rules_of_thumb(double round_trip_seconds, double flows = 1) const {
        std::pair<double, double> bytes;
        detail::call(linkq_link_rules_of_thumb, *this, round_trip_seconds, flows, &bytes.first, &bytes.second);
        return bytes;
    }

private:
    template <class T, class F, class... Args> T watched(Progress progress, F function, const Args &...args) const {
        if (!progress) return detail::make<T>(function, *this, args...);
        detail::Callback<bool(double)> callback{std::move(progress)};
        const linkq_progress relay = [](double done, void *context) -> int32_t {
            return !static_cast<decltype(callback) *>(context)->invoke(false, done);
        };
        const Link link = detail::make<Link>(linkq_link_with_progress, *this, relay, &callback);
        return callback.around([&] { return detail::make<T>(function, link, args...); });
    }
};

// A link, its traffic, the setting to be found and the goals that it must meet.
class Question : public detail::Shared<linkq_question, linkq_question_free> {
public:
    using Shared::Shared;
    Question(const Link &link, const Traffic &traffic, Limit limit = {}, linkq_find find = LINKQ_FIND_NOTHING)
        : Question(detail::make<Question>(linkq_question_new, link, traffic, limit.unit, limit.amount, find)) {}
    // The words of `ask`. With a `traffic`, they describe only the link and the goal.
    static Question parse(const std::string &words, const linkq_traffic *traffic = nullptr, Progress progress = {}) {
        return detail::watched<Question>(std::move(progress), linkq_question_parse, words.c_str(), traffic);
    }
    static Question of(const Answer &answer) { return detail::make<Question>(linkq_answer_question, answer); }
    Question with_goal(const std::string &name, double target) const {
        return detail::make<Question>(linkq_question_with_goal, *this, name.c_str(), target);
    }
    Question with_option(const std::string &name, double value) const {
        return detail::make<Question>(linkq_question_with_option, *this, name.c_str(), value);
    }
    // One more hop at the end of a way. The question's own link is the first on the way out.
    Question with_hop(linkq_way way, const Link &link, Limit limit = {}) const {
        return detail::make<Question>(linkq_question_with_hop, *this, way, link, limit.unit, limit.amount);
    }
    // The same question about the hop that has `index` hops before it on its way. A search finds that hop's setting.
    Question about_hop(linkq_way way, size_t index) const {
        return detail::make<Question>(linkq_question_about_hop, *this, way, index);
    }
    // It uses so many threads, or with 0 one for each core. The answer is the same on any number.
    Question with_threads(size_t count = 0) const {
        return with_threads(detail::lend, reinterpret_cast<void *>(count));
    }
    Question with_threads(linkq_threads threads, void *context) const {
        return detail::make<Question>(linkq_question_with_threads, *this, threads, context);
    }
    Question with_code(const std::string &code) const {
        return detail::make<Question>(linkq_question_with_code, *this, code.c_str());
    }
    Answer answer(Progress progress = {}) const {
        return detail::watched<Answer>(std::move(progress), linkq_question_answer, *this);
    }
};

// A path through which you send packets of your own, beside the question's traffic. One thread may use it at a time.
class Simulation {
public:
    using Event = linkq_event;
    // The words of `ask`. They must give every setting, and need not give any traffic.
    explicit Simulation(const std::string &words)
        : handle_(detail::get<linkq_simulation *>(linkq_simulation_new, words.c_str())) {}
    explicit Simulation(const Question &question)
        : handle_(detail::get<linkq_simulation *>(linkq_simulation_from_question, question)) {}
    void warm_up(double seconds) { detail::call(linkq_simulation_warm_up, handle_.get(), seconds); }
    // `flags` is a sum of the LINKQ_SEND_ constants.
    void send(double time, uint64_t id, uint64_t flow, uint32_t bytes, uint32_t flags = 0) {
        detail::call(linkq_simulation_send, handle_.get(), time, id, flow, bytes, flags);
    }
    // Hands each event up to `until` to `hear`, in order of time. That may send more packets, at `until` or later.
    template <class Hear> void run(double until, Hear hear) {
        for (Event event; detail::get<size_t>(linkq_simulation_run, handle_.get(), until, &event, 1) > 0;) hear(event);
    }
    std::vector<Event> run(double until) {
        std::vector<Event> events;
        run(until, [&](const Event &event) { events.push_back(event); });
        return events;
    }
    double next_time() const { return detail::get<double>(linkq_simulation_next_time, handle_.get()); }
    void set_rate(double time, linkq_way way, size_t index, double bits_per_second) {
        detail::call(linkq_simulation_set_rate, handle_.get(), time, way, index, bits_per_second);
    }
    void set_class(double time, size_t index, bool is_on) {
        detail::call(linkq_simulation_set_class, handle_.get(), time, index, is_on);
    }
    Answer answer() const { return detail::make<Answer>(linkq_simulation_answer, handle_.get()); }

private:
    detail::Unique<linkq_simulation, linkq_simulation_free> handle_;
};

// Which packets of a flow are lost, and the codes that repair them.
class Losses : public detail::Shared<linkq_losses, linkq_losses_free> {
public:
    using Shared::Shared;
    Losses(double loss, double mean_run) : Losses(detail::make<Losses>(linkq_losses_gilbert, loss, mean_run)) {}
    // A delay of NaN is a loss.
    static Losses from_delays(Doubles delays) {
        return detail::make<Losses>(linkq_losses_from_delays, delays.data(), delays.size());
    }
    double loss() const {
        double loss = 0;
        detail::call(linkq_losses_summary, *this, &loss, nullptr);
        return loss;
    }
    double mean_run() const { return detail::get<double>(linkq_losses_summary, *this, nullptr); }
    std::vector<double> in_block(size_t packets) const {
        return detail::fill<double>(packets + 1, linkq_losses_in_block, *this);
    }
    // The share of blocks that fail, and of packets that stay lost.
    std::pair<double, double> repair(const std::string &code) const {
        std::pair<double, double> shares;
        detail::call(linkq_losses_repair, *this, code.c_str(), &shares.first, &shares.second);
        return shares;
    }
    std::string least_code(double loss, uint64_t most_packets, bool is_grid = false) const {
        return detail::text(linkq_losses_least_code, *this, is_grid, loss, most_packets);
    }
    std::string netem(const std::string &device = "eth0") const {
        return detail::text(linkq_losses_netem, *this, device.c_str());
    }
};

// The tc commands that cure a path whose bottleneck has this rate, and what to expect from them.
inline Answer cure(const Path &path, double bits_per_second) {
    return detail::make<Answer>(linkq_path_cure, path, bits_per_second);
}

// The same for a line with its framing, in either direction.
inline Answer cure(const Path &path, const Link &line, linkq_line_direction direction) {
    return detail::make<Answer>(linkq_path_cure_for, path, line, direction);
}

// Answers a question in words, such as "rate=100Mbit load=0.9 sizes=imix loss=1e-6".
inline Answer ask(const std::string &question) { return detail::make<Answer>(linkq_ask, question.c_str()); }

// Names and values, as the command's flags have them.
using ReadOptions = std::vector<std::pair<std::string, std::string>>;

// One target's probes. A delay of NaN is a loss.
struct ProbeLog {
    std::string target;
    std::vector<double> sent;
    std::vector<double> delay;
};

// What a file holds.
class Reading : public detail::Shared<linkq_reading, linkq_reading_free> {
public:
    using Shared::Shared;
    Reading(linkq_content content, std::string_view data, const ReadOptions &options = {})
        : Reading(detail::make<Reading>(linkq_read, content, detail::bytes(data), data.size(), made(options).get())) {}
    // Open a file with std::ios::binary.
    Reading(linkq_content content, std::istream &in, const ReadOptions &options = {})
        : Reading(streamed(content, in, options)) {}
    std::optional<double> figure(linkq_reading_part part) const {
        return detail::known(detail::get<double>(linkq_reading_figure, *this, part));
    }
    std::vector<std::string> notes() const { return detail::lines(detail::text(linkq_reading_notes, *this)); }
    Trace trace() const { return detail::make<Trace>(linkq_reading_trace, *this); }
    Rates rates() const { return detail::make<Rates>(linkq_reading_rates, *this); }
    Dist lengths() const { return detail::make<Dist>(linkq_reading_lengths, *this); }
    std::vector<double> samples() const {
        return detail::fill<double>(static_cast<size_t>(*figure(LINKQ_READING_SAMPLES)), linkq_reading_samples, *this);
    }
    std::vector<ProbeLog> probes() const {
        std::vector<ProbeLog> logs;
        for (size_t i = 0, count = 0; i < static_cast<size_t>(*figure(LINKQ_READING_TARGETS)); ++i) {
            std::string target = detail::text(linkq_reading_target, *this, i, &count);
            ProbeLog log{std::move(target), std::vector<double>(count), std::vector<double>(count)};
            detail::call(linkq_reading_probes, *this, i, count, log.sent.data(), log.delay.data());
            logs.push_back(std::move(log));
        }
        return logs;
    }

private:
    using Options = detail::Unique<linkq_read_options, linkq_read_options_free>;
    static Options made(const ReadOptions &options) {
        Options made(detail::get<linkq_read_options *>(linkq_read_options_new));
        for (const auto &[name, value] : options)
            detail::call(linkq_read_options_set, made.get(), name.c_str(), value.c_str());
        return made;
    }
    static Reading streamed(linkq_content content, std::istream &in, const ReadOptions &options) {
        if (!in) throw Error(LINKQ_INVALID_ARGUMENT, "in cannot be read");
        detail::Callback<int64_t(uint8_t *, size_t)> callback{[&in](uint8_t *buffer, size_t size) -> int64_t {
            return in.rdbuf()->sgetn(reinterpret_cast<char *>(buffer), static_cast<std::streamsize>(size));
        }};
        const linkq_reader relay = [](uint8_t *buffer, size_t size, void *context) {
            return static_cast<decltype(callback) *>(context)->invoke(int64_t{-1}, buffer, size);
        };
        return callback.around(
            [&] { return detail::make<Reading>(linkq_read_chunks, content, relay, &callback, made(options).get()); });
    }
};

inline double parse(linkq_quantity quantity, const std::string &words) {
    return detail::get<double>(linkq_parse, quantity, words.c_str());
}

} // namespace linkq

#endif
