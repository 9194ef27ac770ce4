//! `wrong-domain`: a key of one relation that is taken for a key of another.
//!
//! ```text
//! orders |> filter(.who == .shop)
//! ```
//!
//! This module has the places where two keys meet, and the messages. `domain_clash` decides whether
//! their meeting is a mistake.

use fql_syntax::quote_name;

use super::domain_clash::{Clash, ClashFinder, KeyHolder, referring_attributes};
use crate::builtins;
use crate::check::Checker;
use crate::check::expression::Spanned;
use crate::check::scope::Scope;
use crate::fault::Code;
use crate::ir::{Expr, Op};
use crate::source::Site;
use crate::types::{RelationType, ScalarType, Type};

/// The key that an import gives to a file without one.
const ROW_NUMBER: &str = "row";

impl<'db> Checker<'db> {
    /// `left == right`
    pub(super) fn lint_compared_keys(
        &mut self,
        left: &Expr,
        right: &Expr,
        site: Site,
        scope: &Scope<'db>,
    ) {
        // Whole collections are compared to see whether two databases agree.
        if !left.ty.contains(&Type::is_collection) {
            self.lint_equality(&KeyHolder::of(left), &KeyHolder::of(right), site, scope);
        }
    }

    /// `value in list`
    pub(super) fn lint_listed_keys(
        &mut self,
        value: &Expr,
        list: &Expr,
        site: Site,
        scope: &Scope<'db>,
    ) {
        if matches!(list.ty.present(), Type::List(_)) {
            self.lint_equality(&KeyHolder::of(value), &KeyHolder::of(list).row(), site, scope);
        }
    }

    fn lint_equality(
        &mut self,
        left: &KeyHolder,
        right: &KeyHolder,
        site: Site,
        scope: &Scope<'db>,
    ) {
        let mut finder = ClashFinder::new(self, site, scope);
        let Some(clash) = finder.find(left, right) else { return };

        // If one relation refers to the other, that attribute is probably what was meant.
        let directions = [(&clash.wanted, &clash.given), (&clash.given, &clash.wanted)];
        let reference = directions.into_iter().find_map(|(from, to)| {
            let attribute = finder.attribute_referring(from, to)?;
            let attribute = quote_name(&attribute);
            Some(format!("`{}` refers to `{}` by `.{attribute}`", from.target, to.target))
        });
        let advice = reference.unwrap_or_else(|| "compare keys of one relation".into());

        let message = format!(
            "this compares a key of `{}` with a key of `{}`",
            clash.given.target, clash.wanted.target
        );
        self.warning(Code::WrongDomain, site, message)
            .hint(hint(&clash, &advice))
            .done();
    }

    /// `callee(key)`, with the key or its first parts. For `key in callee`, `container` is where
    /// the callee is written.
    pub(in crate::check) fn lint_key(
        &mut self,
        callee: &Expr,
        key: &[Spanned],
        container: Option<Site>,
        scope: &Scope<'db>,
    ) {
        let Some(relation) = callee.ty.as_relation() else {
            return;
        };
        if let [part] = key {
            self.lint_row_number(callee, relation, part);
        }

        for (&position, part) in relation.key.iter().zip(key) {
            let given = KeyHolder::of(&part.value);
            let wanted = KeyHolder::of(callee).column(relation, position);
            let Some(clash) = ClashFinder::new(self, part.site, scope).find(&given, &wanted) else {
                continue;
            };

            // If the callee refers to the given domain, the search was meant for that attribute.
            let referring = referring_attributes(&relation.row, &clash.given);
            let attribute = referring.first().map(|name| quote_name(name));
            let mut replacement = None;
            let advice = match (attribute, container) {
                (Some(attribute), Some(container)) => {
                    let values = format!("values({}, .{attribute})", self.own_text(container));
                    if referring.len() == 1 && key.len() == 1 {
                        replacement = Some(values.clone());
                    }
                    format!("for the keys that it refers to, write `{values}`")
                }
                (Some(attribute), None) => {
                    format!(
                        "for the entries that refer to it, write `filter(…, .{attribute} == …)`"
                    )
                }
                (None, _) => format!("give a key of `{}`", clash.wanted.target),
            };

            let message = format!(
                "this looks for a key of `{}` among the keys of `{}`",
                clash.given.target, clash.wanted.target
            );
            let site = container.unwrap_or(part.site);
            let report = self
                .warning(Code::WrongDomain, site, message)
                .hint(hint(&clash, &advice));
            match replacement {
                Some(replacement) => report.replace_with(replacement).done(),
                None => report.done(),
            };
        }
    }

