//! Finding a file's dialect and header in its first lines.

use fql_core::fault::{Code, Fault};
use fql_source::Error;
use memchr::memrchr2;

use super::records::{Records, line_end};
use super::shape::is_blank;
use super::{Dialect, NO_QUOTE, QUOTE};
use crate::options::{DecimalMark, Header, Options};
use crate::read::grid::{Block, Cell, Grid, Kind, count_lines};
use crate::read::input::{Input, unreadable};
use crate::read::layout::{self, Head, Row, SAMPLE_ROWS, filled};
use crate::read::table::Aside;
use crate::text::number;

const SAMPLE_BYTES: usize = 128 << 10;
const MOST_SAMPLE_BYTES: usize = 16 << 20;
/// A sample of long lines grows until it has this many.
const FEWEST_LINES: usize = 3;
/// Where two fit equally well, the later is taken.
const DELIMITERS: [u8; 4] = *b"|,;\t";

pub(super) struct Found {
    pub dialect: Dialect,
    /// As they are written. Without a header they are empty.
    pub names: Vec<String>,
    pub header: Option<Grid>,
    pub doubt: Option<Error>,
    pub units: Option<Aside>,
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
    let sample = sample(input)?;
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

    let split = |dialect| Split::new(text, from, dialect, options);
    let plain = |delimiter| Dialect {
        delimiter,
        quote: options.quote.unwrap_or(QUOTE),
        is_padded: false,
        has_backslashes: options.backslash_escapes,
    };

    let header_of = |split: &Split| Some(Head::find(&split.rows, options)?.names.start);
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

    let head =
        Head::find(&best.rows, options).ok_or_else(|| unreadable(&input.name, "it is blank"))?;
    best.note_dialect(input, text);
    best.table(input, &sample, &head)
}

impl Split {
    /// `sample` has the text that was split.
    fn table(self, input: &Input, sample: &Grid, head: &Head) -> Result<Found, Error> {
        let Split { dialect, rows, records } = self;
        let text = &sample.text;
        let line = |offset: usize| 1 + count_lines(&text.as_bytes()[..offset]);
        let grid_of = |at: usize| {
            let cells = records[at].cells.clone();
            Grid { width: cells.len(), rows: 1, cells, ..sample.clone() }
        };

        // Without a header, the first row gives the width.
        let first_rows = &records[head.names.start..head.names.end.max(head.names.start + 1)];
        if let Some((range, fault)) = first_rows.iter().find_map(|it| it.mistake.clone()) {
            return Err(sample.text_error(fault, range, None));
        }

        head.note(&rows, (&input.context, &input.name), "line", &|at| line(records[at].start));

        let offset = match head.body.min(records.len()) {
            body if body == head.names.start => records[body].start,
            body => records[body - 1].end.min(text.len()),
        };
        let start = (offset as u64, line(offset));
        let Some(last) = head.names.clone().next_back() else {
            let width = rows[head.body.min(rows.len() - 1)].len();
            let names = vec![String::new(); width];
            return Ok(Found { dialect, names, header: None, doubt: None, units: None, start });
        };

        let header = grid_of(last);
        let written = |column| {
            header
                .field(0, column)
                .map(|it| it.text.into_owned())
                .unwrap_or_default()
        };
        let mut names = head
            .joined_names(&rows)
            .unwrap_or_else(|| (0..header.width).map(written).collect());

        // R's `write.table` gives the names of rows no name. Unless it quotes them, a stray
        // delimiter in each row looks the same.
        let options = &input.context.options;
        let below = &records[last + 1..];
        let is_quoted = |cell: &Cell| cell.kind == Kind::Quoted;
        let is_one_short = below.iter().all(|record| record.cells.len() == names.len() + 1)
            && rows[last + 1..].iter().any(|row| matches!(row.last(), Some(Some(_))));
        let has_quoted_row_names = is_one_short
            && header.cells.iter().all(is_quoted)
            && below.iter().all(|record| is_quoted(&record.cells[0]));

        let note = |note: &str| {
            input
                .context
                .note(&input.name, format!("each row has one field more than the header{note}"));
        };
        if options.row_names {
            names.insert(0, String::new());
        } else if has_quoted_row_names {
            names.insert(0, String::new());
            note(", and the first is taken for its name");
        } else if is_one_short && options.ragged {
            note("; if the first is its name, give `--row-names` instead of `--ragged`");
        }

        let doubt = layout::header_doubt(&rows, head, &header, &input.context.options);
        let units = head.units(&rows, grid_of);
        Ok(Found { dialect, names, header: Some(header), doubt, units, start })
    }

