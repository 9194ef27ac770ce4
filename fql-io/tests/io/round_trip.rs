//! Random databases, with any text in their names and values, out and in again.

use fql_core::syntax::quote_name;
use fql_core::types::{Entries, Field, Type};
use fql_core::value::time::{DATE_RANGE, TIMESTAMP_RANGE};
use fql_core::value::{Decimal, Value, to_literal};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::strategy::Union;

use crate::Fixture;

/// What each format has a special meaning for.
const TRICKY: &str = "(\"|,|;|\t|\\||\n|\r|\r\n| |#|=|'|`|\\\\|NA|\\\\N|_x0041_|<|&|\u{feff}|\0|%41|\\.|/|0|1\\.5|é|😀|a|b)";

fn text(least: usize) -> impl Strategy<Value = String> {
    let tricky = proptest::string::string_regex(&format!("{TRICKY}{{{least},4}}")).unwrap();
    prop_oneof![3 => tricky, 1 => vec(any::<char>(), least..6).prop_map(String::from_iter)]
}

fn scalar_type() -> impl Strategy<Value = Type> {
    let others = [Type::Bool, Type::Int, Type::Float, Type::Date, Type::Timestamp, Type::Duration];
    let decimals = prop_oneof![0..4_u8, 0..=38_u8].prop_map(Type::Decimal);
    prop_oneof![3 => Just(Type::String), 6 => Union::new(others.map(Just)), 1 => decimals]
}

/// Names that differ in more than case, as SQL, sheets and some file systems need.
fn names(count: std::ops::Range<usize>) -> impl Strategy<Value = Vec<String>> {
    let distinct = |names: Vec<String>| {
        let folded: std::collections::BTreeMap<_, _> =
            names.into_iter().map(|it| (it.to_lowercase(), it)).collect();
        folded.into_values().collect()
    };
    vec(text(1), count).prop_map(distinct)
}

fn fields(ty: impl Strategy<Value = Type>) -> impl Strategy<Value = Vec<Field>> {
    let pair = |(names, types): (Vec<String>, Vec<Type>)| {
        names
            .into_iter()
            .zip(types)
            .map(|(name, ty)| Field::new(name, ty))
            .collect()
    };
    (names(1..5), vec(ty, 4)).prop_map(pair)
}

fn any_type() -> impl Strategy<Value = Type> {
    let maybe =
        |ty: BoxedStrategy<Type>| (ty, any::<bool>()).prop_map(|(ty, is)| ty.optional_if(is));
    let nested = scalar_type().prop_recursive(2, 4, 2, move |inner| {
        let relation = (fields(maybe(inner.clone())), scalar_type()).prop_map(relation);
        prop_oneof![
            maybe(inner.clone()).prop_map(Type::list),
            fields(maybe(inner)).prop_map(Type::tuple),
            relation
        ]
    });
    maybe(prop_oneof![scalar_type(), nested].boxed())
}

fn relation((mut fields, key): (Vec<Field>, Type)) -> Type {
    fields[0].ty = key;
    let entries = if fields.len() == 1 {
        Entries::KeysOnly
    } else {
        Entries::Rows
    };
    Type::relation(Type::tuple(fields), 1, entries)
}

