//! By how much consumers are asked to reduce their requests (TS 29.500 6.4.3.4.3).
//!
//! While runs wait in the queue, the rate at which they get through is the server's capacity. The
//! reduction is set so that consumers send that much, a little less if the queue is long and a
//! little more if it is short. A short queue is the aim: it keeps the server busy, and nothing has
//! to be refused. While there is no queue the reduction is eased, faster with each step.

use std::time::Duration;

/// Consumers that obey always keep this share, so that those that do not cannot shut them out.
const LEAST_SHARE: f64 = 0.1;

/// The length of the queue that is aimed at, for each thread.
const TARGET_QUEUE: f64 = 256.;

/// A queue that takes less than this to serve is a burst, and no overload.
const BURST_SECONDS: f64 = 0.1;

/// The time in which the queue is to be brought to its target.
const SETTLING_SECONDS: f64 = 2.;

/// However long the queue, consumers may send this share of the capacity.
const LEAST_USE: f64 = 0.8;

/// The share by which traffic may grow in the first period without a queue.
const FIRST_EASING: f64 = 0.05;

/// The state of a listener's admission control. The first two count from its start.
#[derive(Clone, Copy, Default)]
pub(super) struct Traffic {
    /// The requests that were to begin a run.
    pub(super) arrived: u64,
    pub(super) refused: u64,
    pub(super) in_flight: usize,
    pub(super) queued: usize,
}

pub(super) struct Reduction {
    target_queue: f64,
    previous: Traffic,
    /// The share of their requests that consumers may send.
    share: f64,
    /// The runs a second that got through when the server was last saturated.
    capacity: f64,
    easing: f64,
}

impl Reduction {
    pub(super) fn new(threads: usize) -> Self {
        Self {
            target_queue: TARGET_QUEUE * threads as f64,
            previous: Traffic::default(),
            share: 1.,
            capacity: 0.,
            easing: FIRST_EASING,
        }
    }

    /// Takes in a period that has just ended, and returns the percentage to ask for.
    pub(super) fn update(&mut self, traffic: Traffic, period: Duration) -> u8 {
        let previous = std::mem::replace(&mut self.previous, traffic);
        let seconds = period.as_secs_f64().max(0.001);
        let arrived = traffic.arrived.saturating_sub(previous.arrived) as f64 / seconds;
        let refused = traffic.refused.saturating_sub(previous.refused) as f64 / seconds;
        let growth = (traffic.in_flight as f64 - previous.in_flight as f64) / seconds;
        let served = (arrived - refused - growth).max(0.);
        let queued = traffic.queued as f64;

        let tolerated =
            if self.share < 1. { 0. } else { self.target_queue.max(served * BURST_SECONDS) };
        let wanted = if refused > 0. || queued > tolerated {
            self.capacity = served;
            self.easing = FIRST_EASING;
            let correction = (self.target_queue - queued) / SETTLING_SECONDS;
            let most = if refused > 0. { served.min(arrived) } else { served * (1. + self.easing) };
            (served + correction).max(served * LEAST_USE).min(most)
        } else {
            let eased = arrived * (1. + self.easing);
            self.easing = (2. * self.easing).min(1.);
            eased.max(self.capacity)
        };

        self.share = if arrived > 0. { self.share * wanted / arrived } else { 1. };
        self.share = self.share.clamp(LEAST_SHARE, 1.);
        ((1. - self.share) * 100.).ceil() as u8
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[test]
    fn a_burst_and_a_slow_peer_are_no_overload() {
        let burst = Traffic { arrived: 15_000, refused: 0, in_flight: 1200, queued: 1000 };
        assert_eq!(Reduction::new(1).update(burst, SECOND), 0);
        let slow_peer = Traffic { arrived: 2000, refused: 0, in_flight: 2000, queued: 3 };
        assert_eq!(Reduction::new(1).update(slow_peer, SECOND), 0);
    }

    #[test]
    fn an_overload_that_nobody_heeds_is_forgotten_within_seconds() {
        let mut reduction = Reduction::new(1);
        let mut traffic = Traffic::default();
        let mut second = |arrived, refused| {
            traffic.arrived += arrived;
            traffic.refused += refused;
            reduction.update(traffic, SECOND)
        };
        assert_eq!([(); 5].map(|()| second(2000, 1000)), [50, 75, 88, 90, 90]);
        assert_eq!([(); 2].map(|()| second(250, 0)), [60, 0]);
    }
}