    fn note_dialect(&self, input: &Input, text: &str) {
        let context = &input.context;
        if self.dialect.is_padded && text.contains(' ') {
            context.note(
                &input.name,
                "the spaces around fields only lay the file out, and are left out",
            );
        }
        if self.dialect.has_backslashes && !context.options.backslash_escapes {
            context.note(&input.name, "a backslash before a quote is read as an escape");
        }
    }
}

/// The file's first whole lines.
fn sample(input: &Input) -> Result<Grid, Error> {
    let options = &input.context.options;
    let header_line = if let Header::At(line) = options.header { line } else { 0 };
    let lines =
        FEWEST_LINES + header_line + options.header_rows.unwrap_or(0) + options.skip.unwrap_or(0);
    let mut text = input.text(0)?;
    let mut bytes = Vec::new();
    while text
        .fill(&mut bytes, SAMPLE_BYTES)
        .map_err(|error| unreadable(&input.name, error))?
    {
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
    fn new(text: &str, from: usize, dialect: Dialect, options: &Options) -> Split {
        let exactly = |dialect| Split::exactly(text, from, dialect, options.comment);
        let unquoted = || exactly(Dialect { quote: NO_QUOTE, ..dialect });
        if options.no_quotes {
            return unquoted();
        }

        let split = exactly(dialect);
        if !dialect.has_backslashes && split.strays(text) > 0 && text.contains("\\\"") {
            let escaped = exactly(Dialect { has_backslashes: true, ..dialect });
            if escaped.strays(text) < split.strays(text) {
                return escaped;
            }
        }

        if split.mistakes() == 0 {
            return split;
        }

        let padded = exactly(Dialect { is_padded: true, ..dialect });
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

    fn exactly(text: &str, from: usize, dialect: Dialect, comment: Option<u8>) -> Split {
        let mut reader = Records::new(text, dialect);
        let mut records = Vec::new();
        reader.at = from;
        while records.len() < SAMPLE_ROWS {
            let start = reader.at;
            let mut cells = Vec::new();
            if comment.is_some() && text.as_bytes().get(start) == comment.as_ref() {
                reader.at = line_end(text, start);
                continue;
            }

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
            let is_blank = is_blank(&record.cells, text, true);
            let field =
                |cell: &Cell| cell.field(text).filter(|_| !is_blank && !cell.is_blank(text));
            let texts = record
                .cells
                .iter()
                .map(|cell| field(cell).map(|it| it.text.into_owned()));
            // A writer that quotes everything has `""` for an empty cell.
            texts
                .map(|text| text.filter(|it| !it.is_empty() || record.cells.len() == 1))
                .collect()
        };

        Split { dialect, rows: records.iter().map(row).collect(), records }
    }

    fn mistakes(&self) -> usize {
        self.records.iter().filter(|record| record.mistake.is_some()).count()
    }

    /// How many records have a quote that is not part of the quoting.
    fn strays(&self, text: &str) -> usize {
        let is_stray = |cell: &Cell| cell.kind == Kind::Plain && text[cell.range()].contains('"');
        self.records
            .iter()
            .filter(|record| record.cells.iter().any(is_stray))
            .count()
    }

    fn explains_quotes(&self, text: &str) -> bool {
        self.strays(text) == 0
    }

    /// How well the delimiter explains the rows from the header on, if it does for most.
    fn fit(&self, header: usize) -> Option<(usize, usize)> {
        let width = self.rows[header].len();
        let rows = || self.rows[header..].iter().filter(|row| filled(row) > 0);
        let is_even = |row: &&Row| row.len() > 1 && row.len().abs_diff(width) <= 1;
        let even = rows().filter(is_even).count();
        let exact = rows().filter(|it| it.len() == width);
        (width > 1 && even * 2 > rows().count()).then(|| (even + exact.count(), width))
    }

    /// Whether every record has spaces where its header has: after each delimiter, or at its end.
    fn has_padding(&self, text: &str, header: usize) -> bool {
        let records = self.records[header..].iter().zip(&self.rows[header..]);
        let mut records = records
            .filter(|(_, row)| filled(row) > 0)
            .map(|(it, _)| &it.cells[..]);
        let leads = |cells: &[Cell]| {
            let is_spaced = |cell: &Cell| text[cell.range()].starts_with(' ');
            cells[1..].iter().any(is_spaced)
                && cells[1..]
                    .iter()
                    .all(|cell| is_spaced(cell) || cell.kind != Kind::Plain)
        };
        let trails = |cells: &[Cell]| {
            cells.last().is_some_and(|it| {
                text[it.end as usize..].starts_with(' ') || text[it.range()].ends_with(' ')
            })
        };
        records.clone().all(leads) || records.all(trails)
    }
}
