//! Plans as trees for people to read.

mod steps;
mod text;

use std::fmt;
use std::time::Duration;

use serde::Serialize;

use self::steps::Describer;
use super::{Plan, Planner};
use crate::ir::{Expr, Mode, Step};
use crate::types::{Base, GlobalId, Type};

/// One statement's type and plan.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Explanation {
    #[serde(rename = "type")]
    pub ty: Option<String>,
    pub steps: Vec<Node>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Node {
    /// What kind of step it is, such as `Scan` or `Hash join`.
    pub name: String,
    pub detail: String,
    /// The estimate for one run of the step, where the database has statistics.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rows: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub actual: Option<Measurement>,
    /// Its input first, then the plans that it runs for each row.
    pub children: Vec<Node>,
}

/// What a step did, over all its runs and threads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Measurement {
    pub rows: u64,
    /// Without the time of the steps below it.
    pub time: Duration,
}

type Measured<'a> = &'a dyn Fn(&Expr) -> Option<Measurement>;

impl Explanation {
    /// Describes a statement of type `ty`. `names` says what its file calls each global.
    pub(crate) fn new(
        planner: &Planner<'_>,
        ty: Option<&Type>,
        steps: &[Step<Plan>],
        measured: Measured<'_>,
        names: &dyn Fn(GlobalId) -> String,
    ) -> Explanation {
        let of = |name: &str, detail: String, plan: &Plan| {
            let way = match (plan.vectorised, plan.inputs.is_empty()) {
                _ if plan.is_inlined => "runs as part of the statement that reads it",
                (true, _) => "vectorised",
                (false, false) => "vectorised unless its input is tiny",
                (false, true) => "value by value",
            };
            let detail = if detail.is_empty() {
                format!("({way})")
            } else {
                format!("{detail} ({way})")
            };
            Node {
                name: name.into(),
                detail,
                children: vec![Describer::new(planner, measured, names).node(&plan.fast)],
                ..Node::default()
            }
        };

        let simple = |name: &str, detail: String| {
            Some(Node { name: name.into(), detail, ..Node::default() })
        };
        let steps = steps.iter().filter_map(|step| match step {
            Step::Print(plan) => Some(of("Result", String::new(), plan)),
            Step::Check(plan) => Some(of("Check", String::new(), plan)),
            Step::Bind(id, plan) => Some(of("Let", names(*id), plan)),
            Step::SetVar(id, plan) => Some(of("Set", names(*id), plan)),
            Step::Write(write) => {
                let verb = match write.mode {
                    Mode::Add { .. } => "Add to",
                    Mode::Upsert => "Write to",
                    Mode::Delete => "Delete from",
                    Mode::Replace => "Replace",
                    Mode::Reserve => "Reserve keys of",
                };
                let branch = if let Base::Var(id) = write.base {
                    names(id) + "."
                } else {
                    String::new()
                };
                Some(of(verb, format!("{branch}{}", write.path), &write.rows))
            }
            Step::Branch(id, _) => simple("Branch", names(*id)),
            Step::Define(definition) => simple(
                "Store",
                format!("the {} {}", definition.entry.kind.noun(), definition.entry.path),
            ),
            Step::Drop { path, .. } => simple("Drop", path.to_string()),
            Step::DeferChecks => simple("Defer checks", String::new()),
            Step::Begin => simple("Begin", String::new()),
            Step::Commit => simple("Commit", String::new()),
            Step::Rollback => simple("Rollback", String::new()),
            Step::Remember(_) => None,
        });

        Explanation { ty: ty.map(|ty| ty.abbreviated(40)), steps: steps.collect() }
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(ty) = &self.ty {
            writeln!(f, "type: {ty}")?;
        }
        if self.steps.is_empty() {
            writeln!(f, "Nothing to run")?;
        }
        self.steps.iter().try_for_each(|step| step.write(f, "", ""))
    }
}

impl Node {
    fn write(&self, f: &mut fmt::Formatter<'_>, first: &str, rest: &str) -> fmt::Result {
        write!(
            f,
            "{first}{}{}{}",
            self.name,
            if self.detail.is_empty() { "" } else { " " },
            self.detail
        )?;
        if let Some(rows) = self.rows {
            write!(f, "  [about {}]", row_count(rows))?;
        }

        if let Some(Measurement { rows, time }) = self.actual {
            write!(f, "  [{}, {:.2} ms]", row_count(rows), time.as_secs_f64() * 1e3)?;
        }

        writeln!(f)?;
        self.children.iter().enumerate().try_for_each(|(position, child)| {
            let (branch, below) = if position + 1 == self.children.len() {
                ("└─ ", "   ")
            } else {
                ("├─ ", "│  ")
            };
            crate::grow(|| child.write(f, &format!("{rest}{branch}"), &format!("{rest}{below}")))
        })
    }
}

fn row_count(rows: u64) -> String {
    let digits = rows.to_string();
    let groups: Vec<_> = digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy)
        .collect();
    format!("{} row{}", groups.join(","), if rows == 1 { "" } else { "s" })
}

pub(crate) fn shortened(text: &str, characters: usize) -> String {
    let text = text.replace(char::is_control, "\u{fffd}");
    text.char_indices()
        .nth(characters)
        .map_or(text.clone(), |(end, _)| format!("{}…", &text[..end]))
}
