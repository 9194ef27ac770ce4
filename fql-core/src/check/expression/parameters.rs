//! Matching a call's arguments to parameters, by name or by position.

use fql_syntax::ast::Ident;

use super::call::Argument;
use crate::check::report::{counted, listed};
use crate::check::{CheckResult, Checker};
use crate::source::Site;

impl<'db> Checker<'db> {
    /// The arguments in the order of the parameters, of which the function has exactly `count`.
    /// `names` is empty if they have none. `subject` names the function in messages.
    pub(super) fn in_parameter_order<'a>(
        &mut self,
        names: &[&Ident],
        count: usize,
        subject: &str,
        args: &'a [Argument<'db>],
        site: Site,
    ) -> CheckResult<Vec<&'a Argument<'db>>> {
        let names: Vec<&str> = names.iter().map(|name| name.text.as_str()).collect();
        let matched = self.match_arguments(&names, count, subject, args)?;
        if args.len() == count {
            return Ok(matched.into_iter().flatten().collect());
        }

        let mut takes = counted(count, "argument");
        if !names.is_empty() {
            takes += &format!(" ({})", listed(names));
        }
        let message = format!("{subject} takes {takes}, but the call gives {}", args.len());
        Err(self.mismatch(site, message).done())
    }

    /// For each parameter, the argument with its name, or else the next one without a name.
    ///
    /// The result has at least `count` places, and one for each surplus argument too.
    pub(in crate::check) fn match_arguments<'a>(
        &mut self,
        names: &[&str],
        count: usize,
        subject: &str,
        args: &'a [Argument<'db>],
    ) -> CheckResult<Vec<Option<&'a Argument<'db>>>> {
        let mut matched = vec![None; count.max(args.len()).max(names.len())];
        for arg in args {
            let Some(name) = arg.name else { continue };
            let site = arg.site_of(name);
            let Some(position) = names.iter().position(|known| *known == name.text) else {
                let message = format!("{subject} has no parameter `{}`", name.text);
                let report = self.mismatch(site, message);
                return Err(report.suggest(&name.text, names.iter().copied()).done());
            };
            if matched[position].replace(arg).is_some() {
                return Err(self.duplicate_name(&name.text, site));
            }
        }

        let mut unnamed = args.iter().filter(|arg| arg.name.is_none());
        for place in matched.iter_mut().filter(|place| place.is_none()) {
            *place = unnamed.next();
        }
        Ok(matched)
    }
}
