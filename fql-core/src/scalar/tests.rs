use super::Func::{self, *};
use crate::types::Type;
use crate::value::{Decimal, Value, parse_scalar};

const MAX: &str = "9223372036854775807";
const MIN: &str = "-9223372036854775808";
const NINES: &str = "99999999999999999999999999999999999999";

/// Reads `'text'`, `@date`, `@timestamp`, `90s`, an int, a float with an exponent or a decimal.
fn value(text: &str) -> Value {
    let parsed = if let Some(quoted) = text.strip_prefix('\'') {
        quoted.strip_suffix('\'').map(Value::string)
    } else if let Some(time) = text.strip_prefix('@') {
        parse_scalar(time, &Type::Date).or_else(|| parse_scalar(time, &Type::Timestamp))
    } else if let Some(seconds) = text.strip_suffix('s') {
        parse_scalar(seconds, &Type::Duration)
    } else if text.contains('e') {
        parse_scalar(text, &Type::Float)
    } else {
        parse_scalar(text, &Type::Int).or_else(|| Decimal::parse(text).map(Value::Decimal))
    };
    parsed.unwrap()
}

fn apply(func: Func, args: &[&str]) -> Result<Value, crate::fault::Fault> {
    func.apply(&args.iter().map(|arg| value(arg)).collect::<Vec<_>>())
}

/// Compares with the result as `string` prints it, or with `!code`.
#[track_caller]
fn check(func: Func, args: &[&str], expected: &str) {
    let found = match apply(func, args) {
        Ok(result) => result.to_string(),
        Err(fault) => {
            assert!(func.can_fail() && fault.hint.is_some(), "{fault:?}");
            format!("!{}", fault.code)
        }
    };
    assert_eq!(found, expected);
}

#[test]
fn ints_overflow_loudly() {
    check(Add, &[MAX, "1"], "!overflow");
    check(Sub, &[MIN, "1"], "!overflow");
    check(Mul, &[MIN, "-1"], "!overflow");
    check(Neg, &[MIN], "!overflow");
    check(Abs, &[MIN], "!overflow");
    check(FloorDiv, &[MIN, "-1"], "!overflow");
    check(Rem, &[MIN, "-1"], "0");
    check(Add, &[MAX, MIN], "-1");
}

#[test]
fn decimals_are_exact_up_to_38_digits() {
    check(Add, &["0.1", "0.2"], "0.3");
    check(Mul, &["1.10", "2.0"], "2.200");
    check(Abs, &["-0.10"], "0.10");
    check(Sub, &[NINES, NINES], "0");
    check(Add, &[NINES, "1."], "!overflow");
    check(Add, &[NINES, NINES], "!overflow");
    check(Mul, &["10000000000000000000", "10000000000000000000"], "!overflow");
    check(Mul, &["9999999999999999999", "10000000000000000001"], NINES);
}

#[test]
fn division_floors_and_the_remainder_has_the_divisors_sign() {
    for (a, b, quotient, rest) in [
        ("7", "2", "3", "1"),
        ("-7", "2", "-4", "1"),
        ("7", "-2", "-4", "-1"),
        ("-7", "-2", "3", "-1"),
        ("-6", "2", "-3", "0"),
        ("0.3", "0.1", "3", "0.0"),
        ("-7.5", "2.0", "-4", "0.5"),
        ("7.5e0", "-2e0", "-4", "-0.5"),
        ("1e0", "1e-1", "9", "0.09999999999999995"),
        ("1e300", "1e0", "!overflow", "0.0"),
        ("1", "0", "!division-by-zero", "!division-by-zero"),
        ("1.0", "0.0", "!division-by-zero", "!division-by-zero"),
    ] {
        check(FloorDiv, &[a, b], quotient);
        check(Rem, &[a, b], rest);
    }
}

#[test]
fn floats_stay_finite() {
    check(Div, &["1e0", "-0e0"], "!division-by-zero");
    check(Div, &["1e308", "1e-8"], "!overflow");
    check(Add, &["1e308", "1e308"], "!overflow");
    check(Exp, &["1e3"], "!overflow");
    check(Sqrt, &["-1e0"], "!undefined");
    check(Ln, &["0e0"], "!undefined");
    check(Log10, &["1e3"], "3.0");
    check(Pow, &["-8e0", "5e-1"], "!undefined");
    check(Pow, &["0e0", "-1e0"], "!undefined");
    check(Pow, &["-2e0", "3e0"], "-8.0");
}

