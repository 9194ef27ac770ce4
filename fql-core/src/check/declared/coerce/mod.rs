//! Coercion: turning a value into one of a declared shape, for writes, arguments and annotations.
//!
//! Beyond widening, it fills in defaults, puts attributes in order, fits decimals to their digits
//! and keys a collection's rows. The constraints are a separate step, since a write leaves them to
//! the engine, an argument makes its function undefined, and an annotation fails at once.

mod rows;

use fql_syntax::ast;

pub(in crate::check) use self::rows::GivenKey;
use super::shape::{Kind, Shape};
use super::state_in;
use crate::check::report::Message;
use crate::check::scope::{Operand, Scope};
use crate::check::widen::widens;
use crate::check::{CheckResult, Checker, Expansion, Reported};
use crate::fault::Code;
use crate::ir::{Expr, Local};
use crate::scalar::Func;
use crate::source::Site;
use crate::types::{TupleType, Type};

/// Where a value goes.
#[derive(Clone, Copy)]
pub(in crate::check) struct Coercion<'a> {
    pub mode: CoercionMode,
    /// What needs the value, as errors call it.
    pub needed_by: &'a str,
    pub site: Site,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::check) enum CoercionMode {
    /// For a write. Tuples have no unknown attribute, and relations are put in key order.
    Write,
    /// As for `Write`, but absent is a value wherever it is allowed, and not the default.
    Load,
    /// For a `let` or `var`. Tuples have no unknown attribute, and relations keep their order.
    Bind,
    /// For a function. Tuples may be wider, and relations keep their order.
    Argument,
    /// For a value that was printed from this very type, and so needs no test.
    Restore,
}

/// An argument as its parameter sees it.
pub(in crate::check) struct CoercedArgument {
    pub value: Expr,
    /// The constraints of the parameter's type, outside which the function is undefined.
    pub defined_if: Option<Expr>,
}

impl<'db> Checker<'db> {
    /// The value in the shape's stored form. Its constraints are not tested.
    pub(in crate::check) fn coerce(
        &mut self,
        value: Expr,
        shape: &Shape<'db>,
        to: Coercion,
    ) -> CheckResult<Expr> {
        self.note_coercion(&value.ty, shape, to.site);

        let ty = value.ty.clone();
        let coerced = crate::grow(|| match (&shape.kind, ty.base()) {
            (_, Type::Unknown) => Err(self.already_reported()),
            (_, Type::Nothing) => Ok(value),
            (Kind::Where(inner, _), _) => self.coerce(value, inner, to),
            (Kind::Optional(inner), _) => self.coerce_optional(value, inner, to),
            (_, Type::Optional(_)) => Err(self.needs_present(&ty, to)),

            (&Kind::Decimal { precision, scale }, Type::Int | Type::Decimal(_)) => {
                let fit = Func::FitDecimal { precision, scale };
                Ok(Expr::scalar(fit, vec![value], to.site, shape.stored.clone()))
            }
            (&Kind::Decimal { scale, .. }, Type::Float) => Err(self.needs_rounding(scale, to)),

            (Kind::Domain, Type::Int | Type::Decimal(_))
                if matches!(shape.stored.base(), Type::Decimal(_)) =>
            {
                self.coerce(value, &Shape::of(shape.stored.base()), to)
            }
            (Kind::Domain, Type::Tuple(key)) if is_positional_key(key, &shape.stored) => {
                let key = self.with_key_names(value, &shape.stored);
                self.coerce(key, shape, to)
            }
            (Kind::Plain | Kind::Domain, _) if widens(&ty, shape.stored.base()) => {
                Ok(self.widen(value, &shape.stored, to.site))
            }
            (Kind::Plain, _) if shape.stored == Type::Nothing => Err(self.began_empty(to)),

            (Kind::Tuple(_), Type::Tuple(_)) => {
                self.coerce_row(value, shape, GivenKey::default(), to)
            }
            (Kind::List(item), base) if base.is_collection() => self.coerce_list(value, item, to),
            (Kind::Relation(_), base) if base.is_collection() => {
                self.coerce_relation(value, shape, to)
            }

            (Kind::Plain | Kind::Domain | Kind::Decimal { .. } | Kind::Tuple(_), _) => {
                Err(self.expected(to.site, to.needed_by, &shape.stored.describe(), &ty))
            }
            (Kind::List(_) | Kind::Relation(_), _) => {
                Err(self.expected(to.site, to.needed_by, "a collection", &ty))
            }
        })?;

        Ok(coerced.retyped(shape.stored.clone()))
    }

    fn coerce_optional(
        &mut self,
        value: Expr,
        inner: &Shape<'db>,
        to: Coercion,
    ) -> CheckResult<Expr> {
        if *value.ty.present() == Type::Nothing {
            return Ok(value);
        }

        // Coerce a stand-in first: if it comes back as it was, no test for absence is needed.
        let (local, stand_in) = self.ir.variable(value.ty.present().clone());
        let coerced = self.coerce(stand_in.clone(), inner, to)?;
        if coerced.op == stand_in.op {
            return Ok(value);
        }
        self.if_present(value, |checker, value| Ok(checker.ir.substitute(&coerced, local, &value)))
    }

