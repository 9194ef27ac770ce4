//! The REPL's commands, such as `:type` and `:help`.

use fql_core::builtins;
use fql_core::fault::{Code, Fault};
use fql_ide::Analysis;

use super::aliases::{self, Alias};
use super::help;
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
            ("plan", text) => {
                let (_, program) = self.check(text, 1)?;
                let own = program.statements.iter().filter(|it| it.site.item.file == self.file);
                Ok(own
                    .map(|it| self.workspace.compiler().explain_statement(it).to_string())
                    .collect())
            }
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
        let program = match self.check(text, 1) {
            Ok((_, program)) => program,
            // A function has a signature, though it is no result.
            Err(failure) => return self.hover(text).map(|hover| hover.code).ok_or(failure),
        };
        let last = program.statements.last().filter(|it| it.site.item.file == self.file);
        let no_value = || Fault::new(Code::TypeMismatch, "this has no value, and so no type");
        let ty = last.and_then(|it| it.ty.as_ref()).ok_or_else(no_value)?;
        let is_database =
            !ty.fields().is_empty() && ty.fields().iter().all(|it| it.ty.is_collection());
        let line = |field: &fql_core::types::Field| {
            format!("  {}: {},\n", fql_core::syntax::quote_name(&field.name), field.ty)
        };
        Ok(match is_database && !ty.is_optional() {
            true => format!("{{\n{}}}", ty.fields().iter().map(line).collect::<String>()),
            false => ty.to_string(),
        })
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
        use fql_core::syntax::{TokenKind, tokens};
        let is_name =
            tokens(name).all(|(kind, _)| matches!(kind, TokenKind::Name | TokenKind::Dot));
        let last = tokens(name).last().filter(|_| is_name)?.1.range().start;
        let (compiler, file, start) = self.with_text(name);
        Analysis::new(compiler).hover(file, start + last)
    }
}
