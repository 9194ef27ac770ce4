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

/// One line of a plan, and the lines below it.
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

/// How many attributes of a statement's type are spelled out.
const SHOWN_FIELDS: usize = 40;

/// What a step did when the plan ran, if that was measured.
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
        let node = |step: &Step<Plan>| {
            let (name, subject) = heading(step, names)?;
            let mut node = Node { name: name.into(), detail: subject, ..Node::default() };
            if let Some(plan) = main_plan(step) {
                let space = if node.detail.is_empty() { "" } else { " " };
                node.detail += &format!("{space}({})", strategy(plan));
                node.children
                    .push(Describer::new(planner, measured, names).node(&plan.fast));
            }
            Some(node)
        };

        Explanation {
            ty: ty.map(|ty| ty.abbreviated(SHOWN_FIELDS)),
            steps: steps.iter().filter_map(node).collect(),
        }
    }
}

/// What a statement's step does, and to what. `None` is for one that isn't shown.
fn heading(
    step: &Step<Plan>,
    names: &dyn Fn(GlobalId) -> String,
) -> Option<(&'static str, String)> {
    Some(match step {
        Step::Print(_) => ("Result", String::new()),
        Step::Check(_) => ("Check", String::new()),
        Step::Bind(id, _) => ("Let", names(*id)),
        Step::SetVar(id, _) => ("Set", names(*id)),
        Step::Write(write) => {
            let verb = match write.mode {
                Mode::Add { .. } => "Add to",
                Mode::Upsert => "Write to",
                Mode::Delete => "Delete from",
                Mode::Replace => "Replace",
                Mode::Reserve => "Reserve keys of",
            };
            match write.base {
                Base::Var(id) => (verb, format!("{}.{}", names(id), write.path)),
                Base::Db | Base::Frozen(_) => (verb, write.path.to_string()),
            }
        }
        Step::Branch(id, _) => ("Branch", names(*id)),
        Step::Define(definition) => {
            let entry = &definition.entry;
            ("Store", format!("the {} {}", entry.kind.noun(), entry.path))
        }
        Step::Drop { path, .. } => ("Drop", path.to_string()),
        Step::DeferChecks => ("Defer checks", String::new()),
        Step::Begin => ("Begin", String::new()),
        Step::Commit => ("Commit", String::new()),
        Step::Rollback => ("Rollback", String::new()),
        Step::Remember(_) => return None,
    })
}

/// The plan that is shown below a step. The values that a definition captures are not.
fn main_plan(step: &Step<Plan>) -> Option<&Plan> {
    match step {
        Step::Define(_) => None,
        _ => step.exprs().pop(),
    }
}

/// Which engine runs a plan.
fn strategy(plan: &Plan) -> &'static str {
    if plan.is_inlined {
        "runs as part of the statement that reads it"
    } else if plan.vectorised {
        "vectorised"
    } else if plan.inputs.is_empty() {
        "value by value"
    } else {
        "vectorised unless its input is tiny"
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
    /// Writes the tree, with `first` before this node's line and `rest` before those below it.
    fn write(&self, f: &mut fmt::Formatter<'_>, first: &str, rest: &str) -> fmt::Result {
        write!(f, "{first}{}", self.name)?;
        if !self.detail.is_empty() {
            write!(f, " {}", self.detail)?;
        }
        if let Some(rows) = self.rows {
            write!(f, "  [about {}]", row_count(rows))?;
        }
        if let Some(Measurement { rows, time }) = self.actual {
            write!(f, "  [{}, {:.2} ms]", row_count(rows), time.as_secs_f64() * 1e3)?;
        }
        writeln!(f)?;

        for (position, child) in self.children.iter().enumerate() {
            let is_last = position + 1 == self.children.len();
            let (branch, below) = if is_last {
                ("└─ ", "   ")
            } else {
                ("├─ ", "│  ")
            };
            crate::grow(|| child.write(f, &format!("{rest}{branch}"), &format!("{rest}{below}")))?;
        }
        Ok(())
    }
}

/// For example `1,234 rows`.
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

/// The first characters of a text, on one line.
pub(crate) fn shortened(text: &str, characters: usize) -> String {
    let text = text.replace(char::is_control, "\u{fffd}");
    text.char_indices()
        .nth(characters)
        .map_or(text.clone(), |(end, _)| format!("{}…", &text[..end]))
}
