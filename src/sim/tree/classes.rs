//! The schedulers that have no rates: strict priority, and deficit round robin (Shreedhar and Varghese, "Efficient fair
//! queuing using deficit round robin").

use super::branch::{Branch, Child, Held, Next, Routes};
use crate::sim::discipline::Drops;
use crate::sim::line::sooner;
use crate::sim::packet::{Packet, Step};

pub struct Classes<B> {
    children: Vec<Child<B>>,
    routes: Routes,
    /// For round robin: by child, the bytes in its turn and those that it has left. It is empty for strict priority.
    quanta: Vec<f64>,
    deficits: Vec<f64>,
    turn: usize,
}

impl<B: Branch> Classes<B> {
    pub fn new(children: Vec<B>, routes: Routes, quanta: Vec<f64>) -> Self {
        Self {
            children: children.into_iter().map(Child::new).collect(),
            routes,
            deficits: quanta.clone(),
            quanta,
            turn: 0,
        }
    }

    fn earliest(&self) -> f64 {
        self.children.iter().map(|child| child.ready).fold(f64::INFINITY, sooner)
    }

    fn by_priority(&mut self, now: f64, drops: &mut impl Drops) -> Next {
        let mut offers = self.children.iter_mut().map(|child| child.dequeue(now, drops));
        offers.find(|next| matches!(next, Next::Train(_))).unwrap_or_else(|| Next::NotBefore(self.earliest()))
    }

    fn in_turn(&mut self, now: f64, drops: &mut impl Drops) -> Next {
        // The rounds in which no child could send are skipped at once.
        let mut fewest_rounds = f64::INFINITY;
        loop {
            for _ in 0..self.children.len() {
                let (at, quantum) = (self.turn, self.quanta[self.turn]);
                match self.children[at].peek(now, drops) {
                    Next::Train(train) if train.total_bytes() <= self.deficits[at] => {
                        self.deficits[at] -= train.total_bytes();
                        return self.children[at].dequeue(now, drops);
                    }
                    Next::Train(train) => {
                        self.deficits[at] += quantum;
                        fewest_rounds = fewest_rounds.min((train.total_bytes() - self.deficits[at]) / quantum);
                    }
                    Next::NotBefore(_) => self.deficits[at] = quantum,
                }
                self.turn = if at + 1 == self.children.len() { 0 } else { at + 1 };
            }
            if fewest_rounds == f64::INFINITY {
                return Next::NotBefore(self.earliest());
            }
            let skipped = std::mem::replace(&mut fewest_rounds, f64::INFINITY).max(0.0).floor();
            self.deficits.iter_mut().zip(&self.quanta).for_each(|(deficit, quantum)| *deficit += skipped * quantum);
        }
    }
}

impl<B: Branch> Branch for Classes<B> {
    fn enqueue(&mut self, train: Packet, drops: &mut impl Drops) -> Step {
        self.children[self.routes.of(train)].enqueue(train, drops)
    }

    fn dequeue(&mut self, now: f64, drops: &mut impl Drops) -> Next {
        if self.quanta.is_empty() { self.by_priority(now, drops) } else { self.in_turn(now, drops) }
    }

    fn held(&self) -> Held {
        self.children.iter().map(Child::held).sum()
    }
}

#[cfg(test)]
#[test]
fn round_robin_shares_by_quantum_and_priority_takes_all() {
    use super::branch::{Endless, departures};
    let packet = |class| Packet { bytes: 100.0, count: 1, class, ..Packet::NONE };
    for (quanta, firsts) in [(vec![3.0, 1.0], 300), (Vec::new(), 400)] {
        let mut classes = Classes::new(vec![Endless(packet(0)), Endless(packet(1))], Routes(vec![0, 1]), quanta);
        [0, 1].into_iter().for_each(|class| classes.enqueue(packet(class), &mut Vec::new()).unwrap());
        assert_eq!(departures(&mut classes, 400).iter().filter(|sent| sent.1.class == 0).count(), firsts);
    }
}
