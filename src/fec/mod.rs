//! From a pattern of losses to a code that repairs them.

mod choose;
mod code;
mod losses;

pub use choose::CodeFamily;
#[cfg(feature = "formats")]
pub(crate) use code::check_block;
pub use code::{Code, MAX_BLOCK, Repair};
pub use losses::Losses;
pub(crate) use losses::netem_line;
