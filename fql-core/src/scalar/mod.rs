//! The functions and operators on scalars, value by value.

mod apply;
mod arithmetic;
mod cache;
mod call;
mod conversion;
mod like;
mod numbers;
mod operators;
mod regexes;
#[cfg(test)]
mod tests;
mod text;
mod time;

pub use like::LikePattern;
pub(crate) use operators::wider_number;
pub use operators::{Overload, resolve_binary, resolve_neg};
pub use regexes::matcher;
pub(crate) use regexes::regex_problem;
pub use time::TimeUnit;
pub(crate) use time::time_format_problem;

/// An operation whose overload is settled, on arguments of exactly its parameter types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Func {
    /// Numbers of one type and scale, `date + int`, `timestamp + duration` and two durations.
    Add,
    Sub,
    /// Two ints, two floats, two decimals of any scales, and `duration * int`.
    Mul,
    /// Two floats or two durations.
    Div,
    FloorDiv,
    Rem,
    Neg,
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
}
