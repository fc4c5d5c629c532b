//! Remembers the AAA servers' requests, so that a repeated one is answered again but never acted
//! on again (RFC 5176 2.3, 6.3).

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use tokio::time::Instant;

/// How long a request is remembered, and so how old its Event-Timestamp may be.
pub(super) const WINDOW: Duration = Duration::from_secs(300);

const MAX_REMEMBERED: usize = 16_384;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct RequestId {
    pub(super) sender: SocketAddr,
    pub(super) identifier: u8,
    pub(super) authenticator: [u8; 16],
}

struct Seen {
    /// When it came, or the time in its Event-Timestamp if that is later.
    at: Instant,
    /// There is none while the request is in progress.
    answer: Option<Vec<u8>>,
}

#[derive(Default)]
pub(super) struct Duplicates(HashMap<RequestId, Seen>);

impl Duplicates {
    /// Notes a request, and returns whether it is new. One whose Event-Timestamp is `ahead` of our
    /// clock stays fresh for that much longer, and so is remembered for that much longer.
    pub(super) fn insert(&mut self, id: RequestId, now: Instant, ahead: Duration) -> bool {
        if self.0.get(&id).is_some_and(|seen| now <= seen.at + WINDOW) {
            return false;
        }
        if self.0.len() >= MAX_REMEMBERED {
            self.forget_older_half();
        }
        self.0.insert(id, Seen { at: now + ahead, answer: None });
        true
    }

    pub(super) fn set_answer(&mut self, id: RequestId, answer: Option<Vec<u8>>, now: Instant) {
        self.0.entry(id).or_insert(Seen { at: now, answer: None }).answer = answer;
    }

    pub(super) fn answer(&self, id: &RequestId) -> Option<&[u8]> {
        self.0.get(id)?.answer.as_deref()
    }

    /// Only the server with the most requests loses any, so a flood harms no other.
    fn forget_older_half(&mut self) {
        let mut times_by_server: HashMap<IpAddr, Vec<Instant>> = HashMap::new();
        for (id, seen) in &self.0 {
            times_by_server.entry(id.sender.ip()).or_default().push(seen.at);
        }
        let busiest = times_by_server.into_iter().max_by_key(|(_, times)| times.len());
        let Some((server, mut times)) = busiest else { return };
        let middle = times.len() / 2;
        let (_, median, _) = times.select_nth_unstable(middle);
        self.0.retain(|id, seen| id.sender.ip() != server || seen.at > *median);
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use tokio::time::Instant;

    use super::{Duplicates, MAX_REMEMBERED, RequestId, WINDOW};

    fn id(number: usize) -> RequestId {
        let authenticator = (number as u128).to_be_bytes();
        RequestId { sender: ([127, 0, 0, 1], 1812).into(), identifier: 0, authenticator }
    }

    #[test]
    fn a_request_is_new_again_only_after_the_window() {
        let mut duplicates = Duplicates::default();
        let start = Instant::now();
        assert!(duplicates.insert(id(1), start, Duration::ZERO));
        assert_eq!(duplicates.answer(&id(1)), None);
        duplicates.set_answer(id(1), Some(vec![41]), start);
        assert!(!duplicates.insert(id(1), start + WINDOW, Duration::ZERO));
        assert_eq!(duplicates.answer(&id(1)), Some(&[41][..]));
        assert!(duplicates.insert(id(1), start + WINDOW + Duration::from_secs(1), Duration::ZERO));
    }

    #[test]
    fn a_request_is_remembered_while_its_timestamp_is_fresh() {
        let mut duplicates = Duplicates::default();
        let start = Instant::now();
        assert!(duplicates.insert(id(1), start, WINDOW));
        duplicates.set_answer(id(1), Some(vec![41]), start);
        assert!(!duplicates.insert(id(1), start + 2 * WINDOW, Duration::ZERO));
    }

    #[test]
    fn a_flood_leaves_the_requests_of_another_server() {
        let mut duplicates = Duplicates::default();
        let now = Instant::now();
        let quiet = RequestId { sender: ([127, 0, 0, 2], 1812).into(), ..id(0) };
        duplicates.insert(quiet, now, Duration::ZERO);
        for number in 0..2 * MAX_REMEMBERED {
            duplicates.insert(id(number), now + Duration::from_secs(1), Duration::ZERO);
        }
        assert!(duplicates.0.len() <= MAX_REMEMBERED);
        assert!(!duplicates.insert(quiet, now, Duration::ZERO));
    }

    #[test]
    fn a_flood_pushes_out_the_oldest() {
        let mut duplicates = Duplicates::default();
        let mut now = Instant::now();
        for number in 0..=MAX_REMEMBERED {
            now += Duration::from_millis(1);
            assert!(duplicates.insert(id(number), now, Duration::ZERO));
        }
        assert!(duplicates.0.len() <= MAX_REMEMBERED / 2);
        assert!(!duplicates.insert(id(MAX_REMEMBERED - 1), now, Duration::ZERO));
        assert!(duplicates.insert(id(0), now, Duration::ZERO));
    }
}
