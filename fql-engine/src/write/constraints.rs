//! Checking the foreign keys (*references*) and check constraints that a statement could have
//! broken.
//!
//! Both are *conditions*, and each comes with plans that look for a row that breaks it. The write
//! set decides which of those runs:
//!
//! | what changed | what is searched |
//! |---|---|
//! | listed rows of the relation | those rows |
//! | a reference's target lost a few keys | the rows that refer to each |
//! | more than that, or a table that the condition reads, or its meaning | the whole relation |

use std::cell::OnceCell;
use std::collections::BTreeSet;

use fql_core::catalog::EntryKind;
use fql_core::ir::{Condition, Rules};
use fql_core::plan::Plan;
use fql_core::types::{Base, Path};
use fql_core::value::Value;

use super::changes::{Affected, Change};
use super::{Culprit, Violation, Writes, list_of, run_rule};
use crate::context::Memory;
use crate::error::{Error, ExecError};
use crate::held::Held;
use crate::limits::Limits;

/// Up to this many removed keys are looked for one by one. Above it, one pass checks all
/// references.
const PROBED_KEYS: usize = 8;

/// One condition of a relation.
#[derive(Clone, Copy)]
pub(super) struct Constraint<'a> {
    base: Base,
    relation: &'a Path,
    key_parts: usize,
    /// Among the relation's conditions.
    position: usize,
    pub condition: &'a Condition<Plan>,
}

/// A row that breaks a constraint.
enum Breach {
    /// By its own values, or by what the condition reads.
    Invalid(Value),
    /// Because what it refers to was removed.
    Orphaned(Value),
}

impl Writes {
    pub(super) fn check_constraints(&self, memory: &Memory) -> Result<(), Violation> {
        let mut relations = Vec::new();
        for relation in self.changes.affected(&memory.world, EntryKind::Relation)? {
            let rules = memory
                .world
                .version(relation.base)?
                .schema
                .rules(&relation.entry.path)?;
            relations.push((relation, rules));
        }

        // All references come first, since other conditions may follow them.
        for references in [true, false] {
            for (relation, rules) in &relations {
                self.check_relation(memory, relation, rules, references)?;
            }
        }
        Ok(())
    }

    /// Checks either a relation's references or its other conditions.
    fn check_relation(
        &self,
        memory: &Memory,
        relation: &Affected,
        rules: &Rules<Plan>,
        references: bool,
    ) -> Result<(), Violation> {
        let path = &relation.entry.path;
        let ignores_clock =
            self.carried_over.contains(path) || memory.world.db.checks.are_deferred(relation.base);
        let written_rows = OnceCell::new();

        for constraint in Constraint::all(relation.base, path, rules) {
            let is_exempt = ignores_clock && constraint.condition.reads_clock;
            if constraint.is_reference() != references || is_exempt {
                continue;
            }
            match self.find_breach(memory, constraint, &written_rows)? {
                None => {}
                Some(Breach::Invalid(row)) => return Err(constraint.violation(memory, row)),
                Some(Breach::Orphaned(row)) => {
                    return Err(constraint.violation_by_removal(memory, row));
                }
            }
        }
        Ok(())
    }

    /// `written_rows` keeps the list of the relation's changed rows for its other constraints.
    fn find_breach(
        &self,
        memory: &Memory,
        constraint: Constraint,
        written_rows: &OnceCell<Held>,
    ) -> Result<Option<Breach>, Error> {
        let Constraint { base, relation, condition, .. } = constraint;
        let change = self.changes.get(base, relation);

        let any_row_may_break = matches!(change, Some(Change::All { .. }))
            || self.changes.is_redefined(base, relation)
            || condition
                .reads
                .iter()
                .any(|read| self.changes.has_changed(base, read));
        if any_row_may_break {
            return Ok(self.search_whole_relation(memory, constraint)?.map(Breach::Invalid));
        }

        if let Some(Change::Rows(rows)) = change {
            let written = written_rows.get_or_init(|| {
                let changed = rows.values().filter(|row| row.before != row.now);
                list_of(changed.filter_map(|row| row.now.clone()).collect())
            });
            if written.row_count()? > 0
                && let Some(row) =
                    constraint.search(memory, &condition.among_rows, Some(written))?
            {
                return Ok(Some(Breach::Invalid(row)));
            }
        }

        Ok(self.find_orphan(memory, constraint)?.map(Breach::Orphaned))
    }

