//! Reporting mistakes: those that the checker finds, and the messages of those that the IR raises
//! when it runs.

use fql_syntax::ast::Span;
use fql_syntax::{TokenKind, quote_name};

use super::Checker;
use crate::diagnostic::Severity;
use crate::fault::Code;
use crate::ir::{Expr, Failure};
use crate::source::Site;
use crate::types::Type;

/// Proof that a failure has its error, here or in the statement that caused it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reported(());

/// An error or warning. Unlike a `Diagnostic` it has no offsets in the file, so that an edit above
/// its statement doesn't change it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Problem {
    pub severity: Severity,
    pub code: Code,
    pub message: String,
    pub hint: Option<String>,
    /// Text for the site that would mend it.
    pub replacement: Option<String>,
    pub site: Site,
    /// The call or name in the checked statement that led there, where `site` is in another one.
    pub used_at: Option<Site>,
}

/// A problem that has just been recorded, and can still be given a hint.
#[must_use]
pub(super) struct Report<'a>(&'a mut Problem);

impl Report<'_> {
    pub fn hint(self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    pub fn maybe_hint(self, hint: Option<impl Into<String>>) -> Self {
        match hint {
            Some(hint) => self.hint(hint),
            None => self,
        }
    }

    /// Offers text to put in the place of the mistake.
    pub fn replace_with(self, text: impl Into<String>) -> Self {
        self.0.replacement = Some(text.into());
        self
    }

    /// Suggests the candidate that `written` most likely stands for, if any is close.
    pub fn suggest<'c>(self, written: &str, candidates: impl IntoIterator<Item = &'c str>) -> Self {
        match closest(written, candidates) {
            Some(name) => self
                .hint(format!("did you mean `{name}`?"))
                .replace_with(quote_name(name)),
            None => self,
        }
    }

    pub fn done(self) -> Reported {
        Reported(())
    }
}

/// The candidate that `written` may be a misspelling of. Of equally close ones, the first wins.
pub(crate) fn closest<'c>(
    written: &str,
    candidates: impl IntoIterator<Item = &'c str>,
) -> Option<&'c str> {
    /// One edit is allowed for each three characters, up to this many.
    const MAX_EDITS: usize = 3;
    /// The most bytes that one edit can add or remove.
    const BYTES_PER_EDIT: usize = 4;

    let length = written.chars().count();
    let allowed = length.div_ceil(3).min(MAX_EDITS);
    let lowercase = written.to_lowercase();

    let edits_to = |candidate: &str| {
        // Comparing lengths spares most candidates the quadratic distance.
        let is_far = candidate.len().abs_diff(written.len()) > BYTES_PER_EDIT * allowed;
        if is_far || candidate == written {
            return None;
        }
        let edits = strsim::osa_distance(&lowercase, &candidate.to_lowercase());
        (edits <= allowed && edits < length).then_some(edits)
    };

    candidates
        .into_iter()
        .filter_map(|name| Some((edits_to(name)?, name)))
        .min_by_key(|(edits, _)| *edits)
        .map(|(_, name)| name)
}

/// "`a`, `b` and `c`", shortened where there are many.
pub(super) fn listed<'n>(names: impl IntoIterator<Item = &'n str>) -> String {
    const SHOWN: usize = 12;

    let mut names: Vec<String> = names.into_iter().map(|name| format!("`{name}`")).collect();
    if names.len() > SHOWN {
        let more = names.len() - SHOWN + 1;
        names.splice(SHOWN - 1.., [format!("{more} more")]);
    }

    match names.split_last() {
        None => "none".into(),
        Some((only, [])) => only.clone(),
        Some((last, rest)) => format!("{} and {last}", rest.join(", ")),
    }
}

