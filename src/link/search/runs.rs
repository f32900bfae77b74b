//! How the losses of a case come in runs, and which code repairs them.

use super::seeker::Seeker;
use crate::error::{Result, fail, if_possible};
use crate::fec::{Code, CodeFamily, Losses, Repair};
use crate::link::answer::{Findings, Runs};
use crate::link::case::Case;
use crate::link::engine::{Engine, choose};
use crate::link::goal::Concern;
use crate::link::options::Options;
use crate::link::question::Question;
use crate::link::verdict::Protection;
use std::cell::Cell;

/// The delay that a code may add unless another is given: about what a live stream allows for.
const USUAL_DELAY: f64 = 0.2;
/// The losses are found anew at each of these overheads, and stand for any overhead up to it.
const OVERHEADS: [f64; 10] = [0.0, 0.04, 0.08, 0.125, 0.18, 0.25, 0.35, 0.5, 0.7, 1.0];

/// A case's engine, and the simulator for what that cannot count.
struct Counter<'a> {
    case: &'a Case,
    options: Options,
    engine: Box<dyn Engine>,
    has_simulated: &'a Cell<bool>,
}

impl<'a> Counter<'a> {
    fn new(seeker: &'a Seeker, case: &'a Case, options: Options) -> Result<Self> {
        Ok(Self { case, options, engine: choose(case, options)?, has_simulated: &seeker.has_simulated })
    }

    fn losses(&self, span: usize) -> Result<Vec<Losses>> {
        self.has_simulated.set(self.has_simulated.get() || self.options.simulate || !self.case.traffic.is_measured());
        if let Some(losses) = self.engine.losses(self.case.room, span)? {
            return Ok(losses);
        }
        let simulated = choose(self.case, Options { simulate: true, ..self.options })?;
        Ok(simulated.losses(self.case.room, span)?.unwrap_or_default())
    }
}

impl Question {
    /// The case with this much parity in its traffic.
    fn case_with_parity(&self, overhead: f64) -> Result<Case> {
        let traffic = self.traffic.with_parity(overhead)?;
        Case::totalled(self.link.clone(), self.limit, &self.rest, &traffic)
    }

    /// The packets of data in a second, of one flow of the protected class.
    fn protected_rate(&self) -> Result<f64> {
        let place = self.traffic.protected_class()?;
        let flows = self.traffic.classes.get(place).map_or(1.0, |class| class.count as f64 * class.activity());
        Ok(self.traffic.offered_by_class(self.link.framing)?[place].packet_rate / flows)
    }
}

impl Seeker<'_> {
    /// The case that carries a code's parity, and what the code leaves of its losses.
    pub fn protected(&self, code: Code) -> Result<(Case, Protection)> {
        let case = self.question.case_with_parity(code.checked()?.overhead())?;
        let counter = Counter::new(self, &case, self.question.options)?;
        let exact = match code {
            Code::Block { data, parity, depth } => counter
                .engine
                .in_block(case.room, data + parity, depth)?
                .map(|chances| Repair::of_block(code, parity, &chances)),
            _ => None,
        };
        let place = self.question.traffic.protected_class()?;
        let repair = exact.map_or_else(|| counter.losses(code.span())?[place].repaired_by(code), Ok)?;
        drop(counter);
        Ok((case, Protection { repair, delay: code.span() as f64 / self.question.protected_rate()? }))
    }

    pub fn least_code(&self, family: CodeFamily) -> Result<(Case, Protection)> {
        let question = self.question;
        let Some(target) = question.sought_loss() else {
            fail!(InvalidArgument, "question has a code to find and no loss for it to meet")
        };
        let (place, rate) = (question.traffic.protected_class()?, question.protected_rate()?);
        let span = (question.target(Concern::LongestDelay).unwrap_or(USUAL_DELAY) * rate * (1.0 + 1e-12)) as usize;
        let repair = family.least(target, span, |overhead| {
            let next = OVERHEADS.into_iter().find(|&next| next >= overhead).unwrap_or(overhead);
            let case = question.case_with_parity(next)?;
            Ok((
                Counter::new(self, &case, Options { simulate: !case.traffic.is_measured(), ..question.options })?
                    .losses(span)?
                    .swap_remove(place),
                next,
            ))
        })?;
        Ok((
            question.case_with_parity(repair.code.overhead())?,
            Protection { repair, delay: repair.code.span() as f64 / rate },
        ))
    }

    /// Adds each class's runs of losses, and its losses among so many packets.
    pub fn add_runs(&self, case: &Case, packets: usize, findings: &mut Findings) -> Result<()> {
        let counter = Counter::new(self, case, self.question.options)?;
        let exact = |packets| counter.engine.in_block(case.room, packets, 1);
        if let Some(in_block) = exact(packets)?
            && let Some(pair) = exact(2)?
        {
            let loss = 0.5 * pair[1] + pair[2];
            findings.runs =
                vec![Runs { loss, loss_after_loss: if loss > 0.0 { pair[2] / loss } else { 0.0 }, in_block }];
            return Ok(());
        }
        for losses in counter.losses(packets)? {
            let in_block = if_possible(losses.in_block(packets))?.unwrap_or_default();
            findings.runs.push(Runs { loss: losses.loss(), loss_after_loss: losses.loss_after_loss(), in_block });
        }
        findings.notes.extend(self.question.options.block.map(|_| {
            "the losses in a block are counted, so a chance of 0 means only that it was too rare to be seen".into()
        }));
        Ok(())
    }
}
