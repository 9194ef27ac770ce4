//! The typing rules of scalar functions.

use super::Input;
use crate::scalar::{Func, Overload, TimeUnit, regex_problem, time_format_problem, wider_number};
use crate::types::{MAX_DIGITS, ScalarType, Type};
use crate::value::Value;

/// What a scalar function takes and gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ScalarRule {
    func: Func,
    names: &'static [&'static str],
    params: &'static [Param],
    required: usize,
    returns: Returns,
}

/// Why a call fits no overload.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mismatch {
    /// `None` where the number of arguments is wrong.
    pub argument: Option<usize>,
    /// It completes "expected …".
    pub expected: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Param {
    Only(ScalarType),
    /// Any number, widened.
    Float,
    /// Any number, as it is.
    Number,
    /// A number or a duration.
    Signed,
    // Strings that are checked early where they are constant.
    Regex,
    TimeUnit,
    TimeFormat,
    /// A date or a timestamp, as it is.
    Time,
    /// A date or a timestamp, widened.
    Timestamp,
    NumberOrText,
    TimeOrText,
    /// A scalar of any type.
    Scalar,
    /// A scalar, or a list or tuple of such.
    Ordered,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Returns {
    Scalar(ScalarType),
    /// A list of strings.
    Texts,
    /// The first argument's type.
    Same,
    /// The same, but a constant second argument sets a decimal's scale.
    Rounded,
    /// A decimal whose scale is the second argument.
    Decimal,
    /// The type that all arguments widen to. There may be any number of further ones.
    Widest,
}

impl ScalarRule {
    pub(super) const fn new(
        func: Func,
        names: &'static [&'static str],
        params: &'static [Param],
        returns: Returns,
    ) -> ScalarRule {
        assert!(names.len() == params.len());
        ScalarRule { func, names, params, required: params.len(), returns }
    }

    pub(super) const fn last_optional(self) -> ScalarRule {
        ScalarRule { required: self.params.len() - 1, ..self }
    }

    pub fn parameter_names(&self) -> &'static [&'static str] {
        self.names
    }

    /// Settles a call. `constants[i]` is the value of argument `i`, where that is a constant.
    pub fn resolve(
        &self,
        args: &[Type],
        constants: &[Option<&Value>],
    ) -> Result<Overload, Mismatch> {
        self.check_count(args.len())?;
        let constant = |at: usize| constants.get(at).copied().flatten();

        let mut params = Vec::with_capacity(args.len());
        for (at, ty) in args.iter().enumerate() {
            // Any further arguments are like the last one.
            let param = self.params[at.min(self.params.len() - 1)];
            let widened = param.accept(ty, constant(at));
            params.push(widened.map_err(|expected| Mismatch::at(at, expected))?);
        }

        let mut func = self.func;
        let result = match self.returns {
            Returns::Scalar(scalar) => scalar.ty(),
            Returns::Texts => Type::list(Type::String),
            Returns::Rounded if let Type::Decimal(own) = params[0] => {
                let scale = match constant(1).and_then(Value::as_int) {
                    _ if args.len() == 1 => 0,
                    Some(digits) => as_scale(digits.max(0))
                        .ok_or_else(|| Mismatch::at(1, format!("at most {MAX_DIGITS} digits")))?,
                    None => own,
                };
                func = Func::Round(scale);
                Type::Decimal(scale)
            }
            Returns::Same | Returns::Rounded => params[0].clone(),
            Returns::Decimal => {
                let Some(scale) = constant(1).and_then(Value::as_int).and_then(as_scale) else {
                    let expected = format!("a constant scale from 0 to {MAX_DIGITS}");
                    return Err(Mismatch::at(1, expected));
                };
                func = Func::ToDecimal(scale);
                Type::Decimal(scale)
            }
            Returns::Widest => {
                let widest = widest(args)?;
                params.fill(widest.clone());
                widest
            }
        };

        Ok(Overload { func, params, result })
    }

    fn check_count(&self, count: usize) -> Result<(), Mismatch> {
        let least = self.required;
        let most = self.params.len();
        let expected = match self.returns {
            Returns::Widest if count >= least => return Ok(()),
            Returns::Widest => format!("{least} or more arguments"),
            _ if (least..=most).contains(&count) => return Ok(()),
            _ if least < most => format!("{least} or {most} arguments"),
            _ if most == 1 => "1 argument".to_owned(),
            _ => format!("{most} arguments"),
        };
        Err(Mismatch { argument: None, expected })
    }
}

