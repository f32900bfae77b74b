//! Which hops of a path a class of flows crosses.

/// The most hops each way.
pub const MAX_HOPS: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Route {
    /// Whether its data goes the way back, and its acknowledgments the way out.
    pub is_reversed: bool,
    /// The first hop that its data crosses, counted from 0 along its own way.
    pub first: u8,
    /// The last one; `None` for the end of the way.
    pub last: Option<u8>,
}
