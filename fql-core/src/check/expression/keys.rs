//! Finding a relation's entries by their key. Each form is lowered to a `Lookup`.
//!
//! | form | result |
//! |---|---|
//! | `orders(1, "assam")`, `orders({who: 1, tea: "assam"})` | the one entry |
//! | `orders(1)` | for this *partial key*, a relation over the remaining parts |
//! | `(1, "assam") in orders` | whether there is such an entry |

use super::call::{Argument, OnUndefined};
use super::data_call::DataCall;
use super::{Lets, Spanned, when_all, wrap_in_lets};
use crate::check::report::{Message, counted, listed};
use crate::check::scope::Scope;
use crate::check::widen::widens;
use crate::check::{CheckResult, Checker, all};
use crate::fault::Code;
use crate::ir::{Expr, Yields};
use crate::source::Site;
use crate::types::{Entries, Field, Name, RelationType, Type, unify};

/// The key parts that a call gives, in the key's order. The last ones may be missing.
pub(in crate::check) type Key = Vec<Spanned>;

/// A value that a call gives, before it is matched with a key part.
struct GivenPart {
    name: Option<Name>,
    value: Spanned,
}

impl<'db> Checker<'db> {
    /// `input(args)`, where `input` is of the type `relation`.
    pub(super) fn call_relation(
        &mut self,
        input: &Expr,
        relation: &RelationType,
        args: &[Argument<'db>],
        call: DataCall,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let mut lets = Vec::new();
        let mut key = self.key_of(relation, args, &mut lets, call.site, scope)?;
        self.lint_key(input, &key, None, scope);
        let presence_tests = self.unwrap_optional_parts(&mut key, relation, call.undefined)?;

        let result = if key.len() < relation.key.len() {
            self.entries_with_partial_key(input, relation, &key)
        } else {
            self.entry_with_key(input, relation, key, call)
        };
        Ok(wrap_in_lets(lets, when_all(presence_tests, result)))
    }

    /// `sought in input`, where `input` is a relation that is written at `site`.
    pub(super) fn has_key(
        &mut self,
        input: Expr,
        sought: Spanned,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        // `2.5 in r` is legal for int keys, as `==` is. So check it against the widest key types.
        let is_wide = |ty: &Type| matches!(ty, Type::Decimal(_) | Type::Float | Type::Timestamp);
        let accepting = if sought.value.ty.contains(&is_wide) {
            input.ty.rewrite(&|ty| match ty {
                Type::Int | Type::Decimal(_) => Type::Float,
                Type::Date => Type::Timestamp,
                other => other,
            })
        } else {
            input.ty.clone()
        };
        let Some(relation) = accepting.as_relation() else {
            return Err(self.already_reported());
        };

        let mut lets = Vec::new();
        let args = [Argument::value(sought.value, sought.site)];
        let key = self.key_of(relation, &args, &mut lets, site, scope)?;
        self.lint_key(&input, &key, Some(site), scope);

        let found = if key.len() < relation.key.len() {
            self.rows_with_key(&input, &key, Yields::Rows).exists()
        } else {
            self.rows_with_key(&input, &key, Yields::Optional).defined()
        };
        Ok(wrap_in_lets(lets, found))
    }

    /// The key that a call's arguments give: in order, by name, or as one tuple.
    pub(in crate::check) fn key_of(
        &mut self,
        relation: &RelationType,
        args: &[Argument<'db>],
        lets: &mut Lets,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Key> {
        self.note_key(relation, args, site);
        let values = all(args.iter().map(|arg| self.argument(arg, scope)))?;
        let values = values.into_iter().map(|value| self.let_bound(value, lets)).collect();

        let given = self.given_parts(relation, args, values);
        let key = self.match_key_parts(relation, given, site)?;

        let parts = relation.key_fields().zip(&key);
        all(parts.map(|(part, given)| self.require_key_type(part, given)))?;
        Ok(key)
    }

    /// The arguments' values, or the attributes of the one tuple that holds the key.
    fn given_parts(
        &self,
        relation: &RelationType,
        args: &[Argument<'db>],
        values: Vec<Expr>,
    ) -> Vec<GivenPart> {
        if let ([tuple], [arg]) = (values.as_slice(), args)
            && arg.name.is_none()
            && holds_key_parts(&tuple.ty, relation)
        {
            let part = |(position, field): (usize, &Field)| {
                // The attributes of `(a, b)` are named by their positions, and count as unnamed.
                let name = (field.name != position.to_string()).then(|| field.name.clone());
                let value = self.ir.map_present(tuple.clone(), |tuple| tuple.attr(position));
                GivenPart { name, value: Spanned::new(value, arg.site) }
            };
            return tuple.ty.fields().iter().enumerate().map(part).collect();
        }

        let part = |(value, arg): (Expr, &Argument)| GivenPart {
            name: arg.name.map(|name| name.text.clone()),
            value: Spanned::new(value, arg.site),
        };
        values.into_iter().zip(args).map(part).collect()
    }

    /// Gives each key part the value with its name, or else the next unnamed one.
    fn match_key_parts(
        &mut self,
        relation: &RelationType,
        mut given: Vec<GivenPart>,
        site: Site,
    ) -> CheckResult<Key> {
        let count = given.len();
        let mut key = Key::new();
        for part in relation.key_fields() {
            let by_name = given.iter().position(|it| it.name.as_ref() == Some(&part.name));
            let unnamed = given.iter().position(|it| it.name.is_none());
            let Some(position) = by_name.or(unnamed) else { break };
            key.push(given.remove(position).value);
        }

        let lacks_key = count == 0 && !relation.key.is_empty();
        if given.is_empty() && !lacks_key {
            return Ok(key);
        }

        let parts = listed(relation.key_fields().map(|part| part.name.as_str()));
        let message = match given.iter().find_map(|unused| unused.name.as_ref()) {
            Some(name) => {
                format!("this relation's key is {parts}, and `{name}` is not the next part of it")
            }
            None => {
                let count = counted(count, "part");
                format!("this relation's key is {parts}, but the call gives {count}")
            }
        };
        Err(self.mismatch(site, message).done())
    }

    fn require_key_type(&mut self, part: &Field, given: &Spanned) -> CheckResult<()> {
        let ty = &given.value.ty;
        // A decimal of any scale can be looked for.
        let are_decimals =
            matches!((part.ty.bare(), ty.bare()), (Type::Decimal(_), Type::Decimal(_)));
        if are_decimals || widens(ty.present(), part.ty.present()) {
            return Ok(());
        }

        let needed_by = format!("the key part `{}`", part.name);
        Err(self.expected(given.site, &needed_by, &part.ty.bare().describe(), ty))
    }

    /// In `r?(x)`, narrows each optional part, and returns the tests that they are present. In
    /// `r(x)`, a part may be optional only where the relation's own is.
    fn unwrap_optional_parts(
        &mut self,
        key: &mut Key,
        relation: &RelationType,
        undefined: OnUndefined,
    ) -> CheckResult<Vec<Expr>> {
        let mut presence_tests = Vec::new();
        for (part, Spanned { value, site }) in relation.key_fields().zip(key) {
            if !value.ty.is_optional() {
                continue;
            }
            match undefined {
                OnUndefined::Fail if part.ty.is_optional() => {}
                OnUndefined::Fail => return Err(self.maybe_absent(*site, &value.ty)),
                OnUndefined::Absent => {
                    presence_tests.push(value.defined());
                    *value = value.narrow();
                }
            }
        }
        Ok(presence_tests)
    }

    /// The lookup of the rows whose key starts with these parts.
    pub(in crate::check) fn rows_with_key(
        &self,
        input: &Expr,
        key: &[Spanned],
        yields: Yields,
    ) -> Expr {
        let (local, row) = self.ir.row(input);
        let positions = input.ty.as_relation().map_or(&[][..], |relation| &relation.key);

        let mut keys = Vec::new();
        let mut wanted = Vec::new();
        for (&position, given) in positions.iter().zip(key) {
            let part = row.attr(position);
            let ty = unify(&part.ty, &given.value.ty).unwrap_or(Type::Unknown);
            keys.push(self.comparable_as(part, &ty, given.site));
            wanted.push(self.comparable_as(given.value.clone(), &ty, given.site));
        }
        input.lookup(local, keys, wanted, yields)
    }

    fn entry_with_key(
        &self,
        input: &Expr,
        relation: &RelationType,
        key: Key,
        call: DataCall,
    ) -> Expr {
        let row = self.rows_with_key(input, &key, Yields::Optional);
        match (relation.entries, call.undefined) {
            // A predicate answers with a `bool`.
            (Entries::KeysOnly, _) => row.defined(),
            (Entries::Rows, OnUndefined::Absent) => row,
            (Entries::Values, OnUndefined::Absent) => {
                self.ir.map_present(row, |row| row.last_attr())
            }
            (Entries::Rows | Entries::Values, OnUndefined::Fail) => {
                let hint = "call it with `?(…)` to get absent instead, or test with `in` first";
                let missing = Message::new(format!("{} has no entry for ", call.subject))
                    .arguments(key.into_iter().map(|part| part.value))
                    .fail(Code::Undefined, call.site, Some(hint));
                entry_of_row(self.ir.or_fail(row, missing), relation)
            }
        }
    }

    fn entries_with_partial_key(&self, input: &Expr, relation: &RelationType, key: &Key) -> Expr {
        let ty = input.ty.with_relation(|rest| {
            rest.key.drain(..key.len());
            rest.keyed_like = None;
            rest.non_empty = false;
        });
        let rows = self.rows_with_key(input, key, Yields::Rows).retyped(ty);

        // Tuples keep the given parts as plain attributes. Other entries have no room for them.
        if relation.entries == Entries::Values || matches!(relation.row, Type::Group(_)) {
            return self.without_first_fields(rows, key.len());
        }
        rows
    }

    fn without_first_fields(&self, rows: Expr, dropped: usize) -> Expr {
        let ty = rows.ty.with_relation(|rest| {
            rest.row = rest.row.with_fields(rest.row.fields()[dropped..].to_vec());
            rest.key = (0..rest.key.len()).collect();
            rest.part_of = None;
        });
        let rest = |row: Expr| Expr::tuple(row.entries().split_off(dropped)).retyped(ty.row());
        self.ir.map(rows, rest).retyped(ty)
    }
}

/// Whether a call's only argument is a tuple of key parts, rather than itself the first part.
fn holds_key_parts(argument: &Type, relation: &RelationType) -> bool {
    let Some(first) = relation.key_fields().next() else {
        return false;
    };
    matches!(argument.bare(), Type::Tuple(_)) && unify(&first.ty, argument).is_none()
}

/// What a program sees of a relation's row: the tuple, or the value after the key parts.
pub(in crate::check) fn entry_of_row(row: Expr, relation: &RelationType) -> Expr {
    match relation.entries {
        Entries::Values => row.last_attr(),
        Entries::Rows | Entries::KeysOnly => row,
    }
}

/// The key parts that a value of a relation's domain stands for. Several are held in a tuple.
pub(in crate::check) fn domain_key(key: &Expr, relation: &RelationType) -> Vec<Expr> {
    match relation.key.len() {
        1 => vec![key.clone()],
        parts => (0..parts).map(|position| key.attr(position)).collect(),
    }
}
