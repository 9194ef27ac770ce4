//! Turning what the caller gives into parameters' values.

use fql_core::Param;
use fql_core::fault::{Code, Fault};
use fql_core::types::{GlobalId, Name, Type};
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
    for (position, (name, _)) in given.iter().enumerate() {
        if given[..position].iter().any(|(earlier, _)| earlier == name) {
            return Err(Fault::new(Code::Param, format!("the parameter `{name}` is given twice"))
                .hint("give it once")
                .into());
        }

        if !declared.clone().any(|param| param.name == *name) {
            let names: Vec<String> =
                declared.clone().map(|param| format!("`{}`", param.name)).collect();
            let hint = if names.is_empty() {
                format!("declare it, as in `param {name}: int;`")
            } else {
                format!("it has {}", names.join(", "))
            };
            return Err(Fault::new(Code::Param, format!("the program has no parameter `{name}`"))
                .hint(hint)
                .into());
        }
    }

    let value_of = |param: &Param| match given.iter().find(|(name, _)| param.name == *name) {
        Some((_, Argument::Text(text))) => parse(text, param).map(Held::of),
        Some((_, Argument::Value(value))) => Ok(Held::of(value.clone())),
        Some((_, Argument::Output(output))) => match output.held() {
            Ok(held) if output.ty().fits(&param.ty) => Ok(held.clone()),
            _ => Err(Fault::new(
                Code::Param,
                format!("`${}` can't be {}", param.name, output.ty().describe()),
            )),
        },
        None if param.required => {
            Err(Fault::new(Code::Param, format!("`${}` needs a value", param.name))
                .hint(format!("give one, as with `--param {}=VALUE`", param.name)))
        }
        None => Ok(Held::of(Value::Absent)),
    };

    declared
        .map(|param| {
            Ok((param.input, value_of(param).map_err(|fault| ExecError::at(fault, param.site))?))
        })
        .collect()
}

fn parse(text: &str, param: &Param) -> Result<Value, Fault> {
    let ty = param.ty.bare();
    if !ty.is_scalar() {
        let wrong = |reason: String| {
            Fault::new(Code::Param, format!("the value of `${}` doesn't fit: {reason}", param.name))
        };
        return from_json(text, &param.ty)
            .map_err(|reason| wrong(reason).hint(format!("give {} as JSON", ty.describe())));
    }

    parse_scalar(text, ty).ok_or_else(|| {
        let example = match ty {
            Type::Bool => "`true` or `false`".into(),
            Type::Date => "as `2024-01-31`".into(),
            Type::Timestamp => "as `2024-01-31T10:30:00`".into(),
            Type::Duration => "a number of seconds".into(),
            Type::Decimal(scale) => format!("a number with at most {scale} digits after the point"),
            _ => "just the number".to_owned(),
        };

        let shown = fql_core::syntax::quote_string(text);
        Fault::new(
            Code::Param,
            format!("`${}` needs {}, but it was given {shown}", param.name, ty.describe()),
        )
        .hint(format!("write {example}"))
    })
}
