//! `fql lsp`.

use std::io;

use fql_core::fault::{Code, Fault};
use fql_lsp::Ending;

use crate::failure::{Failure, Outcome};

pub fn lsp() -> Outcome {
    match fql_lsp::serve(io::stdin(), io::stdout()) {
        Ok(Ending::Orderly) => Ok(()),
        // The protocol asks for status 1 without a `shutdown`.
        Ok(Ending::Abrupt) => Err(Failure::Reported),
        Err(error) => Err(Fault::new(Code::Io, format!("the server can't start: {error}")).into()),
    }
}
