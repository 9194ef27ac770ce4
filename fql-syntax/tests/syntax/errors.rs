use crate::{cases, parse_file};

#[test]
fn one_mistake_gives_one_error() {
    let mut report = String::new();
    for case in cases(include_str!("fixtures/mistakes.txt")) {
        let errors = parse_file(case).1;
        let [error] = &errors[..] else {
            panic!("{case}\n{errors:#?}")
        };
        let start = error.span.start as usize;
        let end = error.span.end as usize;
        let marked = format!("{}«{}»{}", &case[..start], &case[start..end], &case[end..]);
        let hint = error.hint.as_ref().unwrap();
        report += &format!("{marked}\n  error: {}\n  hint: {hint}\n\n", error.message);
    }
    insta::assert_snapshot!(report);
}

#[test]
fn separate_mistakes_are_each_reported() {
    let text = "r |> filter(.a = 1 && .b);\nf(;\nlet x = 1\nx[0];";
    let places: Vec<_> = parse_file(text)
        .1
        .iter()
        .map(|error| &text[error.span.range()])
        .collect();
    assert_eq!(places, ["=", "&&", "(", "", "[0]"]);
}
