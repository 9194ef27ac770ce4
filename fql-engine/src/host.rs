//! Functions that the host program gives to queries.

use std::collections::BTreeMap;
use std::sync::Arc;

use fql_core::Site;
use fql_core::fault::Fault;
use fql_core::ir::Expr;
use fql_core::types::{Name, Type};
use fql_core::value::Value;

use crate::context::Memory;
use crate::error::{ExecError, ExecResult};

/// Many calls of one function.
pub struct Calls<'a> {
    pub count: usize,
    /// For each parameter, its type and its value in each call.
    pub arguments: Vec<(&'a Type, Vec<Value>)>,
    pub result: &'a Type,
}

/// Gives a value of the result's type for each call. It may run on any thread, and more or less
/// often than the program says.
pub type HostFunction = Arc<dyn Fn(&Calls<'_>) -> Result<Vec<Value>, Fault> + Send + Sync>;

/// Cloning is cheap.
#[derive(Clone, Default)]
pub struct Functions(Option<Arc<BTreeMap<Name, HostFunction>>>);

impl Functions {
    pub fn insert(&mut self, name: Name, function: HostFunction) {
        Arc::make_mut(self.0.get_or_insert_default()).insert(name, function);
    }
}

impl Memory {
    /// `columns` has the values of the call's arguments.
    pub(crate) fn call_host(
        &self,
        name: &Name,
        site: Site,
        call: &Expr,
        columns: Vec<Vec<Value>>,
        count: usize,
    ) -> ExecResult<Vec<Value>> {
        let function = self.functions.0.as_ref().and_then(|functions| functions.get(name));
        let function = function.ok_or_else(|| ExecError::internal("a host function is missing"))?;
        let arguments = call.args.iter().map(|arg| &arg.ty).zip(columns).collect();
        let results = function(&Calls { count, arguments, result: &call.ty });
        let results = results.map_err(|fault| ExecError::at(fault, site))?;
        self.limits.reserve(size_of_val(&results[..]))?;
        Ok(results)
    }
}
