//! The text of errors that programs raise.

use fql_core::fault::{Code, Fault};
use fql_core::ir::{Expr, Failure};
use fql_core::types::Type;
use fql_core::value::{Value, to_readable};

use crate::error::ExecError;

/// The most characters of one value that a message shows.
const MOST_SHOWN: usize = 120;

/// The error, with the values of `args` in its message.
pub(crate) fn raise(failure: &Failure, values: &[Value], args: &[Expr]) -> ExecError {
    let mut message = String::new();
    for (position, piece) in failure.pieces.iter().enumerate() {
        message += piece;
        match values.get(position).zip(args.get(position)) {
            // An assertion's message is the program's own text, which needs no quotes.
            Some((Value::String(text), _)) if failure.code == Code::Assertion => message += text,
            Some((value, arg)) => message += &shown(value, &arg.ty),
            None => {}
        }
    }

    let fault = Fault { code: failure.code, message, hint: failure.hint.clone() };
    ExecError::at(fault, failure.site)
}

/// The error for a value that a condition or a domain should have guaranteed.
pub(crate) fn vanished() -> ExecError {
    Fault::new(Code::Undefined, "this follows a reference to an entry that is not there")
        .hint("add the entry before what refers to it")
        .into()
}

fn shown(value: &Value, ty: &Type) -> String {
    let mut text = to_readable(value, ty);
    if let Some((end, _)) = text.char_indices().nth(MOST_SHOWN) {
        text.replace_range(end.., "…");
    }
    text
}

/// Key parts in brackets. They are the first fields of `row`.
pub(crate) fn shown_key(key: &[Value], row: &Type) -> String {
    let parts: Vec<String> = key
        .iter()
        .zip(row.fields())
        .map(|(value, field)| shown(value, &field.ty))
        .collect();
    format!("({})", parts.join(", "))
}
