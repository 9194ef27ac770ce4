//! A compiler that sees what the session does, for completion, highlighting and help.

use std::path::{Path, PathBuf};

use fql::Session;
use fql_core::FileId;
use fql_core::catalog::Description;
use fql_ide::Analysis;
use fql_project::Workspace;

use crate::args::ReplArgs;

/// It reads nothing before it is first asked, which piped input rarely does.
pub struct Mirror {
    database: Option<PathBuf>,
    strict: bool,
    loaded: Option<Loaded>,
}

struct Loaded {
    workspace: Workspace,
    file: FileId,
    /// What the workspace was last told. With `None` it reads the database's folder.
    catalog_json: Option<String>,
}

/// An input in its place after the session's statements.
pub struct Placed<'a> {
    pub analysis: Analysis<'a>,
    pub file: FileId,
    /// Where in the file the input begins.
    pub start: usize,
}

impl Mirror {
    pub fn new(args: &ReplArgs) -> Mirror {
        Mirror { database: args.database.db.clone(), strict: args.checking.strict, loaded: None }
    }

    /// Catches up with the schema files and the database's description.
    pub fn refresh(&mut self) {
        if let Some(loaded) = &mut self.loaded {
            loaded.workspace.refresh();
        }
    }

    pub fn place(&mut self, session: &Session, input: &str) -> Placed<'_> {
        let Loaded { workspace, file, catalog_json } = self.loaded.get_or_insert_with(|| {
            let mut workspace = Workspace::new(self.database.as_deref()).with_strict(self.strict);
            let file = workspace.load_transcript("<input>", Some(Path::new(".")));
            Loaded { workspace, file, catalog_json: None }
        });

        let current = session.catalog_json();
        if *catalog_json != current {
            let description: Option<Description> =
                current.as_deref().and_then(|json| serde_json::from_str(json).ok());
            workspace.describe(description.as_ref());
            *catalog_json = current;
        }

        let preamble = session.preamble(input);
        let start = preamble.len();
        workspace.set_text(*file, &(preamble + input));
        Placed { analysis: Analysis::new(workspace.compiler()), file: *file, start }
    }
}
