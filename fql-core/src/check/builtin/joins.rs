//! `join` and `reduce`, and the conditions that shared domains imply.

use std::iter::once;

use super::Call;
use super::input::Rows;
use crate::builtins::Operator;
use crate::check::expression::call::Argument;
use crate::check::expression::keys::domain_key;
use crate::check::report::listed;
use crate::check::{CheckResult, Checker, all, foreign};
use crate::fault::Code;
use crate::ir::{Comparison, Expr, Op};
use crate::source::Site;
use crate::types::{Field, Name, Path, RelationType, Type};

struct Member {
    field: Field,
    rows: Rows,
}

/// Equalities between the attributes of two members.
pub(in crate::check) struct Link {
    /// The members' positions, the lower first.
    pub members: (usize, usize),
    pub sides: Vec<(Expr, Expr)>,
    /// The condition as `on` would have it.
    pub text: String,
}

impl<'db> Checker<'db> {
    pub(super) fn join_or_reduce(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_input_plus(call, 0)?;
        let options: &[&str] = if call.operator == Operator::Join {
            &["on"]
        } else {
            &["on", "outer"]
        };

        if let Some(unnamed) = call.args[1..].iter().find(|arg| arg.name.is_none()) {
            let message = format!("{} takes one database of collections", call.quoted_name());
            let hint = format!(
                "write `{0}({{a, b}})`, or `{0}({{a, b}}, on: .a.x == .b.y)`",
                call.operator.name()
            );
            return Err(self.mismatch(unnamed.site, message).hint(hint).done());
        }

        for name in call.args[1..].iter().filter_map(|arg| arg.name) {
            if let Some(hint) = foreign::for_arguments(call.operator, Some(&name.text)) {
                let message = format!("{} has no parameter `{}`", call.quoted_name(), name.text);
                let site = Site { span: name.span, ..call.site };
                return Err(self.mismatch(site, message).hint(hint).done());
            }
        }

        let slots = self.slots(options, 2, &call.quoted_name(), &call.args[1..])?;
        let database = self.argument(&call.args[0], call.scope)?;
        let site = call.args[0].site;
        if !matches!(&database.ty, Type::Tuple(tuple) if !tuple.fields.is_empty()) {
            return Err(self.expected(
                site,
                &call.quoted_name(),
                "a database of collections, such as `{a, b}`",
                &database.ty,
            ));
        }

        self.with_value(database, |checker, database| {
            let members = all(database.entries().into_iter().map(|(field, member)| {
                let at = field.origin.filter(|origin| origin.item == site.item).unwrap_or(site);
                let member = checker.require_collection(
                    member,
                    &format!("the member `{}`", field.name),
                    at,
                )?;
                Ok(Member { rows: checker.bind_rows(member), field })
            }))?;
            let condition = match slots[0] {
                Some(on) => checker.given_condition(&members, on)?,
                None => checker.implied_condition(&members, call.site)?,
            };

            let locals = members.iter().map(|member| member.rows.local).collect();
            let args = members
                .iter()
                .map(|member| member.rows.list.clone())
                .chain(once(condition))
                .collect();
            if call.operator == Operator::Join {
                return Ok(checker.joined(&members, Op::Join(locals), args));
            }

            let outer =
                slots[1].map_or(Ok(Vec::new()), |arg| checker.outer_names(arg, &members, call))?;
            let split = |member: &Member| {
                ["inner", "outer"]
                    .map(|name| Field::new(name, member.rows.ty.with_non_empty(false)))
            };
            let ty = Type::tuple(
                members
                    .iter()
                    .map(|member| member.field.with_type(Type::tuple(split(member).into())))
                    .collect(),
            );
            Ok(checker.ir.bind(Expr::new(Op::Reduce(locals), args, ty), |reduced| {
                let entries = reduced.entries().into_iter();
                Expr::tuple(entries.map(|(field, both)| {
                    if outer.contains(&field.name) {
                        (field, both)
                    } else {
                        (field, both.attr(0))
                    }
                }))
            }))
        })
    }

