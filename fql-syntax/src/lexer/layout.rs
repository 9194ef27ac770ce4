//! Where a token stands on its line, and the comments above it.

/// White space, a byte order mark included.
pub fn is_space(c: char) -> bool {
    c.is_whitespace() || c == '\u{feff}'
}

/// The start of the line, if only white space stands between it and `offset`.
fn blank_line_start(text: &str, offset: usize) -> Option<usize> {
    let before = text[..offset].trim_end_matches(|c| c != '\n' && is_space(c));
    (before.is_empty() || before.ends_with('\n')).then_some(before.len())
}

/// The indentation of the token at `offset`, if it is the first on its line.
pub fn indent(text: &str, offset: u32) -> Option<usize> {
    let start = blank_line_start(text, offset as usize)?;
    Some(text[start..offset as usize].trim_start_matches('\u{feff}').len())
}

/// Where the comment lines directly above the token at `offset` start, or `offset` without any.
pub fn doc_start(text: &str, offset: u32) -> u32 {
    let mut start = offset as usize;
    while let Some(line_end) = blank_line_start(text, start).filter(|&end| end > 0) {
        let line_start = text[..line_end - 1].rfind('\n').map_or(0, |at| at + 1);
        let line = text[line_start..line_end].trim_start_matches(is_space);
        if !line.starts_with('#') {
            break;
        }
        start = line_end - line.len();
    }
    start as u32
}

/// The comment lines directly above the token at `offset`, without their `#`.
pub fn doc(text: &str, offset: u32) -> Option<String> {
    let comments = text[doc_start(text, offset) as usize..offset as usize].trim_end();
    let lines: Vec<&str> = comments
        .lines()
        .map(|line| line.trim().trim_start_matches('#'))
        .map(|line| line.strip_prefix(' ').unwrap_or(line))
        .collect();
    (!lines.is_empty()).then(|| lines.join("\n"))
}
