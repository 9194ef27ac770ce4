//! What the checker learns about each place in a statement, kept for the editor.
#![expect(unused_variables, reason = "nothing records yet")]

use std::marker::PhantomData;
use std::rc::Rc;

use fql_syntax::ast::{self, Ident, Span};

use super::builtin::Call;
use super::declared::admit::GivenKey;
use super::declared::shape::{Attribute, Shape};
use super::expression::call::Argument;
use super::scope::{Database, Operand, Scope};
use super::{Checker, Checks};
use crate::source::{Item, Site};
use crate::types::{Field, Name, RelationType, Type};

pub(super) struct Recorder<'db>(PhantomData<Item<'db>>);

impl<'db> Checker<'db> {
    pub(super) fn without_notes<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let notes = self.notes.take();
        let result = check(self);
        self.notes = notes;
        result
    }
    pub(super) fn noted(
        &mut self,
        expr: &'db ast::Expr,
        scope: &Scope<'db>,
        operand: Checks<Operand<'db>>,
    ) -> Checks<Operand<'db>> {
        operand
    }
    pub(super) fn noted_shape(
        &mut self,
        ty: &'db ast::Type,
        scope: &Scope<'db>,
        shape: Checks<Rc<Shape<'db>>>,
    ) -> Checks<Rc<Shape<'db>>> {
        shape
    }
    pub(super) fn broken_binding(
        &mut self,
        item: Item<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> Checks<Operand<'db>> {
        Err(self.silent())
    }
    pub(super) fn note_attribute(
        &mut self,
        receiver: &Operand<'db>,
        name: &Ident,
        scope: &Scope<'db>,
    ) {
    }
    pub(super) fn note_key(&self, relation: &RelationType, args: &[Argument<'db>], site: Site) {}
    pub(super) fn note_call(
        &mut self,
        callee: &Checks<Operand<'db>>,
        args: &[Argument<'db>],
        site: Site,
        scope: &Scope<'db>,
    ) {
    }
    pub(super) fn note_step(
        &mut self,
        input: &Operand<'db>,
        step: &'db ast::Expr,
        scope: &Scope<'db>,
    ) {
    }
    pub(super) fn note_shorthand(&self, name: Option<(Name, Span)>, scope: &Scope<'db>) {}
    pub(super) fn note_widening(&self, from: &Type, to: &Type) {}
    pub(super) fn note_name(&mut self, name: &Ident, scope: &Scope<'db>) {}
    pub(super) fn note_label(&self, label: &Field, fields: &[Field]) {}
    pub(super) fn note_choice(&self, name: &str, site: Site, fields: &[Field]) {}
    pub(super) fn note_selector(&self, site: Site, fields: &[Field]) {}
    pub(super) fn note_references(
        &self,
        clause: &ast::References,
        attributes: &[Attribute<'db>],
        scope: &Scope<'db>,
    ) {
    }
    pub(super) fn note_type_path(&self, path: &[Ident], scope: &Scope<'db>) {}
    pub(super) fn note_admission(&self, ty: &Type, shape: &Shape<'db>, site: Site) {}
    pub(super) fn note_row(&self, ty: &Type, shape: &Shape<'db>, key: GivenKey, site: Site) {}
    pub(super) fn note_entry_place(
        &mut self,
        database: &Database,
        place: &'db ast::Expr,
        scope: &Scope<'db>,
    ) {
    }
    pub(super) fn note_dropped(&mut self, target: &'db ast::Expr, scope: &Scope<'db>) {}
    pub(super) fn note_effect(&mut self, name: &Ident, call: &Call<'_, 'db>) {}
    pub(super) fn is_damaged(&self, declared: &crate::source::lookup::Declared<'db>) -> bool {
        declared.is_damaged(self.db)
    }
}
