//! Whole lives of a database: declarations with clashing names that depend on each other, then
//! writes, branches, replaced views, migrations and reopenings.
//!
//! Any step may be refused. Whether it is or not, what it doesn't touch must stay as it was, `verify`
//! must pass, each index must equal a scan, and a dump must restore to the same database.
//!
//! `FQL_HISTORIES=N` lives N lives, and counts the faults by kind.

mod schema;
mod steps;

use std::collections::BTreeMap;

use fastrand::Rng;
use fql_core::Compiler;
use fql_core::fault::Code;
use fql_engine::{Database, Error, Strategy};
use serde_json::Value as Json;

use self::schema::Schema;
use self::steps::{Action, Step};
use super::setting;
use crate::run;

const USUAL_HISTORIES: u64 = 4;
const STEPS: usize = 16;

/// The value of each entry, by the text that reads it.
type Values = BTreeMap<String, Json>;

struct Fault {
    kind: &'static str,
    detail: String,
}

fn fault<T>(kind: &'static str, detail: impl ToString) -> Result<T, Fault> {
    Err(Fault { kind, detail: detail.to_string() })
}

struct Life {
    folder: tempfile::TempDir,
    database: Database,
    schema: Schema,
    values: Values,
    story: String,
    taken: usize,
    /// The first fault of each kind, with the story up to it.
    faults: BTreeMap<&'static str, String>,
}

impl Life {
    fn new() -> Life {
        let folder = tempfile::tempdir().unwrap();
        let database = Database::open(folder.path(), &Default::default()).unwrap();
        let (schema, values, faults) = Default::default();
        Life { folder, database, schema, values, story: String::new(), taken: 0, faults }
    }

    /// A life goes on after a fault, so that a common one doesn't hide the others.
    fn note(&mut self, outcome: Result<(), Fault>) {
        if let Err(Fault { kind, detail }) = outcome {
            self.faults
                .entry(kind)
                .or_insert_with(|| format!("{}\n\n{detail}", self.story));
        }
    }

    /// Fails if the life can't go on.
    fn take(&mut self, step: Step, rng: &mut Rng) -> Result<(), Fault> {
        let is_taken = match self.act(&step.action) {
            Ok(()) => true,
            Err(error) if error.code() == Code::Storage => return fault("internal error", error),
            Err(error) => {
                self.story += &format!("  # refused: {}", error.diagnostics[0].message);
                if step.must_work {
                    self.note(fault("a harmless step is refused", error));
                }
                false
            }
        };

        if is_taken {
            self.taken += 1;
            self.schema = step.schema;
        }

        let values = observe(&self.database, &self.schema).or_else(|it| fault("unreadable", it))?;
        let touched = if is_taken { step.touches.as_slice() } else { &[] };
        self.note(self.compare(&values, touched, is_taken && step.changes_derived));
        if let Some(check) = step.check.filter(|_| is_taken) {
            self.note(check(&self.values, &values));
        }

        self.values = values;

        self.note(self.check_indexes(rng));
        self.note(self.verify());
        self.note(self.check_dump());
        Ok(())
    }

    fn act(&mut self, action: &Action) -> Result<(), Error> {
        match action {
            Action::Program(text) => {
                self.story += &format!("\n#---\n{text}");
                let ran = run(&self.database, text, Strategy::Planned);
                // A program prints nothing but one `let`, before and after its writes.
                if ran.lines.iter().any(|line| *line != ran.lines[0]) {
                    self.note(fault("a let changes", ran.lines.join("\n")));
                }
                ran.error.map_or(Ok(()), Err)
            }
            Action::Migration(text) => {
                self.story += &format!("\n#--- migrate\n{text}");
                let mut compiler = Compiler::default();
                let file = compiler.add_file("schema.fql", text.as_str());
                let migration = self.database.migration(compiler, file, &Default::default());
                migration?.apply(false)
            }
            Action::Reopening { checkpoint } => {
                self.story += "\n#--- reopen";
                if *checkpoint {
                    self.database.checkpoint().unwrap();
                }
                self.database = Database::temporary().unwrap();
                self.database = Database::open(self.folder.path(), &Default::default()).unwrap();
                Ok(())
            }
        }
    }

