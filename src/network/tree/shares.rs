//! The rate that each leaf gets in the long run, if some leaves always have packets waiting and the others have none.
//!
//! `htb` follows Devera, "Hierarchical token bucket theory": every leaf first gets its own rate, and then borrows from
//! ever higher classes, by priority and in proportion to its quantum. `hfsc` follows Stoica, Zhang and Ng, "A
//! hierarchical fair service curve algorithm": real-time rates are floors, and the link's shares divide the rest.

use super::nodes::Tree;
use super::parts::{HtbClass, Part, Policer};

/// A class sends a packet in each turn, however small its quantum.
const LEAST_QUANTUM: f64 = 1514.0;
/// A rate counts as used up when only this share of it is left.
const USED_UP: f64 = 1e-12;
const PRIORITIES: u8 = 8;

/// One of several that divide a rate.
#[derive(Clone, Copy)]
struct Claim {
    weight: f64,
    least: f64,
    most: f64,
}

/// Divides a rate by weight, within each claim's bounds.
fn fill(rate: f64, claims: &[Claim]) -> Vec<f64> {
    let at_level = |level: f64| claims.iter().map(move |claim| (level * claim.weight).min(claim.most).max(claim.least));
    let least_weight = claims.iter().map(|claim| claim.weight).filter(|&weight| weight > 0.0).fold(f64::MAX, f64::min);
    let (mut low, mut high) = (0.0, rate / least_weight);
    for _ in 0..f64::MANTISSA_DIGITS * 2 {
        let middle = 0.5 * (low + high);
        *(if at_level(middle).sum::<f64>() <= rate { &mut low } else { &mut high }) = middle;
    }
    at_level(low).collect()
}

struct Flow<'a> {
    tree: &'a Tree,
    is_busy: Vec<bool>,
}

/// A class of `htb` that holds a qdisc, and the classes from it up to the top.
struct Borrower {
    path: Vec<usize>,
    class: HtbClass,
    demand: f64,
}

