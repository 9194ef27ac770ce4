//! Where the table is, in a sheet or a text file that was laid out for people.

mod head;
mod totals;
mod units;

use fql_core::fault::{Code, Fault};
use fql_source::Error;

pub(super) use self::head::Head;
pub(super) use self::totals::check_total;
use super::grid::Grid;
use crate::options::{DateOrder, DecimalMark, Header, Options};
use crate::text::{is_absent_mark, moment, number, shown};

/// How many rows are looked at.
pub(super) const SAMPLE_ROWS: usize = 200;

/// A row's texts, of which blank ones are `None`.
pub(crate) type Row = Vec<Option<String>>;

pub(super) fn filled(row: &Row) -> usize {
    row.iter().flatten().count()
}

fn is_comment(row: &Row) -> bool {
    row.first()
        .is_some_and(|first| first.as_ref().is_some_and(|text| text.starts_with('#')))
}

fn is_number(text: &str) -> bool {
    [DecimalMark::Point, DecimalMark::Comma]
        .iter()
        .any(|&it| number::parse(text.trim(), it).is_some())
}

fn is_date(text: &str) -> bool {
    let orders = [DateOrder::DayFirst, DateOrder::MonthFirst];
    orders
        .iter()
        .any(|&order| moment::parse(text.trim(), order).is_some())
}

/// Years are common as the names of columns.
fn is_year(text: &str) -> bool {
    text.trim()
        .parse()
        .is_ok_and(|year: u16| (1800..2200).contains(&year))
}

fn is_value(text: &str) -> bool {
    is_number(text) || is_date(text) || is_absent_mark(text.trim())
}

fn may_be_header(row: &Row) -> bool {
    row.iter().flatten().all(|text| is_year(text) || !is_value(text))
}

/// Whether this row has a name above numbers or dates.
fn heads_values(rows: &[Row], at: usize) -> bool {
    let below = rows[at + 1..].iter().find(|row| filled(row) > 0);
    rows[at]
        .iter()
        .zip(below.into_iter().flatten())
        .any(|pair| match pair {
            (Some(name), Some(value)) => !is_value(name) && is_value(value),
            _ => false,
        })
}

/// The most common length of the rows that have several cells, and how many have it.
fn usual_length(rows: &[Row]) -> (usize, usize) {
    let wide = rows
        .iter()
        .filter(|row| row.len() > 1 && filled(row) > 0 && !is_comment(row));
    let lengths: Vec<usize> = wide.map(Vec::len).collect();
    let count = |length: usize| lengths.iter().filter(|&&it| it == length).count();
    let usual = lengths
        .iter()
        .map(|&length| (length, count(length)))
        .max_by_key(|it| it.1);
    usual.unwrap_or((1, 0))
}

/// The first row that is neither blank, a title, a comment nor names for groups of columns.
fn find_header(rows: &[Row]) -> Option<usize> {
    let first = rows.iter().position(|row| filled(row) > 0)?;
    let length = usual_length(rows).0;
    let width = rows
        .iter()
        .filter(|row| row.len() == length)
        .map(filled)
        .max()
        .unwrap_or(1);
    if width == 1 || is_sparse_header(&rows[first..]) {
        return Some(first);
    }

    let is_full = |at: usize| filled(&rows[at]) == width && rows[at].len().abs_diff(length) <= 1;
    let follows_gap = |from: usize, to: usize| rows[from..to].iter().any(|row| filled(row) == 0);

    // Data frames are written with no name for their first column.
    let is_frame = |row: &Row| row.len() == width && row[0].is_none() && filled(row) == width - 1;
    let is_title = |at: usize| {
        let row = &rows[at];
        let is_told =
            width > 2 || row.len() > 1 || rows.get(at + 1).is_some_and(|it| filled(it) == 0);
        filled(row) == 0
            || (is_comment(row) && !is_full(at))
            || (filled(row) == 1 && is_told && !is_frame(row))
    };

    let after_titles = (first..rows.len()).find(|&at| !is_title(at));
    let mut full = (first..rows.len()).filter(|&at| is_full(at));
    let clearest = full.clone().find(|&at| !is_comment(&rows[at]));

    // A comment is the header itself, as in `#id,name`, unless another follows.
    let clearest = clearest.filter(|&at| heads_values(rows, at)).or_else(|| full.next());
    if let Some(at) = clearest.filter(|&at| may_be_header(&rows[at])) {
        let stands_out = heads_values(rows, at);
        let is_above = |above: usize| {
            let row = &rows[above];
            let is_unlike = row.len() != length || filled(row) * 2 <= width || is_labelled(row);
            is_title(above)
                || (follows_gap(above, at) && (stands_out || is_unlike))
                || (stands_out && may_be_title(rows, above, at))
        };
        if (first..at).all(is_above) && has_table_below(rows, at) {
            return Some(at);
        }
    }

    let is_header = |at: usize| may_be_header(&rows[at]) || heads_values(rows, at);
    Some(
        after_titles
            .filter(|&at| is_header(at) && has_table_below(rows, at))
            .unwrap_or(first),
    )
}

