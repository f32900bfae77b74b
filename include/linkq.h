/* linkq: loss, delay and buffer size of a network link's queue.  MIT OR Apache-2.0.
 * Generated from src/ffi by `make generated`; do not edit.
 *
 * Start here Most programs need only these ten calls.
 *              linkq_ask                answers a question in words, such as "rate=100Mbit source=tcp=cubic,rtt=40ms"
 *              linkq_answer_figure      gives one figure of the answer, such as LINKQ_FIGURE_LIMIT_BYTES
 *              linkq_answer_part        gives the answer for one class of the traffic
 *              linkq_answer_text        gives the tc commands and the warnings
 *              linkq_answer_json        gives the whole answer as JSON
 *              linkq_answer_free        frees the answer
 *              linkq_read               reads a capture or a ping log from its bytes
 *              linkq_probes_add         takes the times and delays of probes
 *              linkq_probes_path        tells from them what queue the path has
 *              linkq_path_cure          gives the commands that cure that path
 * Contents   Types and constants come first. The calls are grouped by the start of their names:
 *              linkq_question_, linkq_answer_            questions about a link, and their answers
 *              linkq_link_, linkq_traffic_, linkq_flows_ a link, its traffic, and classes of TCP, voice and video flows
 *              linkq_simulation_                         a path through which you send packets of your own
 *              linkq_rates_, linkq_modulated_            a rate that varies, on a link and at a queue's server
 *              linkq_autorate_                           a controller that keeps a shaper on such a rate
 *              linkq_losses_                             runs of losses, and forward error correction
 *              linkq_probes_, linkq_prober_, linkq_path_ probes, their schedule, and what they show of a path
 *              linkq_read, linkq_reading_, linkq_trace_  files, and measured packets
 *              linkq_ph_, linkq_map_                     phase-type distributions and Markovian arrival processes
 *              linkq_queue_, linkq_delay_, linkq_dist_   the exact queue, and the distributions of its delay and length
 *              linkq_me_, linkq_mre_, linkq_tsallis_     entropy models, which need only a few averages
 * Errors     A call that can fail returns a linkq_status, writes its results through pointers, and takes a
 *            linkq_error last, which may be NULL. On failure a new handle is NULL, arrays are unspecified, and other
 *            outputs are untouched. Nothing prints or changes the floating-point mode, and any allocation that grows
 *            with an argument may fail. Two things are beyond the library: a bug returns LINKQ_INTERNAL, but Rust first
 *            writes a line to standard error; and if an allocation of under 16 KiB fails, Rust aborts.
 * Handles    A handle is yours from the call that makes it until you pass it to its _free, which accepts NULL. It
 *            does not depend on the handles or arrays that it was made from.
 * Threads    There is no global state. A handle passed as const may be used by any number of threads at once; one
 *            passed without const must be in no other call meanwhile. The library starts no thread, but you can
 *            lend it yours with linkq_question_with_threads.
 * Arrays     You provide them, with at most 200,000,000 elements. NULL with a count of 0 is an empty array. Matrices
 *            are row-major. An output must not overlap another argument.
 * Text       As with snprintf: up to `size` bytes go in `buffer`, ending in NUL, and `length`, which may be NULL, gets the
 *            length of the whole text. With a size of 0, `buffer` may be NULL. Text is UTF-8.
 * Cost       A call takes microseconds unless its comment says otherwise. For a queue with u pairs of arrival class and
 *            service phase, and a arrival phases, a solve costs (u + a)^3 times the logarithm of the capacity: 20 us at
 *            16 by 10 phases, and seconds at the limits. Fits and questions about a link take a callback that cancels.
 * Units      Times and rates are in any one consistent unit. Traces, links and paths use seconds, bytes and bits per second.
 * Capacity   It counts every packet in the system, the one in service too. A device's queue limit, as in ns-3 or
 *            Linux, leaves that one out: limit = capacity - 1.
 */

#ifndef LINKQ_H
#define LINKQ_H

#include <stddef.h>
#include <stdint.h>

/** The capacity of a buffer with no limit. */
#define LINKQ_UNBOUNDED UINT64_MAX

/** The version of this header, in the form that `linkq_version` returns. */
#define LINKQ_VERSION (LINKQ_VERSION_MAJOR * 1000000 + LINKQ_VERSION_MINOR * 1000 + LINKQ_VERSION_PATCH)

/** The version of this header. `linkq_version` gives that of the library. */
#define LINKQ_VERSION_MAJOR 0

#define LINKQ_VERSION_MINOR 1

#define LINKQ_VERSION_PATCH 0

/** The most phases that a distribution or an arrival process may have. */
#define LINKQ_MAX_PHASES 512

/** The largest finite capacity. */
#define LINKQ_MAX_CAPACITY 1000000000

/** The largest capacity for which a value is stored or returned for every length. */
#define LINKQ_MAX_LENGTH 10000000

/** The packet goes the way back. Where that has no hops, it is delivered at once. */
#define LINKQ_SEND_REVERSE 1

/** A queue may mark the packet in place of dropping it. */
#define LINKQ_SEND_ECN 2

/** Times the packet's DiffServ code point, from 0 to 63. */
#define LINKQ_SEND_DSCP 256

/** Times the minor number of the packet's class in a tree, as 0x10 for 1:10; or 1 more than its band in prio or drr. */
#define LINKQ_SEND_CLASS 65536

/**
 * A link's setting, and the loss, delay and throughput that it gives.
 *
 * A delay runs from a packet's arrival until the link has sent it, or until a shaper lets it go. Bytes are those on
 * the wire. On a path, the loss, the delay and the goodput are from end to end, while the rate, the limit and the load
 * are those of the hop that the question is about.
 */
typedef struct linkq_answer linkq_answer;

/**
 * A controller that keeps a router's shapers just below a line whose rate moves. Times are in seconds, on any clock that
 * never goes back.
 *
 * Send about 20 probes a second through the line, hand over the device's counters at least as often, and set each shaper to
 * the rate of the latest [`Decision`]. A probe must not be timed through a shaper's own queue: either that has a queue for
 * each flow, as CAKE has, or the probe is timed on the line's side of it.
 */
typedef struct linkq_autorate linkq_autorate;

/** The distribution of the delay of accepted packets. Immutable, and safe to share between threads. */
typedef struct linkq_delay linkq_delay;

/** A distribution of the number of packets in a queue. Immutable, and safe to share between threads. */
typedef struct linkq_dist linkq_dist;

/** A number of like flows. Each sends periodically while it is on, with a random phase of its own; or is TCP. */
typedef struct linkq_flows linkq_flows;

/** A link's rate, its framing and its token bucket, if it has one. Immutable, and safe to share between threads. */
typedef struct linkq_link linkq_link;

/** The losses of a flow. Immutable, and safe to share between threads. */
typedef struct linkq_losses linkq_losses;

/**
 * A Markovian arrival process (MAP): a Markov chain of phases, some of whose moves bring a packet.
 *
 * Immutable, and safe to share between threads.
 */
typedef struct linkq_map linkq_map;

/** A first-in first-out queue whose server's speed follows a Markov chain. Immutable, and safe to share between threads. */
typedef struct linkq_modulated linkq_modulated;

/** What probes say about a real path. Times are in seconds. */
typedef struct linkq_path linkq_path;

/**
 * A phase-type distribution: the time until a Markov chain of phases exits. Immutable, and safe to share between
 * threads.
 */
typedef struct linkq_ph linkq_ph;

/**
 * What is known of a probed path and its packets. The defaults are those of Alouf, Nain and Towsley's paper.
 *
 * It is changed by its setters, so one thread at a time may use it.
 */
typedef struct linkq_probe_options linkq_probe_options;

/**
 * The schedule of a stream of probes, and their results until those can be put in order. Times are in seconds, on any
 * clock that never goes back.
 *
 * The intervals are exponential, so that the probes see the queue as it is over time and cannot fall into step with it.
 */
typedef struct linkq_prober linkq_prober;

/**
 * An accumulator of probe results, in about 330 KB however many there are.
 *
 * Adding and resetting change it, and need it to themselves; estimates may run side by side.
 */
typedef struct linkq_probes linkq_probes;

/** A link, its traffic, the setting to be found and the goals that it must meet. */
typedef struct linkq_question linkq_question;

/** A discipline, or with none a FIFO. Its room counts only what waits. */
typedef struct linkq_queue linkq_queue;

/** A stream of uniform random numbers. It changes with each use, so one thread at a time may use it. */
typedef struct linkq_random linkq_random;

/** The rates of so many digits in order, from 1e-3. */
typedef struct linkq_rates linkq_rates;

/** Settings for reading a file. Each has the name of the command's flag. */
typedef struct linkq_read_options linkq_read_options;

typedef struct linkq_reading linkq_reading;

/**
 * A path that the caller drives with packets of its own, beside the question's traffic, which reacts to them.
 *
 * Times are in seconds from 0, and never go back. The path has no propagation delay: add that to the times of the events.
 * The same question, seed and packets give the same events, whenever they are asked for.
 */
typedef struct linkq_simulation linkq_simulation;

/** The arrival times and sizes of packets at a link. Immutable, cheap to clone, and safe to share between threads. */
typedef struct linkq_trace linkq_trace;

/** Packets with times in seconds and sizes in bytes. Immutable, cheap to clone, and safe to share between threads. */
typedef struct linkq_traffic linkq_traffic;

/** The outcome of a call: one of the constants from LINKQ_OK to LINKQ_CANCELLED. */
typedef int32_t linkq_status;
/** Success. */
#define LINKQ_OK 0
/** An argument is outside its domain. */
#define LINKQ_INVALID_ARGUMENT 1
/** The question is valid, but beyond a stated limit of size or of a double's range. */
#define LINKQ_LIMIT_EXCEEDED 2
/** The question has no answer. */
#define LINKQ_NO_SOLUTION 3
/** An iteration stopped before it reached its tolerance. */
#define LINKQ_NO_CONVERGENCE 4
/** An allocation failed. */
#define LINKQ_OUT_OF_MEMORY 5
/** A bug in linkq. Please report it. */
#define LINKQ_INTERNAL 6
/** The caller's progress callback asked to stop. */
#define LINKQ_CANCELLED 7

/** A set of reasons to doubt an estimate, a bit for each. */
typedef uint32_t linkq_warnings;
/** There is too little data for the estimate or its interval to be trusted. */
#define LINKQ_WARN_FEW_SAMPLES 1
/** The data contradict the model. */
#define LINKQ_WARN_MODEL_MISMATCH 2
/** The data drift or trend. */
#define LINKQ_WARN_NOT_STATIONARY 4
/** No probe was lost, so the capacity is only a lower bound. */
#define LINKQ_WARN_NO_LOSS 8
/** Losses do not come with long delays, so a full queue does not explain them. */
#define LINKQ_WARN_RANDOM_LOSS 16
/** The delays contradict the service rate, or the spread of packet sizes, that was given. */
#define LINKQ_WARN_WRONG_SERVICE_RATE 32
/** The measurements fit many answers, or none. */
#define LINKQ_WARN_UNIDENTIFIABLE 64
/** The queue never emptied, so the base delay could not be seen. */
#define LINKQ_WARN_NEVER_IDLE 128

/** Why a call failed. The caller owns it, there is nothing to free, and it is written only on failure. */
typedef struct linkq_error {
    /** What the call returned. */
    linkq_status status;
    /** Names the argument and the cause. ASCII, and always ends in NUL. */
    char message[252];
} linkq_error;

/** Returns a uniform number from 0 to 1. It must not throw or jump out. */
typedef double (*linkq_uniform)(void *context);

/** What happens to the source while the queue is full: LINKQ_DROP or LINKQ_BLOCK. */
typedef int32_t linkq_when_full;
/** The source goes on, and its packets are lost. */
#define LINKQ_DROP 0
/** The source stops, and starts a new inter-arrival time at the next departure. */
#define LINKQ_BLOCK 1

/** A queue's long-run figures. */
typedef struct linkq_summary {
    /** The share of arrivals that are lost; 0 when the source blocks. */
    double loss;
    /** The share of arrivals that find the queue empty. */
    double no_wait;
    /** The share of time that the queue is empty. */
    double idle;
    /** The share of time that the queue is full, which is when a blocking source is stopped. */
    double full;
    /** The mean number of packets over time, the one in service included. */
    double mean_length;
    /** The mean of waiting plus service, over accepted packets. */
    double mean_delay;
    /** Accepted packets per unit of time. */
    double throughput;
} linkq_summary;

/** Who is looking at the queue: LINKQ_OVER_TIME or LINKQ_AT_ARRIVALS. */
typedef int32_t linkq_view;
/** Shares of time. */
#define LINKQ_OVER_TIME 0
/** Shares of arrivals, lost ones too, by the length that they find. */
#define LINKQ_AT_ARRIVALS 1

/** Which part of a packet's stay is meant: LINKQ_TOTAL or LINKQ_WAITING. */
typedef int32_t linkq_stay;
/** From its arrival to the end of its service. */
#define LINKQ_TOTAL 0
/** From its arrival to the start of its service. */
#define LINKQ_WAITING 1

/** The maximum-entropy distribution: p(0) = 1/z, and p(n) = g * x^n / z for n > 0. */
typedef struct linkq_me {
    /** One over the idle share; +inf for a queue that is never idle. */
    double z;
    /** The factor on every length above 0; +inf if the queue is never idle, or never longer than 1. */
    double g;
    /** The ratio from each length above 0 to the next. */
    double x;
} linkq_me;

/** The finite distribution: p(n) = q(n) / z below the capacity, and y * q(n) / z at it, where q is the prior. */
typedef struct linkq_mre {
    /** The normalising constant. */
    double z;
    /** The factor on the full queue; +inf if it is beyond a double. */
    double y;
    /** The share of arrivals that are lost. When the full share was given it is that share, as for Poisson arrivals. */
    double loss;
} linkq_mre;

/** The Tsallis distribution: p(n) is proportional to (1 + beta * (1 - q) * n)^(1 / (q - 1)). */
typedef struct linkq_tsallis {
    /** The entropy's parameter; 1 gives the geometric distribution of M/M/1. */
    double q;
    /** The Lagrange multiplier of the mean. */
    double beta;
    /** The share of time that the queue is not empty. */
    double utilisation;
    /** Far out, the tail falls as the length to minus this power, q / (1 - q); +inf for q = 1. */
    double tail_exponent;
} linkq_tsallis;

/** The form of a relation between load and beta: LINKQ_BETA_EXPONENTIAL or LINKQ_BETA_POWER_AND_EXPONENTIAL. */
typedef int32_t linkq_beta_model;
/** Karmeshu and Sharma's Model I: load = a + d * exp(-beta). */
#define LINKQ_BETA_EXPONENTIAL 1
/** Their Model II: load = c * beta^(-eta) + d * exp(-mu * beta). */
#define LINKQ_BETA_POWER_AND_EXPONENTIAL 2

/** A least-squares fit of load = a + c * beta^(-eta) + d * exp(-mu * beta). Terms that a model lacks are 0. */
typedef struct linkq_beta_fit {
    /** Model I's constant. */
    double a;
    /** Model II's factor on the power. */
    double c;
    /** Model II's exponent. */
    double eta;
    /** The factor on the exponential, which Model I calls b. */
    double d;
    /** The exponential's rate, which is 1 in Model I. */
    double mu;
    /** The root mean square of the residuals. */
    double rms_residual;
} linkq_beta_fit;

/** The statistic whose growth with scale gives the Hurst parameter: LINKQ_WAVELET or LINKQ_VARIANCE_TIME. */
typedef int32_t linkq_hurst_method;
/** The energy of Haar wavelet coefficients: the more precise. */
#define LINKQ_WAVELET 0
/** The variance of block means, corrected for the bias of the sample mean. */
#define LINKQ_VARIANCE_TIME 1

/** An estimate with its interval. The confidence is 95%, except that it is 90% for an answer from a capture. */
typedef struct linkq_interval {
    /** The best guess. */
    double value;
    /** The lower end. */
    double low;
    /** The upper end; +inf if the data set no limit. */
    double high;
} linkq_interval;

/** An estimate of the Hurst parameter. */
typedef struct linkq_hurst {
    /** From 0 to 1; independent counts have 1/2. */
    struct linkq_interval hurst;
    /** The finest scale from which the data follow one power law: in counts, or for a trace in seconds. */
    double finest_scale;
    /** Too few samples, no power law (model mismatch), or growth too fast for a stationary series. */
    linkq_warnings warnings;
} linkq_hurst;

/**
 * Hears how far the present step of a long call has come, from 0 to 1, on the thread that made the call. Returns 0 to
 * go on; anything else ends the call with LINKQ_CANCELLED. It must not throw or jump out.
 */
typedef int32_t (*linkq_progress)(double done, void *context);

/** A family of distributions with a shape and a scale: LINKQ_PARETO, LINKQ_LOMAX, LINKQ_WEIBULL or LINKQ_LOGNORMAL. */
typedef int32_t linkq_family;
/** The tail is (scale / x)^shape from scale on. Phase-type distributions follow its sharp start poorly. */
#define LINKQ_PARETO 0
/** The Pareto distribution moved to start at 0: the tail is (1 + x / scale)^-shape. */
#define LINKQ_LOMAX 1
/** The tail is exp(-(x / scale)^shape). */
#define LINKQ_WEIBULL 2
/** The logarithm is normal, with mean ln(scale) and standard deviation shape. */
#define LINKQ_LOGNORMAL 3

/** How far a fitted distribution is from the one that it stands in for. */
typedef struct linkq_law_distance {
    /** The greatest difference between the two cdfs. */
    double cdf;
    /** The greatest relative error of the tail, down to the least tail asked for. */
    double tail;
} linkq_law_distance;

/** Returns P(X <= x) for a positive x. It must not throw or jump out. */
typedef double (*linkq_cdf)(double x, void *context);