impl Flow<'_> {
    fn children(&self, at: usize) -> impl Iterator<Item = usize> {
        self.tree.nodes[at].children.iter().copied().filter(|&child| self.is_busy[child])
    }

    /// The most that a node passes on, if its parent takes all that it offers.
    fn demand(&self, at: usize) -> f64 {
        let of_children = || self.children(at).map(|child| self.demand(child)).sum::<f64>();
        match &self.tree.nodes[at].part {
            Part::Queue(_) => f64::INFINITY,
            Part::Policer(policer) => {
                of_children().min(policer.peak.map_or(f64::MAX, |peak| peak.rate)).min(policer.tokens.rate)
            }
            Part::Tbf(tbf) => of_children().min(tbf.peak.map_or(f64::MAX, |peak| peak.rate)).min(tbf.tokens.rate),
            Part::Netem(netem) => of_children().min(netem.rate.unwrap_or(f64::INFINITY)),
            Part::Spacer { rate, .. } => of_children().min(*rate),
            Part::Htb => self.borrow(at, f64::INFINITY).iter().map(|got| got.1).sum(),
            Part::HfscClass(_) => self.claim(at).most,
            _ => of_children(),
        }
    }

    /// Gives a node this rate, which is no more than its demand, and notes what each leaf gets of it.
    fn give(&self, at: usize, mut rate: f64, rates: &mut [f64]) {
        rates[at] = rate;
        match &self.tree.nodes[at].part {
            Part::Htb => self.borrow(at, rate).into_iter().for_each(|(class, rate)| self.give(class, rate, rates)),
            Part::Drr | Part::Hfsc | Part::HfscClass(_) => {
                let claims = Vec::from_iter(self.children(at).map(|child| self.claim(child)));
                let promised: f64 = claims.iter().map(|claim| claim.least).sum();
                let kept = if promised > rate { rate / promised } else { 1.0 };
                let shares = fill(rate, &claims);
                self.children(at).zip(shares).for_each(|(child, share)| self.give(child, kept * share, rates));
            }
            _ => {
                for child in self.children(at) {
                    let share = self.demand(child).min(rate);
                    self.give(child, share, rates);
                    rate -= share;
                }
            }
        }
    }

    fn claim(&self, at: usize) -> Claim {
        match &self.tree.nodes[at].part {
            Part::DrrClass { quantum } => Claim { weight: *quantum, least: 0.0, most: self.demand(at) },
            Part::HfscClass(curves) => {
                let below = Vec::from_iter(self.children(at).map(|child| self.claim(child)));
                let wanted: f64 = below.iter().map(|claim| claim.most).sum();
                let is_inner = self.children(at).any(|child| matches!(self.tree.nodes[child].part, Part::HfscClass(_)));
                let own = curves.real_time.unwrap_or(0.0).min(wanted);
                let least = if is_inner { below.iter().map(|claim| claim.least).sum() } else { own };
                let shared = curves.link_share.map_or(0.0, |_| wanted.min(curves.upper_limit.unwrap_or(f64::INFINITY)));
                Claim { weight: curves.link_share.unwrap_or(0.0), least, most: shared.max(least) }
            }
            _ => Claim { weight: 1.0, least: 0.0, most: self.demand(at) },
        }
    }

    fn htb_class(&self, at: usize) -> Option<HtbClass> {
        if let Part::HtbClass(class) = self.tree.nodes[at].part { Some(class) } else { None }
    }

    fn add_borrowers(&self, at: usize, htb: usize, borrowers: &mut Vec<Borrower>) {
        for child in self.children(at) {
            match (self.htb_class(child), self.htb_class(at)) {
                (None, Some(class)) => {
                    let path = self.tree.upward(at).take_while(|&above| above != htb).collect();
                    borrowers.push(Borrower { path, class, demand: self.demand(child) });
                }
                _ => self.add_borrowers(child, htb, borrowers),
            }
        }
    }

    /// What each class of an `htb` that holds a qdisc gets, if all together may have this rate.
    fn borrow(&self, htb: usize, rate: f64) -> Vec<(usize, f64)> {
        let mut borrowers = Vec::new();
        self.add_borrowers(htb, htb, &mut borrowers);
        let mut used = vec![0.0; self.tree.nodes.len()];
        let deepest = borrowers.iter().map(|borrower| borrower.path.len()).max().unwrap_or(0);
        // A lender is named by the number of classes above it. `None` is each leaf itself.
        for above in [None].into_iter().chain((0..deepest.saturating_sub(1)).rev().map(Some)) {
            for prio in 0..PRIORITIES {
                let bounds = |borrower: &Borrower| {
                    let lender =
                        above.map_or(Some(0), |above| borrower.path.len().checked_sub(above + 1).filter(|&k| k > 0))?;
                    let path = &borrower.path[..=lender];
                    let ceils = path.iter().filter_map(|&at| Some((at, self.htb_class(at)?.ceil.rate)));
                    let others = [
                        (path[lender], self.htb_class(path[lender])?.rate.rate),
                        (path[0], borrower.demand),
                        (htb, rate),
                    ];
                    Some(Vec::from_iter(ceils.chain(others)))
                };
                let of_prio = borrowers.iter().filter(|borrower| borrower.class.prio == prio);
                raise(of_prio.filter_map(|borrower| Some((borrower, bounds(borrower)?))).collect(), htb, &mut used);
            }
        }
        borrowers.iter().map(|borrower| (borrower.path[0], used[borrower.path[0]])).collect()
    }
}

