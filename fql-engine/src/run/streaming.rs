//! Printing a long result while it is still being computed.

use std::sync::mpsc::sync_channel;

use fql_core::ir::{Expr, Op};
use fql_core::plan::Plan;
use fql_core::types::{Base, Type};

use super::Strategy;
use crate::context::{Context, Memory};
use crate::error::{Error, ExecError, ExecResult};
use crate::output::{Output, Stream};
use crate::vector::{self, data::Selection, data::Vector};

/// A result of up to this many batches is whole before any of it is printed.
const BATCHES_HELD_BACK: usize = 8;

/// Whether the plan's last steps work on each batch of rows by itself.
pub(super) fn can_stream(memory: &Memory, plan: &Plan) -> bool {
    matches!(plan.fast.op, Op::Filter(_) | Op::Map(_) | Op::FlatMap(_))
        && memory.profile.is_none()
        && Context::for_rules(memory, Base::Db, None).is_in_vectors(plan)
}

/// Runs the plan on other threads while `print` reads its rows on this one.
pub(super) fn stream(
    memory: &Memory,
    plan: &Plan,
    ty: Type,
    locate: &(dyn Fn(ExecError) -> Error + Sync),
    print: &mut dyn FnMut(&Output) -> Result<(), Error>,
) -> Result<(), Error> {
    let (sender, pieces) = sync_channel(1);
    let producer = move || {
        if let Err(error) = produce(memory, plan, &mut |piece| sender.send(Ok(piece)).is_ok()) {
            // A reader that has gone has no use for the error.
            let _ = sender.send(Err(locate(error)));
        }
    };

    std::thread::scope(|scope| {
        if std::thread::Builder::new().spawn_scoped(scope, producer).is_err() {
            // Without another thread, the result has to be whole first.
            return print(&Output::new(memory.run(plan).map_err(locate)?, ty));
        }

        let output = Output::streaming(Stream::new(pieces, held_back(memory.strategy))?, ty);
        if let Err(error) = print(&output) {
            output.abandon();
            return Err(error);
        }
        output.finish()
    })
}

fn held_back(strategy: Strategy) -> usize {
    BATCHES_HELD_BACK * vector::batch_size(strategy)
}

/// If the fast plan fails, the fallback plan goes on from the row that it had reached.
fn produce(memory: &Memory, plan: &Plan, take: &mut dyn FnMut(Vector) -> bool) -> ExecResult<()> {
    let context = Context::for_rules(memory, Base::Db, None);

    let mut given = 0;
    let mut run = |list: &Expr| {
        let mut to_skip = given;
        vector::stream(&context, list, &mut |piece| {
            let skipped = piece.len().min(to_skip);
            to_skip -= skipped;
            given += piece.len() - skipped;
            take(piece.pick(&Selection::range(skipped, piece.len() - skipped)))
        })
    };

    match (run(&plan.fast), &plan.fallback) {
        (Err(error), Some(fallback)) if error.is_about_values() => run(fallback),
        (result, _) => result,
    }
}
