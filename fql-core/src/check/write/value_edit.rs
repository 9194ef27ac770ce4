//! An edit inside a value, as an expression for the new value. Values are immutable, so each one on
//! the way is rebuilt around its changed part:
//!
//! ```text
//! t.a(1) := 5    {...t, a: t.a |> map((position, item) => if position == 1 then 5 else item)}
//! ```

use super::edit::{Edit, Editing};
use super::place::Selector;
use crate::check::declared::coerce::{Coercion, CoercionMode, GivenKey};
use crate::check::declared::shape::{Attribute, Content, Kind, Shape};
use crate::check::expression::Spanned;
use crate::check::report::Message;
use crate::check::scope::Scope;
use crate::check::{CheckResult, Checker};
use crate::fault::Code;
use crate::ir::{Comparison, Expr, Mode, Op};
use crate::source::Site;
use crate::types::Type;

impl<'db> Checker<'db> {
    /// `current`, which is in the stored form of `shape`, with the edit made at the `selectors`.
    pub(super) fn edited(
        &mut self,
        shape: &Shape<'db>,
        current: Expr,
        selectors: &[Selector<'db>],
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Expr> {
        let result = self.with_value(current, |checker, current| {
            crate::grow(|| checker.edited_by_shape(shape, current, selectors, editing))
        })?;
        Ok(result.retyped(shape.stored.clone()))
    }

    fn edited_by_shape(
        &mut self,
        shape: &Shape<'db>,
        current: Expr,
        selectors: &[Selector<'db>],
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Expr> {
        match (&shape.unconditioned().kind, selectors, &editing.edit) {
            // The edit is to this very value.
            (_, [], Edit::Assign(new)) => {
                self.lint_admitted(&new.value, &shape.stored, new.site, editing.scope);
                self.coerce(new.value.clone(), shape, editing.coercion(new.site))
            }
            (Kind::Optional(_), [], Edit::Remove) => Ok(Expr::absent(&shape.stored)),
            (_, [], Edit::Remove) => {
                let message = "this is not optional, so it can't be deleted";
                let hint = "`delete` removes entries of a relation, or an optional attribute";
                Err(self.mismatch(editing.site, message).hint(hint).done())
            }

            // The edit is to something inside it.
            (Kind::Optional(inner), ..) => {
                let absent =
                    Message::new(format!("{} is inside a value that is absent", editing.subject))
                        .fail(Code::Undefined, editing.site, Some("assign the whole value first"));
                self.edited(inner, self.ir.or_fail(current, absent), selectors, editing)
            }
            (Kind::Relation(_), ..) => self.edited_relation(shape, current, selectors, editing),
            (Kind::List(_), [], Edit::Rows(Mode::Add { .. }, make_rows)) => {
                let added = make_rows(self, shape, &[])?;
                let added = self.bind_outcome(added, editing.outcome, editing.site);
                let item = current.ty.row();
                Ok(Expr::concat(vec![current, added], item))
            }
            (Kind::List(item), [Selector::Call(args, site), rest @ ..], _) if args.len() == 1 => {
                let position = self.argument(&args[0], editing.scope)?;
                let position =
                    self.require_type(position, &Type::Int, "a list's position", *site)?;
                self.with_value(position, |checker, position| {
                    checker.edited_list(item, &current, position, rest, editing)
                })
            }
            (Kind::Tuple(_), [selector, rest @ ..], _) => {
                self.edited_tuple(shape, &current, &[], selector, rest, editing)
            }

            (_, [], _) => {
                Err(self.expected(editing.site, "this write", "a relation", &shape.stored))
            }
            (_, [selector, ..], _) => {
                let needs = "a tuple, list or relation";
                Err(self.expected(selector.site(), "writing inside a value", needs, &shape.stored))
            }
        }
    }

    /// The list with the edit made at the selectors `rest` of its item at `position`.
    fn edited_list(
        &mut self,
        item_shape: &Shape<'db>,
        list: &Expr,
        position: Expr,
        rest: &[Selector<'db>],
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Expr> {
        let numbered = list.numbered();
        let (local, pair) = self.ir.row(&numbered);
        let own_position = pair.attr(0);
        let item = pair.attr(1);

        let changed = if let ([], Edit::Remove) = (rest, &editing.edit) {
            let is_kept = own_position.compare(Comparison::Ne, position.clone());
            numbered.filter(local, is_kept).map(local, item)
        } else {
            let new = self.edited(item_shape, item.clone(), rest, editing)?;
            let is_selected = own_position.equals(position.clone());
            numbered.map(local, Expr::choose(is_selected, new, item, item_shape.stored.clone()))
        };

        let exists = numbered.item(position.clone()).defined();
        let hint = "positions count from 0, and `add` appends";
        let missing = Message::new("the list has no item at position ")
            .value(position)
            .fail(Code::Undefined, editing.site, Some(hint));
        Ok(Expr::guard(exists, changed, missing))
    }

    /// The tuple with the edit made at the selectors `rest` of the attribute that `selector` names.
    /// If it is a relation's row, `key` has the positions of its key parts.
    pub(super) fn edited_tuple(
        &mut self,
        shape: &Shape<'db>,
        tuple: &Expr,
        key: &[usize],
        selector: &Selector<'db>,
        rest: &[Selector<'db>],
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Expr> {
        self.note_selector(selector.site(), shape.stored.fields());
        let name = self.selected_name(selector, editing.scope)?;
        let (position, attribute) = self.writable_attribute(shape, key, &name, selector.site())?;
        let Content::Stored { shape: inner, .. } = &attribute.content else {
            return Err(self.already_reported());
        };

        let new = match (rest, &editing.edit) {
            ([], Edit::Assign(new)) => {
                self.assigned_attribute(attribute, new, &format!("`{name}`"), editing.scope)?
            }
            _ => self.edited(inner, tuple.attr(position), rest, editing)?,
        };

        let mut fields: Vec<Expr> = tuple.entries().into_iter().map(|(_, value)| value).collect();
        fields[position] = new;
        Ok(Expr::new(Op::Tuple, fields, shape.stored.clone()))
    }

    /// What an attribute stores when `:=` or `update` gives it a value. It is coerced as part of a
    /// tuple, since only there does absent stand for the default.
    pub(super) fn assigned_attribute(
        &mut self,
        attribute: &Attribute<'db>,
        Spanned { value, site }: &Spanned,
        needed_by: &str,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        self.lint_admitted(value, &attribute.field.ty, *site, scope);
        self.lint_absent_default(value, attribute, *site);

        // Its position matters only to a key part, which this is not.
        let no_key_part = usize::MAX;
        let tuple = Expr::named([(attribute.field.name.clone(), value.clone())]);
        let to = Coercion { mode: CoercionMode::Write, needed_by, site: *site };
        self.coerce_attribute(&tuple, attribute, no_key_part, GivenKey::default(), to)
    }

    /// The attribute with this name and its position among the stored ones, unless it is computed
    /// or its position is in `key`.
    pub(super) fn writable_attribute<'s>(
        &mut self,
        row: &'s Shape<'db>,
        key: &[usize],
        name: &str,
        site: Site,
    ) -> CheckResult<(usize, &'s Attribute<'db>)> {
        self.note_choice(name, site, row.stored.fields());
        let Some(attribute) = row.attributes().iter().find(|it| it.field.name == name) else {
            return Err(self.unknown_attribute(&row.stored, name, row.stored.fields(), site));
        };
        let Some(position) = row.stored.position(name) else {
            let message = format!("`{name}` is computed, so it can't be written");
            return Err(self
                .mismatch(site, message)
                .hint("write what it is computed from")
                .done());
        };
        if key.contains(&position) {
            let message = format!("`{name}` is a key part, so it can't be changed");
            let hint = "add the entry under the new key, and delete the old one";
            return Err(self.error(Code::KeyChanged, site, message).hint(hint).done());
        }
        Ok((position, attribute))
    }
}
