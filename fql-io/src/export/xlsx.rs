//! Tables as the sheets of a workbook.
//!
//! `rust_xlsxwriter` drops empty text, which must stay apart from absent, so this writes the few
//! parts itself. It never writes a formula.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{BufWriter, Write};

use fql_core::types::Type;
use fql_core::value::Value;
use fql_core::value::time::{MICROS_PER_DAY, days_from_civil, midnight};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::notes::{Change, Tally};
use super::text::text_of;
use super::{Failure, Names, Table, survives_as_float};

const MOST_ROWS: usize = 1 << 20;
const MOST_COLUMNS: usize = 1 << 14;
const MOST_CELL_UNITS: usize = 32_767;
/// The longest name of a sheet.
const NAME_UNITS: usize = 31;
/// Days count from here, but only from March 1900 on do all programs agree.
const EPOCH: i64 = midnight(days_from_civil(1899, 12, 30));
const FIRST_TIME: i64 = midnight(days_from_civil(1900, 3, 1));

const XML: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"yes\"?>\n";
const MAIN: &str = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
const OFFICE: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const PACKAGE: &str = "http://schemas.openxmlformats.org/package/2006";
const CONTENT: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml";

/// The cell styles, by position in `styles`. Those of decimals follow, by scale.
#[derive(Clone, Copy)]
enum Style {
    Heading = 1,
    Text,
    Date,
    Timestamp,
    Decimal,
}

const MOST_SHOWN_SCALE: usize = 15;

