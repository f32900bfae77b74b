//! A configuration of `tc` does not say whether its machine forwards the traffic or sends it, so both are answered.

use crate::error::{Result, if_possible};
use crate::link::answer::Answer;
use crate::link::engine::Outcome;
use crate::link::options::Options;
use crate::link::question::{Check, Find, Question};
use crate::link::traffic::Traffic;
use crate::traffic::{FlowClass, Route};

/// It matters where the senders are if the mean delay differs by this factor, and by so many seconds.
const NOTABLE_FACTOR: f64 = 1.5;
const NOTABLE_SECONDS: f64 = 0.01;

impl Question {
    /// The answer where the TCP senders are on the configured machine, if that differs notably from this outcome.
    pub(in crate::link) fn answer_if_local(&self, outcome: &Outcome) -> Result<Option<Answer>> {
        let Traffic { base, classes } = &self.traffic;
        let could_be_local = |class: &FlowClass| class.is_tcp() && class.route == Route::default();
        let is_said = classes.iter().any(|class| class.as_tcp().is_some_and(|tcp| tcp.is_local));
        let is_asked = cfg!(feature = "sim")
            && self.configuration().is_some()
            && self.check != Check::None
            && self.find == Find::Nothing
            && self.code.is_none();
        if !is_asked || is_said || !classes.iter().any(could_be_local) || outcome.delays.mean < NOTABLE_SECONDS {
            return Ok(None);
        }
        let local =
            |class: &FlowClass| if could_be_local(class) { class.with_setting("local", 1.0) } else { Ok(*class) };
        let traffic = Traffic { base: base.clone(), classes: classes.iter().map(local).collect::<Result<_>>()? };
        let options = Options { tcp_check: Some(false), block: None, ..self.options };
        let question =
            Self { traffic, other_traffic: None, check: Check::None, notes: Vec::new(), options, ..self.clone() };
        let differs = |local: &Answer| {
            outcome.delays.mean > (NOTABLE_FACTOR * local.mean_delay).max(local.mean_delay + NOTABLE_SECONDS)
        };
        Ok(if_possible(question.answer())?.filter(differs))
    }
}
