//! Checking the precision of decimals inside nested values.
//!
//! A column's rules know only its own precision. That of a decimal within a tuple or a list is
//! checked by the code that the compiler makes for an assignment. So each row of a relation that
//! has such decimals goes through one, whose result is dropped.

use fql_core::catalog::Catalog;
use fql_core::ir::Step;
use fql_core::syntax::quote_name;
use fql_core::types::{Field, Type};
use fql_core::value::Value;
use fql_source::import::{Attribute, Target};

use crate::context::Memory;
use crate::error::{Error, ExecResult};
use crate::generated::{compile, place};
use crate::held::Held;

/// A program that writes its parameter `$row` to the relation.
pub(super) struct NestedDecimalCheck(fql_core::Program);

impl NestedDecimalCheck {
    /// `None` where there is nothing for it to check.
    pub fn new(catalog: &Catalog, target: &Target) -> Result<Option<NestedDecimalCheck>, Error> {
        if !target.attributes.iter().any(has_nested_decimal) {
            return Ok(None);
        }

        let field =
            |attribute: &Attribute| Field::new(attribute.name.clone(), attribute.ty.widened());
        let row = Type::tuple(target.attributes.iter().map(field).collect());

        let place = place(&target.relation);
        let parts: Vec<String> = row
            .fields()
            .iter()
            .map(|field| format!("$row.{}", quote_name(&field.name)))
            .collect();
        let write = match parts.split_last() {
            Some((value, key)) if target.has_bare_values => {
                format!("{place}({}) := {value}", key.join(", "))
            }
            _ => format!("upsert({place}, $row)"),
        };

        let program = compile(catalog, &format!("param row: {}; {write}", row.source()))?;
        Ok(Some(NestedDecimalCheck(program)))
    }

    /// Computes what the program would write, and writes nothing.
    pub fn check(&self, row: &Value, scratch: &mut Memory) -> ExecResult<()> {
        for statement in &self.0.statements {
            if let Some(param) = &statement.param {
                scratch.globals.insert(param.input, Held::of(row.clone()));
            }

            for step in statement.steps.iter() {
                match step {
                    Step::Bind(id, plan) => {
                        let value = scratch.run(plan)?;
                        scratch.globals.insert(*id, value);
                    }
                    Step::Write(write) => {
                        scratch.run(&write.rows)?.value()?;
                    }
                    _ => {}
                }
            }
        }
        Ok(())
    }
}

fn has_nested_decimal(attribute: &Attribute) -> bool {
    !attribute.ty.bare().is_scalar() && attribute.ty.contains(&|ty| matches!(ty, Type::Decimal(_)))
}
