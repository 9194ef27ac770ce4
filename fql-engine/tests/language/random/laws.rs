//! What must be true of any data: the laws of `reduce` and of the set operators.

use fastrand::Rng;
use fql_core::types::Type;
use fql_engine::Strategy;

use super::data::{Column, Sample, Table};
use super::expressions::Generator;
use super::{for_seeds, joined, one_of};
use crate::run;

/// Of the relations `a`, `b` and `c`, which agree where they have one key, and of `x`, which may not.
const SET_LAWS: [&str; 20] = [
    "union(a, b) == union(b, a)",
    "union(a, union(b, c)) == union(union(a, b), c)",
    "union(a, a) == a and intersect(x, x) == x and not any(minus(x, x))",
    "intersect(a, x) == intersect(x, a)",
    "intersect(a, intersect(x, c)) == intersect(intersect(a, x), c)",
    "intersect(x, union(a, b)) == union(intersect(x, a), intersect(x, b))",
    "union(a, intersect(a, x)) == a",
    "minus(x, union(a, b)) == intersect(minus(x, a), minus(x, b))",
    "minus(x, intersect(a, b)) == union(minus(x, a), minus(x, b))",
    "union(minus(a, x), intersect(a, x)) == a",
    "count(union(a, b)) + count(intersect(a, b)) == count(a) + count(b)",
    "merge(a, b) == union(a, b)",
    "intersect(merge(a, x), x) == x",
    "keys(merge(a, x)) == union(keys(a), keys(x))",
    "merge(merge(a, x), c) == merge(a, merge(x, c))",
    "difference(a, x).added == difference(x, a).removed",
    "keys(difference(a, x).changed) == minus(intersect(keys(a), keys(x)), keys(intersect(a, x)))",
    "keys(minus(x, a)) == union(keys(difference(a, x).added), keys(difference(a, x).changed))",
    "minus({p: a, q: x}, {p: x, q: b}) == {p: minus(a, x), q: minus(x, b)}",
    "intersect(values(a, .n), values(x, .n)) == minus(values(a, .n), minus(values(a, .n), values(x, .n)))",
];

/// A random part of a table. Its condition can't fail.
fn part(rng: &mut Rng, sample: &Sample, table: &Table) -> String {
    let scope = vec![("row".to_owned(), table.columns.clone())];
    let mut generator = Generator { rng, tables: &sample.tables, scope, budget: 0, names: 0 };
    let (value, column) = generator.attribute(None).unwrap();
    let value = generator.present(value, &column).fql;
    let bound = generator.literal(&column.ty).fql;
    match one_of(rng, &["", "<", ">=", "!=", "!="]) {
        "" => table.name.clone(),
        comparison => format!("{} |> filter(row => {value} {comparison} {bound})", table.name),
    }
}

/// Runs a program of claims, each of which must print `true`.
fn broken(
    sample: &Sample,
    prelude: &str,
    claims: &[String],
    strategies: &[Strategy],
) -> Vec<String> {
    let program = format!("{prelude}\n{}", claims.join(";\n"));
    let check = |strategy: &Strategy| {
        let ran = run(&sample.database, &program, *strategy);
        let false_one =
            (0..claims.len()).find(|&at| ran.lines.get(at).is_none_or(|line| line != "true"))?;
        let error = ran.error.map(|error| error.to_string()).unwrap_or_default();
        Some(format!(
            "{}{prelude}\n{strategy:?}: {}\n{error}",
            sample.declarations, claims[false_one]
        ))
    };
    strategies.iter().find_map(check).into_iter().collect()
}

#[test]
fn the_set_operators_keep_their_laws() {
    for_seeds(100, |rng| {
        let sample = Sample::new(rng, false);
        let table = &sample.tables[3];
        let [a, b, c, x] = [(); 4].map(|()| part(rng, &sample, table));
        let name = &table.name;
        let changed = rng.i64(..6).rem_euclid(6);

        // A branch shares its chunks with the original, which the engine makes use of.
        let x = match rng.bool() {
            true => format!("let x = {x} |> extend(n: if .n == {changed} then 77 else .n);"),
            false => format!(
                "var d = db; update(d.{name} |> filter(.n == {changed}), n: 77);
                delete(d.{name} |> filter(.n == 1)); let x = d.{name};"
            ),
        };
        let prelude = format!("let a = {a}; let b = {b}; let c = {c}; {x}");
        broken(
            &sample,
            &prelude,
            &SET_LAWS.map(String::from),
            &[Strategy::Planned, Strategy::SmallVectors],
        )
    });
}

/// A condition between two members, on attributes of one type.
fn edge(rng: &mut Rng, members: &[&Table], a: usize, b: usize) -> String {
    let pairs = members[a]
        .columns
        .iter()
        .flat_map(|x| members[b].columns.iter().map(move |y| (x, y)));
    let joinable =
        |(x, y): &(&Column, &Column)| x.ty == y.ty && !x.is_optional && x.ty != Type::Bool;
    let (x, y) = one_of(rng, &Vec::from_iter(pairs.filter(joinable)));
    let comparison = if y.is_optional || rng.u8(..8) > 0 { "==" } else { "<" };
    format!(".m{a}.{} {comparison} .m{b}.{}", x.name, y.name)
}

#[test]
fn reduce_keeps_exactly_the_rows_of_the_join() {
    for_seeds(100, |rng| {
        let sample = Sample::new(rng, false);
        let check = |_| {
            let members =
                Vec::from_iter((0..rng.usize(2..6)).map(|_| &sample.tables[rng.usize(..4)]));

            // A tree, and then edges that close cycles.
            let mut edges = Vec::from_iter((1..members.len()).map(|b| (rng.usize(..b), b)));
            for _ in 0..rng.usize(..3) {
                let b = rng.usize(1..members.len());
                edges.push((rng.usize(..b), b));
            }

            let on =
                Vec::from_iter(edges.iter().map(|&(a, b)| edge(rng, &members, a, b))).join(" and ");
            let most = [0, 0, 200, 30, 12, 8][members.len()];
            let member = |(at, table): (usize, &&Table)| {
                let cut = if table.rows.len() > most {
                    format!(" |> take({most})")
                } else {
                    String::new()
                };
                format!("m{at}: {}{cut}", part(rng, &sample, table))
            };

            let prelude = format!(
                "fn d() = {{{}}};\nlet joined = join(d(), on: {on});\nlet reduced = reduce(d(), on: {on});
                let split = reduce(d(), on: {on}, outer: ['m0']);",
                joined(members.iter().enumerate(), member),
            );
            let claim = |at| {
                format!(
                    "values(reduced.m{at}) == (values(d().m{at}) |> filter(it in values(joined, .m{at})))"
                )
            };

            let outer =
                "split.m0.inner == reduced.m0 and split.m0.outer == minus(d().m0, reduced.m0)";
            let claims = Vec::from_iter((0..members.len()).map(claim).chain([outer.to_owned()]));
            broken(
                &sample,
                &prelude,
                &claims,
                &[Strategy::Planned, Strategy::SmallVectors, Strategy::Values],
            )
        };

        (0..5).flat_map(check).take(1).collect()
    });
}
