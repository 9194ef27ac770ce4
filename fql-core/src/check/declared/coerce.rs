//! Turning a value into one of a declared shape: for writes, arguments and annotations.

use std::sync::Arc;

use fql_syntax::ast;

use super::shape::{Attribute, Content, Kind, Shape};
use crate::check::report::{Message, listed};
use crate::check::scope::{Operand, Scope};
use crate::check::widen::widens;
use crate::check::{CheckResult, Checker, Expansion, all};
use crate::fault::Code;
use crate::ir::{Expr, Failure, Local, Op};
use crate::scalar::Func;
use crate::source::Site;
use crate::types::{Entries, Field, Type};

/// Where a value goes.
#[derive(Clone, Copy)]
pub(in crate::check) struct Coercion<'a> {
    pub mode: CoercionMode,
    /// What needs the value, for errors.
    pub needed_by: &'a str,
    pub site: Site,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::check) enum CoercionMode {
    /// Tuples have no unknown attribute, and relations are put in key order.
    Write,
    /// As for `Write`, but absent is a value wherever it is allowed, and not the default.
    Load,
    /// Tuples have no unknown attribute, and relations keep their order.
    Bind,
    /// Tuples may be wider, and relations keep their order.
    Argument,
    /// A value that was printed from this very type.
    Restore,
}

/// What a row's key is, beyond what the written tuple says.
#[derive(Clone, Copy, Default)]
pub(in crate::check) struct GivenKey<'a> {
    /// The values that the place fixes, by position in the row.
    pub fixed: &'a [(usize, Expr)],
    /// The position of a key that may be left out, and then stays absent.
    pub generated: Option<usize>,
}

impl<'db> Checker<'db> {
    /// The value in the shape's stored form. Its conditions are not checked.
    pub(in crate::check) fn coerce(
        &mut self,
        value: Expr,
        shape: &Shape<'db>,
        to: Coercion,
    ) -> CheckResult<Expr> {
        self.note_admission(&value.ty, shape, to.site);
        let wrong = |checker: &mut Self, needs: &str| {
            Err(checker.expected(to.site, to.needed_by, needs, &value.ty))
        };
        let admitted = crate::grow(|| match (&shape.kind, value.ty.base()) {
            (_, Type::Unknown) => Err(self.already_reported()),
            (_, Type::Nothing) => Ok(value.clone()),
            (Kind::Where(inner, _), _) => self.coerce(value.clone(), inner, to),
            (Kind::Optional(_), _) if *value.ty.present() == Type::Nothing => Ok(value.clone()),
            (Kind::Optional(inner), _) => {
                let (_, probe) = self.ir.variable(value.ty.present().clone());
                match self.coerce(probe.clone(), inner, to)? {
                    same if same.op == probe.op => Ok(value.clone()),
                    changed => self.if_present(value.clone(), |checker, value| {
                        Ok(checker.ir.substitute(
                            &changed,
                            probe.as_local().unwrap_or(Local(0)),
                            &value,
                        ))
                    }),
                }
            }
            (_, Type::Optional(_)) => Err(self
                .error(
                    Code::MaybeAbsent,
                    to.site,
                    format!("{} needs a value, but this is {}", to.needed_by, value.ty.describe()),
                )
                .hint("give a default with `?? …`, or insist on a value with `!`")
                .done()),
            (Kind::Decimal { precision, scale }, Type::Int | Type::Decimal(_)) => {
                let func = Func::FitDecimal { precision: *precision, scale: *scale };
                Ok(Expr::scalar(func, vec![value.clone()], to.site, shape.stored.clone()))
            }
            (Kind::Decimal { scale, .. }, Type::Float) => Err(self
                .mismatch(
                    to.site,
                    format!(
                        "{} needs a decimal, but this is a float, as every result of `/` is",
                        to.needed_by
                    ),
                )
                .hint(format!("round it with `decimal(…, {scale})`"))
                .done()),
            (Kind::Domain, Type::Int | Type::Decimal(_))
                if matches!(shape.stored.base(), Type::Decimal(_)) =>
            {
                self.coerce(value.clone(), &Shape::of(shape.stored.base()), to)
            }
            (Kind::Domain, Type::Tuple(key))
                if key.fields.len() == shape.stored.fields().len()
                    && key.fields.first().is_some_and(|it| it.name == "0") =>
            {
                let parts = self.ir.bind(value.clone(), |key| {
                    Expr::tuple(
                        shape
                            .stored
                            .fields()
                            .iter()
                            .cloned()
                            .zip(key.entries().into_iter().map(|(_, part)| part)),
                    )
                });
                self.coerce(parts, shape, to)
            }
            (Kind::Plain | Kind::Domain, _) if widens(&value.ty, shape.stored.base()) => {
                Ok(self.widen(value.clone(), &shape.stored, to.site))
            }
            (Kind::Plain, _) if shape.stored == Type::Nothing => Err(self
                .mismatch(
                    to.site,
                    format!("{} began empty, so it has no type for this", to.needed_by),
                )
                .hint("declare the type, as in `var items: [int] = [];`")
                .done()),
            (Kind::Plain | Kind::Domain | Kind::Decimal { .. }, _) => {
                wrong(self, &shape.stored.describe())
            }
            (Kind::Tuple(_), Type::Tuple(_)) => {
                self.coerce_row(value.clone(), shape, GivenKey::default(), to)
            }
            (Kind::Tuple(_), _) => wrong(self, &shape.stored.describe()),
            (Kind::List(item), ty) if ty.is_collection() => {
                let items = self.require_collection(value.clone(), to.needed_by, to.site)?;
                let items = self.entry_values(items);
                let (local, entry) = self.ir.row(&items);
                Ok(items.map(local, self.coerce(entry, item, to)?))
            }
            (Kind::Relation(_), ty) if ty.is_collection() => {
                self.coerce_relation(value.clone(), shape, to)
            }
            (Kind::List(_) | Kind::Relation(_), _) => wrong(self, "a collection"),
        })?;

        Ok(admitted.retyped(shape.stored.clone()))
    }

