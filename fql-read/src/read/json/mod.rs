//! JSON and JSON Lines. Each object is a row, and any other value is one in the column `value`.

mod non_finite;
mod repeats;
mod values;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use fql_core::fault::{Code, Fault};
use fql_core::value::Members;
use fql_source::{Error, listed};
use serde_json::value::RawValue;

use self::values::{Expect, Values};
use super::grid::{Block, Cell, Grid, Kind, count_lines};
use super::input::{Input, unreadable};
use super::table::{Chunk, Piece, Pieces, Rows, Table, headings};
use crate::ahead::map_ahead;
use crate::context::{Event, Stage};
use crate::options::TextFormat;
use crate::text::nested::kind_of;
use crate::text::{NON_FINITE, all_listed, shown};

/// Beyond this, the names are data themselves.
const MOST_COLUMNS: usize = 2000;

/// Where a table's rows are in a file.
#[derive(Clone)]
struct Stretch {
    input: Rc<Input>,
    offset: u64,
    line: usize,
    expect: Expect,
}

struct Json {
    stretch: Stretch,
    positions: Arc<HashMap<String, usize>>,
}

/// The tables, and whether the file is a database of them.
pub(super) fn open(input: Input, format: TextFormat) -> Result<(Vec<Table>, bool), Error> {
    const START_BYTES: usize = 64 << 10;
    let mut start = Vec::new();
    let read = input.text(0)?.fill(&mut start, START_BYTES);
    read.map_err(|error| unreadable(&input.name, error))?;
    start.retain(|byte| !byte.is_ascii_whitespace());
    let is_lines = input.context.options.format == Some(TextFormat::JsonLines);
    let expect = match (format, &start[..]) {
        (TextFormat::Json, []) => {
            return Err(Fault::new(Code::Data, format!("{} is empty", input.name)).into());
        }
        (TextFormat::Json, [b'[', ..]) => Expect::Array { is_member: false },
        (_, [b'[', b'{', ..]) if !is_lines => Expect::Array { is_member: false },
        _ => Expect::Values,
    };

    let whole = Stretch { input: Rc::new(input), offset: 0, line: 1, expect };
    if format == TextFormat::Json
        && start.starts_with(b"{")
        && let Some(found) = arrays_in(&whole)?
    {
        return Ok(found);
    }

    Ok((vec![whole.table(None)?], false))
}

/// The arrays of objects in a file that is one object, such as `{"count": 2, "data": […]}`.
fn arrays_in(whole: &Stretch) -> Result<Option<(Vec<Table>, bool)>, Error> {
    let input = &whole.input;
    let mut blocks = whole.values()?;
    let Some((mut block, values)) = blocks.next().transpose()? else {
        return Ok(None);
    };
    if values.len() != 1 || blocks.any(|more| !more.is_ok_and(|(_, values)| values.is_empty())) {
        return Ok(None);
    }

    non_finite::mask(&mut block.bytes, values[0].clone());
    let grid = block.into_grid(0)?;
    let members = members(&grid, values[0].clone())?;
    let starts_with = |cell: &Cell, first: char| {
        let inside = grid.text[cell.range()].strip_prefix('[');
        inside.is_some_and(|inside| inside.trim_start().starts_with(first))
    };
    let is_database = members
        .iter()
        .all(|(_, it)| starts_with(it, '{') || starts_with(it, ']'));
    let (arrays, others): (Vec<_>, Vec<_>) = members
        .iter()
        .partition(|(_, cell)| is_database || starts_with(cell, '{'));
    if arrays.is_empty() {
        return Ok(None);
    }

    let names: Vec<&str> = arrays.iter().map(|(name, _)| &**name).collect();
    if !others.is_empty() {
        let others: Vec<&str> = others.iter().map(|(name, _)| &**name).collect();
        let note = format!(
            "the rows are in {}, and {} left out; `--format jsonl` reads all as one row",
            listed(&names),
            all_listed(&others) + if others.len() == 1 { " is" } else { " are" }
        );
        input.context.note(&input.name, note);
    }

    let table = |at: usize| {
        let (name, cell) = arrays[at];
        let line = 1 + count_lines(&grid.text.as_bytes()[..cell.range().start]);
        let offset = cell.start.into();
        let expect = Expect::Array { is_member: true };
        Stretch { offset, line, expect, ..whole.clone() }.table(Some(name))
    };

    let chosen = super::chosen(input, &names)?.unwrap_or_else(|| (0..names.len()).collect());
    Ok(Some((chosen.into_iter().map(table).collect::<Result<_, _>>()?, names.len() > 1)))
}

impl Stretch {
    fn values(&self) -> Result<Values, Fault> {
        let name = self.input.name.clone();
        let text = self.input.text(self.offset)?;
        Ok(Values::new(name, text, self.line, self.expect))
    }

