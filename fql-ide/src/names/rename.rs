//! Renaming. The edits are tried on a copy of the compiler first, and refused if they would bring
//! an error or make any name refer to something else.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashSet;
use fql_core::diagnostic::Diagnostic;
use fql_core::fault::Code;
use fql_core::semantics::Symbol;
use fql_core::{Compiler, FileId, Site};
use fql_syntax::ast::{self, ExprKind, Span, TupleItem};
use fql_syntax::{TokenKind, quote_name, quote_string};

use super::Occurrence;
use super::search::{Uses, reachable, reversed};
use crate::statement::Placed;
use crate::{Analysis, FileRange, TextEdit};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Renamable {
    pub range: Range<usize>,
    pub name: String,
}

type Edits = BTreeMap<FileId, Vec<TextEdit>>;

impl<'db> Analysis<'db> {
    /// The name at the offset, or why it can't be renamed.
    pub fn prepare_rename(self, file: FileId, offset: usize) -> Result<Renamable, String> {
        let (placed, occurrence) = self.renamable_at(file, offset)?;
        let mut range = placed.range(occurrence.site.span);
        if is_string(placed.snippet(occurrence.site.span)) {
            range = range.start + 1..range.end - 1;
        }
        Ok(Renamable { range, name: occurrence.name.to_string() })
    }

    /// For each file, its edits in order.
    pub fn rename(self, file: FileId, offset: usize, new: &str) -> Result<Edits, String> {
        let (placed, start) = self.renamable_at(file, offset)?;
        let is_param = start.targets().any(|site| {
            let definition = self.placed(site.item).and_then(|it| it.definition(site.span));
            definition.is_some_and(|it| it.kind == crate::NameKind::Param)
        });
        let new = new_name(new.strip_prefix('$').filter(|_| is_param).unwrap_or(new))?;
        if new == *start.name {
            return Ok(Edits::new());
        }

        let files = self.related_files(placed.key().file);
        let uses = self.uses(&files, &[start.name]);
        let renamed = together(&start, &uses);
        if renamed.iter().any(|site| self.source_range(*site).is_none()) {
            return Err(stored(start.name));
        }

        let mut edits = Edits::new();
        for occurrence in &uses.occurrences {
            let Some(placed) = self.placed(occurrence.site.item) else {
                continue;
            };
            let edited = placed.renaming(occurrence, &renamed, &new);
            if !edited.is_empty() {
                edits.entry(occurrence.site.item.file).or_default().extend(edited);
            }
        }

        for edits in edits.values_mut() {
            edits.sort_by_key(|it| (it.range.start, it.range.end));
        }

        self.verify(&files, &edits, [start.name, &new])
            .map_err(|clash| format!("`{}` can't be renamed to `{new}`: {clash}", start.name))?;
        Ok(edits)
    }

    fn renamable_at(
        self,
        file: FileId,
        offset: usize,
    ) -> Result<(Placed<'db>, Occurrence<'db>), String> {
        let (placed, found) = self
            .occurrence_at(file, offset)
            .ok_or("there is no known name here to rename")?;
        if found.symbols.iter().any(|symbol| symbol.site().is_none()) {
            return Err(format!("`{}` is built in, so it can't be renamed", found.name));
        }
        if found.targets().any(|site| self.source_range(site).is_none()) {
            return Err(stored(found.name));
        }
        Ok((placed, found))
    }

    fn verify(self, files: &[FileId], edits: &Edits, names: [&str; 2]) -> Result<(), String> {
        let edited = self.edited(edits);
        let after = Analysis::new(&edited);
        let affected = |file: &&FileId| {
            self.compiler
                .visible_files(**file)
                .iter()
                .any(|it| edits.contains_key(it))
        };
        let files: Vec<FileId> = files.iter().filter(affected).copied().collect();
        for &file in &files {
            if let Some(error) =
                new_error(self.compiler.diagnostics(file), edited.diagnostics(file))
            {
                let place = error.labels.first().map(|label| line_of(&label.location));
                return Err(format!("{} ({})", error.message, place.unwrap_or_default()));
            }
        }

        let moved = |(file, offset): Place| {
            let earlier = edits
                .get(&file)
                .into_iter()
                .flatten()
                .filter(|it| it.range.end <= offset);
            (file, earlier.fold(offset, |offset, it| offset + it.text.len() - it.range.len()))
        };

        let now = after.meanings(&files, &names);
        for (place, meaning) in self.meanings(&files, &names) {
            let expected = meaning.map(|targets| targets.into_iter().map(moved).collect());
            if now.get(&moved(place)).is_some_and(|found| *found != expected) {
                let (file, offset) = place;
                let line = self.compiler.text(file)[..offset].matches('\n').count() + 1;
                return Err(format!(
                    "the name at {}:{line} would then refer to something else",
                    self.compiler.name(file)
                ));
            }
        }

        Ok(())
    }