    fn coerce_relation(
        &mut self,
        value: Expr,
        shape: &Shape<'db>,
        to: Coercion,
    ) -> CheckResult<Expr> {
        let Some(target) = shape.stored.as_relation() else {
            return Err(self.already_reported());
        };

        let source = self.require_collection(value, to.needed_by, to.site)?;
        let keyed = source.ty.as_relation().is_some_and(|source| {
            source
                .key_fields()
                .map(|part| &part.name)
                .eq(target.key_fields().map(|part| &part.name))
        });

        let rows = self.coerce_rows(source, shape, GivenKey::default(), to)?;
        Ok(match to.mode {
            CoercionMode::Restore => rows,
            CoercionMode::Bind | CoercionMode::Argument if keyed => rows,
            _ if keyed => self.ir.sort_by_fields(rows, &target.key),
            _ => self.sorted_unique(rows, &target.key, to.needed_by, to.site),
        })
    }

    /// The rows in key order, or `duplicate-key`.
    pub(in crate::check) fn sorted_unique(
        &self,
        rows: Expr,
        key: &[usize],
        user: &str,
        site: Site,
    ) -> Expr {
        let sorted = self.ir.sort_by_fields(rows, key);
        let (local, row) = self.ir.row(&sorted);
        let parts = match key {
            [part] => row.attr(*part),
            _ => Expr::tuple(
                key.iter()
                    .map(|&part| (row.ty.fields()[part].clone(), row.attr(part))),
            ),
        };

        let failure = Failure::new(
            Code::DuplicateKey,
            site,
            [format!("{user} has two entries with the key "), String::new()],
        );
        let ty = sorted.ty.clone();
        Expr::new(
            Op::Unique(local, Arc::new(failure.hint("where keys repeat, use `group`"))),
            vec![sorted, parts],
            ty,
        )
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

        let source = if target.entries == Entries::Values {
            self.plain(source, to.site)?
        } else {
            self.entry_values(source)
        };
        let (local, row) = self.ir.row(&source);
        let row = match (row.ty.base(), target.entries) {
            (Type::Nothing, _) => return Ok(source.retyped(Type::list(row_shape.stored.clone()))),
            (Type::Tuple(_), _) => row,
            (_, Entries::KeysOnly) if target.key.len() == 1 => {
                Expr::tuple([(target.row.fields()[0].clone(), row)])
            }
            (Type::Optional(_), _) => return Err(self.maybe_absent(to.site, &row.ty)),
            _ => return Err(self.expected(to.site, to.needed_by, "tuples", &source.ty)),
        };

        Ok(source.map(local, self.coerce_row(row, row_shape, key, to)?))
    }

