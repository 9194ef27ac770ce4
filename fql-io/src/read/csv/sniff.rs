//! Finding a file's dialect and header in its first lines.

use fql_core::fault::{Code, Fault};
use fql_engine::Error;
use memchr::{memchr2, memrchr2};

use super::records::Records;
use super::{Dialect, NO_QUOTE, QUOTE};
use crate::import::{DecimalMark, Header};
use crate::read::grid::{Block, Cell, Grid, Kind, count_lines};
use crate::read::input::{Input, unreadable};
use crate::read::layout::{self, Row, SAMPLE_ROWS, filled};
use crate::read::table::{Heading, headings};
use crate::text::number;

const SAMPLE_BYTES: usize = 128 << 10;
const MOST_SAMPLE_BYTES: usize = 16 << 20;
/// A sample of long lines grows until it has this many.
const FEWEST_LINES: usize = 3;
/// Where two fit equally well, the later is taken.
const DELIMITERS: [u8; 4] = *b"|,;\t";

pub(super) struct Found {
    pub dialect: Dialect,
    pub columns: Vec<Heading>,
    pub header: Option<Grid>,
    pub doubt: Option<Error>,
    /// The offset and the line at which the rows start.
    pub start: (u64, usize),
}

/// The sample as one dialect splits it.
struct Split {
    dialect: Dialect,
    rows: Vec<Row>,
    records: Vec<Record>,
}

struct Record {
    start: usize,
    end: usize,
    cells: Vec<Cell>,
    mistake: Option<super::records::Malformed>,
}

pub(super) fn sniff(input: &Input, extension: &str) -> Result<Found, Error> {
    let options = &input.context.options;
    let mut sample = sample(input)?;
    let text = &sample.text;
    let from = match options.header {
        Header::At(line) => (1..line).fold(0, |at, _| line_end(text, at)),
        _ => 0,
    };
    // Excel takes the delimiter from a first line such as `sep=;`.
    let (stated, from) = match text.as_bytes() {
        [b's', b'e', b'p', b'=', it @ ..0x80, b'\r' | b'\n', ..] => {
            (Some(*it), from.max(line_end(text, 0)))
        }
        _ => (None, from),
    };
    let split = |dialect| Split::new(text, from, dialect, options.no_quotes);
    let plain = |delimiter| Dialect { delimiter, quote: QUOTE, is_padded: false };
    let header_of = |split: &Split| match options.header {
        Header::Found => layout::find_header(&split.rows),
        _ => split.rows.iter().position(|row| filled(row) > 0),
    };
    let mut best = match options.delimiter.or(stated) {
        Some(delimiter) => split(plain(delimiter)),
        None => {
            let all = DELIMITERS.map(|delimiter| split(plain(delimiter)));
            // A delimiter that explains every quote beats all that don't.
            let is_any_clean = all.iter().any(|it| it.explains_quotes(text));
            let all = all.into_iter().filter(|it| !is_any_clean || it.explains_quotes(text));
            let fits = all.filter_map(|it| Some((it.fit(header_of(&it)?)?, it)));
            fits.max_by_key(|(fit, _)| *fit).map_or_else(
                || split(plain(lone_column_delimiter(text, extension))),
                |(_, split)| split,
            )
        }
    };
    let Some(at) = header_of(&best) else {
        let message = match options.header {
            Header::At(line) => format!("{} has nothing from line {line} on", input.name),
            _ => format!("{} is empty", input.name),
        };
        return Err(Fault::new(Code::Data, message)
            .hint("its first line names its columns")
            .into());
    };
    if best.has_padding(text, at) {
        best = split(Dialect { is_padded: true, ..best.dialect });
    }
    let Split { dialect, rows, mut records } = best;
    let units = layout::units_note(&rows, at).filter(|_| options.header == Header::Found);
    let end = records[at + usize::from(units.is_some())].end;
    let record = records.swap_remove(at);
    if let Some((range, fault)) = record.mistake {
        return Err(sample.text_error(fault, range, None));
    }
    let start = |offset: usize| (offset as u64, 1 + count_lines(&text.as_bytes()[..offset]));
    if options.header == Header::None {
        let columns = headings(vec![String::new(); record.cells.len()], str::trim);
        return Ok(Found {
            dialect,
            columns,
            header: None,
            doubt: None,
            start: start(record.start),
        });
    }
    for note in
        layout::skipped_note(&rows[..at], "line", start(record.start).1).into_iter().chain(units)
    {
        input.context.note(&input.name, note);
    }
    let name = |cell: &Cell| cell.field(text).map(|it| it.text.into_owned()).unwrap_or_default();
    let mut names: Vec<String> = record.cells.iter().map(name).collect();
    // Some programs end each row with a delimiter, but not the header.
    let mut below = rows[at + 1..].iter().filter(|row| filled(row) > 0).peekable();
    if below.peek().is_some() && below.all(|row| matches!(row.get(names.len()..), Some([None]))) {
        names.push(String::new());
    }
    let start = start(end.min(text.len()));
    (sample.width, sample.rows, sample.cells) = (record.cells.len(), 1, record.cells);
    let doubt =
        layout::header_doubt(&rows, at, &sample).filter(|_| options.header == Header::Found);
    Ok(Found { dialect, columns: headings(names, str::trim), header: Some(sample), doubt, start })
}

