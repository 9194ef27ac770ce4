# Chinook from its SQLite file, from its CSV files and from a dump must be one database.
data=../shared/data/chinook
if [[ ! -d $data ]]; then
  echo "skipped: there is no $data"
  exit
fi
cargo build --locked --bin fql --tests
fql=${CARGO_TARGET_DIR:-target}/debug/fql
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"$fql" import --db "$work/sqlite" "$data/chinook.sqlite" > "$work/schema.fql"
"$fql" run --db "$work/csv" "$work/schema.fql"
"$fql" import --db "$work/csv" "$data"/*.csv
"$fql" dump --db "$work/sqlite" --output "$work/dump.fql"
"$fql" run --db "$work/restored" "$work/dump.fql"
for other in csv restored; do
  "$fql" dump --db "$work/$other" | cmp - "$work/dump.fql"
done
