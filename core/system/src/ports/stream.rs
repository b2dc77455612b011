//! A port's buffers, and the device behind them. Nothing here knows of the VM.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::process::Child;

use stklos_os::descriptor::{self, Descriptor};

use super::codec::Codec;
use super::decoding::{CodeUnits, Decoding};
use crate::ports::waiting;

pub(super) const CHUNK: usize = 32 << 10;

pub(super) enum Device {
    /// The input buffer holds all there is, and output is dropped.
    Nothing,
    /// Collects output.
    Memory(Cursor<Vec<u8>>),
    File(File),
    /// Scheme code moves the bytes.
    Virtual,
}

pub(super) struct Stream {
    pub(super) device: Device,
    pub(super) is_open: bool,
    /// The command at the other end of a pipe port.
    pub(super) child: Option<Child>,
    input: Vec<u8>,
    cursor: usize,
    /// The device has reported an end of file that the program has yet to read.
    pub(super) at_end: bool,
    /// How many of the stream's bytes lie before `input`.
    dropped: u64,
    pub(super) decoding: Decoding,
    /// The line number at `input[counted]`, or `None` if it is unknown, as after a seek. Lines are
    /// counted only on demand.
    line: Option<usize>,
    counted: usize,
    /// The most that the next read of the device asks for.
    read_size: usize,
    /// Empty once all of it has been sent.
    pub(super) output: Vec<u8>,
    sent: usize,
    /// The port is open and has read nothing ahead, so that output may be added.
    pub(super) is_writing: bool,
}

impl Stream {
    pub(super) fn new(device: Device, input: Vec<u8>) -> Stream {
        Stream {
            decoding: Decoding::new(Codec::DEFAULT, matches!(device, Device::File(_))),
            device,
            is_open: true,
            child: None,
            input,
            cursor: 0,
            at_end: false,
            dropped: 0,
            line: Some(1),
            counted: 0,
            read_size: CHUNK,
            output: Vec::new(),
            sent: 0,
            is_writing: false,
        }
    }

