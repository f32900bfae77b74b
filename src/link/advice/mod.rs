//! Advice that is made of several answers.

pub mod compare;
pub mod sqm;
mod tcp_check;
