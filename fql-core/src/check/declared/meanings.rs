//! Recording what the names in a text mean, for the catalog to keep with it.

use fql_syntax::{fingerprint, quote_name};

use crate::builtins::QUALIFIER;
use crate::catalog::{self, FreeName, Referent, Role, Source, free_names};
use crate::check::Checker;
use crate::check::environment::Changes;
use crate::check::names::Resolution;
use crate::check::scope::{Purpose, Scope};
use crate::source::lookup::Declared;
use crate::types::{Name, Path};

impl<'db> Checker<'db> {
    /// The entries, types and functions that these names stand for.
    pub(in crate::check) fn resolve_free_names(
        &self,
        names: &[FreeName],
        scope: &Scope<'db>,
    ) -> Vec<Path> {
        catalog::sorted_paths(names.iter().filter_map(|name| self.path_meant(name, scope)))
    }

    /// The same for a type or function that the checked statement uses.
    pub(in crate::check) fn resolve_helper_names(&self, helper: &Declared<'db>) -> Vec<Path> {
        // A declaration comes before all statements, but an assignment sees the earlier ones.
        let for_declaration = self.root.is_some_and(|root| root.is_declaration(self.db));
        let changes = match &self.outermost {
            Some(scope) if !for_declaration => scope.changes.clone(),
            _ => Changes::default(),
        };

        let scope = Scope {
            namespace: helper.namespace(),
            purpose: Purpose { stored: for_declaration, foreign: false },
            ..Scope::new(helper.item, changes)
        };
        self.resolve_free_names(&free_names::of_declaration(helper.ast), &scope)
    }

    /// A dotted name is followed for as long as it leads through databases.
    fn path_meant(&self, name: &FreeName, scope: &Scope<'db>) -> Option<Path> {
        let (first, rest) = name.parts.split_first()?;
        let mut resolution = match name.role {
            Role::Value => self.resolve(&first.text, scope)?,
            Role::Type => self.resolve_type(&first.text, scope)?,
            Role::Param => return None,
        };

        for part in rest {
            let Some(member) = resolution.member_path(&part.text) else {
                break;
            };
            match self.resolve_path(&member, scope) {
                Some(inner) => resolution = inner,
                None => return Some(member),
            }
        }

        match resolution {
            Resolution::Db => Some(Path::default()),
            Resolution::Entry(path, _) => Some(path),
            Resolution::Helper(declared) => Some(declared.path),
            Resolution::Local(_) | Resolution::Global(_) | Resolution::Builtin(_) => None,
        }
    }
}

/// A name that has come to mean something else, in a declaration that still has the stored text.
pub(super) struct Capture {
    name: Name,
    was: Referent,
    is: Referent,
}

impl Capture {
    /// The first such name.
    pub fn between(stored: &catalog::Entry, declared: &catalog::Entry) -> Option<Capture> {
        let old = Source::of(stored)?;
        let new = Source::of(declared)?;

        for (position, (before, now)) in old.statements.iter().zip(&new.statements).enumerate() {
            if fingerprint(before.text) != fingerprint(now.text) {
                continue;
            }

            for (old_name, new_name) in before.free_names.iter().zip(&now.free_names) {
                let was = old.referent(position, old_name);
                let is = new.referent(position, new_name);
                if was != is {
                    return Some(Capture { name: old_name.parts[0].text.clone(), was, is });
                }
            }
        }
        None
    }

    pub fn message(&self, entry: &Path) -> String {
        let described = |referent: &Referent| match referent {
            Referent::Declared(_) => format!("`{}`", self.qualified(referent)),
            _ => "the built-in".to_owned(),
        };
        format!(
            "in the stored `{entry}`, `{}` means {}, but here it means {}",
            self.name,
            described(&self.was),
            described(&self.is),
        )
    }

    pub fn hint(&self) -> String {
        let qualified = self.qualified(&self.was);
        format!("to keep its meaning, write {qualified} there. To change it, run `fql migrate`")
    }

    /// A spelling that nothing can capture.
    fn qualified(&self, referent: &Referent) -> String {
        match referent {
            Referent::Declared(path) => format!("db.{path}"),
            _ => quote_name(&format!("{QUALIFIER}{}", self.name)).into_owned(),
        }
    }
}
