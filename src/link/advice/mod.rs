//! Advice that is made of several answers.

pub mod compare;
mod leaves;
mod mistakes;
mod review;
mod ruling;
pub mod sqm;
mod tcp_check;
