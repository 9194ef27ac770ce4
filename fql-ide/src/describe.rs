//! Saying what a name is, for hovers and completions.

use fql_core::Site;
use fql_core::builtins::Builtin;
use fql_core::semantics::{Fact, Local, Sort};
use fql_core::types::Type;
use fql_syntax::quote_name;

use crate::statement::Placed;
use crate::syntax::Definition;
use crate::{Analysis, NameKind};

/// How many attributes a type shows in a hover, and in one line.
pub(crate) const FULL: usize = 60;
pub(crate) const BRIEF: usize = 8;
/// A longer type is put on several lines.
const WIDTH: usize = 72;

pub(crate) struct Description {
    /// FQL text.
    pub code: String,
    /// Paragraphs of Markdown.
    pub notes: Vec<String>,
}

/// How a [`Sort`] is shown.
pub(crate) trait SortText {
    /// With at most this many attributes.
    fn text(&self, fields: usize) -> String;

    /// One line, which for a reference also says what its values are.
    fn detail(&self) -> String;
}

impl SortText for Sort {
    fn text(&self, fields: usize) -> String {
        match self {
            Sort::Value(ty) => ty.abbreviated(fields),
            Sort::Database(_) => "database".to_owned(),
            Sort::Function(params) => format!("fn({})", params.join(", ")),
        }
    }

    fn detail(&self) -> String {
        match self.ty().map(Type::present) {
            Some(ty @ Type::Domain(_)) => {
                format!("{} ({})", self.text(BRIEF), ty.base().abbreviated(BRIEF))
            }
            _ => self.text(BRIEF),
        }
    }
}

impl Description {
    /// `head: type`
    pub fn typed(head: &str, sort: Option<&Sort>) -> Description {
        let code = sort.map_or(head.to_owned(), |sort| format!("{head}: {}", sort.text(FULL)));
        let reference = sort.and_then(Sort::ty).map(Type::present).and_then(|ty| match ty {
            Type::Domain(domain) => {
                Some(format!("A key of `{}`: `{}`", domain.target, ty.base().abbreviated(BRIEF)))
            }
            _ => None,
        });
        Description { code: wrapped(&code), notes: reference.into_iter().collect() }
    }

    pub fn builtin(builtin: &Builtin) -> Description {
        let example = code_block(&format!("{}\n# {}", builtin.example, builtin.result));
        Description {
            code: builtin.signatures.join("\n"),
            notes: vec![builtin.doc.into(), example],
        }
    }
}

impl Analysis<'_> {
    /// The name that is defined at `site`, which is known to be of this sort where it is used.
    pub(crate) fn describe(self, name: &str, site: Site, sort: Option<&Sort>) -> Description {
        let defined = |site: Site| {
            let placed = self.placed(site.item)?;
            Some((placed, placed.definition(site.span)?))
        };
        let own = defined(site);
        let source = defined(self.source_of(site));
        let mut description = match own {
            Some((placed, definition)) => placed.describe(definition, sort),
            None => Description::typed(&quote_name(name), sort),
        };
        description
            .notes
            .extend(source.and_then(|(_, definition)| definition.doc.clone()));
        if own.is_some_and(|(placed, _)| placed.is_stored()) {
            description.notes.push("Stored in the database.".to_owned());
        }
        description
    }

    /// The comment on the declaration that a name comes from.
    pub(crate) fn doc_of(self, site: Site) -> Option<String> {
        let source = self.source_of(site);
        self.placed(source.item)?.definition(source.span)?.doc.clone()
    }
}

impl<'db> Placed<'db> {
    fn describe(self, definition: &Definition, sort: Option<&Sort>) -> Description {
        let name = quote_name(&definition.name.text);
        let keyword = match definition.kind {
            NameKind::Relation | NameKind::Type => {
                return Description { code: self.unindented(definition), notes: Vec::new() };
            }
            NameKind::Function => {
                return Description { code: self.function_head(definition), notes: Vec::new() };
            }
            NameKind::Database => return Description::typed(&format!("database {name}"), None),
            NameKind::View => "view ",
            NameKind::Index => "index ",
            NameKind::Let => "let ",
            NameKind::Var => "var ",
            NameKind::Param => "param ",
            _ => "",
        };

        let written = self.snippet(definition.span).to_owned();
        if definition.ty.is_some() && sort.is_none() && keyword.is_empty() {
            return Description { code: written, notes: Vec::new() };
        }

        let own = self.sort_of(definition);
        let mut description =
            Description::typed(&format!("{keyword}{name}"), sort.or(own.as_ref()));

        // Digits, conditions, defaults and formulas are not part of a value's type.
        let is_declared =
            matches!(definition.kind, NameKind::Key | NameKind::Attribute | NameKind::Param);
        if is_declared && !definition.is_label && written != description.code {
            description.notes.push(code_block(&written));
        }
        description
    }