    /// For each use of these names, the definitions that it refers to, or nothing for a built-in.
    /// Attributes that expressions make count as one, since shorthands move when they get a label.
    fn meanings(self, files: &[FileId], names: &[&str]) -> BTreeMap<Place, Option<Vec<Place>>> {
        let place = |site: Site| {
            self.source_range(site)
                .map(|FileRange { file, range }| (file, range.start))
        };
        let uses = self.uses(files, names).occurrences.into_iter();
        let meanings = uses.filter(|it| !it.is_definition()).filter_map(|it| {
            let declared = it.targets().filter(|site| self.is_declared(*site));
            let mut targets: Vec<Place> = declared.filter_map(place).collect();
            targets.sort();
            Some((place(it.site)?, it.targets().next().map(|_| targets)))
        });
        meanings.collect()
    }

    /// A compiler of its own, with the same files and ids, after the edits.
    fn edited(self, edits: &Edits) -> Compiler {
        self.semantics().with_texts(&|file| {
            let text = self.compiler.text(file);
            match edits.get(&file) {
                Some(edits) => TextEdit::apply(edits, text).into(),
                None => text.clone(),
            }
        })
    }
}

/// A file and the offset at which a name starts.
type Place = (FileId, usize);

impl Placed<'_> {
    /// A shorthand has two meanings. Where just one is renamed, it is written out.
    fn renaming(self, it: &Occurrence, renamed: &HashSet<Site>, new: &str) -> Vec<TextEdit> {
        let span = it.site.span;
        let mut edits = Vec::new();
        let is_renamed = it.targets().any(|target| renamed.contains(&target));
        if is_renamed {
            let text = match is_string(self.snippet(span)) {
                true => quote_string(new),
                false => quote_name(new).into_owned(),
            };
            edits.push(TextEdit { range: self.range(span), text });
        }

        if it.is_shorthand
            && is_renamed != renamed.contains(&it.site)
            && let Some(entry) = self.unnamed_entry(span)
        {
            let label = quote_name(if is_renamed { it.name } else { new });
            edits.push(TextEdit::insert(self.range(entry).start, format!("{label}: ")));
        }

        edits
    }

    /// The argument or tuple entry that takes its name from the name at `span`.
    pub(crate) fn unnamed_entry(self, span: Span) -> Option<Span> {
        let holds =
            |arg: &ast::Arg| arg.name.is_none() && arg.value.span.to(span) == arg.value.span;
        self.root().around(span).exprs().find_map(|expr| {
            let entry = match &expr.kind {
                // The string in `t("name")` is the name, and not an entry.
                ExprKind::Call { args, .. }
                    if !(args.len() == 1
                        && args[0].value.span == span
                        && is_string(self.snippet(span))) =>
                {
                    args.iter().find(|arg| holds(arg))
                }
                ExprKind::Tuple(items) => items.iter().find_map(|item| match item {
                    TupleItem::Entry(arg) if holds(arg) => Some(arg),
                    _ => None,
                }),
                _ => None,
            };

            entry.map(|arg| arg.value.span)
        })
    }
}

/// The definitions that must change with this one: those whose values it gets or gives, and those
/// that one piece of generic text refers to.
fn together(start: &Occurrence, uses: &Uses) -> HashSet<Site> {
    let mut edges = uses.links.clone();
    for occurrence in &uses.occurrences {
        edges.extend(occurrence.targets().zip(occurrence.targets().skip(1)));
        // The label in `update(age: …)` both refers to an attribute and makes one.
        if !occurrence.is_shorthand {
            edges.extend(occurrence.targets().map(|target| (occurrence.site, target)));
        }
    }
    edges.extend(reversed(&edges));
    reachable(start.symbols.iter().filter_map(|symbol| Symbol::site(*symbol)), &edges)
}

/// The name that the user typed. One that is no plain name must come in backticks.
fn new_name(typed: &str) -> Result<fql_core::types::Name, String> {
    let typed = typed.trim();
    let tokens: Vec<TokenKind> = fql_syntax::tokens(typed).map(|(kind, _)| kind).collect();
    match (&tokens[..], fql_syntax::parse_statement(typed).statement.kind) {
        (
            [TokenKind::Name],
            ast::StatementKind::Expr(ast::Expr { kind: ExprKind::Name(ref name), .. }),
        ) if !name.text.is_empty() => Ok(name.text.clone()),
        _ if typed.trim_matches('`').is_empty() => Err("the new name is empty".to_owned()),
        _ => Err(format!("this is not a plain name, so it needs backticks: {}", quote_name(typed))),
    }
}

/// The first error of a kind that there are more of afterwards. That the database still has the
/// old declaration is to be expected.
fn new_error(before: Vec<Diagnostic>, after: Vec<Diagnostic>) -> Option<Diagnostic> {
    let count = |all: &[Diagnostic], code| all.iter().filter(|it| it.code == code).count();
    let is_new = |it: &&Diagnostic| {
        it.is_error()
            && it.code != Code::SchemaChanged
            && count(&after, it.code) > count(&before, it.code)
            && before.iter().all(|old| old.message != it.message)
    };
    after.iter().find(is_new).cloned()
}

fn line_of(location: &fql_core::diagnostic::Location) -> String {
    format!("{}:{}", location.name, location.line_and_column().0)
}

fn is_string(text: &str) -> bool {
    text.starts_with(['"', '\''])
}

fn stored(name: &str) -> String {
    format!("`{name}` is declared only in the database, so it can't be renamed here")
}