    /// `members(.memid)`, where an import has keyed `members` by row number, and its `memid` is a
    /// plain attribute.
    fn lint_row_number(&mut self, callee: &Expr, relation: &RelationType, key: &Spanned) {
        let is_numbered = relation.key_fields().map(|part| part.name.as_str()).eq([ROW_NUMBER]);
        let is_reference = matches!(key.value.ty.present(), Type::Domain(_));
        if !is_numbered || is_reference || !self.may_lint(key.site) {
            return;
        }

        // The key must be written as an attribute whose name the callee has too.
        let text = self.own_text(key.site);
        let mut names = relation.row.fields().iter().map(|field| quote_name(&field.name));
        let is_read = |name: &str| name != ROW_NUMBER && text.ends_with(&format!(".{name}"));
        let Some(name) = names.find(|name| is_read(name)) else {
            return;
        };

        // It must come from another relation: one's own attribute may well hold its row numbers.
        let from = self.lineage(&key.value, &[]).source;
        let to = self.lineage(callee, &[]).source;
        if !matches!((&from.op, &to.op), (Op::Stored(a), Op::Stored(b)) if a.path != b.path) {
            return;
        }

        let message =
            format!("this looks for a `{name}` among the row numbers, which are the keys");
        let hint = format!(
            "look it up in `key_by(…, .{name})`, or import with `--key {name}`\n\
             if it is a row number, put `int(…)` around it"
        );
        self.warning(Code::WrongDomain, key.site, message).hint(hint).done();
    }

    /// A value that is written to a place of the declared type `target`, or passed for a parameter
    /// of that type.
    pub(in crate::check) fn lint_admitted(
        &mut self,
        value: &Expr,
        target: &Type,
        site: Site,
        scope: &Scope<'db>,
    ) {
        let given = KeyHolder::of(value);
        let wanted = KeyHolder::declared(target);
        let Some(clash) = ClashFinder::new(self, site, scope).find(&given, &wanted) else {
            return;
        };

        // Point at the attribute with the wrong key, if the value's text has it.
        let is_inside =
            |inner: &Site| inner.item == site.item && site.span.touches(inner.span.start);
        let site = clash.attribute.filter(is_inside).unwrap_or(site);

        let message = format!(
            "this takes a key of `{}` for a key of `{}`",
            clash.given.target, clash.wanted.target
        );
        let advice = format!("give a key of `{}`", clash.wanted.target);
        self.warning(Code::WrongDomain, site, message)
            .hint(hint(&clash, &advice))
            .done();
    }
}

/// The advice, followed by the conversion that says that the keys are meant to meet.
fn hint(clash: &Clash, advice: &str) -> String {
    let base = clash.given.base.base();
    let has_conversion = |scalar: &ScalarType| builtins::find(scalar.name()).is_some();
    let conversion = match (base, base.scalar().filter(has_conversion)) {
        (Type::Decimal(scale), _) => format!("decimal(…, {scale})"),
        (_, Some(scalar)) => format!("{}(…)", scalar.name()),
        (_, None) => return advice.to_owned(),
    };
    format!(
        "{advice}\nif the keys are meant to match, put `{conversion}` around the key of `{}`",
        clash.given.target
    )
}
