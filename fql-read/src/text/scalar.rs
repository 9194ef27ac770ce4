//! One cell as a value of a known type, by the habits of its column.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use fql_core::fault::{Code, Fault};
use fql_core::types::Type;
use fql_core::value::time::split_timestamp;
use fql_core::value::{Decimal, Value, parse_scalar, time};

use super::{NON_FINITE, is_absent_mark, is_non_finite, moment, narrowed, number, shown};
use crate::options::{DateOrder, DecimalMark, Options};
use crate::read::grid::{Field, Kind};

/// How one column is written.
#[derive(Default)]
pub(crate) struct Habits {
    /// Whether all its values have been seen. Until then, only what needs no habits is read.
    pub is_surveyed: bool,
    /// `None` where the values leave it open.
    pub decimal: Option<DecimalMark>,
    pub dates: Option<DateOrder>,
    pub allows_short_years: bool,
    /// The one symbol that its amounts may have.
    pub currency: Option<char>,
    seen: AtomicU32,
}

/// What reading a column came across.
#[derive(Clone, Copy)]
pub(crate) enum Seen {
    NeedOfSurvey,
    AbsentMark,
    Offset,
    CutFraction,
    LedgerSign,
    DecimalComma,
    ThousandsComma,
    ThousandsPoint,
    Currency,
    NonFinite,
    EmptyText,
    OtherThousands,
    LeadingZero,
    Plus,
    WideDigits,
    RoundedToFloat,
    Noise,
    DayFirst,
    MonthFirst,
    Default,
}

impl Seen {
    /// What the user is told, before the names of the columns.
    pub const NOTES: [(Seen, &str); 19] = [
        (Seen::AbsentMark, "marks such as NA are absent"),
        (Seen::NonFinite, NON_FINITE),
        (Seen::EmptyText, "empty texts are absent"),
        (Seen::DecimalComma, "numbers have a decimal comma"),
        (Seen::ThousandsComma, "commas part thousands"),
        (Seen::ThousandsPoint, "points part thousands"),
        (Seen::OtherThousands, "spaces or apostrophes part thousands"),
        (Seen::LedgerSign, "brackets or a last minus make a number negative"),
        (Seen::Currency, "the currency symbol is left out"),
        (Seen::LeadingZero, "leading zeros are left out"),
        (Seen::Plus, "a leading plus is left out"),
        (Seen::WideDigits, "full-width digits are read as ordinary ones"),
        (Seen::RoundedToFloat, "numbers are rounded to the digits that a float has"),
        (Seen::Noise, "binary numbers are rounded to the 15 digits that a spreadsheet shows"),
        (Seen::DayFirst, "dates have their day first"),
        (Seen::MonthFirst, "dates have their month first"),
        (Seen::Offset, "times with an offset are converted to UTC"),
        (Seen::CutFraction, "times are cut to microseconds"),
        (Seen::Default, "absent values get the declared default"),
    ];

    /// Whether what was read as a number may be a code, a grade, a footnote or a list.
    pub fn may_be_text(self) -> bool {
        matches!(
            self,
            Seen::DecimalComma
                | Seen::ThousandsComma
                | Seen::ThousandsPoint
                | Seen::OtherThousands
                | Seen::LedgerSign
                | Seen::Currency
                | Seen::Plus
                | Seen::WideDigits
                | Seen::RoundedToFloat
        )
    }
}

impl Habits {
    pub fn stated(options: &Options) -> Habits {
        let decimal = options.decimal;
        let dates = options.dates;
        Habits { decimal, dates, allows_short_years: dates.is_some(), ..Habits::default() }
    }

    pub fn saw(&self, what: Seen) -> bool {
        self.seen.load(Relaxed) & 1 << what as u8 != 0
    }

    pub fn see(&self, what: Seen, condition: bool) {
        if condition && !self.saw(what) {
            self.seen.fetch_or(1 << what as u8, Relaxed);
        }
    }

    /// Whether `1.234` surely means what it does in a program.
    pub fn reads_plain_numbers(&self) -> bool {
        self.decimal
            .map_or(!self.is_surveyed, |mark| mark == DecimalMark::Point)
    }

    /// Outside text, spaces around a value mean nothing, and so `""` is absent too.
    pub fn is_absent(&self, field: &Field<'_>) -> bool {
        let is_mark = is_absent_mark(field.text.trim());
        if is_mark {
            let is_number = is_non_finite(field.text.trim());
            self.see(if is_number { Seen::NonFinite } else { Seen::AbsentMark }, true);
        }

        let is_empty = field.text.trim().is_empty();
        self.see(Seen::EmptyText, is_empty && !field.kind.is_written());
        is_mark || is_empty
    }

    /// Remembers if this plain number loses digits as a float.
    #[inline]
    pub fn check_float(&self, text: &str) {
        const SURE_DIGITS: usize = 15;
        let may_underflow = matches!(text.as_bytes(), [.., b'e' | b'E', b'-', b'3'..=b'9', _, _]);
        if (text.len() > SURE_DIGITS || may_underflow) && !self.saw(Seen::RoundedToFloat) {
            self.see(Seen::RoundedToFloat, !number::survives_as_float(text));
        }
    }

