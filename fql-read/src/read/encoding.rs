//! Text in any encoding as UTF-8, in one pass.
//!
//! A file without a mark is passed on while it is ASCII, and judged at its first other byte. What
//! can't be decoded is passed on as invalid UTF-8, so that the error can name its line.

use std::io::{self, Cursor, Read};
use std::rc::Rc;
use std::sync::Arc;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use fql_core::fault::{Code, Fault};

use super::input::{Input, unreadable};
use crate::context::Context;
use crate::text::shown;

const SAMPLE_BYTES: u64 = 256 << 10;
/// With fewer bytes beyond ASCII than this, the detector's guess among Latin alphabets is weak.
const TELLING_BYTES: usize = 24;
const INVALID: u8 = 0xff;

pub(super) struct Decoded {
    bytes: Box<dyn Read>,
    state: State,
    ready: Cursor<Vec<u8>>,
    name: Arc<str>,
    context: Rc<Context>,
}

enum State {
    Ascii,
    Unchanged,
    Decoding { decoder: Decoder, is_guess: bool },
    Ended,
}

impl Decoded {
    pub fn new(mut bytes: Box<dyn Read>, input: &Input) -> Result<Decoded, Fault> {
        let named = input.context.options.encoding.as_ref().map(|label| {
            Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
                Fault::new(Code::Config, format!("there is no encoding {}", shown(label)))
                    .hint("give one such as utf-8, utf-16, windows-1250, shift_jis or macintosh")
            })
        });
        let (encoding, mark) = match (Encoding::for_bom(&input.head), &input.head[..]) {
            (_, [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..]) => {
                return Err(unreadable(&input.name, "it is UTF-32").hint("save it as UTF-8"));
            }
            (Some((encoding, mark)), _) => (Some(encoding), mark),
            _ if named.is_some() => (named.transpose()?, 0),
            (_, head) => (unmarked_utf16(head), 0),
        };

        bytes
            .read_exact(&mut [0; 3][..mark])
            .map_err(|error| unreadable(&input.name, error))?;
        let state = match encoding {
            None => State::Ascii,
            Some(encoding) if encoding == UTF_8 => State::Unchanged,
            Some(encoding) => decoding(encoding, false),
        };

        let name = input.name.clone();
        let context = input.context.clone();
        Ok(Decoded { bytes, state, ready: Cursor::default(), name, context })
    }

    /// Makes more text ready, from `bytes` and those after them.
    fn refill(&mut self, mut bytes: Vec<u8>) -> io::Result<()> {
        let is_last = self.bytes.by_ref().take(SAMPLE_BYTES).read_to_end(&mut bytes)? == 0;
        if let State::Ascii = self.state {
            self.state = self.judge(&bytes);
        }

        let State::Decoding { decoder, is_guess } = &mut self.state else {
            self.ready = Cursor::new(bytes);
            return Ok(());
        };
        if *is_guess && has_utf8(&bytes) {
            let cause = "it is partly Windows-1252 and partly UTF-8; `--encoding` reads all as one";
            return Err(io::Error::other(cause));
        }

        // One `--encoding` holds for all files, though some may have been saved anew.
        if decoder.encoding().is_single_byte() && !bytes.is_ascii() && is_utf8(&bytes) {
            let name = decoder.encoding().name();
            let note = format_args!("this looks like UTF-8, but `--encoding` reads it as {name}");
            self.context.note(&self.name, note);
        }

        let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
        let mut text = vec![0; room.unwrap_or_default()];
        let (result, _, written) =
            decoder.decode_to_utf8_without_replacement(&bytes, &mut text, is_last);
        text.truncate(written);
        if result != DecoderResult::InputEmpty {
            text.push(INVALID);
        }

        if is_last || result != DecoderResult::InputEmpty {
            self.state = State::Ended;
        }

        self.ready = Cursor::new(text);
        Ok(())
    }

    /// Windows-1252 is assumed only for what reads as Western text in it.
    fn judge(&self, sample: &[u8]) -> State {
        if is_mostly_utf8(sample) {
            return State::Unchanged;
        }

        let words = sample.split(|byte| b" ,;\t\r\n\"|".contains(byte));
        let telling: Vec<&[u8]> = words.clone().filter(|word| !is_quantity(word)).collect();
        let letters = telling.join(&b' ');
        let other = guess(&letters);

        let decode =
            |encoding: &'static Encoding, bytes| encoding.decode_without_bom_handling(bytes).0;
        let differs = |word: &&[u8]| {
            other.decode_without_bom_handling(word).0
                != WINDOWS_1252.decode_without_bom_handling(word).0
        };

        let foreign = letters.iter().filter(|byte| !byte.is_ascii()).count();
        let has_run = letters.split(u8::is_ascii).any(|run| run.len() > 3);
        let note = match telling.iter().copied().find(differs) {
            Some(_) if foreign >= TELLING_BYTES || has_run => return State::Unchanged,
            Some(word) => format!(
                "read as Windows-1252, as in {}. If that should be {}, give `--encoding {}`",
                shown(&decode(WINDOWS_1252, word)),
                shown(&decode(other, word)),
                other.name().to_lowercase()
            ),
            None => {
                let word = words.clone().find(|word| !word.is_ascii()).unwrap_or_default();
                let word = shown(&decode(WINDOWS_1252, word));
                format!("read as Windows-1252, as in {word}; `--encoding` names another")
            }
        };

        self.context.note(&self.name, note);
        decoding(WINDOWS_1252, true)
    }
}

