//! What the numbers of one column show: their size, and whether they are rather codes.

use fql_core::types::{MAX_DIGITS, Type};

use super::evidence::{First, Line};
use super::names;
use crate::read::grid::Kind;
use crate::text::number::{self, Number};

/// A `+` before this many digits makes a telephone number.
const TELEPHONE_DIGITS: usize = 7;
/// More digits after the point than this come from binary arithmetic.
const MOST_EXACT_SCALE: usize = 9;
/// The most digits that any float needs.
const FLOAT_DIGITS: usize = 17;

#[derive(Clone, Default)]
pub(super) struct Numbers {
    pub count: usize,
    pub misfit: First,
    pub whole_digits: usize,
    pub scale: usize,
    significant_digits: usize,
    /// Whether one has digits that the nearest float lacks.
    pub loses_as_float: bool,
    pub has_exponent: bool,
    has_signed_exponent: bool,
    /// One such as `12E3`. Programs write a sign after the `E`.
    bare_exponent: First,
    exceeds_int: bool,
    pub exceeds_bool: bool,
    /// Whether one has something that only a code has, such as a leading zero.
    has_code: bool,
    has_spaces: bool,
    /// One that a number would give back in another spelling, such as `1.10`, `+44` or `12.345.678`.
    spelled: First,
    /// The same in a sheet's text cell.
    spelled_text: First,
    /// How many are IP addresses, whose points look like those between thousands.
    addresses: usize,
    /// How many are the numbers that a spreadsheet has for the days of about 1954 to 2064.
    pub serials: usize,
    /// How many are in a sheet's text cells.
    text_cells: usize,
    /// A bit for each count of digits after the point.
    scales: u64,
    /// One such as `1.10`, and one such as `1.0`.
    last_zero: First,
    lone_zero: First,
    pub currencies: Vec<char>,
}

/// Why numbers stay text.
pub(super) enum Code<'a> {
    /// It needs no note.
    Evident,
    Currencies,
    TooLong,
    Example(&'a First),
}

impl Numbers {
    /// `text` is how the number is written.
    #[inline]
    pub fn add(&mut self, number: &Number<'_>, text: &str, kind: Kind, line: Line<'_>) {
        const SURELY_INT_DIGITS: usize = 18;
        const SURELY_FLOAT_DIGITS: usize = 15;

        let digits = number.whole_digits();
        let scale = number.fraction.len();
        self.count += 1;
        self.whole_digits = self.whole_digits.max(digits);
        self.scale = self.scale.max(scale);
        self.scales |= 1 << scale.min(u64::BITS as usize - 1);
        self.text_cells += usize::from(kind == Kind::SheetText);

        if digits + scale > SURELY_FLOAT_DIGITS {
            self.significant_digits = self.significant_digits.max(number.significant_digits());
            self.loses_as_float =
                self.loses_as_float || !number::survives_as_float(&number.plain());
        }

        if !number.exponent.is_empty() {
            self.has_exponent = true;
            self.has_code |= !number.plain().parse().is_ok_and(f64::is_finite);
        }

        self.exceeds_int |= digits > SURELY_INT_DIGITS && number.plain().parse::<i64>().is_err();
        self.exceeds_bool |= number.is_negative || scale > 0 || !matches!(number.whole, "0" | "1");
        self.has_code |= (digits > 1 && number.whole.starts_with('0'))
            || (number.has_plus && scale == 0 && digits >= TELEPHONE_DIGITS);
        self.has_spaces |= number.group_mark == Some(' ');
        self.serials +=
            usize::from(matches!(text.as_bytes(), [b'2'..=b'5', ..]) && number.whole.len() == 5);
        self.add_currencies(number.currency);

        if kind.is_written() && text.len() > digits {
            self.add_spelling(number, text, kind, line);
        }
    }

