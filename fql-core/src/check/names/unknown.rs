//! The errors for names that don't resolve, with what the user may have meant.

use fql_syntax::ast::Ident;
use fql_syntax::quote_name;

use crate::builtins;
use crate::check::scope::{IT, Operand, Scope};
use crate::check::{Checker, Reported};
use crate::fault::Code;
use crate::source::{Site, file_index, lookup};
use crate::types::{Name, Path};

/// With more names than this, looking through them for each mistake would take too long.
const MAX_NAMES_FOR_SUGGESTIONS: usize = 2000;

impl<'db> Checker<'db> {
    pub(in crate::check) fn unknown_name(&mut self, name: &Ident, scope: &Scope<'db>) -> Reported {
        let text = name.text.as_str();
        let site = self.site(scope, name.span);
        match self.nearest_binding(&name.text, scope) {
            // The parser leaves an empty name where one is missing.
            _ if text.is_empty() => return self.already_reported(),
            Some(_) if scope.purpose.stored => return self.not_storable(text, site),
            Some(later) if later.item != scope.item => return self.too_early(site),
            _ if text == IT => return self.no_it(None, site, scope),
            _ => {}
        }

        let message = format!("there is no `{text}` here");
        if is_attribute_of_it(text, scope) {
            return self.missing_sign(message, site, "an attribute", '.', text);
        }
        if lookup::param(self.db, scope.item.file(self.db), name.text.clone()).is_some() {
            return self.missing_sign(message, site, "a parameter", '$', text);
        }

        let candidates = self.names_to_suggest(scope);
        self.error(Code::UnknownName, site, message)
            .suggest_name(text, candidates.iter().map(Name::as_str))
            .done()
    }

    /// Reports a name that would resolve with a sign before it.
    fn missing_sign(
        &mut self,
        message: String,
        site: Site,
        what: &str,
        sign: char,
        name: &str,
    ) -> Reported {
        let mended = format!("{sign}{}", quote_name(name));
        self.error(Code::UnknownName, site, message)
            .hint(format!("{what} is read as `{mended}`"))
            .replace_with(mended)
            .done()
    }

    pub(super) fn unknown_param(&mut self, name: &Ident, scope: &Scope<'db>) -> Reported {
        if name.text.is_empty() {
            return self.already_reported();
        }

        let site = self.site(scope, name.span);
        let declared = file_index(self.db, scope.item.file(self.db)).params.keys();
        self.error(Code::UnknownName, site, format!("there is no parameter `${}`", name.text))
            .hint(format!("declare it first, as in `param {}: int;`", quote_name(&name.text)))
            .suggest(&name.text, declared.map(Name::as_str))
            .done()
    }

    pub(super) fn too_early(&mut self, site: Site) -> Reported {
        self.error(Code::UnknownName, site, "this name gets its value only in a later statement")
            .hint("move that statement above this one")
            .done()
    }

    pub(super) fn not_storable(&mut self, name: &str, site: Site) -> Reported {
        let message = format!(
            "a relation, index or view can't read `{name}`, since it outlives this program"
        );
        let hint =
            "write the value here or in a `fn`, or keep its present value with `db.name := …`";
        self.error(Code::UnknownName, site, message).hint(hint).done()
    }

    /// Reports `it`, or the attribute of it that `.name` reads, where there is none.
    pub(in crate::check) fn no_it(
        &mut self,
        attribute: Option<&str>,
        site: Site,
        scope: &Scope,
    ) -> Reported {
        let written = attribute.map_or("it".into(), |name| format!(".{}", quote_name(name)));
        let message = format!("`{written}` reads the current entry, but there is none here");
        let report = self.error(Code::UnknownName, site, message);

        // In `c => .age`, the user most likely means `c.age`.
        let owner = scope.bindings().find(|binding| match (&binding.operand, attribute) {
            (Operand::Value(value), Some(name)) => value.ty.position(name).is_some(),
            _ => false,
        });
        let Some(owner) = owner else {
            let hint = "only an operator's argument has one, as in `filter(.age > 40)`, \
                        or an argument for a parameter of type `fn`";
            return report.hint(hint).done();
        };

        let mended = format!("{}{written}", quote_name(&owner.name));
        report.hint(format!("write `{mended}`")).replace_with(mended).done()
    }

    fn names_to_suggest(&self, scope: &Scope<'db>) -> Vec<Name> {
        let file = scope.item.file(self.db);
        let globals = file_index(self.db, file).bindings.len();
        let declarations = lookup::declarations(self.db, file).len();
        if globals + declarations > MAX_NAMES_FOR_SUGGESTIONS {
            return Vec::new();
        }
        self.visible_names(scope)
    }

    /// The names that could stand here, nearest first.
    pub(in crate::check) fn visible_names(&self, scope: &Scope<'db>) -> Vec<Name> {
        let file = scope.item.file(self.db);
        let mut names: Vec<Name> = scope.bindings().map(|binding| binding.name.clone()).collect();

        // The globals come from a hash map, so sort them to make suggestions repeatable.
        let here = lookup::position(self.db, scope.item);
        let mut globals: Vec<Name> = file_index(self.db, file)
            .bindings
            .iter()
            .filter(|(_, positions)| positions[0] < here)
            .map(|(name, _)| name.clone())
            .collect();
        globals.sort();
        names.extend(globals);

        let entries = self.entries(&scope.changes).into_iter().map(|(path, _)| path);
        let declared = lookup::declarations(self.db, file)
            .iter()
            .map(|(path, _)| path.clone());
        let needs_no_path =
            |path: &Path| path.parent().is_some_and(|parent| scope.namespace.is_within(&parent));
        names.extend(entries.chain(declared).filter(needs_no_path).map(|path| path.name()));

        names.extend(builtins::all().map(|builtin| Name::new_static(builtin.name)));
        names.push(Name::new_static("db"));
        names
    }
}

/// Whether `it`, or the entries of `it`, have this attribute.
fn is_attribute_of_it(name: &str, scope: &Scope<'_>) -> bool {
    let Some(Operand::Value(it)) = scope.local(&IT).map(|binding| &binding.operand) else {
        return false;
    };
    it.ty.position(name).is_some() || it.ty.entry().position(name).is_some()
}
