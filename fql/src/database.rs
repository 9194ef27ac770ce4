use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use fql_engine::{OpenOptions, Verified};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::compile::Compilers;
use crate::dynamic::Text;
use crate::{Code, Error, Program, Result};

/// An open database. Clones share it, and any thread may use one.
///
/// Other processes can open it once it is dropped, with its programs and outputs.
#[derive(Clone)]
pub struct Database {
    pub(crate) engine: fql_engine::Database,
    pub(crate) compilers: Arc<Compilers>,
    pub(crate) threads: Option<usize>,
    pub(crate) memory_limit: Option<usize>,
    pub(crate) strict: bool,
}

/// Opens a database with other than the usual settings.
#[derive(Default)]
#[must_use]
pub struct Options {
    opening: OpenOptions,
    threads: Option<usize>,
    memory_limit: Option<usize>,
    strict: bool,
    must_exist: bool,
}

impl Options {
    /// The usual settings.
    pub fn new() -> Options {
        Options::default()
    }

    /// How long to wait for another process to close the database, or for another thread's
    /// transaction, before the error `locked`. The default is 30 seconds.
    pub fn lock_timeout(mut self, timeout: Duration) -> Options {
        self.opening.lock_timeout = timeout;
        self
    }

    /// Called once, with a description of the other process, if opening has to wait a while.
    pub fn on_wait(mut self, notify: impl Fn(&str) + Send + Sync + 'static) -> Options {
        self.opening.on_wait = Some(Box::new(notify));
        self
    }

    /// The most threads that one query may use. The default is one for each core.
    pub fn threads(self, threads: usize) -> Options {
        Options { threads: Some(threads), ..self }
    }

    /// A query ends with the error `limit` when the whole process has more than this many bytes.
    /// The default is four fifths of the machine's memory.
    pub fn memory_limit(self, bytes: usize) -> Options {
        Options { memory_limit: Some(bytes), ..self }
    }

    /// Makes the warnings `wrong-domain`, `join-cycle`, `constant` and `absent-pairs` errors. What
    /// the database already stores stays usable. The default is `false`.
    pub fn strict(self, strict: bool) -> Options {
        Options { strict, ..self }
    }

    /// With `false`, opening a folder that holds no database is the error `storage`, and creates
    /// nothing. The default is `true`.
    pub fn create(self, create: bool) -> Options {
        Options { must_exist: !create, ..self }
    }

    /// As [`Database::open`].
    pub fn open(self, folder: impl AsRef<Path>) -> Result<Database> {
        let folder = folder.as_ref();
        if self.must_exist && !Database::exists(folder) {
            let message = format!("there is no database in {}", folder.display());
            return Err(Error::new(Code::Storage, message));
        }

        let engine = fql_engine::Database::open(folder, &self.opening);
        Ok(self.around(engine.map_err(Error)?))
    }

    /// As [`Database::temporary`].
    pub fn temporary(self) -> Result<Database> {
        Ok(self.around(fql_engine::Database::temporary().map_err(Error)?))
    }

    fn around(self, engine: fql_engine::Database) -> Database {
        let Options { threads, memory_limit, strict, .. } = self;
        Database { engine, compilers: Arc::default(), threads, memory_limit, strict }
    }
}

impl Database {
    /// Opens the database in a folder, or creates one in a folder that is missing or empty.
    /// [`Options::create`] can forbid that.
    pub fn open(folder: impl AsRef<Path>) -> Result<Database> {
        Options::new().open(folder)
    }

    /// A database that is gone when it is dropped.
    pub fn temporary() -> Result<Database> {
        Options::new().temporary()
    }

    /// Whether a folder holds a database. It doesn't open it, and so never waits.
    pub fn exists(folder: impl AsRef<Path>) -> bool {
        fql_engine::Database::exists(folder.as_ref())
    }

    /// Checks and plans a program, to run it many times.
    ///
    /// A last line `# fql: dry-run` has no effect here: only a [script](Self::prepare_script)
    /// follows it. Use [`Run::dry_run`](crate::Run::dry_run).
    pub fn prepare(&self, text: &str) -> Result<Program> {
        Program::of_text(self, &self.latest()?, text)
    }

    /// As [`prepare`](Self::prepare), but a text that was recently prepared this way, by any clone
    /// of this database, is not checked and planned again.
    pub fn prepare_cached(&self, text: impl Into<Text>) -> Result<Program> {
        Program::of_cached_text(self, &self.latest()?, text.into())
    }

    /// Prepares a program, and [executes](Program::execute) it once.
    pub fn execute(&self, text: &str, params: impl Serialize) -> Result<()> {
        self.prepare(text)?.execute(params)
    }

    /// Prepares a program, and [queries](Program::query) it once.
    pub fn query<T: DeserializeOwned>(&self, text: &str, params: impl Serialize) -> Result<T> {
        self.prepare(text)?.query(params)
    }

    /// The stored declarations, as FQL.
    pub fn schema(&self) -> Result<String> {
        self.engine.schema().map_err(Error)
    }

    /// Reads all that is committed, and checks its checksums, constraints and indexes.
    pub fn verify(&self) -> Result<Verified> {
        self.engine.verify().map_err(Error)
    }

    /// Copies the last committed state to a folder that is missing or empty. Others may go on writing.
    pub fn backup(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.engine.backup(folder.as_ref()).map_err(Error)
    }

    /// The last committed state.
    pub(crate) fn latest(&self) -> Result<fql_engine::Branch> {
        self.engine.branch().map_err(Error)
    }
}

/// Lets go of the locks that a forked child shares with its parent. Call it in the child, right
/// after the fork: the parent's databases otherwise stay locked for as long as the child lives.
pub fn release_inherited_locks() {
    fql_store::release_inherited_locks();
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database").finish_non_exhaustive()
    }
}
