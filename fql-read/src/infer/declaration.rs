//! The declarations of relations that files are the first to name.

use std::fmt::Write;
use std::hash::{BuildHasher, RandomState};

use fql_core::catalog::Catalog;
use fql_core::fault::{Code, Fault};
use fql_core::syntax::quote_name;
use fql_core::types::{Field, MAX_DIGITS, Path, Type};
use fql_source::{Error, find_name, listed};

use super::types::finding;
use super::{Part, shared_columns};
use crate::context::Stage;
use crate::feed::{Feed, Group};
use crate::read::table::{ForeignKey, Provenance};
use crate::unused_name;

/// The name of a key that is generated.
const ROW: &str = "row";
/// The most digits of a decimal that is stored in 64 bits.
const NARROW_DIGITS: u8 = 18;

pub(crate) struct Draft {
    pub path: Path,
    pub attributes: Vec<Attribute>,
    pub key: Vec<usize>,
    /// Unique indexes, with their attributes.
    pub indexes: Vec<(Path, Vec<usize>)>,
    pub references: Vec<(Path, Vec<usize>)>,
}

pub(crate) struct Attribute {
    pub name: String,
    pub ty: Type,
    whole_digits: usize,
    pub domain: Option<Path>,
}

/// FQL text that declares the groups' relations, which `catalog` lacks.
pub fn declarations(new: &[&Group], all: &[Group], catalog: &Catalog) -> Result<String, Error> {
    let mut drafts: Vec<Draft> =
        new.iter().map(|group| Draft::new(group)).collect::<Result<_, _>>()?;
    let mut taken: Vec<Path> = catalog.entries.iter().map(|entry| entry.path.clone()).collect();
    taken.extend(drafts.iter().map(|draft| draft.path.clone()));
    for (draft, group) in drafts.iter_mut().zip(new) {
        if let [feed] = &group.feeds[..] {
            draft.add_indexes(feed, &mut taken);
        }
    }

    for (at, group) in new.iter().enumerate() {
        let [feed] = &group.feeds[..] else { continue };
        for foreign in feed
            .table
            .constraints
            .foreign
            .iter()
            .filter(|_| !feed.table.context.options.no_references)
        {
            if let Err(reason) = add_reference(&mut drafts, at, feed, foreign, all) {
                feed.table.note(format_args!(
                    "the foreign key to `{}` is left out, since {reason}",
                    foreign.table
                ));
            }
        }
    }

    Ok(drafts.iter().map(Draft::text).collect::<Vec<_>>().join("\n"))
}

impl Draft {
    fn new(group: &Group) -> Result<Draft, Error> {
        for feed in &group.feeds {
            feed.is_for_new_relation.set(true);
            if let Some(doubt) = &feed.table.header_doubt {
                return Err(doubt.clone());
            }
        }

        group.survey()?;
        let rows = group
            .feeds
            .iter()
            .map(|feed| Ok(feed.survey()?.rows))
            .sum::<Result<usize, Error>>()?;

        let mut attributes: Vec<Attribute> = Vec::new();
        let mut names_flag = false;
        for parts in shared_columns(&group.feeds)? {
            let name = parts[0].heading().name.clone();
            if parts.iter().all(|part| part.is_blank()) {
                group.note(format_args!("left out `{name}`, which has neither a name nor values"));
                continue;
            }
            if is_incidental(&parts) {
                continue;
            }

            note_naming(group, &parts);

            let found = finding(&parts, group.feeds.len() > 1);
            for remark in &found.remarks {
                group.note(remark);
                names_flag |= remark.contains("`--");
            }

            let rows_with_it: usize = parts.iter().map(|part| part.survey.rows).sum();
            let ty = found.ty.optional_if(rows_with_it < rows);
            attributes.push(Attribute { name, ty, whole_digits: found.whole_digits, domain: None });
        }

        let first = &group.feeds[0].table;
        if names_flag && !first.context.options.dry_run {
            group.note(format_args!(
                "to import it with other flags, first run `drop(db.{})`",
                group.path
            ));
        }

        if rows == 0 && first.columns.iter().all(|it| it.declared.is_none()) {
            first.note("there are no rows to tell the columns' types by");
        }

        let path = group.path.clone();
        let (key, indexes, references) = Default::default();
        let mut draft = Draft { path, attributes, key, indexes, references };
        draft.key = draft.choose_key(group)?;
        for (at, attribute) in draft.attributes.iter_mut().enumerate() {
            let ty = attribute
                .ty
                .optional_if(rows == 0)
                .rewrite(&|ty| if ty == Type::Nothing { Type::String } else { ty });
            attribute.ty = if draft.key.contains(&at) {
                ty.present().clone()
            } else {
                ty
            };
        }

        Ok(draft)
    }

