//! `window`, and the functions that work inside it.
//!
//! `row_number`, `ntile`, `lag` and `lead` are lowered to arithmetic on a row's position. Ranks and
//! the aggregates in `running` and `moving` need a pass over the rows. While the ƒ… is checked, a
//! placeholder stands for each of those. They then become the columns of one `Op::Window`, with a
//! `map` over it that computes the rest.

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
use crate::ir::{
    Aggregate, AggregateKind, Builder, Comparison, Expr, Local, WindowFunction, WindowView,
};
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
    /// The length of a moving frame. The other functions ignore it.
    distance: Expr,
    /// What the function reads of each row.
    value: Expr,
    /// The placeholder for its result, and the expression that reads that.
    local: Local,
    result: Expr,
}

/// The rows that an aggregate covers. They end with the present one.
#[derive(Clone)]
pub(in crate::check) enum Frame {
    Running,
    Moving { length: Expr },
}

impl Window {
    /// The present row's position, from 0.
    fn position(&self) -> Expr {
        self.rows.position.clone().unwrap_or(Expr::int(0))
    }

    /// Adds a column, and gives its placeholder.
    fn add_column(
        &self,
        ir: &Builder,
        function: WindowFunction,
        distance: Expr,
        value: Expr,
        ty: Type,
    ) -> Expr {
        let (local, result) = ir.variable(ty);
        let column = Column { function, distance, value, local, result: result.clone() };
        self.columns.borrow_mut().push(column);
        result
    }

    /// The aggregate of `value` over each row's frame.
    pub(super) fn aggregate(
        &self,
        ir: &Builder,
        frame: &Frame,
        aggregate: Aggregate,
        value: Expr,
        ty: Type,
    ) -> Expr {
        let (function, distance) = match frame {
            Frame::Running => (WindowFunction::Running(aggregate), Expr::int(0)),
            Frame::Moving { length } => (WindowFunction::Moving(aggregate), length.clone()),
        };
        self.add_column(ir, function, distance, value, ty)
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
            let inside_window = |named: &NamedFunction<'db>| NamedFunction {
                function: Rc::new(named.function.with_implicit(implicit.clone())),
                field: named.field.clone(),
                site: named.site,
            };
            let functions: Vec<_> = functions.iter().map(inside_window).collect();

            let added = checker.apply_all(&functions, &rows);
            let row = checker.extended(&rows, added, call.site)?;
            let ty = reshaped(&rows, &row, Some);