    fn coerce_list(&mut self, value: Expr, item: &Shape<'db>, to: Coercion) -> CheckResult<Expr> {
        let collection = self.require_collection(value, to.needed_by, to.site)?;
        let items = self.entry_values(collection);

        let (local, entry) = self.ir.row(&items);
        Ok(items.map(local, self.coerce(entry, item, to)?))
    }

    /// `(1, 2)` as `{a: 1, b: 2}`, for a domain whose key has those parts.
    fn with_key_names(&self, key: Expr, domain: &Type) -> Expr {
        self.ir.bind(key, |key| {
            let parts = key.entries().into_iter().map(|(_, part)| part);
            Expr::tuple(domain.fields().iter().cloned().zip(parts))
        })
    }

    /// The value as a declared type has it. It raises `constraint` if it breaks one.
    pub(in crate::check) fn coerce_checked(
        &mut self,
        value: Expr,
        shape: &Shape<'db>,
        to: Coercion,
    ) -> CheckResult<Expr> {
        let known = value.ty.clone();
        let stored = self.coerce(value, shape, to)?;

        self.with_value(stored, |checker, stored| {
            let subject = Message::new(to.needed_by);
            let constraints = match to.mode {
                CoercionMode::Restore => Vec::new(),
                _ => checker.constraints(shape, &stored, &known, &subject, to.site)?,
            };

            // The first constraint goes outermost, so that it is tested first.
            let mut value = checker.with_computed(shape, stored, to.site)?;
            for constraint in constraints.into_iter().rev() {
                value = Expr::guard(constraint.holds, value, constraint.failure);
            }
            Ok(value)
        })
    }

    /// An argument for a parameter of type `ty`. What it needs bound goes into `lets`.
    pub(in crate::check) fn coerce_argument(
        &mut self,
        value: Expr,
        ty: &'db ast::Type,
        needed_by: &str,
        site: Site,
        scope: &Scope<'db>,
        lets: &mut Vec<(Local, Expr)>,
    ) -> CheckResult<CoercedArgument> {
        let known = value.ty.clone();
        let scope = in_state_of(&known, scope);
        let shape = self.expand(Expansion::Call, site, |checker| checker.shape(ty, &scope))?;

        let to = Coercion { mode: CoercionMode::Argument, needed_by, site };
        let stored = self.coerce(value, &shape, to)?;
        let stored = self.let_bound(stored, lets);

        let subject = Message::new(needed_by);
        let constraints = self.constraints(&shape, &stored, &known, &subject, site)?;
        let holds = Expr::all(constraints.into_iter().map(|constraint| constraint.holds));

        let value = self.with_computed(&shape, stored, site)?;
        if holds.is_bool(true) {
            return Ok(CoercedArgument { value: self.let_bound(value, lets), defined_if: None });
        }
        // A computed attribute may rely on the constraints, so it can't be bound ahead of them.
        Ok(CoercedArgument { value, defined_if: Some(holds) })
    }

    /// The right side of a `let`, under its annotation if it has one. `is_stored` says that the
    /// text is the catalog's.
    pub(in crate::check) fn annotated(
        &mut self,
        value: &'db ast::Expr,
        ty: Option<&'db ast::Type>,
        is_stored: bool,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let operand = self.operand(value, scope);
        let Some(ty) = ty.filter(|ty| ty.kind != ast::TypeKind::Fn) else {
            return operand;
        };

        // The annotation is checked even if the value has a mistake, so that both are reported.
        let site = self.site(scope, value.span);
        let value = operand.and_then(|operand| self.value_of(operand, site, scope));
        let known = value.as_ref().map_or(&Type::Unknown, |value| &value.ty);
        let shape = self.shape(ty, &in_state_of(known, scope))?;

        let mode = if is_stored {
            CoercionMode::Restore
        } else {
            CoercionMode::Bind
        };
        let to = Coercion { mode, needed_by: "the declared type", site };
        self.coerce_checked(value?, &shape, to).map(Operand::Value)
    }

    fn needs_present(&mut self, found: &Type, to: Coercion) -> Reported {
        let message = format!("{} needs a value, but this is {}", to.needed_by, found.describe());
        self.error(Code::MaybeAbsent, to.site, message)
            .hint("give a default with `?? …`, or insist on a value with `!`")
            .done()
    }

    fn needs_rounding(&mut self, scale: u8, to: Coercion) -> Reported {
        let message = format!(
            "{} needs a decimal, but this is a float, as every result of `/` is",
            to.needed_by
        );
        self.mismatch(to.site, message)
            .hint(format!("round it with `decimal(…, {scale})`"))
            .done()
    }

    fn began_empty(&mut self, to: Coercion) -> Reported {
        let message = format!("{} began empty, so it has no type for this", to.needed_by);
        self.mismatch(to.site, message)
            .hint("declare the type, as in `var items: [int] = [];`")
            .done()
    }
}

/// Whether a tuple is written as `(1, 2)`, with as many parts as the domain's key has.
fn is_positional_key(key: &TupleType, domain: &Type) -> bool {
    key.fields.len() == domain.fields().len()
        && key.fields.first().is_some_and(|first| first.name == "0")
}

/// The scope in which to elaborate the declared type of a value. Its domains are then of the state
/// that the value's own references are of, so that a value from an earlier state still fits.
fn in_state_of<'db>(value: &Type, scope: &Scope<'db>) -> Scope<'db> {
    Scope { state: state_in(value).unwrap_or(scope.state), ..scope.clone() }
}
