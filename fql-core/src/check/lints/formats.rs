//! `unused`: a time format or a replacement that is written for another system.
//!
//! `format_time(t, "YYYY-MM")` gives that very text, and so does `\1` in `replace_matches`.

use regex::Regex;

use crate::check::Checker;
use crate::fault::Code;
use crate::ir::Expr;
use crate::scalar::Func;
use crate::source::Site;

impl Checker<'_> {
    /// A call of a scalar function, whose last argument is at `site`.
    pub(in crate::check) fn lint_format(&mut self, func: Func, args: &[Expr], site: Site) {
        if !matches!(func, Func::FormatTime | Func::ReplaceMatches) || !self.may_lint(site) {
            return;
        }

        let texts: Vec<Option<&str>> = args.iter().map(|arg| arg.as_const()?.as_str()).collect();
        match texts[..] {
            [_, Some(format)] => self.lint_time_format(format, site),
            [_, Some(pattern), Some(replacement)] => {
                self.lint_replacement(pattern, replacement, site);
            }
            _ => {}
        }
    }

    /// `"YYYY-MM"`, where `"%Y-%m"` is meant.
    fn lint_time_format(&mut self, format: &str, site: Site) {
        let lowercase = format.to_lowercase();
        let looks_like_format = ["yy", "mm", "dd", "hh"].iter().any(|it| lowercase.contains(it));
        if looks_like_format && !format.contains('%') {
            self.warning(Code::Unused, site, "this format has no directive, so it is the result")
                .hint("directives start with `%`, as in `\"%Y-%m-%d %H:%M:%S\"`")
                .done();
        }
    }

    /// A group that the regex lacks, or `\1` where `${1}` is meant.
    fn lint_replacement(&mut self, pattern: &str, replacement: &str, site: Site) {
        let Ok(regex) = Regex::new(pattern) else { return };
        let has_group = |name: &str| match name.parse::<usize>() {
            Ok(number) => number < regex.captures_len(),
            Err(_) => regex.capture_names().any(|it| it == Some(name)),
        };

        if let Some(name) = group_names(replacement).into_iter().find(|name| !has_group(name)) {
            // `$1st` names the group `1st`. If a prefix of the name is a group, that was meant.
            let mut prefixes = name.char_indices().rev().map(|(at, _)| name.split_at(at));
            let hint = match prefixes.find(|(group, _)| has_group(group)) {
                Some((group, rest)) => format!("write `${{{group}}}{rest}`"),
                None => "for a dollar sign, write `$$`".to_owned(),
            };
            let message = format!("the regex has no group `{name}`, so nothing takes its place");
            self.warning(Code::Unused, site, message).hint(hint).done();
            return;
        }

        let is_escaped = |group: &usize| replacement.contains(&format!("\\{group}"));
        if let Some(group) = (1..regex.captures_len()).find(is_escaped) {
            self.warning(Code::Unused, site, format!("`\\{group}` is plain text in a replacement"))
                .hint(format!("for what the group matched, write `${{{group}}}`"))
                .done();
        }
    }
}

/// The groups that a replacement refers to, as [`regex::Captures::expand`] reads it.
fn group_names(replacement: &str) -> Vec<&str> {
    let mut names = Vec::new();
    let mut rest = replacement;
    while let Some((_, after)) = rest.split_once('$') {
        rest = after;
        if let Some(after) = rest.strip_prefix('$') {
            // `$$` is a dollar sign.
            rest = after;
        } else if let Some((name, after)) = rest.strip_prefix('{').and_then(|it| it.split_once('}'))
        {
            names.push(name);
            rest = after;
        } else {
            let end = rest.find(|it: char| !it.is_ascii_alphanumeric() && it != '_');
            let name = &rest[..end.unwrap_or(rest.len())];
            if !name.is_empty() {
                names.push(name);
            }
        }
    }

    names
}
