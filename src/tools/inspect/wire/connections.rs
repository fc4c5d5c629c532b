//! The table of TCP connections, which never takes more than a fixed amount of memory.

use std::net::SocketAddr;
use std::time::Duration;

use hashbrown::HashMap;

use super::context::{Context, Event, Output, Side};
use super::exchange::Moment;
use super::notice::Notice;
use super::packet::Segment;
use super::session::Session;
use super::tcp::Reassembler;
use super::tls::KeyLog;

/// How much memory all connections may take. Beyond it the longest idle are given up.
const BUDGET: usize = 40 << 20;

/// After so many segments, every connection is asked for what has waited long enough.
const SWEEP_INTERVAL: u64 = 1 << 15;

struct Connection {
    tcp: Reassembler,
    /// A connection that has ended has none. It is still kept, to recognise retransmissions.
    session: Option<Box<Session>>,
    last: Moment,
    was_reset: bool,
}

impl Connection {
    fn new() -> Self {
        Self {
            tcp: Reassembler::default(),
            session: Some(Box::default()),
            last: Moment::default(),
            was_reset: false,
        }
    }

    fn weight(&self) -> usize {
        let session = self.session.as_ref().map_or(0, |it| size_of::<Session>() + it.weight());
        // The table has an entry for it, and room to spare.
        256 + size_of::<Self>() + self.tcp.weight() + session
    }

    fn push(&mut self, side: Side, segment: &Segment<'_>, keys: &KeyLog, cx: &mut Context<'_>) {
        self.last = cx.at;
        self.was_reset |= segment.rst;
        let Some(session) = &mut self.session else { return };
        self.tcp.push(side, self.last, segment, &mut receiver(session, keys, cx));
        if self.tcp.has_ended() {
            self.finish(keys, cx);
        }
    }

    /// Hands on what has waited long enough. Segments may be in flight when a reset is sent, so it
    /// takes effect only here.
    fn sweep(&mut self, keys: &KeyLog, cx: &mut Context<'_>) {
        let now = cx.at.time;
        let Some(session) = &mut self.session else { return };
        self.tcp.release(Some(now), &mut receiver(session, keys, cx));
        let is_quiet = now.abs_diff(self.last.time) > Duration::from_secs(1);
        if self.tcp.has_ended() || (self.was_reset && is_quiet) {
            self.finish(keys, cx);
        }
    }

    fn finish(&mut self, keys: &KeyLog, cx: &mut Context<'_>) {
        let Some(mut session) = self.session.take() else { return };
        self.tcp.release(None, &mut receiver(&mut session, keys, cx));
        cx.at = self.last;
        session.finish(cx);
    }

    /// The lowest are given up first: those that have ended, then those in which no HTTP is read.
    fn worth(&self) -> (u8, u64) {
        let rank = match &self.session {
            None => 0,
            Some(session) if self.was_reset || !session.reads_http() => 1,
            Some(_) => 2,
        };
        (rank, self.last.frame)
    }
}

fn receiver<'a>(
    session: &'a mut Session,
    keys: &'a KeyLog,
    cx: &'a mut Context<'_>,
) -> impl FnMut(Side, Moment, Event<'_>) {
    move |side, at, event| {
        cx.at = at;
        session.receive(side, event, keys, cx);
    }
}

#[derive(Default)]
pub(super) struct Connections {
    /// The key has the lower address first, which is that of side A.
    table: HashMap<[SocketAddr; 2], Box<Connection>>,
    weight: usize,
    segments: u64,
    /// How many there have been.
    pub(super) count: u64,
}

impl Connections {
    pub(super) fn push(
        &mut self,
        at: Moment,
        segment: &Segment<'_>,
        keys: &KeyLog,
        output: &mut Output,
    ) {
        let (side, ends) = if segment.source <= segment.destination {
            (Side::A, [segment.source, segment.destination])
        } else {
            (Side::B, [segment.destination, segment.source])
        };
        let connection = self.table.entry(ends).or_insert_with(|| {
            let connection = Connection::new();
            self.count += 1;
            self.weight += connection.weight();
            Box::new(connection)
        });
        self.weight -= connection.weight();
        let is_reopened = segment.syn && connection.was_reset && connection.session.is_none();
        if is_reopened || connection.tcp.is_foreign(side, segment, at.time) {
            connection.finish(keys, &mut context(at, ends, output));
            **connection = Connection::new();
            self.count += 1;
        }
        connection.push(side, segment, keys, &mut context(at, ends, output));
        self.weight += connection.weight();

        self.segments += 1;
        if self.segments.is_multiple_of(SWEEP_INTERVAL) {
            self.sweep(at, keys, output);
        }
        if self.weight > BUDGET {
            self.evict(keys, output);
        }
    }

    fn sweep(&mut self, at: Moment, keys: &KeyLog, output: &mut Output) {
        for (ends, connection) in &mut self.table {
            self.weight -= connection.weight();
            connection.sweep(keys, &mut context(at, *ends, output));
            self.weight += connection.weight();
        }
    }

    /// Frees a quarter of the budget, so that the table is sorted seldom.
    fn evict(&mut self, keys: &KeyLog, output: &mut Output) {
        let mut ranking = Vec::from_iter(self.table.iter().map(|(ends, it)| (it.worth(), *ends)));
        ranking.sort_unstable_by_key(|(worth, _)| *worth);
        for (_, ends) in ranking {
            if self.weight <= BUDGET / 4 * 3 {
                break;
            }
            let Some(mut connection) = self.table.remove(&ends) else { continue };
            self.weight -= connection.weight();
            let mut cx = context(connection.last, ends, output);
            if !connection.was_reset
                && connection.session.as_ref().is_some_and(|it| it.reads_http())
            {
                cx.notice(Notice::Evicted);
            }
            connection.finish(keys, &mut cx);
        }
    }

    /// Ends every connection, as the capture has ended.
    pub(super) fn finish(&mut self, keys: &KeyLog, output: &mut Output) {
        for (ends, mut connection) in self.table.drain() {
            connection.finish(keys, &mut context(connection.last, ends, output));
        }
        self.weight = 0;
    }
}

fn context(at: Moment, ends: [SocketAddr; 2], output: &mut Output) -> Context<'_> {
    Context { at, ends, is_tls: false, output }
}
