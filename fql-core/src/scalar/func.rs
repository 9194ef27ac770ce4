//! The list of scalar operations: each one's name, whether it can fail, and the code that computes it.
//!
//! The table in `builtins` has their signatures and documentation. The vectorised engine has kernels
//! for the common ones, and calls [`Func::apply`] row by row for all others.

use smol_str::ToSmolStr;

use super::call::Call;
use super::{arithmetic, conversion, like, numbers, regexes, text, time};
use crate::fault::Fault;
use crate::value::Value;
use crate::value::time::{MICROS_PER_DAY, MICROS_PER_HOUR, MICROS_PER_MINUTE, MICROS_PER_SECOND};

/// An operation whose overload is settled, on arguments of exactly its parameter types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Func {
    // Arithmetic
    /// Numbers of one type and scale, `date + int`, `timestamp + duration` and two durations.
    Add,
    Sub,
    /// Two ints, two floats, two decimals of any scales, and `duration * int`.
    Mul,
    /// Two floats, two durations, or ints and decimals in any mix.
    Div,
    FloorDiv,
    Rem,
    Neg,

    // Text
    /// `+` on strings.
    Concat,
    Len,
    Lower,
    Upper,
    Trim,
    Contains,
    StartsWith,
    EndsWith,
    Like,
    Matches,
    ReplaceMatches,
    Replace,
    Substring,
    Split,
    PadLeft,
    PadRight,
    RandomString,

    // Numbers
    Abs,
    /// `round(x, digits)`. A decimal result has this scale.
    Round(u8),
    Floor,
    Ceil,
    Sqrt,
    Pow,
    Exp,
    Ln,
    Log10,
    Least,
    Greatest,

    // Time
    Year,
    Month,
    Day,
    Hour,
    Minute,
    Second,
    Weekday,
    Trunc,
    AddMonths,
    Days,
    Hours,
    Minutes,
    Seconds,
    FormatTime,

    // Conversions
    ToInt,
    /// Also widens.
    ToFloat,
    /// Rounds to this scale. Also widens.
    ToDecimal(u8),
    ToString,
    ToDate,
    /// Also widens.
    ToTimestamp,
    /// A written int or decimal as a declared `decimal(precision, scale)`, or else `constraint`.
    FitDecimal {
        precision: u8,
        scale: u8,
    },
}

