//! Bytes as the text that they may be, at any depth.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, LargeStringArray, make_array};
use arrow_schema::{DataType, FieldRef};

pub(super) fn has_bytes(ty: &DataType) -> bool {
    with_text(ty) != *ty
}

/// `None` unless all bytes are UTF-8, with no control characters but white space.
pub(super) fn decoded(array: &ArrayRef) -> Option<ArrayRef> {
    match array.data_type() {
        DataType::Binary => texts(array.as_binary::<i32>().iter()),
        DataType::LargeBinary => texts(array.as_binary::<i64>().iter()),
        DataType::BinaryView => texts(array.as_binary_view().iter()),
        ty if has_bytes(ty) => {
            let data = array.to_data();
            let mut children = Vec::new();
            for child in data.child_data() {
                children.push(decoded(&make_array(child.clone()))?.to_data());
            }

            let builder = data.into_builder().data_type(with_text(ty)).child_data(children);
            builder.build().ok().map(make_array)
        }
        _ => Some(array.clone()),
    }
}

fn texts<'a>(values: impl Iterator<Item = Option<&'a [u8]>>) -> Option<ArrayRef> {
    let is_printable = |text: &&str| !text.contains(|c: char| c.is_control() && !c.is_whitespace());
    let text = |value: Option<&'a [u8]>| match value {
        Some(bytes) => str::from_utf8(bytes).ok().filter(is_printable).map(Some),
        None => Some(None),
    };
    Some(Arc::new(values.map(text).collect::<Option<LargeStringArray>>()?))
}

fn with_text(ty: &DataType) -> DataType {
    use DataType::*;

    let field = |field: &FieldRef| {
        Arc::new(field.as_ref().clone().with_data_type(with_text(field.data_type())))
    };
    match ty {
        Binary | LargeBinary | BinaryView => LargeUtf8,
        List(item) => List(field(item)),
        LargeList(item) => LargeList(field(item)),
        ListView(item) => ListView(field(item)),
        LargeListView(item) => LargeListView(field(item)),
        FixedSizeList(item, size) => FixedSizeList(field(item), *size),
        Map(entry, is_sorted) => Map(field(entry), *is_sorted),
        RunEndEncoded(ends, values) => RunEndEncoded(ends.clone(), field(values)),
        Dictionary(keys, values) => Dictionary(keys.clone(), Box::new(with_text(values))),
        Struct(fields) => Struct(fields.iter().map(field).collect()),
        other => other.clone(),
    }
}