    pub(in crate::check) fn coerce_row(
        &mut self,
        tuple: Expr,
        shape: &Shape<'db>,
        key: GivenKey,
        to: Coercion,
    ) -> CheckResult<Expr> {
        self.note_row(&tuple.ty, shape, key, to.site);
        let attributes = shape.attributes();
        let is_declared = |(position, field): &(usize, &Field)| {
            attributes
                .get(*position)
                .into_iter()
                .chain(attributes)
                .any(|a| a.field.name == field.name)
        };
        if let Some((_, field)) = tuple.ty.fields().iter().enumerate().find(|field| {
            matches!(to.mode, CoercionMode::Write | CoercionMode::Load | CoercionMode::Bind)
                && !is_declared(field)
        }) {
            let site = field
                .origin
                .filter(|origin| origin.item == to.site.item)
                .unwrap_or(to.site);
            let names = || attributes.iter().map(|attribute| attribute.field.name.as_str());
            let report = self.error(
                Code::UnknownAttribute,
                site,
                format!("{} has no attribute `{}`", to.needed_by, field.name),
            );
            let report = report.hint(format!("it has {}", listed(names())));
            return Err(if site == to.site {
                report
            } else {
                report.suggest(&field.name, names())
            }
            .done());
        }

        let stored: Vec<&Attribute<'db>> = attributes
            .iter()
            .filter(|attribute| attribute.shape().is_some())
            .collect();
        let is_missing = |(position, attribute): &(usize, &&Attribute<'db>)| {
            let supplied = key.generated == Some(*position)
                || key.fixed.iter().any(|(fixed, _)| fixed == position);
            let has_default = matches!(attribute.content, Content::Stored { default: Some(_), .. });
            !(supplied
                || has_default
                || attribute.field.ty.is_optional()
                || tuple.ty.position(&attribute.field.name).is_some())
        };

        let missing: Vec<&str> = stored
            .iter()
            .enumerate()
            .filter(is_missing)
            .map(|(_, a)| a.field.name.as_str())
            .collect();
        if !missing.is_empty() {
            let message = format!(
                "this tuple lacks {}, which {} needs",
                listed(missing.iter().copied()),
                to.needed_by
            );
            let hint = "only optional attributes and those with a default can be left out";
            return Err(self.mismatch(to.site, message).hint(hint).done());
        }

        self.with_value(tuple, |checker, tuple| {
            let values = all(stored.iter().enumerate().map(|(position, attribute)| {
                checker.coerce_attribute(&tuple, attribute, position, key, to)
            }))?;
            let fields = stored
                .iter()
                .zip(&values)
                .map(|(attribute, value)| attribute.field.with_type(value.ty.clone()));
            let ty = if key.generated.is_some() {
                shape.stored.with_fields(fields.collect())
            } else {
                shape.stored.clone()
            };
            let unchanged = values.len() == tuple.ty.fields().len()
                && values
                    .iter()
                    .enumerate()
                    .all(|(i, v)| v.op == Op::Attr(i) && v.args[0].is(&tuple));
            Ok(if unchanged {
                tuple.retyped(ty)
            } else {
                Expr::new(Op::Tuple, values, ty)
            })
        })
    }

    pub(in crate::check) fn coerce_attribute(
        &mut self,
        tuple: &Expr,
        attribute: &Attribute<'db>,
        position: usize,
        key: GivenKey,
        to: Coercion,
    ) -> CheckResult<Expr> {
        let Content::Stored { shape, default } = &attribute.content else {
            return Err(self.already_reported());
        };

        let name = &attribute.field.name;
        let ty = &attribute.field.ty;
        let fields = tuple.ty.fields();
        let found = fields
            .get(position)
            .filter(|field| field.name == *name)
            .map(|_| position)
            .or_else(|| tuple.ty.position(name));
        let origin = found
            .and_then(|found| fields[found].origin)
            .filter(|origin| origin.item == to.site.item);
        let to =
            Coercion { needed_by: &format!("`{name}`"), site: origin.unwrap_or(to.site), ..to };
        let given = found.map(|found| tuple.attr(found));
        let where_given = |checker: &mut Self, given: Expr| {
            checker.if_present(given, |checker, given| checker.coerce(given, shape, to))
        };
        if let Some((_, fixed)) = key.fixed.iter().find(|(fixed, _)| *fixed == position) {
            let Some(given) = given else {
                return Ok(fixed.retyped(ty.clone()));
            };

            let given = where_given(self, given)?;
            let changed = Message::new(format!("the key part `{name}` is "))
                .value(fixed.clone())
                .text(" here, but the tuple gives ")
                .value(given.clone());
            let failure = changed.fail(
                Code::KeyChanged,
                to.site,
                Some(
                    "leave it out; to move an entry, add it under the new key and delete \
                     the old one",
                ),
            );
            let agrees = Expr::any([given.defined().negated(), given.equals(fixed.clone())]);
            return Ok(Expr::guard(agrees, fixed.retyped(ty.clone()), failure));
        }

        let keeps_absent = matches!(to.mode, CoercionMode::Load | CoercionMode::Restore)
            || found.is_some_and(|found| fields[found].keeps_absent);
        let value = match (given, default) {
            (Some(given), _) if key.generated == Some(position) => {
                return Ok(where_given(self, given)?.retyped(ty.optional()));
            }
            (Some(given), Some(_))
                if !given.ty.is_optional() || (keeps_absent && ty.is_optional()) =>
            {
                self.coerce(given, shape, to)?
            }
            (Some(given), None) => self.coerce(given, shape, to)?,
            (given, Some(_)) => {
                let default = self.default_of(attribute, to.site)?;
                match given {
                    Some(given) => {
                        let given = where_given(self, given)?;
                        self.ir.or_else(given, default, ty.clone())
                    }
                    None => default,
                }
            }
            (None, None) => return Ok(Expr::absent(ty)),
        };

        Ok(value.retyped(ty.clone()))
    }

