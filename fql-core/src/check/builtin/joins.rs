//! `join`, and `reduce`, which is a semijoin of each member with all the others.
//!
//! ```text
//! join({teas, orders})    Join(teas, orders, t, o ⇒ t.code == o.tea)
//! ```
//!
//! Each is lowered to one operation on all members, with one condition. The planner chooses the
//! order and the method.

use super::Call;
use super::input::Rows;
use crate::builtins::Operator;
use crate::check::expression::call::Argument;
use crate::check::report::{closest, listed};
use crate::check::{CheckResult, Checker, all, foreign};
use crate::fault::Code;
use crate::ir::{Expr, JoinView, Local};
use crate::source::Site;
use crate::types::{Field, Name, Type};

/// One of the collections that are joined.
pub(super) struct Member {
    /// Its attribute in the input, and in the result.
    pub field: Field,
    pub rows: Rows,
}

/// The named arguments after the members.
struct Options<'a, 'db> {
    on: Option<&'a Argument<'db>>,
    outer: Option<&'a Argument<'db>>,
}

impl<'db> Checker<'db> {
    pub(super) fn join_or_reduce(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_input_plus(call, 0)?;
        let options = self.join_options(call)?;

        let database = self.argument(&call.args[0], call.scope)?;
        let site = call.args[0].site;
        if !matches!(&database.ty, Type::Tuple(tuple) if !tuple.fields.is_empty()) {
            let needs = "a database of collections, such as `{a, b}`";
            return Err(self.expected(site, &call.quoted_name(), needs, &database.ty));
        }

        self.with_value(database, |checker, database| {
            let entries = database.entries().into_iter();
            let members =
                all(entries.map(|(field, value)| checker.join_member(field, value, site)))?;
            let condition = match options.on {
                Some(on) => checker.written_join_condition(&members, on)?,
                None => checker.inferred_join_condition(&members, call.site)?,
            };

            let lists: Vec<Expr> = members.iter().map(|member| member.rows.list.clone()).collect();
            let join =
                JoinView { members: &lists, rows: &row_locals(&members), condition: &condition };
            if call.operator == Operator::Join {
                return Ok(checker.lower_join(&members, join));
            }

            let outer = match options.outer {
                Some(arg) => checker.outer_names(arg, &members, call)?,
                None => Vec::new(),
            };
            Ok(checker.lower_reduce(&members, join, &outer))
        })
    }

    fn join_options<'a>(&mut self, call: &Call<'a, 'db>) -> CheckResult<Options<'a, 'db>> {
        let name = call.operator.name();
        let args = &call.args[1..];

        if let Some(unnamed) = args.iter().find(|arg| arg.name.is_none()) {
            let message = format!("`{name}` takes one database of collections");
            let hint = format!("write `{name}({{a, b}})`, or `{name}({{a, b}}, on: .a.x == .b.y)`");
            return Err(self.mismatch(unnamed.site, message).hint(hint).done());
        }

        // A parameter that a join has in another system gets a hint of its own.
        for option in args.iter().filter_map(|arg| arg.name) {
            if let Some(hint) = foreign::for_arguments(call.operator, Some(&option.text)) {
                let message = format!("`{name}` has no parameter `{}`", option.text);
                let site = Site { span: option.span, ..call.site };
                return Err(self.mismatch(site, message).hint(hint).done());
            }
        }

        let known: &[&str] = if call.operator == Operator::Join {
            &["on"]
        } else {
            &["on", "outer"]
        };
        let matched = self.match_arguments(known, 2, &call.quoted_name(), args)?;
        Ok(Options { on: matched[0], outer: matched[1] })
    }

    /// A member of the database that is written at `site`.
    fn join_member(&mut self, field: Field, value: Expr, site: Site) -> CheckResult<Member> {
        // An error points at the member's name, if that is in the same statement.
        let site = field.origin.filter(|origin| origin.item == site.item).unwrap_or(site);
        let needed_by = format!("the member `{}`", field.name);
        let collection = self.require_collection(value, &needed_by, site)?;
        Ok(Member { field, rows: self.bind_rows(collection) })
    }

    /// `on`, which is a function of a tuple with an entry of each member.
    fn written_join_condition(
        &mut self,
        members: &[Member],
        on: &Argument<'db>,
    ) -> CheckResult<Expr> {
        let function = self.argument_function(on)?;
        let entries = members
            .iter()
            .map(|member| (member.field.clone(), member.rows.value.clone()));
        let combination = Expr::tuple(entries);

        self.joining.push(row_locals(members));
        let condition = self.apply_to_entry(&function, &[], combination, on.site);
        self.joining.pop();

        self.require_type(condition?, &Type::Bool, "`on`", on.site)
    }

    fn lower_join(&self, members: &[Member], join: JoinView) -> Expr {
        let fields = members
            .iter()
            .map(|member| member.field.with_type(member.rows.row.ty.clone()));
        let joined = join.build_join(Type::list(Type::tuple(fields.collect())));
        if !members.iter().any(|member| member.rows.holds_values()) {
            return joined;
        }

        // The operation gives the members' rows, but the program is to see their entries.
        self.ir.map(joined, |combination| {
            let rows = members.iter().zip(combination.entries());
            Expr::tuple(rows.map(|(member, (field, row))| {
                (field, self.ir.substitute(&member.rows.value, member.rows.local, &row))
            }))
        })
    }

    /// The operation gives `{inner, outer}` for every member. One that `outer` doesn't name keeps
    /// just its `inner`.
    fn lower_reduce(&self, members: &[Member], join: JoinView, outer: &[Name]) -> Expr {
        let fields = members.iter().map(|member| {
            let part = member.rows.ty.with_non_empty(false);
            let parts = vec![Field::new("inner", part.clone()), Field::new("outer", part)];
            member.field.with_type(Type::tuple(parts))
        });
        let reduced = join.build_reduce(Type::tuple(fields.collect()));

        self.ir.bind(reduced, |reduced| {
            Expr::tuple(reduced.entries().into_iter().map(|(field, parts)| {
                let value = if outer.contains(&field.name) {
                    parts
                } else {
                    parts.attr(0)
                };
                (field, value)
            }))
        })
    }

    /// The members that `outer: […]` names.
    fn outer_names(
        &mut self,
        arg: &Argument<'db>,
        members: &[Member],
        call: &Call<'_, 'db>,
    ) -> CheckResult<Vec<Name>> {
        let list = self.argument(arg, call.scope)?;
        let list = self.fold_constant(list, arg.site);
        let Some(constant) = list.as_const().filter(|_| list.ty.fits(&Type::list(Type::String)))
        else {
            let message = "`outer` needs a constant list of members' names";
            return Err(self
                .mismatch(arg.site, message)
                .hint("write `outer: [\"products\"]`")
                .done());
        };
        let texts = constant.items().iter().filter_map(|item| item.as_str());
        let names: Vec<Name> = texts.map(Name::from).collect();

        let known = || members.iter().map(|member| member.field.name.as_str());
        let Some(unknown) = names.iter().find(|name| !known().any(|known| known == *name)) else {
            return Ok(names);
        };
        let hint = match closest(unknown, known()) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("the members are {}", listed(known())),
        };
        let message = format!("there is no member `{unknown}`");
        Err(self
            .error(Code::UnknownAttribute, arg.site, message)
            .hint(hint)
            .done())
    }
}

fn row_locals(members: &[Member]) -> Vec<Local> {
    members.iter().map(|member| member.rows.local).collect()
}