    fn find(&self, name: &str) -> Option<usize> {
        find_name(name, &self.attributes.iter().map(|it| &*it.name).collect::<Vec<_>>())
    }

    /// The attributes of some of a table's columns.
    fn of_columns(&self, feed: &Feed, columns: &[usize]) -> Option<Vec<usize>> {
        columns
            .iter()
            .map(|&column| self.find(&feed.table.columns[column].name))
            .collect()
    }

    fn choose_key(&mut self, group: &Group) -> Result<Vec<usize>, Error> {
        let feed = &group.feeds[0];
        let table = &group.feeds[0].table;
        let wanted = &table.context.options.key;
        let wants_row = *wanted == [ROW] && self.find(ROW).is_none();
        if !wanted.is_empty() && !wants_row {
            let part = |name: &String| {
                self.find(name).ok_or_else(|| {
                    let message = format!("{} has no column `{name}` for `--key`", table.name);
                    Fault::new(Code::UnknownAttribute, message)
                        .hint(format!("it has {}", listed(&table.names())))
                })
            };
            return Ok(wanted.iter().map(part).collect::<Result<_, _>>()?);
        }

        if !wants_row {
            let is_complete = |at: &usize| !self.attributes[*at].ty.is_optional();
            match self
                .of_columns(feed, &table.constraints.key)
                .filter(|key| !key.is_empty())
            {
                Some(key) if key.iter().all(is_complete) => return Ok(key),
                Some(_) => table.note("the primary key has nulls in it, and so is not the key"),
                None => {}
            }

            for name in ["id", ROW] {
                let Some(at) = self
                    .attributes
                    .iter()
                    .position(|it| it.name.eq_ignore_ascii_case(name))
                else {
                    continue;
                };

                let attribute = &self.attributes[at];
                let reason = match () {
                    () if !is_complete(&at) => "some rows lack it",
                    () if !attribute.ty.is_scalar() && attribute.ty != Type::Nothing => {
                        "it is nested"
                    }
                    () if !is_unique(group, attribute)? => "it has repeats",
                    () => return Ok(vec![at]),
                };

                table.note(format_args!(
                    "`{}` is not the key, since {reason}; `--key` names one",
                    attribute.name
                ));
            }
        }

        let name = unused_name(ROW, |name| self.find(name).is_none());
        if !wants_row {
            self.suggest_key(group, &name)?;
        }

        self.attributes
            .push(Attribute { name, ty: Type::Int, whole_digits: 0, domain: None });
        Ok(vec![self.attributes.len() - 1])
    }

    /// Looking rows up by a column such as `memid` finds the wrong ones where that is not the key.
    fn suggest_key(&self, group: &Group, generated: &str) -> Result<(), Error> {
        const MOST_CHECKED_ROWS: usize = 100_000;

        let Some(first) = self.attributes.first().filter(|it| it.may_be_key()) else {
            return Ok(());
        };
        let rows = group.feeds.iter().map(|feed| Ok(feed.survey()?.rows));
        let rows = rows.sum::<Result<usize, Error>>()?;

        // A suggestion is not worth another pass over a large table.
        if rows > MOST_CHECKED_ROWS || is_unique(group, first)? {
            group.note(format_args!(
                "the key is `{generated}`, which counts from 1; to look rows up by `{0}`, \
                 import this table with `--key {0}`",
                first.name
            ));
        }
        Ok(())
    }

    fn add_indexes(&mut self, feed: &Feed, taken: &mut Vec<Path>) {
        let unique = feed
            .table
            .constraints
            .unique
            .iter()
            .filter_map(|it| self.of_columns(feed, it));
        for parts in unique.collect::<Vec<_>>() {
            let names: Vec<&str> = parts.iter().map(|&at| &*self.attributes[at].name).collect();
            let beside = |name: &str| self.path.parent().unwrap_or_default().child(&name.into());
            let base = format!("{}_by_{}", self.path.name(), names.join("_"));
            let path = beside(&unused_name(&base, |name| !taken.contains(&beside(name))));
            taken.push(path.clone());
            self.indexes.push((path, parts));
        }
    }