    /// Reads all the rows once, for the names that they have.
    fn table(self, own_name: Option<&str>) -> Result<Table, Error> {
        let name = self.input.name.clone();
        let context = self.input.context.clone();
        let mut values = self.values()?;
        let mut positions = HashMap::default();
        let mut names = Vec::new();
        let blocks = std::iter::from_fn(|| values.next().map(|block| (block, values.done())));
        let mut rows = 0;
        let mut non_finite = HashSet::default();
        let mut replaced = BTreeSet::new();
        let last_wins = context.options.last_wins;
        let inspect = move |(block, done): (Result<Cut, Error>, _)| {
            (block.and_then(|block| names_in(block, last_wins)), done)
        };
        for (found, done) in map_ahead(blocks, inspect) {
            let found = found?;
            replaced.extend(found.replaced);
            non_finite.extend(found.non_finite);
            for name in found.all {
                positions.entry(name).or_insert_with_key(|name: &String| {
                    names.push(name.clone());
                    names.len() - 1
                });
            }

            if names.len() > MOST_COLUMNS {
                let message =
                    format!("the objects of {name} have over {MOST_COLUMNS} different names");
                let hint = "write an array of objects, each with the same few names";
                return Err(Fault::new(Code::Limit, message).hint(hint).into());
            }

            rows += found.rows;
            context.tell(Event::Progress { source: &name, stage: Stage::Inspecting, rows, done });
        }

        if rows == 0 {
            context.note(&name, "there are no rows");
        }

        if !replaced.is_empty() {
            let names: Vec<&str> = replaced.iter().map(String::as_str).collect();
            let names = all_listed(&names);
            context.note(&name, format!("where an object repeats {names}, only the last is kept"));
        }

        let rows = Json { stretch: self, positions: Arc::new(positions) };
        let mut columns = headings(names, |name| name);
        for column in columns.iter_mut().filter(|it| non_finite.contains(&it.written)) {
            column.conversions.push(NON_FINITE.to_owned());
        }

        let mut table = Table::new(name, columns, &context, rows);
        (table.own_name, table.unit) = (own_name.map(str::to_owned), "line");
        Ok(table)
    }
}

impl Rows for Json {
    fn pieces(&self) -> Result<Pieces<'_>, Error> {
        let mut values = self.stretch.values()?;
        Ok(Box::new(std::iter::from_fn(move || {
            let block = values.next()?;
            let positions = self.positions.clone();
            let last_wins = self.stretch.input.context.options.last_wins;
            let work = move || split(block?, &positions, last_wins).map(Chunk::Cells);
            Some(Piece { done: values.done(), work: Box::new(work) })
        })))
    }
}

type Cut = (Block, Vec<Range<usize>>);

/// The names that the rows of a block have.
struct Names {
    /// In order.
    all: Vec<String>,
    /// Those with a `NaN` or an `Infinity` in a value.
    non_finite: HashSet<String>,
    /// Those of the members that were left out for later ones, at any depth.
    replaced: Vec<String>,
    rows: usize,
}

/// Applies `--last-wins` to a block's rows, and gives the names that were repeated.
fn keep_last_members(block: &mut Block, values: &[Range<usize>]) -> Vec<String> {
    values
        .iter()
        .flat_map(|value| repeats::blank_replaced(&mut block.bytes, value.clone()))
        .collect()
}

fn names_in((mut block, mut values): Cut, last_wins: bool) -> Result<Names, Error> {
    let replaced = if last_wins {
        keep_last_members(&mut block, &values)
    } else {
        Vec::new()
    };

    let nulls = non_finite::replace_with_null(&mut block.bytes, &mut values);
    let has_null = |cell: Cell| {
        let next = nulls.partition_point(|&at| at < cell.range().start);
        nulls.get(next).is_some_and(|at| cell.range().contains(at))
    };

    let grid = block.into_grid(0)?;
    let mut seen = HashSet::default();
    let mut names =
        Names { all: Vec::new(), non_finite: HashSet::default(), replaced, rows: values.len() };
    for value in &values {
        for (name, cell) in members(&grid, value.clone())? {
            if has_null(cell) {
                names.non_finite.insert(name.to_string());
            }
            if !seen.contains(&name) {
                names.all.push(name.to_string());
                seen.insert(name);
            }
        }
    }

    Ok(names)
}

fn split(
    (mut block, mut values): Cut,
    positions: &HashMap<String, usize>,
    last_wins: bool,
) -> Result<Grid, Error> {
    if last_wins {
        keep_last_members(&mut block, &values);
    }

    non_finite::replace_with_null(&mut block.bytes, &mut values);
    let mut grid = block.into_grid(positions.len())?;
    let mut cells = Vec::with_capacity(values.len() * grid.width);
    for value in &values {
        let first = cells.len();
        cells.resize(first + grid.width, Cell::new(value.start..value.start, Kind::Absent));
        for (name, cell) in members(&grid, value.clone())? {
            let Some(position) = positions.get(&*name) else {
                return Err(unreadable(&grid.name, "it changed while it was read").into());
            };

            if !std::mem::replace(&mut cells[first + position], cell)
                .range()
                .is_empty()
            {
                let fault =
                    Fault::new(Code::DuplicateName, format!("{} is given twice", shown(&name)));
                return Err(grid.text_error(
                    fault.hint("remove one of them, or give `--last-wins`"),
                    cell.range(),
                    None,
                ));
            }
        }
    }

    (grid.rows, grid.cells) = (values.len(), cells);
    Ok(grid)
}

/// The cells of one row, with their names.
fn members(grid: &Grid, value: Range<usize>) -> Result<Vec<(Cow<'_, str>, Cell)>, Error> {
    let json = &grid.text[value.clone()];
    let members = match json.starts_with('{') {
        true => serde_json::from_str(json).map(|Members(members)| members),
        false => serde_json::from_str::<&RawValue>(json).map(|raw| vec![("value".into(), raw)]),
    };
    let members = members.map_err(|error| {
        let before: usize = json
            .split_inclusive('\n')
            .take(error.line().max(1) - 1)
            .map(str::len)
            .sum();
        let at =
            value.start + json.floor_char_boundary((before + error.column()).saturating_sub(1));
        let cause = error.to_string();
        let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
        grid.text_error(
            Fault::new(Code::Data, format!("this is not JSON: {cause}")),
            at..at + 1,
            None,
        )
    })?;

    let cell = |raw: &str| {
        let start = raw.as_ptr().addr() - grid.text.as_ptr().addr();
        Cell::new(start..start + raw.len(), kind_of(raw))
    };
    Ok(members
        .into_iter()
        .map(|(name, raw)| (name, cell(raw.get())))
        .collect())
}
