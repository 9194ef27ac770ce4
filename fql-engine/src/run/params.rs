//! Turning what the caller gives into parameters' values.

use fql_core::Param;
use fql_core::fault::{Code, Fault};
use fql_core::types::{GlobalId, Name};
use fql_core::value::{Value, from_json, parse_scalar};

use crate::error::{ExecError, ExecResult};
use crate::held::Held;
use crate::output::Output;

/// What is given for a parameter.
#[derive(Clone)]
pub enum Argument {
    /// A scalar as its conversion parses it, and anything else as JSON.
    Text(String),
    /// It must have the parameter's type.
    Value(Value),
    Output(Output),
}

impl From<String> for Argument {
    fn from(text: String) -> Argument {
        Argument::Text(text)
    }
}

/// The value that each parameter gets: the caller's, or else absent.
pub(super) fn values<'p>(
    declared: impl Iterator<Item = &'p Param> + Clone,
    given: &[(Name, Argument)],
) -> ExecResult<Vec<(GlobalId, Held)>> {
    require_declared_once(declared.clone(), given)?;

    let mut values = Vec::new();
    for param in declared {
        let argument = given.iter().find(|(name, _)| param.name == *name);
        let value = value_of(param, argument.map(|(_, argument)| argument));
        values.push((param.input, value.map_err(|fault| ExecError::at(fault, param.site))?));
    }
    Ok(values)
}

fn require_declared_once<'p>(
    declared: impl Iterator<Item = &'p Param> + Clone,
    given: &[(Name, Argument)],
) -> Result<(), Fault> {
    for (position, (name, _)) in given.iter().enumerate() {
        if given[..position].iter().any(|(earlier, _)| earlier == name) {
            let message = format!("the parameter `{name}` is given twice");
            return Err(Fault::new(Code::Param, message).hint("give it once"));
        }
        if declared.clone().any(|param| param.name == *name) {
            continue;
        }

        let names: Vec<String> = declared.map(|param| format!("`{}`", param.name)).collect();
        let hint = if names.is_empty() {
            format!("declare it, as in `param {name}: int;`")
        } else {
            format!("it has {}", names.join(", "))
        };
        let message = format!("the program has no parameter `{name}`");
        return Err(Fault::new(Code::Param, message).hint(hint));
    }
    Ok(())
}

fn value_of(param: &Param, argument: Option<&Argument>) -> Result<Held, Fault> {
    let name = &param.name;
    match argument {
        Some(Argument::Text(text)) => parse(text, param).map(Held::of),
        Some(Argument::Value(value)) => Ok(Held::of(value.clone())),
        Some(Argument::Output(output)) => match output.held() {
            Ok(held) if output.ty().fits(&param.ty) => Ok(held.clone()),
            _ => {
                let message = format!("`${name}` can't be {}", output.ty().describe());
                Err(Fault::new(Code::Param, message))
            }
        },
        None if param.required => {
            let hint = format!("give one, as with `--param {name}=VALUE`");
            Err(Fault::new(Code::Param, format!("`${name}` needs a value")).hint(hint))
        }
        None => Ok(Held::of(Value::Absent)),
    }
}

fn parse(text: &str, param: &Param) -> Result<Value, Fault> {
    let name = &param.name;
    let ty = param.ty.bare();

    let Some(scalar) = ty.scalar() else {
        return from_json(text, &param.ty).map_err(|reason| {
            let message = format!("the value of `${name}` doesn't fit: {reason}");
            Fault::new(Code::Param, message).hint(format!("give {} as JSON", ty.describe()))
        });
    };

    parse_scalar(text, ty).ok_or_else(|| {
        let shown = fql_core::syntax::quote_string(text);
        let message = format!("`${name}` needs {}, but it was given {shown}", ty.describe());
        Fault::new(Code::Param, message).hint(format!("write {}", scalar.how_to_write()))
    })
}