    /// What the name stands for where it is defined.
    pub(crate) fn sort_of(self, definition: &Definition) -> Option<Sort> {
        if matches!(definition.kind, NameKind::Param | NameKind::Let | NameKind::Var)
            && definition.is_global
            && let Some(ty) = &self.checked().ty
        {
            return Some(Sort::Value(ty.clone()));
        }

        if let Some(value) = definition.value {
            return self
                .own_facts()
                .sort(value)
                .or_else(|| self.facts().sort(value))
                .cloned();
        }

        let site = Some(self.site(definition.name.span));
        self.facts().0.into_iter().find_map(|(_, fact)| match fact {
            Fact::Expr { locals, .. } => Local::chain(locals)
                .find(|local| local.site == site && local.sort.is_known())
                .map(|local| local.sort.clone()),
            _ => None,
        })
    }

    /// One line about a declaration, a `let` or a parameter.
    pub(crate) fn detail(self, definition: &Definition) -> String {
        let after_name = |text: &str| {
            let start = (definition.name.span.end - definition.span.start) as usize;
            one_line(text.get(start..).unwrap_or_default().trim_start_matches([' ', '=']))
        };
        match (definition.kind, definition.ty) {
            (NameKind::Relation | NameKind::Type, _) => after_name(self.snippet(definition.span)),
            (NameKind::Function, _) => format!("fn{}", after_name(&self.function_head(definition))),
            (NameKind::Database, _) => "database".to_owned(),
            (_, Some(ty)) => one_line(self.snippet(ty)),
            (_, None) => self.sort_of(definition).map(|sort| sort.detail()).unwrap_or_default(),
        }
    }

    /// `fn name(parameters) -> result`, with the result inferred where it is not declared.
    pub(crate) fn function_head(self, definition: &Definition) -> String {
        let body = definition.value.unwrap_or(definition.span);
        let head = self.text().get(definition.span.start as usize..body.start as usize);
        let head = head.unwrap_or_default();
        let equals =
            fql_syntax::tokens(head).filter(|(kind, _)| *kind == fql_syntax::TokenKind::Equals);
        let head =
            head[..equals.last().map_or(head.len(), |(_, span)| span.start as usize)].trim_end();
        match self.own_facts().sort(body).filter(|_| definition.ty.is_none()) {
            Some(result) => format!("{head} -> {}", result.text(BRIEF)),
            None => head.to_owned(),
        }
    }

    /// A declaration's text as if it stood at the left margin.
    fn unindented(self, definition: &Definition) -> String {
        let text = self.snippet(definition.span);
        let indent = |line: &str| line.len() - line.trim_start_matches([' ', '\t']).len();
        let margin = text
            .lines()
            .skip(1)
            .filter(|line| !line.trim().is_empty())
            .map(indent)
            .min();
        let lines = text
            .lines()
            .map(|line| &line[indent(line).min(margin.unwrap_or(0))..]);
        lines.collect::<Vec<_>>().join("\n")
    }
}

/// FQL text as Markdown, in a fence that nothing in the text can close.
pub fn code_block(code: &str) -> String {
    let longest = code.split(|c| c != '`').map(str::len).max().unwrap_or_default();
    let fence = "`".repeat(3.max(longest + 1));
    format!("{fence}fql\n{code}\n{fence}")
}

/// The start of some FQL text, without comments and line breaks.
pub(crate) fn one_line(text: &str) -> String {
    let mut line = String::new();
    let mut end = 0;
    for (kind, span) in fql_syntax::tokens(text) {
        if line.len() > WIDTH {
            return line + "…";
        }
        if kind != fql_syntax::TokenKind::Comment {
            let is_spaced = span.start > end && !line.ends_with(['{', '(']) && !kind.is_closer();
            line.extend([
                if is_spaced && !line.is_empty() { " " } else { "" },
                &text[span.range()],
            ]);
            end = span.end;
        }
    }
    line
}

/// A long type with each attribute of its outermost tuple on a line of its own.
pub(crate) fn wrapped(code: &str) -> String {
    use fql_syntax::TokenKind::{Comma, LeftBrace, RightBrace};
    if code.len() <= WIDTH {
        return code.to_owned();
    }

    let mut result = String::new();
    let mut open = Vec::new();
    let mut done = 0;
    for (kind, span) in fql_syntax::tokens(code) {
        if kind.is_opener() {
            open.push(kind);
        }

        let in_outermost = open.iter().position(|it| *it == LeftBrace) == open.len().checked_sub(1);
        let (at, line_break) = match kind {
            LeftBrace | Comma if in_outermost => (span.end as usize, "\n  "),
            RightBrace if in_outermost => (span.start as usize, ",\n"),
            _ => (done, ""),
        };

        result.extend([code[done..at].trim_start(), line_break]);
        done = at;
        if kind.is_closer() {
            open.pop();
        }
    }

    result + &code[done..]
}
