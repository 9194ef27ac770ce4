//! Recording what the names in a text mean, for the catalog to keep with it.

use fql_syntax::quote_name;

use super::entry::Entry;
use crate::builtins::QUALIFIER;
use crate::catalog::{self, FreeName, Referent, Role, Source, free_names};
use crate::check::Checker;
use crate::check::names::Resolution;
use crate::check::scope::{Purpose, Scope};
use crate::source::lookup::Declared;
use crate::types::{Path, Type};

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
        let root = self.root.map(|root| root.statement(self.db));
        let is_declared =
            root.is_some_and(|root| matches!(root.kind, fql_syntax::ast::StatementKind::Decl(_)));
        let changes = match &self.outermost {
            Some(scope) if !is_declared => scope.changes.clone(),
            _ => Default::default(),
        };
        let scope = Scope {
            namespace: helper.path.parent().unwrap_or_default(),
            purpose: Purpose { stored: is_declared, foreign: false },
            ..Scope::new(helper.item, changes)
        };
        self.resolve_free_names(&free_names::of_declaration(helper.ast), &scope)
    }

    /// A dotted name is followed for as long as it leads through databases.
    fn path_meant(&self, name: &FreeName, scope: &Scope<'db>) -> Option<Path> {
        let (first, rest) = name.parts.split_first()?;
        let mut meaning = match name.role {
            Role::Value => self.resolve(&first.text, scope)?,
            Role::Type => {
                self.resolve_type(&first.text, Type::is_builtin_name(&first.text), scope)?
            }
            Role::Param => return None,
        };

        for part in rest {
            let member = match &meaning {
                Resolution::Db => Path::default().child(&part.text),
                Resolution::Entry(database, Entry::Database) => database.child(&part.text),
                _ => break,
            };
            match self.resolve_path(&member, scope) {
                Some(inner) => meaning = inner,
                None => return Some(member),
            }
        }

        match meaning {
            Resolution::Db => Some(Path::default()),
            Resolution::Entry(path, _) => Some(path),
            Resolution::Helper(declared) => Some(declared.path),
            Resolution::Local(_) | Resolution::Global(_) | Resolution::Builtin(_) => None,
        }
    }
}

/// The message and hint for a declaration that has the stored text, but in which a name has since
/// come to mean something else.
pub(super) fn captured_name(
    stored: &catalog::Entry,
    declared: &catalog::Entry,
) -> Option<(String, String)> {
    let old = Source::of(stored)?;
    let new = Source::of(declared)?;
    let (name, was, is) = old.statements.iter().enumerate().find_map(|(position, statement)| {
        let same_text = new.statements.get(position).filter(|other| {
            fql_syntax::fingerprint(other.text) == fql_syntax::fingerprint(statement.text)
        })?;
        statement
            .free_names
            .iter()
            .zip(&same_text.free_names)
            .find_map(|(before, now)| {
                let was = old.referent(position, before);
                let is = new.referent(position, now);
                (was != is).then(|| (before.parts[0].text.clone(), was, is))
            })
    })?;

    let spelled = |referent: &Referent| match referent {
        Referent::Declared(path) => format!("db.{path}"),
        _ => quote_name(&format!("{QUALIFIER}{name}")).into_owned(),
    };
    let described = |referent: &Referent| match referent {
        Referent::Declared(_) => format!("`{}`", spelled(referent)),
        _ => "the built-in".to_owned(),
    };
    let message = format!(
        "in the stored `{}`, `{name}` means {}, but here it means {}",
        stored.path,
        described(&was),
        described(&is),
    );
    let hint = format!(
        "to keep its meaning, write {} there. To change it, run `fql migrate`",
        spelled(&was)
    );
    Some((message, hint))
}
