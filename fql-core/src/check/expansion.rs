//! Expansion: checking text that stands elsewhere at the place that uses it, as inlining does.
//!
//! A short program can expand without end, or to an exponential size. The limits here turn that
//! into an error. They grow with the statement's text, so a long literal never reaches them.

use fql_syntax::MAX_DEPTH;

use super::{CheckResult, Checker, Reported};
use crate::fault::Code;
use crate::ir::{Expr, Op};
use crate::source::Site;
use crate::types::Path;

/// How many calls and views one statement may expand, beyond one for each byte of its text.
pub(super) const MAX_EXPANSIONS: usize = 20_000;
/// How deeply they may nest.
const MAX_EXPANSION_DEPTH: usize = 200;
/// How many operations an expression may have after all expansion, beyond those for its text.
const MAX_OPERATIONS: usize = 2_000_000;
/// How many more it may have for each byte of the statement's text.
const OPERATIONS_PER_BYTE: usize = 16;
/// How many attributes a type may have, with all those inside them.
const MAX_TYPE_SIZE: usize = 500_000;

/// What is expanded, as far as finding cycles needs to know.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Expansion {
    /// A view, index, type or key, which must not need itself. The site is that of its name.
    Declaration(Path, Site),
    /// A computed attribute.
    Computed,
    /// Anything that may be entered again, such as a function's body or a default.
    Call,
}

pub(super) struct OpenExpansion {
    what: Expansion,
    /// The call or name that led to it.
    pub used_at: Site,
}

impl Checker<'_> {
    /// Checks text that stands elsewhere on behalf of the use at `site`.
    pub(super) fn expand<T>(
        &mut self,
        what: Expansion,
        site: Site,
        check: impl FnOnce(&mut Self) -> CheckResult<T>,
    ) -> CheckResult<T> {
        self.open_expansion(what, site)?;
        let result = crate::grow(|| check(self));
        self.expanding.pop();
        result
    }

    fn open_expansion(&mut self, what: Expansion, site: Site) -> CheckResult<()> {
        if let Some(start) = self.cycle_start(&what) {
            return Err(self.cycle(start));
        }
        if self.expansions_left == 0 {
            return Err(self.already_reported());
        }

        self.expansions_left -= 1;
        if self.expansions_left == 0 || self.expanding.len() >= MAX_EXPANSION_DEPTH {
            self.expansions_left = 0;
            let message = format!(
                "this needs more than {MAX_EXPANSIONS} calls and views to be expanded, or \
                 more than {MAX_EXPANSION_DEPTH} inside each other"
            );
            let hint = "a function that calls itself must do so with arguments of the same types";
            let site = self.expanding.first().map_or(site, |outermost| outermost.used_at);
            return Err(self.error(Code::Limit, site, message).hint(hint).done());
        }

        self.expanding.push(OpenExpansion { what, used_at: site });
        Ok(())
    }

    /// Where in `expanding` this declaration is open already.
    fn cycle_start(&self, what: &Expansion) -> Option<usize> {
        if !matches!(what, Expansion::Declaration(..)) {
            return None;
        }

        // A computed attribute sees its relation without itself, so no cycle leads through one.
        let computed = self
            .expanding
            .iter()
            .rposition(|open| open.what == Expansion::Computed);
        let since = computed.unwrap_or(0);
        let offset = self.expanding[since..].iter().position(|open| open.what == *what)?;
        Some(since + offset)
    }

    fn cycle(&mut self, start: usize) -> Reported {
        #[derive(PartialEq, Eq, PartialOrd, Ord)]
        struct Member {
            name: String,
            site: Site,
        }

        let mut members = Vec::new();
        for open in &self.expanding[start..] {
            if let Expansion::Declaration(path, site) = &open.what {
                members.push(Member { name: format!("`{path}`"), site: *site });
            }
        }

        // Start at the same member whichever one the cycle was entered by, so that it is one error.
        let least = (0..members.len()).min_by_key(|&position| &members[position]);
        members.rotate_left(least.unwrap_or(0));
        let first = members.remove(0);

        let mut message = format!("{} is defined in terms of itself", first.name);
        if !members.is_empty() {
            let others: Vec<String> = members.into_iter().map(|member| member.name).collect();
            message += &format!(", through {}", others.join(" and "));
        }
        self.error(Code::Cycle, first.site, message)
            .hint("use `closure`, or a `fn` with a result type, for what repeats")
            .done()
    }

    /// Refuses an expression whose expansion has grown beyond what can be planned.
    pub(super) fn bounded(&mut self, expr: Expr, site: Site) -> CheckResult<Expr> {
        let text_length = self.root.map_or(0, |item| item.text(self.db).len());
        if expr.size as usize > MAX_OPERATIONS + OPERATIONS_PER_BYTE * text_length {
            let message = format!("this expands to more than {MAX_OPERATIONS} operations");
            let hint = "split it up with `let`";
            return Err(self.error(Code::Limit, site, message).hint(hint).done());
        }

        // These only read a type from elsewhere, and so can't have made it larger.
        let is_read = matches!(
            expr.op,
            Op::Local(_) | Op::Global(_) | Op::Var(..) | Op::Attr(_) | Op::Stored(_) | Op::Scan(_)
        );
        if !is_read && expr.ty.size_left(MAX_TYPE_SIZE, MAX_DEPTH).is_none() {
            let message = format!(
                "this value's type has more than {MAX_TYPE_SIZE} attributes, or is nested more \
                 than {MAX_DEPTH} levels deep"
            );
            let hint = "keep what repeats in a list or a relation";
            return Err(self.error(Code::Limit, site, message).hint(hint).done());
        }

        Ok(expr)
    }
}
