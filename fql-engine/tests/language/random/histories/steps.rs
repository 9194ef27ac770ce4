//! The steps of a history.

use fastrand::Rng;
use serde_json::Value as Json;

use super::schema::{Index, Path, Relation, Schema};
use super::{Fault, Values, fault};
use crate::random::{joined, one_of};

pub enum Action {
    Program(String),
    Migration(String),
    Reopening { checkpoint: bool },
}

/// Looks at the values before and after a step.
type Check = Box<dyn Fn(&Values, &Values) -> Result<(), Fault>>;

pub struct Step {
    pub action: Action,
    /// The schema after it, unless it is refused.
    pub schema: Schema,
    /// The places of the entries whose stored values it may change.
    pub touches: Vec<String>,
    /// Whether views and computed attributes may change.
    pub changes_derived: bool,
    pub must_work: bool,
    pub check: Option<Check>,
}

impl Step {
    fn program(schema: &Schema, text: String) -> Step {
        Step {
            action: Action::Program(text),
            schema: schema.clone(),
            touches: Vec::new(),
            changes_derived: false,
            must_work: false,
            check: None,
        }
    }

    fn touching(self, place: String) -> Step {
        Step { touches: vec![place], changes_derived: true, ..self }
    }
}

pub fn next(schema: &Schema, number: usize, rng: &mut Rng) -> Step {
    let kind = match number {
        _ if schema.relations.is_empty() => 0,
        _ if schema.awaits_rows && rng.u8(..4) > 0 => 4,
        0..=5 => rng.u8(..11),
        _ => rng.u8(..29),
    };
    match kind {
        0..=3 if schema.relations.len() < 6 => new_relation(schema, rng),
        0..=4 => rows(schema, rng),
        5..=7 => view(schema, rng),
        8..=10 => index(schema, rng),
        11..=14 => write(schema, rng),
        15..=16 => copy_back(schema, rng),
        17..=19 => kept_value(schema, rng),
        20..=21 => under_a_let(schema, rng),
        22..=24 => migration(schema, rng),
        25 => hiding_type(schema),
        26 => drop_kept(schema, rng),
        27 => kept_key(schema, rng),
        _ => Step {
            action: Action::Reopening { checkpoint: rng.bool() },
            ..Step::program(schema, String::new())
        },
    }
}

fn new_relation(schema: &Schema, rng: &mut Rng) -> Step {
    let relation = Relation {
        path: schema.new_relation_path(rng),
        target: rng.choice(&schema.relations).map(|target| target.path.clone()),
        has_clock: rng.u8(..6) == 0,
        number: "int",
        added: Vec::new(),
    };

    // Its own name would hide an outer relation of that name.
    let mut outer = schema.clone();
    outer.hidden = Some(relation.path.name.clone());

    let mut step = Step::program(schema, outer.declaration(&relation, "", rng));
    step.schema.relations.push(relation);
    step.schema.awaits_rows = true;
    step
}

/// Adds rows, to the newest relation if that has none yet.
fn rows(schema: &Schema, rng: &mut Rng) -> Step {
    let newest = schema.relations.last().filter(|_| schema.awaits_rows);
    let relation = newest.unwrap_or_else(|| schema.any_relation(rng));
    let place = relation.path.place();
    let row = |_| {
        let big = one_of(rng, &["1", "2", "9007199254740993"]);
        let reference = match &relation.target {
            Some(target) => format!(", ref: keys({})?({})", target.place(), rng.u8(..3)),
            None => String::new(),
        };
        format!("{{n: {}, nest: {{big: {big}}}{reference}}}", rng.u8(..3))
    };

    let rows = joined(0..2, row);
    let absences =
        format!("let k = last(keys({place}))!; delete({place}(k).opt); delete({place}(k).nest.m);");
    let absences = if relation.has_clock { "" } else { &absences };

    let mut step =
        Step::program(schema, format!("begin; add({place}, [{rows}]); {absences} commit;"));
    step.schema.awaits_rows = false;
    step.touching(place)
}

fn write(schema: &Schema, rng: &mut Rng) -> Step {
    // A change to what others refer to has the most to bring up to date.
    let relation = schema.any_relation(rng);
    let relation = relation
        .target
        .as_ref()
        .filter(|_| rng.bool())
        .unwrap_or(&relation.path);
    let key = rng.u8(1..4);
    let n = rng.u8(..5);
    let statement = |place: &str| match n {
        0 => format!("{place} |> filter(.id == {key}) |> delete;"),
        1 => format!("{place} |> update(n: (.n + 1) % 5);"),
        _ => format!("{place} |> filter(.id <= {key}) |> update(n: {n});"),
    };

    let place = relation.place();
    match rng.u8(..5) {
        0 => {
            let in_branch = statement(&place.replacen("db", "draft", 1));
            Step::program(schema, format!("var draft = db; {in_branch} db := draft;"))
                .touching(place)
        }
        1 => Step::program(schema, format!("begin; {} rollback;", statement(&place))),
        _ => Step::program(schema, statement(&place)).touching(place),
    }
}

