//! Cuts each direction into records, and hands on the application data in them.
//!
//! The handshake is not followed beyond the hellos. A record that the current key does not open is
//! tried with the next one, which covers the end of the handshake and a KeyUpdate alike.

use super::super::context::{Context, Event, Side};
use super::super::notice::Notice;
use super::cipher::{Cipher, Suite};
use super::hello::{self, Hello};
use super::key_log::{KeyLog, Label, Secret};

/// The length of a record's header.
pub(crate) const HEADER: usize = 5;
const MAX_RECORD: usize = (1 << 14) + 2048;

const CHANGE_CIPHER_SPEC: u8 = 20;
const HANDSHAKE: u8 = 22;
const APPLICATION_DATA: u8 = 23;

/// How many records may be lost at once, for the sequence number of the next still to be found.
const MAX_LOST_RECORDS: u64 = 256;

/// After so many records in a row that nothing opens, a direction is given up.
const MAX_FAILURES: u32 = 32;

/// Whether the octets begin with the header of a record.
pub(crate) fn begins_record(octets: &[u8]) -> bool {
    record_length(octets).is_some()
}

/// The length of the record that begins here, with its header.
fn record_length(octets: &[u8]) -> Option<usize> {
    let [CHANGE_CIPHER_SPEC..=APPLICATION_DATA, 3, 1..=3, high, low] = *octets.first_chunk()?
    else {
        return None;
    };
    let length = usize::from(u16::from_be_bytes([high, low]));
    (1..=MAX_RECORD).contains(&length).then_some(HEADER + length)
}

/// The keys of one direction.
struct Keys {
    suite: Suite,
    cipher: Cipher,
    sequence: u64,
    /// The secret that takes over from the current one, in TLS 1.3.
    next: Option<Secret>,
}

impl Keys {
    /// Opens a record, before which up to `lost` others may be missing.
    fn open(&mut self, record: &[u8], lost: u64) -> Option<(u8, Vec<u8>)> {
        let find = |cipher: &Cipher, first: u64| {
            (first..=first + lost).find_map(|number| Some((number, cipher.open(number, record)?)))
        };
        let (sequence, opened) = match find(&self.cipher, self.sequence) {
            Some(found) => found,
            None => {
                let secret = self.next.as_ref()?;
                let cipher = self.suite.tls13(secret)?;
                let found = find(&cipher, 0)?;
                self.next = Some(self.suite.update(secret));
                self.cipher = cipher;
                found
            }
        };
        self.sequence = sequence + 1;
        Some(opened)
    }
}

#[derive(Default)]
struct Direction {
    /// The start of a record.
    buffer: Vec<u8>,
    /// The start of the first handshake message, which may span records.
    hello: Vec<u8>,
    /// Whether the records of TLS 1.2 are encrypted by now.
    has_changed_cipher: bool,
    keys: Option<Keys>,
    /// Whether records may be missing before the next one.
    has_skipped: bool,
    failures: u32,
}

#[derive(Default)]
pub(crate) struct Tls {
    directions: [Direction; 2],
    /// Which side is the client, and its random.
    client: Option<(Side, [u8; 32])>,
    /// The server's random, and the suite.
    server: Option<([u8; 32], u16)>,
    /// Whether it has been said why the connection cannot be read.
    is_unreadable: bool,
}

impl Tls {
    pub(crate) fn weight(&self) -> usize {
        // The state of a cipher lives in the library that implements it.
        let of = |it: &Direction| it.buffer.capacity() + if it.keys.is_some() { 1024 } else { 0 };
        self.directions.iter().map(of).sum()
    }

    /// Hands `to` what happens in the cleartext that `side` sends.
    pub(crate) fn receive(
        &mut self,
        side: Side,
        event: Event<'_>,
        log: &KeyLog,
        cx: &mut Context<'_>,
        to: &mut impl FnMut(Event<'_>, &mut Context<'_>),
    ) {
        let direction = &mut self.directions[side.index()];
        match event {
            _ if self.is_unreadable || direction.failures >= MAX_FAILURES => {}
            Event::Data(octets) => {
                let mut buffer = std::mem::take(&mut direction.buffer);
                buffer.extend_from_slice(octets);
                let mut rest = buffer.as_slice();
                while let Some(record) = self.take_record(side, &mut rest) {
                    self.record(side, record, log, cx, to);
                }
                self.directions[side.index()].buffer = rest.to_vec();
            }
            Event::Gap(_) => {
                direction.buffer.clear();
                direction.has_skipped = true;
            }
            // TLS can be read only from its start, so what is inside is never joined late.
            Event::Joined => {}
            Event::End if direction.has_skipped => {
                to(Event::Gap(None), cx);
                to(Event::End, cx);
            }
            Event::End => to(Event::End, cx),
        }
    }

