//! End-to-end tests: cases in, answers and files out.

mod command;
mod effort;
mod harness;
mod outputs;
mod physics;
mod random_cases;
mod refusals;
mod stored;