/** How far a model is from the replay of a trace, at capacities from 10 up by steps of 41% to where nothing is lost. */
typedef struct linkq_replay_distance {
    /**
     * The greatest factor between the two losses, counting any loss below `least_loss` as that. It is exactly 1
     * if both are always below that, so that nothing could be compared.
     */
    double worst_loss_factor;
    /** The median of that factor, over the capacities at which either loss is above `least_loss`; 1 if there are none. */
    double median_loss_factor;
    /** The greatest relative error of the mean delay. */
    double worst_delay_error;
    /** The share that 100 packets are. The trace cannot vouch for a smaller loss. */
    double least_loss;
    /**
     * Model mismatch if the worst factor is over 2 or the worst delay error over 30%; few samples below 1000 packets,
     * or if no loss could be compared.
     */
    linkq_warnings warnings;
} linkq_replay_distance;

/** The five things that a stream of probes can measure. */
typedef struct linkq_metrics {
    /** P_L: the share of probes that are lost. */
    double loss;
    /** U: the share that find the link busy, lost ones included. */
    double utilisation;
    /** R: the mean of waiting plus a mean service time, without the path's base delay. */
    double mean_delay;
    /** q_L: the share that are lost, of those that follow a lost one. */
    double loss_after_loss;
    /** q_N: the share that arrive, of those that follow one that arrived. */
    double success_after_success;
} linkq_metrics;

/**
 * Which measurements an estimate uses: a LINKQ_SCHEME_ constant. 1 to 11 are the schemes I to XI of Alouf, Nain and
 * Towsley, which assume Poisson cross traffic. 12 to 20 use three metrics, and estimate the service rate too.
 * LOSS_RUNS is the chance of a loss after a loss, and SUCCESS_RUNS that of a success after a success.
 */
typedef int32_t linkq_scheme;
/** The default: the whole distribution of the delays, with the loss. It allows for bursts, and needs no `found_busy`. */
#define LINKQ_SCHEME_AUTO 0
/** Scheme I uses the loss and the utilisation. */
#define LINKQ_SCHEME_LOSS_UTILISATION 1
/** Scheme II uses the loss and the mean delay. It is the paper's best. */
#define LINKQ_SCHEME_LOSS_DELAY 2
/** Scheme III uses the loss and the loss after a loss. */
#define LINKQ_SCHEME_LOSS_LOSS_RUNS 3
/** Scheme IV uses the loss and the success after a success. */
#define LINKQ_SCHEME_LOSS_SUCCESS_RUNS 4
/** Scheme V uses the utilisation and the mean delay. */
#define LINKQ_SCHEME_UTILISATION_DELAY 5
/** Scheme VI uses the utilisation and the loss after a loss. */
#define LINKQ_SCHEME_UTILISATION_LOSS_RUNS 6
/** Scheme VII uses the utilisation and the success after a success. */
#define LINKQ_SCHEME_UTILISATION_SUCCESS_RUNS 7
/** Scheme VIII uses the mean delay and the loss after a loss. */
#define LINKQ_SCHEME_DELAY_LOSS_RUNS 8
/** Scheme IX uses the mean delay and the success after a success. */
#define LINKQ_SCHEME_DELAY_SUCCESS_RUNS 9
/** Scheme X uses the loss after a loss and the success after a success. */
#define LINKQ_SCHEME_LOSS_RUNS_SUCCESS_RUNS 10
/** Scheme XI uses the loss and the utilisation, for packets of one size. */
#define LINKQ_SCHEME_LOSS_UTILISATION_CONSTANT 11
/** It uses the loss, the utilisation and the mean delay. */
#define LINKQ_SCHEME_LOSS_UTILISATION_DELAY 12
/** It uses the loss, the utilisation and the loss after a loss. */
#define LINKQ_SCHEME_LOSS_UTILISATION_LOSS_RUNS 13
/** It uses the loss, the utilisation and the success after a success. */
#define LINKQ_SCHEME_LOSS_UTILISATION_SUCCESS_RUNS 14
/** It uses the loss, the mean delay and the loss after a loss. */
#define LINKQ_SCHEME_LOSS_DELAY_LOSS_RUNS 15
/** It uses the loss, the mean delay and the success after a success. */
#define LINKQ_SCHEME_LOSS_DELAY_SUCCESS_RUNS 16
/** It uses the utilisation, the mean delay and the loss after a loss. */
#define LINKQ_SCHEME_UTILISATION_DELAY_LOSS_RUNS 17
/** It uses the utilisation, the mean delay and the success after a success. */
#define LINKQ_SCHEME_UTILISATION_DELAY_SUCCESS_RUNS 18
/** It uses the utilisation, the loss after a loss and the success after a success. */
#define LINKQ_SCHEME_UTILISATION_LOSS_RUNS_SUCCESS_RUNS 19
/** It uses the mean delay, the loss after a loss and the success after a success. */
#define LINKQ_SCHEME_DELAY_LOSS_RUNS_SUCCESS_RUNS 20

/** What the probes say about the bottleneck. Rates are in packets per unit of time. */
typedef struct linkq_estimate {
    /** In packets, the one in service too. Where `high` is +inf, `value` is only a lower bound. */
    struct linkq_interval capacity;
    /** The rate of the other traffic that is offered, without the probes. */
    struct linkq_interval cross_rate;
    /** As given, unless the scheme estimates it. */
    struct linkq_interval service_rate;
    /** The service rate less the cross rate, or 0 under overload. */
    struct linkq_interval available_rate;
    /** Reasons to doubt the figures: read them first. */
    linkq_warnings warnings;
} linkq_estimate;

/** What probes show the bottleneck's queue to be. */
typedef int32_t linkq_queue_kind;
/** The probes do not show what kind of queue it is. */
#define LINKQ_KIND_UNKNOWN 0
/** A drop-tail queue that filled. Only this kind has a buffer. */
#define LINKQ_KIND_DROP_TAIL 1
/** A queue that did not fill, so that its buffer has only a lower bound. */
#define LINKQ_KIND_UNFILLED 2
/** An active queue manager, which holds the delay down. */
#define LINKQ_KIND_AQM 3
/** The probes were hardly delayed: the link is idle, or it gives each flow a queue of its own. */
#define LINKQ_KIND_NO_DELAY 4
/** Probes were lost with no rise in delay, as at a policer or on a radio link. */
#define LINKQ_KIND_LOSS_WITHOUT_DELAY 5
/** The path was down. */
#define LINKQ_KIND_OUTAGE 6

/** A figure of a path. */
typedef int32_t linkq_path_part;
/** The time that a full buffer takes to drain, with a 95% confidence interval. */
#define LINKQ_PATH_BUFFER_SECONDS 0
/** The buffer in bytes, with a 95% confidence interval. */
#define LINKQ_PATH_BUFFER_BYTES 1
/** The buffer in packets of the size that was given, with a 95% confidence interval. */
#define LINKQ_PATH_BUFFER_PACKETS 2
/**
 * The rate of the other traffic, with a 95% confidence interval. It is known only if that traffic is steady and does
 * not react to the queue.
 */
#define LINKQ_PATH_CROSS_BITS_PER_SECOND 3
/** The link's rate less the rate of the other traffic, with a 95% confidence interval. */
#define LINKQ_PATH_AVAILABLE_BITS_PER_SECOND 4
/** If the buffer was not found, a lower bound for it: the longest queueing delay that was seen. */
#define LINKQ_PATH_AT_LEAST_SECONDS 5
/** The median queueing delay that an AQM holds the queue to. */
#define LINKQ_PATH_HELD_SECONDS 6
/** The delay of the empty path. */
#define LINKQ_PATH_BASE_DELAY 7
/** How far the 95th percentile of the empty path's delay lies above the base delay. */
#define LINKQ_PATH_JITTER 8
/** The delay of a full queue, at which the peaks of the delay stop. It includes the base delay. */
#define LINKQ_PATH_CEILING_DELAY 9
/** The median delay with the queue empty. */
#define LINKQ_PATH_IDLE_MEDIAN 10
/** The 95th percentile of the delay with the queue empty. */
#define LINKQ_PATH_IDLE_P95 11
/** The median delay under load. */
#define LINKQ_PATH_LOADED_MEDIAN 12
/** The 95th percentile of the delay under load. */
#define LINKQ_PATH_LOADED_P95 13
/** The share of the probes that were lost. */
#define LINKQ_PATH_LOSS 14
/** How much longer the median delay is under load than with the queue empty. */
#define LINKQ_PATH_ADDED_DELAY 15
/** 1 if the link's rate is seen to vary, so that it has no buffer that probes could tell, and otherwise 0. */
#define LINKQ_PATH_RATE_VARIES 16

/** One direction of a home's line. */
typedef int32_t linkq_line_direction;
/** From the home to the provider. */
#define LINKQ_LINE_UPLOAD 0
/** From the provider to the home. */
#define LINKQ_LINE_DOWNLOAD 1

/** Why a shaper has its rate. */
typedef int32_t linkq_reason;
/** The traffic does not fill the shaper, so the rate stays. */
#define LINKQ_REASON_IDLE 0
/** The traffic fills the shaper and the line has no queue, so the rate rises. */
#define LINKQ_REASON_RISING 1
/** Probes wait in the line's queue, so the rate is set below what the line was measured to carry. */
#define LINKQ_REASON_DRAINING 2
/** A reply is overdue, so the rate is lower until one comes. */
#define LINKQ_REASON_OVERDUE 3
/** No probe has been answered for 3 s, so the rate is the least. */
#define LINKQ_REASON_NO_REPLIES 4
/** The other direction has the load, so the rate stays. */
#define LINKQ_REASON_OTHER_DIRECTION 5
/** Probes still wait at the least rate: the line is slower than that. */
#define LINKQ_REASON_AT_LEAST 6
/** The line has no queue at the most rate: it may be faster than that. */
#define LINKQ_REASON_AT_MOST 7
/** The path itself has become longer, and the rate is put back. */
#define LINKQ_REASON_NEW_BASE_DELAY 8

/** The replay that a fitted model is compared with. */
typedef int32_t linkq_comparison;
/** A model of the first half of the trace, against the replay of the second half. This is the comparison to trust. */
#define LINKQ_UNSEEN 0
/** The model against the replay that it was fitted to, with limits in packets. */
#define LINKQ_SEEN_IN_PACKETS 1
/** The model against the replay that it was fitted to, with limits in bytes. */
#define LINKQ_SEEN_IN_BYTES 2

/** A TCP sender's congestion control. */
typedef int32_t linkq_algorithm;
/** Reno, as in RFC 5681. */
#define LINKQ_RENO 0
/** CUBIC, as in RFC 9438. It is the default of Linux, Windows and macOS. */
#define LINKQ_CUBIC 1
/** BBR version 1, as Linux ships it. */
#define LINKQ_BBR 2
/** DCTCP, as in RFC 8257. It needs a queue that marks at a threshold. */
#define LINKQ_DCTCP 3

/** A usual framing. Each takes a packet's size to be its Ethernet frame without the checksum, as captures and tc do. */
typedef int32_t linkq_framing;
/** Nothing is added. */
#define LINKQ_FRAMING_NONE 0
/** Ethernet adds 24 bytes to each packet, and its smallest frame takes 84. */
#define LINKQ_FRAMING_ETHERNET 1
/** PPPoE over Ethernet adds 32 bytes to each packet, and its smallest frame takes 84. */
#define LINKQ_FRAMING_PPPOE 2
/** DOCSIS adds 4 bytes to each packet, and its smallest frame takes 64. */
#define LINKQ_FRAMING_DOCSIS 3
/** ADSL adds 18 bytes to each packet, and then cuts it into ATM cells. */
#define LINKQ_FRAMING_ATM 4

/** What a token bucket does with a packet for which it lacks tokens. */
typedef int32_t linkq_bucket;
/** A shaper makes the packet wait in its queue, up to the limit. */
#define LINKQ_SHAPER 0
/** A policer drops the packet. It has no queue, so any limit is ignored. */
#define LINKQ_POLICER 1

/**
 * What a limit is counted in. It counts the packet being sent, and bytes as they go on the wire. A limit of INFINITY
 * is no limit.
 */
typedef int32_t linkq_unit;
/** The limit is on the bytes that are not yet sent. It may be from the largest frame to 1e13. */
#define LINKQ_BYTES 0
/** The limit is the bytes that the link sends in this many seconds. */
#define LINKQ_SECONDS 1
/** The limit is on the number of packets, whatever their sizes. It may be from 1 to 1e9. */
#define LINKQ_PACKETS 2

/** The setting that a question leaves open. */
typedef int32_t linkq_find;
/** No setting: the answer tells what happens on the link as it is. */
#define LINKQ_FIND_NOTHING 0
/** The least limit in bytes that meets the goals. */
#define LINKQ_FIND_LIMIT_BYTES 1
/** The least limit in bytes that meets the goals, with its confidence interval given in seconds. */
#define LINKQ_FIND_LIMIT_SECONDS 2
/** The least limit in packets that meets the goals. */
#define LINKQ_FIND_LIMIT_PACKETS 3
/** Both the least limit in bytes and the least limit in packets. The second is the part LINKQ_PART_IN_PACKETS. */
#define LINKQ_FIND_ANY_LIMIT 4
/** The least burst of a shaper that has the question's limit. */
#define LINKQ_FIND_SHAPER_BURST 5
/** The least burst of a policer. */
#define LINKQ_FIND_POLICER_BURST 6
/** The least rate: to four digits, or to eight where an exact method meets a mean or a percentile of the delay. */
#define LINKQ_FIND_RATE 7
/** The most flows in the traffic's last class. */
#define LINKQ_FIND_FLOWS 8
/**
 * The queue discipline that best meets the goals; among equals, one that loses little, carries about as much as any and
 * delays least. It needs no goal.
 */
#define LINKQ_FIND_DISCIPLINE 9
/**
 * The highest rates for both shapers of a home's router at which calls meet the goals under load. The link is the
 * download and the one hop on LINKQ_WAY_BACK is the upload, each with the modem's queue, or with no limit if that is not
 * known. The rates are the figures LINKQ_FIGURE_DOWNLOAD_BITS_PER_SECOND and LINKQ_FIGURE_UPLOAD_BITS_PER_SECOND.
 */
#define LINKQ_FIND_SQM 10
/** The same for the download alone, whose line is the link. */
#define LINKQ_FIND_DOWNLOAD_SHAPER 11
/** The same for the upload alone, whose line is the link. */
#define LINKQ_FIND_UPLOAD_SHAPER 12
/**
 * The best rate for a fixed shaper on a line whose rate varies. The link is the line, and CAKE is put in front of it, or with
 * the option "ingress" behind it. A link of one rate that has a further hop is the shaper itself, and that hop is the line.
 */
#define LINKQ_FIND_FIXED_SHAPER 13
/** What such a shaper gives if its rate follows the line, between the options "autorate-least" and "autorate-most". */
#define LINKQ_FIND_AUTORATE 14
/** The least threshold at which the link's CoDel, fq_codel or RED is to mark every packet, as DCTCP needs it. */
#define LINKQ_FIND_THRESHOLD 15

/** One of the two ways of a path. */
typedef int32_t linkq_way;
/** Through the question's own link, and the hops that follow it. */
#define LINKQ_WAY_OUT 0
/** The way that acknowledgments take, and the data of flows that have the setting "reverse". */
#define LINKQ_WAY_BACK 1

