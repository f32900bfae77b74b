//! Every test that goes through the public interface, in one program so that it links once.

mod accuracy;
mod autorate;
mod c_programs;
#[cfg(feature = "cli")]
mod command;
mod common;
mod daemon;
mod delay;
mod entropy;
mod fit;
#[cfg(feature = "formats")]
mod formats;
mod hostile;
mod hurst;
mod layers;
mod lengths;
mod link;
mod map;
mod modules;
mod paths;
mod ph;
mod planning;
mod probe_models;
mod probe_study;
mod probes;
mod queue;
mod released;
mod simulated;
mod trace;
mod trace_fit;
mod tsallis;