fn value(ty: &Type) -> BoxedStrategy<Value> {
    let whole = || prop_oneof![-2000..2000_i64, any::<i64>()];
    match ty {
        Type::Optional(inner) => prop_oneof![1 => Just(Value::Absent), 2 => value(inner)].boxed(),
        Type::Bool => any::<bool>().prop_map(Value::Bool).boxed(),
        Type::Int => whole().prop_map(Value::Int).boxed(),
        Type::Duration => whole().prop_map(Value::Duration).boxed(),
        Type::Float => any::<f64>().prop_map(|it| Value::Float(it + 0.0)).boxed(),
        &Type::Decimal(scale) => {
            let units =
                prop_oneof![whole().prop_map(i128::from), -Decimal::MAX_UNITS..=Decimal::MAX_UNITS];
            units
                .prop_map(move |units| Value::Decimal(Decimal { units, scale }))
                .boxed()
        }
        Type::Date => DATE_RANGE.prop_map(Value::Date).boxed(),
        Type::Timestamp => {
            let cut =
                |(micros, unit): (i64, i64)| Value::Timestamp(micros - micros.rem_euclid(unit));
            (TIMESTAMP_RANGE, prop_oneof![Just(1), Just(1000)])
                .prop_map(cut)
                .boxed()
        }
        Type::Tuple(tuple) => tuple
            .fields
            .iter()
            .map(|it| value(&it.ty))
            .collect::<Vec<_>>()
            .prop_map(Value::tuple)
            .boxed(),
        Type::List(list) => vec(value(&list.item), 0..3).prop_map(Value::list).boxed(),
        Type::Relation(relation) => {
            let by_key = |rows: Vec<Value>| {
                let rows: std::collections::BTreeMap<_, _> =
                    rows.into_iter().map(|it| (it.fields()[0].clone(), it)).collect();
                Value::list(rows.into_values().collect())
            };
            vec(value(&relation.row), 0..5).prop_map(by_key).boxed()
        }
        _ => text(0).prop_map(|text| Value::string(&text)).boxed(),
    }
}

/// Each relation's name, declaration and the statement that fills it.
fn database() -> impl Strategy<Value = Vec<(String, String, String)>> {
    let filled = (fields(any_type()), scalar_type())
        .prop_map(relation)
        .prop_flat_map(|ty| (value(&ty), Just(ty)));
    (names(1..3), vec(filled, 2)).prop_map(|(names, relations)| {
        let texts = names.into_iter().zip(relations).map(|(name, (rows, ty))| {
            let quoted = quote_name(&name);
            let declaration = format!("relation {quoted}{};\n", ty.source());
            (name.clone(), declaration, format!("db.{quoted} := {};\n", to_literal(&rows, &ty)))
        });
        texts.collect()
    })
}

/// The same few cases each time. `PROPTEST_CASES=1000` tries new ones.
pub fn config() -> ProptestConfig {
    let usual =
        ProptestConfig { max_shrink_iters: 200, failure_persistence: None, ..Default::default() };
    match std::env::var_os("PROPTEST_CASES") {
        Some(_) => usual,
        None => ProptestConfig {
            cases: 32,
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..usual
        },
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_database_survives_its_dump_and_every_format(relations in database()) {
        let schema: String = relations.iter().map(|it| &*it.1).collect();
        let original = Fixture::new(&relations.iter().fold(schema.clone(), |text, it| text + &it.2));
        let (expected, restored) = (original.json("db"), original.restored());
        assert_eq!(restored.json("db"), expected);
        assert_eq!(restored.database.schema().unwrap(), original.database.schema().unwrap());

        let mut other = Fixture::new(&schema).with(|it| it.mode = fql_io::import::Mode::Replace);
        let mut check = |name: &str, program: &str, into: Option<&str>| {
            let path = original.export(program, name).unwrap();
            other.options.into = into.map(|name| quote_name(name).into_owned());
            if let Err(error) = other.import_paths(&[path]) {
                panic!("{name}: {error}");
            }
            assert_eq!(other.json(program), original.json(program), "{name}");
            other.run(&relations.iter().map(|it| format!("db.{} := [];", quote_name(&it.0))).collect::<String>(), |_| {});
        };
        for name in ["all.csv", "all.tsv", "all.jsonl", "all.parquet"] {
            check(name, "db", None);
        }
        // A sheet's name or a name in SQL can't be every text.
        for (name, declaration, _) in &relations {
            let has_sql_names = !declaration.contains("\\u{0}");
            for file in ["one.json", "one.csv.gz", "one.xlsx"].into_iter().chain(has_sql_names.then_some("one.sqlite")) {
                check(file, &format!("db.{}", quote_name(name)), Some(name));
            }
        }
    }
}
