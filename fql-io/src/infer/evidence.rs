//! What the values of one column show, counted so that the counts of its parts can be added.

use fql_core::types::{Type, unify};
use fql_core::value::Members;
use serde_json::value::RawValue;

use crate::import::{DateOrder, DecimalMark};
use crate::read::grid::{Field, Kind};
use crate::text::nested::field_of;
use crate::text::number::{self, Number};
use crate::text::{is_absent_mark, moment};

/// JSON that is deeper than this, or has more names in one place, is kept as text.
const MOST_DEPTH: usize = 32;
const MOST_NAMES: usize = 500;
/// A `+` before this many digits makes a telephone number.
const TELEPHONE_DIGITS: usize = 7;

pub(super) const MARKS: [DecimalMark; 2] = [DecimalMark::Point, DecimalMark::Comma];
pub(super) const ORDERS: [DateOrder; 2] = [DateOrder::DayFirst, DateOrder::MonthFirst];

#[derive(Default)]
pub(super) struct Evidence {
    /// The cells that aren't absent.
    pub present: usize,
    /// Those of them that are neither blank nor a mark such as `NA`.
    pub values: usize,
    pub truths: usize,
    pub durations: usize,
    /// For each of [`MARKS`].
    pub numbers: [Numbers; 2],
    /// For each of [`ORDERS`].
    pub dates: [Dates; 2],
    /// Whether some number has a value that depends on its mark: a point, or a comma.
    pub has_open_point: bool,
    pub has_open_comma: bool,
    /// A date whose order is open, and isn't given away by its dots.
    pub open_date: First,
    pub short_year: First,
    pub mark: First,
    pub padded: First,
    pub objects: usize,
    pub members: Vec<(String, Evidence)>,
    pub lists: usize,
    pub item_count: usize,
    pub items: Option<Box<Evidence>>,
    /// The type, where the format gives it.
    pub given: Option<Type>,
}

/// The first value of some kind, with its line.
#[derive(Clone, Default)]
pub(super) struct First(pub Option<(usize, String)>);

#[derive(Clone, Default)]
pub(super) struct Numbers {
    pub count: usize,
    pub misfit: First,
    pub whole_digits: usize,
    pub scale: usize,
    pub significant_digits: usize,
    pub has_exponent: bool,
    pub exceeds_int: bool,
    pub exceeds_bool: bool,
    /// Whether one has something that a number would lose, such as a leading zero.
    pub has_code: bool,
    pub has_spaces: bool,
    pub currencies: Vec<char>,
}

#[derive(Clone, Default)]
pub(super) struct Dates {
    pub count: usize,
    pub misfit: First,
    pub has_time: bool,
}

/// Gives a cell's line, which takes time to count.
pub(super) type Line<'a> = &'a dyn Fn() -> usize;

impl First {
    fn offer(&mut self, text: &str, line: Line<'_>) {
        const KEPT_BYTES: usize = 300;
        self.0.get_or_insert_with(|| {
            (line(), text[..text.floor_char_boundary(KEPT_BYTES)].to_owned())
        });
    }

    fn merge(&mut self, later: First) {
        self.0 = self.0.take().or(later.0);
    }
}

impl Evidence {
    pub fn add(&mut self, field: &Field<'_>, line: Line<'_>, depth: usize) {
        let (text, kind) = (field.text.trim(), field.kind);
        self.present += 1;
        if text.is_empty() {
            return;
        }
        if is_absent_mark(text) {
            return self.mark.offer(text, line);
        }
        self.values += 1;
        if kind == Kind::Plain && text.len() < field.text.len() {
            self.padded.offer(&field.text, line);
        }
        let (mut is_number, mut is_date) = ([false; 2], [false; 2]);
        match kind {
            Kind::Json => fql_core::grow(|| self.add_nested(text, line, depth)),
            Kind::Duration => self.durations += 1,
            Kind::Text | Kind::JsonText => {
                // A nested date has no column to show its order, so it must start with its year.
                if depth == 0 || text.as_bytes().get(4) == Some(&b'-') {
                    is_date = self.add_date(text, line);
                }
            }
            _ => {
                is_number = self.add_number(text, kind);
                if is_number == [false; 2] {
                    is_date = self.add_date(text, line);
                    self.truths += usize::from(
                        ["true", "false"].iter().any(|it| it.eq_ignore_ascii_case(text)),
                    );
                }
            }
        }
        for side in 0..2 {
            if !is_number[side] {
                self.numbers[side].misfit.offer(text, line);
            }
            if !is_date[side] {
                self.dates[side].misfit.offer(text, line);
            }
        }
    }

    fn add_number(&mut self, text: &str, kind: Kind) -> [bool; 2] {
        let quiet = (kind == Kind::Float).then(|| number::without_noise(text)).flatten();
        let text = quiet.as_deref().unwrap_or(text);
        let point = number::parse(text, DecimalMark::Point);
        let has_marks = kind.is_written() && text.bytes().any(|byte| matches!(byte, b'.' | b','));
        let comma = has_marks.then(|| number::parse(text, DecimalMark::Comma));
        let readings = [point.as_ref(), comma.as_ref().map_or(point.as_ref(), Option::as_ref)];
        if has_marks && readings.iter().all(Option::is_some) {
            *if text.contains(',') { &mut self.has_open_comma } else { &mut self.has_open_point } =
                true;
        }
        [0, 1].map(|side| readings[side].map(|number| self.numbers[side].add(number)).is_some())
    }