    fn add_spelling(&mut self, number: &Number<'_>, text: &str, kind: Kind, line: Line<'_>) {
        let has_exponent = !number.exponent.is_empty();
        if number.has_plus
            || has_exponent
            || number.group_mark.is_some()
            || number.fraction.ends_with('0')
        {
            self.spelled.offer(text, line);
            if kind == Kind::SheetText {
                self.spelled_text.offer(text, line);
            }
        }

        if number.exponent.contains(['+', '-']) {
            self.has_signed_exponent = true;
        } else if has_exponent && (number.exponent.starts_with('E') || number.whole.len() > 1) {
            self.bare_exponent.offer(text, line);
        }

        if number.group_mark == Some('.') {
            self.addresses += usize::from(text.parse::<std::net::Ipv4Addr>().is_ok());
        }

        match number.fraction.as_bytes() {
            [b'0'] => self.lone_zero.offer(text, line),
            [.., b'0'] => self.last_zero.offer(text, line),
            _ => {}
        }
    }

    fn add_currencies(&mut self, symbols: impl IntoIterator<Item = char>) {
        for symbol in symbols {
            if !self.currencies.contains(&symbol) {
                self.currencies.push(symbol);
            }
        }
    }

    pub fn merge(&mut self, later: Numbers) {
        self.count += later.count;
        self.misfit.merge(later.misfit);
        self.whole_digits = self.whole_digits.max(later.whole_digits);
        self.scale = self.scale.max(later.scale);
        self.significant_digits = self.significant_digits.max(later.significant_digits);
        self.has_exponent |= later.has_exponent;
        self.exceeds_int |= later.exceeds_int;
        self.exceeds_bool |= later.exceeds_bool;
        self.has_code |= later.has_code;
        self.has_spaces |= later.has_spaces;
        self.loses_as_float |= later.loses_as_float;
        self.has_signed_exponent |= later.has_signed_exponent;
        self.bare_exponent.merge(later.bare_exponent);
        self.spelled.merge(later.spelled);
        self.spelled_text.merge(later.spelled_text);
        self.addresses += later.addresses;
        self.serials += later.serials;
        self.text_cells += later.text_cells;
        self.scales |= later.scales;
        self.last_zero.merge(later.last_zero);
        self.lone_zero.merge(later.lone_zero);
        self.add_currencies(later.currencies);
    }

    /// Whether these are codes, in a column of this name, and what shows it.
    pub fn code(&self, name: &str) -> Option<Code<'_>> {
        let has_product_codes =
            self.bare_exponent.0.is_some() && self.scale == 0 && !self.has_signed_exponent;

        // Whole numbers with spaces in them are more often telephone numbers than amounts.
        if self.has_code || (self.has_spaces && self.scale == 0) {
            Some(Code::Evident)
        } else if self.currencies.len() > 1 {
            Some(Code::Currencies)
        } else if self.spelled_text.0.is_some() && self.text_cells * 2 >= self.count {
            Some(Code::Example(&self.spelled_text))
        } else if has_product_codes {
            Some(Code::Example(&self.bare_exponent))
        } else if self.spelled.0.is_some() && (self.are_addresses() || names::is_code(name)) {
            Some(Code::Example(&self.spelled))
        } else {
            (self.ty() == Type::String).then_some(Code::TooLong)
        }
    }

    /// One with a last zero that others are written without. Programs write all numbers in one
    /// way, which may be `1.0` beside `1.25`.
    pub fn uneven_zero(&self) -> Option<&First> {
        let has_whole_numbers = self.scales & 1 != 0;
        if self.last_zero.0.is_some() && self.scales.count_ones() > 1 {
            Some(&self.last_zero)
        } else {
            (has_whole_numbers && self.lone_zero.0.is_some()).then_some(&self.lone_zero)
        }
    }

    pub fn are_addresses(&self) -> bool {
        self.count > 0 && self.addresses == self.count
    }

    /// The narrowest type that loses no digit, if they are no codes.
    pub fn ty(&self) -> Type {
        let fits_float = self.significant_digits <= FLOAT_DIGITS && !self.loses_as_float;
        let fits_decimal =
            !self.has_exponent && self.whole_digits + self.scale <= MAX_DIGITS.into();

        match self.scale {
            0 if !self.has_exponent && self.exceeds_int => Type::String,
            0 if !self.has_exponent => Type::Int,
            scale if fits_decimal && (scale <= MOST_EXACT_SCALE || !fits_float) => {
                Type::Decimal(scale as u8)
            }
            // Some programs print floats with more digits than they have.
            _ if fits_float || self.whole_digits < FLOAT_DIGITS - 1 => Type::Float,
            _ => Type::String,
        }
    }
}