/// "1 part", "2 parts".
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Checker<'_> {
    pub(super) fn error(
        &mut self,
        code: Code,
        site: Site,
        message: impl Into<String>,
    ) -> Report<'_> {
        self.failed = true;
        self.report(Severity::Error, code, site, message.into())
    }

    pub(super) fn warning(
        &mut self,
        code: Code,
        site: Site,
        message: impl Into<String>,
    ) -> Report<'_> {
        self.report(Severity::Warning, code, site, message.into())
    }

    pub(super) fn mismatch(&mut self, site: Site, message: impl Into<String>) -> Report<'_> {
        self.error(Code::TypeMismatch, site, message)
    }

    /// Reports that `found` is not what `needed_by` needs, unless that follows from an earlier
    /// mistake.
    pub(super) fn expected(
        &mut self,
        site: Site,
        needed_by: &str,
        needs: &str,
        found: &Type,
    ) -> Reported {
        if found.contains(&|ty| *ty == Type::Unknown) {
            return self.already_reported();
        }

        let message = format!("{needed_by} needs {needs}, but this is {}", found.describe());
        self.mismatch(site, message).done()
    }

    pub(super) fn maybe_absent(&mut self, site: Site, ty: &Type) -> Reported {
        let message = format!("this may be absent: it is {}", ty.describe());
        let hint = if self.can_be_narrowed(site) {
            "give a default with `?? …`, test it with `defined(…)`, or insist on a value with `!`"
        } else {
            "give a default with `?? …`, or insist on a value with `!`\n\
             to test it, name it first: `(let v = …; if defined(v) then … else …)`"
        };
        self.error(Code::MaybeAbsent, site, message).hint(hint).done()
    }

    /// Whether `defined` can prove the text at `site` present: it must be a name with any dots.
    fn can_be_narrowed(&self, site: Site) -> bool {
        use TokenKind::{Bang, Dollar, Dot, Name, QuestionDot};

        let Some(root) = self.root_holding(site) else {
            return true;
        };

        // After `|>`, a bare name is a call.
        let before = root.snippet(self.db, Span { start: 0, end: site.span.start });
        if before.trim_end().ends_with("|>") {
            return false;
        }

        let mut tokens = fql_syntax::tokens(root.snippet(self.db, site.span));
        tokens.all(|(kind, _)| {
            kind.is_keyword() || matches!(kind, Name | Dot | QuestionDot | Dollar | Bang)
        })
    }

    /// Warns of a `form` such as `??` on a value that is never absent.
    pub(super) fn never_absent(&mut self, site: Site, form: &str) {
        // Text that is expanded or generic may get an optional from another caller.
        let has_one_type = self.generic_depth == 0 && self.expanding.is_empty();
        if has_one_type && self.root_holding(site).is_some() {
            let message = format!("this is never absent, so `{form}` does nothing");
            let hint = "a call that may be undefined is written `f?(x)`";
            self.warning(Code::NeverAbsent, site, message).hint(hint).done();
        }
    }

    pub(super) fn not_written(&mut self, site: Site, entry: &str) {
        let message = format!("{entry} is no stored entry of the database, so this leaves it out");
        self.warning(Code::Unused, site, message)
            .hint("store it with `db.name := copy(…)`")
            .done();
    }

    /// Whether there has been an error since there were this many problems.
    pub(super) fn has_errors_since(&self, problems: usize) -> bool {
        self.problems[problems..]
            .iter()
            .any(|problem| problem.severity == Severity::Error)
    }

    /// Fails without a new error, since the cause has one of its own.
    pub(super) fn already_reported(&mut self) -> Reported {
        self.failed = true;
        Reported(())
    }

    fn report(
        &mut self,
        severity: Severity,
        code: Code,
        site: Site,
        message: String,
    ) -> Report<'_> {
        // A problem in expanded text is shown at the innermost use that the user can see.
        let is_in_root = |site: &Site| self.root_holding(*site).is_some();
        let mut uses = self.expanding.iter().rev().map(|open| open.used_at);
        let used_at = if is_in_root(&site) { None } else { uses.find(is_in_root) };

        let position = self.problems.len();
        self.problems.push(Problem {
            severity,
            code,
            message,
            hint: None,
            replacement: None,
            site,
            used_at,
        });

        Report(&mut self.problems[position])
    }
}

/// The text of a run-time error, with values in it.
#[derive(Clone)]
pub(super) struct Message {
    /// The text before, between and after the values.
    pieces: Vec<String>,
    values: Vec<Expr>,
}

impl Message {
    pub fn new(text: impl Into<String>) -> Message {
        Message { pieces: vec![text.into()], values: Vec::new() }
    }

    pub fn text(mut self, text: impl AsRef<str>) -> Message {
        if let Some(last) = self.pieces.last_mut() {
            last.push_str(text.as_ref());
        }
        self
    }

    pub fn value(mut self, value: Expr) -> Message {
        self.values.push(value);
        self.pieces.push(String::new());
        self
    }

    /// The values in brackets, as the arguments of a call.
    pub fn arguments(self, values: impl IntoIterator<Item = Expr>) -> Message {
        let mut message = self.text("(");
        for (position, value) in values.into_iter().enumerate() {
            let separator = if position > 0 { ", " } else { "" };
            message = message.text(separator).value(value);
        }
        message.text(")")
    }

    /// The expression that raises it.
    pub fn fail(self, code: Code, site: Site, hint: Option<&str>) -> Expr {
        let failure = Failure { code, site, pieces: self.pieces, hint: hint.map(Into::into) };
        Expr::fail(failure, self.values)
    }
}