    fn joined(&self, members: &[Member], op: Op, args: Vec<Expr>) -> Expr {
        let row = Type::tuple(
            members
                .iter()
                .map(|member| member.field.with_type(member.rows.row.ty.clone()))
                .collect(),
        );
        let joined = Expr::new(op, args, Type::list(row));
        if !members.iter().any(|member| member.rows.holds_values()) {
            return joined;
        }
        self.ir.map(joined, |row| {
            let value = |(member, (field, row)): (&Member, (Field, Expr))| {
                (field, self.ir.substitute(&member.rows.value, member.rows.local, &row))
            };
            Expr::tuple(members.iter().zip(row.entries()).map(value))
        })
    }

    fn given_condition(&mut self, members: &[Member], on: &Argument<'db>) -> CheckResult<Expr> {
        let function = self.argument_function(on)?;
        let joined = Expr::tuple(
            members
                .iter()
                .map(|member| (member.field.clone(), member.rows.value.clone())),
        );
        self.joining
            .push(members.iter().map(|member| member.rows.local).collect());
        let condition = self.apply_to_entry(&function, &[], joined, on.site);
        self.joining.pop();
        self.require_type(condition?, &Type::Bool, "`on`", on.site)
    }

    fn outer_names(
        &mut self,
        arg: &Argument<'db>,
        members: &[Member],
        call: &Call<'_, 'db>,
    ) -> CheckResult<Vec<Name>> {
        let list = self.argument(arg, call.scope)?;
        let list = self.fold_constant(list, arg.site);
        let names = list.as_const().filter(|_| list.ty.fits(&Type::list(Type::String)));
        let Some(names) = names.map(|names| {
            names
                .items()
                .iter()
                .filter_map(|name| name.as_str().map(Name::from))
                .collect::<Vec<_>>()
        }) else {
            return Err(self
                .mismatch(arg.site, "`outer` needs a constant list of members' names")
                .hint("write `outer: [\"products\"]`")
                .done());
        };

        let known = || members.iter().map(|member| member.field.name.as_str());
        match names.iter().find(|name| !known().any(|known| known == *name)) {
            Some(name) => {
                let hint = crate::check::report::closest(name, known())
                    .map_or(format!("the members are {}", listed(known())), |near| {
                        format!("did you mean `{near}`?")
                    });
                Err(self
                    .error(Code::UnknownAttribute, arg.site, format!("there is no member `{name}`"))
                    .hint(hint)
                    .done())
            }
            None => Ok(names),
        }
    }

    fn implied_condition(&mut self, members: &[Member], site: Site) -> CheckResult<Expr> {
        let mut links: Vec<Link> = Vec::new();
        for link in (0..members.len()).flat_map(|from| links_from(members, from)) {
            let same_sides = |other: &Link| {
                other.sides.len() == link.sides.len()
                    && other.sides.iter().all(|pair| link.sides.contains(pair))
            };
            match links.iter().find(|other| other.members == link.members) {
                Some(other) if same_sides(other) => {}
                Some(other) => {
                    let a = &members[link.members.0].field.name;
                    let b = &members[link.members.1].field.name;
                    let message = format!("`{a}` and `{b}` can be joined in more than one way");
                    let hint = format!("choose with `on: {}` or `on: {}`", other.text, link.text);
                    return Err(self.error(Code::AmbiguousJoin, site, message).hint(hint).done());
                }
                None => links.push(link),
            }
        }

        let mut connected = vec![0];
        while let Some(next) = links
            .iter()
            .find(|link| connected.contains(&link.members.0) != connected.contains(&link.members.1))
        {
            connected.push(if connected.contains(&next.members.0) {
                next.members.1
            } else {
                next.members.0
            });
        }

        if connected.len() < members.len() {
            if members
                .iter()
                .any(|member| member.rows.ty.contains(&|ty| *ty == Type::Unknown))
            {
                return Err(self.already_reported());
            }

            let names = |inside: bool| {
                let chosen = members
                    .iter()
                    .enumerate()
                    .filter(|(position, _)| connected.contains(position) == inside);
                listed(chosen.map(|(_, member)| member.field.name.as_str()))
            };
            let message =
                format!("no shared domain connects {} with {}", names(true), names(false));
            let hint = "add the relation that links them, or give the whole condition with \
                        `on: …`; `on: true` pairs all with all";
            return Err(self.error(Code::AmbiguousJoin, site, message).hint(hint).done());
        }

        self.lint_join(&links, members.len(), site);

        let equalities = links.into_iter().flat_map(|link| link.sides).map(|(a, b)| {
            let present = if a.ty.is_optional() && b.ty.is_optional() {
                a.defined()
            } else {
                Expr::bool(true)
            };
            Ok(Expr::all([present, self.comparison(Comparison::Eq, (a, site), (b, site), site)?]))
        });

        all(equalities).map(Expr::all)
    }
}

