//! The functions and operators on scalars, value by value.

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
