//! Plays many seeds on all cores, and shortens the history of one that fails.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

use super::flaw::Flaw;
use super::generate;
use super::history::{Action, History, Route, Step};
use super::model::{Rule, Seen, Violation};
use super::world::{Options, Report, play};

pub(super) struct Search {
    pub(super) seeds: Range<u64>,
    pub(super) flaw: Option<Flaw>,
    /// A violation is passed over unless its detail has these words.
    pub(super) about: &'static str,
}

/// In how many histories each thing has happened.
pub(super) type Tally = BTreeMap<Seen, u64>;

pub(super) struct Failure {
    seed: u64,
    pub(super) violation: Violation,
    pub(super) history: History,
    events: Vec<String>,
}

impl Search {
    /// Fails with the lowest seed that breaks a rule, however many threads take part.
    pub(super) fn run(&self) -> Result<Tally, Box<Failure>> {
        let next = AtomicU64::new(self.seeds.start);
        let end = AtomicU64::new(self.seeds.end);
        let tally = Mutex::new(Tally::default());
        thread::scope(|scope| {
            for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
                scope.spawn(|| self.work(&next, &end, &tally));
            }
        });
        match end.into_inner() {
            seed if seed < self.seeds.end => Err(Box::new(self.explain(seed))),
            _ => Ok(tally.into_inner().unwrap()),
        }
    }

    /// A seed that fails becomes the end of the search.
    fn work(&self, next: &AtomicU64, end: &AtomicU64, tally: &Mutex<Tally>) {
        loop {
            let seed = next.fetch_add(1, Ordering::Relaxed);
            if seed >= end.load(Ordering::Relaxed) {
                return;
            }
            let report = self.play(&generate::history(seed), false);
            if report.violation.is_some_and(|it| it.detail.contains(self.about)) {
                end.fetch_min(seed, Ordering::Relaxed);
            }
            let mut tally = tally.lock().unwrap();

            for seen in report.seen {
                *tally.entry(seen).or_default() += 1;
            }
        }
    }

    /// A panic is a request that gets no answer, and has its history shortened like any violation.
    fn play(&self, history: &History, keeps_events: bool) -> Report {
        let options = Options { flaw: self.flaw, keeps_events };
        catch_unwind(AssertUnwindSafe(|| play(history, options))).unwrap_or_else(|_| Report {
            violation: Some(Violation { rule: Rule::EffectOnce, detail: "a panic".to_owned() }),
            ..Report::default()
        })
    }

    fn explain(&self, seed: u64) -> Failure {
        let violation = |history: &History| self.play(history, false).violation;
        let history = generate::history(seed);
        let first = violation(&history).unwrap_or_else(|| panic!("seed {seed} failed only once"));
        let is_alike = |it: Violation| it.rule == first.rule && it.detail.contains(self.about);
        let history = shorten(history, |it| violation(it).is_some_and(is_alike));
        let Report { violation, events, .. } = self.play(&history, true);
        Failure { seed, violation: violation.unwrap_or(first), history, events }
    }
}

/// Makes one small change after another, for as long as the history still fails.
fn shorten(mut history: History, fails: impl Fn(&History) -> bool) -> History {
    loop {
        let mut has_changed = false;
        for index in (0..history.steps.len()).rev() {
            if let Some(simpler) = simplifications(&history, index).into_iter().find(&fails) {
                history = simpler;
                has_changed = true;
            }
        }
        if !has_changed {
            return history;
        }
    }
}

/// The history without a step, with or without its pause, and then with a plainer step.
fn simplifications(history: &History, index: usize) -> Vec<History> {
    let step = history.steps[index];
    let mut sooner = history.clone();
    sooner.steps.remove(index);
    let mut on_time = sooner.clone();
    if let Some(next) = on_time.steps.get_mut(index) {
        next.pause += step.pause;
    }
    let mut plainer = vec![Step { pause: step.pause / 4, ..step }];
    if let Action::Send(call, route) = step.action {
        for route in [Route { mishap: None, ..route }, Route { replica: 0, ..route }] {
            plainer.push(Step { action: Action::Send(call, route), ..step });
        }
    }

    let mut histories = vec![sooner, on_time];
    for plain in plainer.into_iter().filter(|plain| *plain != step) {
        let mut simpler = history.clone();
        simpler.steps[index] = plain;
        histories.push(simpler);
    }
    histories
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { seed, violation: Violation { rule, detail }, history, events } = self;
        writeln!(f, "seed {seed} breaks {rule:?}: {detail}")?;
        writeln!(f, "\nThe shortened history:\n{history}")?;
        writeln!(f, "What happens in it:\n{}", events.join("\n"))?;
        writeln!(
            f,
            "\nTo see it again: SEED={seed} COUNT=1 cargo test --lib simulation::tests::no_history"
        )
    }
}