/// The links that one member's domains and `references` clauses make to the others.
fn links_from(members: &[Member], from: usize) -> Vec<Link> {
    let row = &members[from].rows.row;
    let clauses = if let Type::Tuple(tuple) = &row.ty {
        &tuple.references[..]
    } else {
        &[]
    };
    let by_clause = clauses.iter().map(|clause| {
        (
            &clause.target,
            clause
                .attributes
                .iter()
                .filter_map(|name| row.ty.position(name))
                .collect::<Vec<_>>(),
        )
    });

    let by_domain =
        row.ty.fields().iter().enumerate().filter_map(|(position, field)| {
            match field.ty.present() {
                Type::Domain(domain) => Some((&domain.target, vec![position])),
                _ => None,
            }
        });

    let mut links = Vec::new();
    for (target, positions) in by_domain.chain(by_clause) {
        for (to, other) in members.iter().enumerate().filter(|(to, _)| *to != from) {
            let Some(relation) = other
                .rows
                .ty
                .as_relation()
                .filter(|relation| is_keyed_by(relation, target))
            else {
                continue;
            };

            let ours = match positions.as_slice() {
                [whole] if relation.key.len() > 1 && !row.attr(*whole).ty.is_optional() => {
                    domain_key(&row.attr(*whole), relation)
                }
                [whole] if relation.key.len() > 1 => vec![row.attr(*whole)],
                _ => row.attrs(&positions),
            };
            let theirs = match ours.len() == relation.key.len() {
                true => other.rows.row.attrs(&relation.key),
                false => vec![Expr::tuple(other.rows.key.iter().cloned())],
            };

            let quoted = |member: &Member, field: &Field| {
                format!(
                    ".{}.{}",
                    fql_syntax::quote_name(&member.field.name),
                    fql_syntax::quote_name(&field.name)
                )
            };
            let attributes = positions
                .iter()
                .map(|&at| quoted(&members[from], &row.ty.fields()[at]));
            let mut parts: Vec<String> =
                relation.key_fields().map(|part| quoted(other, part)).collect();

            // One attribute may hold a whole key of several parts.
            if positions.len() < parts.len() {
                parts = vec![format!("({})", parts.join(", "))];
            }

            let text = attributes
                .zip(parts)
                .map(|(attribute, part)| format!("{attribute} == {part}"));
            let sides = ours
                .into_iter()
                .zip(theirs)
                .map(|(a, b)| if from < to { (a, b) } else { (b, a) })
                .collect();
            links.push(Link {
                members: (from.min(to), from.max(to)),
                sides,
                text: text.collect::<Vec<_>>().join(" and "),
            });
        }
    }

    links
}

/// Whether a relation's whole key has the target's domain.
fn is_keyed_by(relation: &RelationType, target: &Path) -> bool {
    let has_domain = |part: &Field| match part.ty.present() {
        Type::Domain(domain) => domain.target == *target,
        _ => false,
    };
    relation.keyed_like.as_ref() == Some(target)
        || (relation.key.len() == 1 && relation.key_fields().all(has_domain))
}
