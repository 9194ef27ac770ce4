# Cuts every case at every token, of which `cargo test` takes only a sample.
cargo test --locked --test editor -- --ignored
