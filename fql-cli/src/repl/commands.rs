//! The REPL's commands, such as `:type` and `:help`.

use fql::dynamic::{Kind, Type};
use fql_core::builtins;
use fql_core::fault::{Code, Fault};
use fql_core::syntax::{TokenKind, quote_name, tokens};

use super::aliases::{self, Alias};
use super::help;
use super::mirror::Placed;
use super::shell::{Next, Shell};
use crate::console;
use crate::failure::Outcome;
use crate::output::Printer;

impl Shell {
    /// The command that an input such as `exit` stands for, unless a declared name hides it.
    pub(super) fn alias<'a>(&mut self, input: &'a str) -> Option<Alias<'a>> {
        let alias = aliases::alias(input)?;
        self.refresh();
        let is_hidden = alias.name.is_some_and(|name| self.hover(name).is_some());
        (!is_hidden).then_some(alias)
    }

    pub(super) fn command(
        &mut self,
        name: &str,
        argument: &str,
        printer: &mut Printer,
    ) -> Outcome<Next> {
        if matches!(name, "quit" | "q" | "exit") {
            return Ok(Next::Quit);
        }
        if matches!(name, "type" | "t" | "plan") {
            // A `|>` below it would seem to go on from its argument.
            self.lose_step();
        }

        printer.text(&self.answer(name, argument)?)?;
        Ok(Next::Read)
    }

    fn answer(&mut self, name: &str, argument: &str) -> Outcome<String> {
        let wrong =
            |message: String, hint: &str| Err(Fault::new(Code::Syntax, message).hint(hint).into());
        match (name, argument) {
            ("help" | "h" | "?", "") => Ok(help::overview(console::width().unwrap_or(100))),
            ("help" | "h" | "?", name) => self.explain_name(name).ok_or_else(|| {
                let fault = Fault::new(Code::UnknownName, format!("there is no `{name}` here"));
                fault
                    .hint("`:help` lists the built-ins, and `:type db` the relations")
                    .into()
            }),
            ("type" | "t" | "plan", "") => {
                wrong(format!("`:{name}` needs an expression"), "as in `:type 1 + 2`")
            }
            ("type" | "t", text) => self.type_of(text),
            ("plan", text) => Ok(self.check(text)?.explain()),
            ("rows", count) => {
                let Some(rows) = count.parse().ok().or((count == "all").then_some(usize::MAX))
                else {
                    return wrong("`:rows` needs a number or `all`".into(), "as in `:rows 500`");
                };
                self.most_rows = rows;
                Ok(String::new())
            }
            _ => {
                let colon = if name.starts_with(['.', '\\']) { "" } else { ":" };
                wrong(
                    format!("there is no command `{colon}{name}`"),
                    &format!("the commands are {}", help::COMMANDS.join(", ")),
                )
            }
        }
    }

    fn type_of(&mut self, text: &str) -> Outcome<String> {
        let ty = match self.check(text).map(|statement| statement.ty()) {
            Ok(ty) => ty,
            // A function has a signature, though it is no result.
            Err(failure) => return self.hover(text).map(|hover| hover.code).ok_or(failure),
        };
        let Some(ty) = ty else {
            return Err(Fault::new(Code::TypeMismatch, "this has no value, and so no type").into());
        };

        if !is_database(&ty) {
            return Ok(ty.to_string());
        }
        let lines = ty
            .fields()
            .map(|(name, ty)| format!("  {}: {ty},\n", quote_name(name)));
        Ok(format!("{{\n{}}}", lines.collect::<String>()))
    }

    fn explain_name(&mut self, name: &str) -> Option<String> {
        let builtin = builtins::find(name);
        let hover = self.hover(name);
        match builtin {
            // A program's own name hides a built-in.
            Some(builtin) if hover.as_ref().is_none_or(|it| it.doc.contains(builtin.doc)) => {
                Some(help::builtin(builtin))
            }
            _ => hover.map(|hover| {
                let prose = hover.doc.lines().filter(|line| !line.starts_with("```"));
                format!("{}\n\n{}", hover.code, prose.collect::<Vec<_>>().join("\n"))
            }),
        }
    }

    /// What the editor says of a name, or of names with dots between them.
    fn hover(&mut self, name: &str) -> Option<fql_ide::Hover> {
        let is_name =
            tokens(name).all(|(kind, _)| matches!(kind, TokenKind::Name | TokenKind::Dot));
        let last = tokens(name).last().filter(|_| is_name)?.1.range().start;
        let Placed { analysis, file, start } = self.place(name);
        analysis.hover(file, start + last)
    }
}

/// Whether it is a tuple of collections, whose type reads best with a line for each.
fn is_database(ty: &Type) -> bool {
    let is_collection = |ty: Type| {
        let is_plain = !ty.is_optional() && ty.target().is_none();
        is_plain
            && matches!(ty.kind(), Kind::List | Kind::Relation | Kind::Group | Kind::Range { .. })
    };
    !ty.is_optional() && ty.fields().len() > 0 && ty.fields().all(|(_, ty)| is_collection(ty))
}
