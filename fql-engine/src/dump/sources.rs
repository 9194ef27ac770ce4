//! Entries' sources, taken apart so that one program can have them all.
//!
//! Each source stands alone: it repeats the types and functions that it uses, as they were when it
//! was stored, and a dynamic view's has its own `let`s and parameters. In one program, those whose
//! names would clash get others.

use foldhash::{HashMap, HashSet};
use fql_core::builtins;
use fql_core::catalog::{Catalog, Entry, EntryKind};
use fql_core::syntax::ast::{Decl, DeclKind, StatementKind};
use fql_core::syntax::{self, TokenKind, fingerprint, quote_name};
use fql_core::types::{Name, Path};

use super::used_by;
use crate::error::{Runs, Trouble};

pub(super) struct Source<'a> {
    pub entry: &'a Entry,
    pub captures: Vec<Capture>,
    pub own: Declaration,
    pub helpers: Vec<Declaration>,
    /// Whether its helpers may read what only statements make, and so must stand right before it.
    pub is_closed: bool,
}

pub(super) struct Capture {
    name: Name,
    is_param: bool,
    /// Among the source's statements.
    pub position: usize,
    pub text: String,
    /// The number of the earlier state that it reads.
    pub state: Option<u64>,
}

#[derive(Clone)]
pub(super) struct Declaration {
    pub path: Path,
    pub position: usize,
    pub doc: Option<String>,
    /// Without its `;`.
    pub text: String,
}

pub(super) fn sources(catalog: &Catalog) -> Runs<Vec<Source<'_>>> {
    let mut sources: Vec<Source<'_>> =
        catalog.entries.iter().map(Source::new).collect::<Runs<_>>()?;
    for source in sources.iter_mut().filter(|source| source.entry.kind == EntryKind::View) {
        let used = used_by(std::slice::from_ref(source.entry), catalog);
        let mut used = used.into_iter().filter_map(|path| catalog.entry(path));
        source.is_closed |= used.any(|entry| entry.kind == EntryKind::Copy || entry.assigned);
    }
    let mut helpers = HashMap::default();
    let (closed, open): (Vec<_>, Vec<_>) = sources.iter_mut().partition(|it| it.is_closed);
    for source in open.into_iter().chain(closed) {
        let is_closed = source.is_closed;
        let clashes = |helper: &&Declaration| {
            let differs = |known: &_| is_closed || *known != fingerprint(&helper.text);
            catalog.entry(&helper.path).is_some() || helpers.get(&helper.path).is_some_and(differs)
        };
        while let Some(path) = source.helpers.iter().find(clashes).map(|it| it.path.clone()) {
            source.rename_helper(&path);
        }
        helpers.extend(source.helpers.iter().map(|it| (it.path.clone(), fingerprint(&it.text))));
    }
    let declared = catalog.entries.iter().map(|entry| &entry.path).chain(helpers.keys());
    let declared: HashSet<Name> = declared.map(Path::name).collect();
    let mut params = HashSet::default();
    for source in &mut sources {
        for at in 0..source.captures.len() {
            // A `let` hides its name from all that follows, and a parameter is declared once.
            while match &source.captures[at] {
                Capture { name, is_param: true, .. } => !params.insert(name.clone()),
                Capture { name, .. } => declared.contains(name) || builtins::find(name).is_some(),
            } {
                source.rename_capture(at);
            }
        }
    }
    Ok(sources)
}

