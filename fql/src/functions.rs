//! Rust functions in queries.

use std::collections::BTreeMap;
use std::sync::Arc;

use fql_core::Compiler;
use fql_core::fault::{Code, Fault};
use fql_core::syntax::ast::{Decl, DeclKind, StatementKind};
use fql_core::syntax::{parse_statement, split};
use fql_core::types::{Field, Name, Type};
use fql_core::value::Value;
use fql_engine::{Calls, Functions};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::values::{from_value, to_value};
use crate::{Database, Error, Result};

type Failure = Box<dyn std::error::Error + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct Registry {
    pub signatures: BTreeMap<Name, String>,
    pub bodies: Functions,
}

impl Database {
    /// Lets the programs that are prepared from now on call a Rust function.
    ///
    /// The signature is a `fn` declaration up to its `=`, with a result type. The function gets
    /// its one argument as it is, and several as a tuple. Its error becomes the error `function`.
    ///
    /// It should depend on its arguments alone: a plan may call it on any thread, and more or less
    /// often than the program says. Nothing that is stored, such as a view or an index, can call it.
    pub fn register<A: DeserializeOwned, R: Serialize>(
        &self,
        signature: &str,
        function: impl Fn(A) -> Result<R, Failure> + Send + Sync + 'static,
    ) -> Result<()> {
        let name = self.name_in(signature)?;
        let own_name = name.clone();
        let body = move |calls: &Calls<'_>| {
            call_each(calls, &function).map_err(|cause| {
                Fault::new(Code::Function, format!("`{own_name}` failed: {cause}"))
            })
        };

        self.compilers.register(|registry| {
            registry.signatures.insert(name.clone(), signature.to_owned());
            registry.bodies.insert(name, Arc::new(body));
        });
        Ok(())
    }

    /// Checks a signature, and gives the function's name.
    fn name_in(&self, signature: &str) -> Result<Name> {
        let text = format!("{signature}\n= absent");
        let name = match parse_statement(&text).statement.kind {
            StatementKind::Decl(Decl {
                name,
                kind: DeclKind::Fn { result: Some(_), body, .. },
                ..
            }) if split(&text).len() == 1 && body.span.range().start > signature.len() => name.text,
            _ => {
                let fault = Fault::new(
                    Code::Syntax,
                    format!("{signature:?} is not a signature with a result type"),
                );
                return Err(Error::of(
                    fault.hint("write it as in `fn slug(text: string) -> string`"),
                ));
            }
        };

        let mut compiler = Compiler::default();
        let file = compiler.add_file("", "");
        compiler.use_host_functions(file, [signature].into_iter());
        self.engine.compile(compiler, file).map_err(Error)?;
        Ok(name)
    }
}

/// The result of each call, or why one has none.
fn call_each<A: DeserializeOwned, R: Serialize>(
    calls: &Calls<'_>,
    function: &impl Fn(A) -> Result<R, Failure>,
) -> Result<Vec<Value>, String> {
    let fields = (calls.arguments.iter().enumerate())
        .map(|(position, (ty, _))| Field::new(position.to_string(), (*ty).clone()));
    let as_tuple = Type::tuple(fields.collect());

    let call = |row: usize| {
        let arguments = match &calls.arguments[..] {
            [(ty, values)] => from_value(&values[row], ty),
            several => {
                let values = several.iter().map(|(_, values)| values[row].clone());
                from_value(&Value::tuple(values), &as_tuple)
            }
        };
        let arguments =
            arguments.map_err(|misfit| format!("Rust can't take its arguments: {misfit}"))?;

        let result = function(arguments).map_err(|error| error.to_string())?;
        to_value(&result, calls.result)
            .map_err(|misfit| format!("its result doesn't fit: {misfit}"))
    };
    (0..calls.count).map(call).collect()
}
