//! Checking the conditions that a statement's changes could have broken.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use fql_core::catalog::EntryKind;
use fql_core::ir::{Condition, Rules};
use fql_core::plan::Plan;
use fql_core::types::{Base, Path};
use fql_core::value::Value;

use super::{Change, Culprit, Violation, Writes, list_of, run_rule};
use crate::context::Memory;
use crate::error::ExecError;
use crate::held::Held;
use crate::limits::Limits;

/// Up to this many removed keys are looked for one by one. Above it, one pass checks all references.
const PROBED_KEYS: usize = 8;

/// One condition of a relation.
#[derive(Clone, Copy)]
struct Rule<'a> {
    base: Base,
    path: &'a Path,
    /// Among the relation's conditions.
    position: usize,
    condition: &'a Condition<Plan>,
}

impl Writes {
    pub(super) fn check_conditions(&self, memory: &Memory) -> Result<(), Violation> {
        let mut relations: Vec<(Base, &Path, std::sync::Arc<Rules<Plan>>)> = Vec::new();
        for (base, path, _) in &self.changes {
            let schema = &memory.world.version(*base)?.schema;
            for entry in schema
                .entry(path)
                .into_iter()
                .chain(schema.dependents(path))
                .filter(|entry| entry.kind == EntryKind::Relation)
            {
                if !relations
                    .iter()
                    .any(|(other, known, _)| other == base && **known == entry.path)
                {
                    relations.push((*base, &entry.path, schema.rules(&entry.path)?));
                }
            }
        }

        // All references come first, since other conditions may follow them.
        for references in [true, false] {
            for (base, path, rules) in &relations {
                let ignores_clock =
                    self.carried_over.contains(path) || memory.world.db.checks.are_deferred(*base);
                let written = OnceCell::new();

                for (position, condition) in rules.conditions.iter().enumerate() {
                    if condition.target.is_some() != references
                        || (condition.reads_clock && ignores_clock)
                    {
                        continue;
                    }

                    let rule = Rule { base: *base, path, position, condition };
                    if let Some((row, was_removed)) = self.breaking_row(memory, &rule, &written)? {
                        return Err(violation(
                            memory,
                            *base,
                            path,
                            rules,
                            condition,
                            row,
                            was_removed,
                        ));
                    }
                }
            }
        }

        Ok(())
    }

    /// A row that breaks the condition, and whether that is because what it refers to was removed.
    fn breaking_row(
        &self,
        memory: &Memory,
        rule: &Rule<'_>,
        written: &OnceCell<Held>,
    ) -> Result<Option<(Value, bool)>, Violation> {
        let Rule { base, path, condition, .. } = *rule;
        let find = |plan: &Plan, rows: &Held, was_removed: bool| {
            let row = run_rule(memory, base, plan, Some(rows))?.value()?;
            Ok::<_, Violation>((!row.is_absent()).then_some((row, was_removed)))
        };

        let among_all = |was_removed: bool| {
            Ok(self.newly_breaking_row(memory, rule)?.map(|row| (row, was_removed)))
        };

        let reads_change = condition
            .reads
            .iter()
            .any(|read| self.change_of(base, read).is_some());
        let is_redefined = self.redefined.iter().any(|(other, it)| (*other, it) == (base, path));
        match self.change_of(base, path) {
            Some(Change::All { .. }) => return among_all(false),
            _ if reads_change || is_redefined => return among_all(false),
            Some(Change::Rows(rows)) => {
                let written = written.get_or_init(|| {
                    let changed = rows.values().filter(|(before, now)| before != now);
                    list_of(changed.filter_map(|(_, now)| now.clone()).collect())
                });
                if written.row_count()? > 0
                    && let Some(found) = find(&condition.among_rows, written, false)?
                {
                    return Ok(Some(found));
                }
            }
            None => {}
        }

        let removed: Option<Vec<&Vec<Value>>> = match condition
            .target
            .as_ref()
            .and_then(|target| self.change_of(base, target))
        {
            None | Some(Change::All { removes: false }) => return Ok(None),
            Some(Change::All { removes: true }) => None,
            Some(Change::Rows(rows)) => Some(
                rows.iter()
                    .filter(|(_, (before, now))| before.is_some() && now.is_none())
                    .map(|(key, _)| key)
                    .collect(),
            ),
        };

        match (removed, &condition.referrer) {
            (Some(keys), _) if keys.is_empty() => Ok(None),
            (Some(keys), Some(referrer)) if keys.len() <= PROBED_KEYS => {
                let referring = |key: &Vec<Value>| {
                    find(referrer, &list_of(vec![Value::tuple(key.iter().cloned())]), true)
                        .transpose()
                };
                keys.into_iter().find_map(referring).transpose()
            }
            _ => among_all(true),
        }
    }

    /// A row of the whole relation that breaks the condition, unless the same row did so before
    /// the statement. The clock can do that to a row, and such a row must not block other writes.
    fn newly_breaking_row(
        &self,
        memory: &Memory,
        rule: &Rule<'_>,
    ) -> Result<Option<Value>, Violation> {
        let first = run_rule(memory, rule.base, &rule.condition.among_all, None)?.value()?;
        if first.is_absent() {
            return Ok(None);
        }
        let Some(known) = self.breaking_before(memory, rule).filter(|it| it.contains(&first))
        else {
            return Ok(Some(first));
        };

        let breaking = run_rule(memory, rule.base, &rule.condition.breaking, None)?.value()?;
        Ok(breaking.items().iter().find(|row| !known.contains(row)).cloned())
    }

    fn breaking_before(&self, memory: &Memory, rule: &Rule<'_>) -> Option<BTreeSet<Value>> {
        let before = self.before.as_ref()?.version(rule.base).ok()?;
        let now = memory.world.version(rule.base).ok()?;
        if !before
            .schema
            .entry(rule.path)?
            .declares_the_same(now.schema.entry(rule.path)?)
        {
            return None;
        }

        let limits = Limits { cancel: memory.limits.cancel.clone(), ..Limits::default() };
        let mut earlier = Memory::new(before.clone(), limits, memory.strategy);
        earlier.now = memory.now.clone();
        let rules = before.schema.rules(rule.path).ok()?;
        let plan = &rules.conditions.get(rule.position)?.breaking;
        let rows = earlier.run(plan).ok()?.value().ok()?;
        Some(rows.items().iter().cloned().collect())
    }
}

pub(super) fn violation(
    memory: &Memory,
    base: Base,
    path: &Path,
    rules: &Rules<Plan>,
    condition: &Condition<Plan>,
    row: Value,
    was_removed: bool,
) -> Violation {
    let culprit = Culprit {
        relation: path.clone(),
        key: row.fields()[..rules.key_parts].to_vec(),
        attribute: condition.attribute.clone(),
    };

    let mut error = run_rule(memory, base, &condition.failure, Some(&list_of(vec![row])))
        .err()
        .unwrap_or_else(|| ExecError::internal("a broken condition raised no error").into());
    for diagnostic in error.diagnostics.iter_mut().filter(|_| was_removed) {
        if let (Some(target), Some((referrer, _))) =
            (&condition.target, diagnostic.message.rsplit_once(", which is not a key of"))
        {
            diagnostic.message =
                format!("`{target}` can't lose an entry that is in use: {referrer}");
            diagnostic.hint = Some("first delete or change what refers to it".into());
        }
    }

    Violation { error, culprit: Some(Box::new(culprit)) }
}
