//! Checking the conditions that a statement's changes could have broken.

use std::cell::OnceCell;

use fql_core::catalog::EntryKind;
use fql_core::ir::{Condition, Rules};
use fql_core::plan::Plan;
use fql_core::types::{Base, Path};
use fql_core::value::Value;

use super::{Change, Culprit, Violation, Writes, list_of, run_rule};
use crate::context::Memory;
use crate::error::Trouble;
use crate::held::Held;

/// Up to this many removed keys are looked for one by one. Above it, one pass checks all references.
const PROBED_KEYS: usize = 8;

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
                if !relations.iter().any(|(other, known, _)| other == base && **known == entry.path)
                {
                    relations.push((*base, &entry.path, schema.rules(&entry.path)?));
                }
            }
        }
        // All references come first, since other conditions may follow them.
        for references in [true, false] {
            for (base, path, rules) in &relations {
                let written = OnceCell::new();
                for condition in rules
                    .conditions
                    .iter()
                    .filter(|condition| condition.target.is_some() == references)
                {
                    if let Some((row, was_removed)) =
                        self.breaking_row(memory, *base, path, condition, &written)?
                    {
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
        base: Base,
        path: &Path,
        condition: &Condition<Plan>,
        written: &OnceCell<Held>,
    ) -> Result<Option<(Value, bool)>, Violation> {
        let find = |plan: &Plan,
                    rows: Option<&Held>,
                    was_removed: bool|
         -> Result<Option<(Value, bool)>, Violation> {
            let row = run_rule(memory, base, plan, rows)?.value()?;
            Ok((!row.is_absent()).then_some((row, was_removed)))
        };
        match self.change_of(base, path) {
            Some(Change::All { .. }) => return find(&condition.among_all, None, false),
            _ if condition.reads.iter().any(|read| self.change_of(base, read).is_some()) => {
                return find(&condition.among_all, None, false);
            }
            Some(Change::Rows(rows)) => {
                let written = written.get_or_init(|| {
                    list_of(rows.values().filter_map(|(_, now)| now.clone()).collect())
                });
                if written.row_count()? > 0
                    && let Some(found) = find(&condition.among_rows, Some(written), false)?
                {
                    return Ok(Some(found));
                }
            }
            None => {}
        }
        let removed: Option<Vec<&Vec<Value>>> =
            match condition.target.as_ref().and_then(|target| self.change_of(base, target)) {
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
                    find(referrer, Some(&list_of(vec![Value::tuple(key.iter().cloned())])), true)
                        .transpose()
                };
                keys.into_iter().find_map(referring).transpose()
            }
            _ => find(&condition.among_all, None, true),
        }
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
        .unwrap_or_else(|| Trouble::internal("a broken condition raised no error").into());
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