    fn compare(
        &self,
        now: &Values,
        touched: &[String],
        derived_may_change: bool,
    ) -> Result<(), Fault> {
        for (place, before) in self.values.iter().filter(|(place, _)| !touched.contains(place)) {
            let Some(after) = now.get(place) else { continue };
            let is_kept = self.schema.kept.contains(place);
            let (kind, is_same) = if is_kept {
                ("a kept value changes", before == after)
            } else if !derived_may_change {
                ("an untouched entry changes", before == after)
            } else {
                ("an untouched entry changes", stored_part(before) == stored_part(after))
            };
            if !is_same {
                return fault(kind, format!("{place}\nwas {before}\nis  {after}"));
            }
        }

        Ok(())
    }

    fn check_indexes(&self, rng: &mut Rng) -> Result<(), Fault> {
        let probes: String = self.schema.indexes.iter().map(|index| index.probe(rng)).collect();
        if probes.is_empty() {
            return Ok(());
        }
        let [planned, scanned] =
            [Strategy::Planned, Strategy::Definition].map(|it| run(&self.database, &probes, it));
        match planned.error.or(scanned.error) {
            Some(error) => fault("unreadable", error),
            None if planned.lines != scanned.lines => fault(
                "an index differs from a scan",
                format!("{probes}\n{:?}\n{:?}", planned.lines, scanned.lines),
            ),
            None => Ok(()),
        }
    }

    fn verify(&self) -> Result<(), Fault> {
        let Err(error) = self.database.verify() else {
            return Ok(());
        };
        match error.code() {
            Code::Storage => fault("verify finds a stale index", error),
            Code::Constraint => fault("verify finds a broken condition", error),
            _ => fault("verify finds a broken declaration", error),
        }
    }

    fn check_dump(&self) -> Result<(), Fault> {
        let mut text = String::new();
        let dumped = self.database.dump(&mut |piece| {
            text += piece;
            Ok(())
        });
        dumped.or_else(|error| fault("a dump is refused", error))?;

        let restored = Database::temporary().unwrap();
        let error = run(&restored, &text, Strategy::Planned).error;
        let values = error.map_or_else(|| observe(&restored, &self.schema), Err);
        let values =
            values.or_else(|error| fault("a dump doesn't restore", format!("{text}\n{error}")))?;
        match values.iter().find(|(place, value)| self.values[*place] != **value) {
            Some((place, value)) => fault(
                "a restored database differs",
                format!("{text}\n{place}\nwas {}\nis  {value}", self.values[place]),
            ),
            None => Ok(()),
        }
    }
}

fn observe(database: &Database, schema: &Schema) -> Result<Values, Error> {
    let places = schema.places();
    let ran = run(database, &places.join(";\n"), Strategy::Planned);
    let values = ran.lines.iter().map(|line| serde_json::from_str(line).unwrap());
    ran.error
        .map_or_else(|| Ok(places.into_iter().zip(values).collect()), Err)
}

/// A relation's rows without the attribute that other entries can change, and nothing of a view.
fn stored_part(value: &Json) -> Vec<Json> {
    let mut rows = value.as_array().cloned().unwrap_or_default();
    for row in rows.iter_mut().filter_map(Json::as_object_mut) {
        row.remove("c");
    }
    rows
}

#[test]
fn a_database_keeps_its_meaning_through_its_life() {
    let histories = setting("FQL_HISTORIES").unwrap_or(USUAL_HISTORIES) as usize;
    let mut faults: BTreeMap<&str, Vec<(u64, String)>> = BTreeMap::new();
    let mut taken = 0;

    for seed in (setting("FQL_SEED").unwrap_or(1)..).take(histories) {
        let mut rng = Rng::with_seed(seed);
        let mut life = Life::new();
        let outcome = (0..STEPS).try_for_each(|number| {
            let step = steps::next(&life.schema, number, &mut rng);
            life.take(step, &mut rng)
        });
        life.note(outcome);

        taken += life.taken;
        for (kind, story) in life.faults {
            faults.entry(kind).or_default().push((seed, story));
        }
    }

    println!("{histories} histories, in which {taken} steps were taken and not refused");
    for (kind, found) in &faults {
        let (seed, story) = found.iter().min_by_key(|(_, story)| story.len()).unwrap();
        println!("\n=== {kind}: {} histories, such as FQL_SEED={seed}{story}", found.len());
    }

    assert!(faults.is_empty(), "{:?}", faults.keys());
    assert!(taken * 2 > histories * STEPS, "most steps are refused, so they test little");
}
