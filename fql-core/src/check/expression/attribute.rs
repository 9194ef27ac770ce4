//! Reading an attribute: `t.name`, `t?.name` and `.name`.
//!
//! On a tuple that is a field access by position. On a foreign key it reads the entry that the key
//! refers to, so `.tea.price` is lowered to a lookup of `.tea` in `teas`, and a field of that row.

use fql_syntax::ast::Ident;

use super::function::Function;
use super::keys::domain_key;
use super::narrowing::{it_is_present, narrowed};
use crate::check::report::{Message, listed};
use crate::check::scope::{IT, Operand, Scope};
use crate::check::{CheckResult, Checker, Reported, foreign};
use crate::fault::Code;
use crate::ir::{Expr, Yields};
use crate::source::Site;
use crate::types::{Domain, Field, Name, Type};

impl<'db> Checker<'db> {
    /// `.name`, which is short for `it.name`.
    pub(super) fn attribute_of_it(
        &mut self,
        name: &Ident,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let Some(it) = scope.local(&IT) else {
            return Err(self.no_it(Some(&name.text), site, scope));
        };
        it.read.set(true);

        let receiver = match &it.operand {
            Operand::Value(value) if it_is_present(scope) => Operand::Value(value.narrow()),
            operand => operand.clone(),
        };
        self.attribute(receiver, site, name, false, scope)
    }

    /// `receiver.name`, or if it is `optional`, `receiver?.name`.
    pub(super) fn attribute(
        &mut self,
        receiver: Operand<'db>,
        receiver_site: Site,
        name: &Ident,
        optional: bool,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        self.note_attribute(&receiver, name, scope);
        let site = self.site(scope, name.span);
        let name = &name.text;
        let value = match receiver {
            Operand::Database(database) => {
                return self.database_entry(&database, name, site, scope);
            }
            Operand::Function(function) => {
                return Err(self.attribute_of_function(&function, name, site));
            }
            Operand::Value(value) if value.ty == Type::Unknown => {
                return Err(self.already_reported());
            }
            Operand::Value(value) => value,
        };

        // This error comes first: for `.city.fillna("")`, the advice to write `?.` would be no
        // help.
        let present = value.ty.present();
        if present.is_scalar() && !matches!(present, Type::Domain(_)) {
            return Err(self.unknown_attribute(present, name, &[], site));
        }

        if value.ty.is_optional() && !optional {
            let found = value.ty.describe();
            let message = format!("this may be absent, so it may have no `{name}`: it is {found}");
            let hint = format!(
                "write `?.{name}` to pass the absence on, or `!.{name}` to insist on a value"
            );
            return Err(self
                .error(Code::MaybeAbsent, receiver_site, message)
                .hint(hint)
                .done());
        }
        // Where something is narrowed, the receiver may be present only through that.
        if optional && !value.ty.is_optional() && scope.present.is_empty() {
            self.never_absent(receiver_site, "?.");
        }

        let field =
            self.if_present(value, |checker, value| checker.field(value, name, site, scope));
        field.map(Operand::Value)
    }

    fn attribute_of_function(&mut self, function: &Function, name: &str, site: Site) -> Reported {
        let hint = match function {
            // SQL's `count(distinct .a)` reads as an attribute of `distinct`.
            Function::Builtin(builtin, _) if builtin.name == "distinct" => {
                "write `count_distinct(.a)` to count values, or `r |> distinct(.a)` to list them"
            }
            Function::Builtin(builtin, _) if builtin.name == "desc" => "write `desc(.a)`",
            _ => "call it first",
        };
        let message = format!("a computed function has no attribute `{name}`");
        self.mismatch(site, message).hint(hint).done()
    }

