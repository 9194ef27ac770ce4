//! Marking what is the same for many rows, so that the engine evaluates it once.

use foldhash::HashMap;

use super::Planner;
use crate::ir::{Access, Expr, Local, Lookup, Op};

impl Planner<'_> {
    pub(super) fn share(&self, expr: &Expr) -> Expr {
        self.shared(expr, 0, &mut HashMap::default())
    }

    /// `levels` has, for each local, how many loops are around its binding, and `depth` how many are around `expr`.
    fn shared(&self, expr: &Expr, depth: u32, levels: &mut HashMap<Local, u32>) -> Expr {
        let is_data = matches!(expr.op, Op::Const(_))
            && !expr.ty.present().is_scalar()
            && expr.ty.present() != &crate::types::Type::Nothing;
        if expr.op == Op::Shared
            || (expr.is_trivial() && !is_data)
            || matches!(expr.op, Op::Now | Op::Fail(_))
        {
            return expr.clone();
        }

        let level = expr
            .free
            .as_slice()
            .iter()
            .filter_map(|local| levels.get(local).copied())
            .max()
            .unwrap_or(0);
        if level < depth {
            return Expr::new(Op::Shared, vec![self.shared(expr, level, levels)], expr.ty.clone());
        }

        // A name for something that is shared anyway would only hide that from what reads it.
        if let (Op::Let(local), [value, body], true) = (
            &expr.op,
            &expr.args[..],
            depth > 0 && expr.args.first().is_some_and(|value| value.free.is_empty()),
        ) {
            let value = self.shared(value, depth, levels);
            return self.shared(&self.ir.substitute(body, *local, &value), depth, levels);
        }

        let count = expr.args.len();
        expr.map_args(|position, arg| {
            let binders = expr.op.binders(position, count);
            if matches!(&expr.op, Op::Lookup(Lookup { access: Access::Key | Access::Index(_), .. }))
                && !binders.is_empty()
            {
                return arg.clone();
            }

            let depth = depth + u32::from(expr.op.repeats(position, count));
            let outer: Vec<_> = binders
                .iter()
                .map(|&local| (local, levels.insert(local, depth)))
                .collect();
            let arg = self.shared(arg, depth, levels);
            levels.extend(outer.into_iter().filter_map(|(local, level)| Some((local, level?))));
            arg
        })
    }
}
