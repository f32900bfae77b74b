//! Advice that is made of several answers.

pub mod compare;
mod leaves;
mod mistakes;
mod review;
pub mod sqm;
mod tcp_check;