#[test]
fn rounding_goes_half_away_from_zero() {
    check(Round(0), &["2.5"], "3");
    check(Round(2), &["-2.345", "2"], "-2.35");
    check(Round(3), &["1.5", "3"], "1.500");
    check(Round(3), &["1.449", "1"], "1.400");
    check(Round(0), &["-149.9", "-2"], "-100");
    check(Round(0), &[NINES, "-1"], "!overflow");
    check(Round(0), &[NINES, "-39"], "0");
    check(Round(0), &["-1250", "-2"], "-1300");
    check(Round(0), &["12", MAX], "12");
    check(Round(0), &["12", MIN], "0");
    check(Round(0), &[MAX, "-1"], "!overflow");
    check(Round(0), &["-2.5e0"], "-3.0");
    check(Round(0), &["1.005e0", "2"], "1.01");
    check(Round(0), &["1.2345e0", "2"], "1.23");
    check(Round(0), &["4.9999999999999994e-1"], "0.0");
    check(Round(0), &["1e300", "2"], "1e300");
    check(Round(0), &["1.25e3", "-2"], "1300.0");
    check(Round(0), &["1.7e308", "-308"], "!overflow");
}

#[test]
fn numbers_become_ints() {
    for (x, floor, ceil, toward_zero) in [
        ("-0.5", "-1", "0", "0"),
        ("1.5", "1", "2", "1"),
        ("-2.00", "-2", "-2", "-2"),
        ("-1.9e0", "-2", "-1", "-1"),
        ("-9.223372036854775808e18", MIN, MIN, MIN),
        ("9.223372036854775808e18", "!overflow", "!overflow", "!overflow"),
        ("9223372036854775807.5", MAX, "!overflow", MAX),
    ] {
        check(Floor, &[x], floor);
        check(Ceil, &[x], ceil);
        check(ToInt, &[x], toward_zero);
    }
}

#[test]
fn conversions_round_or_are_undefined() {
    check(ToInt, &["'-12'"], "-12");
    check(ToInt, &["'1.5'"], "!undefined");
    check(ToFloat, &["'nan'"], "!undefined");
    check(ToDecimal(2), &["'1.005'", "2"], "1.01");
    check(ToDecimal(2), &["'x'", "2"], "!undefined");
    check(ToDecimal(2), &["2.675e0"], "2.68");
    check(ToDecimal(2), &["1e36"], "!overflow");
    check(ToDecimal(20), &[MAX], "!overflow");
    check(ToDate, &["@1969-12-31T23:59"], "1969-12-31");
    check(ToDate, &["'2023-02-29'"], "!undefined");
    check(ToTimestamp, &["@1969-12-31"], "1969-12-31T00:00:00");
}

#[test]
fn a_written_decimal_must_fit_exactly() {
    let fit = FitDecimal { precision: 4, scale: 2 };
    check(fit, &["22.000"], "22.00");
    check(fit, &["-99"], "-99.00");
    check(fit, &["7.975"], "!constraint");
    check(fit, &["-100"], "!constraint");
    check(fit, &[NINES], "!constraint");
}

