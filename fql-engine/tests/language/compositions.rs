//! Chains the inputs and steps of `tests/compositions.txt` at random. Each chain that the checker
//! accepts must give a value of its type, and the same one under every strategy and wherever it
//! stands: in a `let`, a lambda, a `fn`, a view, a `var`, a branch or a stored copy.
//!
//! `FQL_CHAINS=N` tries more chains than usual, and `FQL_SEED=N` other ones.

use fql_core::fault::Code;
use fql_core::types::Type;
use fql_core::value::Value;
use fql_engine::{Database, Strategy};

use crate::{Ran, STRATEGIES, run, same_result, suite};

const CHAINS: u64 = 60;
const MOST_STEPS: usize = 4;

/// Programs that print what `INPUT STEPS` does.
const SETTINGS: [&str; 9] = [
    "let x = INPUT STEPS; x",
    "let x = INPUT; nobody(1) := {name: \"\", age: 1}; nobody := []; x STEPS",
    "(let x = INPUT; x STEPS)",
    "([1, 2] |> map(n => if n > 0 then INPUT STEPS else absent))(1)",
    "fn f(r) = r STEPS; f(INPUT)",
    "var x = INPUT STEPS; x := x; x",
    "var x = INPUT; x STEPS",
    "view v = INPUT STEPS; var b = db; b.v",
    "let x = INPUT; db.v := x STEPS;\n#---\nv",
];

/// A copy is in key order, so only `==` can compare it.
const COPY: &str = "db.v := copy(INPUT STEPS);\n#---\nlet c = v; drop(db.v); c == (INPUT STEPS)";

fn has_type(value: &Value, ty: &Type) -> bool {
    match (value, ty.bare()) {
        (Value::Absent, _) => ty.is_optional(),
        (Value::Decimal(decimal), Type::Decimal(scale)) => decimal.scale == *scale,
        (Value::List(items), Type::List(_) | Type::Relation(_)) => {
            items.iter().all(|item| has_type(item, &ty.bare().row()))
        }
        (Value::Tuple(values), Type::Tuple(tuple)) => {
            values.len() == tuple.fields.len()
                && values
                    .iter()
                    .zip(&tuple.fields)
                    .all(|(value, field)| has_type(value, &field.ty))
        }
        (Value::Bool(_), Type::Bool)
        | (Value::Int(_), Type::Int)
        | (Value::Float(_), Type::Float)
        | (Value::String(_), Type::String)
        | (Value::Date(_), Type::Date)
        | (Value::Timestamp(_), Type::Timestamp)
        | (Value::Duration(_), Type::Duration) => true,
        _ => false,
    }
}

/// Why the run is not one that prints `wanted`, if it isn't.
fn problem(ran: &Ran, wanted: &str) -> Option<String> {
    match (&ran.error, ran.lines.first().zip(ran.outputs.first())) {
        (Some(error), _) => Some(error.to_string()),
        (_, Some((line, output))) if !same_result(line, wanted, output.ty()) => {
            Some(format!("got    {line}\nwanted {wanted}"))
        }
        // A result that was streamed can't be read again.
        (_, Some((line, output))) if output.value().is_ok_and(|it| !has_type(&it, output.ty())) => {
            Some(format!("{line} is no {}", output.ty()))
        }
        (_, printed) => printed.is_none().then(|| "it printed nothing".into()),
    }
}

fn problems(database: &Database, input: &str, steps: &str, wanted: &str) -> Vec<String> {
    let alone = STRATEGIES.map(|strategy| ("INPUT STEPS", strategy, wanted));
    let placed = SETTINGS.map(|setting| (setting, Strategy::Planned, wanted));

    // A `var` can be written, so its type is never that of a group, which is not empty, nor sorted.
    let needs_type = input.contains("group") || input.contains("by_city") || steps.contains("rank");
    let applies = |setting: &str| match setting {
        _ if setting.starts_with("var x = INPUT;") => !needs_type,
        // That would store a copy rather than a view.
        _ if setting.contains("db.v := x") => !steps.contains("copy"),
        _ => true,
    };
    let placed = placed.into_iter().filter(|(setting, ..)| applies(setting));
    let all = alone
        .into_iter()
        .chain(placed)
        .chain([(COPY, Strategy::Planned, "true")]);
    let check = |(setting, strategy, wanted): (&str, Strategy, &str)| {
        let text = setting.replace("INPUT", input).replace("STEPS", steps);
        let mut runs = text.split("\n#---\n").map(|program| run(database, program, strategy));
        let ran = runs.find(|ran| ran.error.is_some() || !ran.lines.is_empty()).unwrap();
        let problem = problem(&ran, wanted);
        run(database, "drop(db.v)", strategy);
        Some(format!("{text} ({strategy:?})\n{}\n", problem?))
    };

    all.filter_map(check).take(1).collect()
}

#[test]
fn accepted_chains_mean_the_same_everywhere() {
    let text = std::fs::read_to_string(suite("compositions.txt")).unwrap();
    let sections: Vec<&str> = text.split("\n## ").collect();
    let [inputs, steps] = [1, 2].map(|at| Vec::from_iter(sections[at].trim().lines().skip(1)));
    let setting = |name: &str| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let mut random = fastrand::Rng::with_seed(setting("FQL_SEED").unwrap_or(1));
    let database = Database::temporary().unwrap();
    assert!(run(&database, sections[0], Strategy::Planned).error.is_none());
    let mut failures = Vec::new();
    let mut compared = 0;
    for _ in 0..setting("FQL_CHAINS").unwrap_or(CHAINS) {
        let input = format!("({})", random.choice(&inputs).unwrap());
        let mut chain = String::new();
        let mut printed = None;
        let mut steps_left = random.usize(1..=MOST_STEPS);
        for _ in 0..4 * MOST_STEPS {
            let longer = format!("{chain} |> {}", random.choice(&steps).unwrap());
            let mut ran = run(&database, &format!("{input}{longer}"), Strategy::Definition);
            match ran.error.filter(|_| ran.is_checked) {
                Some(error) if error.code() == Code::Storage => failures.push(error.to_string()),
                _ if ran.lines.is_empty() => {}
                _ => (chain, printed, steps_left) = (longer, ran.lines.pop(), steps_left - 1),
            }
            if steps_left == 0 {
                break;
            }
        }

        if let Some(wanted) = printed {
            compared += 1;
            failures.extend(problems(&database, &input, &chain, &wanted));
        }
    }

    assert!(compared > 0);
    assert!(failures.is_empty(), "{} chains failed:\n\n{}", failures.len(), failures.join("\n"));
}
