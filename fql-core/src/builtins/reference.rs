//! The reference page, made from the table.

use super::{Builtin, Category};

const INTRODUCTION: &str = "\
# Built-ins

`x |> f(a)` is `f(x, a)`. A program's own names hide those on this page. In each example, `#=>`
shows the result as JSON.

| in a signature | meaning |
|---|---|
| `ƒ` | a function of one entry: a lambda, a function's name, or an expression in `it` or `.name` |
| `name: ƒ` | a ƒ and the name of its result. `.price` alone is `price: .price` |
| `…` | more arguments like the one before |
| `number` | an `int`, a `decimal` or a `float` |
| `= 1` | the value of an argument that is left out |

| kind | built-ins |
|---|---|
";

/// The Markdown page of all built-ins.
pub fn reference_page() -> String {
    let index = Category::ALL.map(index_row).concat();
    let sections = Category::ALL.map(section).concat();
    format!("{INTRODUCTION}{index}{sections}")
}

fn index_row(category: Category) -> String {
    let links: Vec<String> = category
        .builtins()
        .iter()
        .map(|Builtin { name, .. }| format!("[`{name}`](#{name})"))
        .collect();
    format!("| {} | {} |\n", category.title(), links.join(", "))
}

fn section(category: Category) -> String {
    let entries: String = category.builtins().iter().map(entry).collect();
    format!("\n## {}\n{entries}", category.title())
}

fn entry(builtin: &Builtin) -> String {
    let Builtin { name, doc, example, result, .. } = builtin;
    let signatures = builtin.signatures.join("\n");
    let example = format!("```fql\n{example};\n#=> {result}\n```");
    format!("\n### {name}\n\n```text\n{signatures}\n```\n\n{doc}\n\n{example}\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_link_leads_to_one_heading() {
        let page = reference_page();
        let headings: Vec<String> = page
            .lines()
            .filter(|line| line.starts_with("##"))
            .map(|line| line.trim_start_matches(['#', ' ']).to_lowercase())
            .collect();
        for Builtin { name, .. } in crate::builtins::all() {
            assert!(page.contains(&format!("](#{name})")), "{name}");
            assert_eq!(headings.iter().filter(|heading| heading == name).count(), 1, "{name}");
        }
        assert!(page.contains("```fql\nlen(\"naïve\");\n#=> 5\n```\n"));
    }
}
