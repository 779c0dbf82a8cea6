//! Writing records, in each format and to each destination.

mod context;
mod csv;
mod destination;
mod digits;
mod json;
#[cfg(not(target_os = "wasi"))]
mod parquet;
mod protect;
mod record;
mod redact;
mod schema;
mod sessions;
mod table;
mod time;

use std::io::Write;
use std::path::Path;
use std::sync::mpsc::SyncSender;

pub use context::Context;
pub use destination::{Destination, Ending, Terminal};
pub use digits::{hexadecimal, id_digits};
pub use json::{Json, Quoting};
pub use protect::Content;
pub use record::{Column, Encoder, Kind, Record, column};
pub use sessions::SessionWriter;
pub use table::{Cell, Fit, Heading, Row, Tone, wrap};

use crate::args::{Format, Output};

/// Records are passed on in blocks of about this size.
const BLOCK: usize = 128 * 1024;

/// Whether text can stand as it is in JSON and in a cell of CSV. Nearly all can, so this is quick.
#[inline]
fn is_plain(text: &str) -> bool {
    // Comparisons over a block become vector instructions.
    #[inline(always)]
    fn is_plain_block(block: &[u8]) -> bool {
        block.iter().fold(true, |all, &byte| {
            let is_special = (byte == b'"') | (byte == b'\\') | (byte == b',') | (byte == b';');
            all & (byte.wrapping_sub(b' ') < 95) & !is_special
        })
    }
    let bytes = text.as_bytes();
    match bytes.last_chunk::<8>() {
        Some(last) => {
            bytes.as_chunks::<8>().0.iter().all(|block| is_plain_block(block)) && is_plain_block(last)
        }
        None => is_plain_block(bytes),
    }
}

/// Appends three pieces as one. Where their lengths are constant, that leaves little but the stores.
#[inline(always)]
fn append_between(out: &mut Vec<u8>, before: &[u8], text: &[u8], after: &[u8]) {
    let (mut block, end) = ([0; 24], before.len() + text.len());
    let Some(joined) = block.get_mut(..end + after.len()) else {
        return append_each(out, [before, text, after]);
    };
    joined[..before.len()].copy_from_slice(before);
    joined[before.len()..end].copy_from_slice(text);
    joined[end..].copy_from_slice(after);
    out.extend_from_slice(joined);
}

#[inline(never)]
fn append_each(out: &mut Vec<u8>, pieces: [&[u8]; 3]) {
    pieces.iter().for_each(|piece| out.extend_from_slice(piece));
}

enum Form {
    Table(table::Table),
    Jsonl,
    Csv,
    #[cfg(not(target_os = "wasi"))]
    Parquet(Box<parquet::Parquet>),
}

/// Writes records of one kind.
pub struct Writer {
    form: Form,
    block: Vec<u8>,
    destination: Destination,
    /// Writing cannot fail where a record is made, so the first error waits for `checkpoint`.
    error: Option<anyhow::Error>,
    records: u64,
}

impl Writer {
    /// `inputs` are never overwritten.
    pub fn new<'a, R: Record>(
        output: &Output,
        inputs: impl Iterator<Item = &'a Path>,
    ) -> anyhow::Result<Self> {
        let destination = Destination::new(output.output.as_deref(), inputs, Content::Other)?;
        let mut block = Vec::with_capacity(2 * BLOCK);
        let form = match output.format {
            Format::Table => Form::Table(table::Table::new(R::HEADINGS, destination.terminal())),
            Format::Jsonl => Form::Jsonl,
            Format::Csv => {
                csv::header(R::COLUMNS, &mut block);
                Form::Csv
            }
            #[cfg(target_os = "wasi")]
            Format::Parquet => anyhow::bail!("this build cannot write Parquet"),
            #[cfg(not(target_os = "wasi"))]
            Format::Parquet => {
                destination.refuse_terminal("Parquet")?;
                Form::Parquet(Box::new(parquet::Parquet::new(R::COLUMNS)?))
            }
        };
        Ok(Self { form, block, destination, error: None, records: 0 })
    }

    /// For the formats whose records stand alone, a writer whose blocks go to another's `append`.
    pub fn relay(format: Format, blocks: SyncSender<Vec<u8>>) -> Self {
        let form = if format == Format::Csv { Form::Csv } else { Form::Jsonl };
        let destination = Destination::Relay(destination::Relay(blocks));
        Self { form, block: Vec::new(), destination, error: None, records: 0 }
    }

    pub fn append(&mut self, block: &[u8]) -> anyhow::Result<()> {
        self.pass_on();
        self.destination.write_all(block)?;
        self.checkpoint(false)
    }

    #[inline]
    pub fn write(&mut self, record: &impl Record, context: &Context) {
        self.records += 1;
        match &mut self.form {
            Form::Table(table) => table.add(record.row(context), &mut self.block),
            Form::Jsonl => {
                Json::new(&mut self.block).object(|json| record.encode(json, context));
                self.block.push(b'\n');
            }
            Form::Csv => csv::row(record, context, &mut self.block),
            #[cfg(not(target_os = "wasi"))]
            Form::Parquet(parquet) => {
                if let Err(error) = parquet.add(record, context, &mut self.block) {
                    self.error.get_or_insert(error.into());
                }
            }
        }
        if self.block.len() >= BLOCK {
            self.pass_on();
        }
    }

    fn pass_on(&mut self) {
        if self.error.is_none() {
            self.error = self.destination.write_all(&self.block).err().map(Into::into);
        }
        self.block.clear();
    }

    /// Reports an error of an earlier write. When the input is `idle`, it also writes all that is known.
    pub fn checkpoint(&mut self, idle: bool) -> anyhow::Result<()> {
        if idle {
            if let Form::Table(table) = &mut self.form {
                table.flush(&mut self.block);
            }
            self.pass_on();
            self.destination.flush()?;
        }
        self.error.take().map_or(Ok(()), Err)
    }

    pub fn records(&self) -> u64 {
        self.records
    }

    pub fn streams_to_stdout(&self) -> bool {
        self.destination.is_stdout() && !matches!(self.form, Form::Table(_))
    }

    pub fn finish(mut self, ending: Ending) -> anyhow::Result<()> {
        #[cfg(not(target_os = "wasi"))]
        if let Form::Parquet(parquet) = &mut self.form {
            parquet.finish(&mut self.block)?;
        }
        self.checkpoint(true)?;
        // A program that reads records cannot tell that some are missing, except by the name.
        self.destination.finish(if ending == Ending::PipeStopped { Ending::Partial } else { ending })
    }
}