/// Writes what is there already.
fn copy_back(schema: &Schema, rng: &mut Rng) -> Step {
    let place = schema.any_relation(rng).path.place();
    let text = one_of(
        rng,
        &[
            "var draft = db; db := draft;".to_owned(),
            format!("{place} := {place};"),
            format!("upsert({place}, {place} |> values({{...it}}));"),
            format!("var held = {place}; {place} := held;"),
            format!("{place} |> update(opt: .opt, nest: .nest);"),
            format!("db.spare := copy({place}); {place} := db.spare; drop(db.spare);"),
        ],
    );
    Step { must_work: true, ..Step::program(schema, text) }
}

/// Makes or replaces a view, in any of the ways that there are.
fn view(schema: &Schema, rng: &mut Rng) -> Step {
    let path = rng.choice(&schema.views).cloned().filter(|_| rng.bool());
    let path = path.unwrap_or_else(|| schema.view_path(rng));
    let place = path.place();
    let is_new = !schema.views.contains(&path);

    let mut others = schema.clone();
    others.views.retain(|view| view.name != path.name);
    let inside = others.number(path.database, rng);
    let outside = others.number(&[], rng);
    let databases = path.declared(String::new());
    let limit = rng.u8(..3);
    let text = match rng.u8(..7) {
        0 => format!("{databases} {place} := {outside};"),
        1 => format!("{databases} let limit = {limit}; {place} := limit + {outside};"),
        2 => format!("{databases} {place} := copy({limit});"),
        3 if !is_new => format!("let old = {place}; {place} := (old + 1) % 4;"),
        4 => format!("fn f() = {limit}; {}", path.declared(format!("view {} = f();", path.name))),
        _ => path.declared(format!("view {} = {inside};", path.name)),
    };

    let mut step = Step::program(schema, text);
    if !is_new {
        return step.touching(place);
    }

    step.schema.views.push(path);
    step
}

fn index(schema: &Schema, rng: &mut Rng) -> Step {
    // The first relation has nothing to refer to, and so the least that can go stale.
    let relation = rng.choice(&schema.relations[1..]).unwrap_or(&schema.relations[0]);
    let mut keys = vec![".n".to_owned(), ".c".to_owned(), ".c".to_owned()];
    keys.extend(rng.choice(&schema.views).map(|view| format!(".n + {}", view.place())));
    keys.extend(relation.target.iter().map(|_| "(.ref?.c ?? 0)".to_owned()));
    let key = one_of(rng, &keys);

    let mut after = schema.clone();
    let path = Path { database: relation.path.database, name: after.new_name("index") };
    let input = schema.spelled(&relation.path, path.database);
    let body = match rng.u8(..4) {
        0 => format!("{input} |> key_by(k: {key} + .id)"),
        1 => format!("{input} |> filter({key} == 2) |> group(.n)"),
        _ => format!("{input} |> group(k: {key})"),
    };

    after.indexes.push(Index { relation: relation.path.clone(), key });
    Step::program(&after, path.declared(format!("index {} = {body};", path.name)))
}

/// A value for a `let`, and what is then read of it.
fn held_value(schema: &Schema, rng: &mut Rng) -> (String, &'static str) {
    let place = schema.any_relation(rng).path.place();
    let view = rng.choice(&schema.views).map_or("1".to_owned(), Path::place);
    let kept = rng.choice(&schema.kept).cloned().unwrap_or_else(|| place.clone());
    let choices = [
        (place.clone(), "old"),
        (format!("{place} |> filter(.c > 0)"), "old"),
        (format!("{place} |> group(.c)"), "old"),
        (format!("first(keys({place}))"), "old?.c"),
        (format!("[{view}, sum({place}, .c)]"), "old"),
        (format!("x => x + {view} + sum({place}, .c)"), "old(1)"),
        (format!("{{rows: {place}, at: now()}}"), "old"),
        ("db".to_owned(), "old"),
        (kept, "old"),
    ];
    one_of(rng, &choices)
}

fn kept_value(schema: &Schema, rng: &mut Rng) -> Step {
    let mut after = schema.clone();
    let place = format!("db.{}", after.new_name("kept"));
    let (value, read) = held_value(schema, rng);

    after.kept.push(place.clone());
    Step::program(&after, format!("let old = {value}; {place} := {read};"))
}

