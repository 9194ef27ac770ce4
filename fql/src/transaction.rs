use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Database, Error, Output, Program, Result, Snapshot};

/// An open transaction, which sees its own writes and no others. A program that fails in it
/// changes nothing, and the transaction can go on.
pub struct Transaction {
    database: Database,
    pub(crate) engine: fql_engine::Transaction,
}

impl Database {
    /// Runs `work` as one serializable transaction, which is committed and synced if it gives
    /// `Ok`. An `Err` or a panic rolls it back.
    ///
    /// One transaction runs at a time, so none has to be retried. Readers never wait for it. Inside
    /// `work`, write through the [`Transaction`]: any other write on this thread fails at once
    /// with the error `locked`.
    pub fn transaction<T, E: From<Error>>(
        &self,
        work: impl FnOnce(&mut Transaction) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut transaction = self.begin()?;
        transaction.engine.pin_to_thread();
        let result = work(&mut transaction)?;
        transaction.commit()?;
        Ok(result)
    }

    /// Starts a transaction that lasts until its [`commit`](Transaction::commit), for work that
    /// doesn't fit in one closure. Dropping it rolls it back.
    ///
    /// It can move to another thread, so any other write waits for it, even one on this thread.
    pub fn begin(&self) -> Result<Transaction> {
        let engine = self.engine.transaction().map_err(Error)?;
        Ok(Transaction { database: self.clone(), engine })
    }
}

impl Transaction {
    /// As [`Database::prepare`], with the declarations that this transaction has made.
    pub fn prepare(&self, text: &str) -> Result<Program> {
        Program::of_text(&self.database, self.engine.state(), text)
    }

    /// As [`Program::execute`].
    pub fn execute(&mut self, program: &Program, params: impl Serialize) -> Result<()> {
        self.run(program, params).map(drop)
    }

    /// As [`Program::query`].
    pub fn query<T: DeserializeOwned>(
        &mut self,
        program: &Program,
        params: impl Serialize,
    ) -> Result<T> {
        program.last(Some(&mut self.engine), &params)?.get()
    }

    /// As [`Program::run`].
    pub fn run(&mut self, program: &Program, params: impl Serialize) -> Result<Vec<Output>> {
        program.all(Some(&mut self.engine), &params)
    }

    /// The state that this transaction has reached, which its later writes leave as it is.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot { database: self.database.clone(), state: self.engine.state().clone() }
    }

    /// Commits and syncs all its writes.
    pub fn commit(self) -> Result<()> {
        self.engine.commit().map_err(Error)
    }
}
