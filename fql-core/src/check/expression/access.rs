//! Reading data by calling it: attributes, keys, positions and references.

use fql_syntax::ast::Ident;

use super::call::{Argument, Undefined};
use super::narrowing::narrowed;
use crate::check::coerce::widens;
use crate::check::report::{Message, counted, listed};
use crate::check::scope::{Operand, Scope};
use crate::check::{Checker, Checks, Reported, all};
use crate::fault::Code;
use crate::ir::{Expr, Yields};
use crate::source::Site;
use crate::types::{Domain, Entries, Field, Name, RelationType, Type, unify};
use crate::value::Value;

/// The key parts that a call gives, in the key's order.
pub(in crate::check) type Key = Vec<(Expr, Site)>;

impl<'db> Checker<'db> {
    /// `receiver.name`, or `receiver?.name`.
    pub(in crate::check) fn attribute(
        &mut self,
        receiver: Operand<'db>,
        receiver_site: Site,
        name: &Ident,
        optional: bool,
        scope: &Scope<'db>,
    ) -> Checks<Operand<'db>> {
        self.note_attribute(&receiver, name, scope);
        let site = self.site(scope, name.span);
        let value = match receiver {
            Operand::Database(database) => {
                return self.database_entry(&database, &name.text, site, scope);
            }
            Operand::Value(value) if value.ty == Type::Unknown => return Err(self.silent()),
            Operand::Value(value) => value,
            Operand::Function(_) => {
                let message = format!("a computed function has no attribute `{}`", name.text);
                return Err(self.mismatch(site, message).hint("call it first").done());
            }
        };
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
            return Err(self.error(Code::MaybeAbsent, receiver_site, message).hint(hint).done());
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
    ) -> Checks<Expr> {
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
    ) -> Checks<Option<Expr>> {
        let fields = value.ty.fields();
        let visible = &fields[..fields.len() - usize::from(matches!(value.ty, Type::Group(_)))];
        if let Some(position) = visible.iter().position(|field| field.name == *name) {
            return Ok(Some(value.attr(position)));
        }
        seen.extend_from_slice(visible);
        match &value.ty {
            Type::Domain(domain) if !domain.target.is_root() => {
                let found = match self.follow(value.clone(), domain, site, scope)? {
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
    pub(in crate::check) fn follow(
        &mut self,
        key: Expr,
        domain: &Domain,
        site: Site,
        scope: &Scope<'db>,
    ) -> Checks<Option<Expr>> {
        let Some(target) = self.domain_target(domain, site, scope)? else { return Ok(None) };
        let Some(relation) = target.ty.as_relation() else { return Ok(None) };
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
            return self.silent();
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
        let report =
            self.error(Code::UnknownAttribute, site, format!("{owner} has no attribute `{name}`"));
        match () {
            _ if in_entries => report.hint(format!("its entries have: write `values(…, .{written})`, or an aggregate such as `max(…, .{written})`")),
            _ if fields.is_empty() && crate::builtins::find(name).is_some() => {
                report.hint(format!("there are no methods: write `{name}(x)` or `x |> {name}`"))
            }
            _ if fields.is_empty() => report,
            _ => report.hint(format!("it has {}", listed(names()))).suggest(name, names()),
        }
        .done()
    }

    /// Calls a tuple, relation or list. `subject` is how the program wrote it.
    pub(in crate::check) fn call_data(
        &mut self,
        callee: Expr,
        subject: &str,
        args: &[Argument<'db>],
        undefined: Undefined,
        site: Site,
        scope: &Scope<'db>,
    ) -> Checks<Expr> {
        match &callee.ty {
            Type::Relation(relation) => {
                self.with_key(relation, args, site, scope, |checker, key| {
                    checker.given_key(key, relation, undefined, |checker, key| {
                        checker.call_relation(&callee, subject, key, undefined, site)
                    })
                })
            }
            Type::Group(_) | Type::Range { .. } => {
                let members = self.collection(callee, subject, site)?;
                self.call_data(members, subject, args, undefined, site, scope)
            }
            Type::Domain(domain) if !domain.target.is_root() => {
                match self.follow(callee.clone(), domain, site, scope)? {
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
                let input = if undefined == Undefined::Fails {
                    self.required(input, arg.site)?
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
        undefined: Undefined,
        site: Site,
    ) -> Checks<Expr> {
        let position = self.typed(position, &Type::Int, "a list's position", at)?;
        if undefined == Undefined::Absent {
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
        let inside =
            self.ir.map(list.clone(), |_| Expr::bool(true)).item(position.clone()).defined();
        Ok(Expr::guard(inside, list.item(position), missing))
    }

    fn call_tuple(
        &mut self,
        tuple: Expr,
        subject: &str,
        (name, site): (Expr, Site),
        undefined: Undefined,
        scope: &Scope<'db>,
    ) -> Checks<Expr> {
        let name = self.typed(name, &Type::String, "a tuple's attribute name", site)?;
        if let Some(Value::String(name)) = name.as_const() {
            return match (tuple.ty.position(name), undefined) {
                (None, Undefined::Absent) => Ok(Expr::absent(&Type::Nothing)),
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
        undefined: Undefined,
        site: Site,
    ) -> Checks<Expr> {
        let Some(ty) =
            entries.iter().try_fold(Type::Nothing, |ty, (field, _)| unify(&ty, &field.ty))
        else {
            let message = format!(
                "the entries of {subject} have different types, so the name must be a constant"
            );
            return Err(self.mismatch(site, message).hint("`map` them to one type first").done());
        };
        let ty = ty.optional_if(undefined == Undefined::Absent);
        let missing = match undefined {
            Undefined::Absent => Expr::absent(&ty),
            Undefined::Fails => Message::new(format!("{subject} has no entry "))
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

    /// Finds the key parts in a call's arguments: in order, by name, or in one tuple.
    pub(in crate::check) fn key_of(
        &mut self,
        relation: &RelationType,
        args: &[Argument<'db>],
        lets: &mut Vec<(crate::ir::Local, Expr)>,
        site: Site,
        scope: &Scope<'db>,
    ) -> Checks<Key> {
        self.note_key(relation, args, site);
        let values = all(args.iter().map(|arg| self.argument(arg, scope)))?;
        let values: Vec<Expr> =
            values.into_iter().map(|value| self.named_value(value, lets)).collect();
        let is_tuple = |ty: &Type| matches!(ty.bare(), Type::Tuple(_));
        let whole = |value: &Expr| {
            is_tuple(&value.ty)
                && relation
                    .key_fields()
                    .next()
                    .is_some_and(|first| unify(&first.ty, &value.ty).is_none())
        };
        let mut given: Vec<(Option<Name>, Expr, Site)> = match (values.as_slice(), args) {
            ([tuple], [arg]) if arg.name.is_none() && whole(tuple) => {
                let part = |(position, field): (usize, &Field)| {
                    let name =
                        Some(field.name.clone()).filter(|name| *name != position.to_string());
                    (
                        name,
                        self.ir.map_present(tuple.clone(), |tuple| tuple.attr(position)),
                        arg.site,
                    )
                };
                tuple.ty.fields().iter().enumerate().map(part).collect()
            }
            _ => values
                .into_iter()
                .zip(args)
                .map(|(value, arg)| (arg.name.map(|name| name.text.clone()), value, arg.site))
                .collect(),
        };
        let (count, mut key) = (given.len(), Key::new());
        for part in relation.key_fields() {
            let named = given.iter().position(|(name, ..)| name.as_ref() == Some(&part.name));
            let Some(position) = named.or(given.iter().position(|(name, ..)| name.is_none()))
            else {
                break;
            };
            let (_, value, site) = given.remove(position);
            key.push((value, site));
        }
        if !given.is_empty() || (count == 0 && !relation.key.is_empty()) {
            let parts = listed(relation.key_fields().map(|part| part.name.as_str()));
            let message = match given.iter().find_map(|(name, ..)| name.as_ref()) {
                Some(name) => format!(
                    "this relation's key is {parts}, and `{name}` is not the next part of it"
                ),
                None => format!(
                    "this relation's key is {parts}, but the call gives {}",
                    counted(count, "part")
                ),
            };
            return Err(self.mismatch(site, message).done());
        }
        let mut fitting = |(part, (value, site)): (&Field, &(Expr, Site))| {
            let decimals =
                matches!((part.ty.bare(), value.ty.bare()), (Type::Decimal(_), Type::Decimal(_)));
            if decimals || widens(value.ty.present(), part.ty.present()) {
                return Ok(());
            }
            Err(self.expected(
                *site,
                &format!("the key part `{}`", part.name),
                &part.ty.bare().describe(),
                &value.ty,
            ))
        };
        all(relation.key_fields().zip(&key).map(&mut fitting))?;
        Ok(key)
    }

    fn with_key(
        &mut self,
        relation: &RelationType,
        args: &[Argument<'db>],
        site: Site,
        scope: &Scope<'db>,
        body: impl FnOnce(&mut Self, Key) -> Checks<Expr>,
    ) -> Checks<Expr> {
        let mut lets = Vec::new();
        let key = self.key_of(relation, args, &mut lets, site, scope)?;
        Ok(super::value_within(lets, body(self, key)?))
    }

    /// `body` of the key, or in an optional call absent where a part is.
    fn given_key(
        &mut self,
        mut key: Key,
        relation: &RelationType,
        undefined: Undefined,
        body: impl FnOnce(&mut Self, Key) -> Checks<Expr>,
    ) -> Checks<Expr> {
        let mut present = Vec::new();
        for (part, (value, site)) in relation.key_fields().zip(&mut key) {
            match undefined {
                _ if !value.ty.is_optional() => {}
                Undefined::Fails if part.ty.is_optional() => {}
                Undefined::Fails => return Err(self.maybe_absent(*site, &value.ty)),
                Undefined::Absent => {
                    present.push(value.defined());
                    *value = value.narrow();
                }
            }
        }
        let result = body(self, key)?;
        Ok(if present.is_empty() { result } else { Expr::when(Expr::all(present), result) })
    }

    /// The rows with these first key parts.
    pub(in crate::check) fn rows_with_key(
        &self,
        input: &Expr,
        key: &[(Expr, Site)],
        yields: Yields,
    ) -> Expr {
        let (local, row) = self.ir.row(input);
        let positions = input.ty.as_relation().map_or(&[][..], |relation| &relation.key);
        let sides = positions.iter().zip(key).map(|(&position, (wanted, site))| {
            let part = row.attr(position);
            let ty = unify(&part.ty, &wanted.ty).unwrap_or(Type::Unknown);
            let side = |side: Expr| {
                self.canonical(
                    self.widen(
                        side.clone(),
                        &ty.present().optional_if(side.ty.is_optional()),
                        *site,
                    ),
                    *site,
                )
            };
            (side(part), side(wanted.clone()))
        });
        let (keys, wanted) = sides.unzip();
        input.lookup(local, keys, wanted, yields)
    }

    fn call_relation(
        &mut self,
        input: &Expr,
        subject: &str,
        key: Key,
        undefined: Undefined,
        site: Site,
    ) -> Checks<Expr> {
        let Some(relation) = input.ty.as_relation() else { return Err(self.silent()) };
        if key.len() < relation.key.len() {
            let rest = input.ty.with_relation(|rest| {
                rest.key.drain(..key.len());
                (rest.keyed_like, rest.non_empty) = (None, false);
            });
            let rows = self.rows_with_key(input, &key, Yields::Rows).retyped(rest);
            return Ok(if relation.entries == Entries::Values {
                self.without_fields(rows, key.len())
            } else {
                rows
            });
        }
        let found = self.rows_with_key(input, &key, Yields::Optional);
        let entry =
            |row: Expr| if relation.entries == Entries::Values { row.last_attr() } else { row };
        Ok(match undefined {
            _ if relation.entries == Entries::KeysOnly => found.defined(),
            Undefined::Absent if relation.entries == Entries::Rows => found,
            Undefined::Absent => self.ir.map_present(found, entry),
            Undefined::Fails => {
                let missing = Message::new(format!("{subject} has no entry for "))
                    .arguments(key.into_iter().map(|(part, _)| part));
                let hint = "call it with `?(…)` to get absent instead, or test with `in` first";
                entry(self.ir.or_fail(found, missing.fail(Code::Undefined, site, Some(hint))))
            }
        })
    }

    /// A relation of plain values without its first key parts.
    fn without_fields(&self, rows: Expr, dropped: usize) -> Expr {
        let parts = rows.ty.row().fields().len() - dropped - 1;
        let rest = self.ir.map(rows, |row| Expr::tuple(row.entries().split_off(dropped)));
        rest.retyped(Type::relation(rest.ty.row(), parts, Entries::Values))
    }

    /// `value in relation`
    pub(super) fn has_key(
        &mut self,
        input: Expr,
        (value, at): (Expr, Site),
        site: Site,
        scope: &Scope<'db>,
    ) -> Checks<Expr> {
        let Some(relation) = input.ty.as_relation() else { return Err(self.silent()) };
        self.with_key(relation, &[Argument::value(value, at)], site, scope, |checker, key| {
            let yields =
                if key.len() < relation.key.len() { Yields::Rows } else { Yields::Optional };
            let found = checker.rows_with_key(&input, &key, yields);
            Ok(if yields == Yields::Rows { found.exists() } else { found.defined() })
        })
    }
}

/// The key parts that a value of a relation's domain stands for.
pub(in crate::check) fn domain_key(key: &Expr, relation: &RelationType) -> Vec<Expr> {
    match relation.key.len() {
        1 => vec![key.clone()],
        parts => (0..parts).map(|position| key.attr(position)).collect(),
    }
}
