//! Calls of data. A tuple is called with a name, a list with a position, and a relation with a key.
//!
//! | call | is lowered to |
//! |---|---|
//! | `t("age")` | the field |
//! | `t(name)` | `if name == "a" then t.a else if name == "b" …` |
//! | `list(2)` | the item, with a failure past the end |
//! | `people(1)` | a lookup: see `keys` |

use super::Spanned;
use super::call::{Argument, OnUndefined};
use crate::check::report::Message;
use crate::check::scope::Scope;
use crate::check::{CheckResult, Checker};
use crate::fault::Code;
use crate::ir::Expr;
use crate::source::Site;
use crate::types::{Type, unify};
use crate::value::Value;

/// A call of data, apart from its callee's value and its arguments.
#[derive(Clone, Copy)]
pub(super) struct DataCall<'a> {
    /// The callee as messages name it.
    pub subject: &'a str,
    pub undefined: OnUndefined,
    pub site: Site,
}

impl<'db> Checker<'db> {
    /// Calls a value that is present. `subject` names it in messages.
    pub(in crate::check) fn call_data(
        &mut self,
        callee: Expr,
        subject: &str,
        args: &[Argument<'db>],
        undefined: OnUndefined,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let call = DataCall { subject, undefined, site };
        match &callee.ty {
            Type::Relation(relation) => self.call_relation(&callee, relation, args, call, scope),
            Type::List(_) | Type::Tuple(_) => self.call_list_or_tuple(callee, args, call, scope),
            Type::Group(_) | Type::Range { .. } => {
                let members = self.require_collection(callee, subject, site)?;
                self.call_data(members, subject, args, undefined, site, scope)
            }
            Type::Domain(domain) if !domain.target.is_root() => {
                match self.follow_reference(callee.clone(), domain, site, scope)? {
                    Some(row) => self.call_data(row, subject, args, undefined, site, scope),
                    None => Err(self.expected(site, "a call", "a function", &callee.ty)),
                }
            }
            Type::Nothing => Ok(callee),
            other => {
                let shadows_builtin = crate::builtins::find(subject.trim_matches('`')).is_some();
                let hint = shadows_builtin
                    .then_some("the program's own name hides the built-in one: rename it");
                let message = format!("{subject} is {}, which can't be called", other.describe());
                Err(self.mismatch(site, message).maybe_hint(hint).done())
            }
        }
    }

    fn call_list_or_tuple(
        &mut self,
        callee: Expr,
        args: &[Argument<'db>],
        call: DataCall,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let [arg] = args else {
            let message =
                format!("{} takes 1 argument, but this gives {}", call.subject, args.len());
            return Err(self.mismatch(call.site, message).done());
        };

        let mut input = self.argument(arg, scope)?;
        if call.undefined == OnUndefined::Fail {
            input = self.require_present(input, arg.site)?;
        }

        self.if_present(input, |checker, input| {
            checker.with_values([callee, input], |checker, [callee, input]| {
                let input = Spanned::new(input, arg.site);
                match callee.ty {
                    Type::List(_) => checker.call_list(callee, input, call),
                    _ => checker.call_tuple(callee, input, call, scope),
                }
            })
        })
    }

    fn call_list(&mut self, list: Expr, position: Spanned, call: DataCall) -> CheckResult<Expr> {
        let position =
            self.require_type(position.value, &Type::Int, "a list's position", position.site)?;
        let item = list.item(position.clone());
        if call.undefined == OnUndefined::Absent {
            return Ok(item);
        }

        let hint = "positions count from 0, and `list?(n)` is absent past the end";
        let missing = Message::new(format!("{} has no item at position ", call.subject))
            .value(position.clone())
            .fail(Code::Undefined, call.site, Some(hint));
        if !list.ty.row().is_optional() {
            return Ok(self.ir.or_fail(item, missing));
        }

        // An absent item looks like a position past the end, so test that in a list without any.
        let markers = self.ir.map(list, |_| Expr::bool(true));
        Ok(Expr::guard(markers.item(position).defined(), item, missing))
    }

    fn call_tuple(
        &mut self,
        tuple: Expr,
        name: Spanned,
        call: DataCall,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let site = name.site;
        let name =
            self.require_type(name.value, &Type::String, "a tuple's attribute name", site)?;

        let folded = self.fold_constant(name.clone(), site);
        let Some(Value::String(constant)) = folded.as_const() else {
            return self.call_with_computed_name(&tuple, name, DataCall { site, ..call });
        };
        if call.undefined == OnUndefined::Absent && tuple.ty.position(constant).is_none() {
            return Ok(Expr::absent(&Type::Nothing));
        }
        self.field(tuple, constant, site, scope)
    }

    /// A chain of `if`s that compare `name` with the name of each entry.
    fn call_with_computed_name(
        &mut self,
        tuple: &Expr,
        name: Expr,
        DataCall { subject, undefined, site }: DataCall,
    ) -> CheckResult<Expr> {
        let fields = tuple.ty.fields();
        let Some(ty) = fields
            .iter()
            .try_fold(Type::Nothing, |ty, field| unify(&ty, &field.ty))
        else {
            let message = format!(
                "the entries of {subject} have different types, so the name must be a constant"
            );
            return Err(self
                .mismatch(site, message)
                .hint("`map` them to one type first")
                .done());
        };
        let ty = ty.optional_if(undefined == OnUndefined::Absent);

        // The chain is built from its last `else` outwards.
        let mut chain = match undefined {
            OnUndefined::Absent => Expr::absent(&ty),
            OnUndefined::Fail => Message::new(format!("{subject} has no entry "))
                .value(name.clone())
                .fail(Code::Undefined, site, None),
        };
        for (field, value) in tuple.entries().into_iter().rev() {
            let is_named = name.equals(Expr::string(&field.name));
            chain = Expr::choose(is_named, self.widen(value, &ty, site), chain, ty.clone());
        }
        Ok(chain)
    }
}