    pub fn read(&self, field: &Field<'_>, ty: &Type) -> Result<Value, Fault> {
        if *ty == Type::String {
            return Ok(Value::string(&field.text));
        }

        let narrow = narrowed(&field.text);
        self.see(Seen::WideDigits, narrow.is_some());
        let text = narrow.as_deref().unwrap_or(&field.text).trim();

        let value = match ty {
            _ if self.is_absent(field) => Some(Value::Absent),
            Type::Bool => truth(text).map(Value::Bool),
            Type::Date | Type::Timestamp => self.moment(text, ty)?,
            Type::Duration if text.contains(" day") => self.days_and_time(text),
            Type::Duration if text.contains(':') => self.duration(moment::clock_seconds(text)),
            Type::Duration if text.starts_with('P') => self.duration(moment::iso_seconds(text)),
            Type::Duration if field.kind == Kind::Duration => self.duration(Some(text.to_owned())),
            // A type for which writers have no habits is read as a program's conversion reads it.
            _ if !ty.is_written_as_number() => parse_scalar(text, ty),
            _ if field.kind == Kind::Formatted => {
                self.exactly(&text.replace(|c: char| !c.is_ascii_digit(), ""), ty)
            }
            _ if field.kind.is_written() => self.number(text, ty)?,
            _ => self.exactly(text, ty).or_else(|| {
                let quiet = number::without_noise(text).filter(|_| field.kind == Kind::Float)?;
                self.see(Seen::Noise, true);
                self.exactly(&quiet, ty)
            }),
        };

        value.ok_or_else(|| mismatch(&field.text, ty))
    }

    /// As pandas and Python write a duration: `1 days 02:00:00`, `-1 day, 23:00:00`.
    fn days_and_time(&self, text: &str) -> Option<Value> {
        let (days, rest) = text.split_once(" day")?;
        let micros = days.parse::<i64>().ok()?.checked_mul(time::MICROS_PER_DAY)?;

        let clock = rest
            .strip_prefix('s')
            .unwrap_or(rest)
            .trim_start_matches([',', ' ', '+']);
        if clock.is_empty() {
            return Some(Value::Duration(micros));
        }
        match self.duration(moment::clock_seconds(clock))? {
            Value::Duration(more) => micros.checked_add(more).map(Value::Duration),
            _ => None,
        }
    }

    fn duration(&self, seconds: Option<String>) -> Option<Value> {
        const FRACTION: usize = ".000001".len();

        let seconds = seconds?;
        let end = seconds
            .find('.')
            .map_or(seconds.len(), |point| seconds.len().min(point + FRACTION));
        let (kept, cut) = seconds.split_at_checked(end)?;
        if !cut.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        self.see(Seen::CutFraction, cut.bytes().any(|digit| digit != b'0'));
        parse_scalar(kept, &Type::Duration)
    }

    /// A plain number, if the type holds it. Only a float rounds, and an int may be `12.0` or `1e3`.
    fn exactly(&self, text: &str, ty: &Type) -> Option<Value> {
        let value = parse_scalar(text, if *ty == Type::Int { &Type::Decimal(0) } else { ty })?;
        if *ty == Type::Float {
            self.check_float(text);
        }
        let digits = text.trim_start_matches('-').as_bytes();
        self.see(Seen::LeadingZero, matches!(digits, [b'0', b'0'..=b'9', ..]));

        match (ty, value) {
            (Type::Int, Value::Decimal(whole)) => whole.units.try_into().ok().map(Value::Int),
            (_, value) => Some(value),
        }
    }

    fn number(&self, text: &str, ty: &Type) -> Result<Option<Value>, Fault> {
        let [point, comma] =
            [DecimalMark::Point, DecimalMark::Comma].map(|it| number::parse(text, it));
        let number = match (self.decimal, point, comma) {
            (Some(DecimalMark::Point), number, _) | (Some(DecimalMark::Comma), _, number) => number,
            (None, Some(point), Some(comma)) if point.plain() == comma.plain() => Some(point),
            (None, Some(point), Some(comma)) if self.is_surveyed => {
                let message =
                    format!("{} may be {} or {}", shown(text), point.plain(), comma.plain());
                let hint =
                    "give `--decimal point` for the first, or `--decimal comma` for the second";
                return Err(Fault::new(Code::Data, message).hint(hint));
            }
            (None, Some(point), _) if !text.contains(',') => Some(point),
            (None, point, comma) => {
                self.see(Seen::NeedOfSurvey, point.or(comma).is_some());
                None
            }
        };

        let Some(number) = number else { return Ok(None) };
        if number.currency.is_some_and(|symbol| Some(symbol) != self.currency) {
            self.see(Seen::NeedOfSurvey, true);
            let fault =
                Fault::new(Code::Data, format!("{} is in one of several currencies", shown(text)));
            return Err(fault.hint("give the currency a column of its own"));
        }

        self.see(Seen::Currency, number.currency.is_some());
        self.see(Seen::LedgerSign, number.has_ledger_sign);
        self.see(Seen::Plus, number.has_plus);
        self.see(
            Seen::OtherThousands,
            number.group_mark.is_some_and(|it| !matches!(it, ',' | '.')),
        );
        self.see(Seen::ThousandsPoint, number.group_mark == Some('.'));
        self.see(Seen::ThousandsComma, number.group_mark == Some(','));
        self.see(
            Seen::DecimalComma,
            self.decimal == Some(DecimalMark::Comma) && text.contains(','),
        );
        let plain = number.plain();
        self.exactly(&plain, ty).map(Some).ok_or_else(|| {
            // With the other mark, a fraction may turn out to be thousands.
            self.see(Seen::NeedOfSurvey, text.contains([',', '.']) && self.decimal.is_none());
            Fault { message: mismatch(text, ty).message, ..mismatch(&plain, ty) }
        })
    }

