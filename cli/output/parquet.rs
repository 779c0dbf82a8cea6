//! Parquet.

use anyhow::bail;

use super::{Column, Context, Record};

pub struct Parquet;

impl Parquet {
    pub fn new(_columns: &'static [Column]) -> anyhow::Result<Self> {
        bail!("Parquet is not written yet")
    }

    pub fn add(
        &mut self,
        _record: &impl Record,
        _context: &Context,
        _out: &mut Vec<u8>,
    ) -> anyhow::Result<()> {
        Ok(())
    }

    pub fn finish(&mut self, _out: &mut Vec<u8>) -> anyhow::Result<()> {
        Ok(())
    }
}