/** A figure of an answer. Times are in seconds, and bytes are those on the wire. */
typedef int32_t linkq_figure;
/** The link's rate. */
#define LINKQ_FIGURE_BITS_PER_SECOND 0
/** The traffic that is offered to the link, divided by the link's rate. */
#define LINKQ_FIGURE_LOAD 1
/** The queue's limit, if it is in packets. */
#define LINKQ_FIGURE_LIMIT_PACKETS 2
/** The queue's limit, if it is in bytes or in time. */
#define LINKQ_FIGURE_LIMIT_BYTES 3
/** The time that the link takes to send `limit_bytes`. */
#define LINKQ_FIGURE_LIMIT_SECONDS 4
/** The burst of the shaper's or the policer's token bucket. */
#define LINKQ_FIGURE_BURST_BYTES 5
/** The share of packets that the link drops. */
#define LINKQ_FIGURE_LOSS 6
/** The share of bytes that the link drops. */
#define LINKQ_FIGURE_BYTE_LOSS 7
/** The share of time in which the link has nothing to send. */
#define LINKQ_FIGURE_IDLE 8
/** The mean time from the arrival of an accepted packet until the link has sent it, or a shaper lets it go. */
#define LINKQ_FIGURE_MEAN_DELAY 9
/** The mean number of packets in the queue, with the one being sent. */
#define LINKQ_FIGURE_MEAN_LENGTH 10
/** The delay of a full queue, which no accepted packet exceeds. */
#define LINKQ_FIGURE_LONGEST_DELAY 11
/** The mean over time of the bytes that wait to be sent. */
#define LINKQ_FIGURE_MEAN_BACKLOG_BYTES 12
/** The size of the largest packet on the wire. */
#define LINKQ_FIGURE_LARGEST_FRAME_BYTES 13
/** The mean size of a packet on the wire. */
#define LINKQ_FIGURE_MEAN_FRAME_BYTES 14
/** For periodic flows that fit the link, the limit that drops nothing even if all of them send at once. */
#define LINKQ_FIGURE_LOSSLESS_LIMIT_BYTES 15
/** For an approximate answer, an estimate of the relative error of its loss. */
#define LINKQ_FIGURE_ERROR 16
/** The low end of the interval of the figure that was asked for: the loss, the limit, the burst, the rate or the flows. */
#define LINKQ_FIGURE_LOW 17
/** The high end of that interval. It is infinite if the data set no bound. */
#define LINKQ_FIGURE_HIGH 18
/** The least loss that the packets behind the answer are enough to measure. */
#define LINKQ_FIGURE_LEAST_LOSS 19
/** For a limit found from a capture, the limit that those very packets need. */
#define LINKQ_FIGURE_REPLAYED_LIMIT 20
/** For a capture, how long a capture would have to be to measure this loss and to halve the interval. */
#define LINKQ_FIGURE_LONGER_CAPTURE_SECONDS 21
/** Where the limit that was found delays by over 100 ms, the rate that meets the goal within 100 ms. */
#define LINKQ_FIGURE_RATE_FOR_SHORT_DELAY 22
/** The number of packet sizes that have a loss of their own. */
#define LINKQ_FIGURE_SIZES 23
/** The number of classes of flows. */
#define LINKQ_FIGURE_CLASSES 24
/** The delay that 99% of the accepted packets do not exceed. */
#define LINKQ_FIGURE_P99_DELAY 25
/** The share of the link's rate that carries traffic, headers included. */
#define LINKQ_FIGURE_UTILIZATION 26
/** The rate that gets through, without the link's framing. For TCP it counts the payload alone. */
#define LINKQ_FIGURE_GOODPUT_BITS_PER_SECOND 27
/** The limit in packets, also where that was found beside a limit in bytes. */
#define LINKQ_FIGURE_BUFFER_PACKETS 28
/** The most bytes that the queue can hold, also where its limit is in packets. */
#define LINKQ_FIGURE_BUFFER_BYTES 29
/** The time that the link takes to send `buffer_bytes`. */
#define LINKQ_FIGURE_BUFFER 30
/** The loss that the question allowed. */
#define LINKQ_FIGURE_LOSS_TARGET 31
/** For a question of admission, the most flows that fit. */
#define LINKQ_FIGURE_FLOWS 32
/** Where a rate was found, the rate that the question gave to compare it with. */
#define LINKQ_FIGURE_GIVEN_BITS_PER_SECOND 33
/** If the question has a round-trip time, the bandwidth-delay product. */
#define LINKQ_FIGURE_BANDWIDTH_DELAY_BYTES 34
/** The bandwidth-delay product divided by the square root of the number of long TCP flows, if that is known. */
#define LINKQ_FIGURE_SQUARE_ROOT_RULE_BYTES 35
/** The figure that `low` and `high` are the ends for. */
#define LINKQ_FIGURE_ASKED 36
/** How often the interval holds the true figure: 0.9 for a capture, and otherwise 0.95. */
#define LINKQ_FIGURE_CONFIDENCE 37
/** 1 if the loss is too rare for the method to resolve, so that `loss` is only an upper bound, and otherwise 0. */
#define LINKQ_FIGURE_LOSS_IS_BOUND 38
/** The share of packets that the queue marks for ECN. */
#define LINKQ_FIGURE_MARKED 39
/** Jain's index of the long TCP flows' goodputs: 1 if all are equal, and 1/n if one of n takes all. Flows even out over a longer time than a run, so its interval reaches 1. */
#define LINKQ_FIGURE_FAIRNESS 40
/** The mean time that a TCP transfer takes, from its SYN to the last acknowledgment. */
#define LINKQ_FIGURE_MEAN_COMPLETION 41
/** The time that half of the transfers do not exceed. */
#define LINKQ_FIGURE_MEDIAN_COMPLETION 42
/** The time that 99% of the transfers do not exceed. */
#define LINKQ_FIGURE_P99_COMPLETION 43
/** The utilisation that the question asked for. */
#define LINKQ_FIGURE_UTILIZATION_TARGET 44
/** For traffic that does not react, the share of the link that one CUBIC flow would get at this setting. */
#define LINKQ_FIGURE_TCP_UTILIZATION 45
/** The 99th percentile of the delay that this CUBIC flow would cause. */
#define LINKQ_FIGURE_TCP_P99_DELAY 46
/** If this limit is bad for that flow, the least limit at which it gets 95% of the link. */
#define LINKQ_FIGURE_TCP_LIMIT_BYTES 47
/** If this policer is bad for that flow, the least burst at which it gets 95% of the link. */
#define LINKQ_FIGURE_TCP_BURST_BYTES 48
/** The share of video frames that lose no packet. */
#define LINKQ_FIGURE_WHOLE_FRAMES 49
/** With the option `block`, the chance that a flow's packet is lost if the one before it was. */
#define LINKQ_FIGURE_LOSS_AFTER_LOSS 50
/** With the option `block`, the mean number of a flow's packets that are lost in a row. */
#define LINKQ_FIGURE_MEAN_LOSS_RUN 51
/** The parity packets for each packet of data. */
#define LINKQ_FIGURE_FEC_OVERHEAD 52
/** The longest that the receiver waits to repair a packet. */
#define LINKQ_FIGURE_FEC_DELAY 53
/** The share of the code's blocks that cannot be restored. */
#define LINKQ_FIGURE_FAILED_BLOCKS 54
/** The share of the protected packets that stay lost. */
#define LINKQ_FIGURE_RESIDUAL_LOSS 55
/** 1 if every goal is met, and 0 if one is missed. It is not known if there is no goal, or if the method cannot tell. */
#define LINKQ_FIGURE_MEETS_GOALS 56
/** For one class, its mean round trip under load: that of the empty path, and the delays of both ways. */
#define LINKQ_FIGURE_ROUND_TRIP 57
/** For one class, the mean delay on the way back of its acknowledgments, or of a small reply if it is not TCP. */
#define LINKQ_FIGURE_RETURN_DELAY 58
/** The share of acknowledgments that are dropped or filtered out, where they cross a queue. */
#define LINKQ_FIGURE_ACK_LOSS 59
/** The hop whose rate and limit the answer has, counted from 1 along its way. A search finds this hop's setting. */
#define LINKQ_FIGURE_HOP 60
/** 1 if that hop is on the way back, and otherwise 0. */
#define LINKQ_FIGURE_IS_REVERSE 61
/** The hop of the way out that carries the greatest share of its rate, counted from 1. */
#define LINKQ_FIGURE_BOTTLENECK 62
/** The hop of the way back that carries the greatest share of its rate, counted from 1. */
#define LINKQ_FIGURE_REVERSE_BOTTLENECK 63
/** Where a router's shapers were found, the rate to set for the download. */
#define LINKQ_FIGURE_DOWNLOAD_BITS_PER_SECOND 64
/** Where a router's shapers were found, the rate to set for the upload. */
#define LINKQ_FIGURE_UPLOAD_BITS_PER_SECOND 65
/** 1 if the upload's shaper should have CAKE's ACK filter, and otherwise 0. */
#define LINKQ_FIGURE_ACK_FILTER 66
/** The number of a tree's leaves that have figures of their own. */
#define LINKQ_FIGURE_LEAVES 67
/** The time in which the link's rate refills `burst_bytes`. */
#define LINKQ_FIGURE_BURST_SECONDS 68
/** For a simulation, the time that was counted in each of its independent runs, which the option `seconds` sets. */
#define LINKQ_FIGURE_RUN_SECONDS 69
/** Where a limit was found and a greater one would miss a goal on the delay, the greatest that meets all goals. */
#define LINKQ_FIGURE_MOST_LIMIT 70
/** Where the link's rate varies, the least. `bits_per_second` is then the mean. */
#define LINKQ_FIGURE_LEAST_BITS_PER_SECOND 71
/** Where the link's rate varies, the greatest. */
#define LINKQ_FIGURE_MOST_BITS_PER_SECOND 72
/** For a simulation, the delay that 95% of the accepted packets do not exceed. */
#define LINKQ_FIGURE_P95_DELAY 73
/** For TCP transfers that start together, the mean time until the last of them ends. */
#define LINKQ_FIGURE_LAST_COMPLETION 74
/** Where the queue marks every packet above a threshold, that threshold. */
#define LINKQ_FIGURE_THRESHOLD_BYTES 75
/** The time that the link takes to send `threshold_bytes`. */
#define LINKQ_FIGURE_THRESHOLD 76

/** A list of answers that belong to an answer. */
typedef int32_t linkq_part;
/** What happens to each class of the traffic, in the order given. What is not made of flows is one class, the last. */
#define LINKQ_PART_CLASSES 0
/** After LINKQ_FIND_ANY_LIMIT, the answer where the limit is in packets, if there is one. */
#define LINKQ_PART_IN_PACKETS 1
/**
 * If a limit or a burst was found for long TCP flows, the answers at settings from a quarter of it to four times it.
 * They show how throughput trades against delay. After LINKQ_FIND_FIXED_SHAPER, those at each rate that was tried.
 */
#define LINKQ_PART_TRADE 2
/**
 * For traffic that does not react: what one CUBIC flow gets at this setting and then, if that is bad, at the setting
 * that suits it. The option "tcp-check" turns this off.
 */
#define LINKQ_PART_FOR_TCP 3
/**
 * After LINKQ_FIND_DISCIPLINE: the answer with the link's present queue, and then with each discipline. After
 * LINKQ_FIND_AUTORATE: with linkq's controller, with fixed steps, and with the best fixed rate.
 */
#define LINKQ_PART_COMPARED 4
/**
 * A question in words that names no traffic is answered for one CUBIC flow beside a call. This is the answer for four
 * CUBIC flows beside that call.
 */
#define LINKQ_PART_FOUR_FLOWS 5
/** What happens at each hop of the way out, to all packets that cross it. A lone link is one such hop. */
#define LINKQ_PART_HOPS 6
/** What happens at each hop of the way back. */
#define LINKQ_PART_REVERSE 7
/** Where a router's shapers were found, the answer for the same traffic without them. */
#define LINKQ_PART_BEFORE 8
/** Where a configuration of tc's was checked and has fixes, the answer for the same traffic with all of them. */
#define LINKQ_PART_FIXED 9
/** Where a configuration of tc's was given, the answer for TCP senders on that machine itself, if that differs notably. */
#define LINKQ_PART_IF_LOCAL 10

/** Where an answer's figures come from. */
typedef int32_t linkq_basis;
/** The model is solved exactly. */
#define LINKQ_EXACT 0
/** The model is solved with an approximation, which the notes name. */
#define LINKQ_APPROXIMATE 1
/** The figures are counted in a replay of the captured packets. */
#define LINKQ_REPLAYED 2
/** The target loss is too rare to count in these packets, so the figures are extrapolated from their trend. */
#define LINKQ_EXTRAPOLATED 3
/** The figures are those of a model that was fitted to a capture. */
#define LINKQ_FITTED 4
/** The figures are counted in independent runs of the packet simulator. */
#define LINKQ_SIMULATED 5

/** A figure of one leaf of a tree, which has one CUBIC flow. */
typedef int32_t linkq_leaf_figure;
/** Its class, as 65536 times the major number plus the minor. */
#define LINKQ_LEAF_CLASS 0
/** The rate that the tree's settings give it. */
#define LINKQ_LEAF_BITS_PER_SECOND 1
/** The flow's goodput; where the leaf was not simulated, the most that its rate allows. */
#define LINKQ_LEAF_GOODPUT_BITS_PER_SECOND 2
/** The flow's loss. This and the delays are NaN where the leaf was not simulated. */
#define LINKQ_LEAF_LOSS 3
/** Its mean delay. */
#define LINKQ_LEAF_MEAN_DELAY 4
/** The delay that 99% of its packets do not exceed. */
#define LINKQ_LEAF_P99_DELAY 5

/** A text of an answer. */
typedef int32_t linkq_text;
/** What the reader should know, one note to a line. Show them to your user. */
#define LINKQ_TEXT_NOTES 0
/**
 * The shell commands that make a Linux device into this link, one to a line. Show LINKQ_TEXT_TC_NOTES beside them.
 * Run them as one script: they exit before they change anything if a kernel module is missing.
 */
#define LINKQ_TEXT_TC 1
/** The tc command that gives only the limit to a device whose own line runs at this rate. */
#define LINKQ_TEXT_TC_FIFO 2
/** The argument of ns-3's QueueSize. */
#define LINKQ_TEXT_NS3_QUEUE_SIZE 3
/** Where the tc commands differ from the answer's own setting and why, or why there are none; one note to a line. */
#define LINKQ_TEXT_TC_NOTES 4
/** The queue discipline in the words of tc; empty for first in, first out. */
#define LINKQ_TEXT_QUEUE 5
/** The code that was given or found, such as "20+4". */
#define LINKQ_TEXT_CODE 6
/** With the option "block" or a code, the netem commands that lose packets in the same runs. */
#define LINKQ_TEXT_NETEM 7
/** Where a router's shapers were found, the commands that set them in OpenWrt's SQM. */
#define LINKQ_TEXT_UCI 8
/** The command that puts back what SQM was set to before LINKQ_TEXT_UCI. */
#define LINKQ_TEXT_UCI_UNDO 9
/** Where a router's shapers were found, the commands that remove what LINKQ_TEXT_TC set. */
#define LINKQ_TEXT_TC_UNDO 10
/** For the answer of one class, the name that it was given. */
#define LINKQ_TEXT_NAME 11
/** After a comparison of queues, a sentence that says why this answer's queue won. */
#define LINKQ_TEXT_REASON 12

/** A figure of a rate that varies. The calls for such rates are not in the firmware build. */
typedef int32_t linkq_rates_part;
/** The mean rate over time. */
#define LINKQ_RATES_MEAN 0
/** The least rate, which is 0 if there are outages. */
#define LINKQ_RATES_LEAST 1
/** The greatest rate. */
#define LINKQ_RATES_MOST 2
/** The number of the states of a chain, or of the steps of a trace. Neighbours with one rate are one step. */
#define LINKQ_RATES_COUNT 3
/** For a trace, the time after which it starts again. */
#define LINKQ_RATES_DURATION 4
/** For a chain that was fitted to a trace, the cases in which it was compared with a replay. */
#define LINKQ_RATES_FIT_CASES 5
/** The factor between the chain's loss and the replay's, in the median of those cases. */
#define LINKQ_RATES_MEDIAN_LOSS_FACTOR 6
/** The same in the worst of them. */
#define LINKQ_RATES_WORST_LOSS_FACTOR 7

/** The library's work for one thread. It takes jobs until none is left. */
typedef void (*linkq_work)(void *work_context);

/**
 * Calls `work(work_context)` once on each of up to `jobs` threads at the same time, and returns when all those calls have
 * returned. Make one of them on the calling thread, as only that reports progress. It must not throw or jump out.
 */
typedef void (*linkq_threads)(size_t jobs, linkq_work work, void *work_context, void *context);

/** What became of a packet. */
typedef int32_t linkq_fate;
/** Its last bit has left the last hop. */
#define LINKQ_FATE_DELIVERED 0
/** It is delivered, and a queue has marked it for ECN. */
#define LINKQ_FATE_MARKED 1
/** A queue, a policer or the path's random loss has dropped it. */
#define LINKQ_FATE_DROPPED 2

/** The fate of one of the caller's packets. */
typedef struct linkq_event {
    /** As the caller gave it. */
    uint64_t id;
    /** When it happened, in seconds. */
    double time;
    /** What happened. */
    linkq_fate fate;
    /**
     * The hop that dropped it, the first that marked it, or else the last; as the number of hops before that one on the
     * packet's way. It is -1 where that way has no hops.
     */
    int32_t hop;
} linkq_event;

/** What a file holds. The calls that read files, models and units are not in the firmware build. */
typedef int32_t linkq_content;
/** A capture, a simulator's trace, or a table of times and sizes. */
#define LINKQ_CONTENT_PACKETS 0
/** A log of ping or a like tool, or a table of delays. */
#define LINKQ_CONTENT_PROBES 1
/** A table of a queue's lengths, or `tc -s qdisc` run again and again. */
#define LINKQ_CONTENT_LENGTHS 2
/** A column of times. */
#define LINKQ_CONTENT_SAMPLES 3
/** A link's rate over time: a Mahimahi trace, a table, a report of iperf3, a log of cake-autorate, or a saved chain. */
#define LINKQ_CONTENT_RATES 4

/**
 * Puts the next bytes of a file, at most `size`, in `buffer`, and returns how many: 0 at the end, and below 0 to end
 * the reading with LINKQ_CANCELLED. It must not throw or jump out.
 */
typedef int64_t (*linkq_reader)(uint8_t *buffer, size_t size, void *context);

/** A figure of a reading. */
typedef int32_t linkq_reading_part;
/** The number of packets, probes, lengths or samples in the file, before any were left out or split. */
#define LINKQ_READING_ROWS 0
/** The number of hosts, or of separate long runs, in a log of probes. */
#define LINKQ_READING_TARGETS 1
/** The number of samples. */
#define LINKQ_READING_SAMPLES 2
/** The share of a capture's bytes that are TCP or QUIC. */
#define LINKQ_READING_RESPONSIVE_SHARE 3
/** The effective number of TCP or QUIC flows: so many equal flows would share the bytes as evenly as the capture's do. */
#define LINKQ_READING_FLOWS 4

/** A kind of amount that is written with a unit. */
typedef int32_t linkq_quantity;
/** Bits per second, from "100Mbit" or "10Mb/s". */
#define LINKQ_QUANTITY_RATE 0
/** Seconds, from "20ms". */
#define LINKQ_QUANTITY_TIME 1
/** Bytes, from "64kb". */
#define LINKQ_QUANTITY_BYTES 2
/** A share, from "0.1%". */
#define LINKQ_QUANTITY_SHARE 3

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/** The version of the library in use, as major * 1000000 + minor * 1000 + patch. Compare with LINKQ_VERSION. */
uint32_t linkq_version(void);

/** The name of a status's constant, or "unknown". The string is static: do not free it. */
const char *linkq_status_name(linkq_status status);

/** The lowest LINKQ_WARN_ bit that is set, in plain words; "" if there is none. The string is static: do not free it. */
const char *linkq_warning_text(linkq_warnings warnings);

/**
 * The distribution with a start vector (`phases` values) and a generator (`phases` by `phases`), which may have
 * cycles.
 *
 * `start` must sum to 1 within 1e-6, and is normalised. What a row of `generator` lacks of summing to 0 is the
 * phase's exit rate, and every phase must lead to an exit. The fastest rate must lie from 1e-300 to 1e301, and no
 * phase's mean time to exit may be over 1e250 times the fastest phase's.
 */
linkq_status linkq_ph_new(size_t phases,
                          const double *start,
                          const double *generator,
                          struct linkq_ph **out,
                          struct linkq_error *error);

/**
 * The distribution in Brandwajn and Begin's notation: a start vector, a rate for each phase, and `phases` by `phases`
 * probabilities of going from one phase to another. What a row of `routing` leaves of 1 is the chance of ending.
 */
linkq_status linkq_ph_from_routing(size_t phases,
                                   const double *start,
                                   const double *rates,
                                   const double *routing,
                                   struct linkq_ph **out,
                                   struct linkq_error *error);

/** The exponential distribution with mean 1 / `rate`. */
linkq_status linkq_ph_exponential(double rate, struct linkq_ph **out, struct linkq_error *error);