    fn add_date(&mut self, text: &str, line: Line<'_>) -> [bool; 2] {
        let day_first = moment::parse(text, DateOrder::DayFirst);
        let is_settled = day_first.as_ref().is_some_and(|it| !it.used_order);
        let may_differ = !is_settled && text.starts_with(|c: char| c.is_ascii_alphanumeric());
        let month_first = may_differ.then(|| moment::parse(text, DateOrder::MonthFirst)).flatten();
        let readings = [
            day_first.as_ref(),
            if is_settled { day_first.as_ref() } else { month_first.as_ref() },
        ];
        if readings.iter().flatten().any(|it| it.has_short_year) {
            self.short_year.offer(text, line);
        }
        let has_dots = text.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with('.');
        if day_first.is_some() && month_first.is_some() && !has_dots {
            self.open_date.offer(text, line);
        }
        let count = |dates: &mut Dates, has_time: bool| {
            (dates.count, dates.has_time) = (dates.count + 1, dates.has_time || has_time);
        };
        [0, 1].map(|side| {
            readings[side].map(|it| count(&mut self.dates[side], it.has_time)).is_some()
        })
    }

    fn add_nested(&mut self, json: &str, line: Line<'_>, depth: usize) {
        if depth == MOST_DEPTH {
            return;
        }
        if json.starts_with('[') {
            let items: Vec<&RawValue> = serde_json::from_str(json).unwrap_or_default();
            (self.lists, self.item_count) = (self.lists + 1, self.item_count + items.len());
            let evidence = self.items.get_or_insert_default();
            items
                .into_iter()
                .filter_map(field_of)
                .for_each(|item| evidence.add(&item, line, depth + 1));
        } else if let Ok(Members(members)) = serde_json::from_str(json) {
            for (usual, (name, raw)) in members.into_iter().enumerate() {
                let Some(evidence) = self.member(&name, usual) else { return };
                field_of(raw).inspect(|field| evidence.add(field, line, depth + 1));
            }
            self.objects += 1;
        }
    }

    /// `usual` is where it most likely is. `None` where it can't be an attribute.
    fn member(&mut self, name: &str, usual: usize) -> Option<&mut Evidence> {
        let is_it = |at: &usize| self.members.get(*at).is_some_and(|member| member.0 == name);
        let found = std::iter::once(usual).chain(0..self.members.len()).find(is_it);
        if found.is_none() {
            (!name.is_empty() && self.members.len() < MOST_NAMES).then_some(())?;
            self.members.push((name.to_owned(), Evidence::default()));
        }
        let at = found.unwrap_or(self.members.len() - 1);
        Some(&mut self.members[at].1)
    }

    pub fn merge(&mut self, later: Evidence) {
        self.present += later.present;
        self.values += later.values;
        self.truths += later.truths;
        self.durations += later.durations;
        self.numbers.iter_mut().zip(later.numbers).for_each(|(own, later)| own.merge(later));
        for (own, later) in self.dates.iter_mut().zip(later.dates) {
            (own.count, own.has_time) = (own.count + later.count, own.has_time || later.has_time);
            own.misfit.merge(later.misfit);
        }
        self.has_open_point |= later.has_open_point;
        self.has_open_comma |= later.has_open_comma;
        self.open_date.merge(later.open_date);
        self.short_year.merge(later.short_year);
        self.mark.merge(later.mark);
        self.padded.merge(later.padded);
        self.objects += later.objects;
        for (usual, (name, evidence)) in later.members.into_iter().enumerate() {
            match self.member(&name, usual) {
                Some(own) => own.merge(evidence),
                None => self.objects = 0,
            }
        }
        self.lists += later.lists;
        self.item_count += later.item_count;
        if let Some(items) = later.items {
            self.items.get_or_insert_default().merge(*items);
        }
        self.given = match (self.given.take(), later.given) {
            (Some(own), Some(later)) => unify(&own, &later),
            (own, later) => own.or(later),
        };
    }
}

impl Numbers {
    fn add(&mut self, number: &Number<'_>) {
        const SURELY_INT_DIGITS: usize = 18;
        const SURELY_FLOAT_DIGITS: usize = 15;
        let (digits, scale) = (number.whole_digits(), number.fraction.len());
        self.count += 1;
        (self.whole_digits, self.scale) = (self.whole_digits.max(digits), self.scale.max(scale));
        if digits + scale > SURELY_FLOAT_DIGITS {
            self.significant_digits = self.significant_digits.max(number.significant_digits());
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
        self.add_currencies(number.currency);
    }

    fn add_currencies(&mut self, symbols: impl IntoIterator<Item = char>) {
        for symbol in symbols {
            if !self.currencies.contains(&symbol) {
                self.currencies.push(symbol);
            }
        }
    }

    fn merge(&mut self, later: Numbers) {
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
        self.add_currencies(later.currencies);
    }
}
