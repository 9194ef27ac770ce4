//! The rows at the top of a table: titles, one or more rows of names, and units.

use std::cell::Cell;
use std::ops::Range;

use super::units::{self, Evidence};
use super::{Row, filled, find_header, heads_values, is_comment, may_be_header};
use crate::context::Context;
use crate::options::{Header, Options};
use crate::read::grid::Grid;
use crate::read::table::Aside;
use crate::text::shown;

/// How many of the rows above a header its note quotes.
const QUOTED_TITLES: usize = 3;
const SURVEY_FILLERS: [&str; 2] = ["Response", "Open-Ended Response"];

/// Positions in a sample of rows.
pub(crate) struct Head {
    /// The rows that name the columns. Without a header it is empty, and at the first row.
    pub names: Range<usize>,
    /// What speaks for the next row being units.
    units: Option<Evidence>,
    /// The first row that is surely data. It may be beyond the sample's end.
    pub body: usize,
}

impl Head {
    pub fn find(rows: &[Row], options: &Options) -> Option<Head> {
        let first_filled = rows.iter().position(|row| filled(row) > 0)?;
        let names = match (options.header, options.header_rows) {
            (Header::None, _) => first_filled..first_filled,
            (_, Some(count)) => first_filled..rows.len().min(first_filled + count.max(1)),
            (Header::At(_), None) => first_filled..first_filled + 1,
            (Header::Found, None) => {
                let at = find_header(rows)?;
                let has_upper = at > 0 && is_needed_above(&rows[at - 1], &rows[at]);
                let has_lower = !has_upper && is_needed_below(&rows[at..]);
                at - usize::from(has_upper)..at + 1 + usize::from(has_lower)
            }
        };

        let is_guessing = options.header == Header::Found && options.skip.is_none();
        let units = units::evidence(&rows[names.end..]).filter(|_| is_guessing);
        let body = names.end + options.skip.unwrap_or(usize::from(units == Some(Evidence::Strong)));
        Some(Head { names, units, body })
    }

    /// The names that several rows give together. A name that spans columns is written only once.
    pub fn joined_names(&self, rows: &[Row]) -> Option<Vec<String>> {
        let rows = Some(&rows[self.names.clone()]).filter(|rows| rows.len() > 1)?;
        let (lowest, uppers) = rows.split_last()?;
        let width = rows.iter().map(Vec::len).max()?;

        let name = |column: usize| {
            let own = text(lowest, column);
            let mut parts: Vec<&str> = Vec::new();
            for upper in uppers {
                let reach = if own.is_some() { 0 } else { column };
                parts.extend((reach..=column).rev().find_map(|left| text(upper, left)));
            }

            // A survey has `Response` below each question that takes one column.
            let is_filler = |own: &&str| !parts.is_empty() && SURVEY_FILLERS.contains(own);
            parts.extend(own.filter(|own| !is_filler(own)));
            parts.dedup();
            parts.join(" ")
        };

        Some((0..width).map(name).collect())
    }

    /// Names what is left out or joined. `number` gives a row's line, or its number in a sheet.
    pub fn note(
        &self,
        rows: &[Row],
        (context, source): (&Context, &str),
        unit: &str,
        number: &dyn Fn(usize) -> usize,
    ) {
        let first = number(self.names.start);
        let titles: Vec<&String> = rows[..self.names.start]
            .iter()
            .filter_map(|row| row.iter().flatten().next())
            .collect();
        if !titles.is_empty() {
            let quoted: Vec<String> =
                titles.iter().take(QUOTED_TITLES).map(|it| shown(it)).collect();
            let more = match titles.len().saturating_sub(QUOTED_TITLES) {
                0 => String::new(),
                count => format!(" and {count} more"),
            };
            let titles = quoted.join(", ") + &more;
            let note = format!(
                "the header is {unit} {first}, below {titles}; `--header` names another {unit}"
            );
            context.note(source, note);
        }

        if self.names.len() > 1 && context.options.header_rows.is_none() {
            let last = number(self.names.end - 1);
            let note = format!(
                "the names join {unit}s {first} and {last}; `--header` takes them from one {unit}"
            );
            context.note(source, note);
        }

        if self.units == Some(Evidence::Weak) {
            let next = number(self.names.end);
            let note = format!(
                "kept {unit} {next}, which has words above numbers; if those are units, `--skip 1` leaves it out"
            );
            context.note(source, note);
        }
    }

    /// The row of units, if there is one. `grid` makes a grid of the row at a position.
    pub fn units(&self, rows: &[Row], grid: impl FnOnce(usize) -> Grid) -> Option<Aside> {
        let at = Some(self.names.end).filter(|_| self.units == Some(Evidence::Strong))?;
        let first = shown(rows[at].iter().flatten().next()?);
        Some(Aside {
            grid: grid(at),
            description: format!("the row of units below the header, with {first}"),
            keep_with: "--skip 0".to_owned(),
            drop_with: "--skip 1".to_owned(),
            is_kept: Cell::new(None),
        })
    }
}

fn text(row: &Row, column: usize) -> Option<&str> {
    row.get(column)?.as_deref().map(str::trim)
}

fn is_repeated(row: &Row, column: usize) -> bool {
    let name = text(row, column);
    name.is_some() && (0..row.len()).any(|other| other != column && text(row, other) == name)
}

/// Whether a header's names are missing or repeated without the row above it.
pub(super) fn is_needed_above(upper: &Row, lower: &Row) -> bool {
    // Repeats below names of their own, as `ND,ND` below `lead,zinc`, are values.
    let is_needed = |column: usize| match text(upper, column) {
        Some(_) => text(lower, column).is_none(),
        None => column > 0 && is_repeated(lower, column),
    };
    filled(upper) > 1
        && upper.len() == lower.len()
        && !is_comment(upper)
        && (0..lower.len()).any(is_needed)
}

/// Whether the first of these rows has names that span columns, and the second tells those apart.
fn is_needed_below(rows: &[Row]) -> bool {
    let [upper, lower, data @ ..] = rows else { return false };
    if upper.len() != lower.len() || !may_be_header(lower) {
        return false;
    }

    let is_spanned = |column: &usize| text(upper, *column).is_none() || is_repeated(upper, *column);
    let spanned = (1..lower.len())
        .filter(is_spanned)
        .filter(|&at| text(lower, at).is_some());
    let spanned = spanned.count();
    if spanned == 0 {
        return false;
    }

    // The second row must also be unlike the data: words above numbers, or no key where all have one.
    let mut data = data.iter().filter(|row| filled(row) > 0).peekable();
    let lacks_key =
        lower[0].is_none() && data.peek().is_some() && data.all(|row| text(row, 0).is_some());
    let is_unlike = match spanned {
        1 => lacks_key && heads_values(rows, 1),
        _ => lacks_key || units::evidence(&rows[1..]) == Some(Evidence::Weak),
    };

    let head = Head { names: 0..2, units: None, body: 2 };
    let mut names = head.joined_names(rows).unwrap_or_default();
    names.sort_unstable();
    is_unlike && names.is_sorted_by(|a, b| a < b)
}
