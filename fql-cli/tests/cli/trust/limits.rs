//! Past a limit there is a `limit` error, under a cap on memory. `benches/run scaling` measures
//! that the cost below the limits is linear.

use super::is_long;
use crate::Folder;
use crate::lsp::client::Client;

/// 4 GB of addresses and two minutes of processor time, after which the system ends the process.
const CAPPED: [&str; 3] = ["sh", "-c", r#"ulimit -v 4000000; ulimit -t 120; exec "$0" "$@""#];

fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}

/// Programs that the checker refuses.
fn too_large() -> Vec<String> {
    vec![
        "(".repeat(20_000) + "1" + &")".repeat(20_000),
        "not ".repeat(20_000) + "true",
        "1".to_owned() + &" + 1".repeat(20_000),
        format!("type T = {}int{}", "[".repeat(5000), "]".repeat(5000)),
        "database a {".repeat(5000) + &"};".repeat(5000),
        "param p: int = 1; let x = $p;".to_owned() + &"let x = [x];".repeat(1300) + "x",
        "let x = 1;".to_owned() + &"let x = {a: x, b: x};".repeat(60) + "x",
        "[1]".to_owned() + &" |> values({a: it, b: it})".repeat(60),
        "fn f(x) -> int = f([x]); f(1)".into(),
        "fn f0(x) = x + 1;".to_owned()
            + &each(60, |n| format!("fn f{}(x) = f{n}(f{n}(x));", n + 1))
            + "f60(1)",
        "fn f0(x) = {a: x, b: x};".to_owned()
            + &each(8, |n| format!("fn f{}(x) = f{n}(f{n}(x));", n + 1))
            + "f8(1)",
        format!("[{{a: 1}}] |> cube({})", each(40, |n| format!("k{n}: .a,"))),
    ]
}

/// Programs that are refused when they run.
fn too_hungry() -> Vec<String> {
    vec![
        "fn f(n: int) -> int = f(n + 1) + 1; f(1)".into(),
        "0..9223372036854775807 |> sum".into(),
        "relation r(k: string); add(r, {k: pad_left('', 70000, 'x')})".into(),
        "relation r(k: int) -> {s: string}; add(r, {s: pad_left('', 70000000, 'x')})".into(),
        "let x = 'ab';".to_owned() + &"let x = x + x;".repeat(60) + "len(x)",
        "let x = [1];".to_owned() + &"let x = concat(x, x);".repeat(60) + "last(x)",
        "0..100000 |> join_strings(string(it), pad_left('', 100000, 'x'))".into(),
        "let x = pad_left('', 1000000, 'x'); closure('', it + x) |> count".into(),
        "let x = pad_left('', 1000000, 'x'); 0..100000 |> values(x + string(it)) |> sort |> last"
            .into(),
    ]
}

#[test]
fn the_command_gives_a_limit_error() {
    let folder = Folder::with(&[]);
    for program in too_large().into_iter().chain(too_hungry()) {
        folder.write("p.fql", &program);
        let ran = folder.under(&CAPPED, &["run", "--memory-limit", "400MB", "p.fql"]);
        assert!(
            ran.status == 1 && ran.err.contains("error[limit]"),
            "{program:.200}: {} {:.500}",
            ran.status,
            ran.err
        );
    }
}

#[test]
fn the_server_gives_a_limit_error_and_goes_on() {
    let folder = Folder::with(&[]);
    let mut client = Client::start(&folder);
    let programs = too_large()
        .into_iter()
        .map(|it| (it, true))
        .chain(too_hungry().into_iter().map(|it| (it, false)));
    for (number, (program, is_refused)) in programs.enumerate() {
        let name = format!("{number}.fql");
        client.open(&name, &format!("{program};\n\nnope;"));
        let uri = client.uri(&name);
        let published = client.wait_for(|it| it["params"]["uri"] == uri);
        let codes = crate::lsp::client::column(&published["params"]["diagnostics"], "code");
        assert_eq!(
            codes.iter().any(|code| code == "limit"),
            is_refused,
            "{program:.200}: {codes:?}"
        );
        client.ask_at("textDocument/hover", &name, 0, 5);
        client.close(&name);
    }

    let status = std::fs::read_to_string(format!("/proc/{}/status", client.server.id())).unwrap();
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?
            .split_whitespace()
            .next()?
            .parse::<u64>()
            .ok()
    });
    assert!(peak.unwrap() < 1_000_000, "{peak:?} kB");
}

#[test]
fn large_programs_below_the_limits_run() {
    let folder = Folder::with(&[]);
    let share = if is_long() { 1 } else { 10 };
    let many = 100_000 / share;
    let steps = 500 / share;
    let width = 1000 / share;
    let pipeline = each(steps / 2, |_| " |> extend(n: (.n + .n) % 1000) |> filter(.n >= 0)".into());
    let attributes = each(width, |n| format!("a{n}: int where it >= 0 = {n},"));
    for (program, result) in [
        ("var n = 0;".to_owned() + &"n += 2;".repeat(many) + "n", 2 * many),
        (format!("count([{}])", each(many, |n| format!("{{id: {n}, name: 'n{n}'}},"))), many),
        (format!("0..2000 |> select(n: it){pipeline} |> count"), 2000),
        (
            format!(
                "relation r(id: int) -> {{{attributes}}}; add(r, 0..200 |> select(id: it)); sum(r, .a7)"
            ),
            1400,
        ),
    ] {
        folder.write("p.fql", program);
        assert_eq!(folder.under(&CAPPED, &["run", "p.fql"]).ok(), format!("{result}\n"));
    }
}
