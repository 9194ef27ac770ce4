//! The editor's questions. A fixture is a file with `¦` at the cursor, which sees `schema.fql`.

mod completion;
mod diagnostics;
mod explaining;
mod incremental;
mod names;
mod running;
mod structure;
mod unfinished;

use fql_core::{Compiler, FileId, Links};
use fql_ide::{Analysis, TextEdit};

const SCHEMA: &str = include_str!("schema.fql");

struct Fixture {
    compiler: Compiler,
    schema: FileId,
    file: FileId,
    offset: usize,
}

impl Fixture {
    fn new(marked: &str) -> Fixture {
        Fixture::on(Compiler::default(), SCHEMA, marked)
    }

    fn on(mut compiler: Compiler, schema: &str, marked: &str) -> Fixture {
        let schema = compiler.add_file("schema.fql", schema);
        let file = compiler.add_file("q.fql", "");
        compiler.set_links(file, &Links { schema: vec![schema], ..Links::default() });
        let mut fixture = Fixture { compiler, schema, file, offset: 0 };
        fixture.retype(marked);
        fixture
    }

    fn retype(&mut self, marked: &str) {
        self.offset = marked.find('¦').unwrap_or_default();
        self.compiler.set_text(self.file, marked.replace('¦', ""));
    }

    fn analysis(&self) -> Analysis<'_> {
        Analysis::new(&self.compiler)
    }

    fn text(&self) -> &str {
        self.compiler.text(self.file)
    }

    fn everything(&self) -> std::ops::Range<usize> {
        0..self.text().len()
    }

    fn edited(&self, edits: &[TextEdit]) -> String {
        TextEdit::apply(edits, self.text())
    }

    fn errors(&self) -> Vec<String> {
        let found = self.compiler.program_diagnostics(self.file).into_iter();
        found.filter(|it| it.is_error()).map(|it| it.message).collect()
    }
}