fn drop_kept(schema: &Schema, rng: &mut Rng) -> Step {
    let Some(place) = rng.choice(&schema.kept) else {
        return write(schema, rng);
    };
    let mut step = Step::program(schema, format!("drop({place});"));
    step.schema.kept.retain(|other| other != place);
    step
}

/// Keeps a key and changes its entry. The next time, it keeps another in the same place, while a
/// `let` still follows the first.
fn kept_key(schema: &Schema, rng: &mut Rng) -> Step {
    let place = "db.key".to_owned();
    let relation = schema.any_relation(rng).path.place();
    let keeping = format!("let key = first(keys({relation})); {place} := key;");
    let change = format!("{relation} |> update(n: (.n + 1) % 3);");

    let mut step = Step::program(schema, String::new()).touching(relation);
    step.touches.push(place.clone());
    step.action = Action::Program(if schema.kept.contains(&place) {
        format!("let old = {place}; old?.n; begin; drop({place}); {keeping} commit; old?.n;")
    } else {
        step.schema.kept.push(place);
        format!("begin; {keeping} {change} commit;")
    });
    step
}

/// Another step, with a `let` from before it read after it.
fn under_a_let(schema: &Schema, rng: &mut Rng) -> Step {
    let (value, read) = held_value(schema, rng);
    let mut step = if rng.bool() {
        write(schema, rng)
    } else {
        view(schema, rng)
    };
    if let Action::Program(text) = &mut step.action {
        let read = read.replace("old", "held");
        let own = text.clone();
        *text = format!("let held = {value}; {read}; {own} {read};");
    }
    step
}

/// Stores a type that has a built-in type's name, or a function that has a built-in function's.
fn hiding_type(schema: &Schema) -> Step {
    let mut after = schema.clone();
    let name = after.new_name("other");
    let text = format!(
        "type date = string; fn copy(x) = x; relation {name}(k: date) -> {{v := copy(.k)}};"
    );
    Step::program(&after, text)
}

/// Gives one or two relations new rules, and maybe a new attribute or another type.
fn migration(schema: &Schema, rng: &mut Rng) -> Step {
    let mut after = schema.clone();
    let mut chosen = vec![rng.usize(..schema.relations.len()), rng.usize(..schema.relations.len())];
    chosen.dedup();
    let counted = schema.relations[chosen[chosen.len() - 1]].path.place();

    let mut text = String::new();
    let mut changes = Vec::new();
    for at in chosen {
        if rng.u8(..4) == 0 {
            after.relations[at].number = "float";
        }

        let added = (rng.u8(..4) > 0).then(|| after.new_name("seen"));
        let is_counting = after.relations[at].path.place() != counted;
        let default = if is_counting {
            format!("sum({counted}, 1)")
        } else {
            "0".to_owned()
        };
        let attribute = added
            .iter()
            .map(|name| format!(", {name}: int = {default}"))
            .collect::<String>();

        text += &(schema.declaration(&after.relations[at], &attribute, rng) + "\n");
        after.relations[at].added.extend(added.clone());
        changes.push((after.relations[at].path.place(), added, is_counting));
    }

    Step {
        action: Action::Migration(text),
        touches: changes.iter().map(|(place, ..)| place.clone()).collect(),
        changes_derived: true,
        check: Some(Box::new(move |before, after| {
            changes.iter().try_for_each(|(place, added, is_counting)| {
                let count = if *is_counting {
                    rows_of(&before[&counted]).len()
                } else {
                    0
                };
                check_migrated(&before[place], &after[place], added.as_deref(), count)
            })
        })),
        ..Step::program(&after, String::new())
    }
}

fn check_migrated(
    before: &Json,
    after: &Json,
    added: Option<&str>,
    default: usize,
) -> Result<(), Fault> {
    if added.is_some_and(|name| rows_of(after).iter().any(|row| row[name] != default)) {
        return fault(
            "a migration gives a wrong default",
            format!("{after}\nshould have {default}"),
        );
    }

    let carried = |rows: &Json| -> Vec<String> {
        let carried = |row: &Json| {
            // An int that has become a float prints otherwise, but must be the same number.
            let big = &row["nest"]["big"];
            let big = big.as_i64().unwrap_or_else(|| big.as_f64().unwrap() as i64);
            let others = ["id", "tag", "n", "opt", "ref", "via", "due"].map(|name| &row[name]);
            format!("{others:?} {} {big}", row["nest"]["m"])
        };
        rows_of(rows).iter().map(carried).collect()
    };

    match carried(before) == carried(after) {
        true => Ok(()),
        false => fault("a migration changes values", format!("was {before}\nis  {after}")),
    }
}

fn rows_of(relation: &Json) -> &[Json] {
    relation.as_array().unwrap()
}