/** The sum of `phases` exponential times, each with this rate: the mean is `phases` / `rate`. */
linkq_status linkq_ph_erlang(size_t phases, double rate, struct linkq_ph **out, struct linkq_error *error);

/** A mixture of `phases` exponential distributions. */
linkq_status linkq_ph_hyperexponential(size_t phases,
                                       const double *probabilities,
                                       const double *rates,
                                       struct linkq_ph **out,
                                       struct linkq_error *error);

/**
 * Phases in series from the first. Phase i goes on with probability `proceed[i]` and otherwise ends.
 * `rates` has `phases` values, and `proceed` one fewer.
 */
linkq_status linkq_ph_coxian(size_t phases,
                             const double *rates,
                             const double *proceed,
                             struct linkq_ph **out,
                             struct linkq_error *error);

/**
 * The acyclic distribution with the fewest phases that has these 1, 2 or 3 raw moments E[X], E[X^2], E[X^3]
 * (Bobbio, Horvath and Telek).
 *
 * Moments that no positive variable has are LINKQ_INVALID_ARGUMENT. Those that need more than LINKQ_MAX_PHASES, or
 * have an SCV above 1e50, are LINKQ_LIMIT_EXCEEDED.
 */
linkq_status linkq_ph_from_moments(const double *raw_moments,
                                   size_t count,
                                   struct linkq_ph **out,
                                   struct linkq_error *error);

/**
 * The distribution of the time, in seconds, to send a packet from a mix of `count` sizes. Weights need not sum to 1.
 *
 * It matches three moments if `max_phases` phases can, else two. A mix too regular even for that, such as a single
 * size, gives the Erlang distribution of `max_phases` phases, whose SCV is 1 / `max_phases`.
 */
linkq_status linkq_ph_from_packet_mix(const double *bytes,
                                      const double *weights,
                                      size_t count,
                                      double bits_per_second,
                                      size_t max_phases,
                                      struct linkq_ph **out,
                                      struct linkq_error *error);

/** A copy of the distribution that is scaled to another mean. The cost does not depend on the number of phases. */
linkq_status linkq_ph_with_mean(const struct linkq_ph *ph,
                                double mean,
                                struct linkq_ph **out,
                                struct linkq_error *error);

/** The number of phases. */
linkq_status linkq_ph_phases(const struct linkq_ph *ph, size_t *out, struct linkq_error *error);

/** Reads out what `linkq_ph_new` takes. `phases` must be the distribution's own number. */
linkq_status linkq_ph_parameters(const struct linkq_ph *ph,
                                 size_t phases,
                                 double *start,
                                 double *generator,
                                 struct linkq_error *error);

/** The raw moment E[X^order], for an order up to 1000. Order 1 is the mean. */
linkq_status linkq_ph_moment(const struct linkq_ph *ph, uint32_t order, double *out, struct linkq_error *error);

/** The squared coefficient of variation (SCV): variance over squared mean. */
linkq_status linkq_ph_scv(const struct linkq_ph *ph, double *out, struct linkq_error *error);

/**
 * The density at `count` points. For the density, the cdf, the tail and the quantiles, one call for many points is
 * much cheaper than many calls.
 */
linkq_status linkq_ph_pdf(const struct linkq_ph *ph,
                          const double *x,
                          size_t count,
                          double *out,
                          struct linkq_error *error);

/** P(X <= x) at `count` points. */
linkq_status linkq_ph_cdf(const struct linkq_ph *ph,
                          const double *x,
                          size_t count,
                          double *out,
                          struct linkq_error *error);

/** P(X > x) at `count` points, accurate however small it is. */
linkq_status linkq_ph_tail(const struct linkq_ph *ph,
                           const double *x,
                           size_t count,
                           double *out,
                           struct linkq_error *error);

/**
 * For each of `count` probabilities, the x at which the cdf is p: 0 for p = 0, and +inf for p = 1.
 * The least p above 0 is 1e-290.
 */
linkq_status linkq_ph_quantile(const struct linkq_ph *ph,
                               const double *p,
                               size_t count,
                               double *out,
                               struct linkq_error *error);

/** For each of `count` shares, the x at which the tail is q, which may be as small as 1e-290. */
linkq_status linkq_ph_tail_quantile(const struct linkq_ph *ph,
                                    const double *q,
                                    size_t count,
                                    double *out,
                                    struct linkq_error *error);

/** The logarithm of the density at each of `count` points, also where the density itself would underflow. */
linkq_status linkq_ph_ln_pdf(const struct linkq_ph *ph,
                             const double *x,
                             size_t count,
                             double *out,
                             struct linkq_error *error);

/** The logarithm of P(X > x) at each of `count` points, also where that probability would underflow. */
linkq_status linkq_ph_ln_tail(const struct linkq_ph *ph,
                              const double *x,
                              size_t count,
                              double *out,
                              struct linkq_error *error);

/** Frees a distribution. */
void linkq_ph_free(struct linkq_ph *ph);

/**
 * The process with `phases` by `phases` rates of moves without an arrival (`d0`) and with one (`d1`).
 *
 * Each row of d0 + d1 must sum to 0, within 1e-6 of its diagonal. The phases must have one long run, in which packets
 * arrive. The limits on rates are those of `linkq_ph_new`.
 */
linkq_status linkq_map_new(size_t phases,
                           const double *d0,
                           const double *d1,
                           struct linkq_map **out,
                           struct linkq_error *error);

/** The renewal process whose inter-arrival times are independent, with this distribution. */
linkq_status linkq_map_from_ph(const struct linkq_ph *gaps, struct linkq_map **out, struct linkq_error *error);

/** A Markov-modulated Poisson process: a chain with this `phases` by `phases` generator sets the rate of arrivals. */
linkq_status linkq_map_mmpp(size_t phases,
                            const double *generator,
                            const double *rates,
                            struct linkq_map **out,
                            struct linkq_error *error);

/**
 * Up to 511 independent sources that are on and off for exponential times, and send at the Poisson rate `peak_rate`
 * while on. It has `sources` + 1 phases.
 */
linkq_status linkq_map_on_off(size_t sources,
                              double peak_rate,
                              double mean_on,
                              double mean_off,
                              struct linkq_map **out,
                              struct linkq_error *error);

/** The packets of two independent processes together. Their numbers of phases multiply, up to LINKQ_MAX_PHASES. */
linkq_status linkq_map_superpose(const struct linkq_map *map,
                                 const struct linkq_map *other,
                                 struct linkq_map **out,
                                 struct linkq_error *error);

/** A copy of the process that is sped up or slowed down to this mean rate of packets. */
linkq_status linkq_map_with_rate(const struct linkq_map *map,
                                 double rate,
                                 struct linkq_map **out,
                                 struct linkq_error *error);

/** The number of phases. */
linkq_status linkq_map_phases(const struct linkq_map *map, size_t *out, struct linkq_error *error);

/** Reads out what `linkq_map_new` takes. `phases` must be the process's own number. */
linkq_status linkq_map_parameters(const struct linkq_map *map,
                                  size_t phases,
                                  double *d0,
                                  double *d1,
                                  struct linkq_error *error);

/** The long-run packets per unit of time. */
linkq_status linkq_map_rate(const struct linkq_map *map, double *out, struct linkq_error *error);

/** The distribution of the process's inter-arrival times, which you can ask for its moments, SCV and quantiles. */
linkq_status linkq_map_gaps(const struct linkq_map *map, struct linkq_ph **out, struct linkq_error *error);

/** The correlation between two inter-arrival times that are `lag` packets apart. */
linkq_status linkq_map_autocorrelation(const struct linkq_map *map,
                                       uint64_t lag,
                                       double *out,
                                       struct linkq_error *error);

/** The index of dispersion: the variance of the packets in a window over their mean. `window` may be +inf. */
linkq_status linkq_map_dispersion(const struct linkq_map *map, double window, double *out, struct linkq_error *error);

/**
 * The next `count` inter-arrival times. `state` carries the correlation from call to call: set it to 0 to start a
 * run at a typical arrival, and then pass it back as it was left.
 */
linkq_status linkq_map_sample(const struct linkq_map *map,
                              struct linkq_random *random,
                              uint32_t *state,
                              size_t count,
                              double *out,
                              struct linkq_error *error);

/** Frees a process. */
void linkq_map_free(struct linkq_map *map);

/** The xoshiro256++ stream for a seed. */
linkq_status linkq_random_new(uint64_t seed, struct linkq_random **out, struct linkq_error *error);

/**
 * A stream that calls `uniform(context)` for each number, so that a simulator keeps its own streams.
 * `context` is yours, and must stay valid while the stream is used.
 */
linkq_status linkq_random_from_uniform(linkq_uniform uniform,
                                       void *context,
                                       struct linkq_random **out,
                                       struct linkq_error *error);

/** Frees a stream. */
void linkq_random_free(struct linkq_random *random);

/** `count` independent draws from a distribution. A draw may take up to 1e6 moves between phases on average. */
linkq_status linkq_ph_sample(const struct linkq_ph *ph,
                             struct linkq_random *random,
                             size_t count,
                             double *out,
                             struct linkq_error *error);

/**
 * The Ph/Ph/1 queue with these distributions for the inter-arrival times and for service, all independent.
 *
 * Real traffic is rarely independent, and then this model can miss its loss by orders of magnitude: see
 * `linkq_trace_fit`.
 *
 * Any two acyclic distributions are accepted. Otherwise, sum the squared sizes of each distribution's cyclic groups of
 * phases (a phase on no cycle counts 1): the product of the two sums may be at most 2^24, which allows 64 by 64 cyclic
 * phases, or 256 cyclic by 256 acyclic.
 */
linkq_status linkq_queue_new(const struct linkq_ph *arrivals,
                             const struct linkq_ph *service,
                             linkq_when_full when_full,
                             struct linkq_queue **out,
                             struct linkq_error *error);

/**
 * The MAP/Ph/1 queue, which drops packets when it is full. Every call for a queue works on it.
 *
 * Its cost grows with the cube of the arrival phases that can follow a packet times the service phases; that product
 * may be at most 2048. The limit on cyclic groups is that of `linkq_queue_new`, for the cycles in d0.
 */
linkq_status linkq_queue_from_map(const struct linkq_map *arrivals,
                                  const struct linkq_ph *service,
                                  struct linkq_queue **out,
                                  struct linkq_error *error);

/** The queue's arrival process, as a new handle. */
linkq_status linkq_queue_arrivals(const struct linkq_queue *queue, struct linkq_map **out, struct linkq_error *error);

/** The queue's distribution of service times, as a new handle. */
linkq_status linkq_queue_service(const struct linkq_queue *queue, struct linkq_ph **out, struct linkq_error *error);

/** The offered load: arrival rate times mean service time. */
linkq_status linkq_queue_load(const struct linkq_queue *queue, double *out, struct linkq_error *error);

/**
 * The summary at a capacity from 1 to LINKQ_MAX_CAPACITY, or LINKQ_UNBOUNDED.
 *
 * Time grows with the logarithm of the capacity, and memory not at all. Each figure above 1e-290 is accurate
 * relative to its own size; smaller ones may be 0. An unbounded buffer at load 1 - 1e-12 or more is
 * LINKQ_NO_SOLUTION.
 */
linkq_status linkq_queue_solve(const struct linkq_queue *queue,
                               uint64_t capacity,
                               struct linkq_summary *out,
                               struct linkq_error *error);

/** The summary at each of `count` capacities, in any order. Much cheaper than a call for each. */
linkq_status linkq_queue_sweep(const struct linkq_queue *queue,
                               const uint64_t *capacities,
                               size_t count,
                               struct linkq_summary *out,
                               struct linkq_error *error);

/**
 * The summary at each load and capacity. `out` has a row of `capacity_count` for each load, and a load speeds up or
 * slows down the arrivals.
 *
 * Cost: a queue goes in each lane of the processor's vectors, and capacities share their work, so this is several
 * times faster than single solves. To be able to cancel a large grid, ask for it in parts.
 */
linkq_status linkq_queue_grid(const struct linkq_queue *queue,
                              const double *loads,
                              size_t load_count,
                              const uint64_t *capacities,
                              size_t capacity_count,
                              struct linkq_summary *out,
                              struct linkq_error *error);

/**
 * The smallest capacity whose loss is at most `loss`, a share from 1e-290 to 1.
 *
 * Above load 1 no buffer loses as little as 1 - 1/load: such a target is LINKQ_NO_SOLUTION. A queue that blocks has
 * no loss, and is LINKQ_INVALID_ARGUMENT.
 */
linkq_status linkq_queue_capacity_for_loss(const struct linkq_queue *queue,
                                           double loss,
                                           uint64_t *out,
                                           struct linkq_error *error);

/**
 * The largest capacity at which the quantile `p` of the total delay is at most `bound`.
 *
 * It is LINKQ_UNBOUNDED if every capacity keeps the bound, and LINKQ_NO_SOLUTION if service alone breaks it.
 */
linkq_status linkq_queue_capacity_for_delay(const struct linkq_queue *queue,
                                            double p,
                                            double bound,
                                            uint64_t *out,
                                            struct linkq_error *error);

/**
 * The highest load at which a finite capacity loses at most `loss`, with arrivals and service keeping their shapes.
 * LINKQ_NO_SOLUTION if no load from 1e-100 up meets the target, or if every load does.
 */
linkq_status linkq_queue_load_for_loss(const struct linkq_queue *queue,
                                       uint64_t capacity,
                                       double loss,
                                       double *out,
                                       struct linkq_error *error);

/**
 * The lowest link rate at which a finite capacity loses at most `loss`, given that the queue's service times are
 * those of a link of `bits_per_second`.
 */
linkq_status linkq_queue_link_rate_for_loss(const struct linkq_queue *queue,
                                            double bits_per_second,
                                            uint64_t capacity,
                                            double loss,
                                            double *out,
                                            struct linkq_error *error);

/** A copy of the queue with the same arrivals and faster or slower service, so that its load is `load`. */
linkq_status linkq_queue_with_load(const struct linkq_queue *queue,
                                   double load,
                                   struct linkq_queue **out,
                                   struct linkq_error *error);

/**
 * The distribution of the length, at a capacity up to LINKQ_MAX_LENGTH or LINKQ_UNBOUNDED.
 *
 * A finite one takes time linear in the capacity and 24 bytes a length; for the mean alone use `linkq_queue_solve`.
 * Each probability above 1e-290 is accurate relative to its own size. An unbounded one is not truncated.
 */
linkq_status linkq_queue_lengths(const struct linkq_queue *queue,
                                 uint64_t capacity,
                                 linkq_view view,
                                 struct linkq_dist **out,
                                 struct linkq_error *error);

/**
 * The rates of arrivals and of departures while the length is 0 to `count` - 1: Brandwajn and Begin's alpha(n) and
 * u(n). `count` is at most `capacity` + 1 and LINKQ_MAX_LENGTH + 1.
 */
linkq_status linkq_queue_conditional_rates(const struct linkq_queue *queue,
                                           uint64_t capacity,
                                           size_t count,
                                           double *arrival_rates,
                                           double *service_rates,
                                           struct linkq_error *error);

/**
 * The summary by Brandwajn and Begin's conditional-probability iteration. `linkq_queue_solve` is far faster and more
 * accurate; this is for comparing with the paper.
 *
 * It stops when the relative change of every conditional rate, and what further sweeps are expected to add, are
 * within `tolerance` (1e-14 to 0.01; the paper has 1e-7), and is LINKQ_NO_CONVERGENCE after `max_sweeps`. `sweeps`
 * receives their number, and may be NULL. The loss is a product of 2 * `capacity` rates, and its error can be that
 * many times the tolerance. Capacity times the phases of both distributions may be at most 30,000,000.
 */
linkq_status linkq_queue_iterate(const struct linkq_queue *queue,
                                 uint64_t capacity,
                                 double tolerance,
                                 uint32_t max_sweeps,
                                 struct linkq_summary *out,
                                 uint32_t *sweeps,
                                 struct linkq_error *error);

/** Frees a queue. */
void linkq_queue_free(struct linkq_queue *queue);

/**
 * The distribution of the delay of accepted packets, at a capacity that may be LINKQ_UNBOUNDED.
 *
 * Making it takes as long as a few solves. In a long queue, the time for one percentile grows with the square root of
 * the packets that wait: about 10 ms for a million, and a second for a billion. If the service times have a heavy
 * tail, a far percentile takes much longer. It is LINKQ_LIMIT_EXCEEDED if one step would take over 4e10 operations,
 * which is a few seconds.
 */
linkq_status linkq_queue_delay(const struct linkq_queue *queue,
                               uint64_t capacity,
                               linkq_stay stay,
                               struct linkq_delay **out,
                               struct linkq_error *error);

/** One quantile of the total delay. For several, make a `linkq_delay`. */
linkq_status linkq_queue_delay_quantile(const struct linkq_queue *queue,
                                        uint64_t capacity,
                                        double p,
                                        double *out,
                                        struct linkq_error *error);

/**
 * P(delay <= x) at `count` points. For the cdf, the tail and the quantiles, one call for many points is much cheaper
 * than many calls. With a finite buffer, probabilities below 1e-30 are given as 0.
 */
linkq_status linkq_delay_cdf(const struct linkq_delay *delay,
                             const double *x,
                             size_t count,
                             double *out,
                             struct linkq_error *error);

/** P(delay > x) at `count` points. With a finite buffer, probabilities below 1e-30 are given as 0. */
linkq_status linkq_delay_tail(const struct linkq_delay *delay,
                              const double *x,
                              size_t count,
                              double *out,
                              struct linkq_error *error);

/** For each of `count` probabilities, the least x at which the cdf is at least p; +inf for p = 1. */
linkq_status linkq_delay_quantile(const struct linkq_delay *delay,
                                  const double *p,
                                  size_t count,
                                  double *out,
                                  struct linkq_error *error);

/** For each of `count` shares, the least x at which the tail is at most q, which may be as small as 1e-30. */
linkq_status linkq_delay_tail_quantile(const struct linkq_delay *delay,
                                       const double *q,
                                       size_t count,
                                       double *out,
                                       struct linkq_error *error);

/** The mean delay. */
linkq_status linkq_delay_mean(const struct linkq_delay *delay, double *out, struct linkq_error *error);

