//! The pieces that every stored structure is made of: varints and sized byte strings.

use byteview::ByteView;

use crate::error::{Result, StoreError, intact};

pub trait Sink {
    fn put_varint(&mut self, value: u64);
    fn put_sized(&mut self, bytes: &[u8]);

    fn put_size(&mut self, value: usize) {
        self.put_varint(value as u64);
    }

    fn put_signed(&mut self, value: i64) {
        self.put_varint(((value << 1) ^ (value >> 63)) as u64);
    }
}

impl Sink for Vec<u8> {
    fn put_varint(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.push(value as u8);
    }

    fn put_sized(&mut self, bytes: &[u8]) {
        self.put_size(bytes.len());
        self.extend_from_slice(bytes);
    }
}

/// Reads what `Sink` wrote. The views that it returns share the buffer.
pub struct Reader {
    bytes: ByteView,
    at: usize,
}

impl Reader {
    pub fn new(bytes: ByteView) -> Self {
        Self { bytes, at: 0 }
    }

    pub fn is_done(&self) -> bool {
        self.at == self.bytes.len()
    }

    pub fn byte(&mut self) -> Result<u8> {
        let byte = *self.bytes.get(self.at).ok_or_else(ends_early)?;
        self.at += 1;
        Ok(byte)
    }

    pub fn flag(&mut self) -> Result<bool> {
        Ok(self.byte()? != 0)
    }

    pub fn varint(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(StoreError::corrupt("a number is too long"))
    }

    pub fn signed(&mut self) -> Result<i64> {
        let zigzag = self.varint()?;
        Ok((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }

    pub fn size(&mut self) -> Result<usize> {
        self.size_up_to(u32::MAX as usize)
    }

    pub fn size_up_to(&mut self, limit: usize) -> Result<usize> {
        let size = self.varint()?;
        intact(size <= limit as u64, "a size is out of range")?;
        Ok(size as usize)
    }

    pub fn view(&mut self, len: usize) -> Result<ByteView> {
        if len > self.bytes.len() - self.at {
            return Err(ends_early());
        }
        self.at += len;
        Ok(self.bytes.slice(self.at - len..self.at))
    }

    pub fn sized(&mut self) -> Result<ByteView> {
        let len = self.size()?;
        self.view(len)
    }
}

pub fn ends_early() -> StoreError {
    StoreError::corrupt("a record ends early")
}
