//! Statements that change the type of a `var` without an annotation.
//!
//! ```text
//! var list = [];  list := [1];      # it gets its first values
//! var t = {a: 1}; t.b := "x";       # it gains an entry
//! t.a := [2];     drop(t.b);        # an entry gets another type, or goes
//! ```
//!
//! The new type goes into the environment, where later statements find it.

use super::place::Selector;
use super::variable::{current_value, pinned, writable_type};
use crate::check::environment::Variable;
use crate::check::scope::Scope;
use crate::check::widen::widens;
use crate::check::{CheckResult, Checker};
use crate::ir::{Expr, Step};
use crate::source::{Item, Site};
use crate::types::{Field, Name, Type, unify};

impl<'db> Checker<'db> {
    /// Makes the assignment of `value` at `selectors` if it changes the `var`'s type, and says
    /// whether it did. If not, it is an ordinary edit.
    pub(super) fn try_retype(
        &mut self,
        item: Item<'db>,
        variable: &Variable,
        selectors: &[Selector<'db>],
        value: &Expr,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<bool> {
        if self.type_annotation(item).is_some() {
            return Ok(false);
        }

        let value = self.spelled_out(value.clone(), site);
        let Some((selector, rest)) = selectors.split_first() else {
            return Ok(self.try_complete_type(item, variable, value, site));
        };
        if !matches!(variable.ty, Type::Tuple(_)) {
            return Ok(false);
        }

        if rest.is_empty() {
            self.note_selector(selector.site(), variable.ty.fields());
        }
        let name = self.selected_name(selector, scope)?;
        let whole = current_value(item.global(self.db), variable);
        let old = variable.ty.position(&name).map(|position| whole.attr(position));

        let new = match (old, rest) {
            (Some(old), []) if keeps_type(&old.ty, &value.ty) => None,
            (_, []) => Some(value),
            (Some(old), _) => self.with_new_entry(old, rest, &value, scope),
            (None, _) => None,
        };
        let Some(new) = new else { return Ok(false) };
        self.set_variable_entry(item, variable, &name, new, selector.site());
        Ok(true)
    }

    /// The type of a `[]` or an `absent` has a gap, which the first values fill.
    fn try_complete_type(
        &mut self,
        item: Item<'db>,
        variable: &Variable,
        value: Expr,
        site: Site,
    ) -> bool {
        if !variable.ty.contains(&|ty| *ty == Type::Nothing) {
            return false;
        }
        let Some(ty) = unify(&variable.ty, &value.ty) else {
            return false;
        };

        let value = self.widen(value, &ty, site);
        let ty = self.held_type(&ty);
        self.set_variable(item, Variable { ty, ..variable.clone() }, value);
        true
    }

    /// The tuple with `value` added, if the selectors lead through tuples to a name that the last
    /// of them lacks.
    fn with_new_entry(
        &mut self,
        tuple: Expr,
        selectors: &[Selector<'db>],
        value: &Expr,
        scope: &Scope<'db>,
    ) -> Option<Expr> {
        if !matches!(tuple.ty, Type::Tuple(_)) {
            return None;
        }
        let (selector, rest) = selectors.split_first()?;
        let name = self.speculate(|checker| checker.selected_name(selector, scope))?;

        let mut entries = tuple.entries();
        match tuple.ty.position(&name) {
            Some(position) => {
                entries[position].1 =
                    self.with_new_entry(tuple.attr(position), rest, value, scope)?;
            }
            None if rest.is_empty() => {
                entries.push((Field::at(name, selector.site()), value.clone()))
            }
            None => return None,
        }
        Some(Expr::tuple(entries))
    }

    /// Adds an entry to a `var` tuple, or replaces one with its type and its constraints.
    fn set_variable_entry(
        &mut self,
        item: Item<'db>,
        variable: &Variable,
        name: &Name,
        value: Expr,
        site: Site,
    ) {
        let mut variable = variable.clone();
        let mut entries = current_value(item.global(self.db), &variable).entries();
        let entry = (Field::at(name.clone(), site), value.retyped(self.held_type(&value.ty)));

        match variable.ty.position(name) {
            Some(position) => {
                entries[position] = entry;
                variable
                    .sources
                    .retain(|source| source.positions.first() != Some(&position));
            }
            None => entries.push(entry),
        }

        let tuple = Expr::tuple(entries);
        self.set_variable(item, Variable { ty: tuple.ty.clone(), ..variable }, tuple);
    }

    pub(super) fn remove_variable_entry(
        &mut self,
        item: Item<'db>,
        variable: &Variable,
        name: &Name,
        site: Site,
    ) -> CheckResult<()> {
        let Some(position) = variable.ty.position(name) else {
            return Err(self.unknown_attribute(&variable.ty, name, variable.ty.fields(), site));
        };
        let mut entries = current_value(item.global(self.db), variable).entries();
        entries.remove(position);

        // The other entries keep their constraints, and the later ones move up by one position.
        let mut sources = variable.sources.clone();
        sources.retain(|source| source.positions.first() != Some(&position));
        for first in sources.iter_mut().filter_map(|source| source.positions.first_mut()) {
            if *first > position {
                *first -= 1;
            }
        }

        let tuple = Expr::tuple(entries);
        let variable = Variable { ty: tuple.ty.clone(), sources, ..variable.clone() };
        self.set_variable(item, variable, tuple);
        Ok(())
    }

    /// The type under which a `var` holds a value. Its keys go on reading the state as it is now.
    fn held_type(&mut self, ty: &Type) -> Type {
        let epoch = self.remember();
        writable_type(ty).with_states(&|state| pinned(state, epoch))
    }

    fn set_variable(&mut self, item: Item<'db>, variable: Variable, value: Expr) {
        let id = item.global(self.db);
        let epoch = self.remember();
        self.steps.push(Step::SetVar(id, value.retyped(variable.ty.clone())));
        self.environment_mut().set_variable(id, epoch, variable);
    }
}

/// Whether an entry of type `old` keeps that type when it is assigned a `new`.
fn keeps_type(old: &Type, new: &Type) -> bool {
    let is_emptied = old.is_collection() && new.row() == Type::Nothing;
    // A collection would be forced into the old one's key, and a key would lose its domain.
    let is_plain =
        !old.contains(&Type::is_collection) && !new.contains(&|ty| matches!(ty, Type::Domain(_)));
    is_emptied || (is_plain && widens(new, old))
}