/** The variance of the delay, whose square root is the jitter. */
linkq_status linkq_delay_variance(const struct linkq_delay *delay, double *out, struct linkq_error *error);

/** Frees a delay distribution. */
void linkq_delay_free(struct linkq_delay *delay);

/**
 * The distribution with these probabilities of the lengths 0 to `count` - 1, at most LINKQ_MAX_LENGTH.
 * They must sum to 1 within 1e-6.
 */
linkq_status linkq_dist_new(const double *probabilities,
                            size_t count,
                            struct linkq_dist **out,
                            struct linkq_error *error);

/** The distribution in proportion to the counts or times seen at the lengths 0 to `count` - 1. */
linkq_status linkq_dist_from_histogram(const double *weights,
                                       size_t count,
                                       struct linkq_dist **out,
                                       struct linkq_error *error);

/** The greatest length that the model allows, or LINKQ_UNBOUNDED. */
linkq_status linkq_dist_capacity(const struct linkq_dist *dist, uint64_t *out, struct linkq_error *error);

/** The probabilities of `count` lengths from `first` on. Beyond the capacity they are 0. */
linkq_status linkq_dist_pmf(const struct linkq_dist *dist,
                            uint64_t first,
                            size_t count,
                            double *out,
                            struct linkq_error *error);

/** P(length <= n). */
linkq_status linkq_dist_cdf(const struct linkq_dist *dist, uint64_t n, double *out, struct linkq_error *error);

/** P(length > n), accurate however small it is. For an unbounded model this is the overflow probability. */
linkq_status linkq_dist_tail(const struct linkq_dist *dist, uint64_t n, double *out, struct linkq_error *error);

/** The least length whose cdf is at least `p`. That of 1 is LINKQ_UNBOUNDED if lengths have no limit. */
linkq_status linkq_dist_quantile(const struct linkq_dist *dist, double p, uint64_t *out, struct linkq_error *error);

/** The least length whose tail is at most `overflow`, a share from 1e-290 to 1: finer than a quantile can ask. */
linkq_status linkq_dist_capacity_for_overflow(const struct linkq_dist *dist,
                                              double overflow,
                                              uint64_t *out,
                                              struct linkq_error *error);

/** The raw moment E[length^order], for an order up to 1000; +inf where it diverges. Order 1 is the mean. */
linkq_status linkq_dist_moment(const struct linkq_dist *dist, uint32_t order, double *out, struct linkq_error *error);

/** The variance; +inf where it diverges. */
linkq_status linkq_dist_variance(const struct linkq_dist *dist, double *out, struct linkq_error *error);

/** The Shannon entropy, in nats. */
linkq_status linkq_dist_entropy(const struct linkq_dist *dist, double *out, struct linkq_error *error);

/** The sum of p * ln(p / prior), in nats; +inf if the prior rules out a length that `dist` allows. */
linkq_status linkq_dist_relative_entropy(const struct linkq_dist *dist,
                                         const struct linkq_dist *prior,
                                         double *out,
                                         struct linkq_error *error);

/**
 * Tests whether two distributions are in proportion to each other over the lengths below `capacity` (at most
 * LINKQ_MAX_LENGTH), as MRE assumes. Each is scaled to sum to 1 over those lengths, and the result is their total
 * variation distance: 0 if they are in proportion, and at most 1.
 */
linkq_status linkq_dist_proportionality_gap(const struct linkq_dist *dist,
                                            const struct linkq_dist *other,
                                            uint64_t capacity,
                                            double *out,
                                            struct linkq_error *error);

/** Frees a distribution. */
void linkq_dist_free(struct linkq_dist *dist);

/**
 * The distribution of greatest entropy for an unbounded queue with this idle share and mean length (Skianis and
 * Sarakis).
 *
 * Its tail is geometric, so it understates overflow when traffic is bursty over long time scales.
 */
linkq_status linkq_me_new(double idle, double mean_length, struct linkq_dist **out, struct linkq_error *error);

/**
 * The maximum-entropy distribution that has the idle share and the mean of some measured lengths. `warnings`, which
 * may be NULL, gets LINKQ_WARN_MODEL_MISMATCH if the lengths are far from its shape, as when a buffer fills or senders
 * react to it.
 */
linkq_status linkq_me_from_lengths(const struct linkq_dist *lengths,
                                   struct linkq_dist **out,
                                   linkq_warnings *warnings,
                                   struct linkq_error *error);

/**
 * The maximum-entropy distribution for a load below 1 and the SCVs of the inter-arrival and service times. For SCVs of
 * 1 or more it is that of the GE/GE/1 queue, and for smaller SCVs it is an approximation.
 */
linkq_status linkq_me_from_scvs(double load,
                                double arrival_scv,
                                double service_scv,
                                struct linkq_dist **out,
                                struct linkq_error *error);

/** The parameters of a distribution from linkq_me_new, linkq_me_from_lengths or linkq_me_from_scvs. */
linkq_status linkq_me_parameters(const struct linkq_dist *dist, struct linkq_me *out, struct linkq_error *error);

/**
 * The distribution nearest to `prior`, by relative entropy, that ends at `capacity` (at most LINKQ_MAX_LENGTH) and is
 * full for the share of time `full`, which is at least 0 and below 1.
 */
linkq_status linkq_mre_new(const struct linkq_dist *prior,
                           uint64_t capacity,
                           double full,
                           struct linkq_dist **out,
                           struct linkq_error *error);

/**
 * As linkq_mre_new, but the share of time in which the queue is full is set by flow balance: load * (1 - loss) = 1 - idle.
 *
 * The two SCVs, from 1 to 10000, say how far packets come and go in batches, which makes the loss exceed the full
 * share. For Poisson arrivals pass 1 for both, whatever the service distribution. The prior's busy share should be
 * `load`: if it is more the answer may be LINKQ_NO_SOLUTION, and if it is less the difference is taken to be loss.
 */
linkq_status linkq_mre_from_load(const struct linkq_dist *prior,
                                 uint64_t capacity,
                                 double load,
                                 double arrival_scv,
                                 double service_scv,
                                 struct linkq_dist **out,
                                 struct linkq_error *error);

/** The parameters and the loss of a distribution from linkq_mre_new or linkq_mre_from_load. */
linkq_status linkq_mre_parameters(const struct linkq_dist *dist, struct linkq_mre *out, struct linkq_error *error);

/**
 * The loss at a capacity up to LINKQ_MAX_CAPACITY, from the distribution of the same traffic in an unbounded buffer
 * alone.
 *
 * It assumes that the finite distribution is proportional to `prior` below the capacity, that the load is the prior's
 * busy share, and that sources do not react to loss. That is exact for Poisson arrivals with any service, and for
 * GE/GE/1. The SCVs are as in `linkq_mre_from_load`.
 */
linkq_status linkq_mre_loss(const struct linkq_dist *prior,
                            uint64_t capacity,
                            double arrival_scv,
                            double service_scv,
                            double *out,
                            struct linkq_error *error);

/** The smallest capacity at which `linkq_mre_loss` is at most `loss`. */
linkq_status linkq_mre_capacity_for_loss(const struct linkq_dist *prior,
                                         double loss,
                                         double arrival_scv,
                                         double service_scv,
                                         uint64_t *out,
                                         struct linkq_error *error);

/**
 * The distribution on the lengths 0 to `capacity` (at most LINKQ_MAX_LENGTH) nearest to `prior` under which each of
 * `count` functions (at most 64) has its expectation. With a NULL prior, the distribution of greatest entropy.
 *
 * `functions` is `count` rows of `capacity` + 1 values. `multipliers` may be NULL, or receives the `count` + 1 values
 * b0, b1, ... of p(n) = prior(n) * exp(-b0 - b1 * f1(n) - ...). That of a redundant constraint is 0, and that of one
 * which pins its function to an extreme value is infinite. Constraints that no distribution meets are
 * LINKQ_NO_SOLUTION.
 */
linkq_status linkq_mre_from_constraints(const struct linkq_dist *prior,
                                        uint64_t capacity,
                                        const double *functions,
                                        const double *expectations,
                                        size_t count,
                                        struct linkq_dist **out,
                                        double *multipliers,
                                        struct linkq_error *error);

/**
 * The exact GE/GE/1/N queue at any load, in time independent of the capacity. With both SCVs 1 it is M/M/1/N.
 *
 * A generalised exponential (GE) time is 0 with some probability and otherwise exponential, so packets come and go in
 * batches. Each SCV is from 1 to 10000. `capacity` may be LINKQ_UNBOUNDED below load 1.
 */
linkq_status linkq_ge_solve(double arrival_rate,
                            double arrival_scv,
                            double service_rate,
                            double service_scv,
                            uint64_t capacity,
                            struct linkq_summary *out,
                            struct linkq_error *error);

/** The distribution of the length of the GE/GE/1/N queue over time. Its cost does not depend on the capacity. */
linkq_status linkq_ge_lengths(double arrival_rate,
                              double arrival_scv,
                              double service_rate,
                              double service_scv,
                              uint64_t capacity,
                              struct linkq_dist **out,
                              struct linkq_error *error);

/**
 * The distribution of greatest Tsallis entropy with this mean length (Karmeshu and Sharma), whose tail is a power law.
 *
 * `q` is above 0.5 and at most 1, where the distribution is that of M/M/1. The mean is from 1e-50 to 1e50. The moment
 * of order k is finite for q > k / (k + 1). `linkq_dist_tail` is the overflow probability, and
 * `linkq_dist_capacity_for_overflow` the buffer for a target.
 */
linkq_status linkq_tsallis_new(double q, double mean_length, struct linkq_dist **out, struct linkq_error *error);

/** The Tsallis distribution with this Lagrange multiplier, from 1e-100 to 1e100. Here `q` may be as low as 0.01. */
linkq_status linkq_tsallis_from_beta(double q, double beta, struct linkq_dist **out, struct linkq_error *error);

/**
 * The Tsallis distribution with q = 1.5 - `hurst` and the mean of `linkq_norros_mean`. Both formulas ignore how large
 * the bursts are, and can be far off. If you can measure the mean length, use `linkq_tsallis_new`.
 */
linkq_status linkq_tsallis_from_hurst(double hurst, double load, struct linkq_dist **out, struct linkq_error *error);

/** The parameters of a distribution from linkq_tsallis_new, linkq_tsallis_from_beta or linkq_tsallis_from_hurst. */
linkq_status linkq_tsallis_parameters(const struct linkq_dist *dist,
                                      struct linkq_tsallis *out,
                                      struct linkq_error *error);

/**
 * The power law B * n^(-q / (1 - q)) that the tail approaches, at `n`: B itself for 1, and +inf for 0. It is not a
 * probability where n is small. For q = 1 it is the tail.
 */
linkq_status linkq_tsallis_asymptote(const struct linkq_dist *dist, uint64_t n, double *out, struct linkq_error *error);

/**
 * Fits a model to the beta that `linkq_tsallis_from_hurst` gives each of `count` loads (at most 10000) at this `q`.
 * `residuals` may be NULL, or receives each load less its fitted value.
 */
linkq_status linkq_tsallis_fit_beta(double q,
                                    const double *loads,
                                    size_t count,
                                    linkq_beta_model model,
                                    struct linkq_beta_fit *out,
                                    double *residuals,
                                    struct linkq_error *error);

/** Norros's mean length load^(1 / (2 - 2H)) / (1 - load)^(H / (1 - H)), for H from 0.5 to below 1 and a load below 1. */
linkq_status linkq_norros_mean(double hurst, double load, double *out, struct linkq_error *error);

/** The load at which `linkq_norros_mean` is `mean_length`. */
linkq_status linkq_norros_load(double hurst, double mean_length, double *out, struct linkq_error *error);

/**
 * Copies the arrival times and sizes of 1 to 200,000,000 packets.
 *
 * Times may start anywhere and may tie, but not step back. Sizes are at least 1, and should count every byte that
 * occupies the link.
 */
linkq_status linkq_trace_new(const double *seconds,
                             const uint32_t *bytes,
                             size_t count,
                             struct linkq_trace **out,
                             struct linkq_error *error);

/** The number of packets. */
linkq_status linkq_trace_count(const struct linkq_trace *trace, size_t *out, struct linkq_error *error);

/** The times, counted from the first packet, and the sizes. `count` must be the number of packets. */
linkq_status linkq_trace_packets(const struct linkq_trace *trace,
                                 size_t count,
                                 double *seconds,
                                 uint32_t *bytes,
                                 struct linkq_error *error);

/**
 * What a drop-tail, first-in first-out link that starts empty does with these packets.
 *
 * `capacity` may be LINKQ_UNBOUNDED at any load. Shares of time and the throughput are taken from the first arrival
 * to the last departure. A packet that leaves just as another arrives makes room for it.
 */
linkq_status linkq_trace_replay(const struct linkq_trace *trace,
                                double bits_per_second,
                                uint64_t capacity,
                                struct linkq_summary *out,
                                struct linkq_error *error);

/** The smallest capacity at which a replay of the trace loses at most the share `loss`, which may be 0. */
linkq_status linkq_trace_capacity_for_loss(const struct linkq_trace *trace,
                                           double bits_per_second,
                                           double loss,
                                           uint64_t *out,
                                           struct linkq_error *error);

/**
 * The distribution of the length in that replay. It ends at the longest queue that occurred, which may be at most
 * LINKQ_MAX_LENGTH.
 */
linkq_status linkq_trace_lengths(const struct linkq_trace *trace,
                                 double bits_per_second,
                                 uint64_t capacity,
                                 linkq_view view,
                                 struct linkq_dist **out,
                                 struct linkq_error *error);

/**
 * The Hurst parameter of a series of at least 64 counts in equal intervals. Fine scales that do not follow the power
 * distribution of the coarse ones are left out. The interval assumes Gaussian counts.
 */
linkq_status linkq_hurst_from_counts(const double *counts,
                                     size_t count,
                                     linkq_hurst_method method,
                                     struct linkq_hurst *out,
                                     struct linkq_error *error);

/** The Hurst parameter of a trace's bytes in 64 to 1e8 bins of `bin_seconds`; 0 chooses bins of about ten packets. */
linkq_status linkq_trace_hurst(const struct linkq_trace *trace,
                               double bin_seconds,
                               linkq_hurst_method method,
                               struct linkq_hurst *out,
                               struct linkq_error *error);

/** Frees a trace. */
void linkq_trace_free(struct linkq_trace *trace);

/**
 * A copy of the trace, with sizes that include PPPoE's header if `has_pppoe` is not 0, and up to 255 VLAN tags. A link
 * whose framing names these headers then does not add them again. A trace that is read from a capture knows them.
 */
linkq_status linkq_trace_with_encapsulation(const struct linkq_trace *trace,
                                            int32_t has_pppoe,
                                            size_t vlan_tags,
                                            struct linkq_trace **out,
                                            struct linkq_error *error);

/** Whether the trace's sizes include a PPPoE header, and how many VLAN tags they include. `has_pppoe` may be NULL. */
linkq_status linkq_trace_encapsulation(const struct linkq_trace *trace,
                                       int32_t *has_pppoe,
                                       size_t *out,
                                       struct linkq_error *error);

/**
 * A copy of the trace, with a number for each that tells its flow from the others; only its low 16 bits count. fq_codel
 * and CAKE go by these. A trace that is read from a capture has them.
 */
linkq_status linkq_trace_with_flow_ids(const struct linkq_trace *trace,
                                       const uint32_t *ids,
                                       size_t count,
                                       struct linkq_trace **out,
                                       struct linkq_error *error);

/** The flow number of each of the trace's packets. It returns LINKQ_NO_SOLUTION if the trace has none. */
linkq_status linkq_trace_flow_ids(const struct linkq_trace *trace,
                                  size_t count,
                                  uint32_t *out,
                                  struct linkq_error *error);

/**
 * The acyclic distribution of at most `max_phases` phases that makes the samples most likely, with exactly their mean.
 *
 * It is deterministic, and takes fewer phases when more would only fit noise. A zero stands for a time too short to
 * measure, and counts as a quarter of the least positive sample.
 */
linkq_status linkq_ph_fit(const double *samples,
                          size_t count,
                          size_t max_phases,
                          struct linkq_ph **out,
                          struct linkq_error *error);

/**
 * Fits a distribution as linkq_ph_fit does, to samples whose weights say how many times each occurred.
 * `log_likelihood` receives the weighted sum of the log densities. It, `weights` and `progress` may each be NULL.
 */
linkq_status linkq_ph_fit_weighted(const double *samples,
                                   const double *weights,
                                   size_t count,
                                   size_t max_phases,
                                   linkq_progress progress,
                                   void *context,
                                   struct linkq_ph **out,
                                   double *log_likelihood,
                                   struct linkq_error *error);

/**
 * Fits a distribution to a histogram of `count` bins (at most 1,000,000), with `counts[i]` samples spread evenly from
 * `edges[i]` to `edges[i + 1]`.
 */
linkq_status linkq_ph_fit_histogram(const double *edges,
                                    const double *counts,
                                    size_t count,
                                    size_t max_phases,
                                    linkq_progress progress,
                                    void *context,
                                    struct linkq_ph **out,
                                    double *log_likelihood,
                                    struct linkq_error *error);

/**
 * A distribution of at most `max_phases` (up to 64) phases that follows a named one until its tail is `least_tail`
 * (1e-12 to 0.01), which must be within 1e15 medians. `distance` may be NULL, or receives how far off it is.
 *
 * What lies beyond is cut off, so the mean of a very heavy tail comes out low: set it with `linkq_ph_with_mean`.
 */
linkq_status linkq_ph_fit_family(linkq_family family,
                                 double shape,
                                 double scale,
                                 size_t max_phases,
                                 double least_tail,
                                 struct linkq_ph **out,
                                 struct linkq_law_distance *distance,
                                 struct linkq_error *error);

/**
 * Fits a distribution as linkq_ph_fit_family does, to your own cdf. The cdf is called a few thousand times at most,
 * before the fit starts.
 */
linkq_status linkq_ph_fit_cdf(linkq_cdf cdf,
                              void *context,
                              size_t max_phases,
                              double least_tail,
                              struct linkq_ph **out,
                              struct linkq_law_distance *distance,
                              struct linkq_error *error);

