//! The style: where spaces go and where lines may break.

mod chain;
mod lists;
mod phrases;

use super::printer::Command;
use super::tree::{Inner, Node};
use super::writer::Writer;

type Nodes<'a> = &'a [Node<'a>];

pub fn file<'a>(file: &'a Inner) -> Vec<Command<'a>> {
    let mut writer = Writer::default();
    lists::statements(&mut writer, file);
    writer.finish()
}
