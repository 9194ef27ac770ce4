//! Offering attributes, and the labels of tuples and arguments.

use fql_core::builtins::{self, Category};
use fql_core::semantics::{DeclaredKind, Fact, Label, Sort, visible_fields};
use fql_core::types::{Field, Type};
use fql_syntax::TokenKind;
use fql_syntax::ast::{self, ExprKind, Span, TupleItem};

use super::items::{Offers, Rank};
use crate::describe::SortText;
use crate::syntax::open_brackets;
use crate::{NameKind, TextEdit};

impl<'db> Offers<'_, 'db> {
    /// What a dot or a call with a string can select.
    pub(super) fn members(&mut self) {
        let cursor = self.cursor;
        let selector = self
            .surrounding()
            .last()
            .and_then(|node| node.expr())
            .map(|it| &it.kind);
        for (_, fact) in cursor.facts_here() {
            let Fact::Members { owners, database, maybe_absent } = fact else {
                continue;
            };

            // A plain dot after a value that may be absent becomes `?.`.
            let needs_question =
                *maybe_absent && matches!(selector, Some(ExprKind::Attr { optional: false, .. }));
            let dot = cursor
                .placed
                .zip(cursor.before.last())
                .map(|(placed, (_, dot))| placed.range(*dot).start);
            let also = dot.filter(|_| needs_question).map(|dot| TextEdit::insert(dot, "?"));
            for field in owners.iter().flat_map(visible_fields) {
                self.field(field, Rank::Best).also = also.clone();
            }

            if let Some((database, changes)) = database {
                self.entries_after(
                    changes,
                    std::slice::from_ref(database),
                    |it| it.kind != DeclaredKind::Type,
                    Rank::Best,
                );
            }

            if self.declared_tuple().is_some() && !matches!(selector, Some(ExprKind::Dot(_))) {
                owners.iter().for_each(|owner| _ = self.computed_attributes(owner));
            }
        }

        if let Some(ExprKind::Dot(_)) = selector {
            self.computed_siblings();
        }
    }

    /// The tuple type in whose computed attribute or default the cursor is.
    fn declared_tuple(&self) -> Option<Span> {
        self.surrounding()
            .into_iter()
            .rfind(|node| node.expr().is_none())?
            .tuple_type()
    }

    /// In a computed attribute, other relations too have only the computed ones that it names.
    fn computed_attributes(&mut self, owner: &Type) -> Option<()> {
        let origin = owner.fields().last()?.origin?;
        let placed = self.cursor.analysis.placed(origin.item)?;
        let tuple = placed.root().around(origin.span).innermost().tuple_type()?;
        self.declared_attributes(placed, tuple, |it| it.ty.is_none());
        Some(())
    }

    /// A computed attribute is checked with only those others that it already names.
    fn computed_siblings(&mut self) {
        let Some((span, placed)) = self.declared_tuple().zip(self.cursor.placed) else {
            return;
        };
        let is_own = |field: &Field| {
            field
                .origin
                .is_some_and(|it| it.item == placed.key() && span.touches(it.span.start))
        };
        let it = self.it().unwrap_or(&Type::Unknown);
        if it.fields().iter().any(is_own) {
            let here = self.cursor.gap.start;
            self.declared_attributes(placed, span, |it| it.ty.is_none() && !it.span.touches(here));
        }
    }

    /// Where an operand starts.
    pub(super) fn expression(&mut self) {
        let cursor = self.cursor;
        let holder = self.holder();
        let starts_item = cursor
            .before
            .last()
            .is_some_and(|(kind, _)| kind.is_opener() || *kind == TokenKind::Comma);
        match holder.map(|expr| (expr, &expr.kind)) {
            // Any other name would make an attribute that the target doesn't have.
            Some((tuple, ExprKind::Tuple(items)))
                if starts_item && self.tuple_labels(tuple, items) =>
            {
                return;
            }
            Some((call, ExprKind::Call { args, .. })) if starts_item => {
                self.argument_labels(call, args)
            }
            _ => {}
        }

        let entry = holder
            .filter(|_| starts_item)
            .and_then(|call| self.entry_of_input(call));
        if let Some(it) = entry.as_ref().or(self.it()) {
            for field in visible_fields(it) {
                let item = self.field(field, Rank::Likely);
                item.text.insert(0, '.');
                item.label.insert(0, '.');
            }
            self.offer("it", NameKind::Parameter, Sort::Value(it.clone()).detail(), Rank::Local);
        }

        self.names();
        if let Some(ExprKind::Call { callee, .. }) = holder.map(|expr| &expr.kind)
            && let ExprKind::Name(operator) = &callee.kind
        {
            self.promote_companions(&operator.text);
        }
    }

    /// The expression whose bracket is the innermost open one.
    fn holder(&self) -> Option<&'db ast::Expr> {
        let ((_, opener), _) = *open_brackets(&self.cursor.before).first()?;
        self.cursor.placed?.root().around(opener).innermost().expr()
    }

    /// Puts first the built-ins that are made for this operator's arguments.
    fn promote_companions(&mut self, operator: &str) {
        for item in self.items.iter_mut().filter(|item| item.kind == NameKind::Builtin) {
            let category = builtins::find(&item.label).map(|builtin| builtin.category);
            match (operator, category, item.label.as_str()) {
                ("aggregate", Some(Category::Aggregates), _) => item.rank = Rank::Best as u8,
                ("sort", _, "desc") => item.rank = Rank::Likely as u8,
                _ => {}
            }
        }
    }

    /// On a new line in a tuple, its further attributes with the comma that they need.
    pub(super) fn labels_after_missing_comma(&mut self) {
        let (Some(tuple), Some(placed)) = (self.holder(), self.cursor.placed) else {
            return;
        };
        let ExprKind::Tuple(items) = &tuple.kind else { return };
        let first = self.items.len();
        self.tuple_labels(tuple, items);
        let comma = TextEdit::insert(placed.range(self.cursor.gap).start, ",");
        for item in self.items[first..].iter_mut() {
            item.also = Some(comma.clone());
        }
    }

    fn it(&self) -> Option<&'db Type> {
        self.locals().into_iter().find(|local| local.name == "it")?.sort.ty()
    }

    /// What `it` will be in an operator's argument that is still empty.
    fn entry_of_input(&self, call: &ast::Expr) -> Option<Type> {
        let cursor = self.cursor;
        let ExprKind::Call { callee, .. } = &call.kind else {
            return None;
        };
        let ExprKind::Name(name) = &callee.kind else {
            return None;
        };

        let signatures = builtins::find(&name.text)?.signatures;
        signatures.iter().find(|it| it.contains('ƒ') || it.contains(" ."))?;
        let is_written = cursor.facts_here().any(|(_, fact)| matches!(fact, Fact::Expr { .. }));
        let input = cursor.facts.at(call.span).find_map(|fact| match fact {
            Fact::Operator { input, .. } => input.ty(),
            _ => None,
        });
        let input = input.filter(|_| !is_written || self.it().is_none())?;
        let is_first = call.span.touches(cursor.gap.start)
            && cursor.before.last().is_some_and(|(kind, _)| kind.is_opener());
        let has_input = cursor.placed?.root().around(cursor.before.last()?.1).is_piped()
            || cursor
                .facts
                .at(call.span)
                .any(|fact| matches!(fact, Fact::Operator { is_implicit: true, .. }));
        (has_input || !is_first).then(|| {
            if input.is_collection() {
                input.entry()
            } else {
                input.clone()
            }
        })
    }

    /// Offers the attributes that a tuple still lacks, and says whether its type is declared.
    fn tuple_labels(&mut self, tuple: &'db ast::Expr, items: &[TupleItem]) -> bool {
        let (cursor, Some(placed)) = (self.cursor, self.cursor.placed) else {
            return false;
        };

        let given: Vec<&str> = items
            .iter()
            .filter_map(|item| match item {
                TupleItem::Entry(arg) => self.given_name(arg),
                TupleItem::Spread(_) => None,
            })
            .collect();
        if let Some(labels) = placed.wanted_attributes(tuple, &cursor.facts) {
            self.labels(labels, &given, Rank::Best);
            return true;
        }

        // In a list, its neighbours show what a tuple may have.
        let parent = placed.root().around(tuple.span).exprs().nth(1);
        if let Some(ExprKind::List(neighbours)) = parent.map(|it| &it.kind) {
            let first = neighbours.iter().find(|it| it.span != tuple.span);
            let fields = first
                .and_then(|it| cursor.facts.sort(it.span)?.ty())
                .map_or(&[][..], Type::fields);
            let label = |field: &Field| Label {
                field: field.clone(),
                is_required: true,
                inner: Vec::new(),
            };
            self.labels(&fields.iter().map(label).collect::<Vec<_>>(), &given, Rank::Best);
        }

        false
    }

    fn argument_labels(&mut self, call: &ast::Expr, args: &[ast::Arg]) {
        let cursor = self.cursor;
        let named = args.iter().filter(|arg| arg.name.is_some());
        let given: Vec<&str> = named.filter_map(|arg| self.given_name(arg)).collect();
        let is_operator = cursor
            .facts
            .at(call.span)
            .any(|fact| matches!(fact, Fact::Operator { .. }));
        let is_piped = cursor
            .placed
            .zip(cursor.before.last())
            .is_some_and(|(it, (_, token))| it.root().around(*token).is_piped());
        let earlier = args
            .iter()
            .filter(|arg| arg.name.is_none() && arg.value.span.end < cursor.gap.start);
        let positional = earlier.count() + usize::from(is_piped);
        for fact in cursor.facts.at(call.span) {
            match fact {
                // An operator's named arguments follow its input.
                Fact::Arguments(labels) if is_operator && positional > 0 => {
                    self.labels(labels, &given, Rank::Best)
                }
                Fact::Arguments(labels) if !is_operator => {
                    self.labels(
                        labels.get(positional..).unwrap_or_default(),
                        &given,
                        Rank::Binding,
                    );
                }
                _ => {}
            }
        }
    }

    /// The name of an entry other than the one at the cursor.
    fn given_name<'e>(&self, arg: &'e ast::Arg) -> Option<&'e str> {
        let name = match (&arg.name, &arg.value.kind) {
            (Some(name), _)
            | (
                None,
                ExprKind::Name(name)
                | ExprKind::Param(name)
                | ExprKind::Dot(name)
                | ExprKind::Attr { name, .. },
            ) => name,
            _ => return None,
        };
        let is_typed = name.span.start == self.cursor.gap.end && !self.cursor.replaced.is_empty();
        (!is_typed).then_some(name.text.as_str())
    }

    fn labels(&mut self, labels: &[Label], given: &[&str], rank: Rank) {
        let has_colon = self.cursor.is_before(TokenKind::Colon) && !self.cursor.replaced.is_empty();
        let analysis = self.cursor.analysis;
        let is_open = |it: &&Label| {
            !given.contains(&it.field.name.as_str()) && !analysis.is_computed(&it.field)
        };
        for label in labels.iter().filter(is_open) {
            let item =
                self.field(&label.field, if label.is_required { rank } else { Rank::Likely });
            if !has_colon {
                item.text += ": ";
            }
        }
    }
}
