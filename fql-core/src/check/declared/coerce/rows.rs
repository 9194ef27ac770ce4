//! Coercing tuples and the rows of relations: attributes by name, defaults and keys.

use std::sync::Arc;

use super::{Coercion, CoercionMode};
use crate::check::declared::shape::{Attribute, Content, Shape};
use crate::check::report::{Message, listed};
use crate::check::{CheckResult, Checker, Expansion, all};
use crate::fault::Code;
use crate::ir::{Expr, Failure, Op, View};
use crate::source::Site;
use crate::types::{Entries, Field, Type};

/// What a row's key is, beyond what the written tuple says.
#[derive(Clone, Copy, Default)]
pub(in crate::check) struct GivenKey<'a> {
    /// The values that the place fixes, as `1` in `r(1) := {…}`, by position in the row.
    pub fixed: &'a [(usize, Expr)],
    /// The position of a key that may be left out, and then stays absent for the engine to fill.
    pub generated: Option<usize>,
}

impl<'a> GivenKey<'a> {
    pub fn fixed_at(&self, position: usize) -> Option<&'a Expr> {
        let (_, value) = self.fixed.iter().find(|(fixed, _)| *fixed == position)?;
        Some(value)
    }

    /// Whether a tuple must give the attribute at this position.
    pub fn requires(&self, position: usize, attribute: &Attribute<'_>) -> bool {
        !attribute.may_be_left_out()
            && self.generated != Some(position)
            && self.fixed_at(position).is_none()
    }
}

impl<'db> Checker<'db> {
    pub(super) fn coerce_relation(
        &mut self,
        value: Expr,
        shape: &Shape<'db>,
        to: Coercion,
    ) -> CheckResult<Expr> {
        let Some(target) = shape.stored.as_relation() else {
            return Err(self.already_reported());
        };
        let source = self.require_collection(value, to.needed_by, to.site)?;

        // A relation with the same key has no duplicates to look for.
        let has_same_key = source.ty.as_relation().is_some_and(|source| {
            let own = source.key_fields().map(|part| &part.name);
            own.eq(target.key_fields().map(|part| &part.name))
        });

        let rows = self.coerce_rows(source, shape, GivenKey::default(), to)?;
        Ok(match to.mode {
            CoercionMode::Restore => rows,
            _ if !has_same_key => self.sorted_unique(rows, &target.key, to.needed_by, to.site),
            CoercionMode::Bind | CoercionMode::Argument => rows,
            CoercionMode::Write | CoercionMode::Load => self.ir.sort_by_fields(rows, &target.key),
        })
    }

    /// The rows in key order. It raises `duplicate-key` if two have the same key.
    pub(in crate::check) fn sorted_unique(
        &self,
        rows: Expr,
        key: &[usize],
        needed_by: &str,
        site: Site,
    ) -> Expr {
        let sorted = self.ir.sort_by_fields(rows, key);
        let (local, row) = self.ir.row(&sorted);
        let named = |&part: &usize| (row.ty.fields()[part].clone(), row.attr(part));
        let key = match key {
            [only] => row.attr(*only),
            parts => Expr::tuple(parts.iter().map(named)),
        };

        let pieces = [format!("{needed_by} has two entries with the key "), String::new()];
        let failure =
            Failure::new(Code::DuplicateKey, site, pieces).hint("where keys repeat, use `group`");
        let ty = sorted.ty.clone();
        Expr::new(Op::Unique(local, Arc::new(failure)), vec![sorted, key], ty)
    }

    /// A collection's entries as rows of a relation, in their own order.
    pub(in crate::check) fn coerce_rows(
        &mut self,
        source: Expr,
        relation: &Shape<'db>,
        key: GivenKey,
        to: Coercion,
    ) -> CheckResult<Expr> {
        let (Some(row_shape), Some(target)) = (relation.inner(), relation.stored.as_relation())
        else {
            return Err(self.already_reported());
        };

        // A relation of bare values needs its source's keys too, which only the rows have.
        let source = match target.entries {
            Entries::Values => self.plain(source, to.site)?,
            Entries::Rows | Entries::KeysOnly => self.entry_values(source),
        };

        let (local, row) = self.ir.row(&source);
        let row = match (row.ty.base(), target.entries) {
            (Type::Nothing, _) => return Ok(source.retyped(Type::list(row_shape.stored.clone()))),
            (Type::Tuple(_), _) => row,
            // A set may be given as its bare keys.
            (_, Entries::KeysOnly) if target.key.len() == 1 => {
                Expr::tuple([(target.row.fields()[0].clone(), row)])
            }
            (Type::Optional(_), _) => return Err(self.maybe_absent(to.site, &row.ty)),
            _ => return Err(self.expected(to.site, to.needed_by, "tuples", &source.ty)),
        };

        Ok(source.map(local, self.coerce_row(row, row_shape, key, to)?))
    }

