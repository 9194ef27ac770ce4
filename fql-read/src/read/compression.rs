//! Compressed files, which are decompressed while they are read.

use std::io::{self, BufReader, Read};

/// These come after a file's own extension, as in `orders.csv.zst`.
pub(super) const EXTENSIONS: [&str; 7] = ["gz", "gzip", "zst", "zstd", "bz2", "xz", "br"];

/// The largest window that `zstd --long` writes.
const ZSTD_WINDOW_LOG: u32 = 31;
const BROTLI_BUFFER_BYTES: usize = 64 << 10;

#[derive(Clone, Copy)]
pub(super) enum Compression {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
    Brotli,
}

impl Compression {
    pub fn detect(head: &[u8], file_name: &str) -> Option<Compression> {
        Some(match head {
            [0x1f, 0x8b, ..] => Compression::Gzip,
            // `pzstd` starts with a skippable frame.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Compression::Zstd,
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] => Compression::Bzip2,
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Compression::Xz,
            // Brotli has no magic number.
            _ if file_name.ends_with(".br") => Compression::Brotli,
            _ => return None,
        })
    }

    /// Reads all the streams of a file, since parallel compressors write several.
    pub fn decoder(self, bytes: impl Read + 'static) -> io::Result<Box<dyn Read>> {
        Ok(match self {
            Compression::Gzip => Box::new(flate2::read::MultiGzDecoder::new(bytes)),
            Compression::Zstd => {
                let mut decoder = zstd::Decoder::new(bytes)?;
                decoder.window_log_max(ZSTD_WINDOW_LOG)?;
                Box::new(decoder)
            }
            Compression::Bzip2 => Box::new(bzip2::read::MultiBzDecoder::new(bytes)),
            Compression::Xz => Box::new(lzma_rust2::XzReader::new(BufReader::new(bytes), true)),
            Compression::Brotli => Box::new(brotli::Decompressor::new(bytes, BROTLI_BUFFER_BYTES)),
        })
    }
}