    pub(in crate::check) fn default_of(
        &mut self,
        attribute: &Attribute<'db>,
        site: Site,
    ) -> CheckResult<Expr> {
        let Content::Stored { shape, default: Some(code) } = &attribute.content else {
            return Ok(Expr::absent(&attribute.field.ty));
        };

        self.expand(Expansion::Call, site, |checker| {
            let value = checker.expr(code.expr, &code.scope)?;
            let user = format!("`{}`", attribute.field.name);
            checker.coerce(
                value,
                shape,
                Coercion {
                    mode: CoercionMode::Write,
                    needed_by: &user,
                    site: checker.site(&code.scope, code.expr.span),
                },
            )
        })
    }

    /// An argument as its parameter sees it, and the condition under which the function is defined there.
    pub(in crate::check) fn coerce_argument(
        &mut self,
        value: Expr,
        ty: &'db ast::Type,
        user: &str,
        site: Site,
        scope: &Scope<'db>,
        lets: &mut Vec<(Local, Expr)>,
    ) -> CheckResult<(Expr, Option<Expr>)> {
        let scope =
            Scope { state: super::state_in(&value.ty).unwrap_or(scope.state), ..scope.clone() };
        let shape = self.expand(Expansion::Call, site, |checker| checker.shape(ty, &scope))?;
        let known = value.ty.clone();
        let stored = self.coerce(
            value,
            &shape,
            Coercion { mode: CoercionMode::Argument, needed_by: user, site },
        )?;
        let stored = self.let_bound(stored, lets);
        let clauses = self.constraints(&shape, &stored, &known, &Message::new(user), site)?;
        let accepted = Expr::all(clauses.into_iter().map(|clause| clause.holds));
        let value = self.with_computed(&shape, stored, site)?;

        // A computed attribute may rely on the conditions, so it can't be named ahead of them.
        let value = if accepted.is_bool(true) {
            self.let_bound(value, lets)
        } else {
            value
        };
        Ok((value, Some(accepted).filter(|accepted| !accepted.is_bool(true))))
    }

    /// The value as a declared type has it, or `constraint`.
    pub(in crate::check) fn coerce_checked(
        &mut self,
        value: Expr,
        shape: &Shape<'db>,
        to: Coercion,
    ) -> CheckResult<Expr> {
        let known = value.ty.clone();
        let stored = self.coerce(value, shape, to)?;
        self.with_value(stored, |checker, stored| {
            let clauses = match to.mode {
                CoercionMode::Restore => Vec::new(),
                _ => checker.constraints(
                    shape,
                    &stored,
                    &known,
                    &Message::new(to.needed_by),
                    to.site,
                )?,
            };
            let value = checker.with_computed(shape, stored, to.site)?;
            Ok(clauses
                .into_iter()
                .rev()
                .fold(value, |value, clause| Expr::guard(clause.holds, value, clause.failure)))
        })
    }

    /// The right side of a `let`, under its annotation if it has one.
    pub(in crate::check) fn annotated(
        &mut self,
        value: &'db ast::Expr,
        ty: Option<&'db ast::Type>,
        restored: bool,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let operand = self.operand(value, scope);
        let Some(ty) = ty.filter(|ty| ty.kind != ast::TypeKind::Fn) else {
            return operand;
        };
        let site = self.site(scope, value.span);
        let value = operand.and_then(|operand| self.value_of(operand, site, scope));
        let state = value.as_ref().ok().and_then(|value| super::state_in(&value.ty));
        let shape =
            self.shape(ty, &Scope { state: state.unwrap_or(scope.state), ..scope.clone() })?;
        let mode = if restored {
            CoercionMode::Restore
        } else {
            CoercionMode::Bind
        };
        self.coerce_checked(value?, &shape, Coercion { mode, needed_by: "the declared type", site })
            .map(Operand::Value)
    }
}