    pub(super) fn descriptor(&self) -> Option<Descriptor> {
        match &self.device {
            Device::File(file) => Some(descriptor::of(file)),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn unread(&self) -> &[u8] {
        &self.input[self.cursor..]
    }

    #[inline]
    pub(super) fn next_byte(&self) -> Option<u8> {
        self.input.get(self.cursor).copied()
    }

    #[inline]
    pub(super) fn consume(&mut self, count: usize) {
        self.cursor += count;
    }

    /// Passes the end of file, after which a terminal or a growing file may have more.
    pub(super) fn consume_end(&mut self) {
        self.at_end = false;
    }

    /// How many of the stream's bytes lie before the unread input.
    #[inline]
    pub(super) fn offset(&self) -> u64 {
        self.dropped + self.cursor as u64
    }

    /// Whether nothing has been read or written yet.
    pub(super) fn is_at_start(&self) -> bool {
        self.offset() == 0 && self.output.is_empty()
    }

    /// The bytes from an earlier offset up to the unread input, while the buffer has them.
    pub(super) fn consumed_since(&self, offset: u64) -> Option<&[u8]> {
        self.input.get(offset.checked_sub(self.dropped)? as usize..self.cursor)
    }

    pub(super) fn line(&mut self) -> Option<usize> {
        let passed = &self.input[self.counted..self.cursor];
        let passed = CodeUnits(self.codec().charset).count_lines(passed);
        self.counted = self.cursor;
        self.line = self.line.map(|line| line + passed);
        self.line
    }

    pub(super) fn forget_line(&mut self) {
        self.line = None;
    }

    fn drop_consumed(&mut self) {
        self.line();
        self.input.drain(..self.cursor);
        (self.dropped, self.cursor, self.counted) = (self.offset(), 0, 0);
        self.decoding.forget_lookahead();
    }

    fn drop_input(&mut self) {
        self.input.truncate(self.cursor);
        self.drop_consumed();
        self.decoding.restart(false);
        self.at_end = false;
    }

    /// Adds what a virtual port's procedure gave. Nothing at all is the end of file.
    pub(super) fn feed(&mut self, bytes: &[u8]) {
        self.drop_consumed();
        self.input.extend_from_slice(bytes);
        self.at_end = bytes.is_empty();
    }

    /// Reads once from the device, which may block.
    pub(super) fn fill(&mut self) -> io::Result<()> {
        if self.descriptor().is_some() {
            self.flush()?;
            self.is_writing = false;
            self.drop_consumed();
        }
        let Device::File(file) = &mut self.device else {
            self.at_end = true;
            return Ok(());
        };
        let held = self.input.len();
        // Double the buffer, so that a long datum is parsed only a few times. But ask for no more
        // than twice the last read: a pipe gives little at once, and zeroing the rest would be
        // wasted.
        self.input.resize(held + held.clamp(CHUNK, self.read_size), 0);
        let outcome = retrying(|| file.read(&mut self.input[held..]));
        self.input.truncate(held + outcome.as_ref().map_or(0, |&count| count));
        let count = outcome?;
        (self.at_end, self.read_size) = (count == 0, (2 * count).clamp(CHUNK, 16 << 20));
        Ok(())
    }

    /// Seeks back over what was read ahead, so that output goes to the program's position.
    pub(super) fn start_writing(&mut self) {
        let ahead = self.unread().len() as i64;
        if let Device::File(file) = &mut self.device
            && !self.input.is_empty()
            && file.seek(SeekFrom::Current(-ahead)).is_ok()
        {
            self.drop_input();
        }
        self.is_writing = true;
    }

    /// Writes up to `most` bytes. What cannot be written is dropped, so it is reported only once.
    pub(super) fn flush_part(&mut self, most: usize) -> io::Result<()> {
        let unsent = &self.output[self.sent..];
        let part = &unsent[..most.min(unsent.len())];
        let outcome = match &mut self.device {
            Device::Nothing => Ok(()),
            Device::Memory(memory) => memory.write_all(part),
            Device::File(file) => BlockingWriter(file).write_all(part),
            Device::Virtual => return Ok(()),
        };
        if self.input.is_empty() {
            self.dropped += part.len() as u64;
        }
        self.sent = if outcome.is_ok() { self.sent + part.len() } else { self.output.len() };
        if 2 * self.sent >= self.output.len() {
            self.output.drain(..std::mem::take(&mut self.sent));
            self.output.shrink_to(4 * CHUNK);
        }
        outcome
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        self.flush_part(usize::MAX)
    }

    pub(super) fn position(&mut self) -> io::Result<u64> {
        let (ahead, behind) = (self.unread().len() as u64, (self.output.len() - self.sent) as u64);
        match &mut self.device {
            Device::Nothing => Ok(self.cursor as u64),
            Device::Memory(memory) => Ok(memory.position() + behind),
            Device::File(file) => Ok((file.stream_position()? + behind).saturating_sub(ahead)),
            Device::Virtual => Err(io::ErrorKind::NotSeekable.into()),
        }
    }

    /// A port in memory cannot go past its end.
    pub(super) fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.flush()?;
        let here = self.position()?;
        let within = |length: usize| {
            let position = match target {
                SeekFrom::Start(position) => Some(position),
                SeekFrom::Current(offset) => here.checked_add_signed(offset),
                SeekFrom::End(offset) => (length as u64).checked_add_signed(offset),
            };
            position.filter(|&at| at <= length as u64).ok_or(io::ErrorKind::InvalidInput)
        };
        let position = match &mut self.device {
            Device::Memory(memory) => {
                memory.seek(SeekFrom::Start(within(memory.get_ref().len())?))?
            }
            Device::File(file) => {
                let position = file.seek(match target {
                    SeekFrom::Current(_) => SeekFrom::Start(within(usize::MAX)?),
                    absolute => absolute,
                })?;
                self.drop_input();
                self.dropped = position;
                self.decoding.restart(position == 0);
                position
            }
            Device::Nothing | Device::Virtual => {
                self.cursor = within(self.input.len())? as usize;
                (self.counted, self.at_end) = (self.cursor, false);
                self.decoding.restart(false);
                self.cursor as u64
            }
        };
        self.line = (position == 0).then_some(1);
        Ok(position)
    }

    /// Flushes and closes. A port in memory keeps its output, for `get-output-string`.
    pub(super) fn close(&mut self) -> io::Result<()> {
        let outcome = match self.device {
            Device::Virtual if !self.output.is_empty() => {
                Err(io::Error::other("the last bytes are only part of a UTF-8 character"))
            }
            _ => self.flush(),
        };
        (self.is_open, self.is_writing) = (false, false);
        self.drop_input();
        self.input = Vec::new();
        if let Device::File(_) = self.device {
            self.device = Device::Nothing;
        }
        outcome
    }
}

/// Waits for room in a descriptor that a parent process has made non-blocking.
struct BlockingWriter<'file>(&'file File);

impl Write for BlockingWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        loop {
            match self.0.write(bytes) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    waiting::until_writable(descriptor::of(self.0));
                }
                outcome => return outcome,
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn retrying<T>(mut call: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    loop {
        match call() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            outcome => return outcome,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::net::UnixStream;

    use super::*;

    #[test]
    fn all_output_reaches_a_non_blocking_descriptor_in_order() {
        let (near, mut far) = UnixStream::pair().unwrap();
        near.set_nonblocking(true).unwrap();
        let reader = std::thread::spawn(move || {
            let mut received = Vec::new();
            far.read_to_end(&mut received).map(|_| received).unwrap()
        });
        let bytes: Vec<u8> = (0..8_000_000).map(|index| (index % 251) as u8).collect();
        let mut stream = Stream::new(Device::File(descriptor::into_file(near)), Vec::new());
        stream.output.clone_from(&bytes);
        (0..1500).for_each(|_| stream.flush_part(4096).unwrap());
        stream.close().unwrap();
        assert!(reader.join().unwrap() == bytes);
    }
}
