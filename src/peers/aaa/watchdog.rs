//! Decides whether the peer of a connection is alive (RFC 3539 3.4.1).

use std::time::Duration;

/// How many probes a connection must answer before it takes the place of one that was lost.
const PROOFS: u8 = 3;

/// The interval varies by this many seconds either way, so that peers do not fall into step.
const JITTER: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Watchdog {
    Okay {
        has_probed: bool,
    },
    /// A probe has gone unanswered, so requests take another way.
    Suspect,
    /// The connection is new, and has yet to answer this many probes.
    Reopen(u8),
}

/// What the connection has to do now.
#[derive(Debug, PartialEq)]
pub(super) enum Duty {
    Nothing,
    Probe,
    Serve,
    FailOver,
    Close,
}

impl Watchdog {
    pub(super) fn start(is_first: bool) -> (Self, Duty) {
        if is_first {
            (Self::Okay { has_probed: false }, Duty::Serve)
        } else {
            (Self::Reopen(PROOFS), Duty::Probe)
        }
    }

    /// Any message has come, and the timer starts again.
    pub(super) fn heard(&mut self, answers_probe: bool) -> Duty {
        let (next, duty) = match *self {
            Self::Reopen(_) if !answers_probe => return Duty::Nothing,
            Self::Reopen(left @ 2..) => (Self::Reopen(left - 1), Duty::Probe),
            Self::Reopen(_) | Self::Suspect => {
                (Self::Okay { has_probed: !answers_probe }, Duty::Serve)
            }
            Self::Okay { has_probed } => {
                (Self::Okay { has_probed: has_probed && !answers_probe }, Duty::Nothing)
            }
        };
        *self = next;
        duty
    }

    pub(super) fn expired(&mut self) -> Duty {
        let (next, duty) = match *self {
            Self::Okay { has_probed: false } => (Self::Okay { has_probed: true }, Duty::Probe),
            Self::Okay { has_probed: true } => (Self::Suspect, Duty::FailOver),
            Self::Suspect | Self::Reopen(_) => return Duty::Close,
        };
        *self = next;
        duty
    }
}

/// The RFC's Tw.
pub(super) fn jittered(interval: Duration) -> Duration {
    let seconds = interval.as_secs_f64() + rand::random_range(-JITTER..=JITTER);
    Duration::from_secs_f64(seconds.max(1.0))
}

#[cfg(test)]
mod tests {
    use super::{Duty, Watchdog};

    #[test]
    fn silence_fails_over_and_then_closes() {
        let (mut watchdog, duty) = Watchdog::start(true);
        assert_eq!(duty, Duty::Serve);
        assert_eq!(
            [(); 3].map(|()| watchdog.expired()),
            [Duty::Probe, Duty::FailOver, Duty::Close]
        );
    }

    #[test]
    fn any_message_ends_a_suspicion_but_only_an_answer_ends_a_probe() {
        let mut watchdog = Watchdog::Suspect;
        assert_eq!(watchdog.heard(false), Duty::Serve);
        assert_eq!(watchdog.expired(), Duty::FailOver);
        assert_eq!(watchdog.heard(true), Duty::Serve);
        assert_eq!(watchdog.expired(), Duty::Probe);
    }

    #[test]
    fn a_new_connection_serves_after_three_answers() {
        let (mut watchdog, duty) = Watchdog::start(false);
        assert_eq!(duty, Duty::Probe);
        let duties = [true, false, true, true].map(|answers| watchdog.heard(answers));
        assert_eq!(duties, [Duty::Probe, Duty::Nothing, Duty::Probe, Duty::Serve]);
    }
}