    /// The attribute of a value that is present.
    pub(super) fn field(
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

    /// Looks in a tuple, among a group's key parts, or through a reference. The attributes that it
    /// passes over go to `candidates`, for an error to suggest.
    fn find_field(
        &mut self,
        value: Expr,
        name: &Name,
        candidates: &mut Vec<Field>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Option<Expr>> {
        // A group's last field holds its members, and is no attribute.
        let fields = value.ty.fields();
        let hidden = usize::from(matches!(value.ty, Type::Group(_)));
        let visible = &fields[..fields.len() - hidden];
        if let Some(position) = visible.iter().position(|field| field.name == *name) {
            return Ok(Some(value.attr(position)));
        }
        candidates.extend_from_slice(visible);

        let domain = match &value.ty {
            Type::Domain(domain) if !domain.target.is_root() => domain,
            Type::Nothing => return Ok(Some(value)),
            _ => return Ok(None),
        };
        if let Some(row) = self.follow_reference(value.clone(), domain, site, scope)?
            && let Some(field) = self.find_field(row, name, candidates, site, scope)?
        {
            return Ok(Some(self.narrowed_as_proved(field, name, domain)));
        }

        // The key may in turn be a key of another relation, which has the attribute.
        self.find_field(value.retyped(domain.base.clone()), name, candidates, site, scope)
    }

    /// Narrows an attribute that was read through a key, as far as the key's type has it proved.
    fn narrowed_as_proved(&self, mut field: Expr, name: &Name, domain: &Domain) -> Expr {
        for path in &domain.present {
            if let Some((first, rest)) = path.split_first()
                && first == name
            {
                field = self.ir.bind(field, |field| narrowed(&field, rest));
            }
        }
        field
    }

    /// The row that a key of a domain refers to. The names in a database's domain refer to none.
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

        // A database keeps its foreign keys valid, but a `var` of a value can lose their entries.
        let may_dangle = self.value_variable(domain.state).is_some();
        let row = self.ir.bind(key, |key| {
            let parts = domain_key(&key, relation);
            if !may_dangle {
                return self.ir.lookup(target.clone(), &relation.key, parts, Yields::Row);
            }

            let missing = Message::new(format!("`{}` has no entry for ", domain.target)).value(key);
            let row = self.ir.lookup(target.clone(), &relation.key, parts, Yields::Optional);
            self.ir.or_fail(row, missing.fail(Code::Undefined, site, None))
        });
        Ok(Some(row))
    }

    /// Reports that a value of type `ty` has these `fields`, and none with this name.
    pub(in crate::check) fn unknown_attribute(
        &mut self,
        ty: &Type,
        name: &str,
        fields: &[Field],
        site: Site,
    ) -> Reported {
        // The parser has reported the missing name.
        if name.is_empty() {
            return self.already_reported();
        }
        // A computed attribute sees its relation without itself.
        if self.is_being_computed(name) {
            let message = format!("`{name}` is defined in terms of itself");
            let hint = "use `closure` for what repeats";
            return self.error(Code::Cycle, site, message).hint(hint).done();
        }

        let owner = match ty {
            Type::Domain(domain) if !fields.is_empty() => format!("`{}`", domain.target),
            Type::Tuple(_) => "this tuple".into(),
            Type::Group(_) => "this group".into(),
            _ => ty.describe(),
        };
        let message = format!("{owner} has no attribute `{name}`");
        let report = self.error(Code::UnknownAttribute, site, message);

        if ty.is_collection() && ty.entry().position(name).is_some() {
            let input = if let Type::Group(_) = ty { "it" } else { "…" };
            let written = fql_syntax::quote_name(name);
            let hint = format!(
                "each of its entries has one: write `values({input}, .{written})`, \
                 or an aggregate such as `max({input}, .{written})`"
            );
            return report.hint(hint).done();
        }
        if fields.is_empty() {
            return report.maybe_hint(foreign::for_method(name)).done();
        }

        let names = || fields.iter().map(|field| field.name.as_str());
        report
            .hint(format!("it has {}", listed(names())))
            .suggest(name, names())
            .done()
    }
}
