//! Turns a seed into a history.
//!
//! Races need several events on one subject in a short time. So most histories keep to one kind of
//! authentication and one UE, and each has its own pace and its own share of faults.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::history::{
    AMFS, Action, Call, Fate, History, LONGEST_STORE_DELAY, Label, Link, Millis, Mishap, NETWORKS,
    Route, Session, Step, UES, Verdict,
};
use crate::store::Counter;

/// The steps of a history fit in this time, so that no run expires while it is still used.
const SPAN: Millis = 25_000;

#[derive(Clone, Copy, PartialEq)]
enum Flow {
    Primary,
    /// Primary authentication, with a UDM that loses results.
    Restoration,
    Prose,
    Slice,
    Uav,
}

struct Generator {
    rng: Xoshiro256PlusPlus,
    replicas: usize,
    ues: usize,
    /// Of a hundred steps, this many are faults.
    faults: u32,
    runs: Vec<(Flow, Label)>,
    /// The second requests of the runs that have begun, which are sent sooner or later.
    follow_ups: Vec<Call>,
}

pub(super) fn history(seed: u64) -> History {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut generator = Generator {
        replicas: rng.random_range(1..=2),
        ues: if rng.random_ratio(1, 4) { UES } else { 1 },
        faults: rng.random_range(0..40),
        runs: Vec::new(),
        follow_ups: Vec::new(),
        rng,
    };
    let steps = generator.steps();
    History { replicas: generator.replicas, is_aanf_remote: generator.chance(50), steps }
}

impl Generator {
    fn steps(&mut self) -> Vec<Step> {
        use Flow::{Primary, Prose, Restoration, Slice, Uav};
        let flows: &[Flow] = self.pick(&[
            &[Primary][..],
            &[Primary],
            &[Restoration],
            &[Prose],
            &[Slice],
            &[Uav],
            &[Primary, Slice, Uav],
        ]);
        let longest_pause = self.pick(&[10, 40, 400, 3_000]);
        let mut time_left = SPAN;
        let mut steps = Vec::new();
        for _ in 0..self.rng.random_range(6..28) {
            let limit = self.pick(&[3, 20, longest_pause, longest_pause]);
            let pause = self.rng.random_range(0..=limit).min(time_left);
            time_left -= pause;
            let flow = self.pick(flows);
            steps.push(Step { pause, action: self.action(flow) });
        }
        steps
    }

    fn action(&mut self, flow: Flow) -> Action {
        if self.chance(self.faults) {
            return self.fault(flow);
        }
        if matches!(flow, Flow::Slice | Flow::Uav) && self.chance(10) {
            return Action::Move { ue: self.below(self.ues), amf: self.below(AMFS) };
        }
        let call = if !self.follow_ups.is_empty() && self.chance(60) {
            let index = self.below(self.follow_ups.len());
            self.follow_ups.remove(index)
        } else {
            match flow {
                Flow::Primary => self.primary_call(),
                Flow::Restoration if self.chance(30) => {
                    Call::NotifyLoss { ue: self.below(self.ues) }
                }
                Flow::Restoration => self.primary_call(),
                Flow::Prose => self.prose_call(),
                Flow::Slice => self.slice_call(),
                Flow::Uav => self.uav_call(),
            }
        };
        let route = self.route();
        let is_round = matches!(
            call,
            Call::Confirm { .. } | Call::ConfirmProse { .. } | Call::ConfirmSlice { .. }
        );
        if is_round && route.mishap.is_some() {
            self.follow_ups.push(call);
        }
        Action::Send(call, route)
    }

    fn primary_call(&mut self) -> Call {
        let ue = self.below(self.ues);
        match (self.recent_run(Flow::Primary), self.below(20)) {
            (Some(run), 0..2) => Call::Confirm { run, is_right: self.chance(80) },
            (Some(run), 2..5) => Call::Remove { run },
            (Some(run), 5..7) => Call::FetchKey { run },
            (Some(_), 7) => Call::Deregister { ue },
            (Some(_), 8..12) => {
                Call::Protect { ue, counter: self.pick(&[Counter::Sor, Counter::Upu]) }
            }
            _ => {
                let run = self.new_run(Flow::Primary);
                let is_right = self.chance(90);
                self.follow_ups.push(Call::Confirm { run, is_right });
                let network = self.below(NETWORKS);
                let has_akma = self.chance(50);
                if self.chance(25) {
                    return Call::StartAnonymous { run, ue, network, has_akma };
                }
                Call::Start { run, ue, network, has_akma }
            }
        }
    }

    fn prose_call(&mut self) -> Call {
        match (self.recent_run(Flow::Prose), self.below(10)) {
            (Some(run), 0..2) => Call::ConfirmProse { run, is_right: self.chance(80) },
            (Some(run), 2..5) => Call::RemoveProse { run },
            _ => {
                let run = self.new_run(Flow::Prose);
                let is_right = self.chance(90);
                self.follow_ups.push(Call::ConfirmProse { run, is_right });
                Call::StartProse { run, ue: self.below(self.ues) }
            }
        }
    }

