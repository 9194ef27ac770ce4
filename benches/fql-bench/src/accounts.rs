//! The same accounts and prepared statements in FQL and in SQLite.

use std::path::Path;

use fql::{Database, Program};
use rusqlite::Connection;

use crate::Outcome;

pub const ACCOUNTS: i64 = 1_000_000;

pub trait Bank {
    fn balance(&mut self, id: i64) -> Outcome<i64>;
    fn balance_by_name(&mut self, id: i64) -> Outcome<i64>;
    /// One synced transaction.
    fn transfer(&mut self, from: i64, to: i64) -> Outcome<i64>;
    /// One synced transaction.
    fn deposit(&mut self, ids: &[i64]) -> Outcome<()>;
    fn checksum(&mut self) -> Outcome<i64>;
}

fn name_of(id: i64) -> String {
    format!("owner {id}")
}

pub struct Fql {
    balance: Program,
    by_name: Program,
    transfer: Program,
    deposit: Program,
    checksum: Program,
}

impl Fql {
    pub fn create(folder: &Path) -> Outcome<Fql> {
        let database = Database::open(folder)?;
        let prepare = |text: &str| database.prepare(text);
        let schema = "relation accounts(id: int) -> {name: string, balance: int where it >= 0};
            index by_name = accounts |> key_by(.name);
            param count: int;
            accounts := 0..$count |> select(id: it, name: 'owner ' + string(it), balance: 1000 + it % 997)";
        database.execute(schema, (ACCOUNTS,))?;
        Ok(Fql {
            balance: prepare("param id: int; accounts($id).balance")?,
            by_name: prepare("param name: string; by_name($name).balance")?,
            transfer: prepare(
                "param from: int; param to: int; begin; accounts($from).balance -= 1; accounts($to).balance += 1; commit",
            )?,
            deposit: prepare(
                "param ids: [int]; upsert(accounts, distinct($ids) |> map(id => {...accounts(id), balance: accounts(id).balance + 1}))",
            )?,
            checksum: prepare("sum(accounts, .balance * (.id % 1009))")?,
        })
    }
}

impl Bank for Fql {
    fn balance(&mut self, id: i64) -> Outcome<i64> {
        Ok(self.balance.query((id,))?)
    }

    fn balance_by_name(&mut self, id: i64) -> Outcome<i64> {
        Ok(self.by_name.query((name_of(id),))?)
    }

    fn transfer(&mut self, from: i64, to: i64) -> Outcome<i64> {
        Ok(self.transfer.execute((from, to)).map(|()| 0)?)
    }

    fn deposit(&mut self, ids: &[i64]) -> Outcome<()> {
        Ok(self.deposit.execute((ids,))?)
    }

    fn checksum(&mut self) -> Outcome<i64> {
        Ok(self.checksum.query(())?)
    }
}

pub struct Sqlite(Connection);

impl Sqlite {
    pub fn create(file: &Path) -> Outcome<Sqlite> {
        let connection = Connection::open(file)?;
        connection.execute_batch(&format!(
            "pragma journal_mode = wal;
            pragma synchronous = full;
            create table accounts (id integer primary key, name text not null unique, balance integer not null check (balance >= 0));
            with recursive ids (id) as (select 0 union all select id + 1 from ids limit {ACCOUNTS})
            insert into accounts select id, 'owner ' || id, 1000 + id % 997 from ids;
            pragma wal_checkpoint(truncate);"
        ))?;
        Ok(Sqlite(connection))
    }

    fn int(&self, sql: &str, params: impl rusqlite::Params) -> Outcome<i64> {
        Ok(self.0.prepare_cached(sql)?.query_row(params, |row| row.get(0))?)
    }

    fn change(&self, changes: impl IntoIterator<Item = [i64; 2]>) -> Outcome<()> {
        self.0.prepare_cached("begin")?.execute([])?;
        for change in changes {
            self.0
                .prepare_cached("update accounts set balance = balance + ?2 where id = ?1")?
                .execute(change)?;
        }
        Ok(self.0.prepare_cached("commit")?.execute([]).map(drop)?)
    }
}

impl Bank for Sqlite {
    fn balance(&mut self, id: i64) -> Outcome<i64> {
        self.int("select balance from accounts where id = ?", [id])
    }

    fn balance_by_name(&mut self, id: i64) -> Outcome<i64> {
        self.int("select balance from accounts where name = ?", [name_of(id)])
    }

    fn transfer(&mut self, from: i64, to: i64) -> Outcome<i64> {
        self.change([[from, -1], [to, 1]]).map(|()| 0)
    }

    fn deposit(&mut self, ids: &[i64]) -> Outcome<()> {
        let distinct = std::collections::BTreeSet::from_iter(ids);
        self.change(distinct.into_iter().map(|&id| [id, 1]))
    }

    fn checksum(&mut self) -> Outcome<i64> {
        self.int("select sum(balance * (id % 1009)) from accounts", [])
    }
}