/// Whether the first row names only its first column, as `name,,` does, and so is no title. What
/// tells them apart is its word, or that the words of the next row come again as values.
fn is_sparse_header(rows: &[Row]) -> bool {
    const COLUMN_NAMES: [&str; 7] = ["name", "id", "key", "code", "label", "item", "word"];

    let [first, second, rest @ ..] = rows else { return false };
    let [Some(name), ..] = &first[..] else { return false };
    if filled(first) > 1 || first.len() != second.len() || filled(second) < 2 {
        return false;
    }

    let repeats_second = |row: &Row| {
        row != second
            && row
                .iter()
                .zip(second)
                .any(|(own, above)| own.is_some() && own == above)
    };

    let is_one_word = name.chars().all(|c| c.is_alphanumeric() || c == '_');
    let is_column_name = COLUMN_NAMES.iter().any(|it| it.eq_ignore_ascii_case(name));
    is_one_word && !heads_values(rows, 1) && (is_column_name || rest.iter().any(repeats_second))
}

/// As in `Exported by:,Ann`.
fn is_labelled(row: &Row) -> bool {
    row.iter()
        .flatten()
        .next()
        .is_some_and(|text| text.trim_end().ends_with(':'))
}

/// Whether a row may be left out above the header. One that names all columns but one is rather the
/// header itself, above a first row of words.
fn may_be_title(rows: &[Row], at: usize, header: usize) -> bool {
    let row = &rows[at];
    let width = filled(&rows[header]);
    if is_comment(row) || is_labelled(row) || head::is_needed_above(row, &rows[header]) {
        return is_comment(row) || filled(row) != width;
    }

    let is_as_long = rows[header..].iter().any(|below| below.len() == row.len());
    let names_most = width > 2 && filled(row) + 1 == width && (width > 3 || row[0].is_none());
    filled(row) != width && !(is_as_long && (names_most || filled(row) > width))
}

/// Whether the rows below are those of a table. In a list of one column, a row with a stray second
/// cell is no header, and the rows above it are no titles.
fn has_table_below(rows: &[Row], header: usize) -> bool {
    let is_data = |row: &&Row| filled(row) > 0 && !is_comment(row);
    let above = rows[..header].iter().filter(is_data).count();
    let below: Vec<&Row> = rows[header + 1..].iter().filter(is_data).collect();
    let follows_gap = header > 0 && filled(&rows[header - 1]) == 0;

    let wide = below.iter().filter(|row| filled(row) > 1).count();
    above == 0 || follows_gap || (wide * 2 >= below.len() && (above == 1 || wide > 0))
}

/// The error for a header that has numbers or dates just where the row below it has.
pub(super) fn header_doubt(
    rows: &[Row],
    head: &Head,
    header: &Grid,
    options: &Options,
) -> Option<Error> {
    if options.header != Header::Found || options.header_rows.is_some() {
        return None;
    }

    let at = head.names.end - 1;
    let below = rows[at + 1..].iter().find(|row| filled(row) > 0)?;
    let column = rows[at].iter().zip(below).position(|pair| match pair {
        (Some(name), Some(value)) if is_number(name) => !is_year(name) && is_number(value),
        (Some(name), Some(value)) => is_date(name) && is_date(value),
        _ => false,
    });
    let name = rows[at][column.filter(|_| !heads_values(rows, at))?].as_ref()?;
    let unit = header.unit();
    let number = header.line(0, 0);
    let message = format!("{} looks like a value, not like a column's name", shown(name));
    let hint = format!(
        "give `--header none` if there is no header, or `--header {number}` if this {unit} is one"
    );
    Some(header.error(Fault::new(Code::Data, message).hint(hint), 0, None))
}
