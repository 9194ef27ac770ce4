//! Hovers, signatures and inlay hints.

use fql_ide::{self as ide, code_block};
use tower_lsp::lsp_types::*;

use super::{documentation, markdown};
use crate::state::Document;

pub fn hover(document: &Document, offset: usize) -> Option<Hover> {
    let ide::Hover { range, code, doc } = document.analysis().hover(document.file, offset)?;
    let (kind, code) = match document.view.abilities.plain_hovers {
        true => (MarkupKind::PlainText, code),
        false => (MarkupKind::Markdown, code_block(&code)),
    };
    let value = if doc.is_empty() {
        code
    } else {
        format!("{code}\n\n{doc}")
    };
    let contents = HoverContents::Markup(MarkupContent { kind, value });
    Some(Hover { contents, range: Some(document.lines.range(&range)) })
}

pub fn signature_help(document: &Document, offset: usize) -> Option<SignatureHelp> {
    let help = document.analysis().signature_help(document.file, offset)?;
    let is_plain = document.view.abilities.plain_signatures;
    let signature = |ide::Signature { label, parameters, active_parameter }| {
        let units = |offset: usize| label[..offset].encode_utf16().count() as u32;
        // A client takes no active parameter to mean the first, and one past the last to mean none.
        let active_parameter = Some(active_parameter.unwrap_or(parameters.len()) as u32);
        let parameters = parameters.into_iter().map(|part| ParameterInformation {
            label: match document.view.abilities.label_offsets {
                true => ParameterLabel::LabelOffsets([units(part.start), units(part.end)]),
                false => ParameterLabel::Simple(label[part].to_owned()),
            },
            documentation: None,
        });
        SignatureInformation {
            parameters: Some(parameters.collect()),
            documentation: help.doc.clone().map(|doc| documentation(doc, is_plain)),
            active_parameter,
            label,
        }
    };

    let signatures: Vec<_> = help.signatures.into_iter().map(signature).collect();
    let active_parameter = signatures.get(help.active)?.active_parameter;
    Some(SignatureHelp { signatures, active_signature: Some(help.active as u32), active_parameter })
}

pub fn hints(document: &Document, range: Range) -> Vec<InlayHint> {
    let hint = |ide::InlayHint { offset, label, full }| InlayHint {
        position: document.lines.position(offset),
        label: label.into(),
        kind: Some(InlayHintKind::TYPE),
        tooltip: full.map(|full| markdown(code_block(&full)).into()),
        text_edits: None,
        padding_left: None,
        padding_right: None,
        data: None,
    };
    let found = document
        .analysis()
        .inlay_hints(document.file, document.lines.offsets(range));
    found.into_iter().map(hint).collect()
}