/// The file's first whole lines.
fn sample(input: &Input) -> Result<Grid, Error> {
    let lines =
        FEWEST_LINES + if let Header::At(line) = input.context.options.header { line } else { 0 };
    let (mut text, mut bytes) = (input.text(0)?, Vec::new());
    while text.fill(&mut bytes, SAMPLE_BYTES).map_err(|error| unreadable(&input.name, error))? {
        if count_lines(&bytes) > lines || bytes.len() >= MOST_SAMPLE_BYTES {
            let Some(end) = memrchr2(b'\n', b'\r', &bytes[..bytes.len() - 1]) else {
                return Err(unreadable(&input.name, "it has no lines").into());
            };
            bytes.truncate(end + if bytes[end..].starts_with(b"\r\n") { 2 } else { 1 });
            break;
        }
    }
    Block { name: input.name.clone(), bytes, first_line: 1 }.into_grid(0)
}

/// The start of the line after the one that has this offset.
fn line_end(text: &str, at: usize) -> usize {
    let rest = &text.as_bytes()[at..];
    let after = |end: usize| at + end + if rest[end..].starts_with(b"\r\n") { 2 } else { 1 };
    memchr2(b'\n', b'\r', rest).map_or(text.len(), after)
}

/// For a file that no delimiter splits evenly. Commas in a single column of numbers are decimal.
fn lone_column_delimiter(text: &str, extension: &str) -> u8 {
    let mut lines = text.lines().filter(|line| !line.trim().is_empty()).take(SAMPLE_ROWS);
    let header = lines.next().unwrap_or_default();
    let is_number = |line: &str| number::parse(line.trim(), DecimalMark::Comma).is_some();
    let in_header = DELIMITERS.into_iter().filter(|it| header.as_bytes().contains(it));
    match in_header.max_by_key(|&it| header.matches(char::from(it)).count()) {
        Some(delimiter) if !header.starts_with('"') => delimiter,
        _ if matches!(extension, "tsv" | "tab") => b'\t',
        None if lines.clone().any(|line| line.contains(',')) && lines.all(is_number) => b';',
        _ => b',',
    }
}

impl Split {
    fn new(text: &str, from: usize, dialect: Dialect, no_quotes: bool) -> Split {
        let unquoted = || Split::exactly(text, from, Dialect { quote: NO_QUOTE, ..dialect });
        if no_quotes {
            return unquoted();
        }
        let split = Split::exactly(text, from, dialect);
        if split.mistakes() == 0 {
            return split;
        }
        let padded = Split::exactly(text, from, Dialect { is_padded: true, ..dialect });
        if padded.mistakes() < split.mistakes() {
            return padded;
        }
        // Much TSV has no quoting, and quotes as text.
        let is_cut_off = text.len() > SAMPLE_BYTES / 2
            && split.mistakes() == 1
            && split.rows.len() < SAMPLE_ROWS;
        let header_has_quotes = text[from..].starts_with('"');
        if dialect.delimiter == b'\t' && !is_cut_off && !header_has_quotes {
            unquoted()
        } else {
            split
        }
    }

    fn exactly(text: &str, from: usize, dialect: Dialect) -> Split {
        let (mut reader, mut records) = (Records::new(text, dialect), Vec::new());
        reader.at = from;
        while records.len() < SAMPLE_ROWS {
            let (start, mut cells) = (reader.at, Vec::new());
            let mistake = match reader.read(&mut cells) {
                Ok(false) => break,
                Ok(true) => None,
                Err(mistake) => {
                    reader.at = line_end(text, start);
                    cells = vec![Cell::new(start..reader.at, Kind::Plain)];
                    Some(mistake)
                }
            };
            records.push(Record { start, end: reader.at, cells, mistake });
        }
        let row = |record: &Record| {
            let is_blank = super::is_blank(&record.cells, text, true);
            let field =
                |cell: &Cell| cell.field(text).filter(|_| !is_blank && !cell.is_blank(text));
            let texts = record.cells.iter().map(|cell| field(cell).map(|it| it.text.into_owned()));
            // A writer that quotes everything has `""` for an empty cell.
            texts.map(|text| text.filter(|it| !it.is_empty() || record.cells.len() == 1)).collect()
        };
        Split { dialect, rows: records.iter().map(row).collect(), records }
    }

    fn mistakes(&self) -> usize {
        self.records.iter().filter(|record| record.mistake.is_some()).count()
    }

    fn explains_quotes(&self, text: &str) -> bool {
        let mut cells = self.records.iter().flat_map(|record| &record.cells);
        !cells.any(|cell| cell.kind == Kind::Plain && text[cell.range()].contains('"'))
    }

    /// How well the delimiter explains the rows from the header on, if it does for most.
    fn fit(&self, header: usize) -> Option<(usize, usize)> {
        let width = self.rows[header].len();
        let rows = || self.rows[header..].iter().filter(|row| filled(row) > 0);
        let is_even = |row: &&Row| row.len() > 1 && row.len().abs_diff(width) <= 1;
        let (even, exact) = (rows().filter(is_even).count(), rows().filter(|it| it.len() == width));
        (width > 1 && even * 2 > rows().count()).then(|| (even + exact.count(), width))
    }

    /// Whether every record has spaces where its header has: after each delimiter, or at its end.
    fn has_padding(&self, text: &str, header: usize) -> bool {
        let records = self.records[header..].iter().zip(&self.rows[header..]);
        let mut records = records.filter(|(_, row)| filled(row) > 0).map(|(it, _)| &it.cells[..]);
        let leads = |cells: &[Cell]| {
            let is_spaced = |cell: &Cell| text[cell.range()].starts_with(' ');
            cells[1..].iter().any(is_spaced)
                && cells[1..].iter().all(|cell| is_spaced(cell) || cell.kind == Kind::Absent)
        };
        let trails = |cells: &[Cell]| {
            cells.last().is_some_and(|it| {
                text[it.end as usize..].starts_with(' ') || text[it.range()].ends_with(' ')
            })
        };
        records.clone().all(leads) || records.all(trails)
    }
}
