//! Tests that need small chunks or the store's insides. The others are in `tests/`.

mod encodings;
mod model;
#[cfg(unix)]
mod released;
mod splices;
mod values;
