//! Kernels: tight loops over flat vectors. They know nothing of plans.

pub mod arithmetic;
pub mod compare;
mod convert;
mod elementwise;
mod int_table;
pub mod interner;
pub mod key_table;
pub mod scalar;
pub mod sort;
pub mod string_set;
mod text;
mod time;
