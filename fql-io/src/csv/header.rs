//! The header, and holding each record to it.

use fql_core::fault::{Code, Fault};
use fql_engine::Error;
use fql_engine::import::{Target, error_at};

use super::blocks::{Block, Blocks};
use super::records::{Field, Records, extent};

pub(super) struct Layout {
    pub names: Vec<String>,
    /// For each column, its attribute, unless it is ignored.
    pub attributes: Vec<Option<usize>>,
    /// Whether a record of only blank fields is a row. Otherwise it is a spreadsheet's blank line.
    may_be_empty: bool,
}

impl Layout {
    /// Reads the first record that isn't blank, and gives the rest of its block.
    pub fn read(blocks: &mut Blocks, target: &Target) -> Result<(Layout, Block), Error> {
        for block in blocks.by_ref() {
            let mut block = block?;
            let (text, mut fields) = (text_of(&block)?, Vec::new());
            let mut records = Records::new(text, 0);
            let malformed = |(range, fault)| header_error(&block, range, fault);
            while records.read(&mut fields).map_err(malformed)? {
                if !fields.iter().all(|field| field.is_blank(text)) {
                    let layout = Layout::new(&block, text, &fields, target)?;
                    block.start = records.at;
                    return Ok((layout, block));
                }
                fields.clear();
            }
        }
        let fault = Fault::new(Code::Data, format!("{} is empty", blocks.name));
        Err(fault.hint("its first line names its columns").into())
    }

    fn new(block: &Block, text: &str, fields: &[Field], target: &Target) -> Result<Layout, Error> {
        let names: Vec<String> =
            fields.iter().map(|field| field.text(text).unwrap_or_default().into_owned()).collect();
        let written: Vec<&str> = names.iter().map(String::as_str).collect();
        let attributes = target.match_columns(&written).map_err(|(fault, column)| {
            header_error(block, column.map_or(extent(fields), |at| fields[at].range()), fault)
        })?;
        let is_optional =
            |&at: &usize| at >= target.key_parts && !target.attributes[at].is_required;
        let may_be_empty = attributes.iter().flatten().all(is_optional);
        Ok(Layout { names, attributes, may_be_empty })
    }

    /// A block's text, and the fields of its rows, one row after another.
    pub fn fields<'a>(&self, block: &'a Block) -> Result<(&'a str, Vec<Field>), Error> {
        const USUAL_FIELD_BYTES: usize = 6;
        let text = text_of(block)?;
        let mut records = Records::new(text, block.start);
        let mut fields = Vec::with_capacity(text.len() / USUAL_FIELD_BYTES);
        loop {
            let first = fields.len();
            match records.read(&mut fields) {
                Ok(true) => {}
                Ok(false) => return Ok((text, fields)),
                Err((range, fault)) => {
                    let column = self.names.get(fields.len() - first).map(String::as_str);
                    return Err(error_at(fault, block.location(range), column).into());
                }
            }
            let record = &fields[first..];
            let is_whole = record.len() == self.names.len();
            if !(is_whole && self.may_be_empty) && record.iter().all(|field| field.is_blank(text)) {
                fields.truncate(first);
            } else if !is_whole {
                return Err(self.ragged(block, record));
            }
        }
    }

    fn ragged(&self, block: &Block, record: &[Field]) -> Error {
        let (found, wanted) = (record.len(), self.names.len());
        let noun = if found == 1 { "field" } else { "fields" };
        let message = format!("this row has {found} {noun}, but the header has {wanted}");
        let (place, hint) = match self.names.get(found) {
            Some(next) => {
                (record, format!("it ends before `{next}`; an absent value is an empty field"))
            }
            None => (&record[wanted..], "put quotes around a value that has a comma".to_owned()),
        };
        let fault = Fault::new(Code::Data, message).hint(hint);
        error_at(fault, block.location(extent(place)), None).into()
    }
}

fn text_of(block: &Block) -> Result<&str, Error> {
    str::from_utf8(&block.bytes).map_err(|error| {
        let at = error.valid_up_to();
        let message = format!("the byte 0x{:02X} is not valid UTF-8", block.bytes[at]);
        let fault = Fault::new(Code::Data, message).hint("save the file as UTF-8");
        error_at(fault, block.location(at..at + 1), None).into()
    })
}

/// A header that isn't understood is most often one with another delimiter.
fn header_error(block: &Block, range: std::ops::Range<usize>, fault: Fault) -> Error {
    let location = block.location(range);
    let others = [(';', "semicolons"), ('\t', "tabs"), ('|', "bars")];
    let other =
        others.iter().find(|(it, _)| location.text.contains(*it) && !location.text.contains(','));
    let fault = match other {
        Some((_, name)) => Fault::new(Code::Data, format!("the columns are separated by {name}"))
            .hint("save the file with commas between its columns"),
        None => fault,
    };
    error_at(fault, location, None).into()
}
