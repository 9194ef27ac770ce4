//! Holds both the generic path and the special loops to the states, which define the aggregates.

use fql_core::Compiler;
use fql_core::builtins::{self, Implementation, Operator};
use fql_core::value::{Decimal, Value};

use super::*;

const GROUPS: usize = 5;
const ROWS: usize = 3000;
/// Long enough for sums in lanes, even without its absent values.
const MORSEL: usize = 500;

type MakeValue = fn(i64) -> Value;

/// The last group has no rows, and the one before it only absent values.
fn rows(value: MakeValue) -> Vec<(u32, Value)> {
    let mut random = fastrand::Rng::with_seed(1);
    let row = |_| {
        let group = random.usize(..GROUPS - 1);
        let is_absent = group == GROUPS - 2 || random.u8(..10) == 0;
        (
            group as u32,
            if is_absent {
                Value::Absent
            } else {
                value(random.i64(-200..200))
            },
        )
    };
    (0..ROWS).map(row).collect()
}

fn value_by_value(aggregate: BoundAggregate, rows: &[(u32, Value)]) -> Vec<Value> {
    let mut groups: Vec<_> = (0..GROUPS).map(|_| aggregate.accumulator()).collect();
    for (group, value) in rows {
        groups[*group as usize].add(value.clone());
    }
    groups.iter().map(|group| group.finish().ok().unwrap()).collect()
}

/// The two threads take morsels in turn, and the second numbers the groups backwards.
fn on_two_threads(
    aggregate: BoundAggregate,
    rows: &[(u32, Value)],
    states: &dyn Fn() -> Box<dyn GroupStates>,
) -> ExecResult<Vec<Value>> {
    let ids = [Vec::from_iter(0..GROUPS as u32), Vec::from_iter((0..GROUPS as u32).rev())];
    let mut threads = [states(), states()].map(|it| Accumulator::with_states(aggregate, it));

    for (morsel, rows) in rows.chunks(MORSEL).enumerate() {
        let thread = (morsel + 1) % 2;
        let own: Selection = rows.iter().map(|(group, _)| ids[thread][*group as usize]).collect();
        let values: Vec<Value> = rows.iter().map(|(_, value)| value.clone()).collect();
        let groups = GroupIds { ids: &own, count: GROUPS };
        threads[thread].add(groups, &Vector::of_values(&values)?, morsel)?;
    }

    let [mut first, second] = threads;
    first.merge(second, GroupIds { ids: &ids[1].clone().into(), count: GROUPS })?;
    // The values are optional, so no aggregate reads the groups' sizes.
    first.finish(&[0; GROUPS])?.values()
}

#[test]
fn columns_give_what_the_states_give() {
    let mut compiler = Compiler::default();
    let file = compiler.add_file("", "1");
    let site = compiler.program(file).unwrap().statements[0].site;

    let kinds = builtins::all().filter_map(|builtin| match builtin.implementation {
        Implementation::Operator(Operator::AggregateFunction(kind)) => Some(kind),
        _ => None,
    });
    let kinds: Vec<_> = kinds.chain([AggregateKind::Count, AggregateKind::Collect]).collect();
    let inputs: [(Type, MakeValue); 4] = [
        (Type::Int, Value::Int),
        (Type::Float, |n| Value::Float(n as f64 / 8.0)),
        (Type::Decimal(2), |n| Value::Decimal(Decimal { units: i128::from(n) << 70, scale: 2 })),
        (Type::String, |n| Value::string(&n.to_string())),
    ];

    for (ty, value) in inputs {
        let ty = ty.optional();
        let rows = rows(value);
        for &kind in kinds.iter().filter(|kind| kind.accepts().admits(&ty)) {
            let aggregate = BoundAggregate::new(Aggregate { kind, site }, &ty);
            let wanted = Some(value_by_value(aggregate, &rows));

            let generic = || generic::states(aggregate);
            let special = || specialised(aggregate, &Shared::new(false)).unwrap_or_else(generic);
            assert_eq!(on_two_threads(aggregate, &rows, &generic).ok(), wanted, "{kind:?} {ty:?}");
            assert_eq!(on_two_threads(aggregate, &rows, &special).ok(), wanted, "{kind:?} {ty:?}");
        }
    }
}
