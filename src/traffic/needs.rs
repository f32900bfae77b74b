//! The goals that a class of flows carries for itself.

use crate::error::{self, Result, require};

/// Their names, which are those of a question's goals.
pub const NEEDS: [&str; 8] =
    ["loss", "goodput", "max-delay", "mean-delay", "p99-delay", "mean-completion", "p99-completion", "last-completion"];

/// The bound for each of [`NEEDS`] that has one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Needs([Option<f64>; NEEDS.len()]);

impl Needs {
    /// With the bound for the goal that is at this place in [`NEEDS`].
    pub fn with(mut self, place: usize, bound: f64, is_of_transfers: bool) -> Result<Self> {
        let name = NEEDS[place];
        require!(
            is_of_transfers || !name.ends_with("completion"),
            InvalidArgument,
            "name is {name}, which only TCP transfers have"
        );
        let checked = if name == "loss" { error::target("value", bound) } else { error::positive("value", bound) };
        self.0[place] = Some(checked.map_err(|error| error.at(format_args!("the goal {name}")))?);
        Ok(self)
    }

    /// Each goal's name and bound.
    pub fn all(self) -> impl Iterator<Item = (&'static str, f64)> {
        NEEDS.into_iter().zip(self.0).filter_map(|(name, bound)| Some((name, bound?)))
    }

    pub fn has(self, name: &str) -> bool {
        self.all().any(|need| need.0 == name)
    }
}

#[cfg(test)]
#[test]
fn a_bound_is_positive_and_only_transfers_complete() {
    let needs = Needs::default().with(4, 0.03, false).unwrap();
    assert_eq!(Vec::from_iter(needs.all()), [("p99-delay", 0.03)]);
    assert!([(0, 0.0), (0, 1.5), (1, f64::NAN), (5, 1.0)].iter().all(|bad| needs.with(bad.0, bad.1, false).is_err()));
}
