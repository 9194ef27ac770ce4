//! CSV with a header, as RFC 4180 has it.
//!
//! The `csv` crate can't tell `""` from an empty field and accepts a quote that is never closed, so
//! this has a reader of its own. One thread cuts the file into `blocks` of whole records, and any
//! thread splits a block into `records` and types its columns.

mod blocks;
mod header;
mod records;

use std::sync::Arc;

use fql_core::diagnostic::Location;
use fql_engine::Error;
use fql_engine::import::{Batch, Batches, Source, Target, error_at};

use self::blocks::{Block, Blocks};
use self::header::Layout;
use crate::ahead::map_ahead;
use crate::columns;
use crate::input::Input;

const DELIMITER: u8 = b',';
const QUOTE: u8 = b'"';

pub(crate) struct CsvFile {
    pub input: Input,
    pub relation: String,
}

impl CsvFile {
    /// The header's meaning, and the blocks after it.
    fn start(
        &self,
        target: &Target,
    ) -> Result<(Layout, impl Iterator<Item = Result<Block, Error>> + use<>), Error> {
        let mut blocks = Blocks::new(self.input.name.clone(), self.input.open()?);
        let (layout, first) = Layout::read(&mut blocks, target)?;
        Ok((layout, std::iter::once(Ok(first)).chain(blocks)))
    }
}

impl Source for CsvFile {
    fn name(&self) -> &str {
        &self.input.name
    }

    fn relation(&self) -> &str {
        &self.relation
    }

    fn read(&self, target: &Target) -> Result<Batches, Error> {
        let ((layout, blocks), target) = (self.start(target)?, Arc::new(target.clone()));
        Ok(Box::new(map_ahead(blocks, move |block| batch(&block?, &layout, &target))))
    }

    fn locate(
        &self,
        target: &Target,
        mut row: usize,
        attribute: Option<usize>,
    ) -> Option<Location> {
        let (layout, blocks) = self.start(target).ok()?;
        let column =
            attribute.and_then(|_| layout.attributes.iter().position(|it| *it == attribute));
        for block in blocks {
            let block = block.ok()?;
            let fields = layout.fields(&block).ok()?.1;
            let mut records = fields.chunks_exact(layout.names.len());
            let count = records.len();
            if let Some(record) = records.nth(row) {
                let part = column.map_or(record, |column| &record[column..=column]);
                return Some(block.location(records::extent(part)));
            }
            row -= count;
        }
        None
    }
}

fn batch(block: &Block, layout: &Layout, target: &Target) -> Result<Batch, Error> {
    let ((text, fields), width) = (layout.fields(block)?, layout.names.len());
    let columns = target.attributes.iter().map(|_| None).collect();
    let mut batch = Batch { rows: fields.len() / width, columns };
    let mut mistakes = Vec::new();
    for (column, attribute) in layout.attributes.iter().enumerate() {
        let Some(attribute) = *attribute else { continue };
        let texts = fields.chunks_exact(width).map(|record| record[column].text(text));
        match columns::parse(texts, &target.attributes[attribute].ty) {
            Ok(values) => batch.columns[attribute] = Some(values),
            Err((row, fault)) => mistakes.push((row * width + column, fault)),
        }
    }
    let Some((at, fault)) = mistakes.into_iter().min_by_key(|(at, _)| *at) else {
        return Ok(batch);
    };
    Err(error_at(fault, block.location(fields[at].range()), Some(&layout.names[at % width])).into())
}
