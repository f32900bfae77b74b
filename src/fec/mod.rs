//! From a pattern of losses to a code that repairs them.

mod choose;
mod code;
mod losses;

pub use choose::CodeFamily;
pub use code::{Code, Repair};
#[cfg(feature = "formats")]
pub(crate) use losses::check_block;
pub(crate) use losses::netem_line;
pub use losses::{Losses, MAX_BLOCK};
