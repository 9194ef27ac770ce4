//! The texts of `:help`.

use fql_core::builtins::{self, Builtin, Category};

pub const COMMANDS: [&str; 5] = [":help", ":plan", ":quit", ":rows", ":type"];

const OVERVIEW: &str = "\
Enter runs a statement, with or without its `;`. An unfinished one goes on in the next line.
A line that starts with `|>` goes on from the last query.
Tab completes, Ctrl-R searches the history, Ctrl-C cancels, and Ctrl-D leaves.

  :type EXPRESSION   its type; `:type db` shows the relations
  :plan STATEMENT    how it would run
  :help NAME         what a built-in, relation or function is
  :rows N|all        how many rows a table shows
  :quit              leaves

`help` and `exit` work without the colon too.

The built-ins:
";

pub fn overview(width: usize) -> String {
    let mut text = OVERVIEW.to_owned();
    for category in Category::ALL {
        let mut line = format!("  {}:", category.title());
        for Builtin { name, .. } in builtins::all().filter(|it| it.category == category) {
            if line.len() + name.len() >= width {
                text += &format!("{}\n", std::mem::replace(&mut line, "   ".to_owned()));
            }
            line.extend([" ", name]);
        }
        text.extend([&line, "\n"]);
    }
    text
}

pub fn builtin(Builtin { signatures, doc, example, result, .. }: &Builtin) -> String {
    format!(
        "{}\n\n{doc}\n\n  {};\n  #=> {result}",
        signatures.join("\n"),
        example.replace('\n', "\n  ")
    )
}
