//! Headers, units, totals, quotes and rows of other lengths in CSV.

use crate::Fixture;

#[test]
fn a_first_row_is_left_out_only_if_it_is_units() {
    let texts = "relation r(row: int) -> {lead: string, zinc: string}";
    let numbers = "relation r(row: int) -> {lead: decimal(3, 1), zinc: decimal(3, 1)}";
    let many = "0.5,1.2\n".repeat(300);

    for (schema, first, last, count) in [
        ("", "ND,ND", "ND,ND", "302"),
        ("", "ND,ND", "", "301"),
        ("", "mg/l,[ppm]", "", "300"),
        ("", "m,g", "m,g", "302"),
        (texts, "mg,mg", "", "301"),
        (numbers, "mg,mg", "", "300"),
    ] {
        let fixture = Fixture::new(schema);
        fixture.read(format!("lead,zinc\n{first}\n{many}{last}"));
        assert_eq!(fixture.json("count(r)"), count, "{first} in {schema}");
    }

    let csv = "lead,zinc\nND,ND\n1,2\n";
    Fixture::new(numbers).refuses(csv, &["line 2", "\"ND\""]);
    let fixture = Fixture::new(numbers).with(|it| it.skip = Some(1));
    assert_eq!(fixture.read(csv), r#"[{"row": 1, "lead": 1.0, "zinc": 2.0}]"#);
}

#[test]
fn two_header_rows_are_joined_where_one_is_not_enough() {
    let survey = "RespondentID,Cook?,Own?,,Age\n,Response,Pan,Wok,Response\n101,Yes,Pan,,30\n";
    assert_eq!(
        Fixture::new("").infer("r.csv", survey),
        "relation r(row: int) -> {RespondentID: int, `Cook?`: string, `Own? Pan`: string, `Own? Wok`: string?, Age: int};"
    );

    assert_eq!(
        Fixture::new("").read("A,A,B,B\nx,y,x,y\n1,2,3,4\n"),
        r#"[{"row": 1, "A x": 1, "A y": 2, "B x": 3, "B y": 4}]"#
    );
    assert_eq!(
        Fixture::new("").read("id,Own?,,\n,Pan,Wok,Pot\nr1,Pan,,\n"),
        r#"[{"id": "r1", "Own? Pan": "Pan"}]"#
    );

    let fixture = Fixture::new("").with(|it| it.header_rows = Some(2));
    assert_eq!(
        fixture.read("a,a,b\nmin,max,min\n1,2,3\n"),
        r#"[{"row": 1, "a min": 1, "a max": 2, "b min": 3}]"#
    );
}

#[test]
fn rows_of_data_are_never_taken_for_titles() {
    for (csv, count) in [
        (",a,b\nx,ND,ND\ny,1,2\n", "2"),
        ("name,city,\nAnn,Oslo,\n\nBo,Rome,new\nCy,Bern,\n", "3"),
        ("name,,\nal,x,y\nbo,z,w\ncy,q,r\n", "3"),
        ("pet,,\nal,x,y\nbo,x,w\n", "2"),
        ("Members,,\nname,town,team\nbo,x,w\n", "1"),
        ("name,\nAnn,\nBo,left\nCy,\nDi,\n", "4"),
    ] {
        let fixture = Fixture::new("");
        fixture.read(csv);
        assert_eq!(fixture.json("count(r)"), count, "{csv}");
    }
}

#[test]
fn short_rows_lack_their_last_values() {
    for schema in ["", "relation r(row: int) -> {name: string, n: int, note: string?}"] {
        let fixture = Fixture::new(schema);
        fixture.refuses("name,n,note\nAnn,1,x\n(1 row)\n", &["line 3", "--footer", "--ragged"]);
        fixture.refuses("name,n,note\nAnn,1,x\n```\n", &["line 3", "--footer"]);
        fixture.refuses("name,n,note\nAnn,1,x\nBo,2", &["line 3", "cut off", "--ragged"]);

        fixture.read("name,n,note\nAnn,1,x\nBo,2\nCy,3,y,,\n");
        assert_eq!(fixture.json("values(r, .note)"), r#"["x", null, "y"]"#);
        fixture.noted(&["short rows: line 3"]);
    }
}

#[test]
fn long_rows_need_an_option() {
    let csv = "a,b\n1,2\n3,4\n5,6,7\n";
    let fixture = Fixture::new("");
    fixture.refuses(csv, &["line 4", "--ragged"]);

    let fixture = fixture.with(|it| it.ragged = true);
    fixture.read(csv);
    assert_eq!(fixture.json("values(r, .column3)"), "[null, null, 7]");

    let from_r = Fixture::new("").read("\"a\",\"b\"\n\"x\",1,2\n");
    assert_eq!(from_r, r#"[{"row": 1, "column1": "x", "a": 1, "b": 2}]"#);
}

#[test]
fn comments_are_left_out_unless_they_may_be_rows() {
    let csv = "name,n\nAnn,1\n# checked\nBo,2\n";
    let fixture = Fixture::new("");
    fixture.read(csv);
    assert_eq!(fixture.json("values(r, .n)"), "[1, 2]");
    fixture.noted(&["left out comments: line 3"]);

    let fixture = Fixture::new("relation r(name: string) -> {n: int?}");
    fixture.refuses(csv, &["line 3", "--comment"]);
    let fixture = fixture.with(|it| it.comment = Some(b'#'));
    fixture.read(format!("#a,b\n{csv}#Cy,3\n"));
    assert_eq!(fixture.json("keys(r)"), r#"["Ann", "Bo"]"#);
}

#[test]
fn other_ways_of_quoting_are_read() {
    let fixture = Fixture::new("");
    fixture.read(
        r#"id,t
1,"say \"hi\", Bo"
2,"C:\dir\\"
"#,
    );
    assert_eq!(fixture.json("values(r, .t)"), r#"["say \"hi\", Bo", "C:\\dir\\"]"#);

    let plain = Fixture::new("").read("id,t\n1,\"C:\\\"\n");
    assert_eq!(plain, r#"[{"id": 1, "t": "C:\\"}]"#);

    let fixture = Fixture::new("").with(|it| it.quote = Some(b'\''));
    assert_eq!(fixture.read("id,t\n1,'it''s, \"so\"'\n"), r#"[{"id": 1, "t": "it's, \"so\""}]"#);
}

#[test]
fn quotes_that_may_be_text_are_noted() {
    let tsv = "id\tt\n1\t\"So it begins\n2\tmore\n3\tand ends\"\n4\t\"Hello\"\n";
    let fixture = Fixture::new("");
    fixture.infer("r.tsv", tsv);
    fixture.noted(&["rows of their own: line 2", "are removed: line 5", "--no-quotes"]);

    let fixture = Fixture::new("").with(|it| it.no_quotes = true);
    fixture.infer("r.tsv", tsv);
    assert_eq!(fixture.json("keys(r)"), "[1, 2, 3, 4]");
}

#[test]
fn whatever_else_is_changed_or_doubted_is_noted() {
    for (csv, note) in [
        ("a,b\nx,1\nTotal sales,1\n", "\"Total sales\", which may be a total"),
        ("a, b\nx, y\n", "spaces around fields"),
        ("a, b, c\nx, y,\"z\"\n", "spaces around fields"),
        ("a,a\n1,2\n", "`a` is repeated, and becomes `a_2`"),
        ("a,,c\n1,2,3\n", "column 2 has no name"),
        ("a,b,\n1,2,\n", "left out `column3`"),
    ] {
        let fixture = Fixture::new("");
        fixture.read(csv);
        fixture.noted(&[note]);
    }

    let fixture = Fixture::new("relation r(a: int)").with(|it| it.ignore_unknown = true);
    fixture.read("a,b,c\n1,2,3\n");
    fixture.noted(&["left out: `b`, `c`"]);
}

#[test]
fn names_of_rows_without_quotes_need_an_option() {
    let csv = "a,b\nr1,1,2\nr2,3,4\n";
    Fixture::new("").refuses(csv, &["--row-names"]);

    let fixture = Fixture::new("").with(|it| it.row_names = true);
    fixture.read(csv);
    assert_eq!(fixture.json("r(1)"), r#"{"row": 1, "column1": "r1", "a": 1, "b": 2}"#);

    let fixture = Fixture::new("").with(|it| it.ragged = true);
    fixture.read(csv);
    fixture.noted(&["`--row-names` instead of `--ragged`"]);
}
