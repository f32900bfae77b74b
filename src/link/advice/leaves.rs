//! What each leaf of a tree gives one TCP flow: alone, and while every other leaf has one too.

use crate::error::{Result, if_possible};
use crate::link::answer::Answer;
use crate::link::leaf::{Leaf, LeafFigures};
use crate::link::options::Options;
use crate::link::question::Question;
use crate::link::traffic::Traffic;
use crate::network::tree::Tree;
use crate::network::{Limit, Link};
use crate::traffic::TCP_HEADERS;

/// A tree with more leaves than this gets only the rates that follow from its settings.
pub const MOST_SIMULATED: usize = 16;

impl Question {
    /// The answer for each of these leaves, where each has one flow; none if they cannot be simulated.
    fn with_flows_in(&self, tree: &Tree, leaves: &[usize]) -> Result<Vec<Answer>> {
        let flows = leaves.iter().map(|&leaf| self.flow_in(tree, leaf)).collect::<Result<Vec<_>>>()?;
        let link = Link { watcher: self.link.watcher.clone(), ..Link::of_tree(tree.clone(), leaves.to_vec())? };
        let Options { seed, seconds, warm_up, runs, .. } = self.options;
        let options = Options { seed, seconds, warm_up, runs, ..Options::default() };
        let question = Self { options, ..Self::new(&link, &Traffic::from_flows(&flows)?, Limit::Unbounded) };
        Ok(if_possible(question.answer().and_then(|answer| answer.classes()))?.unwrap_or_default())
    }

    fn leaf_figures(&self, tree: &Tree, leaf: usize, rate: f64, simulated: Option<&Answer>) -> Result<LeafFigures> {
        let largest = self.options.mtu() + crate::traffic::ETHERNET_HEADER;
        let most_goodput = rate * (largest - TCP_HEADERS) / tree.framing_of(leaf).wire_bytes(largest);
        // A leaf that others starve has no delay to tell.
        let p99_delay = simulated.map(Answer::p99_delay).transpose()?.flatten();
        Ok(LeafFigures {
            bits_per_second: rate,
            goodput_bits_per_second: simulated.map_or(most_goodput, |answer| answer.carried().goodput),
            loss: simulated.map(|answer| answer.outcome.counted_loss()),
            mean_delay: p99_delay.and(simulated).map(|answer| answer.mean_delay),
            p99_delay,
        })
    }

    /// Empty unless the tree has several leaves. Those whose rate nothing limits are left out, with a note.
    pub(in crate::link) fn leaf_table(&self, tree: &Tree, notes: &mut Vec<String>) -> Result<Vec<Leaf>> {
        let mut classes = tree.leaf_classes();
        crate::numeric::order::Order::order_few_by(&mut classes[..], |a, b| a.cmp(b));
        let count = classes.len();
        classes.retain(|class| tree.reach(&[class.1]).is_finite());
        if classes.len() < count {
            notes
                .push("the leaves that have no shaper are not in the table: give the device's own rate as rate".into());
        }
        if classes.len() < 2 {
            return Ok(Vec::new());
        }
        let leaves = Vec::from_iter(classes.iter().map(|class| class.1));
        let simulated = |some: &[usize]| {
            if leaves.len() <= MOST_SIMULATED { self.with_flows_in(tree, some) } else { Ok(Vec::new()) }
        };
        let (shares, together) = (tree.shares(&leaves), simulated(&leaves)?);
        let row = |(place, &(id, leaf)): (usize, &(_, usize))| {
            Ok(Leaf {
                id,
                queue: tree.queue(leaf).map_or("", |queue| queue.name()),
                alone: self.leaf_figures(tree, leaf, tree.reach(&[leaf]), simulated(&[leaf])?.first())?,
                busy: self.leaf_figures(tree, leaf, shares[place], together.get(place))?,
            })
        };
        let rows = crate::numeric::alloc::try_collected(classes.iter().enumerate().map(row))?;
        if rows.iter().any(|row: &Leaf| row.alone.loss.and(row.busy.loss).is_none()) {
            notes.push(format!(
                "a leaf with no delay in the table was not simulated, as the tree has over {MOST_SIMULATED} leaves or would take too long to settle, and its goodput is the most that its rate allows: name its class in a source to have it simulated"
            ));
        }
        Ok(rows)
    }
}