/**
 * A queue, in seconds, with at most 64 arrival phases that has the trace's packet rate and load on this link, and its
 * loss and delay at every capacity. It is deterministic, takes up to a few seconds, and needs at least 10 packets.
 *
 * `linkq_queue_arrivals` and `linkq_queue_service` read the model out, and `linkq_queue_from_map` rebuilds it. It is
 * less accurate at other link rates, so fit again where you still have the trace.
 */
linkq_status linkq_trace_fit(const struct linkq_trace *trace,
                             double bits_per_second,
                             struct linkq_queue **out,
                             struct linkq_error *error);

/**
 * Fits a queue as linkq_trace_fit does, with a callback that can cancel it, and gives the model's distance from the
 * replay. The callback and the distance may each be NULL.
 */
linkq_status linkq_trace_fit_with_report(const struct linkq_trace *trace,
                                         double bits_per_second,
                                         linkq_progress progress,
                                         void *context,
                                         struct linkq_queue **out,
                                         struct linkq_replay_distance *distance,
                                         struct linkq_error *error);

/** How well any model, in seconds, predicts the replay of a trace on a link. */
linkq_status linkq_trace_distance(const struct linkq_trace *trace,
                                  double bits_per_second,
                                  const struct linkq_queue *queue,
                                  struct linkq_replay_distance *out,
                                  struct linkq_error *error);

/**
 * A schedule of so many probes a second on average, up to 200, at random intervals. A probe with no reply within
 * `timeout` is lost. Times are in seconds, on any clock that never goes back. It holds at most 65,536 probes.
 */
linkq_status linkq_prober_new(double per_second,
                              double timeout,
                              uint64_t seed,
                              struct linkq_prober **out,
                              struct linkq_error *error);

/** The time at which the next probe is due. The first probe is due at once, so its time is minus infinity. */
linkq_status linkq_prober_next_time(const struct linkq_prober *prober, double *out, struct linkq_error *error);

/** Records that a probe is sent now, and gives the number to put in it. */
linkq_status linkq_prober_sent(struct linkq_prober *prober, double now, uint64_t *out, struct linkq_error *error);

/** Records the reply to a number. One that is unknown, a duplicate, or later than the timeout is ignored. */
linkq_status linkq_prober_replied(struct linkq_prober *prober, uint64_t number, double now, struct linkq_error *error);

/** Takes the result of a probe that another program sent, in any order within the timeout. A delay of NaN is a loss. */
linkq_status linkq_prober_add(struct linkq_prober *prober, double sent, double delay, struct linkq_error *error);

/**
 * Moves the finished probes into an accumulator, in the order in which they were sent. A probe is finished once no
 * reply or earlier probe can still come. With a time of infinity all probes are moved, and those without a reply count
 * as lost.
 */
linkq_status linkq_prober_settle(struct linkq_prober *prober,
                                 double now,
                                 struct linkq_probes *probes,
                                 struct linkq_error *error);

/** Forgets the probes that linkq_prober_settle would move, for a caller that needs only the schedule. */
linkq_status linkq_prober_discard(struct linkq_prober *prober, double now, struct linkq_error *error);

/** Frees a prober. */
void linkq_prober_free(struct linkq_prober *prober);

/**
 * Makes options with the defaults of Alouf, Nain and Towsley's paper: no base delay, exponential packet sizes, no
 * jitter, and all probes kept.
 */
linkq_status linkq_probe_options_new(struct linkq_probe_options **out, struct linkq_error *error);

/** The part of every delay that is not the bottleneck's: propagation, and any clock offset, which may make it negative. */
linkq_status linkq_probe_options_set_base_delay(struct linkq_probe_options *options,
                                                double base_delay,
                                                struct linkq_error *error);

/** Has the base delay estimated from the least delay. The queue must be empty at times, or LINKQ_WARN_NEVER_IDLE is set. */
linkq_status linkq_probe_options_estimate_base_delay(struct linkq_probe_options *options, struct linkq_error *error);

/** Probes all have one size, and take this long to send on the bottleneck. */
linkq_status linkq_probe_options_set_probe_service_time(struct linkq_probe_options *options,
                                                        double service_time,
                                                        struct linkq_error *error);

/** The SCV of packet sizes, from 0 to 10: 0 for one size, as on a link that TCP keeps full, and 1 for exponential. */
linkq_status linkq_probe_options_set_size_scv(struct linkq_probe_options *options,
                                              double scv,
                                              struct linkq_error *error);

/** How much delays vary with an empty queue, by timer resolution or scheduling. */
linkq_status linkq_probe_options_set_jitter(struct linkq_probe_options *options,
                                            double jitter,
                                            struct linkq_error *error);

/** Keeps only about the latest `probes` (500 to 4e10, the default), so that estimates follow a changing path. */
linkq_status linkq_probe_options_set_window(struct linkq_probe_options *options,
                                            uint64_t probes,
                                            struct linkq_error *error);

/**
 * linkq_probes_path forgets a queue that has not reached half of its height for so many seconds, which are 1 or more. With
 * INFINITY, as in linkq_probe_options_new, it forgets nothing.
 */
linkq_status linkq_probe_options_set_horizon(struct linkq_probe_options *options,
                                             double seconds,
                                             struct linkq_error *error);

/** Frees options. */
void linkq_probe_options_free(struct linkq_probe_options *options);

/** Makes an empty accumulator of probes, with the defaults of linkq_probe_options_new. */
linkq_status linkq_probes_new(struct linkq_probes **out, struct linkq_error *error);

/** An empty accumulator with a copy of these options; NULL gives the defaults. */
linkq_status linkq_probes_from_options(const struct linkq_probe_options *options,
                                       struct linkq_probes **out,
                                       struct linkq_error *error);

/**
 * Adds `count` probes in the order in which they were sent, at Poisson or even intervals.
 *
 * A delay of NaN is a loss. `found_busy` is nonzero for a probe that had to wait; pass NULL if you cannot know, and it
 * is inferred from the shortest delays. Nothing is allocated, and a rejected call changes nothing.
 */
linkq_status linkq_probes_add(struct linkq_probes *probes,
                              const double *sent,
                              const double *delay,
                              const uint8_t *found_busy,
                              size_t count,
                              struct linkq_error *error);

/** Forgets every probe, and keeps the options. */
linkq_status linkq_probes_reset(struct linkq_probes *probes, struct linkq_error *error);

/** The number of probes that an estimate would now rest on. `lost` may be NULL, or receives how many were lost. */
linkq_status linkq_probes_count(const struct linkq_probes *probes,
                                uint64_t *out,
                                uint64_t *lost,
                                struct linkq_error *error);

/** The metrics of the probes so far; a share of nothing is 0. LINKQ_NO_SOLUTION until a probe has arrived. */
linkq_status linkq_probes_metrics(const struct linkq_probes *probes,
                                  double service_rate,
                                  struct linkq_metrics *out,
                                  struct linkq_error *error);

/**
 * The bottleneck's capacity (up to 1e7) and cross traffic, with 95% intervals that allow for correlated probes.
 *
 * `service_rate` is in packets of the cross traffic's mean size, and is ignored by a scheme that estimates it. Data
 * that cannot tell give LINKQ_OK with open intervals and warnings: always read `warnings`. The default scheme takes
 * milliseconds, and the others microseconds.
 */
linkq_status linkq_probes_estimate(const struct linkq_probes *probes,
                                   linkq_scheme scheme,
                                   double service_rate,
                                   struct linkq_estimate *out,
                                   struct linkq_error *error);

/** Frees an accumulator. */
void linkq_probes_free(struct linkq_probes *probes);

/**
 * The bottleneck's rate, in packets of the pairs' size per unit of time, from the gaps with which `count` back-to-back
 * pairs arrived; NaN for a pair that lost a packet. It is the first tight cluster of the gaps, and LINKQ_NO_SOLUTION
 * if there is none or fewer than 10 pairs are whole.
 */
linkq_status linkq_service_rate_from_pairs(const double *gaps,
                                           size_t count,
                                           struct linkq_interval *out,
                                           struct linkq_error *error);

/** The metrics of Poisson probes beside Poisson cross traffic with exponential service (M+M/M/1/K), at any load. */
linkq_status linkq_metrics_from_model(double cross_rate,
                                      double probe_rate,
                                      double service_rate,
                                      uint64_t capacity,
                                      struct linkq_metrics *out,
                                      struct linkq_error *error);

/**
 * The estimate from metrics alone, as RTCP reports give them. Only those that the scheme uses are read, and
 * LINKQ_SCHEME_AUTO is then LINKQ_SCHEME_LOSS_DELAY.
 *
 * `half_widths` are those of the metrics' 95% intervals. With NULL they are taken as exact, and the intervals
 * show only what their rounding leaves open.
 */
linkq_status linkq_metrics_estimate(const struct linkq_metrics *metrics,
                                    const struct linkq_metrics *half_widths,
                                    linkq_scheme scheme,
                                    double probe_rate,
                                    double service_rate,
                                    struct linkq_estimate *out,
                                    struct linkq_error *error);

/**
 * The exact M/D/1/N queue, at loads from 1e-6 to 500 and a capacity up to LINKQ_MAX_LENGTH, or LINKQ_UNBOUNDED.
 * For probes beside cross traffic (M+M/D/1/K) add the two rates: P_L is `loss`, U is 1 - `idle`, and R is `mean_delay`.
 */
linkq_status linkq_md1_solve(double arrival_rate,
                             double service_rate,
                             uint64_t capacity,
                             struct linkq_summary *out,
                             struct linkq_error *error);

/** The distribution of the length of the M/D/1/N queue, which is the same over time and at arrivals. */
linkq_status linkq_md1_lengths(double arrival_rate,
                               double service_rate,
                               uint64_t capacity,
                               struct linkq_dist **out,
                               struct linkq_error *error);

/** Options for a real path: packets of one size, a base delay and a jitter that are measured, and a horizon of an hour. */
linkq_status linkq_probe_options_for_path(struct linkq_probe_options **out, struct linkq_error *error);

/**
 * What kind of queue the path has, and its buffer if it is a drop-tail queue that filled. Times must be in seconds.
 * `bits_per_second` is the bottleneck's rate, or 0 if it is not known; `packet_bytes` is the size of the other
 * traffic's packets. It takes some milliseconds.
 */
linkq_status linkq_probes_path(const struct linkq_probes *probes,
                               double bits_per_second,
                               double packet_bytes,
                               struct linkq_path **out,
                               struct linkq_error *error);

/** The kind of queue, and the reasons to doubt the figures. Either result may be NULL. */
linkq_status linkq_path_kind(const struct linkq_path *path,
                             linkq_queue_kind *kind,
                             linkq_warnings *warnings,
                             struct linkq_error *error);

/**
 * One figure of a path, with its confidence interval. All three numbers are NaN if the figure is not known, and all
 * are equal if it has no interval.
 */
linkq_status linkq_path_figure(const struct linkq_path *path,
                               linkq_path_part part,
                               struct linkq_interval *out,
                               struct linkq_error *error);

/** The evidence for the kind, in plain words. */
linkq_status linkq_path_evidence(const struct linkq_path *path,
                                 char *buffer,
                                 size_t size,
                                 size_t *length,
                                 struct linkq_error *error);

/** What to run to learn more; empty if the probes settle it. */
linkq_status linkq_path_advice(const struct linkq_path *path,
                               char *buffer,
                               size_t size,
                               size_t *length,
                               struct linkq_error *error);

/** The name of a kind of queue, such as "drop_tail", as static text. It is "unknown" for a value that is no kind. */
const char *linkq_queue_kind_name(linkq_queue_kind kind);

/** linkq_path_cure_for an upload whose line has this rate and no framing. */
linkq_status linkq_path_cure(const struct linkq_path *path,
                             double bits_per_second,
                             struct linkq_answer **out,
                             struct linkq_error *error);

/**
 * The cure for a path whose bottleneck is this line in this direction: CAKE, a little below the line's rate.
 * The answer has the commands. Its first class is a bulk transfer, with the goodput to expect,
 * and its second is probes, with the delay to expect on top of the base delay. Loss without delay may come from a radio,
 * so the figures take it to stay, and a note says so. A path that needs no cure gives LINKQ_NO_SOLUTION.
 */
linkq_status linkq_path_cure_for(const struct linkq_path *path,
                                 const struct linkq_link *line,
                                 linkq_line_direction direction,
                                 struct linkq_answer **out,
                                 struct linkq_error *error);

/** Frees a path. */
void linkq_path_free(struct linkq_path *path);

/**
 * A controller that keeps a router's shapers just below a line whose rate moves. It has under 10 kB, and allocates no
 * more. Times are in seconds, on any clock that never goes back. It controls neither direction until that is set.
 */
linkq_status linkq_autorate_new(struct linkq_autorate **out, struct linkq_error *error);

/**
 * Controls one direction between these rates, from 1e3 to 1e12 bits per second, and allows this delay in the line's queue:
 * from 0.001 to 10 s, where 0.03 suits a mobile line.
 */
linkq_status linkq_autorate_set(struct linkq_autorate *autorate,
                                linkq_line_direction direction,
                                double least,
                                double most,
                                double delay,
                                struct linkq_error *error);

/** Goes on from this rate, or from the nearest that the settings allow. Give it the shaper's present rate at the start. */
linkq_status linkq_autorate_set_rate(struct linkq_autorate *autorate,
                                     linkq_line_direction direction,
                                     double bits_per_second,
                                     struct linkq_error *error);

/**
 * Takes the bytes that the device on the line has sent and received so far. Call it before each probe, and at least
 * every 50 ms under load. A counter may wrap at 32 bits, or be reset.
 */
linkq_status linkq_autorate_counters(struct linkq_autorate *autorate,
                                     double now,
                                     uint64_t upload_bytes,
                                     uint64_t download_bytes,
                                     struct linkq_error *error);

/**
 * Records that a probe with this number is sent now, to a reflector that is numbered from 0 to 15. About 20 probes a
 * second are enough for all reflectors together. Unless the shapers have a queue for each flow, time it on their line's side.
 */
linkq_status linkq_autorate_sent(struct linkq_autorate *autorate,
                                 double now,
                                 size_t reflector,
                                 uint64_t number,
                                 struct linkq_error *error);

/**
 * Records the reply to a number. `upload_delay` is the reflector's time at the probe's arrival less the time of sending, or
 * NaN if the reply has no time; the two clocks may differ by any amount. An unknown number or a duplicate is ignored.
 */
linkq_status linkq_autorate_replied(struct linkq_autorate *autorate,
                                    double now,
                                    uint64_t number,
                                    double upload_delay,
                                    struct linkq_error *error);

/**
 * The rate to set now in one direction. Ask after each reply, and every 10 to 50 ms, since an overdue reply counts too.
 * `line_bits_per_second` gets the estimate of the line's rate, which is NaN until it has had a load. It and `reason` may be NULL.
 */
linkq_status linkq_autorate_decide(const struct linkq_autorate *autorate,
                                   double now,
                                   linkq_line_direction direction,
                                   double *line_bits_per_second,
                                   linkq_reason *reason,
                                   double *out,
                                   struct linkq_error *error);

/** The name of a reason, such as "draining", as static text. It is "unknown" for a value that is no reason. */
const char *linkq_reason_name(linkq_reason reason);

/** Frees a controller. */
void linkq_autorate_free(struct linkq_autorate *autorate);

/**
 * Makes traffic from an arrival process, in packets per second, and a mix of 1 to 4096 packet sizes in whole bytes.
 * Each packet's size is drawn independently, in proportion to the weights. To get an arrival process from a
 * distribution of inter-arrival times, use linkq_map_from_ph.
 */
linkq_status linkq_traffic_from_mix(const struct linkq_map *arrivals,
                                    const double *bytes,
                                    const double *weights,
                                    size_t count,
                                    struct linkq_traffic **out,
                                    struct linkq_error *error);

/** Makes traffic from an arrival process and a distribution of packet sizes, whose mean is from 1 to 1e9 bytes. */
linkq_status linkq_traffic_from_size_law(const struct linkq_map *arrivals,
                                         const struct linkq_ph *bytes,
                                         struct linkq_traffic **out,
                                         struct linkq_error *error);

/**
 * A Markovian arrival process with a matrix of arrival rates for each of 1 to 64 sizes, so that bursts can carry the
 * large packets. `by_size` holds the `count` matrices one after another.
 */
linkq_status linkq_traffic_from_matrices(size_t phases,
                                         const double *d0,
                                         const double *by_size,
                                         const double *bytes,
                                         size_t count,
                                         struct linkq_traffic **out,
                                         struct linkq_error *error);

/**
 * Makes traffic that replays measured packets. Each answer about it has a confidence interval. The packets are shared
 * with the trace, not copied.
 */
linkq_status linkq_traffic_from_trace(const struct linkq_trace *trace,
                                      struct linkq_traffic **out,
                                      struct linkq_error *error);

/**
 * A model of a trace on a link, for limits in packets and in bytes, which can be saved and solved at other rates. It
 * takes a second or two, and the link's progress callback can cancel it.
 */
linkq_status linkq_traffic_fit(const struct linkq_trace *trace,
                               const struct linkq_link *link,
                               struct linkq_traffic **out,
                               struct linkq_error *error);

/**
 * How well a fitted model follows a replay. LINKQ_NO_SOLUTION if the trace was too short, or the model was saved
 * without it.
 */
linkq_status linkq_traffic_distance(const struct linkq_traffic *traffic,
                                    linkq_comparison comparison,
                                    struct linkq_replay_distance *out,
                                    struct linkq_error *error);

/** The link that a model was fitted on. */
linkq_status linkq_traffic_fitted_link(const struct linkq_traffic *traffic,
                                       struct linkq_link **out,
                                       struct linkq_error *error);

/** A model's queue for a limit in packets, in seconds, whose arrivals and service a simulator can sample. */
linkq_status linkq_traffic_fitted_queue(const struct linkq_traffic *traffic,
                                        struct linkq_queue **out,
                                        struct linkq_error *error);

/**
 * The packets that the traffic's flows send in this time, with one random choice of their start times. There may be at
 * most 50,000,000.
 */
