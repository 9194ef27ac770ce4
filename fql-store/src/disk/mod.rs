//! The files of a database's folder. Nothing here knows what the bytes in them mean.

pub mod blobs;
pub mod folder;
mod keyspaces;
pub mod lock;
pub mod log;
mod preflight;

/// The version of the format that this release writes, and the newest that it reads.
pub const FORMAT_VERSION: u32 = 1;
