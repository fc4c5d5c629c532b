//! Puts the segments of one TCP connection in order, once each.
//!
//! A segment is handed on when all that its sender had sent, and all that it had received, has been
//! handed on. So a response never overtakes its request, however the capture has shuffled them.
//! Other segments wait. A hole is given up when the receiver has long acknowledged it, when too much
//! waits behind it, or when the capture ends.

use std::collections::BTreeMap;
use std::time::Duration;

use super::context::{Event, Side};
use super::exchange::Moment;
use super::packet::Segment;

/// How long after its neighbours a segment that was not lost on the wire may be captured.
const PATIENCE: Duration = Duration::from_secs(2);

/// How many octets may wait in one connection.
const MAX_WAITING: usize = 4 << 20;

/// What a waiting segment takes beside its payload.
const OVERHEAD: usize = 160;

/// A sequence number that is further than this from the expected one is of another connection.
const MAX_JUMP: i64 = 64 << 20;

/// Takes what happens in each direction, with the packet in which it did.
pub(super) trait Receiver: FnMut(Side, Moment, Event<'_>) {}

impl<T: FnMut(Side, Moment, Event<'_>)> Receiver for T {}

/// A segment that is placed in its stream.
struct Piece<T> {
    at: Moment,
    /// The offset of its first octet.
    start: i64,
    payload: T,
    missing: usize,
    fin: bool,
    acknowledgment: Option<u32>,
}

impl<T: AsRef<[u8]>> Piece<T> {
    /// The offset after its last octet. A FIN counts as one.
    fn end(&self) -> i64 {
        self.start + (self.payload.as_ref().len() + self.missing + usize::from(self.fin)) as i64
    }
}

/// One direction. Offsets are sequence numbers that do not wrap.
#[derive(Default)]
struct Flow {
    /// The offset of the next octet to hand on. It is unknown until a segment is seen.
    next: Option<i64>,
    /// Whether `next` is settled. Without a SYN, an earlier segment than the first may yet come.
    has_begun: bool,
    /// The sequence number of the SYN, and its time.
    syn: Option<(u32, Duration)>,
    /// The highest offset that the other side has acknowledged.
    acknowledged: Option<i64>,
    /// The other side's segments no longer wait for the octets before this offset.
    excused: Option<i64>,
    has_ended: bool,
    /// The key is the start and the end.
    waiting: BTreeMap<(i64, i64), Piece<Vec<u8>>>,
}

impl Flow {
    /// The offset that is nearest to `next` and has this sequence number.
    fn offset(&self, sequence: u32) -> Option<i64> {
        let next = self.next?;
        Some(next + i64::from(sequence.wrapping_sub(next as u32) as i32))
    }

    fn first(&self) -> Option<&Piece<Vec<u8>>> {
        self.waiting.values().next()
    }

    fn is_due(&self, start: i64) -> bool {
        self.has_begun && Some(start) <= self.next
    }

    /// Whether all has been handed on that an acknowledgment of the other side covers.
    fn has_reached(&self, acknowledgment: Option<u32>) -> bool {
        let Some(offset) = acknowledgment.and_then(|number| self.offset(number)) else {
            return true;
        };
        Some(offset) <= self.next.max(self.excused)
    }

    /// Hands on what is new in a piece, after a gap if there is one.
    fn deliver(&mut self, side: Side, piece: &Piece<impl AsRef<[u8]>>, to: &mut impl Receiver) {
        if !self.has_begun {
            self.has_begun = true;
            self.next = Some(piece.start);
            to(side, piece.at, Event::Joined);
        }
        let next = self.next.unwrap_or(piece.start);
        if piece.end() <= next || self.has_ended {
            return;
        }
        if piece.start > next {
            to(side, piece.at, Event::Gap(Some((piece.start - next) as usize)));
        }
        let payload = piece.payload.as_ref();
        let known = (next - piece.start).max(0) as usize;
        if known < payload.len() {
            to(side, piece.at, Event::Data(&payload[known..]));
        }
        let missing = piece.missing.saturating_sub(known.saturating_sub(payload.len()));
        if missing > 0 {
            to(side, piece.at, Event::Gap(Some(missing)));
        }
        self.next = Some(piece.end());
        if piece.fin {
            self.has_ended = true;
            to(side, piece.at, Event::End);
        }
    }
}

#[derive(Default)]
pub(super) struct Reassembler {
    flows: [Flow; 2],
    /// How much memory the waiting segments take.
    weight: usize,
}

impl Reassembler {
    pub(super) fn weight(&self) -> usize {
        self.weight
    }

    pub(super) fn has_ended(&self) -> bool {
        self.flows.iter().all(|flow| flow.has_ended)
    }

    /// Whether a segment is of a later connection between the same ports.
    pub(super) fn is_foreign(&self, side: Side, segment: &Segment<'_>, now: Duration) -> bool {
        let flow = &self.flows[side.index()];
        let (Some(next), Some(offset)) = (flow.next, flow.offset(segment.sequence)) else {
            return false;
        };
        let is_far = (offset - next).abs() > MAX_JUMP;
        match (segment.syn, flow.syn) {
            (true, Some((sequence, time))) => {
                sequence != segment.sequence
                    || (self.has_ended() && now.saturating_sub(time) > PATIENCE)
            }
            // A SYN may be captured just after the data that follows it.
            (true, None) => flow.has_begun || is_far || offset >= next,
            (false, _) => {
                !segment.payload.is_empty() && (is_far || (flow.has_ended && offset >= next))
            }
        }
    }

    pub(super) fn push(
        &mut self,
        side: Side,
        at: Moment,
        segment: &Segment<'_>,
        to: &mut impl Receiver,
    ) {
        let [flow, other] = self.flows_of(side);
        if let Some(offset) = segment.acknowledgment.and_then(|number| other.offset(number)) {
            other.acknowledged = other.acknowledged.max(Some(offset));
        }
        let sequence = segment.sequence.wrapping_add(segment.syn.into());
        let start = flow.offset(sequence).unwrap_or(sequence.into());
        if segment.syn && !flow.has_begun {
            flow.syn = Some((segment.sequence, at.time));
            flow.has_begun = true;
            flow.next = Some(start);
        }

        let Segment { payload, missing, fin, acknowledgment, .. } = *segment;
        let piece = Piece { at, start, payload, missing, fin, acknowledgment };
        if piece.end() > start && !segment.rst {
            if !flow.has_begun {
                flow.next = Some(flow.next.map_or(start, |next| next.min(start)));
            }
            if flow.is_due(start) && other.has_reached(acknowledgment) {
                flow.deliver(side, &piece, to);
            } else if Some(piece.end()) > flow.next {
                self.hold(side, &piece);
            }
        }
        self.release(Some(at.time), to);
    }

    fn hold(&mut self, side: Side, piece: &Piece<&[u8]>) {
        let Piece { at, start, payload, missing, fin, acknowledgment } = *piece;
        let waiting = &mut self.flows[side.index()].waiting;
        waiting.entry((start, piece.end())).or_insert_with(|| {
            self.weight += payload.len() + OVERHEAD;
            Piece { at, start, payload: payload.to_vec(), missing, fin, acknowledgment }
        });
    }

    /// Hands on what need not wait any longer at the time `now`, or without one, everything.
    pub(super) fn release(&mut self, now: Option<Duration>, to: &mut impl Receiver) {
        while self.weight > 0 {
            let ready = Side::BOTH.into_iter().find(|side| self.is_ready(*side));
            let Some(side) = ready.or_else(|| self.overdue(now)) else { return };
            let [flow, other] = self.flows_of(side);
            let Some((_, piece)) = flow.waiting.pop_first() else { return };
            let acknowledged = piece.acknowledgment.and_then(|number| other.offset(number));
            other.excused = other.excused.max(acknowledged);
            flow.deliver(side, &piece, to);
            self.weight -= piece.payload.len() + OVERHEAD;
        }
    }

    fn is_ready(&self, side: Side) -> bool {
        let flow = &self.flows[side.index()];
        let other = &self.flows[side.other().index()];
        flow.first().is_some_and(|it| flow.is_due(it.start) && other.has_reached(it.acknowledgment))
    }

    /// The side whose first waiting segment goes on now, though something before it is missing.
    fn overdue(&self, now: Option<Duration>) -> Option<Side> {
        let side = self.earliest()?;
        let flow = &self.flows[side.index()];
        let piece = flow.first()?;
        // What the receiver has not acknowledged will be sent again, however long that takes.
        let may_be_resent =
            flow.has_begun && !flow.is_due(piece.start) && flow.acknowledged < Some(piece.start);
        let is_patient = |now: Duration| may_be_resent || now.abs_diff(piece.at.time) < PATIENCE;
        (self.weight > MAX_WAITING || !now.is_some_and(is_patient)).then_some(side)
    }

    /// The side whose first waiting segment was sent before the other side's.
    fn earliest(&self) -> Option<Side> {
        let [a, b] = &self.flows;
        let (of_a, of_b) = match (a.first(), b.first()) {
            (Some(of_a), Some(of_b)) => (of_a, of_b),
            (Some(_), None) => return Some(Side::A),
            (None, of_b) => return of_b.map(|_| Side::B),
        };
        let a_saw_b = of_a.acknowledgment.and_then(|number| b.offset(number)) > Some(of_b.start);
        let b_saw_a = of_b.acknowledgment.and_then(|number| a.offset(number)) > Some(of_a.start);
        let is_a = if a_saw_b == b_saw_a { of_a.at.frame < of_b.at.frame } else { b_saw_a };
        Some(if is_a { Side::A } else { Side::B })
    }

    /// The flow that `side` sends, and the other one.
    fn flows_of(&mut self, side: Side) -> [&mut Flow; 2] {
        let [a, b] = &mut self.flows;
        match side {
            Side::A => [a, b],
            Side::B => [b, a],
        }
    }
}
