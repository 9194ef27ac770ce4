//! Loops over vectors. They know nothing of plans.

mod arithmetic;
pub mod coder;
pub mod compare;
pub mod scalar;
pub mod sort;
mod text;
mod words;