#[test]
fn text_counts_code_points() {
    check(Len, &["'héllo 😀'"], "7");
    check(Upper, &["'straße'"], "STRASSE");
    check(Lower, &["'ΟΔΟΣ'"], "οδος");
    check(PadLeft, &["'é'", "6", "'äb'"], "äbäbäé");
    check(PadRight, &["'é'", "3"], "é  ");
    check(PadLeft, &["'long'", MIN, "'0'"], "long");
    check(PadLeft, &["'a'", "2", "''"], "!undefined");
    check(Split, &["'é😀'", "''"], r#"["é", "😀"]"#);
    check(Split, &["',a,'", "','"], r#"["", "a", ""]"#);
    check(Replace, &["'abc'", "''", "'-'"], "abc");
}

#[test]
fn a_substring_is_what_lies_within_its_bounds() {
    for (start, length, expected) in [
        ("1", "2", "é😀"),
        ("2", MAX, "😀d"),
        ("-1", "3", "aé"),
        ("1", "-1", ""),
        ("4", "1", ""),
        (MAX, MAX, ""),
        (MIN, MAX, ""),
        (MAX, MIN, ""),
        (MIN, MIN, ""),
    ] {
        check(Substring, &["'aé😀d'", start, length], expected);
    }
    check(Substring, &["'aé😀d'", "2"], "😀d");
    check(Substring, &["'aé😀d'", MIN], "aé😀d");
}

#[test]
fn huge_strings_are_refused_before_they_are_made() {
    let long = format!("'{}'", "a".repeat(20_000));
    check(PadLeft, &["'a'", MAX, "'é'"], "!limit");
    check(RandomString, &["1", MAX], "!limit");
    check(Replace, &[&long, "'a'", &long], "!limit");
    check(ReplaceMatches, &[&long, "'a+'", &format!("'{}'", "$0".repeat(20_000))], "!limit");
}

#[test]
fn regexes() {
    check(Matches, &["'x(1)'", "'[()]'"], "true");
    check(Matches, &["'x'", "'('"], "!undefined");
    check(ReplaceMatches, &["'a=1, b=2.'", r"'(\w)=(\d)'", "'$2$$$1'"], "1$a, 2$b.");
    check(ReplaceMatches, &["'éa'", "''", "'-'"], "-é-a-");
}

#[test]
fn random_strings_never_change() {
    check(RandomString, &["0", "12"], "jabmrqxilats");
    check(RandomString, &["-42", "8"], "kwxgbgde");
    check(RandomString, &["1", "0"], "");
    check(RandomString, &["1", "-1"], "!undefined");
}

#[test]
fn time_arithmetic_stays_in_the_calendar() {
    check(Add, &["2", "@2024-02-28"], "2024-03-01");
    check(Sub, &["@2024-03-01", "@2024-02-01"], "29");
    check(Add, &["@9999-12-31", "1"], "!overflow");
    check(Sub, &["@2024-01-01", MIN], "!overflow");
    check(Add, &["1800s", "@2024-01-31T23:45"], "2024-02-01T00:15:00");
    check(Sub, &["@0001-01-01T00:00", "0.000001s"], "!overflow");
    check(Mul, &[MAX, "1s"], "!overflow");
    check(Div, &["90s", "60s"], "1.5");
    check(Div, &["90s", "0s"], "!division-by-zero");
}

#[test]
fn months_end_where_they_end() {
    check(AddMonths, &["@2024-01-31", "1"], "2024-02-29");
    check(AddMonths, &["@2024-02-29", "-12"], "2023-02-28");
    check(AddMonths, &["@1969-12-31T10:30", "-1"], "1969-11-30T10:30:00");
    check(AddMonths, &["@0001-01-31", "-1"], "!overflow");
    check(AddMonths, &["@9999-12-01T00:00", "1"], "!overflow");
    check(AddMonths, &["@2024-01-01", MAX], "!overflow");
}

#[test]
fn times_before_1970_split_like_any_other() {
    let t = "@1969-12-31T23:58:57.5";
    let parts = [Year, Month, Day, Weekday, Hour, Minute, Second];
    for (part, expected) in parts.into_iter().zip(["1969", "12", "31", "3", "23", "58", "57"]) {
        check(part, &[t], expected);
    }

    check(Trunc, &[t, "'year'"], "1969-01-01T00:00:00");
    check(Trunc, &[t, "'month'"], "1969-12-01T00:00:00");
    check(Trunc, &[t, "'week'"], "1969-12-29T00:00:00");
    check(Trunc, &[t, "'day'"], "1969-12-31T00:00:00");
    check(Trunc, &[t, "'hour'"], "1969-12-31T23:00:00");
    check(Trunc, &["@0001-01-07", "'week'"], "0001-01-01");
    check(Trunc, &[t, "'decade'"], "!undefined");
    check(FormatTime, &[t, "'%a %d %b %Y, %H:%M:%S%.f'"], "Wed 31 Dec 1969, 23:58:57.5");
    check(FormatTime, &["@9999-12-31", "'%F %H'"], "9999-12-31 00");
    check(FormatTime, &[t, "'%A %B Q%q %G-W%V %%'"], "Wednesday December Q4 1970-W01 %");
    for format in ["'%'", "'%é'", "'%z'"] {
        check(FormatTime, &[t, format], "!undefined");
    }
}

#[test]
fn durations_round_to_microseconds() {
    check(Days, &["1.5"], "129600");
    check(Hours, &["-2.5e-1"], "-900");
    check(Seconds, &["-0.0000005"], "-0.000001");
    check(Seconds, &["-9223372036854.775808"], "-9223372036854.775808");
    check(Minutes, &[&format!("0.{NINES}")], "60");
    check(Days, &[MAX], "!overflow");
    check(Days, &[NINES], "!overflow");
    check(Days, &["1e308"], "!overflow");
}

#[test]
fn messages_show_the_values() {
    let message = |func, args| apply(func, args).unwrap_err().message;
    assert_eq!(message(Add, &[MAX, "1"]), format!("{MAX} + 1 is out of range for an int"));
    assert_eq!(message(Rem, &["7", "0"]), "this divides by zero");
    assert_eq!(message(Sqrt, &["-1e0"]), "sqrt(-1.0) is undefined");
    assert_eq!(message(ToInt, &["'a\n'"]), r#""a\n" is not a whole number of 64 bits"#);
    assert_eq!(message(Matches, &["''", "'('"]), r#""(" is not a regex: unclosed group"#);
}
