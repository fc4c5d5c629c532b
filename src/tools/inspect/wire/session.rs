//! Tells TLS from cleartext, and leads the octets of a connection to the reader of HTTP.

use super::context::{Context, Event, Side};
use super::exchange::Moment;
use super::http::Http;
use super::notice::Notice;
use super::tls::{self, KeyLog, Tls};

#[derive(Default)]
pub(super) struct Session {
    tls: Option<Box<Tls>>,
    http: Http,
    /// The first octets of the connection, while they are too few to tell TLS by.
    opening: Vec<u8>,
    /// Where the first octets were.
    began: Option<Moment>,
    /// How many gaps there were, and where the first was. They matter only in HTTP or TLS.
    losses: Option<(u64, Moment)>,
}

impl Session {
    pub(super) fn weight(&self) -> usize {
        self.http.weight() + self.tls.as_ref().map_or(0, |tls| size_of::<Tls>() + tls.weight())
    }

    pub(super) fn reads_http(&self) -> bool {
        self.http.is_recognised()
    }

    pub(super) fn receive(
        &mut self,
        side: Side,
        event: Event<'_>,
        keys: &KeyLog,
        cx: &mut Context<'_>,
    ) {
        match event {
            Event::Gap(_) => self.losses.get_or_insert((0, cx.at)).0 += 1,
            Event::Data(octets) if self.tls.is_none() && !self.http.is_recognised() => {
                self.look_for_tls(side, octets, keys, cx);
            }
            _ => {}
        }
        match &mut self.tls {
            Some(tls) => {
                cx.is_tls = true;
                tls.receive(side, event, keys, cx, &mut |event, cx| {
                    self.http.receive(side, event, cx);
                });
            }
            None => self.http.receive(side, event, cx),
        }
    }

    /// Any segment may begin TLS: it may follow a CONNECT, or the capture may begin in a record.
    fn look_for_tls(&mut self, side: Side, octets: &[u8], keys: &KeyLog, cx: &mut Context<'_>) {
        let is_opening = self.began.is_none() || !self.opening.is_empty();
        self.began.get_or_insert(cx.at);
        let earlier = std::mem::take(&mut self.opening);
        let start = Vec::from_iter(earlier.iter().chain(octets).copied().take(tls::HEADER));
        if tls::begins_record(&start) {
            let mut tls = Box::<Tls>::default();
            tls.receive(side, Event::Data(&earlier), keys, cx, &mut |_, _| {});
            self.tls = Some(tls);
            self.http = Http::default();
        } else if is_opening && start.len() < tls::HEADER {
            self.opening = start;
        }
    }

    pub(super) fn finish(&mut self, cx: &mut Context<'_>) {
        if self.tls.is_none() && !self.http.has_been_recognised() {
            if let Some(began) = self.began.filter(|_| !self.http.is_idle_http2()) {
                cx.notice_at(Notice::OtherProtocol, began);
            }
            return;
        }
        if let Some((count, first)) = self.losses {
            for _ in 0..count {
                cx.notice_at(Notice::Lost, first);
            }
        }
        self.http.finish(cx);
    }
}