linkq_status linkq_traffic_sample_flows(const struct linkq_traffic *traffic,
                                        struct linkq_random *random,
                                        double seconds,
                                        struct linkq_trace **out,
                                        struct linkq_error *error);

/** Frees traffic. */
void linkq_traffic_free(struct linkq_traffic *traffic);

/** Long TCP flows that always have data to send. `rtt` is the round-trip time of the empty path, from 1e-6 to 10 s. */
linkq_status linkq_flows_tcp(linkq_algorithm algorithm,
                             uint64_t flows,
                             double rtt,
                             struct linkq_flows **out,
                             struct linkq_error *error);

/** TCP transfers of this many bytes each, which start at random at this mean rate, each on a new connection. */
linkq_status linkq_flows_transfers(linkq_algorithm algorithm,
                                   double per_second,
                                   double bytes,
                                   double rtt,
                                   struct linkq_flows **out,
                                   struct linkq_error *error);

/** So many TCP transfers of this many bytes each, which all start together on new connections, as in an incast. */
linkq_status linkq_flows_transfers_together(linkq_algorithm algorithm,
                                            uint64_t flows,
                                            double bytes,
                                            double rtt,
                                            struct linkq_flows **out,
                                            struct linkq_error *error);

/** A copy of the transfers, with sizes that vary about their mean. LINKQ_WEIBULL with a shape of 1 is the exponential. */
linkq_status linkq_flows_with_transfer_sizes(const struct linkq_flows *flows,
                                             linkq_family family,
                                             double shape,
                                             struct linkq_flows **out,
                                             struct linkq_error *error);

/**
 * A copy of the flows with one more setting, in seconds, bytes and bits per second; on is 1, and off is 0. All have "band",
 * "dscp", "host" for CAKE, "class" for a tree of tc's, which is 0x10010 for 1:10,
 * "reverse" for the way back, and "first-hop" and "last-hop", which count from 1.
 * TCP has "ecn", "offload", "window", "line", "bytes" and "longest-rtt". Video has "keyframe", "keyframe-ratio",
 * "variation", "pace" and "line". A class's own goals are "loss", "goodput", "max-delay", "mean-delay" and "p99-delay",
 * and for transfers "mean-completion" and "p99-completion". The manual describes each.
 */
linkq_status linkq_flows_with_setting(const struct linkq_flows *flows,
                                      const char *name,
                                      double value,
                                      struct linkq_flows **out,
                                      struct linkq_error *error);

/** A copy of the flows with a name of up to 31 bytes, by which answers call them. No two classes of a traffic may share one. */
linkq_status linkq_flows_with_name(const struct linkq_flows *flows,
                                   const char *name,
                                   struct linkq_flows **out,
                                   struct linkq_error *error);

/** From 1 to 1,000,000 flows that each send periodically at this rate, with a random phase. */
linkq_status linkq_flows_periodic(uint64_t flows,
                                  double bits_per_second,
                                  double packet_bytes,
                                  struct linkq_flows **out,
                                  struct linkq_error *error);

/** Background traffic: Poisson arrivals at this rate. */
linkq_status linkq_flows_poisson(double bits_per_second,
                                 double packet_bytes,
                                 struct linkq_flows **out,
                                 struct linkq_error *error);

/** Video flows. Each frame is cut into at most 100,000 packets, which all arrive at once. */
linkq_status linkq_flows_frames(uint64_t flows,
                                double frame_bytes,
                                double frames_per_second,
                                double packet_bytes,
                                struct linkq_flows **out,
                                struct linkq_error *error);

/** A copy of the flows in which each flow pauses. Its times on and off are exponential, with these means. */
linkq_status linkq_flows_on_off(const struct linkq_flows *flows,
                                double on_seconds,
                                double off_seconds,
                                struct linkq_flows **out,
                                struct linkq_error *error);

/** Frees a class of flows. */
void linkq_flows_free(struct linkq_flows *flows);

/**
 * The traffic `others`, which may be NULL, with one more class of flows. A mix has at most 32 classes. Flows beside a
 * trace or other traffic that is not made of flows are simulated.
 */
linkq_status linkq_traffic_with_flows(const struct linkq_traffic *others,
                                      const struct linkq_flows *flows,
                                      struct linkq_traffic **out,
                                      struct linkq_error *error);

/**
 * A busy household on a path with this round-trip time, for LINKQ_FIND_SQM: eight CUBIC downloads and a call on the way
 * out, and four uploads and the other half of the call on the way back.
 */
linkq_status linkq_traffic_household(double rtt, struct linkq_traffic **out, struct linkq_error *error);

/** No traffic at all, for a simulation that carries only your own packets. No question about it can be answered. */
linkq_status linkq_traffic_none(struct linkq_traffic **out, struct linkq_error *error);

/** Makes a link with a drop-tail queue and no framing overhead. Its rate may be from 1e-3 to 1e18 bits per second. */
linkq_status linkq_link_new(double bits_per_second, struct linkq_link **out, struct linkq_error *error);

/** A copy of the link at another rate. */
linkq_status linkq_link_with_rate(const struct linkq_link *link,
                                  double bits_per_second,
                                  struct linkq_link **out,
                                  struct linkq_error *error);

/**
 * A copy of the link that adds an overhead to each packet and pads it to a smallest frame. If `atm` is not 0, it also
 * cuts each frame into ATM cells. Both sizes are whole numbers of bytes up to 65535, and the overhead may be negative.
 */
linkq_status linkq_link_with_framing(const struct linkq_link *link,
                                     double overhead_bytes,
                                     double least_frame_bytes,
                                     int32_t atm,
                                     struct linkq_link **out,
                                     struct linkq_error *error);

/** A copy of the link with a usual framing. */
linkq_status linkq_link_with_preset(const struct linkq_link *link,
                                    linkq_framing framing,
                                    struct linkq_link **out,
                                    struct linkq_error *error);

/** A copy of the link with the framing of some keywords of tc-cake(8), such as "pppoe-ptm ether-vlan" for VDSL2. */
linkq_status linkq_link_with_named_framing(const struct linkq_link *link,
                                           const char *words,
                                           struct linkq_link **out,
                                           struct linkq_error *error);

/** A copy of the link as a token bucket that fills at its rate and holds `burst_bytes`. */
linkq_status linkq_link_with_bucket(const struct linkq_link *link,
                                    linkq_bucket bucket,
                                    double burst_bytes,
                                    struct linkq_link **out,
                                    struct linkq_error *error);

/**
 * A copy of the link with a queue discipline and the defaults of tc: "codel", "fq_codel", "cake", "pie", "red", "sfq", "fq", "prio" or
 * "drr". With a limit of INFINITY, the first five use their own. Each band of the last two has the question's limit.
 */
linkq_status linkq_link_with_queue(const struct linkq_link *link,
                                   const char *name,
                                   struct linkq_link **out,
                                   struct linkq_error *error);

/**
 * A copy of the link with one parameter of its discipline set, such as "target" or "ecn", in seconds, bytes, packets or
 * bits per second. On is 1, and off is 0. For "drr", each "weight" adds a band.
 */
linkq_status linkq_link_with_queue_setting(const struct linkq_link *link,
                                           const char *name,
                                           double value,
                                           struct linkq_link **out,
                                           struct linkq_error *error);

/** A copy of the link on a path that also loses this share of the packets at random, up to a half. */
linkq_status linkq_link_with_path_loss(const struct linkq_link *link,
                                       double share,
                                       struct linkq_link **out,
                                       struct linkq_error *error);

/** The link's rate. */
linkq_status linkq_link_rate(const struct linkq_link *link, double *out, struct linkq_error *error);

/** The load: the traffic's rate on the wire, framing included, divided by the link's rate. */
linkq_status linkq_link_load(const struct linkq_link *link,
                             const struct linkq_traffic *traffic,
                             double *out,
                             struct linkq_error *error);

/**
 * What happens at a limit.
 *
 * Cost: for sizes, the cells in the limit times the square of the phases, and about a millisecond for Poisson
 * arrivals; for a trace, some tens of replays; for flows, some milliseconds. A search takes about ten such steps.
 */
linkq_status linkq_link_outcome(const struct linkq_link *link,
                                const struct linkq_traffic *traffic,
                                linkq_unit unit,
                                double limit,
                                struct linkq_answer **out,
                                struct linkq_error *error);

/** The loss and the mean delay at each of `count` limits, for a table or a plot. */
linkq_status linkq_link_sweep(const struct linkq_link *link,
                              const struct linkq_traffic *traffic,
                              linkq_unit unit,
                              const double *limits,
                              size_t count,
                              double *losses,
                              double *mean_delays,
                              struct linkq_error *error);

/**
 * The least limit that loses at most the share `loss` of the packets, and what happens at it. It is never less than
 * the largest frame. For a trace, a `loss` of 0 asks that none of its own packets is lost.
 */
linkq_status linkq_link_limit_for_loss(const struct linkq_link *link,
                                       const struct linkq_traffic *traffic,
                                       linkq_unit unit,
                                       double loss,
                                       struct linkq_answer **out,
                                       struct linkq_error *error);

/**
 * Finds the least burst at which a token bucket with the link's rate loses at most the share `loss`. A shaper's queue
 * has the given limit, and a policer ignores the limit.
 */
linkq_status linkq_link_burst_for_loss(const struct linkq_link *link,
                                       const struct linkq_traffic *traffic,
                                       linkq_bucket bucket,
                                       linkq_unit unit,
                                       double limit,
                                       double loss,
                                       struct linkq_answer **out,
                                       struct linkq_error *error);

/**
 * Finds the least link rate, to four digits, at which this limit loses at most the share `loss`. Only the framing and
 * the token bucket are taken from `link`. With LINKQ_SECONDS, that rate meets both the loss and a greatest delay.
 */
linkq_status linkq_link_rate_for_loss(const struct linkq_link *link,
                                      const struct linkq_traffic *traffic,
                                      linkq_unit unit,
                                      double limit,
                                      double loss,
                                      struct linkq_answer **out,
                                      struct linkq_error *error);

/**
 * The most flows like those of `flows`, whose own count is ignored, that fit beside `others`, which may be NULL, so
 * that no class loses more than `loss` at this limit. With LINKQ_SECONDS that bounds the delay too. It is 0 if none
 * fits, and LINKQ_LIMIT_EXCEEDED if over a million do.
 */
linkq_status linkq_link_admit(const struct linkq_link *link,
                              const struct linkq_traffic *others,
                              const struct linkq_flows *flows,
                              linkq_unit unit,
                              double limit,
                              double loss,
                              uint64_t *out,
                              struct linkq_error *error);

/**
 * Two rules of thumb for a TCP buffer, in bytes. The first is the bandwidth-delay product. The second is that product
 * divided by the square root of the number of long flows. Either result may be NULL.
 */
linkq_status linkq_link_rules_of_thumb(const struct linkq_link *link,
                                       double round_trip_seconds,
                                       double flows,
                                       double *product,
                                       double *by_square_root,
                                       struct linkq_error *error);

/** Frees a link. */
void linkq_link_free(struct linkq_link *link);

/**
 * Makes a question about this traffic on this link, at this limit. A search that is given no goal has the
 * default one: a loss of 1e-3, or with long TCP flows a utilisation of 0.95.
 */
linkq_status linkq_question_new(const struct linkq_link *link,
                                const struct linkq_traffic *traffic,
                                linkq_unit unit,
                                double limit,
                                linkq_find find,
                                struct linkq_question **out,
                                struct linkq_error *error);

/**
 * A copy of the question with one more hop at the end of a way, with this limit. Each way has at most 8 hops, and the
 * question's own link is the first on the way out.
 */
linkq_status linkq_question_with_hop(const struct linkq_question *question,
                                     linkq_way way,
                                     const struct linkq_link *link,
                                     linkq_unit unit,
                                     double limit,
                                     struct linkq_question **out,
                                     struct linkq_error *error);

/**
 * A copy of the question that is about the hop of this way that has `index` hops before it. A search finds that hop's
 * setting, and the answer has its rate, its limit and its commands.
 */
linkq_status linkq_question_about_hop(const struct linkq_question *question,
                                      linkq_way way,
                                      size_t index,
                                      struct linkq_question **out,
                                      struct linkq_error *error);

/**
 * A copy of the question with one more goal: "loss" for the share of all packets that may be lost, "class-loss" for
 * the share that any one class may lose, "utilization" for the share of its rate that the link must carry, "goodput" in
 * bits per second, or "max-delay", "mean-delay", "p99-delay", "mean-completion", "p99-completion" or "last-completion" in
 * seconds. LINKQ_FIGURE_MEETS_GOALS says whether the answer meets them.
 */
linkq_status linkq_question_with_goal(const struct linkq_question *question,
                                      const char *name,
                                      double target,
                                      struct linkq_question **out,
                                      struct linkq_error *error);

/** A copy of the question with one option set, such as "rtt" or "tolerance". docs/questions.md lists the options. */
linkq_status linkq_question_with_option(const struct linkq_question *question,
                                        const char *name,
                                        double value,
                                        struct linkq_question **out,
                                        struct linkq_error *error);

/** Answers a question. `progress` can cancel that; if it is NULL, the callback of the question's link is used. */
linkq_status linkq_question_answer(const struct linkq_question *question,
                                   linkq_progress progress,
                                   void *context,
                                   struct linkq_answer **out,
                                   struct linkq_error *error);

/** Frees a question. */
void linkq_question_free(struct linkq_question *question);

/** One figure of the answer, named by a LINKQ_FIGURE_ constant. It is NaN if it is not known, or does not apply. */
linkq_status linkq_answer_figure(const struct linkq_answer *answer,
                                 linkq_figure figure,
                                 double *out,
                                 struct linkq_error *error);

/** The 95% interval of a figure of a simulated answer. LINKQ_NO_SOLUTION if the answer has none for it. */
linkq_status linkq_answer_interval(const struct linkq_answer *answer,
                                   linkq_figure figure,
                                   struct linkq_interval *out,
                                   struct linkq_error *error);

/**
 * The first run of a simulated answer, from start to end. It writes up to `count` moments, each as four numbers: the
 * time, the first TCP flow's window in bytes, the bytes in the queue, and the drops since the moment before. `out`
 * gets the number of moments that there are.
 */
linkq_status linkq_answer_timeline(const struct linkq_answer *answer,
                                   size_t count,
                                   double *moments,
                                   size_t *out,
                                   struct linkq_error *error);

/** The question that an answer answers, which you can change and ask again. */
linkq_status linkq_answer_question(const struct linkq_answer *answer,
                                   struct linkq_question **out,
                                   struct linkq_error *error);

/** The number of answers in one of an answer's lists. */
linkq_status linkq_answer_part_count(const struct linkq_answer *answer,
                                     linkq_part part,
                                     size_t *out,
                                     struct linkq_error *error);

/**
 * One answer from one of an answer's lists, such as the answer for one class of the traffic. It has figures and
 * percentiles like any answer. Free it with linkq_answer_free.
 */
linkq_status linkq_answer_part(const struct linkq_answer *answer,
                               linkq_part part,
                               size_t index,
                               struct linkq_answer **out,
                               struct linkq_error *error);

/** Where the figures come from, and the reasons to doubt them. Either result may be NULL. */
linkq_status linkq_answer_basis(const struct linkq_answer *answer,
                                linkq_basis *basis,
                                linkq_warnings *warnings,
                                struct linkq_error *error);

/**
 * One of the traffic's packet sizes, as it was given, and the share of the packets of that size that are lost. `index`
 * must be below the figure LINKQ_FIGURE_SIZES. `bytes` may be NULL.
 */
linkq_status linkq_answer_size_loss(const struct linkq_answer *answer,
                                    size_t index,
                                    double *bytes,
                                    double *out,
                                    struct linkq_error *error);

/** The share of one class's packets that are lost. `index` is below LINKQ_FIGURE_CLASSES. */
linkq_status linkq_answer_class_loss(const struct linkq_answer *answer,
                                     size_t index,
                                     double *out,
                                     struct linkq_error *error);

/**
 * Where a tree of classes was read from tc and no traffic was given, one figure of one leaf: where no other leaf has
 * traffic, and where every leaf has. `index` is below LINKQ_FIGURE_LEAVES. Either result may be NULL.
 */
linkq_status linkq_answer_leaf(const struct linkq_answer *answer,
                               size_t index,
                               linkq_leaf_figure figure,
                               double *alone,
                               double *busy,
                               struct linkq_error *error);

/** The delay that the share `p` of accepted packets do not exceed. */
linkq_status linkq_answer_delay_quantile(const struct linkq_answer *answer,
                                         double p,
                                         double *out,
                                         struct linkq_error *error);

/** The share of the accepted packets that are delayed for longer than `seconds`. */
linkq_status linkq_answer_delay_tail(const struct linkq_answer *answer,
                                     double seconds,
                                     double *out,
                                     struct linkq_error *error);

/**
 * The backlog in bytes that is not exceeded for the share `p` of the time. It returns LINKQ_NO_SOLUTION if the method
 * that answered gives a distribution only for the delay.
 */
linkq_status linkq_answer_backlog_quantile(const struct linkq_answer *answer,
                                           double p,
                                           double *out,
                                           struct linkq_error *error);

/** The share of the time in which the backlog is more than `bytes`. */
linkq_status linkq_answer_backlog_tail(const struct linkq_answer *answer,
                                       double bytes,
                                       double *out,
                                       struct linkq_error *error);

/**
 * One text of the answer, such as its tc commands or its warnings. The text is empty if the answer has none. `device`
 * is the device to name in the tc commands; with NULL it is the question's device, or "eth0".
 */
linkq_status linkq_answer_text(const struct linkq_answer *answer,
                               linkq_text which,
                               const char *device,
                               char *buffer,
                               size_t size,
                               size_t *length,
                               struct linkq_error *error);

/** Frees an answer. */
void linkq_answer_free(struct linkq_answer *answer);

/**
 * A copy of the question with a code for the first class that is not TCP, whose parity counts as load. `code` is "20+4",
 * "20+4x3" to interleave three blocks, "10x5" for the rows and columns of SMPTE 2022-1, or "10x5:columns". "auto" or
 * "smpte" finds the least block code or grid that meets the question's loss within its option "fec-delay".
 */
