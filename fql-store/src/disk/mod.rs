//! The files of a database's folder. Nothing here knows what the bytes in them mean.

pub mod blobs;
pub mod folder;
mod keyspaces;
pub mod lock;
pub mod log;
mod preflight;
mod strays;

/// The format of new databases, and the newest that this release reads. An older one is kept until
/// its catalog changes, since the two differ only in that.
pub const FORMAT_VERSION: u32 = 2;
