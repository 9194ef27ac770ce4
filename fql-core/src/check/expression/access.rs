//! Reading data by calling it: attributes, keys, positions and references.

use fql_syntax::ast::Ident;

use super::call::{Argument, OnUndefined};
use super::function::Function;
use super::keys::domain_key;
use super::narrowing::narrowed;
use crate::check::report::{Message, listed};
use crate::check::scope::{Operand, Scope};
use crate::check::{CheckResult, Checker, Reported, foreign};
use crate::fault::Code;
use crate::ir::{Expr, Yields};
use crate::source::Site;
use crate::types::{Domain, Field, Name, Type, unify};
use crate::value::Value;

impl<'db> Checker<'db> {
    /// `receiver.name`, or `receiver?.name`.
    pub(in crate::check) fn attribute(
        &mut self,
        receiver: Operand<'db>,
        receiver_site: Site,
        name: &Ident,
        optional: bool,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        self.note_attribute(&receiver, name, scope);
        let site = self.site(scope, name.span);
        let value = match receiver {
            Operand::Database(database) => {
                return self.database_entry(&database, &name.text, site, scope);
            }
            Operand::Value(value) if value.ty == Type::Unknown => {
                return Err(self.already_reported());
            }
            Operand::Value(value) => value,
            Operand::Function(function) => {
                let hint = match &*function {
                    // SQL's `count(distinct .a)` reads as an attribute of `distinct`.
                    Function::Builtin(builtin, _) if builtin.name == "distinct" => {
                        "write `count_distinct(.a)` to count values, or `r |> distinct(.a)` to list them"
                    }
                    Function::Builtin(builtin, _) if builtin.name == "desc" => "write `desc(.a)`",
                    _ => "call it first",
                };
                let message = format!("a computed function has no attribute `{}`", name.text);
                return Err(self.mismatch(site, message).hint(hint).done());
            }
        };

        // For `.city.fillna("")`, `?.` would be no help.
        let present = value.ty.present();
        if present.is_scalar() && !matches!(present, Type::Domain(_)) {
            return Err(self.unknown_attribute(present, &name.text, &[], site));
        }

        if value.ty.is_optional() && !optional {
            let message = format!(
                "this may be absent, so it may have no `{}`: it is {}",
                name.text,
                value.ty.describe()
            );
            let hint = format!(
                "write `?.{0}` to pass the absence on, or `!.{0}` to insist on a value",
                name.text
            );
            return Err(self
                .error(Code::MaybeAbsent, receiver_site, message)
                .hint(hint)
                .done());
        }

        if optional && !value.ty.is_optional() && scope.present.is_empty() {
            self.never_absent(receiver_site, "?.");
        }

        self.if_present(value, |checker, value| checker.field(value, &name.text, site, scope))
            .map(Operand::Value)
    }

    pub(in crate::check) fn field(
        &mut self,
        value: Expr,
        name: &Name,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let mut candidates = Vec::new();
        match self.find_field(value.clone(), name, &mut candidates, site, scope)? {
            Some(field) => Ok(field),
            None => Err(self.unknown_attribute(&value.ty, name, &candidates, site)),
        }
    }

