//! `fql lsp` over standard input and output. What its answers say is tested in `fql-core`.

pub mod client;
mod diagnostics;
mod features;
mod protocol;
mod running;

use crate::Folder;

const SCHEMA: &str = "\
# Those who buy.
relation customers(cid: int) -> {
  # As on the invoice.
  name: string,
  age: int,
};
relation orders(oid: int) -> {cid: customers, total: int};
";

/// A project with that schema, and with its database in `db`.
fn shop() -> Folder {
    let settings = "database = \"db\"\nschema = [\"schema.fql\"]\n";
    Folder::with(&[("fql.toml", settings), ("schema.fql", SCHEMA)])
}
