//! Reporting mistakes.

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

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Problem {
    pub severity: Severity,
    pub code: Code,
    pub message: String,
    pub hint: Option<String>,
    pub replacement: Option<String>,
    pub site: Site,
    /// The call or name in the checked statement that led there, where `site` is in another one.
    pub used_at: Option<Site>,
}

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

pub(crate) fn closest<'c>(
    written: &str,
    candidates: impl IntoIterator<Item = &'c str>,
) -> Option<&'c str> {
    let lower = written.to_lowercase();
    let allowed = written.chars().count().div_ceil(3).min(3);
    let distance = |candidate: &str| {
        let near = candidate != written && candidate.len().abs_diff(written.len()) <= 4 * allowed;
        near.then(|| strsim::osa_distance(&lower, &candidate.to_lowercase()))
            .filter(|&edits| edits <= allowed && edits < written.chars().count())
    };
    candidates
        .into_iter()
        .filter_map(|name| Some((distance(name)?, name)))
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

    /// Reports that `found` is not what `user` needs, unless that follows from an earlier mistake.
    pub(super) fn expected(
        &mut self,
        site: Site,
        user: &str,
        needs: &str,
        found: &Type,
    ) -> Reported {
        if found.contains(&|ty| *ty == Type::Unknown) {
            return self.already_reported();
        }
        self.mismatch(site, format!("{user} needs {needs}, but this is {}", found.describe()))
            .done()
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
        let Some(root) = self.root.filter(|root| root.key(self.db) == site.item) else {
            return true;
        };
        let before = root.snippet(self.db, Span { start: 0, end: site.span.start });
        let is_path = |kind: TokenKind| {
            kind.is_keyword() || matches!(kind, Name | Dot | QuestionDot | Dollar | Bang)
        };
        !before.trim_end().ends_with("|>")
            && fql_syntax::tokens(root.snippet(self.db, site.span)).all(|(kind, _)| is_path(kind))
    }

    pub(super) fn never_absent(&mut self, site: Site, form: &str) {
        let own = self.root.is_some_and(|root| root.key(self.db) == site.item);
        if own && self.generic_depth == 0 && self.expanding.is_empty() {
            let message = format!("this is never absent, so `{form}` does nothing");
            let hint = "a call that may be undefined is written `f?(x)`";
            self.report(Severity::Warning, Code::NeverAbsent, site, message)
                .hint(hint)
                .done();
        }
    }

    pub(super) fn not_written(&mut self, site: Site, entry: &str) {
        let message = format!("{entry} is no stored entry of the database, so this leaves it out");
        self.report(Severity::Warning, Code::Unused, site, message)
            .hint("store it with `db.name := copy(…)`")
            .done();
    }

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
        let root = self.root.map(|root| root.key(self.db));
        let uses = self.expanding.iter().rev().map(|(_, used)| *used);
        let used_at = uses
            .filter(|_| root != Some(site.item))
            .find(|used| Some(used.item) == root);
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
        let values = values.into_iter().enumerate();
        values
            .fold(self.text("("), |message, (i, value)| {
                message.text(if i > 0 { ", " } else { "" }).value(value)
            })
            .text(")")
    }

    pub fn fail(self, code: Code, site: Site, hint: Option<&str>) -> Expr {
        let failure = Failure { code, site, pieces: self.pieces, hint: hint.map(Into::into) };
        Expr::fail(failure, self.values)
    }
}