    /// Looks in a tuple, among a group's key parts, or through a reference, and notes the names it saw.
    fn find_field(
        &mut self,
        value: Expr,
        name: &Name,
        seen: &mut Vec<Field>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Option<Expr>> {
        let fields = value.ty.fields();
        let visible = &fields[..fields.len() - usize::from(matches!(value.ty, Type::Group(_)))];
        if let Some(position) = visible.iter().position(|field| field.name == *name) {
            return Ok(Some(value.attr(position)));
        }

        seen.extend_from_slice(visible);
        match &value.ty {
            Type::Domain(domain) if !domain.target.is_root() => {
                let found = match self.follow_reference(value.clone(), domain, site, scope)? {
                    Some(row) => self.find_field(row, name, seen, site, scope)?,
                    None => None,
                };
                let Some(found) = found else {
                    return self.find_field(
                        value.retyped(domain.base.clone()),
                        name,
                        seen,
                        site,
                        scope,
                    );
                };

                let proved = domain
                    .present
                    .iter()
                    .filter_map(|path| path.split_first().filter(|(first, _)| *first == name));
                Ok(Some(proved.fold(found, |found, (_, rest)| {
                    self.ir.bind(found, |found| narrowed(&found, rest))
                })))
            }
            Type::Nothing => Ok(Some(value)),
            _ => Ok(None),
        }
    }

    /// The row that a key of a domain refers to. A database's names refer to none.
    pub(in crate::check) fn follow_reference(
        &mut self,
        key: Expr,
        domain: &Domain,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Option<Expr>> {
        let Some(target) = self.domain_target(domain, site, scope)? else {
            return Ok(None);
        };
        let Some(relation) = target.ty.as_relation() else {
            return Ok(None);
        };

        // A `var` that is no branch can lose entries that its keys refer to.
        let guaranteed = self.value_variable(domain.state).is_none();
        Ok(Some(self.ir.bind(key, |key| {
            let parts = domain_key(&key, relation);
            if guaranteed {
                return self.ir.lookup(target.clone(), &relation.key, parts, Yields::Row);
            }
            let missing = Message::new(format!("`{}` has no entry for ", domain.target)).value(key);
            let row = self.ir.lookup(target.clone(), &relation.key, parts, Yields::Optional);
            self.ir.or_fail(row, missing.fail(Code::Undefined, site, None))
        })))
    }

    pub(in crate::check) fn unknown_attribute(
        &mut self,
        ty: &Type,
        name: &str,
        fields: &[Field],
        site: Site,
    ) -> Reported {
        if name.is_empty() {
            return self.already_reported();
        }

        if self.is_being_computed(name) {
            let message = format!("`{name}` is defined in terms of itself");
            return self
                .error(Code::Cycle, site, message)
                .hint("use `closure` for what repeats")
                .done();
        }

        let names = || fields.iter().map(|field| field.name.as_str());
        let written = fql_syntax::quote_name(name);
        let in_entries = ty.is_collection() && ty.entry().position(name).is_some();
        let owner = match ty {
            Type::Domain(domain) if !fields.is_empty() => format!("`{}`", domain.target),
            Type::Tuple(_) => "this tuple".into(),
            Type::Group(_) => "this group".into(),
            _ => ty.describe(),
        };

        let input = if let Type::Group(_) = ty { "it" } else { "…" };
        let report =
            self.error(Code::UnknownAttribute, site, format!("{owner} has no attribute `{name}`"));
        match () {
            _ if in_entries => report.hint(format!(
                "each of its entries has one: write `values({input}, .{written})`, \
                 or an aggregate such as `max({input}, .{written})`"
            )),
            _ if fields.is_empty() => report.maybe_hint(foreign::for_method(name)),
            _ => report
                .hint(format!("it has {}", listed(names())))
                .suggest(name, names()),
        }
        .done()
    }

    /// Calls a tuple, relation or list. `subject` is how the program wrote it.
    pub(in crate::check) fn call_data(
        &mut self,
        callee: Expr,
        subject: &str,
        args: &[Argument<'db>],
        undefined: OnUndefined,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        match &callee.ty {
            Type::Relation(relation) => {
                self.with_key(relation, args, site, scope, |checker, key| {
                    checker.lint_key(&callee, &key, None, scope);
                    checker.given_key(key, relation, undefined, |checker, key| {
                        checker.call_relation(&callee, subject, key, undefined, site)
                    })
                })
            }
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
            Type::List(_) | Type::Tuple(_) => {
                let [arg] = args else {
                    let message =
                        format!("{subject} takes 1 argument, but this gives {}", args.len());
                    return Err(self.mismatch(site, message).done());
                };

                let input = self.argument(arg, scope)?;
                let input = if undefined == OnUndefined::Fail {
                    self.require_present(input, arg.site)?
                } else {
                    input
                };
                self.if_present(input, |checker, input| {
                    checker.with_values([callee.clone(), input], |checker, [callee, input]| {
                        match callee.ty {
                            Type::List(_) => checker.call_list(
                                callee,
                                subject,
                                (input, arg.site),
                                undefined,
                                site,
                            ),
                            _ => checker.call_tuple(
                                callee,
                                subject,
                                (input, arg.site),
                                undefined,
                                scope,
                            ),
                        }
                    })
                })
            }
            Type::Nothing => Ok(callee),
            other => {
                let shadows = crate::builtins::find(subject.trim_matches('`')).is_some();
                let hint =
                    shadows.then_some("the program's own name hides the built-in one: rename it");
                let message = format!("{subject} is {}, which can't be called", other.describe());
                Err(self.mismatch(site, message).maybe_hint(hint).done())
            }
        }
    }

    fn call_list(
        &mut self,
        list: Expr,
        subject: &str,
        (position, at): (Expr, Site),
        undefined: OnUndefined,
        site: Site,
    ) -> CheckResult<Expr> {
        let position = self.require_type(position, &Type::Int, "a list's position", at)?;
        if undefined == OnUndefined::Absent {
            return Ok(list.item(position));
        }

        let missing =
            Message::new(format!("{subject} has no item at position ")).value(position.clone());
        let missing = missing.fail(
            Code::Undefined,
            site,
            Some("positions count from 0, and `list?(n)` is absent past the end"),
        );
        let item = list.ty.row();
        if !item.is_optional() {
            return Ok(self.ir.or_fail(list.item(position), missing));
        }

        let inside = self
            .ir
            .map(list.clone(), |_| Expr::bool(true))
            .item(position.clone())
            .defined();
        Ok(Expr::guard(inside, list.item(position), missing))
    }

    fn call_tuple(
        &mut self,
        tuple: Expr,
        subject: &str,
        (name, site): (Expr, Site),
        undefined: OnUndefined,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let name = self.require_type(name, &Type::String, "a tuple's attribute name", site)?;
        if let Some(Value::String(name)) = self.fold_constant(name.clone(), site).as_const() {
            return match (tuple.ty.position(name), undefined) {
                (None, OnUndefined::Absent) => Ok(Expr::absent(&Type::Nothing)),
                _ => self.field(tuple, name, site, scope),
            };
        }
        self.by_computed_name(tuple.entries(), subject, name, undefined, site)
    }

    pub(in crate::check) fn by_computed_name(
        &mut self,
        entries: Vec<(Field, Expr)>,
        subject: &str,
        name: Expr,
        undefined: OnUndefined,
        site: Site,
    ) -> CheckResult<Expr> {
        let Some(ty) = entries
            .iter()
            .try_fold(Type::Nothing, |ty, (field, _)| unify(&ty, &field.ty))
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
        let missing = match undefined {
            OnUndefined::Absent => Expr::absent(&ty),
            OnUndefined::Fail => Message::new(format!("{subject} has no entry "))
                .value(name.clone())
                .fail(Code::Undefined, site, None),
        };
        Ok(entries.into_iter().rev().fold(missing, |rest, (field, value)| {
            Expr::choose(
                name.equals(Expr::string(&field.name)),
                self.widen(value, &ty, site),
                rest,
                ty.clone(),
            )
        }))
    }
}