linkq_status linkq_question_with_code(const struct linkq_question *question,
                                      const char *code,
                                      struct linkq_question **out,
                                      struct linkq_error *error);

/** With the option "block", the chance of exactly `index` losses among so many of a flow's packets in a row. */
linkq_status linkq_answer_losses_in_block(const struct linkq_answer *answer,
                                          size_t index,
                                          double *out,
                                          struct linkq_error *error);

/** Gilbert's model: this share of the packets is lost, in runs of this mean length. */
linkq_status linkq_losses_gilbert(double loss, double mean_run, struct linkq_losses **out, struct linkq_error *error);

/** The losses of some probes, in the order in which they were sent. A delay of NaN is a loss. */
linkq_status linkq_losses_from_delays(const double *delay,
                                      size_t count,
                                      struct linkq_losses **out,
                                      struct linkq_error *error);

/** The share of packets that are lost, and their mean run. Either result may be NULL. */
linkq_status linkq_losses_summary(const struct linkq_losses *losses,
                                  double *loss,
                                  double *mean_run,
                                  struct linkq_error *error);

/** The chances of 0 to `count - 1` losses among `count - 1` packets in a row, which are from 1 to 1024. */
linkq_status linkq_losses_in_block(const struct linkq_losses *losses,
                                   size_t count,
                                   double *out,
                                   struct linkq_error *error);

/**
 * What a code of linkq_question_with_code leaves of these losses: the share of blocks that fail, and of packets that
 * stay lost. Either result may be NULL.
 */
linkq_status linkq_losses_repair(const struct linkq_losses *losses,
                                 const char *code,
                                 double *failed_blocks,
                                 double *residual_loss,
                                 struct linkq_error *error);

/**
 * The code with the least overhead that leaves at most the share `loss` and waits for at most so many packets, as text.
 * It is a block code, or a grid of SMPTE 2022-1 if `is_grid` is not 0.
 */
linkq_status linkq_losses_least_code(const struct linkq_losses *losses,
                                     int32_t is_grid,
                                     double loss,
                                     uint64_t most_packets,
                                     char *buffer,
                                     size_t size,
                                     size_t *length,
                                     struct linkq_error *error);

/** The netem commands that make a device lose packets in such runs. */
linkq_status linkq_losses_netem(const struct linkq_losses *losses,
                                const char *device,
                                char *buffer,
                                size_t size,
                                size_t *length,
                                struct linkq_error *error);

/** Frees losses. */
void linkq_losses_free(struct linkq_losses *losses);

/**
 * A copy of the link whose questions call `progress` many times a second, so that you can cancel them. `context` must
 * outlive this link, and every link and question that is made from it. With a NULL `progress`, nothing is called.
 */
linkq_status linkq_link_with_progress(const struct linkq_link *link,
                                      linkq_progress progress,
                                      void *context,
                                      struct linkq_link **out,
                                      struct linkq_error *error);

/**
 * A copy of the queue whose long calls report to `progress`, so that you can cancel them. `context` must outlive this
 * queue, and every queue and delay that is made from it.
 */
linkq_status linkq_queue_with_progress(const struct linkq_queue *queue,
                                       linkq_progress progress,
                                       void *context,
                                       struct linkq_queue **out,
                                       struct linkq_error *error);

/**
 * A copy of the trace whose replays and fits report to `progress`, so that you can cancel them. The packets are
 * shared, not copied. `context` must outlive the new trace.
 */
linkq_status linkq_trace_with_progress(const struct linkq_trace *trace,
                                       linkq_progress progress,
                                       void *context,
                                       struct linkq_trace **out,
                                       struct linkq_error *error);

/**
 * A rate that follows a Markov chain of 2 to 32 states with this generator, whose entries are per second. Each state has a
 * rate, of which 0 is an outage, and must lead to every other.
 */
linkq_status linkq_rates_chain(size_t phases,
                               const double *generator,
                               const double *bits_per_second,
                               struct linkq_rates **out,
                               struct linkq_error *error);

/** These 2 to 32 rates in turn, each for an exponential time with its own mean. */
linkq_status linkq_rates_in_turn(const double *bits_per_second,
                                 const double *mean_seconds,
                                 size_t count,
                                 struct linkq_rates **out,
                                 struct linkq_error *error);

/**
 * A trace of 2 to 10,000,000 rows, in which each rate holds from its time until the next. The last holds for as long as the
 * one before it, and the trace then starts again.
 */
linkq_status linkq_rates_trace(const double *seconds,
                               const double *bits_per_second,
                               size_t count,
                               struct linkq_rates **out,
                               struct linkq_error *error);

/**
 * For a trace, a chain of at most so many states, from 2 to 12, with the same mean rate and about the same losses. It takes up
 * to some seconds. `progress` may be NULL.
 */
linkq_status linkq_rates_fit(const struct linkq_rates *rates,
                             size_t states,
                             linkq_progress progress,
                             void *context,
                             struct linkq_rates **out,
                             struct linkq_error *error);

/** One figure, named by a LINKQ_RATES_ constant. It is NaN if it does not apply. */
linkq_status linkq_rates_figure(const struct linkq_rates *rates,
                                linkq_rates_part part,
                                double *out,
                                struct linkq_error *error);

/**
 * The rate of each step of a trace, with the time at which it ends; or of each state of a chain, with the mean time for which
 * it lasts. `count` must be LINKQ_RATES_COUNT.
 */
linkq_status linkq_rates_steps(const struct linkq_rates *rates,
                               size_t count,
                               double *seconds,
                               double *bits_per_second,
                               struct linkq_error *error);

/** The generator of a chain. `phases` must be LINKQ_RATES_COUNT. */
linkq_status linkq_rates_generator(const struct linkq_rates *rates,
                                   size_t phases,
                                   double *out,
                                   struct linkq_error *error);

/** Frees rates. */
void linkq_rates_free(struct linkq_rates *rates);

/**
 * A copy of the link with a rate that varies. Its own rate is then their mean: a load is a share of that, a limit in time
 * holds what that sends in the time, and linkq_link_with_rate scales all of them alike.
 */
linkq_status linkq_link_with_rates(const struct linkq_link *link,
                                   const struct linkq_rates *rates,
                                   struct linkq_link **out,
                                   struct linkq_error *error);

/**
 * The moments of linkq_answer_timeline, each as four other numbers: the link's rate, the rate of its shaper, the throughput,
 * and the mean delay. Each is over the time since the moment before, and the last two are NaN where nothing was counted.
 */
linkq_status linkq_answer_timeline_rates(const struct linkq_answer *answer,
                                         size_t count,
                                         double *moments,
                                         size_t *out,
                                         struct linkq_error *error);

/** A queue whose server's speed follows a Markov chain of 2 to 32 states. `work` is a packet's service time at a speed of 1. */
linkq_status linkq_modulated_new(const struct linkq_map *arrivals,
                                 const struct linkq_ph *work,
                                 size_t phases,
                                 const double *generator,
                                 const double *speeds,
                                 struct linkq_modulated **out,
                                 struct linkq_error *error);

/** Its loss, mean length and mean delay at this capacity. */
linkq_status linkq_modulated_solve(const struct linkq_modulated *modulated,
                                   uint64_t capacity,
                                   struct linkq_summary *out,
                                   struct linkq_error *error);

/** The time in the system that the share `p` of its accepted packets do not exceed, to three digits. It takes up to a second. */
linkq_status linkq_modulated_delay_quantile(const struct linkq_modulated *modulated,
                                            uint64_t capacity,
                                            double p,
                                            double *out,
                                            struct linkq_error *error);

/** Frees such a queue. */
void linkq_modulated_free(struct linkq_modulated *modulated);

/**
 * A copy of the question whose runs, searches and comparisons use the threads that you lend. Its answer is the same, bit for
 * bit, on any number of them. `context` must outlive it and the questions that are made from it. With NULL, none are used.
 * The firmware build has neither this call nor the next.
 */
linkq_status linkq_question_with_threads(const struct linkq_question *question,
                                         linkq_threads threads,
                                         void *context,
                                         struct linkq_question **out,
                                         struct linkq_error *error);

/** The same for a link, whose sweeps and questions then use those threads. */
linkq_status linkq_link_with_threads(const struct linkq_link *link,
                                     linkq_threads threads,
                                     void *context,
                                     struct linkq_link **out,
                                     struct linkq_error *error);

/**
 * Answers a question in words, such as "rate=100Mbit load=0.9 sizes=imix loss=1e-6". The keys are the flags of
 * `linkq solve`. A value with spaces goes in single quotes, a flag without a value is written "police=on", and `source`,
 * `hop` and `reverse` may repeat. "down=300Mbit up=20Mbit" asks what to set on a router's shapers.
 * No file is opened: where the command takes a file's name, give the file's text.
 */
linkq_status linkq_ask(const char *question,
                       struct linkq_answer **out,
                       struct linkq_error *error);

/**
 * Reads the words of linkq_ask without answering them. If `traffic` is not NULL, the question is about that traffic,
 * such as a capture. `progress`, which may be NULL, can cancel the fit of a named distribution.
 */
linkq_status linkq_question_parse(const char *words,
                                  const struct linkq_traffic *traffic,
                                  linkq_progress progress,
                                  void *context,
                                  struct linkq_question **out,
                                  struct linkq_error *error);

/** The whole answer as one JSON object, with the fields of `linkq solve --json` apart from its tables. */
linkq_status linkq_answer_json(const struct linkq_answer *answer,
                               char *buffer,
                               size_t size,
                               size_t *length,
                               struct linkq_error *error);

/**
 * Makes a path through which you send packets of your own, beside the question's traffic, which reacts to them. The
 * words are those of linkq_ask. They must give every setting, and need not give any traffic; "seed" and "warm-up" apply.
 * Times are in seconds from 0 to 1e7, and never go back. The path has no propagation delay: add that to the events' times.
 * A simulation changes, so only one thread may use it at a time. A call that is refused leaves it as it was.
 */
linkq_status linkq_simulation_new(const char *question,
                                  struct linkq_simulation **out,
                                  struct linkq_error *error);

/** The same from a question's handle. Its traffic may be that of linkq_traffic_none. */
linkq_status linkq_simulation_from_question(const struct linkq_question *question,
                                            struct linkq_simulation **out,
                                            struct linkq_error *error);

/** Before any other call, runs the question's traffic for so long before time 0. None of that is counted. */
linkq_status linkq_simulation_warm_up(struct linkq_simulation *simulation, double seconds, struct linkq_error *error);

/**
 * Sends a packet of 1 to 65,535 bytes, counted as an Ethernet frame. `id` comes back in its event. `flow` is any number
 * that is the same for the packets of one flow. `flags` is 0 for a plain packet on the way out, or a sum such as
 * LINKQ_SEND_ECN + 46 * LINKQ_SEND_DSCP. At most 1,000,000 packets may be inside or wait for linkq_simulation_run.
 */
linkq_status linkq_simulation_send(struct linkq_simulation *simulation,
                                   double time,
                                   uint64_t id,
                                   uint64_t flow,
                                   uint32_t bytes,
                                   uint32_t flags,
                                   struct linkq_error *error);

/**
 * Simulates up to `until`, and gives the fates of your packets up to then, in order of time. Where `room` is too small,
 * call it again until `count` is 0. `until` may be earlier than a packet that you sent, but not than the `until` before.
 * One call simulates at most 1e8 packets of the question's own traffic, and a simulation at most 4e9.
 */
linkq_status linkq_simulation_run(struct linkq_simulation *simulation,
                                  double until,
                                  struct linkq_event *events,
                                  size_t room,
                                  size_t *count,
                                  struct linkq_error *error);

/**
 * The time to run to next: none of your packets is delivered before it. It is infinite if none is inside. A run to that
 * time may give no event. A packet that an arrival pushes out of a full queue can be dropped earlier.
 */
linkq_status linkq_simulation_next_time(const struct linkq_simulation *simulation,
                                        double *out,
                                        struct linkq_error *error);

/**
 * From this time on, the hop of this way that has `index` hops before it has this rate. Its limit and its burst keep their
 * bytes. A hop that is a tree of classes has no one rate.
 */
linkq_status linkq_simulation_set_rate(struct linkq_simulation *simulation,
                                       double time,
                                       linkq_way way,
                                       size_t index,
                                       double bits_per_second,
                                       struct linkq_error *error);

/**
 * From this time on, the class of the question's traffic that has `index` classes before it is on (1) or off (0). All are
 * on at first. Long TCP flows that are stopped deliver what they have sent, and start again as new connections.
 */
linkq_status linkq_simulation_set_class(struct linkq_simulation *simulation,
                                        double time,
                                        size_t index,
                                        int32_t is_on,
                                        struct linkq_error *error);

/**
 * The figures from time 0 until now, without intervals. After the question's classes of flows come your packets, as the
 * class "host", and "host back" if there is a way back. A hop's rate is its mean over that time.
 */
linkq_status linkq_simulation_answer(const struct linkq_simulation *simulation,
                                     struct linkq_answer **out,
                                     struct linkq_error *error);

/** Frees a simulation, with any packets that are still inside. */
void linkq_simulation_free(struct linkq_simulation *simulation);

/** Options for reading, with nothing set. */
linkq_status linkq_read_options_new(struct linkq_read_options **out, struct linkq_error *error);

/**
 * Sets an option. Names and values are those of the command's flags, such as "direction" and "both"; a flag with no
 * value takes "true".
 */
linkq_status linkq_read_options_set(struct linkq_read_options *options,
                                    const char *name,
                                    const char *value,
                                    struct linkq_error *error);

/** Frees options. */
void linkq_read_options_free(struct linkq_read_options *options);

/**
 * Reads a whole file from memory. It may be compressed by gzip, zstd or xz. `options` may be NULL.
 *
 * Limits: 100,000,000 rows, 1 MiB a line, and after decompression 4 GiB of text, 1 GiB of JSON or 256 GiB of capture.
 * To cancel a long reading, use linkq_read_chunks.
 */
linkq_status linkq_read(linkq_content content,
                        const uint8_t *data,
                        size_t size,
                        const struct linkq_read_options *options,
                        struct linkq_reading **out,
                        struct linkq_error *error);

/**
 * Reads a file as linkq_read does, from chunks that your callback supplies. The memory that it needs depends on the
 * values that are kept, and not on the size of the file.
 */
linkq_status linkq_read_chunks(linkq_content content,
                               linkq_reader reader,
                               void *context,
                               const struct linkq_read_options *options,
                               struct linkq_reading **out,
                               struct linkq_error *error);

/** One figure of a reading, named by a LINKQ_READING_ constant. It is NaN if the file does not tell. */
linkq_status linkq_reading_figure(const struct linkq_reading *reading,
                                  linkq_reading_part part,
                                  double *out,
                                  struct linkq_error *error);

/** What the reader should know about how the file was read, one note to a line. Show them to your user. */
linkq_status linkq_reading_notes(const struct linkq_reading *reading,
                                 char *buffer,
                                 size_t size,
                                 size_t *length,
                                 struct linkq_error *error);

/** The packets of one direction of one link. They are shared, not copied. */
linkq_status linkq_reading_trace(const struct linkq_reading *reading,
                                 struct linkq_trace **out,
                                 struct linkq_error *error);

/** A link's rate over time. It is shared, not copied. */
linkq_status linkq_reading_rates(const struct linkq_reading *reading,
                                 struct linkq_rates **out,
                                 struct linkq_error *error);

/** Writes a chain of rates as JSON, which linkq_read reads as LINKQ_CONTENT_RATES. */
linkq_status linkq_rates_save(const struct linkq_rates *rates,
                              char *buffer,
                              size_t size,
                              size_t *length,
                              struct linkq_error *error);

/** The distribution of a queue's lengths, in packets. */
linkq_status linkq_reading_lengths(const struct linkq_reading *reading,
                                   struct linkq_dist **out,
                                   struct linkq_error *error);

/** The samples. `count` must be LINKQ_READING_SAMPLES. */
linkq_status linkq_reading_samples(const struct linkq_reading *reading,
                                   size_t count,
                                   double *out,
                                   struct linkq_error *error);

/** The name of the target with this index, and the number of its probes. `probes` may be NULL. */
linkq_status linkq_reading_target(const struct linkq_reading *reading,
                                  size_t index,
                                  size_t *probes,
                                  char *buffer,
                                  size_t size,
                                  size_t *length,
                                  struct linkq_error *error);

/**
 * The `count` probes of the target with this index, in seconds, as linkq_probes_add takes them. A delay of NaN is a
 * loss.
 */
linkq_status linkq_reading_probes(const struct linkq_reading *reading,
                                  size_t index,
                                  size_t count,
                                  double *sent,
                                  double *delay,
                                  struct linkq_error *error);

/** Frees a reading. */
void linkq_reading_free(struct linkq_reading *reading);

/** Reads a distribution that this or any earlier release saved. The JSON may have at most 64 MiB. */
linkq_status linkq_ph_load(const uint8_t *data, size_t size, struct linkq_ph **out, struct linkq_error *error);

/** Writes a distribution as JSON, which linkq_ph_load reads. */
linkq_status linkq_ph_save(const struct linkq_ph *ph,
                           char *buffer,
                           size_t size,
                           size_t *length,
                           struct linkq_error *error);

/** A link model that this or any earlier release saved. */
linkq_status linkq_traffic_load(const uint8_t *data,
                                size_t size,
                                struct linkq_traffic **out,
                                struct linkq_error *error);

/** A model from linkq_traffic_fit as JSON, with its range and its warnings. */
linkq_status linkq_traffic_save(const struct linkq_traffic *traffic,
                                char *buffer,
                                size_t size,
                                size_t *length,
                                struct linkq_error *error);

/** Reads an amount with a unit as tc writes it, such as "100Mbit" or "20ms". */
linkq_status linkq_parse(linkq_quantity quantity, const char *words, double *out, struct linkq_error *error);

/** A limit such as "3500b", "20ms", "100p" or "none". `unit` may be NULL. */
linkq_status linkq_parse_limit(const char *words, linkq_unit *unit, double *out, struct linkq_error *error);

/** A class of flows as the command takes it, such as "flows=150,rate=80kbit,bytes=200". */
linkq_status linkq_flows_parse(const char *words, struct linkq_flows **out, struct linkq_error *error);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* LINKQ_H */
