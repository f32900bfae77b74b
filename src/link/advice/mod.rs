//! Advice that is made of several answers.

pub mod compare;
mod leaves;
mod local;
mod mistakes;
mod review;
mod ruling;
pub mod shaped;
pub mod sqm;
mod tcp_check;
