//! What a question was given that plays no part in its answer. Each gets a note that names it.

use super::case::Case;
use super::engine::{Basis, Method, Outcome};
use super::options::Options;
use super::question::{Find, Question};
use crate::network::tree::Part;
use crate::traffic::Algorithm;

pub fn note(name: &str, reason: &str) -> String {
    format!("{name} plays no part, because {reason}")
}

/// For the case that the question ended on. `has_simulated` says whether any of its figures was simulated.
pub fn notes(question: &Question, case: &Case, outcome: &Outcome, has_simulated: bool) -> Vec<String> {
    let mut notes = of_options(question, case, outcome, has_simulated);
    // A comparison tries queues that do heed these.
    if question.find != Find::Discipline {
        notes.extend(of_classes(case));
    }
    notes
}

fn of_options(question: &Question, case: &Case, outcome: &Outcome, has_simulated: bool) -> Vec<String> {
    let options = question.options;
    let of_runs = [
        ("seed", options.seed.is_some()),
        ("seconds", options.seconds.is_some()),
        ("warm-up", options.warm_up.is_some()),
        ("runs", options.runs.is_some()),
    ];
    let unused = of_runs.into_iter().filter(|&(_, is_given)| is_given && !has_simulated);
    let mut notes = Vec::from_iter(
        unused.map(|(name, _)| note(name, "this answer is not simulated: add simulate to have it simulated")),
    );
    if options.simulate && matches!(Method::of(case, Options { simulate: false, ..options }), Method::Simulated(_)) {
        notes.push(note("simulate", "this question is always simulated"));
    }
    if options.tolerance.is_some_and(|share| share > 0.0) && outcome.basis == Basis::Exact {
        notes.push(note("tolerance", "the exact answer is about as quick as any other here"));
    } else if options.tolerance.is_some() && !Method::of(case, options).solves_chain(case) {
        notes.push(note("tolerance", "it is only for random traffic that is solved, and not simulated or replayed"));
    }
    if options.seconds.is_some() && case.traffic.classes.iter().any(|class| class.starts_together()) {
        notes.push(note("seconds", "each run lasts until the transfers that start together have ended"));
    }
    if (options
        .autorate_least
        .or(options.autorate_most)
        .or(options.autorate_start)
        .or(options.autorate_delay)
        .is_some()
        || options.ingress)
        && !question.has_shaper()
        && question.rest.is_empty()
    {
        notes.push(note("autorate or ingress", "the question is not about a shaper beside the line"));
    }
    if options.fec_delay.is_some() && !question.has_code() {
        notes.push(note("fec-delay", "the question has no code"));
    }
    notes
}

fn of_classes(case: &Case) -> Vec<String> {
    let mut notes = Vec::new();
    for (place, class) in case.traffic.classes.iter().enumerate() {
        let name = case.traffic.name_of(place);
        let crossed = case.rest.shape.crossed(class.route);
        let links = case.links();
        let links = Vec::from_iter(links.filter(|link| crossed.contains(&link.0)).map(|link| link.1));
        let queues = Vec::from_iter(links.iter().flat_map(|link| link.disciplines()));
        let cakes = || queues.iter().filter_map(|queue| queue.cake());
        let mut nodes = links.iter().flat_map(|link| link.tree()).flat_map(|branches| &branches.tree.nodes);
        let has_prio = nodes.any(|node| matches!(node.part, Part::Prio { .. }));
        if class.label.dscp != 0 && !has_prio && !cakes().any(|cake| cake.tins > 1) {
            notes.push(note(&format!("the dscp of {name}"), "only CAKE's diffserv tins and a priomap heed it"));
        }
        if class.label.host.is_some() && !cakes().any(|cake| cake.has_lane_by_host() || cake.is_fair_by_host()) {
            let reason = "only CAKE heeds it, with dual-srchost, dual-dsthost, srchost, dsthost or hosts";
            notes.push(note(&format!("the host of {name}"), reason));
        }
        let (uses_ecn, is_marked) =
            (class.as_tcp().is_some_and(|tcp| tcp.ecn), queues.iter().any(|queue| queue.marks()));
        if class.algorithm() == Some(Algorithm::Dctcp) && !(uses_ecn && is_marked) {
            notes.push(format!(
                "{name} is DCTCP, but no queue on its way ever marks its packets, so it fills the queue as Reno does: give it ECN and a queue such as 'fq_codel ce_threshold 1ms'"
            ));
        } else if uses_ecn && !is_marked {
            notes.push(note(&format!("the ecn of {name}"), "no queue on its way marks packets"));
        }
    }
    notes
}
