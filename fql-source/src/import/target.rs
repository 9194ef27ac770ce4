//! The relation that rows are read for, and matching a file's columns to its attributes.

use fql_core::fault::{Code, Fault};
use fql_core::types::{Name, Path, Type};

use crate::names::{closest, find_name, listed};

#[derive(Clone, Debug)]
pub struct Target {
    pub relation: Path,
    /// The stored attributes, key parts first.
    pub attributes: Vec<Attribute>,
    pub key_parts: usize,
    /// Whether the last attribute is the whole value, which is not a tuple.
    pub has_bare_values: bool,
    /// The attributes that are computed, whose columns are left out.
    pub computed: Vec<Name>,
}

#[derive(Clone, Debug)]
pub struct Attribute {
    pub name: Name,
    pub ty: Type,
    /// Whether it is neither optional, defaulted nor generated.
    pub is_required: bool,
    /// Whether it is a key that is generated where it is left out.
    pub is_generated: bool,
}

impl Target {
    /// For each of a source's columns, its attribute, or `None` if that is computed or the column
    /// may be ignored. An error comes with the column that it is about, if there is one.
    pub fn match_columns(
        &self,
        names: &[&str],
        may_ignore: &dyn Fn(usize) -> bool,
    ) -> Result<Vec<Option<usize>>, (Fault, Option<usize>)> {
        let stored = self.attributes.iter().map(|attribute| &attribute.name);
        let known: Vec<&str> = stored.chain(&self.computed).map(Name::as_str).collect();
        let found: Vec<Option<usize>> = names.iter().map(|name| find_name(name, &known)).collect();
        let unmatched = || {
            let all = self.attributes.iter().enumerate();
            all.filter(|(at, _)| !found.contains(&Some(*at)))
                .map(|(_, attribute)| attribute)
        };
        for (column, name) in names.iter().enumerate() {
            let Some(at) = found[column] else {
                if may_ignore(column) {
                    continue;
                }
                return Err((self.unknown(name, unmatched()), Some(column)));
            };

            if let Some(other) = found[..column].iter().position(|other| *other == Some(at)) {
                let other = names[other];
                let meant = known[at];
                let message =
                    format!("the columns `{other}` and `{name}` both stand for `{meant}`");
                let fault = Fault::new(Code::DuplicateName, message).hint("remove one of them");
                return Err((fault, Some(column)));
            }
        }

        let missing = unmatched().filter(|attribute| attribute.is_required);
        let missing: Vec<&str> = missing.map(|attribute| &*attribute.name).collect();
        if missing.is_empty() {
            let is_stored = |at: &usize| *at < self.attributes.len();
            return Ok(found.iter().map(|at| at.filter(is_stored)).collect());
        }

        let message =
            format!("there is no column for {}, which `{}` needs", listed(&missing), self.relation);
        let hint = "add it to the file, or declare the attribute optional or with a default";
        Err((Fault::new(Code::Data, message).hint(hint), None))
    }

    fn unknown<'a>(&self, name: &str, unmatched: impl Iterator<Item = &'a Attribute>) -> Fault {
        let all: Vec<&str> = self.attributes.iter().map(|attribute| &*attribute.name).collect();
        let hint = match closest(name, unmatched.map(|attribute| &*attribute.name)) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("it has {}", listed(&all)),
        };
        Fault::new(Code::UnknownAttribute, format!("`{}` has no attribute `{name}`", self.relation))
            .hint(format!("{hint}\n`--ignore-unknown` leaves such columns out"))
    }
}
