//! `matches` and `replace_matches`.

use std::rc::Rc;

use regex::Regex;
use smol_str::SmolStr;

use super::cache::PatternCache;
use super::call::{Call, quoted};
use super::text::check_size;
use crate::fault::{Code, Fault};
use crate::value::Value;

thread_local! {
    static REGEXES: PatternCache<Result<Regex, String>> = PatternCache::new();
}

pub(super) fn matches(text: &str, pattern: &SmolStr) -> Result<Value, Fault> {
    with_regex(pattern, |regex| Ok(Value::Bool(regex.is_match(text))))
}

pub(super) fn replace(
    call: Call<'_>,
    text: &str,
    pattern: &SmolStr,
    to: &str,
) -> Result<Value, Fault> {
    with_regex(pattern, |regex| {
        let references = to.matches('$').count();
        let mut out = String::new();
        let mut copied = 0;
        for captures in regex.captures_iter(text) {
            let found = captures.get_match();
            out.push_str(&text[copied..found.start()]);
            copied = found.end();
            // No group is longer than the whole match.
            let most = references.saturating_mul(found.len());
            check_size(call, most.saturating_add(out.len() + to.len()))?;
            captures.expand(to, &mut out);
        }

        out.push_str(&text[copied..]);
        Ok(Value::String(out.into()))
    })
}

/// A test of many texts, unless `pattern` is no regex.
pub fn matcher(pattern: &SmolStr) -> Option<impl Fn(&str) -> bool + use<>> {
    let compiled = cached(pattern);
    if compiled.is_err() {
        return None;
    }
    Some(move |text: &str| matches!(&*compiled, Ok(regex) if regex.is_match(text)))
}

/// Why `pattern` is no regex, if it isn't.
pub(crate) fn regex_problem(pattern: &str) -> Option<String> {
    match &*cached(&pattern.into()) {
        Ok(_) => None,
        Err(cause) => Some(cause.clone()),
    }
}

fn cached(pattern: &SmolStr) -> Rc<Result<Regex, String>> {
    REGEXES.with(|cache| cache.get(pattern, compile))
}

fn with_regex(
    pattern: &SmolStr,
    then: impl FnOnce(&Regex) -> Result<Value, Fault>,
) -> Result<Value, Fault> {
    match &*cached(pattern) {
        Ok(regex) => then(regex),
        Err(cause) => {
            Err(Fault::new(Code::Undefined, format!("{} is not a regex: {cause}", quoted(pattern)))
                .hint(r#"to match a sign such as `(` itself, write "\\(", or use `contains`"#))
        }
    }
}

fn compile(pattern: &str) -> Result<Regex, String> {
    Regex::new(pattern).map_err(|error| {
        // The lines before the last one repeat the pattern and underline it.
        let error = error.to_string();
        error
            .lines()
            .last()
            .unwrap_or_default()
            .trim_start_matches("error: ")
            .to_owned()
    })
}