impl<'a> Source<'a> {
    fn new(entry: &'a Entry) -> Runs<Source<'a>> {
        let (mut captures, mut helpers) = (Vec::new(), Vec::new());
        for (position, piece) in syntax::split(&entry.source).iter().enumerate() {
            let piece = &entry.source[piece.span.range()];
            let statement = syntax::parse_statement(piece).statement;
            match &statement.kind {
                StatementKind::Let { name, .. } | StatementKind::Param { name, .. } => {
                    captures.push(Capture {
                        name: name.text.clone(),
                        is_param: matches!(statement.kind, StatementKind::Param { .. }),
                        position,
                        text: piece[statement.span.range()].to_owned(),
                        state: entry.frozen.iter().find(|it| it.0 == position).map(|it| it.1),
                    });
                }
                StatementKind::Decl(outermost) => {
                    let (path, decl) = innermost(&Path::default(), outermost);
                    let (doc, text) = (decl.doc.clone(), piece[decl.span.range()].to_owned());
                    helpers.push(Declaration { path, position, doc, text });
                }
                _ => {}
            }
        }
        let own = helpers.iter().position(|declaration| declaration.path == entry.path);
        let own = own.ok_or_else(|| Trouble::internal("a stored declaration can't be read"))?;
        let own = helpers.remove(own);
        let reads = |text: &str, it: &Capture| renamed(text, &it.name, "", it.is_param) != text;
        let is_closed = helpers.iter().any(|it| captures.iter().any(|name| reads(&it.text, name)));
        Ok(Source { entry, captures, own, helpers, is_closed })
    }

    /// What follows the `=` of a view or a copy's type.
    pub fn body(&self) -> &str {
        let equals = syntax::tokens(&self.own.text).find(|(kind, _)| *kind == TokenKind::Equals);
        self.own.text[equals.map_or(0, |(_, span)| span.end as usize)..].trim()
    }

    pub fn uses(&self, other: &Entry) -> bool {
        let names = |used: &Path| {
            other.path == *used || (other.kind == EntryKind::Copy && other.path.is_within(used))
        };
        self.entry.uses.iter().any(names)
    }

    /// A name like `old` that this source doesn't have.
    fn other_name(&self, old: &Name) -> Name {
        let texts = || {
            self.captures
                .iter()
                .map(|it| &it.text)
                .chain(self.helpers.iter().chain([&self.own]).map(|it| &it.text))
        };
        let mut name = format!("{old}_");
        while texts().any(|text| text.contains(&name)) {
            name.push('_');
        }
        name.into()
    }

    fn rename_helper(&mut self, path: &Path) {
        let (old, new) = (path.name(), self.other_name(&path.name()));
        for declaration in self.helpers.iter_mut().chain([&mut self.own]) {
            declaration.text = renamed(&declaration.text, &old, &new, false);
        }
        for capture in &mut self.captures {
            capture.text = renamed(&capture.text, &old, &new, false);
        }
        for helper in self.helpers.iter_mut().filter(|helper| helper.path == *path) {
            helper.path = path.parent().unwrap_or_default().child(&new);
        }
    }

    fn rename_capture(&mut self, at: usize) {
        let (old, is_param) = (self.captures[at].name.clone(), self.captures[at].is_param);
        let new = self.other_name(&old);
        // Its own value is computed before the name is bound.
        let own = &mut self.captures[at].text;
        let name = syntax::tokens(own).nth(1).map(|(_, span)| span.range());
        own.replace_range(name.unwrap_or_default(), &quote_name(&new));
        for (later, capture) in self.captures[at..].iter_mut().enumerate() {
            if later > 0 {
                capture.text = renamed(&capture.text, &old, &new, is_param);
            }
            if (&capture.name, capture.is_param) == (&old, is_param) {
                capture.name = new.clone();
            }
        }
        let position = self.captures[at].position;
        for helper in self.helpers.iter_mut().filter(|it| is_param || it.position > position) {
            helper.text = renamed(&helper.text, &old, &new, is_param);
        }
        let head = self.own.text.len() - self.body().len();
        let body = renamed(self.body(), &old, &new, is_param);
        self.own.text.replace_range(head.., &body);
    }
}

fn innermost<'a>(outer: &Path, decl: &'a Decl) -> (Path, &'a Decl) {
    let path = outer.child(&decl.name.text);
    match &decl.kind {
        DeclKind::Database(members) if !members.is_empty() => innermost(&path, &members[0]),
        _ => (path, decl),
    }
}

/// The text with another name for a parameter, or for anything else. Attributes keep theirs.
fn renamed(text: &str, old: &str, new: &str, is_param: bool) -> String {
    use TokenKind::*;
    let tokens: Vec<_> = syntax::tokens(text).filter(|(kind, _)| *kind != Comment).collect();
    let kind = |at: Option<usize>| at.and_then(|at| tokens.get(at)).map(|token| token.0);
    let (mut out, mut copied, mut open) = (std::string::String::new(), 0, Vec::new());
    for (at, &(token, span)) in tokens.iter().enumerate() {
        match token {
            LeftBrace | LeftBracket | LeftParen | QuestionParen => open.push(token),
            RightBrace | RightBracket | RightParen => drop(open.pop()),
            _ => {}
        }
        let (before, after) = (kind(at.checked_sub(1)), kind(Some(at + 1)));
        let is_meant = match before {
            Some(Dollar | Param) => is_param,
            Some(Let) => !is_param,
            _ => {
                !is_param
                    && !matches!(before, Some(Dot | QuestionDot))
                    && !matches!(after, Some(Colon | Assign))
            }
        };
        if token == Name && is_meant && text[span.range()] == *quote_name(old) {
            out += &text[copied..span.range().start];
            // In `{old}`, the name is also the attribute's.
            if open.last() == Some(&LeftBrace)
                && matches!((before, after), (Some(LeftBrace | Comma), Some(RightBrace | Comma)))
            {
                out.extend([&text[span.range()], ": "]);
            }
            out += &quote_name(new);
            copied = span.range().end;
        }
    }
    out + &text[copied..]
}
