//! The functions and operators on scalars, value by value.

mod arithmetic;
mod cache;
mod call;
mod conversion;
mod func;
mod like;
mod numbers;
mod operators;
mod regexes;
#[cfg(test)]
mod tests;
mod text;
mod time;

pub use func::Func;
pub use like::LikePattern;
pub(crate) use operators::wider_number;
pub use operators::{Overload, resolve_binary, resolve_neg};
pub use regexes::matcher;
pub(crate) use regexes::regex_problem;
pub use time::TimeUnit;
pub(crate) use time::time_format_problem;
