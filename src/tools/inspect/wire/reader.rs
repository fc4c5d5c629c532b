//! Draws packets from a file until an exchange is ready.

use std::io::Read;
use std::time::Duration;

use zeroize::Zeroizing;

use super::connections::Connections;
use super::context::Output;
use super::exchange::{Exchange, Moment};
use super::file::{File, OpenError, Record};
use super::notice::{Notice, Sighting};
use super::packet;
use super::tls::KeyLog;

/// What is known of the capture as a whole.
pub(crate) struct Totals {
    pub(crate) packets: u64,
    pub(crate) connections: u64,
    /// The times of the earliest and the latest packet.
    pub(crate) span: Option<(Duration, Duration)>,
    pub(crate) notices: Vec<(Notice, Sighting)>,
}

/// Yields the exchanges of a capture in the order of their requests.
pub(crate) struct Reader<'a> {
    /// It is dropped at its end.
    file: Option<File<'a>>,
    keys: KeyLog,
    connections: Connections,
    output: Output,
    packets: u64,
    span: Option<(Duration, Duration)>,
}

impl<'a> Reader<'a> {
    pub(crate) fn open(input: impl Read + 'a, keys: KeyLog) -> Result<Self, OpenError> {
        Ok(Self {
            file: Some(File::open(input)?),
            keys,
            connections: Connections::default(),
            output: Output::default(),
            packets: 0,
            span: None,
        })
    }

    pub(crate) fn into_totals(self) -> Totals {
        Totals {
            packets: self.packets,
            connections: self.connections.count,
            span: self.span,
            notices: self.output.notices.0.into_iter().collect(),
        }
    }

    /// Reads one record, and returns whether there may be more.
    fn advance(&mut self) -> bool {
        let Some(record) = self.file.as_mut().and_then(File::next) else { return false };
        let notices = &mut self.output.notices;
        match record {
            Ok(Record::Packet(packet)) => {
                self.packets += 1;
                let at = Moment { frame: self.packets, time: packet.time };
                let (first, last) = self.span.unwrap_or((at.time, at.time));
                self.span = Some((first.min(at.time), last.max(at.time)));
                match packet::segment(&packet) {
                    Ok(Some(segment)) => {
                        if segment.missing > 0 {
                            notices.add(Notice::Snapped, at.frame, None);
                        }
                        self.connections.push(at, &segment, &self.keys, &mut self.output);
                    }
                    Ok(None) => {}
                    Err(notice) => notices.add(notice, at.frame, None),
                }
            }
            Ok(Record::Unreadable) => {
                self.packets += 1;
                notices.add(Notice::DamagedBlock, self.packets, None);
            }
            Ok(Record::Secrets(lines)) => self.keys.add(&Zeroizing::new(lines)),
            Ok(Record::Other) => {}
            Err(notice) => {
                notices.add(notice, self.packets + 1, None);
                return false;
            }
        }
        true
    }
}

impl Iterator for Reader<'_> {
    type Item = Exchange;

    fn next(&mut self) -> Option<Exchange> {
        while self.file.is_some() && !self.output.exchanges.is_full() {
            if !self.advance() {
                self.file = None;
                self.connections.finish(&self.keys, &mut self.output);
            }
        }
        self.output.exchanges.pop()
    }
}