    fn text(&self) -> String {
        let name = |at: &usize| quote_name(&self.attributes[*at].name).into_owned();
        let each = |parts: &[usize], write: &dyn Fn(&usize) -> String| {
            parts.iter().map(write).collect::<Vec<_>>()
        };

        let typed = |at: &usize| format!("{}: {}", name(at), self.attributes[*at].type_text());
        let own_name = quote_name(&self.path.name()).into_owned();
        let mut text = format!("relation {own_name}({})", each(&self.key, &typed).join(", "));
        let rest: Vec<usize> = (0..self.attributes.len())
            .filter(|at| !self.key.contains(at))
            .collect();
        if !rest.is_empty() {
            let _ = write!(text, " -> {{\n  {},\n}}", each(&rest, &typed).join(",\n  "));
        }

        for (target, parts) in &self.references {
            let _ = write!(
                text,
                " references {}({})",
                domain_text(target),
                each(parts, &name).join(", ")
            );
        }

        text += ";\n";
        for (index, parts) in &self.indexes {
            // In SQL, rows that lack a part don't count.
            let optional: Vec<usize> = parts
                .iter()
                .copied()
                .filter(|&at| self.attributes[at].ty.is_optional())
                .collect();
            let filter = each(&optional, &|at| format!("defined(.{})", name(at))).join(" and ");
            let filter = if filter.is_empty() {
                filter
            } else {
                format!(" |> filter({filter})")
            };

            let key = each(parts, &|at| format!(".{}", name(at))).join(", ");
            let _ = writeln!(
                text,
                "index {} = {own_name}{filter} |> key_by({key});",
                quote_name(&index.name())
            );
        }

        let outer = self.path.parent().unwrap_or_default();
        outer
            .0
            .iter()
            .rev()
            .fold(text, |text, name| format!("database {} {{\n{text}}};\n", quote_name(name)))
    }
}

impl Attribute {
    /// As `memid` and `order_id` may.
    fn may_be_key(&self) -> bool {
        let name = self.name.to_lowercase();
        name != "id" && name.ends_with("id") && matches!(self.ty, Type::Int | Type::String)
    }

    fn type_text(&self) -> String {
        let text = match (&self.domain, self.ty.present()) {
            (Some(target), _) => domain_text(target),
            (_, &Type::Decimal(scale)) => {
                let is_narrow = self.whole_digits + usize::from(scale) <= NARROW_DIGITS.into();
                format!("decimal({}, {scale})", if is_narrow { NARROW_DIGITS } else { MAX_DIGITS })
            }
            (_, ty) => ty.rewrite(&without_unnamed).source(),
        };
        text + if self.ty.is_optional() { "?" } else { "" }
    }
}

