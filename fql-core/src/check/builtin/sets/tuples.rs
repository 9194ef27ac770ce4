//! The set operators on tuples and databases, which the checker unrolls name by name.
//!
//! A side may lack a name in its type, which is known now, or have an optional value for it, which
//! is lowered to an `if` with both cases.

use super::{SetCall, SetOperator, before_and_after, changes};
use crate::check::builtin::aggregates::is_database;
use crate::check::{CheckResult, Checker, all};
use crate::ir::{Comparison, Expr, Op};
use crate::types::Type;

/// Which operand has a name that the other lacks.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    First,
    Second,
}

impl Checker<'_> {
    pub(super) fn combine_tuples(
        &mut self,
        a: &Expr,
        b: &Expr,
        call: SetCall,
    ) -> CheckResult<Expr> {
        let are_databases = is_database(&a.ty) || is_database(&b.ty);
        if call.operator == SetOperator::Difference && !are_databases {
            return self.tuple_difference(a, b, call);
        }

        let only_in_b =
            b.ty.fields()
                .iter()
                .filter(|field| a.ty.position(&field.name).is_none());
        let entries = all(a.ty.fields().iter().chain(only_in_b).map(|field| {
            let name = &field.name;
            let path = match call.path {
                "" => name.to_string(),
                outer => format!("{outer}.{name}"),
            };
            let call = SetCall { path: &path, ..call };

            let value =
                crate::grow(|| self.combine_entries(attribute(a, name), attribute(b, name), call))?;
            Ok(value.map(|value| (field.clone(), value)))
        }))?;
        Ok(Expr::tuple(entries.into_iter().flatten()))
    }

    /// The result for one name. `None` stands for a side, or a result, that doesn't have it.
    fn combine_entries(
        &mut self,
        a: Option<Expr>,
        b: Option<Expr>,
        call: SetCall,
    ) -> CheckResult<Option<Expr>> {
        if let Some(a) = a.as_ref().filter(|a| a.ty.is_optional()) {
            let if_present = self.combine_entries(Some(a.narrow()), b.clone(), call)?;
            let if_absent = self.combine_entries(None, b, call)?;
            return self.by_presence_of(a, if_present, if_absent, call);
        }
        if let Some(b) = b.as_ref().filter(|b| b.ty.is_optional()) {
            let if_present = self.combine_entries(a.clone(), Some(b.narrow()), call)?;
            let if_absent = self.combine_entries(a, None, call)?;
            return self.by_presence_of(b, if_present, if_absent, call);
        }

        // Narrowing a plain `absent` leaves a type without values.
        let can_exist = |side: &Expr| side.ty != Type::Nothing;
        match (a.filter(can_exist), b.filter(can_exist)) {
            (Some(a), Some(b)) => self.combine(a, b, call).map(Some),
            (Some(a), None) => self.one_sided_entry(a, Side::First, call),
            (None, Some(b)) => self.one_sided_entry(b, Side::Second, call),
            (None, None) => Ok(None),
        }
    }

    /// `if defined(optional) then if_present else if_absent`, where a missing branch is absent.
    fn by_presence_of(
        &mut self,
        optional: &Expr,
        if_present: Option<Expr>,
        if_absent: Option<Expr>,
        call: SetCall,
    ) -> CheckResult<Option<Expr>> {
        if if_present.is_none() && if_absent.is_none() {
            return Ok(None);
        }
        let branches = [if_present, if_absent]
            .map(|branch| (branch.unwrap_or(Expr::absent(&Type::Nothing)), call.site));
        self.unified_if(optional.defined(), branches, "both sides' entries")
            .map(Some)
    }

    fn one_sided_entry(
        &mut self,
        value: Expr,
        side: Side,
        call: SetCall,
    ) -> CheckResult<Option<Expr>> {
        match (call.operator, side) {
            (SetOperator::Union | SetOperator::Merge, _) | (SetOperator::Minus, Side::First) => {
                Ok(Some(self.in_key_order(value)))
            }
            (SetOperator::Intersect, _) | (SetOperator::Minus, Side::Second) => Ok(None),
            (SetOperator::Difference, _) => self.one_sided_difference(value, side, call).map(Some),
        }
    }

    /// A tuple or a collection is compared with an empty one, and so is all added or all removed.
    fn one_sided_difference(
        &mut self,
        value: Expr,
        side: Side,
        call: SetCall,
    ) -> CheckResult<Expr> {
        let empty = if let Type::Tuple(_) = value.ty {
            Expr::tuple([])
        } else if value.ty.is_collection() {
            let ty = self.members(value.clone(), call.site).ty.with_non_empty(false);
            Expr::list(Vec::new(), Type::Nothing).retyped(ty)
        } else {
            let name = if side == Side::First { "before" } else { "after" };
            return Ok(Expr::named([(name, value)]));
        };

        match side {
            Side::First => self.combine(value, empty, call),
            Side::Second => self.combine(empty, value, call),
        }
    }

    /// A relation, or each one in a database, as a set operator gives it: in key order, and not
    /// updatable.
    fn in_key_order(&self, value: Expr) -> Expr {
        let ordered = match &value.ty {
            Type::Relation(_) if matches!(value.op, Op::Stored(_)) => value.clone(),
            Type::Relation(relation) => self.ir.sort_by_fields(value.clone(), &relation.key),
            ty if is_database(ty) => self.ir.bind(value.clone(), |tuple| {
                let entries = tuple.entries().into_iter();
                Expr::tuple(entries.map(|(field, entry)| (field, self.in_key_order(entry))))
            }),
            _ => value.clone(),
        };
        ordered.retyped(value.ty.without_parts())
    }

    /// The difference of tuples that are no databases has the same three parts as that of
    /// relations. Each part is a tuple of the attributes that it concerns.
    fn tuple_difference(&mut self, a: &Expr, b: &Expr, call: SetCall) -> CheckResult<Expr> {
        let mut changed = Vec::new();
        for (field, before) in a.entries() {
            if let Some(after) = attribute(b, &field.name) {
                changed.push(self.if_changed(before, after, call).map(|change| (field, change)));
            }
        }
        let changed = Expr::tuple(all(changed)?);
        Ok(changes(attributes_only_in(b, a), attributes_only_in(a, b), changed))
    }

    /// `{before, after}` where both are present and differ, and absent elsewhere.
    fn if_changed(&mut self, before: Expr, after: Expr, call: SetCall) -> CheckResult<Expr> {
        let differs = self.compare_at(Comparison::Ne, before.clone(), after.clone(), call.site)?;
        let optionals = [&before, &after].into_iter().filter(|side| side.ty.is_optional());
        let has_changed = Expr::all(optionals.map(Expr::defined).chain([differs]));
        Ok(Expr::when(has_changed, before_and_after(before.narrow(), after.narrow())))
    }
}

fn attribute(tuple: &Expr, name: &str) -> Option<Expr> {
    Some(tuple.attr(tuple.ty.position(name)?))
}

/// The attributes of `ours` that `theirs` lacks, or has as absent.
fn attributes_only_in(ours: &Expr, theirs: &Expr) -> Expr {
    let mut entries = Vec::new();
    for (field, value) in ours.entries() {
        match attribute(theirs, &field.name) {
            None => entries.push((field, value)),
            Some(other) if other.ty.is_optional() => {
                entries.push((field, Expr::when(other.defined().negated(), value)));
            }
            Some(_) => {}
        }
    }
    Expr::tuple(entries)
}
