//! FQL's incremental compiler: from text to the typed IR and the plan.

pub mod builtins;
pub mod fault;
pub mod scalar;
pub mod types;
pub mod value;
