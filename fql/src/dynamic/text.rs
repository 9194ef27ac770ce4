//! A program's text, with what else decides how it is checked.

use std::sync::Arc;

/// A program's text for [`Database::prepare_cached`](crate::Database::prepare_cached). A `&str`
/// converts to one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct Text {
    pub(crate) source: Arc<str>,
    pub(crate) signatures: Vec<String>,
    pub(crate) is_generated: bool,
}

impl Text {
    /// A text as a user wrote it.
    pub fn new(text: &str) -> Text {
        Text { source: text.into(), signatures: Vec::new(), is_generated: false }
    }

    /// Says that the caller wrote it rather than a user. No relation then hides a built-in of the
    /// same name from it, so it reads relations as `db.name`.
    ///
    /// Needs the feature `unstable`, and may change in any release.
    #[cfg(feature = "unstable")]
    pub fn generated(self, is_generated: bool) -> Text {
        Text { is_generated, ..self }
    }

    /// Declares a function whose body [each run gives](crate::Run::function). The signature is as
    /// for [`Database::register`](crate::Database::register), and its parameters need no types.
    ///
    /// Needs the feature `unstable`, and may change in any release.
    #[cfg(feature = "unstable")]
    pub fn function(mut self, signature: impl Into<String>) -> Text {
        self.signatures.push(signature.into());
        self
    }
}

impl From<&str> for Text {
    fn from(text: &str) -> Text {
        Text::new(text)
    }
}

impl From<&String> for Text {
    fn from(text: &String) -> Text {
        Text::new(text)
    }
}
