//! Names that occur twice in one object. With `--last-wins` only the last member counts, as in
//! Python and JavaScript.

use std::ops::Range;

use foldhash::HashMap;

/// The members of an object that is still open.
#[derive(Default)]
struct Object {
    /// The offset of each member.
    starts: Vec<usize>,
    /// For each name as it is written, the position in `starts` of the last member that has it.
    positions: HashMap<Vec<u8>, usize>,
}

/// Overwrites with spaces each member, at any depth, that a later one replaces. Gives their names.
pub(super) fn blank_replaced(bytes: &mut [u8], value: Range<usize>) -> Vec<String> {
    let mut replaced = Vec::new();
    let mut open: Vec<Object> = Vec::new();

    let mut at = value.start;
    while at < value.end {
        let start = at;
        at += 1;
        match bytes[start] {
            b'{' => open.push(Object::default()),
            b'}' => drop(open.pop()),
            b'"' => {
                at = string_end(&bytes[..value.end], at);
                let is_name = bytes[at..value.end].trim_ascii_start().starts_with(b":");
                let Some(object) = open.last_mut().filter(|_| is_name) else {
                    continue;
                };

                let name = bytes[start + 1..at - 1].to_vec();
                object.starts.push(start);
                if let Some(earlier) =
                    object.positions.insert(name.clone(), object.starts.len() - 1)
                {
                    blank(&mut bytes[object.starts[earlier]..object.starts[earlier + 1]]);
                    replaced.push(String::from_utf8_lossy(&name).into_owned());
                }
            }
            _ => {}
        }
    }

    replaced
}

/// The offset after the quote that closes a string, or else the end.
fn string_end(bytes: &[u8], mut at: usize) -> usize {
    while let Some(&byte) = bytes.get(at) {
        at += if byte == b'\\' { 2 } else { 1 };
        if byte == b'"' {
            break;
        }
    }
    at.min(bytes.len())
}

/// Line ends stay, so that errors still name the right line.
fn blank(bytes: &mut [u8]) {
    for byte in bytes.iter_mut().filter(|byte| !matches!(byte, b'\n' | b'\r')) {
        *byte = b' ';
    }
}