impl Read for Decoded {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let read = self.ready.read(buffer)?;
            if read > 0 || buffer.is_empty() {
                return Ok(read);
            }

            match self.state {
                State::Ended => return Ok(0),
                State::Unchanged => return self.bytes.read(buffer),
                State::Decoding { .. } => self.refill(Vec::new())?,
                State::Ascii => {
                    let read = self.bytes.read(buffer)?;
                    if buffer[..read].is_ascii() {
                        return Ok(read);
                    }
                    self.refill(buffer[..read].to_vec())?;
                }
            }
        }
    }
}

/// UTF-16 without a byte-order mark shows in the zero bytes of its first letters.
pub(super) fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Whether a word is one such as `£500`, `20°C` or `m³` in Windows-1252. The detector would take
/// those signs for letters of another code page.
fn is_quantity(word: &[u8]) -> bool {
    const SIGNS: &str = "€£¥¢°±µ§©®¼½¾²³×·\u{a0}–";
    const UNITS: [&str; 12] = ["", "C", "F", "m", "cm", "mm", "km", "ft", "g", "gm", "k", "M"];

    let text = WINDOWS_1252.decode_without_bom_handling(word).0;
    let letters: String = text.chars().filter(char::is_ascii_alphabetic).collect();
    let has_run = word
        .windows(2)
        .any(|pair| pair.iter().all(|it| !it.is_ascii() && *it != 0xa0));

    !word.is_ascii()
        && !has_run
        && text.chars().all(|c| c.is_ascii() || SIGNS.contains(c))
        && UNITS.contains(&&*letters)
}

/// The last character may be cut off.
fn is_utf8(bytes: &[u8]) -> bool {
    match str::from_utf8(bytes) {
        Ok(_) => true,
        Err(error) => error.error_len().is_none() && !bytes[..error.valid_up_to()].is_ascii(),
    }
}

fn decoding(encoding: &'static Encoding, is_guess: bool) -> State {
    State::Decoding { decoder: encoding.new_decoder_without_bom_handling(), is_guess }
}

/// Whether there are the bytes that UTF-8 has for Western letters and punctuation.
fn has_utf8(bytes: &[u8]) -> bool {
    bytes
        .windows(2)
        .any(|pair| matches!(pair, [0xc2 | 0xc3, 0x80..=0xbf] | [0xe2, 0x80]))
}

/// Whether the bytes are UTF-8, with at most some strays or a last character that is cut off.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let mut valid = 0;
    let mut invalid = 0;
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    valid >= invalid
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, false);
    detector.guess(None, Utf8Detection::Deny)
}

/// The error for the byte at `at`, which is not UTF-8.
pub(super) fn not_utf8(bytes: &[u8], at: usize) -> Fault {
    if bytes[at] == INVALID && at + 1 == bytes.len() {
        return Fault::new(Code::Data, "this is not valid in the file's encoding")
            .hint("name the right one with `--encoding`");
    }
    let other = format!("`--encoding {}`", guess(bytes).name().to_lowercase());
    let hint = match is_mostly_utf8(bytes) {
        true => format!("mend this character, or name another encoding, such as {other}"),
        false => format!("name the file's encoding; it looks like {other}"),
    };
    Fault::new(Code::Data, format!("the byte 0x{:02X} is not valid UTF-8", bytes[at])).hint(hint)
}