impl Func {
    /// The operator or function name that programs write.
    pub fn name(self) -> &'static str {
        match self {
            Func::Add | Func::Concat => "+",
            Func::Sub | Func::Neg => "-",
            Func::Mul => "*",
            Func::Div => "/",
            Func::FloorDiv => "//",
            Func::Rem => "%",
            Func::Len => "len",
            Func::Lower => "lower",
            Func::Upper => "upper",
            Func::Trim => "trim",
            Func::Contains => "contains",
            Func::StartsWith => "starts_with",
            Func::EndsWith => "ends_with",
            Func::Like => "like",
            Func::Matches => "matches",
            Func::ReplaceMatches => "replace_matches",
            Func::Replace => "replace",
            Func::Substring => "substring",
            Func::Split => "split",
            Func::PadLeft => "pad_left",
            Func::PadRight => "pad_right",
            Func::RandomString => "random_string",
            Func::Abs => "abs",
            Func::Round(_) => "round",
            Func::Floor => "floor",
            Func::Ceil => "ceil",
            Func::Sqrt => "sqrt",
            Func::Pow => "pow",
            Func::Exp => "exp",
            Func::Ln => "ln",
            Func::Log10 => "log10",
            Func::Least => "least",
            Func::Greatest => "greatest",
            Func::Year => "year",
            Func::Month => "month",
            Func::Day => "day",
            Func::Hour => "hour",
            Func::Minute => "minute",
            Func::Second => "second",
            Func::Weekday => "weekday",
            Func::Trunc => "trunc",
            Func::AddMonths => "add_months",
            Func::Days => "days",
            Func::Hours => "hours",
            Func::Minutes => "minutes",
            Func::Seconds => "seconds",
            Func::FormatTime => "format_time",
            Func::ToInt => "int",
            Func::ToFloat => "float",
            Func::ToDecimal(_) => "decimal",
            Func::ToString => "string",
            Func::ToDate => "date",
            Func::ToTimestamp => "timestamp",
            Func::FitDecimal { .. } => "fit_decimal",
        }
    }

    /// Whether it is written between its two arguments.
    pub fn is_infix(self) -> bool {
        use Func::*;
        matches!(self, Add | Sub | Mul | Div | FloorDiv | Rem | Concat)
    }

    /// False only where no well-typed arguments give an error.
    pub fn can_fail(self) -> bool {
        use Func::*;
        let on_text = matches!(
            self,
            Len | Lower | Upper | Trim | Contains | StartsWith | EndsWith | Like | Substring
        );
        let on_time = matches!(self, Year | Month | Day | Hour | Minute | Second | Weekday);
        !(on_text || on_time || matches!(self, Least | Greatest | ToString))
    }

    /// Computes the result. No argument is absent, and optional ones may be left off the end.
    pub fn apply(self, args: &[Value]) -> Result<Value, Fault> {
        use Value::{Bool, Float, Int, String};
        let call = Call { func: self, args };
        match (self, args) {
            (Func::Add, [a, b]) => arithmetic::add(call, a, b),
            (Func::Sub, [a, b]) => arithmetic::subtract(call, a, b),
            (Func::Mul, [a, b]) => arithmetic::multiply(call, a, b),
            (Func::Div, [a, b]) => arithmetic::divide(call, a, b),
            (Func::FloorDiv, [a, b]) => arithmetic::floor_divide(call, a, b),
            (Func::Rem, [a, b]) => arithmetic::remainder(call, a, b),
            (Func::Neg, [x]) => arithmetic::negate(call, x),

            (Func::Concat, [String(a), String(b)]) => text::concat(call, a, b),
            (Func::Len, [String(s)]) => Ok(Int(s.chars().count() as i64)),
            (Func::Lower, [String(s)]) => Ok(String(s.to_lowercase().into())),
            (Func::Upper, [String(s)]) => Ok(String(s.to_uppercase().into())),
            (Func::Trim, [String(s)]) => Ok(Value::string(s.trim())),
            (Func::Contains, [String(s), String(part)]) => Ok(Bool(s.contains(&**part))),
            (Func::StartsWith, [String(s), String(part)]) => Ok(Bool(s.starts_with(&**part))),
            (Func::EndsWith, [String(s), String(part)]) => Ok(Bool(s.ends_with(&**part))),
            (Func::Like, [String(s), String(pattern)]) => Ok(Bool(like::like(s, pattern))),
            (Func::Matches, [String(s), String(regex)]) => regexes::matches(s, regex),
            (Func::ReplaceMatches, [String(s), String(regex), String(to)]) => {
                regexes::replace(call, s, regex, to)
            }
            (Func::Replace, [String(s), String(from), String(to)]) => {
                text::replace(call, s, from, to)
            }
            (Func::Substring, [String(s), Int(start)]) => Ok(text::substring(s, *start, None)),
            (Func::Substring, [String(s), Int(start), Int(length)]) => {
                Ok(text::substring(s, *start, Some(*length)))
            }
            (Func::Split, [String(s), String(separator)]) => text::split(call, s, separator),
            (Func::PadLeft | Func::PadRight, [String(s), Int(width)]) => {
                text::pad(call, s, *width, " ")
            }
            (Func::PadLeft | Func::PadRight, [String(s), Int(width), String(fill)]) => {
                text::pad(call, s, *width, fill)
            }
            (Func::RandomString, [Int(seed), Int(length)]) => text::random(call, *seed, *length),

            (Func::Abs, [x]) => numbers::abs(call, x),
            (Func::Round(scale), [x]) => numbers::round(call, x, 0, scale),
            (Func::Round(scale), [x, Int(digits)]) => numbers::round(call, x, *digits, scale),
            (Func::Floor, [x]) => numbers::floor(call, x),
            (Func::Ceil, [x]) => numbers::ceil(call, x),
            (Func::Sqrt, [Float(x)]) => numbers::sqrt(call, *x),
            (Func::Pow, [Float(base), Float(exponent)]) => numbers::pow(call, *base, *exponent),
            (Func::Exp, [Float(x)]) => call.float(x.exp()),
            (Func::Ln, [Float(x)]) => numbers::logarithm(call, *x, f64::ln),
            (Func::Log10, [Float(x)]) => numbers::logarithm(call, *x, f64::log10),
            (Func::Least, [first, rest @ ..]) => Ok(rest.iter().fold(first, Ord::min).clone()),
            (Func::Greatest, [first, rest @ ..]) => Ok(rest.iter().fold(first, Ord::max).clone()),

            (Func::Year | Func::Month | Func::Day | Func::Weekday, [t])
            | (Func::Hour | Func::Minute | Func::Second, [t]) => time::part(call, t),
            (Func::Trunc, [t, String(unit)]) => time::trunc(call, t, unit),
            (Func::AddMonths, [t, Int(months)]) => time::add_months(call, t, *months),
            (Func::Days, [n]) => time::duration(call, n, MICROS_PER_DAY),
            (Func::Hours, [n]) => time::duration(call, n, MICROS_PER_HOUR),
            (Func::Minutes, [n]) => time::duration(call, n, MICROS_PER_MINUTE),
            (Func::Seconds, [n]) => time::duration(call, n, MICROS_PER_SECOND),
            (Func::FormatTime, [t, String(format)]) => time::format(call, t, format),

            (Func::ToInt, [x]) => conversion::to_int(call, x),
            (Func::ToFloat, [x]) => conversion::to_float(call, x),
            (Func::ToDecimal(scale), [x] | [x, Int(_)]) => conversion::to_decimal(call, x, scale),
            (Func::ToString, [s @ String(_)]) => Ok(s.clone()),
            (Func::ToString, [x]) => Ok(String(x.to_smolstr())),
            (Func::ToDate, [x]) => conversion::to_date(call, x),
            (Func::ToTimestamp, [x]) => conversion::to_timestamp(call, x),
            (Func::FitDecimal { precision, scale }, [x]) => {
                conversion::fit_decimal(call, x, precision, scale)
            }

            // The tests run each built-in's example, so one without an arm doesn't go unnoticed.
            _ => Err(call.ill_typed()),
        }
    }
}
