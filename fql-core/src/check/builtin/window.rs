//! `window`, and the functions that work inside it.

use std::cell::RefCell;
use std::iter::once;
use std::rc::Rc;

use super::attributes::reshaped;
use super::input::Rows;
use super::{Call, ImplicitInput, NamedFunction};
use crate::builtins::Operator;
use crate::check::expression::call::Argument;
use crate::check::report::Message;
use crate::check::{CheckResult, Checker};
use crate::fault::Code;
use crate::ir::{Aggregate, AggregateKind, Builder, Comparison, Expr, Local, Op, WindowFunction};
use crate::scalar::Func;
use crate::types::Type;

/// A call of `window` whose ƒ… is being checked.
pub(in crate::check) struct Window {
    pub input: Expr,
    pub rows: Rows,
    /// The results that need a pass over the rows.
    columns: RefCell<Vec<Column>>,
}

struct Column {
    function: WindowFunction,
    distance: Expr,
    value: Expr,
    result: (Local, Expr),
}

/// The rows up to the present one: all, or this many.
#[derive(Clone)]
pub(in crate::check) struct Frame(Option<Expr>);

impl Window {
    fn column(
        &self,
        ir: &Builder,
        function: WindowFunction,
        distance: Option<Expr>,
        value: Expr,
        ty: Type,
    ) -> Expr {
        let result = ir.variable(ty);
        let distance = distance.unwrap_or(Expr::int(0));
        self.columns.borrow_mut().push(Column {
            function,
            distance,
            value,
            result: result.clone(),
        });
        result.1
    }

    pub(super) fn aggregate(
        &self,
        ir: &Builder,
        frame: &Frame,
        aggregate: Aggregate,
        value: Expr,
        ty: Type,
    ) -> Expr {
        let function = if frame.0.is_some() {
            WindowFunction::Moving(aggregate)
        } else {
            WindowFunction::Running(aggregate)
        };
        self.column(ir, function, frame.0.clone(), value, ty)
    }
}