    /// A row that refers to a key that the statement has removed.
    fn find_orphan(&self, memory: &Memory, constraint: Constraint) -> Result<Option<Value>, Error> {
        let Some(target) = &constraint.condition.target else {
            return Ok(None);
        };
        let target_rows = match self.changes.get(constraint.base, target) {
            None | Some(Change::All { removes: false }) => return Ok(None),
            Some(Change::All { removes: true }) => {
                return self.search_whole_relation(memory, constraint);
            }
            Some(Change::Rows(rows)) => rows,
        };

        let removals = target_rows.iter().filter(|(_, row)| row.is_removal());
        let removed_keys: Vec<&Vec<Value>> = removals.map(|(key, _)| key).collect();
        if removed_keys.is_empty() {
            return Ok(None);
        }
        let referrer = match &constraint.condition.referrer {
            Some(referrer) if removed_keys.len() <= PROBED_KEYS => referrer,
            _ => return self.search_whole_relation(memory, constraint),
        };

        for key in removed_keys {
            let key = list_of(vec![Value::tuple(key.iter().cloned())]);
            if let Some(row) = constraint.search(memory, referrer, Some(&key))? {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    /// A row that breaks the constraint, unless the same row did so before the statement. The clock
    /// can do that to a row, and such a row must not block other writes.
    fn search_whole_relation(
        &self,
        memory: &Memory,
        constraint: Constraint,
    ) -> Result<Option<Value>, Error> {
        let Some(first) = constraint.search(memory, &constraint.condition.among_all, None)? else {
            return Ok(None);
        };
        let excused = self.breaking_before(memory, constraint).unwrap_or_default();
        if !excused.contains(&first) {
            return Ok(Some(first));
        }

        let breaking =
            run_rule(memory, constraint.base, &constraint.condition.breaking, None)?.value()?;
        Ok(breaking.items().iter().find(|row| !excused.contains(row)).cloned())
    }

    /// The rows that broke the same constraint before the statement, where that can be told.
    fn breaking_before(&self, memory: &Memory, constraint: Constraint) -> Option<BTreeSet<Value>> {
        let Constraint { base, relation, position, .. } = constraint;
        let before = self.before.as_ref()?.version(base).ok()?;
        let now = memory.world.version(base).ok()?;
        if !before
            .schema
            .entry(relation)?
            .declares_the_same(now.schema.entry(relation)?)
        {
            return None;
        }

        // The old rows are judged by the statement's own clock.
        let limits = Limits { cancel: memory.limits.cancel.clone(), ..Limits::default() };
        let mut earlier = Memory::new(before.clone(), limits, memory.strategy);
        earlier.now = memory.now.clone();

        let rules = before.schema.rules(relation).ok()?;
        let plan = &rules.conditions.get(position)?.breaking;
        let rows = earlier.run(plan).ok()?.value().ok()?;
        Some(rows.items().iter().cloned().collect())
    }
}

impl<'a> Constraint<'a> {
    /// A relation's constraints.
    pub fn all(
        base: Base,
        relation: &'a Path,
        rules: &'a Rules<Plan>,
    ) -> impl Iterator<Item = Constraint<'a>> {
        let key_parts = rules.key_parts;
        let conditions = rules.conditions.iter().enumerate();
        conditions.map(move |(position, condition)| Constraint {
            base,
            relation,
            key_parts,
            position,
            condition,
        })
    }

    pub fn is_reference(&self) -> bool {
        self.condition.target.is_some()
    }

    /// Runs one of its plans that give a breaking row or absent.
    fn search(
        &self,
        memory: &Memory,
        plan: &Plan,
        rows: Option<&Held>,
    ) -> Result<Option<Value>, Error> {
        let row = run_rule(memory, self.base, plan, rows)?.value()?;
        Ok((!row.is_absent()).then_some(row))
    }

    /// The error for a row that breaks it, which the condition's own plan words.
    pub fn violation(&self, memory: &Memory, row: Value) -> Violation {
        let culprit = Culprit {
            relation: self.relation.clone(),
            key: row.fields()[..self.key_parts].to_vec(),
            attribute: self.condition.attribute.clone(),
        };

        let error =
            match run_rule(memory, self.base, &self.condition.failure, Some(&list_of(vec![row]))) {
                Err(error) => error,
                Ok(_) => ExecError::internal("a broken condition raised no error").into(),
            };
        Violation { error, culprit: Some(Box::new(culprit)) }
    }

    /// The same error, reworded to blame the removal rather than the row that refers to it.
    fn violation_by_removal(&self, memory: &Memory, row: Value) -> Violation {
        let mut violation = self.violation(memory, row);
        for diagnostic in &mut violation.error.diagnostics {
            if let Some(target) = &self.condition.target
                && let Some((referrer, _)) =
                    diagnostic.message.rsplit_once(", which is not a key of")
            {
                diagnostic.message =
                    format!("`{target}` can't lose an entry that is in use: {referrer}");
                diagnostic.hint = Some("first delete or change what refers to it".into());
            }
        }
        violation
    }
}
