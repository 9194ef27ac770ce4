//! Says what is wrong where the grammar stopped.

use super::failure::{Edit, Failure};
use crate::error::{SyntaxError, excerpt};

pub struct Mistake {
    pub error: SyntaxError,
    /// The edit that gives what was meant, where that is certain.
    pub fix: Option<Edit>,
}

pub fn diagnose(f: &Failure) -> Mistake {
    let message = match f.source(0) {
        "" => "this statement is unfinished".to_owned(),
        source => format!("`{}` doesn't fit here", excerpt(source)),
    };
    let error = SyntaxError { span: f.span(0), message, hint: None, too_deep: false };
    Mistake { error, fix: None }
}
