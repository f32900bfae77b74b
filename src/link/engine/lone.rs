//! Traffic that is one class, answered by an engine that knows nothing of classes.

use super::outcome::{Detail, Engine, Outcome};
use crate::error::Result;
use crate::queue::Room;

pub struct Lone(pub Box<dyn Engine>);

impl Engine for Lone {
    fn outcome(&self, room: Room, detail: Detail, target: Option<f64>) -> Result<Outcome> {
        let whole = self.0.outcome(room, detail, target)?;
        Ok(Outcome { classes: vec![Outcome { notes: Vec::new(), ..whole.clone() }], ..whole })
    }

    fn in_block(&self, room: Room, packets: usize, depth: usize) -> Result<Option<Vec<f64>>> {
        self.0.in_block(room, packets, depth)
    }
}
