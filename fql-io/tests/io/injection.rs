//! Any text stays a value wherever it goes, and is never run.

use fql_core::value::Value;
use fql_engine::{Event, RunOptions};
use fql_io::import::Header;
use proptest::prelude::*;

use crate::Fixture;
use crate::round_trip::config;

/// What would end a quote, a comment or a statement, and what an attacker would go on with.
const HOSTILE: &str = r#"("|'|`|\\|\\u\{41\}|;|#|\n|\r|\x00|\x1b|\u{2028}|\u{feff}|\}|\)|,| |\$x|db|it|let|drop\(db\.canary\);|canary := \[\];|é|a){1,8}"#;

fn text() -> impl Strategy<Value = String> {
    prop_oneof![3 => HOSTILE, 1 => proptest::collection::vec(any::<char>(), 1..9).prop_map(String::from_iter)]
}

fn with_canary() -> Fixture {
    Fixture::new("relation canary(id: int); add(canary, {id: 1})")
}

/// The strings in a program's results, given `$text` and `$nested`.
fn strings(fixture: &Fixture, program: &str, text: &str) -> Vec<String> {
    fn collect(value: &Value, found: &mut Vec<String>) {
        found.extend(value.as_str().map(str::to_owned));
        value
            .fields()
            .iter()
            .chain(value.items())
            .for_each(|part| collect(part, found));
    }

    let mut compiler = fql_core::Compiler::default();
    let file = compiler
        .add_file("test", format!("param text: string; param nested: [{{a: string}}]; {program}"));
    let nested = serde_json::json!([{"a": text}]).to_string();
    let params = vec![("text".into(), text.to_owned().into()), ("nested".into(), nested.into())];
    let program = fixture.database.compile(compiler, file).unwrap();
    let mut found = Vec::new();
    let mut take = |event: Event<'_>| match event {
        Event::Output(output) => output.value().map(|value| collect(&value, &mut found)),
        _ => Ok(()),
    };
    program
        .run(&RunOptions { params, ..Default::default() }, &mut take)
        .unwrap();
    assert_eq!(fixture.json("canary"), r#"[{"id": 1}]"#);
    found
}

/// What was assigned stands in comments, which no text may end.
fn its_schema_only_declares(fixture: &Fixture) {
    let schema = fixture.database.schema().unwrap();
    let declared = Fixture::new(&schema);
    assert_eq!(declared.json("db"), r#"{"canary": [], "r": []}"#);
    assert!(schema.starts_with(&declared.database.schema().unwrap()));
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_parameter_survives_rows_keys_views_and_dumps(text in text()) {
        let fixture = with_canary();
        let stored = "relation r(k: string) -> {v: string}; index by_v = r |> key_by(.v);
            r($text) := {v: $text}; let both = {text: $text, nested: $nested};
            db.direct := $text; db.named := both; db.chosen := r |> filter(.v == $text); db.kept := copy(both);
            $text; $nested";
        assert_eq!(strings(&fixture, stored, &text), [&*text; 2]);
        for fixture in [&fixture, &fixture.restored()] {
            assert_eq!(strings(fixture, "r; by_v($text); direct; named; chosen; kept", &text), [&*text; 11]);
        }
        its_schema_only_declares(&fixture);
    }

    #[test]
    fn a_name_from_a_file_survives_schemas_views_and_dumps(text in text(), is_json: bool) {
        // The edges keep it apart from the key's name, and from the trimming of headings.
        let name = format!("<{text}>");
        let fixture = with_canary().with(|it| (it.header, it.delimiter) = (Header::At(1), Some(b',')));
        let quoted = |text: &str| format!("\"{}\"", text.replace('"', "\"\""));
        match is_json {
            true => fixture.infer("r.json", serde_json::json!([{"id": 1, &name: &name}]).to_string()),
            false => fixture.infer("r.csv", format!("\u{feff}id,{}\n1,{}\n", quoted(&name), quoted(&name))),
        };
        strings(&fixture, "let row = r(1); db.row := row; db.kept := copy(r)", &name);
        its_schema_only_declares(&fixture);
        for fixture in [&fixture, &fixture.restored()] {
            let program = "keys(r(1) |> omit(.id)); r; keys(row |> omit(.id)); row; keys(kept(1) |> omit(.id))";
            assert_eq!(strings(fixture, program, &name), [&*name; 5]);
        }
    }
}
