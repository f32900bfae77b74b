//! The table of docs/accuracy.md: the worst relative error that each group of tests meets.

use crate::common::WORST;
use crate::{delay, entropy, lengths, map, ph, probe_models, queue, trace, tsallis};

#[test]
#[ignore = "runs other tests again, to print their errors"]
fn table() {
    println!("| result | domain | reference | worst |\n|---|---|---|---|");
    let row = |words: [&str; 3], tests: &[fn()]| {
        WORST.set(0.0);
        tests.iter().for_each(|test| test());
        println!("| {} | {:.0e} |", words.join(" | "), WORST.get());
        let start = format!("| {} | ", words.join(" | "));
        let claim = include_str!("../../docs/accuracy.md").lines().find_map(|line| line.strip_prefix(&start));
        let claim = claim.expect("the manual has a row with these words");
        // The manual rounds to one digit.
        assert!(WORST.get() <= 1.5 * claim.trim_end_matches(" |").parse::<f64>().unwrap(), "the manual claims {claim}");
    };
    row(
        [
            "summary, Ph/Ph/1/N",
            "the reference distributions, with losses down to 1e-120",
            "the full chain in 80-bit arithmetic",
        ],
        &[queue::every_reference_figure],
    );
    row(
        [
            "summary, Ph/Ph/1/N",
            "965 random pairs of distributions: cyclic, stiff, up to 256 phases; load 0.05 to 5; time unit 1e-9 to 1e9",
            "the full chain by GTH",
        ],
        &[queue::random_queues_match_the_full_chain, queue::many_phases_match_the_full_chain],
    );
    row(
        ["summary, rates over 134 decades", "M/M/1/N and a stiff Coxian distribution", "closed forms, flow balance"],
        &[queue::inputs_that_break_other_solvers],
    );
    row(["summary, capacity 1e9", "load 0.8 to 2, and exactly 1", "closed forms"], &[queue::a_billion_places]);
    row(
        ["summary, unbounded", "load 1e-6 to 0.999999", "Pollaczek and Khinchine"],
        &[queue::unbounded_matches_pollaczek_khinchine],
    );
    row(
        [
            "lengths and conditional rates",
            "320 random queues at load 0.01 to 100, and unbounded ones; every probability above 1e-290",
            "the full chain",
        ],
        &[lengths::random_queues_match_the_full_chain_at_every_length, lengths::unbounded_queues_match_a_long_chain],
    );
    row(["lengths, capacity 1e6", "load 0.8, 1 and 1.5", "the summary"], &[lengths::a_million_lengths]);
    row(
        ["delay", "75 queues, tails down to 1e-12", "the full chain, stepped through time"],
        &[delay::random_queues_match_the_stepped_chain, delay::unbounded_queues_match_a_long_stepped_chain],
    );
    row(
        ["delay, large buffers", "capacity up to 1e9, stiff service", "M/M/1/N, G/M/1, Takacs"],
        &[
            delay::mm1n_is_a_mixture_of_erlangs,
            delay::slow_long_queues_match_the_stepped_chain,
            delay::gm1_waits_are_exponential,
            delay::mg1_with_stiff_service_matches_takacs_and_its_own_finite_buffer,
        ],
    );
    row(
        ["MAP/Ph/1/N: all of the above, and the iteration", "random processes", "the full chain"],
        &[map::random_queues_match_the_full_chain, map::unbounded_queues_match_a_long_chain],
    );
    row(
        [
            "a distribution's pdf, cdf, tail and quantile",
            "Erlang distributions, and rates over 134 decades",
            "closed forms",
        ],
        &[ph::erlang_matches_poisson_sums_in_both_tails, ph::a_mixture_whose_rates_span_134_decades_keeps_its_digits],
    );
    row(["GE/GE/1/N", "SCV 1 to 9, load 0.2 to 3", "a chain of batches"], &[entropy::ge_matches_a_chain_of_batches]);
    row(
        ["M/M/1/N in closed form", "load 1e-9 to 1e9", "the general solver"],
        &[entropy::mm1n_matches_the_slabs_at_every_load],
    );
    row(
        ["M/D/1/N", "loads below, at and above 1", "its chain at departures"],
        &[probe_models::md1_matches_its_chain_at_departures],
    );
    row(
        ["ME, and MRE from constraints", "the solvable cases", "closed forms"],
        &[entropy::the_me_law_meets_its_constraints, entropy::the_general_problem_finds_the_closed_forms],
    );
    row(
        ["Tsallis", "42 pairs of q and mean; tails out to length 1e15", "mpmath at 300 digits"],
        &[tsallis::high_precision_values],
    );
    row(
        ["probe metrics", "M+M/M/1/K", "a chain that remembers the last probe"],
        &[probe_models::the_metrics_match_a_chain_that_remembers_the_last_probe],
    );
    row(
        ["replay", "random traces with ties", "an event-by-event queue"],
        &[trace::random_traces_with_ties_match_an_event_by_event_queue],
    );
}
