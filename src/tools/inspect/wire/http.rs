//! Tells HTTP/2 from HTTP/1.1 by what is sent, whatever the port, and follows an upgrade.

use super::context::{Context, Event, Side};
use super::http1::{self, Http1, Switch};
use super::http2::{self, Http2};
use super::notice::Notice;

/// How many of the latest octets of each side are searched. A whole HEADERS frame must fit.
const WINDOW: usize = 20 << 10;

/// After so many segments of something else, only the start of each is looked at.
const MAX_SEARCHES: u32 = 64;

#[derive(Clone, Copy)]
enum Version {
    Http1,
    Http2,
}

/// What one side has sent while the protocol is unknown.
#[derive(Default)]
struct Backlog {
    octets: Vec<u8>,
    /// Whether something came before `octets`.
    is_partial: bool,
}

#[derive(Default)]
struct Search {
    backlogs: [Backlog; 2],
    /// How many segments were not whole HTTP/2 frames.
    misses: u32,
}

impl Search {
    /// Keeps the octets, and returns the version once the backlog shows it.
    fn push(&mut self, side: Side, octets: &[u8]) -> Option<Version> {
        let backlog = &mut self.backlogs[side.index()];
        let is_thorough = self.misses < MAX_SEARCHES;
        let excess = backlog.octets.len().saturating_sub(if is_thorough { WINDOW } else { 0 });
        backlog.octets.drain(..excess);
        backlog.is_partial |= excess > 0;
        backlog.octets.extend_from_slice(octets);

        let all = backlog.octets.as_slice();
        let offsets = if is_thorough { all.len() } else { 1 };
        for rest in (0..offsets).filter_map(|offset| all.get(offset..)) {
            if http2::is_evident(rest) {
                return Some(Version::Http2);
            }
            if http1::begins_message(rest) {
                return Some(Version::Http1);
            }
        }
        // Tiny segments cost little to search, and a first line may come in many of them.
        if !http2::are_frames(octets) && all.len() > 256 {
            self.misses = self.misses.saturating_add(1);
        }
        if !is_thorough {
            *backlog = Backlog { octets: Vec::new(), is_partial: true };
        }
        None
    }
}

enum State {
    Unknown(Search),
    Http1(Box<Http1>),
    Http2(Box<Http2>),
}

impl Default for State {
    fn default() -> Self {
        Self::Unknown(Search::default())
    }
}

#[derive(Default)]
pub(super) struct Http {
    state: State,
    /// Whether the capture lacks the start of the connection.
    is_joined: bool,
    has_been_recognised: bool,
}

impl Http {
    pub(super) fn is_recognised(&self) -> bool {
        !matches!(self.state, State::Unknown(_))
    }

    /// This also holds once the connection has become a tunnel for something else.
    pub(super) fn has_been_recognised(&self) -> bool {
        self.has_been_recognised
    }

    /// Whether it has carried only such frames as PING, which prove nothing and hide nothing.
    pub(super) fn is_idle_http2(&self) -> bool {
        let State::Unknown(search) = &self.state else { return false };
        search.misses == 0 && search.backlogs.iter().all(|it| http2::are_frames(&it.octets))
    }

    pub(super) fn weight(&self) -> usize {
        match &self.state {
            State::Unknown(search) => search.backlogs.iter().map(|it| it.octets.capacity()).sum(),
            State::Http1(http1) => size_of::<Http1>() + http1.weight(),
            State::Http2(http2) => size_of::<Http2>() + http2.weight(),
        }
    }

    pub(super) fn receive(&mut self, side: Side, event: Event<'_>, cx: &mut Context<'_>) {
        if event == Event::Joined {
            self.is_joined = true;
        }
        let mut switch = self.dispatch(side, event, cx);
        while let Some(Switch { side, upgraded, rest }) = switch {
            self.finish(cx);
            self.state = match upgraded {
                Some(exchange) => State::Http2(Box::new(Http2::upgraded(exchange))),
                None => State::default(),
            };
            switch = self.dispatch(side, Event::Data(&rest), cx);
        }
    }

    fn dispatch(&mut self, side: Side, event: Event<'_>, cx: &mut Context<'_>) -> Option<Switch> {
        match (&mut self.state, event) {
            (State::Http1(http1), _) => return http1.receive(side, event, cx),
            (State::Http2(http2), _) => http2.receive(side, event, cx),
            (State::Unknown(search), Event::Data(octets)) => {
                let version = search.push(side, octets)?;
                let backlogs = std::mem::take(&mut search.backlogs);
                return self.begin(version, side, &backlogs, cx);
            }
            (State::Unknown(search), Event::Joined | Event::Gap(_)) => {
                search.backlogs[side.index()] = Backlog { octets: Vec::new(), is_partial: true };
            }
            (State::Unknown(_), Event::End) => {}
        }
        None
    }

    /// Starts a reader on the backlogs. That of `last` has just shown the version.
    fn begin(
        &mut self,
        version: Version,
        last: Side,
        backlogs: &[Backlog; 2],
        cx: &mut Context<'_>,
    ) -> Option<Switch> {
        self.has_been_recognised = true;
        if self.is_joined && !backlogs[last.index()].octets.starts_with(http2::PREFACE) {
            cx.notice(Notice::MidConnection);
        }
        self.state = match version {
            Version::Http1 => State::Http1(Box::default()),
            Version::Http2 => State::Http2(Box::default()),
        };
        let mut switch = None;
        for side in [last.other(), last] {
            let backlog = &backlogs[side.index()];
            if backlog.is_partial {
                self.dispatch(side, Event::Joined, cx);
            }
            switch = self.dispatch(side, Event::Data(&backlog.octets), cx);
        }
        switch
    }

    pub(super) fn finish(&mut self, cx: &mut Context<'_>) {
        match &mut self.state {
            State::Unknown(_) => {}
            State::Http1(http1) => http1.finish(cx),
            State::Http2(http2) => http2.finish(cx),
        }
    }
}
