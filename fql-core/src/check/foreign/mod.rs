//! Hints for what someone who knows SQL, pandas or another language would write.

mod calls;
mod functions;
mod types;

pub(super) use self::calls::{for_arguments, for_scalar_input};
use super::report::{Report, closest};
use crate::builtins;

/// What FQL has for a name from elsewhere.
#[derive(Clone, Copy)]
enum Instead {
    /// The same under another name, which a quick fix can put in its place.
    Name(&'static str),
    Advice(&'static str),
}

/// Each row has names in lower case with spaces between them.
type Table = &'static [(&'static str, Instead)];

fn find(table: Table, name: &str) -> Option<Instead> {
    let has_name = |names: &str| names.split(' ').any(|known| known.eq_ignore_ascii_case(name));
    table
        .iter()
        .find(|(names, _)| has_name(names))
        .map(|(_, instead)| *instead)
}

impl Report<'_> {
    /// Says what to write for an unknown name, given those that are `visible`.
    pub(super) fn suggest_name<'n>(
        self,
        written: &str,
        visible: impl Iterator<Item = &'n str>,
    ) -> Self {
        let (builtin, declared): (Vec<&str>, Vec<&str>) =
            visible.partition(|name| builtins::find(name).is_some());
        let declared = closest(written, declared);

        // `order` is more likely the program's own `orders` than a keyword of SQL.
        if let Some(name) = declared.filter(|name| is_slip(written, name)) {
            return self.suggest(written, [name]);
        }
        if let Some(instead) = find(functions::FUNCTIONS, written) {
            return self.instead(instead);
        }
        let builtin = builtin.into_iter().filter(|name| is_slip(written, name));
        self.suggest(written, declared.into_iter().chain(builtin))
    }

    /// Says what to write for an unknown type, given the `nearest` that there is.
    pub(super) fn suggest_type(self, written: &str, nearest: Option<&str>) -> Self {
        match find(types::TYPES, written) {
            Some(instead) => self.instead(instead),
            None => self.suggest(written, nearest),
        }
    }

    fn instead(self, instead: Instead) -> Self {
        match instead {
            Instead::Name("absent") => self
                .hint("there is no NULL: write `absent`, and test for a value with `defined(…)`")
                .replace_with("absent"),
            Instead::Name(name) => self.hint(format!("write `{name}`")).replace_with(name),
            Instead::Advice(advice) => self.hint(advice),
        }
    }
}

/// What to write for `x.name`, where `x` has no attributes.
pub(super) fn for_method(name: &str) -> Option<String> {
    let function = match builtins::find(name) {
        Some(builtin) => builtin.name,
        None => {
            match find(functions::METHODS, name).or_else(|| find(functions::FUNCTIONS, name))? {
                Instead::Name(other) => builtins::find(other)?.name,
                Instead::Advice(advice) => return Some(format!("there are no methods: {advice}")),
            }
        }
    };
    Some(format!("there are no methods: write `x |> {function}(…)`"))
}

/// Whether `written` is `name` with a slip of the fingers, rather than another word that looks
/// like it, as `sin` looks like `min`.
fn is_slip(written: &str, name: &str) -> bool {
    let written = written.to_lowercase();
    let name = name.to_lowercase();
    let edits = strsim::osa_distance(&written, &name);
    let starts_alike = written.chars().next() == name.chars().next();
    let is_transposed = edits < strsim::levenshtein(&written, &name);

    match written.chars().count() {
        _ if edits == 0 => true,
        ..=4 => edits == 1 && (is_transposed || (starts_alike && written.len() != name.len())),
        5..=7 => edits == 1 && (is_transposed || starts_alike),
        _ => edits <= 2,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_has_one_hint_and_is_no_built_in() {
        let mut names: Vec<&str> = functions::FUNCTIONS
            .iter()
            .flat_map(|(names, _)| names.split(' '))
            .collect();
        names.sort_unstable();
        assert_eq!(names.array_windows().find(|[a, b]| a == b), None);
        assert_eq!(names.iter().find(|name| builtins::find(name).is_some()), None);
    }

    #[test]
    fn hints_name_only_functions_that_exist() {
        let placeholders = ["r", "it", "s", "items", "people"];
        for (_, instead) in functions::FUNCTIONS.iter().chain(functions::METHODS) {
            match instead {
                Instead::Name("absent" | "true" | "false" | "it") => {}
                Instead::Name(name) => assert!(builtins::find(name).is_some(), "{name}"),
                Instead::Advice(advice) => {
                    for (end, _) in advice.match_indices('(') {
                        let is_other = |c: char| !c.is_alphanumeric() && c != '_';
                        let name = advice[..end].rsplit(is_other).next().unwrap_or_default();
                        let is_known = name.is_empty()
                            || placeholders.contains(&name)
                            || builtins::find(name).is_some();
                        assert!(is_known, "{name} in {advice}");
                    }
                }
            }
        }
    }
}
