//! Expressions inside a step, as text close to FQL.

use fql_syntax::quote_name;

use super::steps::{Describer, is_step};
use super::{Node, shortened};
use crate::ir::{Expr, Local, Op};
use crate::value::to_literal;

impl Describer<'_> {
    pub fn local(&mut self, local: Local) -> String {
        let next = self.names.len() + 1;
        self.names.entry(local).or_insert_with(|| format!("x{next}")).clone()
    }

    pub fn texts(&mut self, exprs: &[Expr]) -> String {
        exprs
            .iter()
            .take(100)
            .map(|expr| self.text(expr))
            .collect::<Vec<_>>()
            .join(", ")
    }

    pub fn text(&mut self, expr: &Expr) -> String {
        if is_step(expr) {
            self.numbered += 1;
            let label = format!("#{}", self.numbered);
            let node = self.node(expr);
            self.subplans
                .push(Node { name: format!("{label} = {}", node.name), ..node });
            return label;
        }

        crate::grow(|| match expr.parts() {
            (Op::Const(value), _) => shortened(&to_literal(value, &expr.ty), 60),
            (Op::Unread, _) => "_".into(),
            (Op::Local(local), _) if self.it == Some(*local) => "it".into(),
            (Op::Local(local), _) => self.local(*local),
            (Op::Global(id) | Op::Var(id, _), _) => (self.global_name)(*id),
            (Op::Now, _) => "now()".into(),
            (Op::Attr(_), [aggregate]) if matches!(&aggregate.op, Op::Aggregate { aggregates, .. } if aggregates.len() == 1) => {
                self.text(aggregate)
            }
            (Op::Attr(position), [tuple]) => {
                let name = tuple
                    .ty
                    .fields()
                    .get(*position)
                    .map_or(position.to_string(), |field| quote_name(&field.name).into_owned());
                let receiver = if tuple.as_local().is_some() && tuple.as_local() == self.it {
                    String::new()
                } else {
                    self.operand(tuple)
                };
                format!("{receiver}.{name}")
            }
            (Op::Tuple, fields) => {
                let read = fields
                    .iter()
                    .enumerate()
                    .filter(|(_, value)| value.op != Op::Unread)
                    .take(100);
                let entries: Vec<String> = read
                    .map(|(position, value)| {
                        match (self.text(value), expr.ty.fields().get(position)) {
                            (text, Some(field))
                                if !text.ends_with(&format!(".{}", field.name))
                                    && field.name != position.to_string() =>
                            {
                                format!("{}: {text}", quote_name(&field.name))
                            }
                            (text, _) => text,
                        }
                    })
                    .collect();
                format!("{{{}}}", entries.join(", "))
            }
            (Op::List, items) => format!("[{}]", self.texts(items)),
            (Op::Item, [list, position]) => {
                format!("{}?({})", self.operand(list), self.text(position))
            }
            (Op::Let(local), [value, body]) => {
                format!("(let {} = {}; {})", self.local(*local), self.text(value), self.text(body))
            }
            (Op::If, [condition, then, otherwise]) => format!(
                "if {} then {} else {}",
                self.text(condition),
                self.text(then),
                self.text(otherwise)
            ),
            (Op::And | Op::Or, conditions) => {
                let texts: Vec<String> = conditions
                    .iter()
                    .map(|c| {
                        if matches!(c.op, Op::And | Op::Or | Op::If) {
                            self.operand(c)
                        } else {
                            self.text(c)
                        }
                    })
                    .collect();
                texts.join(if expr.op == Op::And { " and " } else { " or " })
            }
            (Op::Not, [condition]) => format!("not {}", self.operand(condition)),
            (Op::Compare(comparison), [a, b]) => {
                format!("{} {} {}", self.operand(a), comparison.symbol(), self.operand(b))
            }
            (Op::In, [value, list]) => format!("{} in {}", self.operand(value), self.operand(list)),
            (Op::Defined, args) => format!("defined({})", self.texts(args)),
            (Op::Narrow | Op::Shared, [value]) => self.text(value),
            (Op::Scalar { func, .. }, [a, b]) if func.is_infix() => {
                format!("{} {} {}", self.operand(a), func.name(), self.operand(b))
            }
            (Op::Scalar { func, lenient, .. }, args) => {
                format!("{}{}({})", func.name(), if *lenient { "?" } else { "" }, self.texts(args))
            }
            (Op::Host(name, _), args) => format!("callback {name}({})", self.texts(args)),
            (Op::Fail(failure), _) => format!("error[{}]", failure.code),
            (Op::JoinStrings, args) => format!("join_strings({})", self.texts(args)),
            (Op::Recur(name, _), args) => format!("{}({})", self.local(*name), self.texts(args)),
            (Op::Lookup(_), [table, ..]) => {
                format!("{}({})", self.target(table), self.texts(expr.lookup_sides().1))
            }
            (Op::ForeignKeyMap(row), [table, key, value]) => {
                let table = self.target(table);
                let key = self.text(key);
                let outer = self.it.replace(*row);
                let value = self.text(value);
                self.it = outer;
                format!("{table}⟨{value}⟩({key})")
            }
            _ => "…".into(),
        })
    }

    fn target(&mut self, table: &Expr) -> String {
        if let Op::Stored(stored) = &table.op {
            self.table_name(stored)
        } else {
            self.text(table)
        }
    }

    /// The text, in brackets if it has an operator at its top.
    fn operand(&mut self, expr: &Expr) -> String {
        let inner = if matches!(expr.op, Op::Shared | Op::Narrow) {
            &expr.args[0]
        } else {
            expr
        };
        let is_loose = match &inner.op {
            Op::Scalar { func, .. } => func.is_infix(),
            op => matches!(op, Op::If | Op::And | Op::Or | Op::Not | Op::Compare(_) | Op::In),
        };
        let text = self.text(expr);
        if is_loose { format!("({text})") } else { text }
    }
}
