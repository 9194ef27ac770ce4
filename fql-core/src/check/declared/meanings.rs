//! Recording what the names in a text mean, for the catalog to keep with it.

use fql_syntax::quote_name;

use super::entry::Entry;
use crate::builtins::QUALIFIER;
use crate::catalog::{self, FreeName, Referent, Role, Source, free_names};
use crate::check::Checker;
use crate::check::names::Meaning;
use crate::check::scope::{Purpose, Scope};
use crate::source::lookup::Declared;
use crate::types::{Path, Type};

impl<'db> Checker<'db> {
    /// The entries, types and functions that these names stand for.
    pub(in crate::check) fn meanings(&self, names: &[FreeName], scope: &Scope<'db>) -> Vec<Path> {
        catalog::sorted_paths(names.iter().filter_map(|name| self.path_meant(name, scope)))
    }

    /// The same for a type or function that the checked statement uses.
    pub(in crate::check) fn helper_meanings(&self, helper: &Declared<'db>) -> Vec<Path> {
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
        self.meanings(&free_names::of_declaration(helper.ast), &scope)
    }

    /// A dotted name is followed for as long as it leads through databases.
    fn path_meant(&self, name: &FreeName, scope: &Scope<'db>) -> Option<Path> {
        let (first, rest) = name.parts.split_first()?;
        let mut meaning = match name.role {
            Role::Value => self.meaning(&first.text, scope)?,
            Role::Type => {
                self.type_named(&first.text, Type::is_builtin_name(&first.text), scope)?
            }
            Role::Param => return None,
        };

        for part in rest {
            let member = match &meaning {
                Meaning::Db => Path::default().child(&part.text),
                Meaning::Entry(database, Entry::Database) => database.child(&part.text),
                _ => break,
            };
            match self.member(&member, scope) {
                Some(inner) => meaning = inner,
                None => return Some(member),
            }
        }

        match meaning {
            Meaning::Db => Some(Path::default()),
            Meaning::Entry(path, _) => Some(path),
            Meaning::Helper(declared) => Some(declared.path),
            Meaning::Local(_) | Meaning::Bound(_) | Meaning::Builtin(_) => None,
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
