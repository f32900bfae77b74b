//! Sentences on runs of losses, and on the code that repairs them.

use super::phrases::{figure, percent, script, time};
use linkq::wording::short;
use linkq::{Answer, Repair};

pub fn repair_sentence(repair: Repair, delay: Option<f64>) -> String {
    format!(
        "With the code {}, which adds {} of parity{}, {} of the blocks fail and a loss of {} remains.",
        repair.code,
        percent(repair.code.overhead()),
        delay.map_or(String::new(), |seconds| format!(" and up to {} of delay", time(seconds))),
        short(repair.failed_blocks),
        short(repair.residual_loss)
    )
}

pub fn runs_sentences(mean_run: f64, in_block: &[f64]) -> String {
    let after = percent(1.0 - 1.0 / mean_run);
    let mut text = format!(
        "Losses come in runs of {} packets on average: after a loss, {after} of packets are lost too.",
        short(mean_run)
    );
    if let Some(packets) = in_block.len().checked_sub(1) {
        let listed = Vec::from_iter(in_block.iter().take(9).map(|&chance| short(chance)));
        text +=
            &format!("\nAmong {packets} packets in a row, the chances of 0, 1, 2... losses are {}.", listed.join(", "));
    }
    text
}

pub fn netem_commands(netem: Option<String>) -> Vec<String> {
    netem.map_or(Vec::new(), |lines| {
        [vec!["To lose packets like this on a test bench:".into()], script(&lines)].concat()
    })
}

pub fn repair_of(answer: &Answer) -> Option<String> {
    Some(repair_sentence(answer.repair()?, figure(answer, "fec_delay")))
}

pub fn runs_of(answer: &Answer) -> Option<String> {
    Some(runs_sentences(figure(answer, "mean_loss_run")?, answer.losses_in_block()))
}
