//! Runs the examples in `README.md`, `docs/` and `examples/`, and compares their output.
//!
//! In a page, a fenced block's label says what happens to it:
//!
//! - `fql`: a program, which runs on a new database.
//! - `fql continued`: a program, which runs on the database of the block before.
//! - `output`: all that the program before it prints, tables and errors.
//! - `console`: lines of `$ fql …`, each followed by what it prints. They run in a folder that has
//!   a copy of `examples/`.
//! - anything else, such as `fql fragment` or `sh`, is not run.
//!
//! In a table whose last column is headed `FQL`, and is all code, each cell is a continued program.
//!
//! In any program, `#=> JSON` is the next result, and `#! code` the error that ends it. Without
//! `#!` it must succeed.
//!
//! `FQL_UPDATE=1` writes the `output` and `console` blocks and `docs/builtins.md` anew.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use crate::Folder;

/// The name that programs have in the errors that pages show.
const FILE: &str = "step.fql";

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().join(path)
}

fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let within = |path: PathBuf| {
        if path.is_dir() {
            files(&path, extension)
        } else {
            vec![path]
        }
    };
    paths
        .flat_map(within)
        .filter(|path| path.extension().is_some_and(|e| e == extension))
        .collect()
}

fn marked<'a>(program: &'a str, mark: &'a str) -> impl Iterator<Item = &'a str> {
    program.lines().filter_map(move |line| Some(line.split_once(mark)?.1))
}

/// JSON in which `4` and `4.00` are the same.
fn parsed(text: &str) -> Json {
    fn loosen(json: &mut Json) {
        match json {
            Json::Number(number) => *json = number.as_f64().into(),
            Json::Array(items) => items.iter_mut().for_each(loosen),
            Json::Object(entries) => entries.values_mut().for_each(loosen),
            _ => {}
        }
    }
    let mut json = serde_json::from_str(text).unwrap_or_else(|error| panic!("{error}: {text}"));
    loosen(&mut json);
    json
}

/// Runs a file, asserts what its text states, and gives all that it printed.
fn run(folder: &Folder, database: &str, file: &str, program: &str) -> String {
    let wanted: Vec<Json> = marked(program, "#=> ").map(parsed).collect();
    let format = if wanted.is_empty() { "table" } else { "json" };
    let ran = folder.fql(&["run", "--db", database, "--format", format, file]);
    let context = format!("{program}\n{}{}", ran.out, ran.err);
    match marked(program, "#! ").next() {
        Some(code) => assert!(ran.err.contains(&format!("error[{code}]")), "{context}"),
        None => assert!(ran.status == 0 && ran.err.is_empty(), "{context}"),
    }
    assert!(wanted.is_empty() || ran.out.lines().map(parsed).eq(wanted), "{context}");
    ran.out + &ran.err
}

/// A command's words, which single or double quotes keep together.
fn words(command: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    let mut quote = None;
    for character in command.chars() {
        match character {
            _ if quote == Some(character) => quote = None,
            '\'' | '"' if quote.is_none() => quote = Some(character),
            ' ' if quote.is_none() => words.push(String::new()),
            _ => words.last_mut().unwrap().push(character),
        }
    }
    words
}

/// The examples of one page, as they run.
struct Page {
    folder: Folder,
    databases: usize,
    printed: String,
}

impl Page {
    fn program(&mut self, program: &str) {
        self.folder.write(FILE, program);
        self.printed = run(&self.folder, &format!("db{}", self.databases), FILE, program);
    }

    fn console(&self, block: &str) -> String {
        let examples = project("examples");
        for path in [files(&examples, "fql"), files(&examples, "csv")].concat() {
            let name = path.strip_prefix(project("")).unwrap().to_str().unwrap();
            self.folder.write(name, fs::read(&path).unwrap());
        }
        let session = |line: &str| {
            let words = words(line.strip_prefix("$ fql ").expect("only `fql` can be run"));
            let ran = self.folder.fql(&Vec::from_iter(words.iter().map(String::as_str)));
            // An import's last line has its time, which differs from run to run.
            let messages = ran
                .err
                .split_inclusive('\n')
                .filter(|it| !it.starts_with("imported "));
            format!("{line}\n{}{}", ran.out, messages.collect::<String>())
        };
        block
            .lines()
            .filter(|line| line.starts_with("$ "))
            .map(session)
            .collect()
    }

    fn tables(&mut self, prose: &str) {
        let mut runs = false;
        for line in prose.lines() {
            runs = line.ends_with("| FQL |") || (runs && line.starts_with('|'));
            let cell = line.rsplit(" | ").next().and_then(|cell| cell.strip_prefix('`'));
            let code = cell.and_then(|cell| cell.strip_suffix("` |"));
            if let Some(code) = code.filter(|code| runs && !code.contains('`')) {
                self.program(&code.replace("\\|", "|"));
            }
        }
    }