    /// A tuple with exactly the shape's stored attributes, in their order.
    pub(in crate::check) fn coerce_row(
        &mut self,
        tuple: Expr,
        shape: &Shape<'db>,
        key: GivenKey,
        to: Coercion,
    ) -> CheckResult<Expr> {
        self.note_row(&tuple.ty, shape, key, to.site);
        self.require_no_unknown_attribute(&tuple.ty, shape, to)?;
        self.require_no_missing_attribute(&tuple.ty, shape, key, to)?;

        self.with_value(tuple, |checker, tuple| {
            let values =
                all(shape.stored_attributes().enumerate().map(|(position, attribute)| {
                    checker.coerce_attribute(&tuple, attribute, position, key, to)
                }))?;

            // A generated key is optional here, though not in the shape.
            let mut ty = shape.stored.clone();
            if key.generated.is_some() {
                let fields = (shape.stored_attributes().zip(&values))
                    .map(|(attribute, value)| attribute.field.with_type(value.ty.clone()));
                ty = ty.with_fields(fields.collect());
            }

            if are_the_attributes_of(&values, &tuple) {
                return Ok(tuple.retyped(ty));
            }
            Ok(Expr::new(Op::Tuple, values, ty))
        })
    }

    fn require_no_unknown_attribute(
        &mut self,
        tuple: &Type,
        shape: &Shape<'db>,
        to: Coercion,
    ) -> CheckResult<()> {
        if matches!(to.mode, CoercionMode::Argument | CoercionMode::Restore) {
            return Ok(());
        }

        // Looking at the same position first keeps a wide tuple from taking quadratic time.
        let attributes = shape.attributes();
        let is_declared = |position: usize, field: &Field| {
            let mut candidates = attributes.get(position).into_iter().chain(attributes);
            candidates.any(|attribute| attribute.field.name == field.name)
        };
        let mut fields = tuple.fields().iter().enumerate();
        let Some((_, unknown)) = fields.find(|(position, field)| !is_declared(*position, field))
        else {
            return Ok(());
        };

        let site = written_at(unknown, to.site);
        let names = || attributes.iter().map(|attribute| attribute.field.name.as_str());
        let message = format!("{} has no attribute `{}`", to.needed_by, unknown.name);
        let mut report = self
            .error(Code::UnknownAttribute, site, message)
            .hint(format!("it has {}", listed(names())));

        // A suggestion replaces the text at the site, so that must be the name itself.
        if site != to.site {
            report = report.suggest(&unknown.name, names());
        }
        Err(report.done())
    }

    fn require_no_missing_attribute(
        &mut self,
        tuple: &Type,
        shape: &Shape<'db>,
        key: GivenKey,
        to: Coercion,
    ) -> CheckResult<()> {
        let mut missing = Vec::new();
        for (position, attribute) in shape.stored_attributes().enumerate() {
            let name = attribute.field.name.as_str();
            if key.requires(position, attribute) && tuple.position(name).is_none() {
                missing.push(name);
            }
        }
        if missing.is_empty() {
            return Ok(());
        }

        let message = format!("this tuple lacks {}, which {} needs", listed(missing), to.needed_by);
        let hint = "only optional attributes and those with a default can be left out";
        Err(self.mismatch(to.site, message).hint(hint).done())
    }