    fn moment(&self, text: &str, ty: &Type) -> Result<Option<Value>, Fault> {
        let compact = || {
            let is_compact =
                text.len() == "20240131".len() && text.bytes().all(|it| it.is_ascii_digit());
            is_compact.then(|| format!("{}-{}-{}", &text[..4], &text[4..6], &text[6..]))
        };
        let read = |order| moment::parse(compact().as_deref().unwrap_or(text), order);
        let found = match self.dates {
            Some(order) => read(order),
            None => read(DateOrder::DayFirst).or_else(|| read(DateOrder::MonthFirst)),
        };
        let Some(found) = found else { return Ok(None) };
        let doubt = match () {
            () if found.has_short_year && !self.allows_short_years => {
                Some("has a year of two digits")
            }
            () if found.used_order && self.dates.is_none() => {
                Some("may have its day or its month first")
            }
            () => None,
        };

        if let Some(doubt) = doubt {
            self.see(Seen::NeedOfSurvey, !found.has_short_year);
            let fault = Fault::new(Code::Data, format!("{} {doubt}", shown(text)));
            return Err(fault.hint("give `--dates day-first` or `--dates month-first`"));
        }

        self.see(Seen::DayFirst, found.used_order && self.dates == Some(DateOrder::DayFirst));
        self.see(Seen::MonthFirst, found.used_order && self.dates == Some(DateOrder::MonthFirst));
        self.see(Seen::Offset, found.has_offset);
        self.see(Seen::CutFraction, found.is_cut);
        Ok(match (ty, split_timestamp(found.micros)) {
            (Type::Timestamp, _) => Some(Value::Timestamp(found.micros)),
            (_, (days, 0)) => Some(Value::Date(days)),
            _ => None,
        })
    }
}

fn truth(text: &str) -> Option<bool> {
    let is_among = |words: [&str; 5]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    let is_true = is_among(["true", "t", "yes", "y", "1"]);
    (is_true || is_among(["false", "f", "no", "n", "0"])).then_some(is_true)
}

fn has_time(text: &str) -> bool {
    let orders = [DateOrder::DayFirst, DateOrder::MonthFirst];
    orders
        .into_iter()
        .filter_map(|order| moment::parse(text, order))
        .any(|it| it.has_time)
}

#[cold]
fn mismatch(text: &str, ty: &Type) -> Fault {
    let number = Decimal::parse(text.trim());
    let wanted = match (ty, number) {
        (Type::Decimal(scale), Some(_)) => format!("a decimal with a scale of {scale}"),
        _ => ty.describe(),
    };

    let own_form;
    let hint = match (ty, number) {
        (Type::Bool, _) => "write `true` or `false`",
        (Type::Date | Type::Timestamp, Some(_)) => {
            "write a date such as 2024-01-31, not a count of days or seconds"
        }
        (Type::Date, _) if has_time(text.trim()) => {
            "its time would be lost: declare the attribute as a timestamp"
        }
        (Type::Date, _) => {
            "write a day that exists, such as 2024-01-31, in one way throughout the column"
        }
        (Type::Timestamp, _) => "write a time that exists, such as 2024-01-31T10:30:00",
        (Type::Duration, _) => "write seconds with at most six digits after the point, or 1:30:00",
        (Type::Decimal(_), Some(_)) => {
            "nothing is rounded: round it in the file, or declare more digits"
        }
        (Type::Int, Some(Decimal { scale: 0, .. })) => {
            "an int has 64 bits: declare the attribute as a decimal or a string"
        }
        (Type::Int, Some(_)) => "nothing is rounded: declare the attribute as a decimal",
        _ if let Some(scalar) = ty.scalar()
            && !ty.is_number() =>
        {
            own_form = format!("write {}", scalar.how_to_write());
            &own_form
        }
        _ => {
            "write a number such as -1234, in one way throughout the column\n`--absent TEXT` names a text that stands for no value"
        }
    };

    Fault::new(Code::Data, format!("{} is not {wanted}", shown(text))).hint(hint)
}
