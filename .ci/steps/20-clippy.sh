cargo clippy --version >/dev/null 2>&1 || rustup component add clippy
cargo clippy --locked --workspace --all-targets -- -D warnings
# The library as an application gets it, without the features that the command turns on.
cargo clippy --locked --package fql -- -D warnings
