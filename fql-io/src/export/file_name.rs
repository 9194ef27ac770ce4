//! Names of files for any text, and back.

/// A file's name for any text: with `%` and two hex digits for what some system forbids in one.
pub(super) fn escape_file_name(name: &str) -> String {
    const DEVICES: [&str; 6] = ["con", "prn", "aux", "nul", "com", "lpt"];
    let first = name.split('.').next().unwrap_or_default().to_lowercase();
    let is_device = match first.strip_suffix(|c: char| c.is_ascii_digit()) {
        Some(port) => DEVICES[4..].contains(&port),
        None => DEVICES[..4].contains(&&*first),
    };
    let mut escaped = String::new();
    for (at, c) in name.char_indices() {
        match c.is_ascii_control()
            || r#"/\:*?"<>|%"#.contains(c)
            || (at == 0 && (is_device || ".~".contains(c)))
        {
            true => escaped += &format!("%{:02X}", c as u8),
            false => escaped.push(c),
        }
    }
    escaped
}

pub(crate) fn unescape_file_name(name: &str) -> String {
    let mut parts = name.split('%');
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        match part
            .get(..2)
            .and_then(|hex| u8::from_str_radix(hex, 16).ok())
            .filter(u8::is_ascii)
        {
            Some(byte) => text.extend([&char::from(byte).to_string(), &part[2..]]),
            None => text.extend(["%", part]),
        }
    }
    text
}
