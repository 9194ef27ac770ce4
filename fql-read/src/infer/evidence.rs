//! What the values of one column show, counted so that the counts of its parts can be added.

use std::sync::Arc;

use fql_core::types::{Type, unify};
use fql_core::value::Members;
use serde_json::value::RawValue;

use super::numbers::Numbers;
use crate::options::{DateOrder, DecimalMark};
use crate::read::grid::{Field, Kind};
use crate::text::nested::field_of;
use crate::text::{is_absent_mark, moment, narrowed, number};

/// JSON that is deeper than this, or has more names in one place, is kept as text.
const MOST_DEPTH: usize = 32;
const MOST_NAMES: usize = 500;

pub(super) const MARKS: [DecimalMark; 2] = [DecimalMark::Point, DecimalMark::Comma];
pub(super) const ORDERS: [DateOrder; 2] = [DateOrder::DayFirst, DateOrder::MonthFirst];

#[derive(Clone, Default)]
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
    /// A value that its format says is no text.
    pub typed: First,
    /// A value that its format says is text.
    pub text: First,
    /// How many of those spell a number.
    pub text_numbers: usize,
    pub objects: usize,
    pub members: Vec<(String, Evidence)>,
    pub lists: usize,
    pub item_count: usize,
    pub items: Option<Box<Evidence>>,
    /// Whether its one value stands for all the rows of its table.
    pub is_constant: bool,
    /// The type, where the format gives it.
    pub given: Option<Type>,
}

/// The first value of some kind.
#[derive(Clone, Default)]
pub(super) struct First(pub Option<(Place, String)>);

#[derive(Clone)]
pub(super) struct Place {
    pub source: Arc<str>,
    /// "line" or "row".
    pub unit: &'static str,
    pub number: usize,
}

#[derive(Clone, Default)]
pub(super) struct Dates {
    pub count: usize,
    pub misfit: First,
    pub has_time: bool,
}

/// Gives a cell's place, whose line takes time to count.
pub(super) type Line<'a> = &'a dyn Fn() -> Place;

impl First {
    pub fn offer(&mut self, text: &str, line: Line<'_>) {
        const KEPT_BYTES: usize = 300;
        self.0.get_or_insert_with(|| {
            (line(), text[..text.floor_char_boundary(KEPT_BYTES)].to_owned())
        });
    }

    pub fn merge(&mut self, later: First) {
        self.0 = self.0.take().or(later.0);
    }
}

impl Evidence {
    pub fn add(&mut self, field: &Field<'_>, line: Line<'_>, depth: usize) {
        let text = field.text.trim();
        let kind = field.kind;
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

        let narrow = narrowed(text).filter(|_| kind.is_written());
        let text = narrow.as_deref().unwrap_or(text);
        let mut is_number = [false; 2];
        let mut is_date = [false; 2];
        match kind {
            Kind::Json => {
                self.typed.offer(text, line);
                fql_core::grow(|| self.add_nested(text, line, depth));
            }
            Kind::Duration => self.durations += 1,
            Kind::Text | Kind::JsonText | Kind::Formatted => {
                self.text.offer(text, line);
                self.text_numbers += usize::from(number::parse(text, DecimalMark::Point).is_some());
                // A nested date has no column to show its order, so it must start with its year.
                if depth == 0 || text.as_bytes().get(4) == Some(&b'-') {
                    is_date = self.add_date(text, line);
                }
            }
            _ => {
                is_number = self.add_number(text, kind, line);
                if is_number == [false; 2] {
                    is_date = self.add_date(text, line);
                    let is_truth = ["true", "false"].iter().any(|it| it.eq_ignore_ascii_case(text));
                    self.truths += usize::from(is_truth);
                } else if kind == Kind::SheetText {
                    self.text.offer(text, line);
                    self.text_numbers += 1;
                } else if !kind.is_written() {
                    self.typed.offer(text, line);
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

    fn add_number(&mut self, text: &str, kind: Kind, line: Line<'_>) -> [bool; 2] {
        // Noise ends a run of zeros or nines. A number that needs all 15 digits just has more.
        const QUIET_BYTES: usize = 15;
        let quiet = (kind == Kind::Float).then(|| number::without_noise(text)).flatten();
        let quiet = quiet.filter(|quiet| quiet.trim_start_matches(['-', '0']).len() <= QUIET_BYTES);

        let text = quiet.as_deref().unwrap_or(text);
        let point = number::parse(text, DecimalMark::Point);
        let has_marks = kind.is_written() && text.bytes().any(|byte| matches!(byte, b'.' | b','));
        let comma = has_marks.then(|| number::parse(text, DecimalMark::Comma));
        let readings = [point.as_ref(), comma.as_ref().map_or(point.as_ref(), Option::as_ref)];
        if has_marks && readings.iter().all(Option::is_some) {
            *if text.contains(',') {
                &mut self.has_open_comma
            } else {
                &mut self.has_open_point
            } = true;
        }

        [0, 1].map(|side| {
            readings[side]
                .map(|number| self.numbers[side].add(number, text, kind, line))
                .is_some()
        })
    }

    fn add_date(&mut self, text: &str, line: Line<'_>) -> [bool; 2] {
        let day_first = moment::parse(text, DateOrder::DayFirst);
        let is_settled = day_first.as_ref().is_some_and(|it| !it.used_order);
        let may_differ = !is_settled && text.starts_with(|c: char| c.is_ascii_alphanumeric());
        let month_first = may_differ
            .then(|| moment::parse(text, DateOrder::MonthFirst))
            .flatten();
        let readings = [
            day_first.as_ref(),
            if is_settled {
                day_first.as_ref()
            } else {
                month_first.as_ref()
            },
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
            readings[side]
                .map(|it| count(&mut self.dates[side], it.has_time))
                .is_some()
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
            for item in items.into_iter().filter_map(field_of) {
                evidence.add(&item, line, depth + 1);
            }
        } else if let Ok(Members(members)) = serde_json::from_str(json) {
            for (usual, (name, raw)) in members.into_iter().enumerate() {
                let Some(evidence) = self.member(&name, usual) else {
                    return;
                };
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
        for (own, later) in self.numbers.iter_mut().zip(later.numbers) {
            own.merge(later);
        }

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
        self.typed.merge(later.typed);
        self.text.merge(later.text);
        self.text_numbers += later.text_numbers;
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
            (Some(own), Some(later)) => Some(common_type(&own, &later)),
            (own, later) => own.or(later),
        };
    }
}

/// The type that holds the values of both. Any value can be written as text.
pub(super) fn common_type(a: &Type, b: &Type) -> Type {
    unify(a, b).unwrap_or_else(|| Type::String.optional_if(a.is_optional() || b.is_optional()))
}