    fn slice_call(&mut self) -> Call {
        let ue = self.below(self.ues);
        match (self.recent_run(Flow::Slice), self.below(10)) {
            (Some(run), 0) => Call::ConfirmSlice { run, is_right: self.chance(80) },
            (Some(_), 1..6) => Call::NotifySlice { ue, revokes: self.chance(75) },
            _ => {
                let run = self.new_run(Flow::Slice);
                let is_right = self.chance(90);
                self.follow_ups.push(Call::ConfirmSlice { run, is_right });
                Call::StartSlice { run, ue }
            }
        }
    }

    fn uav_call(&mut self) -> Call {
        use Session::{Pdu, Registration};
        use Verdict::{Accept, AnotherRound, Reject};
        match (self.recent_run(Flow::Uav), self.below(10)) {
            (Some(of), 0) => Call::ResumeUav { run: self.new_run(Flow::Uav), of, is_repeat: true },
            (Some(run), 1..6) => Call::NotifyUav { run, revokes: self.chance(65) },
            _ => {
                let run = self.new_run(Flow::Uav);
                let verdict = self.pick(&[Accept, Accept, Accept, Accept, AnotherRound, Reject]);
                if verdict == AnotherRound {
                    let second = self.new_run(Flow::Uav);
                    self.follow_ups.push(Call::ResumeUav {
                        run: second,
                        of: run,
                        is_repeat: false,
                    });
                }
                let session = self.pick(&[Registration, Registration, Pdu(1), Pdu(1), Pdu(2)]);
                Call::StartUav { run, ue: self.below(self.ues), session, verdict }
            }
        }
    }

    fn route(&mut self) -> Route {
        let mut mishap = None;
        if self.chance(self.faults / 2) {
            // Each message takes a millisecond, so these fall on every await of a request.
            let soon = Mishap::CancelAfter(self.rng.random_range(0..10));
            let late = Mishap::CancelAfter(self.delay(1_000));
            mishap = Some(self.pick(&[soon, soon, late, Mishap::LoseAnswer]));
        }
        Route { replica: self.below(self.replicas), mishap }
    }

    fn fault(&mut self, flow: Flow) -> Action {
        use Link::{Aaa, Aanf, Consumer, Nrf, Panf, Store, Udm, Uss};
        let link = match flow {
            Flow::Primary | Flow::Restoration => {
                self.pick(&[Store, Store, Store, Udm, Udm, Udm, Aanf, Aanf, Aaa])
            }
            Flow::Prose => self.pick(&[Store, Store, Udm, Panf, Panf]),
            Flow::Slice => self.pick(&[Store, Store, Store, Consumer, Consumer, Aaa, Udm, Nrf]),
            Flow::Uav => self.pick(&[Store, Store, Consumer, Consumer, Uss]),
        };
        match self.below(10) {
            0 => Action::Restart { replica: self.below(self.replicas) },
            1 => Action::Outage { link, lasts: self.delay(8_000) },
            _ => {
                let skip = self.below(if link == Store { 10 } else { 2 });
                Action::Disturb { link, skip, fate: self.fate(link) }
            }
        }
    }

    fn fate(&mut self, link: Link) -> Fate {
        let delay = self.delay(if link == Link::Store { LONGEST_STORE_DELAY } else { 5_000 });
        match self.below(14) {
            0..3 => Fate::DelayRequest(delay),
            3..6 => Fate::DelayReply(delay),
            6 => Fate::Drop,
            7 => Fate::CrashBefore,
            8 => Fate::CrashAfter,
            // A store promises that each of its steps takes effect at most once.
            9 if link != Link::Store => Fate::Repeat(delay),
            10 if link == Link::Consumer => Fate::Refuse,
            9..12 => Fate::LoseReply,
            _ => Fate::Fail,
        }
    }

    fn new_run(&mut self, flow: Flow) -> Label {
        let label = self.runs.len() as Label;
        self.runs.push((flow, label));
        label
    }

    fn recent_run(&mut self, flow: Flow) -> Option<Label> {
        let age = self.pick(&[0, 0, 0, 1, 1, 2, 3]);
        let runs = self.runs.iter().rev().filter(|(of, _)| *of == flow);
        runs.take(age + 1).last().map(|(_, label)| *label)
    }

    fn delay(&mut self, longest: Millis) -> Millis {
        let limit = self.pick(&[30, 300, longest]);
        self.rng.random_range(1..=limit)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn below(&mut self, limit: usize) -> usize {
        self.rng.random_range(0..limit)
    }

    fn chance(&mut self, percent: u32) -> bool {
        self.rng.random_ratio(percent, 100)
    }
}
