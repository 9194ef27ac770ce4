use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Database, Error, Output, Program, Result};

/// An open transaction, which sees its own writes and no others. A program that fails in it
/// changes nothing, and the transaction can go on.
pub struct Transaction {
    database: Database,
    engine: fql_engine::Transaction,
}

impl Database {
    /// Runs `work` as one serializable transaction, which is committed and synced if it gives
    /// `Ok`. An `Err` or a panic rolls it back.
    ///
    /// One transaction runs at a time, so none has to be retried. Readers never wait for it. Inside
    /// `work`, write through the [`Transaction`]: any other write would wait for this one to end.
    pub fn transaction<T, E: From<Error>>(
        &self,
        work: impl FnOnce(&mut Transaction) -> Result<T, E>,
    ) -> Result<T, E> {
        let engine = self.engine.transaction().map_err(Error)?;
        let mut transaction = Transaction { database: self.clone(), engine };
        let result = work(&mut transaction)?;
        transaction.engine.commit().map_err(Error)?;
        Ok(result)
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
}