impl<'db> Checker<'db> {
    pub(super) fn window(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_input_plus(call, 1)?;
        let input = self.collection_input(call)?;
        let functions = self.named_functions(&call.args[1..])?;
        self.with_value(input, |checker, input| {
            let rows = checker.bind_numbered_rows(input.clone());
            checker.require_tuples(&rows, call)?;
            let window = Rc::new(Window { input, rows: rows.clone(), columns: RefCell::default() });
            let implicit = Some(Rc::new(ImplicitInput::Window(window.clone())));
            let inside = |named: &NamedFunction<'db>| NamedFunction {
                function: Rc::new(named.function.with_implicit(implicit.clone())),
                field: named.field.clone(),
                site: named.site,
            };
            let added = checker.apply_all(&functions.iter().map(inside).collect::<Vec<_>>(), &rows);
            let row = checker.extended(&rows, added, call.site)?;
            let ty = reshaped(&rows, &row, Some);
            let columns = window.columns.take();
            columns
                .iter()
                .try_for_each(|column| checker.require_only_row(column, &rows))?;
            Ok(checker.windowed(&rows, columns, row).retyped(ty))
        })
    }

    /// A column is computed before the rest of the ƒ that it stands in.
    fn require_only_row(&mut self, column: &Column, rows: &Rows) -> CheckResult<()> {
        let reads_more = column.value.free.as_slice().iter().any(|local| *local > rows.local);
        match column.function {
            WindowFunction::Running(aggregate) | WindowFunction::Moving(aggregate)
                if reads_more =>
            {
                let message = "an aggregate in `running` or `moving` can't read a name \
                               that is bound inside the `window`";
                let hint = "use `it`, or compute the value with `extend` first";
                Err(self.mismatch(aggregate.site, message).hint(hint).done())
            }
            _ => Ok(()),
        }
    }

    fn windowed(&self, rows: &Rows, columns: Vec<Column>, row: Expr) -> Expr {
        if columns.is_empty() {
            return rows.map(row);
        }

        let current = Expr::local(rows.local, rows.list.ty.row());
        let outputs = Expr::positional(
            once(current).chain(columns.iter().map(|column| column.result.1.clone())),
        );
        let op = Op::Window {
            row: rows.local,
            functions: columns.iter().map(|column| column.function).collect(),
        };

        let args = once(&rows.list)
            .chain(columns.iter().map(|c| &c.distance))
            .chain(columns.iter().map(|c| &c.value));
        let list = Expr::new(op, args.cloned().collect(), Type::list(outputs.ty.clone()));
        self.ir.map(list, |output| {
            let locals = once(rows.local).chain(columns.iter().map(|column| column.result.0));
            locals.enumerate().fold(row, |row, (position, local)| {
                self.ir.substitute(&row, local, &output.attr(position))
            })
        })
    }

    pub(super) fn window_function(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        let Some(ImplicitInput::Window(window) | ImplicitInput::Frame(window, _)) =
            call.scope.implicit.as_deref()
        else {
            return Err(self.misplaced(call, "directly inside `window`"));
        };

        let position = window.rows.position.clone().unwrap_or(Expr::int(0));
        let int = |func: Func, a: &Expr, b: &Expr| {
            Expr::scalar(func, vec![a.clone(), b.clone()], call.site, Type::Int)
        };
        match call.operator {
            Operator::RowNumber => {
                self.require_arity(call, 0..=0)?;
                Ok(int(Func::Add, &position, &Expr::int(1)))
            }
            Operator::Rank | Operator::DenseRank => {
                self.require_arity(call, 0..=0)?;
                let Some(key) =
                    self.sort_key(&window.input, &window.rows.row, &position, call.site)
                else {
                    let message = format!("{} needs to know which entries tie", call.quoted_name());
                    return Err(self
                        .mismatch(call.site, message)
                        .hint("put a `sort` before `window`")
                        .done());
                };

                let function = if call.operator == Operator::Rank {
                    WindowFunction::Rank
                } else {
                    WindowFunction::DenseRank
                };
                Ok(window.column(&self.ir, function, None, key, Type::Int))
            }
            Operator::Ntile => {
                self.require_arity(call, 1..=1)?;
                let tiles = self.amount(&call.args[0], 1, call)?;
                let count = self.ir.aggregate(
                    window.input.clone(),
                    AggregateKind::Count,
                    call.site,
                    Type::Int,
                );
                self.with_values([tiles, count], |_, [tiles, count]| {
                    // The first `count % tiles` tiles have one entry more than the others.
                    let size = int(Func::FloorDiv, &count, &tiles);
                    let larger = int(Func::Rem, &count, &tiles);
                    let early =
                        int(Func::FloorDiv, &position, &int(Func::Add, &size, &Expr::int(1)));
                    let late = int(Func::FloorDiv, &int(Func::Sub, &position, &larger), &size);
                    let tile = Expr::choose(
                        early.compare(Comparison::Lt, larger.clone()),
                        early.clone(),
                        late,
                        Type::Int,
                    );
                    Ok(int(Func::Add, &tile, &Expr::int(1)))
                })
            }
            Operator::Lag | Operator::Lead => {
                self.require_arity(call, 1..=2)?;
                let function = self.argument_function(&call.args[0])?;
                let rows = self.bind_rows_for(window.input.clone(), [&function]);
                let values = rows.map(self.apply(&function, &rows, call.args[0].site)?);
                let distance = call
                    .args
                    .get(1)
                    .map_or(Ok(Expr::int(1)), |arg| self.amount(arg, 0, call))?;
                Ok(values.item(int(
                    if call.operator == Operator::Lag {
                        Func::Sub
                    } else {
                        Func::Add
                    },
                    &position,
                    &distance,
                )))
            }
            _ => self.framed(call, window),
        }
    }

    fn framed(&mut self, call: &Call<'_, 'db>, window: &Rc<Window>) -> CheckResult<Expr> {
        let arguments = if call.operator == Operator::Moving { 2 } else { 1 };
        self.require_arity(call, arguments..=arguments)?;
        let length = call.args.get(1).map(|arg| self.amount(arg, 1, call)).transpose()?;
        if length.as_ref().is_some_and(|length| {
            length.free.as_slice().iter().any(|local| *local >= window.rows.local)
        }) {
            return Err(self
                .mismatch(
                    call.args[1].site,
                    "the length of `moving` must be the same for all entries",
                )
                .done());
        }

        let before = window.columns.borrow().len();
        let arg = &call.args[0];
        let value = match arg.code() {
            Some(code) => {
                self.argument_function(arg)?;
                let scope = code.scope.with_implicit(Some(Rc::new(ImplicitInput::Frame(
                    window.clone(),
                    Frame(length),
                ))));
                Some(self.expr(code.expr, &scope)?)
            }
            None => None,
        };

        value
            .filter(|_| window.columns.borrow().len() > before)
            .ok_or_else(|| {
                let example = if arguments == 2 {
                    "moving(avg(.x), 3)"
                } else {
                    "running(sum(.x))"
                };
                self.mismatch(
                    arg.site,
                    format!("{} needs an aggregate without an input", call.quoted_name()),
                )
                .hint(format!("write `{example}`"))
                .done()
            })
    }

    /// An int argument that must be at least `least`.
    pub(super) fn amount(
        &mut self,
        arg: &Argument<'db>,
        least: i64,
        call: &Call<'_, 'db>,
    ) -> CheckResult<Expr> {
        let value = self.argument(arg, call.scope)?;
        let value = self.require_type(value, &Type::Int, &call.quoted_name(), arg.site)?;
        Ok(self.ir.bind(value, |value| {
            let wrong = Message::new(format!(
                "{} needs a number from {least}, but this is ",
                call.quoted_name()
            ))
            .value(value.clone());
            Expr::guard(
                value.compare(Comparison::Ge, Expr::int(least)),
                value,
                wrong.fail(Code::Undefined, arg.site, None),
            )
        }))
    }
}
