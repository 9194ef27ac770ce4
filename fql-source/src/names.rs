//! Matching names from outside, such as a file's headings, to FQL's, and showing them.

use unicode_normalization::UnicodeNormalization;

/// How many names a hint lists.
const LISTED: usize = 20;

/// The position of a name from outside: of itself, or else of the only one that differs from it in
/// nothing but case, spacing and punctuation.
pub fn find_name(written: &str, names: &[&str]) -> Option<usize> {
    names.iter().position(|name| *name == written).or_else(|| {
        let written = letters(written);
        let mut alike = (0..names.len()).filter(|&at| letters(names[at]) == written);
        alike.next().filter(|_| !written.is_empty() && alike.next().is_none())
    })
}

fn letters(name: &str) -> String {
    name.nfkc()
        .flat_map(char::to_lowercase)
        .filter(|c| c.is_alphanumeric())
        .collect()
}

/// The name that a heading was probably meant as.
pub(crate) fn closest<'a>(written: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let written = letters(written);
    let allowed = (written.chars().count() / 3).min(3);
    let distances = names.map(|name| (strsim::osa_distance(&written, &letters(name)), name));
    distances
        .filter(|(edits, _)| *edits <= allowed)
        .min_by_key(|it| it.0)
        .map(|(_, name)| name)
}

/// Names for a message.
pub fn listed(names: &[&str]) -> String {
    let shown: Vec<String> = names.iter().take(LISTED).map(|name| format!("`{name}`")).collect();
    shown.join(", ") + if names.len() > LISTED { ", …" } else { "" }
}
