//! Where the table is, in a sheet or a text file that was laid out for people.

use fql_core::fault::{Code, Fault};
use fql_engine::Error;

use super::grid::Grid;
use crate::import::{DateOrder, DecimalMark};
use crate::text::{is_absent_mark, moment, number, shown};

/// How many rows are looked at.
pub(super) const SAMPLE_ROWS: usize = 200;

/// A row's texts, of which blank ones are `None`.
pub(super) type Row = Vec<Option<String>>;

pub(super) fn filled(row: &Row) -> usize {
    row.iter().flatten().count()
}

fn is_comment(row: &Row) -> bool {
    row.first().is_some_and(|first| first.as_ref().is_some_and(|text| text.starts_with('#')))
}

fn is_number(text: &str) -> bool {
    [DecimalMark::Point, DecimalMark::Comma]
        .iter()
        .any(|&it| number::parse(text.trim(), it).is_some())
}

fn is_date(text: &str) -> bool {
    let orders = [DateOrder::DayFirst, DateOrder::MonthFirst];
    orders.iter().any(|&order| moment::parse(text.trim(), order).is_some())
}

/// Years are common as the names of columns.
fn is_year(text: &str) -> bool {
    text.trim().parse().is_ok_and(|year: u16| (1800..2200).contains(&year))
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
    rows[at].iter().zip(below.into_iter().flatten()).any(|pair| match pair {
        (Some(name), Some(value)) => !is_value(name) && is_value(value),
        _ => false,
    })
}

/// The most common length of the rows that have several cells, and how many have it.
pub(super) fn usual_length(rows: &[Row]) -> (usize, usize) {
    let wide = rows.iter().filter(|row| row.len() > 1 && filled(row) > 0 && !is_comment(row));
    let lengths: Vec<usize> = wide.map(Vec::len).collect();
    let count = |length: usize| lengths.iter().filter(|&&it| it == length).count();
    let usual = lengths.iter().map(|&length| (length, count(length))).max_by_key(|it| it.1);
    usual.unwrap_or((1, 0))
}

/// The first row that is neither blank, a title, a comment nor names for groups of columns.
pub(super) fn find_header(rows: &[Row]) -> Option<usize> {
    let first = rows.iter().position(|row| filled(row) > 0)?;
    let length = usual_length(rows).0;
    let width = rows.iter().filter(|row| row.len() == length).map(filled).max().unwrap_or(1);
    if width == 1 {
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
            is_title(above)
                || follows_gap(above, at)
                || (stands_out && may_be_title(&rows[above], width))
        };
        if (first..at).all(is_above) {
            return Some(at);
        }
    }
    Some(
        after_titles
            .filter(|&at| may_be_header(&rows[at]) || heads_values(rows, at))
            .unwrap_or(first),
    )
}

fn may_be_title(row: &Row, width: usize) -> bool {
    is_comment(row) || filled(row) != width
}

/// The note for what stood above the header, which is on this line or row.
pub(super) fn skipped_note(above: &[Row], unit: &str, number: usize) -> Option<String> {
    let title = shown(above.iter().flatten().flatten().next()?);
    Some(format!("the header is {unit} {number}, below {title}; `--header` names another {unit}"))
}

/// Whether the row after the header has only units, such as `kg`, each above numbers. It gives a note.
pub(super) fn units_note(rows: &[Row], header: usize) -> Option<String> {
    const LONGEST: usize = 12;
    let (units, below) = rows[header + 1..].split_first()?;
    let is_unit = |(column, text): (usize, &Option<String>)| {
        let values: Vec<&String> =
            below.iter().filter_map(|row| row.get(column)?.as_ref()).collect();
        text.as_ref().is_none_or(|text| {
            text.chars().count() <= LONGEST
                && !text.contains(|c: char| c.is_ascii_digit())
                && values.iter().any(|value| is_number(value))
                && values.iter().all(|value| is_value(value))
        })
    };
    let first = units.iter().flatten().find(|text| !is_absent_mark(text.trim()))?;
    (filled(units) > 1 && units.iter().enumerate().all(is_unit)).then(|| {
        format!(
            "left out the row of units below the header, with {}; `--header` keeps it",
            shown(first)
        )
    })
}

/// The error for a header that has numbers or dates just where the row below it has.
pub(super) fn header_doubt(rows: &[Row], at: usize, header: &Grid) -> Option<Error> {
    let below = rows[at + 1..].iter().find(|row| filled(row) > 0)?;
    let column = rows[at].iter().zip(below).position(|pair| match pair {
        (Some(name), Some(value)) if is_number(name) => !is_year(name) && is_number(value),
        (Some(name), Some(value)) => is_date(name) && is_date(value),
        _ => false,
    });
    let name = rows[at][column.filter(|_| !heads_values(rows, at))?].as_ref()?;
    let (unit, number) = (header.unit(), header.line(0, 0));
    let message = format!("{} looks like a value, not like a column's name", shown(name));
    let hint = format!(
        "give `--header none` if there is no header, or `--header {number}` if this {unit} is one"
    );
    Some(header.error(Fault::new(Code::Data, message).hint(hint), 0, None))
}

/// Fails if a table's last row looks like the totals of those above, which would then count twice.
pub(super) fn refuse_totals(last: &Grid) -> Result<(), Error> {
    const LABELS: [&str; 9] =
        ["total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal", "合计"];
    let Some(row) = last.rows.checked_sub(1) else { return Ok(()) };
    let cells = last.row(row).iter().filter(|cell| !cell.is_blank(&last.text));
    let texts: Vec<_> = cells.filter_map(|cell| cell.field(&last.text)).map(|it| it.text).collect();
    let [label, numbers @ ..] = &texts[..] else { return Ok(()) };
    let is_label = LABELS.contains(&label.trim().trim_end_matches(':').to_lowercase().as_str());
    let is_sum = |text: &str| is_number(text) || text.is_empty() || text.ends_with('%');
    if !is_label || numbers.is_empty() || !numbers.iter().all(|text| is_sum(text)) {
        return Ok(());
    }
    let message = format!("this last row, {}, looks like a sum of the others", shown(label));
    let hint = "give `--footer 1` to leave it out, or `--footer 0` to import it";
    Err(last.error(Fault::new(Code::Data, message).hint(hint), row, None))
}