            let columns = window.columns.take();
            for column in &columns {
                checker.require_no_inner_names(column, &rows)?;
            }
            Ok(checker.lower_window(&rows, &columns, row).retyped(ty))
        })
    }

    /// A column is computed before the rest of the ƒ that it stands in, and so outside its `let`s.
    fn require_no_inner_names(&mut self, column: &Column, rows: &Rows) -> CheckResult<()> {
        let (WindowFunction::Running(aggregate) | WindowFunction::Moving(aggregate)) =
            column.function
        else {
            return Ok(());
        };

        // Locals are numbered in the order in which they are bound.
        if column.value.free.as_slice().iter().any(|local| *local > rows.local) {
            let message = "an aggregate in `running` or `moving` can't read a name \
                           that is bound inside the `window`";
            let hint = "use `it`, or compute the value with `extend` first";
            return Err(self.mismatch(aggregate.site, message).hint(hint).done());
        }
        Ok(())
    }

    /// The list of `row` for each of the rows, with the columns' results for their placeholders.
    fn lower_window(&self, rows: &Rows, columns: &[Column], mut row: Expr) -> Expr {
        if columns.is_empty() {
            return rows.map(row);
        }

        let input_row = Expr::local(rows.local, rows.list.ty.row());
        let results = columns.iter().map(|column| column.result.clone());
        let output_type = Expr::positional(once(input_row).chain(results)).ty.clone();

        let window = WindowView {
            input: &rows.list,
            row: rows.local,
            functions: &Vec::from_iter(columns.iter().map(|column| column.function)),
            distances: &Vec::from_iter(columns.iter().map(|column| column.distance.clone())),
            values: &Vec::from_iter(columns.iter().map(|column| column.value.clone())),
        };

        self.ir.map(window.build(Type::list(output_type)), |output| {
            let locals = once(rows.local).chain(columns.iter().map(|column| column.local));
            for (position, local) in locals.enumerate() {
                row = self.ir.substitute(&row, local, &output.attr(position));
            }
            row
        })
    }

    pub(super) fn window_function(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        let Some(ImplicitInput::Window(window) | ImplicitInput::Frame(window, _)) =
            call.scope.implicit.as_deref()
        else {
            return Err(self.misplaced(call, "directly inside `window`"));
        };

        match call.operator {
            Operator::RowNumber => {
                self.require_arity(call, 0..=0)?;
                Ok(int_arithmetic(call, Func::Add, &window.position(), &Expr::int(1)))
            }
            Operator::Rank => self.rank(call, window, WindowFunction::Rank),
            Operator::DenseRank => self.rank(call, window, WindowFunction::DenseRank),
            Operator::Ntile => self.ntile(call, window),
            Operator::Lag => self.neighbour(call, window, Func::Sub),
            Operator::Lead => self.neighbour(call, window, Func::Add),
            Operator::Moving => {
                self.require_arity(call, 2..=2)?;
                let length = self.frame_length(call, window)?;
                self.over_frame(call, window, Frame::Moving { length })
            }
            _ => {
                self.require_arity(call, 1..=1)?;
                self.over_frame(call, window, Frame::Running)
            }
        }
    }

    fn rank(
        &mut self,
        call: &Call<'_, 'db>,
        window: &Window,
        function: WindowFunction,
    ) -> CheckResult<Expr> {
        self.require_arity(call, 0..=0)?;

        let key = self.sort_key(&window.input, &window.rows.row, &window.position(), call.site);
        let Some(key) = key else {
            let message = format!("{} needs to know which entries tie", call.quoted_name());
            let hint = "put a `sort` before `window`";
            return Err(self.mismatch(call.site, message).hint(hint).done());
        };

        Ok(window.add_column(&self.ir, function, Expr::int(0), key, Type::Int))
    }

    fn ntile(&mut self, call: &Call<'_, 'db>, window: &Window) -> CheckResult<Expr> {
        self.require_arity(call, 1..=1)?;
        let tiles = self.amount(&call.args[0], 1, call)?;
        let count =
            self.ir
                .aggregate(window.input.clone(), AggregateKind::Count, call.site, Type::Int);

        let int = |func, a: &Expr, b: &Expr| int_arithmetic(call, func, a, b);
        let one = Expr::int(1);
        let position = window.position();
        self.with_values([tiles, count], |_, [tiles, count]| {
            // The first `count % tiles` tiles have one entry more than the others.
            let size = int(Func::FloorDiv, &count, &tiles);
            let large_tiles = int(Func::Rem, &count, &tiles);

            let if_large = int(Func::FloorDiv, &position, &int(Func::Add, &size, &one));
            let if_small = int(Func::FloorDiv, &int(Func::Sub, &position, &large_tiles), &size);
            let is_large = if_large.compare(Comparison::Lt, large_tiles);

            let tile = Expr::choose(is_large, if_large, if_small, Type::Int);
            Ok(int(Func::Add, &tile, &one))
        })
    }

    /// `lag` or `lead`: the item of the list of all values that is some way from this position.
    fn neighbour(
        &mut self,
        call: &Call<'_, 'db>,
        window: &Window,
        direction: Func,
    ) -> CheckResult<Expr> {
        self.require_arity(call, 1..=2)?;
        let function = self.argument_function(&call.args[0])?;
        let rows = self.bind_rows_for(window.input.clone(), [&function]);
        let values = rows.map(self.apply(&function, &rows, call.args[0].site)?);

        let distance = match call.args.get(1) {
            Some(arg) => self.amount(arg, 0, call)?,
            None => Expr::int(1),
        };
        Ok(values.item(int_arithmetic(call, direction, &window.position(), &distance)))
    }

    fn frame_length(&mut self, call: &Call<'_, 'db>, window: &Window) -> CheckResult<Expr> {
        let arg = &call.args[1];
        let length = self.amount(arg, 1, call)?;
        if length.free.as_slice().iter().any(|local| *local >= window.rows.local) {
            let message = "the length of `moving` must be the same for all entries";
            return Err(self.mismatch(arg.site, message).done());
        }
        Ok(length)
    }

    /// The first argument of `running` or `moving`, whose aggregates are of the frame.
    fn over_frame(
        &mut self,
        call: &Call<'_, 'db>,
        window: &Rc<Window>,
        frame: Frame,
    ) -> CheckResult<Expr> {
        let arg = &call.args[0];
        let example = match frame {
            Frame::Running => "running(sum(.x))",
            Frame::Moving { .. } => "moving(avg(.x), 3)",
        };

        if let Some(code) = arg.code() {
            let columns_before = window.columns.borrow().len();
            self.argument_function(arg)?;

            let implicit = Rc::new(ImplicitInput::Frame(window.clone(), frame));
            let value = self.expr(code.expr, &code.scope.with_implicit(Some(implicit)))?;
            if window.columns.borrow().len() > columns_before {
                return Ok(value);
            }
        }

        let message = format!("{} needs an aggregate without an input", call.quoted_name());
        Err(self
            .mismatch(arg.site, message)
            .hint(format!("write `{example}`"))
            .done())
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

        let message = format!("{} needs a number from {least}, but this is ", call.quoted_name());
        Ok(self.ir.bind(value, |value| {
            let is_enough = value.compare(Comparison::Ge, Expr::int(least));
            let failure = Message::new(message).value(value.clone());
            Expr::guard(is_enough, value, failure.fail(Code::Undefined, arg.site, None))
        }))
    }
}

fn int_arithmetic(call: &Call, func: Func, a: &Expr, b: &Expr) -> Expr {
    Expr::scalar(func, vec![a.clone(), b.clone()], call.site, Type::Int)
}