    /// Takes the next whole record, and whatever stands before it.
    fn take_record<'a>(&mut self, side: Side, rest: &mut &'a [u8]) -> Option<&'a [u8]> {
        while rest.len() >= HEADER && !self.is_unreadable {
            if let Some(length) = record_length(rest) {
                return rest.split_off(..length);
            }
            self.directions[side.index()].has_skipped = true;
            *rest = &rest[1..];
        }
        None
    }

    fn record(
        &mut self,
        side: Side,
        record: &[u8],
        log: &KeyLog,
        cx: &mut Context<'_>,
        to: &mut impl FnMut(Event<'_>, &mut Context<'_>),
    ) {
        let is_tls13 = self.server.is_some_and(|(_, suite)| suite >> 8 == 0x13);
        let direction = &mut self.directions[side.index()];
        match record[0] {
            CHANGE_CIPHER_SPEC => direction.has_changed_cipher = !is_tls13 && self.server.is_some(),
            // Early data comes before the suite is known, and is not read.
            APPLICATION_DATA
                if self.server.is_none() && self.client.is_some_and(|it| it.0 == side) =>
            {
                cx.notice(Notice::TlsRecord);
            }
            APPLICATION_DATA => self.decrypt(side, record, log, cx, to),
            _ if direction.has_changed_cipher => self.decrypt(side, record, log, cx, to),
            HANDSHAKE => self.handshake(side, &record[HEADER..]),
            _ => {}
        }
    }

    fn handshake(&mut self, side: Side, fragment: &[u8]) {
        let start = &mut self.directions[side.index()].hello;
        start.extend(fragment.iter().take(hello::MAX_START.saturating_sub(start.len())));
        // A HelloRetryRequest names the same suite as the ServerHello after it, and TLS 1.3 needs
        // no more of either. So only the first message of each side is looked at.
        match Hello::parse(start) {
            Some(Hello::Client { random }) => self.client = Some((side, random)),
            Some(Hello::Server { random, suite }) => self.server = Some((random, suite)),
            None => {}
        }
    }

    fn decrypt(
        &mut self,
        side: Side,
        record: &[u8],
        log: &KeyLog,
        cx: &mut Context<'_>,
        to: &mut impl FnMut(Event<'_>, &mut Context<'_>),
    ) {
        if self.directions[side.index()].keys.is_none() {
            match self.keys(side, log) {
                Ok(keys) => self.directions[side.index()].keys = Some(keys),
                Err(notice) => {
                    self.is_unreadable = true;
                    return cx.notice(notice);
                }
            }
        }
        let direction = &mut self.directions[side.index()];
        let Some(keys) = &mut direction.keys else { return };
        let lost = if direction.has_skipped { MAX_LOST_RECORDS } else { 0 };
        let Some((kind, content)) = keys.open(record, lost) else {
            direction.has_skipped = true;
            direction.failures += 1;
            return cx.notice(Notice::TlsRecord);
        };
        direction.failures = 0;
        if std::mem::take(&mut direction.has_skipped) {
            to(Event::Gap(None), cx);
        }
        if kind == APPLICATION_DATA {
            to(Event::Data(&content), cx);
        }
    }

    /// The first keys of a direction, or why there are none.
    fn keys(&self, side: Side, log: &KeyLog) -> Result<Keys, Notice> {
        let hellos = self.client.zip(self.server).ok_or(Notice::TlsWithoutHandshake)?;
        let ((client, client_random), (server_random, number)) = hellos;
        if log.is_empty() {
            return Err(Notice::TlsWithoutKeys);
        }
        let secret = |label| log.get(label, &client_random);
        let suite = Suite::of(number).ok_or(Notice::TlsSuite(number))?;

        let (cipher, next) = if suite.is_tls13 {
            let [handshake, traffic] = if side == client {
                [Label::ClientHandshake, Label::ClientTraffic]
            } else {
                [Label::ServerHandshake, Label::ServerTraffic]
            };
            let traffic = secret(traffic).ok_or(Notice::TlsNotInKeyLog)?;
            match secret(handshake) {
                Some(handshake) => (suite.tls13(handshake), Some(traffic.clone())),
                None => (suite.tls13(traffic), Some(suite.update(traffic))),
            }
        } else {
            let master = secret(Label::Master).ok_or(Notice::TlsNotInKeyLog)?;
            (suite.tls12(master, &client_random, &server_random, side == client), None)
        };
        Ok(Keys { suite, cipher: cipher.ok_or(Notice::TlsSuite(number))?, sequence: 0, next })
    }
}
