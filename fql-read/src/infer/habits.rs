//! The decimal mark, the date order and the currency of each column.
//!
//! A table's own values decide. What they leave open is taken from the relation's other files.

use fql_source::Error;

use super::evidence::{Evidence, MARKS, ORDERS};
use super::{Part, Survey, shared_columns};
use crate::feed::Feed;
use crate::options::{DateOrder, DecimalMark};
use crate::text::scalar::Habits;

/// Which of two ways of writing some columns surely have.
#[derive(Clone, Copy, Default)]
struct Shown([bool; 2]);

impl Shown {
    /// `counts` says how many of the values each way can read.
    fn by(counts: [usize; 2], values: usize) -> Shown {
        Shown([0, 1].map(|side| counts[side] == values && counts[1 - side] < values))
    }

    fn together(all: impl IntoIterator<Item = Shown>) -> Shown {
        let both = |a: Shown, b: Shown| Shown([a.0[0] || b.0[0], a.0[1] || b.0[1]]);
        all.into_iter().fold(Shown::default(), both)
    }

    fn only<T: Copy>(self, ways: [T; 2]) -> Option<T> {
        (self.0[0] != self.0[1]).then(|| ways[usize::from(self.0[1])])
    }

    fn is_conflict(self) -> bool {
        self.0 == [true; 2]
    }
}

impl Evidence {
    fn shown_mark(&self) -> Shown {
        if self.numbers[1].are_addresses() {
            return Shown::default();
        }
        Shown::by(self.numbers.each_ref().map(|it| it.count), self.values)
    }

    fn shown_order(&self) -> Shown {
        Shown::by(self.dates.each_ref().map(|it| it.count), self.values)
    }
}

impl Survey {
    fn shown_mark(&self) -> Shown {
        Shown::together(self.columns.iter().map(Evidence::shown_mark))
    }

    /// Whether some column surely has decimal points.
    pub(super) fn has_points(&self) -> bool {
        self.shown_mark().0[0]
    }
}

/// Surveys the tables of one relation, and gives each the habits of its columns.
pub(crate) fn find(feeds: &[Feed]) -> Result<(), Error> {
    let columns = shared_columns(feeds)?;
    let stated = |feed: &Feed| {
        let options = &feed.table.context.options;
        feed.table
            .columns
            .iter()
            .map(|_| Habits::stated(options))
            .collect::<Vec<_>>()
    };

    let mut all: Vec<Vec<Habits>> = feeds.iter().map(stated).collect();

    // Files with another delimiter come from another writer, and say nothing of the decimal mark.
    let mut delimiters: Vec<Option<u8>> = feeds.iter().map(|feed| feed.table.delimiter).collect();
    delimiters.sort_unstable();
    delimiters.dedup();
    for delimiter in delimiters {
        let is_alike = |part: &&Part<'_>| part.feed.table.delimiter == delimiter;
        let shown = |parts: &Vec<Part<'_>>| {
            Shown::together(parts.iter().filter(is_alike).map(|part| part.evidence().shown_mark()))
        };
        let in_files = Shown::together(columns.iter().map(shown));

        for parts in &columns {
            let in_column = shown(parts);
            for part in parts.iter().filter(is_alike) {
                let habits = &mut all[part.number][part.column];
                habits.decimal =
                    habits.decimal.or_else(|| decimal_mark(*part, in_column, in_files));
            }
        }
    }

    for parts in &columns {
        let in_column = Shown::together(parts.iter().map(|part| part.evidence().shown_order()));
        let mut currencies: Vec<char> = Vec::new();
        for part in parts {
            currencies
                .extend(&part.evidence().numbers_for(&all[part.number][part.column]).currencies);
        }

        currencies.dedup();

        for part in parts {
            let habits = &mut all[part.number][part.column];
            habits.dates = habits.dates.or_else(|| date_order(part.evidence(), in_column));
            habits.currency = currencies.first().copied().filter(|_| currencies.len() == 1);
            habits.is_surveyed = true;
        }
    }

    for (feed, habits) in feeds.iter().zip(all) {
        feed.set_habits(habits);
    }
    Ok(())
}

/// Of two ways to read a column, the one that fits more values. Where both fit them all, `open`.
fn better<T: Copy>(ways: [T; 2], counts: [usize; 2], values: usize, open: Option<T>) -> Option<T> {
    if counts == [values; 2] {
        open
    } else {
        Some(ways[usize::from(counts[1] > counts[0])])
    }
}

fn decimal_mark(part: Part<'_>, in_column: Shown, in_files: Shown) -> Option<DecimalMark> {
    let column = part.evidence();
    let counts = column.numbers.each_ref().map(|it| it.count);
    if !column.has_open_point && !column.has_open_comma {
        return better(MARKS, counts, column.values, Some(DecimalMark::Point));
    }

    let nearest_first = [part.survey.shown_mark(), in_column, in_files];
    let usual = nearest_first.into_iter().find_map(|shown| shown.only(MARKS));
    let open = match (part.feed.table.delimiter, usual) {
        // Between commas, a number with a decimal comma needs quotes, and so is the exception.
        (Some(b','), Some(DecimalMark::Comma)) if column.has_open_point => None,
        (_, Some(mark)) => Some(mark),
        (_, None) if in_column.is_conflict() => None,
        (Some(b','), None) => Some(DecimalMark::Point),
        (Some(b';'), None) => None,
        (_, None) => (!column.has_open_comma).then_some(DecimalMark::Point),
    };

    better(MARKS, counts, column.values, open)
}

fn date_order(column: &Evidence, in_column: Shown) -> Option<DateOrder> {
    let counts = column.dates.each_ref().map(|it| it.count);
    let by_dots = column.open_date.0.is_none().then_some(DateOrder::DayFirst);
    better(ORDERS, counts, column.values, in_column.only(ORDERS).or(by_dots))
        .filter(|_| counts != [0; 2])
}