impl Mismatch {
    fn at(argument: usize, expected: impl Into<String>) -> Mismatch {
        Mismatch { argument: Some(argument), expected: expected.into() }
    }
}

impl Param {
    pub(super) const INT: Param = Param::Only(ScalarType::Int);
    pub(super) const TEXT: Param = Param::Only(ScalarType::String);

    /// The type to widen the argument to, or else what was expected of it.
    fn accept(self, ty: &Type, constant: Option<&Value>) -> Result<Type, String> {
        let (fits, expected) = match self {
            Param::Only(scalar) => (ty.scalar() == Some(scalar), scalar.facts().description),
            Param::Float | Param::Number => (Input::Number.accepts(ty), "a number"),
            Param::Signed => (Input::Signed.accepts(ty), "a number or a duration"),
            Param::Regex | Param::TimeUnit | Param::TimeFormat => (*ty == Type::String, "a string"),
            Param::Time | Param::Timestamp => (Input::Time.accepts(ty), "a date or a timestamp"),
            Param::NumberOrText => (Input::NumberOrText.accepts(ty), "a number or a string"),
            Param::TimeOrText => (Input::TimeOrText.accepts(ty), "a date, a timestamp or a string"),
            Param::Scalar => (Input::Scalar.accepts(ty), "a number, a string, a bool or a time"),
            Param::Ordered => (is_ordered(ty), "a value that has an order"),
        };

        if !fits {
            return Err(expected.to_owned());
        }
        if let Some(expected) = constant.and_then(Value::as_str).and_then(|text| self.refuse(text))
        {
            return Err(expected);
        }

        Ok(match self {
            Param::Float => Type::Float,
            Param::Timestamp => Type::Timestamp,
            _ => ty.clone(),
        })
    }

    /// What was expected, if a constant string would fail in every call.
    fn refuse(self, text: &str) -> Option<String> {
        match self {
            Param::Regex => regex_problem(text).map(|cause| format!("a valid regex ({cause})")),
            Param::TimeFormat => {
                time_format_problem(text).map(|cause| format!("a valid time format ({cause})"))
            }
            Param::TimeUnit if TimeUnit::parse(text).is_none() => {
                Some(TimeUnit::CHOICES.to_owned())
            }
            _ => None,
        }
    }
}

fn as_scale(digits: i64) -> Option<u8> {
    u8::try_from(digits).ok().filter(|&scale| scale <= MAX_DIGITS)
}

fn is_ordered(ty: &Type) -> bool {
    match ty {
        Type::Optional(inner) => is_ordered(inner),
        Type::List(list) => is_ordered(&list.item),
        Type::Tuple(tuple) => tuple.fields.iter().all(|field| is_ordered(&field.ty)),
        _ => Input::Scalar.accepts(ty),
    }
}

fn widest(args: &[Type]) -> Result<Type, Mismatch> {
    let mut widest = args[0].clone();
    for (at, ty) in args.iter().enumerate() {
        widest = match (&widest, ty) {
            _ if widest == *ty => continue,
            (Type::Date, Type::Timestamp) | (Type::Timestamp, Type::Date) => Type::Timestamp,
            _ => wider_number(&widest, ty)
                .ok_or_else(|| Mismatch::at(at, "a value of the same type as those before it"))?,
        };
    }
    Ok(widest)
}

#[cfg(test)]
mod tests;