/// Whether a column comes only from a folder such as `run=3` that the files happen to be in.
fn is_incidental(parts: &[Part<'_>]) -> bool {
    if parts
        .iter()
        .any(|part| part.heading().provenance != Provenance::GivenPath)
    {
        return false;
    }

    let first = parts[0];
    let value = first.feed.table.partition.value(first.column);
    let key = &first.feed.table.context.options.key;
    parts
        .iter()
        .all(|part| part.feed.table.partition.value(part.column) == value)
        && key
            .iter()
            .all(|name| find_name(name, &[&first.heading().name]).is_none())
}

/// Tells of a column that doesn't get the name that it has in its files.
fn note_naming(group: &Group, parts: &[Part<'_>]) {
    let first = parts[0].heading();
    let name = &first.name;
    if first.is_unnamed() && !parts[0].feed.table.is_positional {
        group.note(format_args!(
            "column {} has no name, and is called `{name}`",
            parts[0].column + 1
        ));
    } else if !first.is_unnamed() && first.written.trim() != name.trim() {
        group.note(format_args!(
            "the name `{}` is repeated, and becomes `{name}`",
            first.written.trim()
        ));
    }

    for part in parts.iter().filter(|part| part.heading().name != *name) {
        part.feed
            .table
            .note(format_args!("`{}` is taken for `{name}`", part.heading().name));
    }
}

/// A tuple with an attribute that has no name can't be declared, and is kept as JSON text.
fn without_unnamed(ty: Type) -> Type {
    let is_unnamed = |field: &Field| field.name.is_empty();
    if matches!(ty, Type::Tuple(_)) && ty.fields().iter().any(is_unnamed) {
        Type::String
    } else {
        ty
    }
}

fn domain_text(target: &Path) -> String {
    // The name of a built-in type means that type, unless `db.` comes before it.
    let is_hidden = target.0.first().is_some_and(|first| Type::is_builtin_name(first));
    format!("{}{target}", if is_hidden { "db." } else { "" })
}

/// Makes a foreign key of the draft `at` a shared domain, or says why it can't be one.
fn add_reference(
    drafts: &mut [Draft],
    at: usize,
    feed: &Feed,
    foreign: &ForeignKey,
    all: &[Group],
) -> Result<(), &'static str> {
    let is_target = |other: &Feed| {
        other.file == feed.file
            && other
                .table
                .own_name
                .as_ref()
                .is_some_and(|it| it.eq_ignore_ascii_case(&foreign.table))
    };

    let found = all
        .iter()
        .find_map(|group| Some((group, group.feeds.iter().find(|it| is_target(it))?)));
    let (group, other) = found.ok_or("that table is not imported")?;
    let to: Option<Vec<usize>> = match foreign.to.is_empty() {
        true => Some(other.table.constraints.key.clone()),
        false => foreign
            .to
            .iter()
            .map(|name| find_name(name, &other.table.names()))
            .collect(),
    };

    let target = drafts
        .iter()
        .find(|draft| draft.path == group.path)
        .ok_or("that relation is declared already")?;
    const NO_KEY: &str = "it names no key of that table";
    let to = to
        .and_then(|to| target.of_columns(other, &to))
        .filter(|to| to.len() == foreign.columns.len())
        .ok_or(NO_KEY)?;
    let from = drafts[at].of_columns(feed, &foreign.columns).ok_or(NO_KEY)?;
    let keys = [(&target.path, &target.key)]
        .into_iter()
        .chain(target.indexes.iter().map(|(path, parts)| (path, parts)));
    let (domain, key) = { keys }
        .find(|(_, key)| key.len() == to.len() && key.iter().all(|part| to.contains(part)))
        .ok_or(NO_KEY)?;

    // The referring attributes, in the order of the key.
    let parts: Vec<usize> = key
        .iter()
        .filter_map(|part| Some(from[to.iter().position(|it| it == part)?]))
        .collect();
    let types: Vec<Type> = key
        .iter()
        .map(|&part| target.attributes[part].ty.present().clone())
        .collect();
    let domain = domain.clone();
    if let [part] = parts[..]
        && drafts[at].attributes[part].domain.is_none()
        && !leads_back(drafts, &domain, at, part)
    {
        drafts[at].attributes[part].domain = Some(domain);
        return Ok(());
    }

    for (&part, ty) in parts.iter().zip(types) {
        let attribute = &mut drafts[at].attributes[part];
        attribute.ty = ty.optional_if(attribute.ty.is_optional());
    }

    drafts[at].references.push((domain, parts));
    Ok(())
}

/// Whether the type of a domain's key is, in the end, that of this attribute itself.
fn leads_back(drafts: &[Draft], domain: &Path, at: usize, attribute: usize) -> bool {
    drafts.iter().enumerate().any(|(number, draft)| {
        let index = draft
            .indexes
            .iter()
            .find(|(path, _)| path == domain)
            .map(|(_, parts)| parts);
        let key = index.or((draft.path == *domain).then_some(&draft.key));
        key.into_iter().flatten().any(|&part| {
            let next = draft.attributes[part].domain.as_ref();
            (number, part) == (at, attribute)
                || next.is_some_and(|next| leads_back(drafts, next, at, attribute))
        })
    })
}

/// Keys that ascend are checked in no memory, and others in eight bytes each.
fn is_unique(group: &Group, attribute: &Attribute) -> Result<bool, Error> {
    let hasher = RandomState::new();
    let each = |take: &mut dyn FnMut(i64) -> bool| -> Result<bool, Error> {
        for feed in &group.feeds {
            let Some(column) = find_name(&attribute.name, &feed.table.names()) else {
                continue;
            };

            let habits = feed.habits();
            let partition = feed.table.partition.clone();
            let ty = attribute.ty.clone();
            let hasher = hasher.clone();
            let prints = move |chunk: crate::read::table::Chunk| {
                let (grid, at) = match partition.has(column) {
                    true => (partition.grid(column, chunk.rows()), 0),
                    false => (chunk.into_grid(&|other| other == column), column),
                };
                let values = grid
                    .column(at)
                    .flatten()
                    .filter_map(|it| habits[column].read(&it, &ty).ok());
                Ok(values
                    .map(|it| it.as_int().unwrap_or_else(|| hasher.hash_one(it) as i64))
                    .collect::<Vec<_>>())
            };

            for prints in feed.table.scan(Stage::Inspecting, prints)? {
                if !prints?.into_iter().all(&mut *take) {
                    return Ok(false);
                }
            }
        }

        Ok(true)
    };

    let mut last = None;
    let mut all = Vec::new();
    if each(&mut |print| last.replace(print) < Some(print))? {
        return Ok(true);
    }

    each(&mut |print| {
        all.push(print);
        true
    })?;

    all.sort_unstable();
    Ok(all.is_sorted_by(|a, b| a < b))
}
