# The conformance cases, with their data, are kept beside the project rather than in it.
if [[ ! -d ../shared/cases ]]; then
  echo "skipped: there is no ../shared/cases"
  exit
fi
cargo build --locked --bin fql --tests
../shared/tools/run-cases "${CARGO_TARGET_DIR:-target}/debug/fql"
