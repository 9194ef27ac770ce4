use crate::Folder;

#[track_caller]
fn prints(program: &str, expected: &str) {
    assert_eq!(Folder::with(&[]).fql(&["run", "-e", program]).ok(), expected.trim_start());
}

#[test]
fn columns_are_aligned_by_display_width_with_the_key_first() {
    prints(
        "[{name: '日本語', n: 1.5, id: 2}, {name: 'é', n: 100, id: 10}] |> key_by(.id)",
        "
┌────┬────────┬───────┐
│ id │ name   │     n │
├────┼────────┼───────┤
│  2 │ 日本語 │   1.5 │
│ 10 │ é      │ 100.0 │
└────┴────────┴───────┘
2 rows
",
    );
}

#[test]
fn text_is_never_mistaken_for_absent_or_for_a_command() {
    prints(
        r#"[absent, "absent", "", '""', " a", "a\u{1b}[2J\n", "\u{202e}b", "c:\\n"]"#,
        r#"
┌────────────────┐
│ value          │
├────────────────┤
│ absent         │
│ "absent"       │
│ ""             │
│ "\"\""         │
│ " a"           │
│ "a\u{1b}[2J\n" │
│ "\u{202e}b"    │
│ c:\n           │
└────────────────┘
8 rows
"#,
    );
}

#[test]
fn a_database_has_a_titled_table_for_each_relation() {
    prints(
        "relation a(k: int); database eu { relation b(k: int) -> string; }; eu.b(1) := 'x'; db",
        "
a
┌───┐
│ k │
└───┘
0 rows

eu.b
┌───┬───────┐
│ k │ value │
├───┼───────┤
│ 1 │ x     │
└───┴───────┘
1 row
",
    );
}

#[test]
fn nested_values_stay_on_one_line() {
    prints(
        "[{k: 1, t: {s: 'x', l: [1, 2]}}] |> group(.k)",
        r#"
┌───┬──────────────────────────────────┐
│ k │ value                            │
├───┼──────────────────────────────────┤
│ 1 │ [{k: 1, t: {s: "x", l: [1, 2]}}] │
└───┴──────────────────────────────────┘
1 row
"#,
    );
}

#[test]
fn scalars_and_tuples_are_plain() {
    prints(
        "'a b'; absent; {id: 3, tags: ['x'], wait: seconds(90)}; @2024-01-31",
        "a b\nabsent\n\nid:   3\ntags: [\"x\"]\nwait: 90s\n\n2024-01-31\n",
    );
}

#[test]
fn nothing_is_cut_outside_a_terminal() {
    let program =
        "0..5000 |> select(n: it, text: pad_left('', if it == 4999 then 300 else 0, 'x'))";
    let table = Folder::with(&[]).fql(&["run", "-e", program]).ok();
    let (lines, footer) = table.trim_end().rsplit_once('\n').unwrap();
    assert!(table.contains(&"x".repeat(300)) && footer == "5,000 rows");
    assert_eq!(lines.lines().filter(|line| line.chars().count() == 311).count(), 5004);
}