    /// The value of the stored attribute at `position`: the tuple's, the key's or the default.
    pub(in crate::check) fn coerce_attribute(
        &mut self,
        tuple: &Expr,
        attribute: &Attribute<'db>,
        position: usize,
        key: GivenKey,
        to: Coercion,
    ) -> CheckResult<Expr> {
        let Some(shape) = attribute.shape() else {
            return Err(self.already_reported());
        };
        let Field { name, ty, .. } = &attribute.field;

        let fields = tuple.ty.fields();
        let found = match fields.get(position) {
            Some(field) if field.name == *name => Some(position),
            _ => tuple.ty.position(name),
        };
        let site = found.map_or(to.site, |found| written_at(&fields[found], to.site));
        let to = Coercion { needed_by: &format!("`{name}`"), site, ..to };

        let fixed = key.fixed_at(position);
        let Some(found) = found else {
            return match fixed {
                Some(fixed) => Ok(fixed.retyped(ty.clone())),
                None if attribute.has_default() => {
                    Ok(self.default_of(attribute, site)?.retyped(ty.clone()))
                }
                None => Ok(Expr::absent(ty)),
            };
        };

        let given = tuple.attr(found);
        if let Some(fixed) = fixed {
            let given = self.coerce_if_present(given, shape, to)?;
            return Ok(unchanged_key_part(&attribute.field, fixed, given, site));
        }
        if key.generated == Some(position) {
            return Ok(self.coerce_if_present(given, shape, to)?.retyped(ty.optional()));
        }

        // Absent stands for the default, unless it was itself chosen over a default.
        let keeps_absent = ty.is_optional()
            && (matches!(to.mode, CoercionMode::Load | CoercionMode::Restore)
                || fields[found].keeps_absent);
        let value = if attribute.has_default() && given.ty.is_optional() && !keeps_absent {
            let default = self.default_of(attribute, site)?;
            let given = self.coerce_if_present(given, shape, to)?;
            self.ir.or_else(given, default, ty.clone())
        } else {
            self.coerce(given, shape, to)?
        };
        Ok(value.retyped(ty.clone()))
    }

    fn coerce_if_present(
        &mut self,
        value: Expr,
        shape: &Shape<'db>,
        to: Coercion,
    ) -> CheckResult<Expr> {
        self.if_present(value, |checker, value| checker.coerce(value, shape, to))
    }

    /// An attribute's default, or absent if it has none.
    pub(in crate::check) fn default_of(
        &mut self,
        attribute: &Attribute<'db>,
        site: Site,
    ) -> CheckResult<Expr> {
        let Content::Stored { shape, default: Some(default) } = &attribute.content else {
            return Ok(Expr::absent(&attribute.field.ty));
        };

        self.expand(Expansion::Call, site, |checker| {
            let value = checker.expr(default.expr, &default.scope)?;
            let to = Coercion {
                mode: CoercionMode::Write,
                needed_by: &format!("`{}`", attribute.field.name),
                site: checker.site(&default.scope, default.expr.span),
            };
            checker.coerce(value, shape, to)
        })
    }
}

/// Where a field's name is written, if that is in the same statement as `whole`, and else `whole`.
fn written_at(field: &Field, whole: Site) -> Site {
    field
        .origin
        .filter(|origin| origin.item == whole.item)
        .unwrap_or(whole)
}

/// Whether the values are just the tuple's attributes, in order, so that it need not be rebuilt.
fn are_the_attributes_of(values: &[Expr], tuple: &Expr) -> bool {
    let reads = |wanted: usize, value: &Expr| match value.view() {
        View::Attr { tuple: read, position } => position == wanted && read.is(tuple),
        _ => false,
    };
    values.len() == tuple.ty.fields().len()
        && values
            .iter()
            .enumerate()
            .all(|(position, value)| reads(position, value))
}

/// The key part that the place has fixed. It raises `key-changed` if the tuple gives another.
fn unchanged_key_part(part: &Field, fixed: &Expr, given: Expr, site: Site) -> Expr {
    let hint = "leave it out; to move an entry, add it under the new key and delete the old one";
    let failure = Message::new(format!("the key part `{}` is ", part.name))
        .value(fixed.clone())
        .text(" here, but the tuple gives ")
        .value(given.clone())
        .fail(Code::KeyChanged, site, Some(hint));

    let agrees = Expr::any([given.defined().negated(), given.equals(fixed.clone())]);
    Expr::guard(agrees, fixed.retyped(part.ty.clone()), failure)
}
