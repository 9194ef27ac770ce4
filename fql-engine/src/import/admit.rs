//! The precision of decimals inside nested values. Only an assignment checks that, so each row of a
//! relation that has any goes through one, whose result is dropped.

use fql_core::catalog::Catalog;
use fql_core::ir::Step;
use fql_core::syntax::quote_name;
use fql_core::types::{Field, Type};
use fql_core::value::Value;
use fql_source::import::Target;

use crate::context::Memory;
use crate::error::{Error, ExecResult};
use crate::generated::{compile, place};
use crate::held::Held;

pub(super) struct Admission(fql_core::Program);

impl Admission {
    /// `None` where there is nothing for it to check.
    pub fn new(catalog: &Catalog, target: &Target) -> Result<Option<Admission>, Error> {
        let has_decimal = |ty: &Type| ty.contains(&|ty| matches!(ty, Type::Decimal(_)));
        if !target
            .attributes
            .iter()
            .any(|it| !it.ty.bare().is_scalar() && has_decimal(&it.ty))
        {
            return Ok(None);
        }

        let fields = target
            .attributes
            .iter()
            .map(|it| Field::new(it.name.clone(), it.ty.widened()));
        let row = Type::tuple(fields.collect());
        let place = place(&target.relation);
        let parts: Vec<_> = row
            .fields()
            .iter()
            .map(|it| format!("$row.{}", quote_name(&it.name)))
            .collect();
        let write = match parts.split_last().filter(|_| target.has_bare_values) {
            Some((value, key)) => format!("{place}({}) := {value}", key.join(", ")),
            None => format!("upsert({place}, $row)"),
        };
        Ok(Some(Admission(compile(catalog, &format!("param row: {}; {write}", row.source()))?)))
    }

    pub fn check(&self, row: &Value, scratch: &mut Memory) -> ExecResult<()> {
        for statement in &self.0.statements {
            scratch
                .globals
                .extend(statement.param.iter().map(|it| (it.input, Held::of(row.clone()))));
            for step in statement.steps.iter() {
                match step {
                    Step::Bind(id, plan) => drop(scratch.globals.insert(*id, scratch.run(plan)?)),
                    Step::Write(write) => drop(scratch.run(&write.rows)?.value()?),
                    _ => {}
                }
            }
        }
        Ok(())
    }
}