pub(super) fn write(
    tables: &[Table],
    stem: &str,
    file: &File,
    notes: &mut Vec<String>,
) -> Result<(), Failure> {
    let mut zip = ZipWriter::new(BufWriter::new(file));
    let options = SimpleFileOptions::default().compression_level(Some(2));
    let mut types = String::new();
    let mut sheets = String::new();
    let mut links = String::new();
    let mut names = Names::default();
    for (table, number) in tables.iter().zip(1..) {
        let wanted = table.name(stem);
        let part = format!("worksheets/sheet{number}.xml");
        let name =
            names.give(&sheet_name(&wanted, NAME_UNITS), || sheet_name(&wanted, NAME_UNITS - 5));
        if name != wanted {
            notes.push(format!("`{wanted}` is the sheet `{name}`"));
        }

        let _ = write!(
            types,
            r#"<Override PartName="/xl/{part}" ContentType="{CONTENT}.worksheet+xml"/>"#
        );
        let _ = write!(
            sheets,
            r#"<sheet name="{}" sheetId="{number}" r:id="rId{number}"/>"#,
            escaped(&name)
        );
        links += &link(number, "worksheet", &part);
        zip.start_file(format!("xl/{part}"), options)?;
        sheet(table, &mut zip, notes)?;
    }

    let relationships = |links: String| {
        format!(r#"<Relationships xmlns="{PACKAGE}/relationships">{links}</Relationships>"#)
    };
    let types = format!(
        "<Types xmlns=\"{PACKAGE}/content-types\">\
         <Default Extension=\"rels\" ContentType=\"application/vnd.openxmlformats-package.relationships+xml\"/>\
         <Default Extension=\"xml\" ContentType=\"application/xml\"/>\
         <Override PartName=\"/xl/workbook.xml\" ContentType=\"{CONTENT}.sheet.main+xml\"/>\
         <Override PartName=\"/xl/styles.xml\" ContentType=\"{CONTENT}.styles+xml\"/>{types}</Types>"
    );
    for (name, text) in [
        ("[Content_Types].xml", types),
        ("_rels/.rels", relationships(link(1, "officeDocument", "xl/workbook.xml"))),
        (
            "xl/workbook.xml",
            format!(
                r#"<workbook xmlns="{MAIN}" xmlns:r="{OFFICE}"><sheets>{sheets}</sheets></workbook>"#
            ),
        ),
        (
            "xl/_rels/workbook.xml.rels",
            relationships(links + &link(tables.len() + 1, "styles", "styles.xml")),
        ),
        ("xl/styles.xml", styles()),
    ] {
        zip.start_file(name, options)?;
        write!(zip, "{XML}{text}")?;
    }

    Ok(zip.finish()?.flush()?)
}

fn link(number: usize, kind: &str, target: &str) -> String {
    format!(r#"<Relationship Id="rId{number}" Type="{OFFICE}/{kind}" Target="{target}"/>"#)
}

fn styles() -> String {
    const FIRST_OWN_FORMAT: usize = 164;
    let decimals = (0..=MOST_SHOWN_SCALE).map(|scale| format!("{:.scale$}", 0.0));
    let formats: Vec<String> = ["@", "yyyy\\-mm\\-dd", "yyyy\\-mm\\-dd\\ hh:mm:ss"]
        .map(String::from)
        .into_iter()
        .chain(decimals)
        .collect();
    let style = |format: usize, font: u8| {
        format!(
            r#"<xf numFmtId="{format}" fontId="{font}" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1"/>"#
        )
    };

    let mut codes = String::new();
    let mut cells = style(0, 0) + &style(FIRST_OWN_FORMAT, 1);
    for (code, id) in formats.iter().zip(FIRST_OWN_FORMAT..) {
        let _ = write!(codes, r#"<numFmt numFmtId="{id}" formatCode="{code}"/>"#);
        cells += &style(id, 0);
    }

    let font = r#"<sz val="11"/><name val="Calibri"/>"#;
    format!(
        "<styleSheet xmlns=\"{MAIN}\"><numFmts count=\"{}\">{codes}</numFmts>\
         <fonts count=\"2\"><font>{font}</font><font><b/>{font}</font></fonts>\
         <fills count=\"2\"><fill><patternFill patternType=\"none\"/></fill><fill><patternFill patternType=\"gray125\"/></fill></fills>\
         <borders count=\"1\"><border><left/><right/><top/><bottom/><diagonal/></border></borders>\
         <cellStyleXfs count=\"1\"><xf numFmtId=\"0\" fontId=\"0\" fillId=\"0\" borderId=\"0\"/></cellStyleXfs>\
         <cellXfs count=\"{}\">{cells}</cellXfs>\
         <cellStyles count=\"1\"><cellStyle name=\"Normal\" xfId=\"0\" builtinId=\"0\"/></cellStyles></styleSheet>",
        formats.len(),
        formats.len() + 2,
    )
}

fn sheet(table: &Table, out: &mut dyn Write, notes: &mut Vec<String>) -> Result<(), Failure> {
    const WIDEST: usize = 60;
    let rows = table.row_count()?;
    let width = table.columns.len();
    if rows >= MOST_ROWS || width > MOST_COLUMNS {
        let most = MOST_ROWS - 1;
        let name = table.name("the result");
        return Err(Failure::Cause(format!(
            "{name} has {rows} rows of {width} columns, and a sheet holds {most} of {MOST_COLUMNS}; CSV and Parquet hold any number"
        )));
    }

    let letters: Vec<String> = (0..width).map(column_letters).collect();
    let mut text = format!(
        "{XML}<worksheet xmlns=\"{MAIN}\"><dimension ref=\"A1:{}{}\"/><sheetViews><sheetView workbookViewId=\"0\">\
         <pane ySplit=\"1\" topLeftCell=\"A2\" activePane=\"bottomLeft\" state=\"frozen\"/></sheetView></sheetViews><cols>",
        letters[width - 1],
        rows + 1
    );
    let first = table.batches().next().transpose()?.unwrap_or_default();
    for (column, number) in table.columns.iter().zip(1..) {
        let lengths = first
            .iter()
            .map(|row| text_of(column.value(row), &column.ty).chars().count());
        let width = lengths.fold(column.name.chars().count(), usize::max).min(WIDEST) + 3;
        let _ =
            write!(text, r#"<col min="{number}" max="{number}" width="{width}" customWidth="1"/>"#);
    }

    text += r#"</cols><sheetData><row r="1">"#;
    for (column, letters) in table.columns.iter().zip(&letters) {
        text_cell(&mut text, (letters, 1), &column.name, Style::Heading)
            .map_err(|TooLong| too_long("a column's name", (letters, 1)))?;
    }

    let mut tally = Tally::new(table);
    let mut number = 1;
    for rows in table.batches() {
        for row in &rows? {
            number += 1;
            let _ = write!(text, r#"</row><row r="{number}">"#);
            tally.add_blanks(row);
            for (at, column) in table.columns.iter().enumerate() {
                let value = column.value(row);
                let place = (&*letters[at], number);
                let written = match reason_for_text(value) {
                    Some(change) => {
                        tally.add(at, change, value);
                        text_cell(&mut text, place, &value.to_string(), Style::Text)
                    }
                    None => cell(&mut text, place, value, &column.ty),
                };
                written.map_err(|TooLong| too_long(&table.column_name(at), place))?;
            }
        }

        out.write_all(std::mem::take(&mut text).as_bytes())?;
    }

    tally.report(notes);
    Ok(write!(out, "{text}</row></sheetData></worksheet>")?)
}

/// Why a sheet's numbers can't hold a value exactly, if they can't.
fn reason_for_text(value: &Value) -> Option<Change> {
    match *value {
        Value::Float(number) if number.is_subnormal() => Some(Change::TinyNumberAsText),
        Value::Date(day) if midnight(day) < FIRST_TIME => Some(Change::EarlyDateAsText),
        Value::Timestamp(micros) if micros < FIRST_TIME => Some(Change::EarlyDateAsText),
        Value::Timestamp(micros) if micros % 1000 != 0 => Some(Change::FineTimeAsText),
        _ if !survives_as_float(value) => Some(Change::LongNumberAsText),
        _ => None,
    }
}

/// A text has more characters than a cell holds.
struct TooLong;

fn too_long(subject: &str, (column, row): (&str, usize)) -> Failure {
    Failure::Cause(format!(
        "the text of {subject} for cell {column}{row} has more than the {MOST_CELL_UNITS} characters that a cell holds; CSV and Parquet hold any length"
    ))
}

fn cell(out: &mut String, place: (&str, usize), value: &Value, ty: &Type) -> Result<(), TooLong> {
    let mut number = |style: usize, number: &dyn std::fmt::Display| {
        let _ = write!(out, r#"<c r="{}{}" s="{style}"><v>{number}</v></c>"#, place.0, place.1);
    };

    let days = |micros: i64| (micros - EPOCH) as f64 / MICROS_PER_DAY as f64;
    match *value {
        Value::Absent => {}
        Value::Bool(truth) => {
            _ = write!(out, r#"<c r="{}{}" t="b"><v>{}</v></c>"#, place.0, place.1, u8::from(truth))
        }
        Value::Float(_) | Value::Duration(_) => number(0, value),
        Value::Int(_) => number(Style::Decimal as usize, value),
        Value::Decimal(it) => {
            number(Style::Decimal as usize + MOST_SHOWN_SCALE.min(it.scale.into()), value);
        }
        Value::Date(day) => number(Style::Date as usize, &days(midnight(day))),
        Value::Timestamp(micros) => number(Style::Timestamp as usize, &days(micros)),
        _ => return text_cell(out, place, &text_of(value, ty), Style::Text),
    }

    Ok(())
}

fn text_cell(
    out: &mut String,
    (column, row): (&str, usize),
    text: &str,
    style: Style,
) -> Result<(), TooLong> {
    if text.len() > MOST_CELL_UNITS && text.encode_utf16().count() > MOST_CELL_UNITS {
        return Err(TooLong);
    }
    let style = style as usize;
    let text = escaped(text);
    let _ = write!(
        out,
        r#"<c r="{column}{row}" s="{style}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>"#
    );
    Ok(())
}

/// XML can't have most control characters, so a workbook has an escape of its own: `_x001B_`.
fn escaped(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for (at, c) in text.char_indices() {
        let looks_escaped = || matches!(text.as_bytes()[at..], [_, b'x', a, b, c, d, ..] if [a, b, c, d].iter().all(u8::is_ascii_hexdigit));
        match c {
            '<' => out += "&lt;",
            '>' => out += "&gt;",
            '&' => out += "&amp;",
            '"' => out += "&quot;",
            '\r' => out += "&#13;",
            '\n' | '\t' => out.push(c),
            '_' if !looks_escaped() => out.push(c),
            '_' | '\0'..' ' | '\u{fffe}' | '\u{ffff}' => _ = write!(out, "_x{:04X}_", u32::from(c)),
            _ => out.push(c),
        }
    }
    out
}

fn sheet_name(wanted: &str, mut room: usize) -> String {
    let allowed = wanted.chars().map(|c| {
        if c.is_control() || r"[]:*?/\".contains(c) {
            '_'
        } else {
            c
        }
    });
    let fits = |c: &char| room.checked_sub(c.len_utf16()).map(|left| room = left).is_some();
    let name: String = allowed.take_while(fits).collect();
    match name.trim_matches('\'') {
        // Excel keeps the name `History` for itself.
        name if name.is_empty() || name.eq_ignore_ascii_case("history") => format!("{name}_"),
        name => name.to_owned(),
    }
}

/// `A` to `Z`, then `AA`.
fn column_letters(at: usize) -> String {
    let before = if at < 26 {
        String::new()
    } else {
        column_letters(at / 26 - 1)
    };
    format!("{before}{}", char::from(b'A' + (at % 26) as u8))
}
