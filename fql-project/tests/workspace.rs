use std::fs;
use std::path::PathBuf;

use fql_core::FileId;
use fql_project::{ReadError, Workspace, decode, source_files};

struct Folder(tempfile::TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        for (name, text) in files.iter() {
            folder.write(name, text);
        }
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    fn open(&self, name: &str) -> (Workspace, FileId) {
        let mut workspace = Workspace::new(None);
        let file = workspace.load(&self.path(name)).unwrap();
        (workspace, file)
    }
}

fn codes(workspace: &Workspace, file: FileId) -> Vec<&'static str> {
    let found = workspace.compiler().program_diagnostics(file);
    workspace
        .project_diagnostics(file)
        .iter()
        .chain(&found)
        .map(|it| it.code.as_str())
        .collect()
}

const CATALOG: &str = r#"{"catalog": {"entries": [
    {"path": ["r"], "kind": "relation", "source": "relation r(k: int);", "table": 1}]}}"#;

#[test]
fn a_file_has_one_id_and_imports_may_form_a_cycle() {
    let folder = Folder::with(&[
        ("a.fql", "import 'lib/b.fql'; fn f() = 1; g();"),
        ("lib/b.fql", "import '../lib/../a.fql'; fn g() = f();"),
    ]);
    let (mut workspace, a) = folder.open("a.fql");
    assert_eq!(workspace.load(&folder.path("lib/../a.fql")).unwrap(), a);
    assert_eq!(workspace.compiler().visible_files(a).len(), 2);
    assert!(codes(&workspace, a).is_empty());
}

#[test]
fn schema_files_see_each_other_and_keep_their_order() {
    let folder = Folder::with(&[
        ("fql.toml", "schema = ['a.fql', 'b.fql', 'c.fql']"),
        ("a.fql", "relation a(k: c);"),
        ("b.fql", "relation b(k: a);"),
        ("c.fql", "relation c(k: int);"),
        ("deep/er/q.fql", "count(b);"),
    ]);
    let (workspace, query) = folder.open("deep/er/q.fql");
    assert!(codes(&workspace, query).is_empty());
    let order = workspace.compiler().visible_files(query);
    let stem = |file| workspace.path(file).unwrap().file_stem().unwrap().to_str().unwrap();
    assert_eq!(order.into_iter().map(stem).collect::<Vec<_>>(), ["a", "b", "c", "q"]);
}

#[test]
fn refresh_follows_files_that_appear_change_and_vanish() {
    let folder = Folder::with(&[("sub/q.fql", "import 'lib.fql'; f() + count(r);")]);
    let (mut workspace, file) = folder.open("sub/q.fql");
    let mut after = |change: &dyn Fn()| {
        assert!(!workspace.refresh());
        change();
        assert!(workspace.refresh());
        codes(&workspace, file)
    };
    assert_eq!(after(&|| folder.write("sub/lib.fql", "fn f() = 1;")), ["unknown-name"]);
    assert_eq!(after(&|| folder.write("fql.toml", "database = 'db'")), ["unknown-name"]);
    assert!(after(&|| folder.write("db/catalog.json", CATALOG)).is_empty());
    assert_eq!(after(&|| folder.write("sub/lib.fql", "fn g() = 1;")), ["unknown-name"]);
    assert!(after(&|| folder.write("sub/lib.fql", "fn f() = 2;")).is_empty());
    assert_eq!(after(&|| fs::remove_file(folder.path("fql.toml")).unwrap()), ["unknown-name"]);
    assert_eq!(after(&|| fs::remove_file(folder.path("sub/lib.fql")).unwrap()), ["import"]);
}

#[test]
fn an_overlay_stands_for_a_file_until_it_is_removed() {
    let folder = Folder::with(&[("q.fql", "import 'lib.fql'; f();")]);
    let (mut workspace, file) = folder.open("q.fql");
    workspace.set_overlay(&folder.path("lib.fql"), "fn f() = 1;");
    assert!(codes(&workspace, file).is_empty());
    workspace.set_overlay(&folder.path("lib.fql"), "fn g() = 1;");
    assert_eq!(codes(&workspace, file), ["unknown-name"]);
    workspace.remove_overlay(&folder.path("lib.fql"));
    assert_eq!(codes(&workspace, file), ["import"]);
}

#[test]
fn a_given_database_replaces_the_projects() {
    let folder = Folder::with(&[("fql.toml", "database = 'none'"), ("db/catalog.json", CATALOG)]);
    let mut workspace = Workspace::new(Some(&folder.path("db")));
    let file = workspace.load_text("text", "count(r)", Some(&folder.path("")));
    assert!(workspace.has_catalog(file) && codes(&workspace, file).is_empty());
}

#[test]
fn mistakes_in_the_settings_point_at_their_place() {
    for (settings, place, said) in [
        ("\ndatabse = 'x'", (2, 1), "did you mean `database`?"),
        ("database = 3", (1, 12), "this is an integer"),
        ("database = \"data\\new\"", (1, 12), "control character"),
        ("schema = 'q.fql'", (1, 10), "a list of files"),
        ("schema = ['q.fql', 'gone.fql']", (1, 20), "no such file"),
        ("database = data", (1, 12), "not valid TOML"),
    ] {
        let (workspace, file) =
            Folder::with(&[("fql.toml", settings), ("q.fql", "")]).open("q.fql");
        let [found] = &workspace.project_diagnostics(file)[..] else {
            panic!("{settings}")
        };
        assert_eq!(found.labels[0].location.line_and_column(), place, "{found}");
        assert!(found.to_string().starts_with("error[config]") && found.to_string().contains(said));
    }
}

#[test]
fn marked_and_wide_text_is_decoded_and_encoded_again() {
    for text in ["'é😀';\n", "\u{feff}'é😀';\n"] {
        let wide = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
        for bytes in [text.as_bytes().to_vec(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
            let (decoded, encoding) = decode(bytes.clone()).unwrap();
            assert_eq!((decoded.as_str(), encoding.encode(&decoded)), ("'é😀';\n", bytes));
        }
    }
    let error = decode(b"1;\n'caf\xe9';".to_vec()).unwrap_err();
    assert_eq!(error, ReadError::NotText { encoding: "UTF-8", line: 2, before: "'caf".into() });
}

#[test]
fn listing_skips_hidden_and_generated_folders() {
    let names = ["b.fql", "a/x.fql", ".git/y.fql", "out/z.fql", "out/CACHEDIR.TAG", "c.txt"];
    let folder = Folder::with(&names.map(|name| (name, "")));
    let found = source_files(folder.0.path()).unwrap();
    assert_eq!(found, [folder.path("a/x.fql"), folder.path("b.fql")]);
}