/// Raises the borrowers together, each until one of its bounds is used up. A bound is a node and the most that may pass it.
fn raise(mut rising: Vec<(&Borrower, Vec<(usize, f64)>)>, htb: usize, used: &mut [f64]) {
    let mut weights = vec![0.0; if rising.is_empty() { 0 } else { used.len() }];
    loop {
        rising.retain(|(_, bounds)| bounds.iter().all(|&(at, most)| used[at] < (1.0 - USED_UP) * most));
        if rising.is_empty() {
            return;
        }
        weights.fill(0.0);
        for (borrower, _) in &rising {
            borrower.path.iter().chain([&htb]).for_each(|&at| weights[at] += borrower.class.quantum.max(LEAST_QUANTUM));
        }
        let bounds = rising.iter().flat_map(|(_, bounds)| bounds);
        let step = bounds.map(|&(at, most)| (most - used[at]) / weights[at]).fold(f64::INFINITY, f64::min);
        used.iter_mut().zip(&weights).for_each(|(used, weight)| *used += step * weight);
    }
}

impl Tree {
    /// The most that these leaves carry together. It is infinite if nothing limits one of them.
    pub fn reach(&self, busy: &[usize]) -> f64 {
        self.shaped_rate(busy).min(self.line.unwrap_or(f64::INFINITY))
    }

    /// The same on a device of any speed.
    pub(super) fn shaped_rate(&self, busy: &[usize]) -> f64 {
        Flow { tree: self, is_busy: self.on_the_way(busy) }.demand(0)
    }

    /// The policer on the way to a leaf, with its place, if nothing else there is slower.
    pub fn limiting_policer(&self, leaf: usize) -> Option<(usize, Policer)> {
        self.upward(leaf).find_map(|at| match self.nodes[at].part {
            Part::Policer(policer) if policer.tokens.rate <= self.reach(&[leaf]) => Some((at, policer)),
            _ => None,
        })
    }

    /// What each of them gets of that, which must be finite.
    pub fn shares(&self, busy: &[usize]) -> Vec<f64> {
        let mut rates = vec![0.0; self.nodes.len()];
        Flow { tree: self, is_busy: self.on_the_way(busy) }.give(0, self.reach(busy), &mut rates);
        busy.iter().map(|&leaf| rates[leaf]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shares(classes: &[(u16, u16, f64, f64, u8)]) -> Vec<f64> {
        let tree = Tree::htb(classes);
        tree.shares(&Vec::from_iter(tree.leaves())).iter().map(|rate| (rate / 1e3).round() / 1e3).collect()
    }

    #[test]
    fn what_is_spare_goes_by_priority_and_then_by_quantum_up_to_each_ceiling() {
        let top = (1, 0, 10e6, 10e6, 0);
        assert_eq!(shares(&[top, (2, 1, 1e6, 10e6, 0), (3, 1, 3e6, 10e6, 0)]), [2.5, 7.5]);
        assert_eq!(shares(&[top, (2, 1, 1e6, 10e6, 0), (3, 1, 3e6, 4e6, 0)]), [6.0, 4.0]);
        assert_eq!(shares(&[top, (2, 1, 1e6, 10e6, 0), (3, 1, 3e6, 10e6, 1)]), [7.0, 3.0]);
    }

    #[test]
    fn a_top_class_cannot_borrow_and_a_leaf_always_gets_its_own_rate() {
        assert_eq!(shares(&[(1, 0, 10e6, 100e6, 0), (2, 1, 1e6, 100e6, 0)]), [10.0]);
        assert_eq!(shares(&[(1, 0, 10e6, 10e6, 0), (2, 1, 50e6, 50e6, 0)]), [50.0]);
    }

    #[test]
    fn a_claim_keeps_its_bounds() {
        let claim = |weight, least, most| Claim { weight, least, most };
        let shares = fill(10.0, &[claim(1.0, 4.0, 9.0), claim(1.0, 0.0, 9.0), claim(9.0, 0.0, 3.0)]);
        assert!(shares.iter().zip([4.0, 3.0, 3.0]).all(|(got, want)| (got - want).abs() < 1e-12));
    }
}
