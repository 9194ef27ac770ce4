//! Expressions inside a step, as text close to FQL.

use fql_syntax::quote_name;

use super::steps::{Describer, is_step};
use super::{Node, shortened};
use crate::ir::{Expr, Local, Op, View};
use crate::types::Type;
use crate::value::to_literal;

/// How many items, arguments or fields are described. More wouldn't fit a step's line.
const MOST_LISTED: usize = 100;
/// How many characters of a constant are shown.
const CONSTANT_WIDTH: usize = 60;

impl Describer<'_> {
    pub fn local(&mut self, local: Local) -> String {
        let next = self.local_names.len() + 1;
        self.local_names
            .entry(local)
            .or_insert_with(|| format!("x{next}"))
            .clone()
    }

    /// The expressions, with commas between them.
    pub fn texts(&mut self, exprs: &[Expr]) -> String {
        let texts: Vec<String> = exprs.iter().take(MOST_LISTED).map(|it| self.text(it)).collect();
        texts.join(", ")
    }

    pub fn text(&mut self, expr: &Expr) -> String {
        if is_step(expr) {
            return self.subplan(expr);
        }

        crate::grow(|| match expr.view() {
            View::Const(value) => shortened(&to_literal(value, &expr.ty), CONSTANT_WIDTH),
            View::Unread => "_".into(),
            View::Local(local) if self.it == Some(local) => "it".into(),
            View::Local(local) => self.local(local),
            View::Global(id) | View::Var { id, .. } => (self.global_name)(id),
            View::Now => "now()".into(),
            View::Attr { tuple, position } => self.attribute(tuple, position),
            View::Tuple { fields } => self.tuple(fields, &expr.ty),
            View::List { items } => format!("[{}]", self.texts(items)),
            View::Item { list, position } => {
                format!("{}?({})", self.operand(list), self.text(position))
            }
            View::Let { local, value, body } => {
                format!("(let {} = {}; {})", self.local(local), self.text(value), self.text(body))
            }
            View::If { condition, then, otherwise } => format!(
                "if {} then {} else {}",
                self.text(condition),
                self.text(then),
                self.text(otherwise)
            ),
            View::And { conditions } => self.connected(conditions, " and "),
            View::Or { conditions } => self.connected(conditions, " or "),
            View::Not { condition } => format!("not {}", self.operand(condition)),
            View::Compare { comparison, left, right } => {
                self.infix(left, comparison.symbol(), right)
            }
            View::In { value, list } => self.infix(value, "in", list),
            View::Defined { value } => format!("defined({})", self.text(value)),
            View::Narrow { value } | View::Shared { value } => self.text(value),
            View::Scalar { func, arguments: [left, right], .. } if func.is_infix() => {
                self.infix(left, func.name(), right)
            }
            View::Scalar { func, arguments, lenient, .. } => {
                let mark = if lenient { "?" } else { "" };
                format!("{}{mark}({})", func.name(), self.texts(arguments))
            }
            View::Host { name, arguments, .. } => {
                format!("callback {name}({})", self.texts(arguments))
            }
            View::Fail { failure, .. } => format!("error[{}]", failure.code),
            View::JoinStrings { strings, separator } => {
                format!("join_strings({}, {})", self.text(strings), self.text(separator))
            }
            View::Recur { name, arguments, .. } => {
                format!("{}({})", self.local(name), self.texts(arguments))
            }
            View::Lookup(lookup) => {
                format!("{}({})", self.target(lookup.input), self.texts(lookup.wanted))
            }
            View::ForeignKeyMap { table, key, row, value } => {
                let table = self.target(table);
                let key = self.text(key);
                let outer = self.it.replace(row);
                let value = self.text(value);
                self.it = outer;
                format!("{table}⟨{value}⟩({key})")
            }
            _ => "…".into(),
        })
    }

    /// Gives a step lines of its own below the present one, and returns its label.
    fn subplan(&mut self, step: &Expr) -> String {
        self.subplan_count += 1;
        let label = format!("#{}", self.subplan_count);

        let node = self.node(step);
        self.subplans
            .push(Node { name: format!("{label} = {}", node.name), ..node });
        label
    }

    fn attribute(&mut self, tuple: &Expr, position: usize) -> String {
        // A lone aggregate stands for its result.
        if tuple.as_aggregate().is_some_and(|view| view.aggregates.len() == 1) {
            return self.text(tuple);
        }

        let name = match tuple.ty.fields().get(position) {
            Some(field) => quote_name(&field.name).into_owned(),
            None => position.to_string(),
        };
        if self.it.is_some() && tuple.as_local() == self.it {
            return format!(".{name}");
        }
        format!("{}.{name}", self.operand(tuple))
    }

    fn tuple(&mut self, fields: &[Expr], ty: &Type) -> String {
        let read = fields.iter().enumerate().filter(|(_, value)| value.op != Op::Unread);

        let mut entries = Vec::new();
        for (position, value) in read.take(MOST_LISTED) {
            let text = self.text(value);

            // A name is left out where the value ends in it, or where it is only the position.
            let name = ty
                .fields()
                .get(position)
                .map(|field| &field.name)
                .filter(|name| !text.ends_with(&format!(".{name}")))
                .filter(|name| **name != position.to_string());
            entries.push(match name {
                Some(name) => format!("{}: {text}", quote_name(name)),
                None => text,
            });
        }
        format!("{{{}}}", entries.join(", "))
    }

    fn connected(&mut self, conditions: &[Expr], connective: &str) -> String {
        let mut texts = Vec::new();
        for condition in conditions {
            let binds_loosely = matches!(condition.op, Op::And | Op::Or | Op::If);
            texts.push(if binds_loosely {
                self.operand(condition)
            } else {
                self.text(condition)
            });
        }
        texts.join(connective)
    }

    fn infix(&mut self, left: &Expr, symbol: &str, right: &Expr) -> String {
        format!("{} {symbol} {}", self.operand(left), self.operand(right))
    }

    /// The table that a reference leads to.
    fn target(&mut self, table: &Expr) -> String {
        match table.as_stored() {
            Some(stored) => self.table_name(stored),
            None => self.text(table),
        }
    }

    /// The text, in brackets if it has an operator at its top.
    fn operand(&mut self, expr: &Expr) -> String {
        let shown = match expr.view() {
            View::Shared { value } | View::Narrow { value } => value,
            _ => expr,
        };
        let has_operator = match &shown.op {
            Op::Scalar { func, .. } => func.is_infix(),
            op => matches!(op, Op::If | Op::And | Op::Or | Op::Not | Op::Compare(_) | Op::In),
        };

        let text = self.text(expr);
        if has_operator { format!("({text})") } else { text }
    }
}