    /// Runs a block, and gives the text that it should have.
    fn block(&mut self, label: &str, text: &str) -> String {
        match label {
            "output" => return self.printed.clone(),
            "console" => return self.console(text),
            "fql" | "fql continued" => {
                self.databases += usize::from(label == "fql");
                self.program(text);
            }
            _ => {}
        }
        text.to_owned()
    }
}

/// The page with the output that its examples give now.
fn refreshed(text: &str) -> String {
    let mut page = Page { folder: Folder::with(&[]), databases: 0, printed: String::new() };
    let part = |(position, part): (usize, &str)| {
        if position % 2 == 0 {
            page.tables(part);
            return part.to_owned();
        }
        let (label, text) = part.split_once('\n').unwrap_or((part, ""));
        format!("{label}\n{}", page.block(label, &format!("{text}\n")).trim_end())
    };
    text.split("\n```")
        .enumerate()
        .map(part)
        .collect::<Vec<_>>()
        .join("\n```")
}

fn assert_current(path: &Path, text: &str) {
    let written = fs::read_to_string(path).unwrap();
    if written != text && std::env::var_os("FQL_UPDATE").is_some() {
        return fs::write(path, text).unwrap();
    }
    let differing = written
        .lines()
        .zip(text.lines())
        .find(|(written, now)| written != now);
    assert!(written == text, "{} needs FQL_UPDATE=1: {differing:#?}", path.display());
}

#[test]
fn the_pages_examples_give_their_output() {
    let mut pages = files(&project("docs"), "md");
    pages.retain(|path| !path.ends_with("builtins.md"));
    pages.extend(Some(project("README.md")).filter(|path| path.exists()));
    std::thread::scope(|scope| {
        for path in &pages {
            scope.spawn(|| assert_current(path, &refreshed(&fs::read_to_string(&*path).unwrap())));
        }
    });
}

#[test]
fn the_page_of_built_ins_is_the_table_and_its_examples_hold() {
    assert_current(&project("docs/builtins.md"), &refreshed(&fql_core::builtins::reference_page()));
}

#[test]
fn the_example_programs_give_their_results() {
    // Some of TPC-H's queries have no result without data.
    let tpch = project("examples/tpch");
    let mut programs = files(&project("examples"), "fql");
    programs.retain(|path| !path.starts_with(&tpch));
    Folder::with(&[]).fql(&["check", tpch.to_str().unwrap()]).ok();
    for path in programs {
        run(&Folder::with(&[]), "db", path.to_str().unwrap(), &fs::read_to_string(&path).unwrap());
    }
}

#[test]
fn the_page_of_errors_has_every_code() {
    let page = fs::read_to_string(project("docs/errors.md")).unwrap();
    for code in fql::Code::ALL {
        assert!(page.contains(&format!("\n| `{code}` |")), "docs/errors.md lacks `{code}`");
    }
}

/// The anchor that GitHub gives a heading.
fn anchor(heading: &str) -> String {
    let kept = |character: &char| character.is_alphanumeric() || " -_".contains(*character);
    let words: String = heading.trim_start_matches('#').trim().chars().filter(kept).collect();
    words.to_lowercase().replace(' ', "-")
}

#[test]
fn links_between_pages_lead_somewhere() {
    let mut pages = files(&project("docs"), "md");
    pages.extend(["README.md", "CONTRIBUTING.md"].map(project));

    for page in pages {
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split("\n```").step_by(2).collect();
        let prose: String = prose.split('`').step_by(2).collect();
        let links = prose.split("](").skip(1).filter_map(|rest| rest.split(')').next());

        for link in links.filter(|link| !link.contains("://")) {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            assert!(target.exists(), "{}: {link}", page.display());
            if section.is_empty() {
                continue;
            }

            let target = fs::read_to_string(target).unwrap();
            let mut headings = target.lines().filter(|line| line.starts_with('#'));
            assert!(headings.any(|it| anchor(it) == section), "{}: {link}", page.display());
        }
    }
}

#[test]
fn the_papers_page_links_to_each_program() {
    let page = fs::read_to_string(project("docs/paper.md")).unwrap();
    let links = page.split("](../examples/paper/").skip(1);
    let mut linked: Vec<&str> = links.filter_map(|rest| rest.split(')').next()).collect();
    linked.push("library.fql");
    linked.sort_unstable();
    let mut programs = files(&project("examples/paper"), "fql");
    programs.sort();
    assert_eq!(
        Vec::from_iter(programs.iter().filter_map(|path| path.file_name()?.to_str())),
        linked
    );
}
