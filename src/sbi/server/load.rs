//! Tells consumers of our load and overload, in the headers of responses (TS 29.500 6.3.3, 6.4.3).
//!
//! The reports are made anew once a second, which is as fine as their timestamps are. No task does
//! that: the first response that finds them old does. Most responses carry no report, and cost two
//! atomic loads here.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use http::{HeaderMap, HeaderValue};
use tokio::time::Instant;

use super::admission::Admission;
use super::reduction::Reduction;
use crate::sbi::cpu::CpuLoad;
use crate::sbi::message::headers::{LCI, OCI};
use crate::sbi::message::{Report, Scope};
use crate::sbi::time;

const PERIOD: Duration = Duration::from_secs(1);

/// How long a report of overload holds, unless it is renewed.
const VALIDITY: Duration = Duration::from_secs(3);

/// Without an overload, this many responses of each period carry the load. That is all of them
/// when there is little traffic, and a sample when there is much.
const REPORTS_PER_PERIOD: usize = 64;

pub(super) struct LoadReporter {
    started: Instant,
    /// When the reports are next made, in milliseconds since `started`.
    due: AtomicU64,
    /// How many more responses of this period carry them.
    to_send: AtomicUsize,
    state: Mutex<State>,
}

struct State {
    made: Instant,
    refused: u64,
    cpu: CpuLoad,
    reduction: Reduction,
    load: Option<Report>,
    overload: Option<Report>,
    /// When the last report that asked for a reduction runs out.
    overload_ends: Instant,
    /// Whether a queue has stood in this overload, which shows that it is one of the whole process.
    is_general: bool,
    functions: Vec<Function>,
}

/// An NF instance, and the reports as they are written for it.
struct Function {
    nf_type: &'static str,
    instance_id: String,
    /// Whether it has refused a request in this overload.
    has_refused: bool,
    lci: Option<HeaderValue>,
    oci: Option<HeaderValue>,
}

impl LoadReporter {
    /// Reports for these functions, each given by its type and its instance id.
    pub(super) fn new<'a>(
        instances: impl Iterator<Item = (&'static str, &'a str)>,
        threads: usize,
    ) -> Self {
        let started = Instant::now();
        let functions = instances.map(|(nf_type, instance_id)| Function {
            nf_type,
            instance_id: instance_id.to_owned(),
            has_refused: false,
            lci: None,
            oci: None,
        });
        let state = State {
            made: started,
            refused: 0,
            cpu: CpuLoad::new(),
            reduction: Reduction::new(threads),
            load: None,
            overload: None,
            overload_ends: started,
            is_general: false,
            functions: functions.collect(),
        };
        Self { started, due: 0.into(), to_send: 0.into(), state: Mutex::new(state) }
    }

    /// Adds the reports of the function `nf_type` to a response, if it is one to carry them.
    pub(super) fn report(
        &self,
        admission: &Admission,
        nf_type: &str,
        arrived: Instant,
        is_refusal: bool,
        headers: &mut HeaderMap,
    ) {
        let is_due = self.millis(arrived) >= self.due.load(Relaxed);
        if !is_due && !is_refusal && self.to_send.load(Relaxed) == 0 {
            return;
        }
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let now = Instant::now();
        // The first refusal says how much less to send, or its consumer would pause altogether.
        let is_news =
            is_refusal && !state.is_reducing() && admission.traffic().refused > state.refused;
        if is_news || self.millis(now) >= self.due.load(Relaxed) {
            state.renew(admission, now);
            self.due.store(self.millis(now + PERIOD), Relaxed);
            let count = if state.overload.is_some() { usize::MAX } else { REPORTS_PER_PERIOD };
            self.to_send.store(count, Relaxed);
        }
        self.to_send.store(self.to_send.load(Relaxed).saturating_sub(1), Relaxed);

        let State { functions, overload, is_general, .. } = &mut *state;
        let Some(function) = functions.iter_mut().find(|it| it.nf_type == nf_type) else { return };
        function.has_refused = overload.is_some() && (function.has_refused || is_refusal);
        // A function whose peer is slow can fill the listener. The others then have nothing to report.
        if overload.is_some() && !*is_general && !function.has_refused {
            return;
        }
        for (name, value) in [(&LCI, &function.lci), (&OCI, &function.oci)] {
            if let Some(value) = value {
                headers.insert(name, value.clone());
            }
        }
    }

    fn millis(&self, time: Instant) -> u64 {
        time.saturating_duration_since(self.started).as_millis() as u64
    }
}

impl State {
    fn is_reducing(&self) -> bool {
        self.overload.is_some_and(|report| report.percent > 0)
    }

    fn renew(&mut self, admission: &Admission, now: Instant) {
        let traffic = admission.traffic();
        let reduction = self.reduction.update(traffic, now - self.made);
        self.made = now;
        self.refused = traffic.refused;

        // A report of 0% ends an overload, and is sent for as long as an earlier one may hold.
        if reduction > 0 || self.is_reducing() {
            self.overload = Some(successor(self.overload, reduction, Some(VALIDITY)));
            self.overload_ends = now + VALIDITY;
            metrics::gauge!("auth5g_overload_reduction_percent").set(reduction);
        } else if now >= self.overload_ends {
            self.overload = None;
        }
        self.is_general = self.overload.is_some() && (self.is_general || admission.is_backlogged());
        let busy = self.cpu.percent();
        let load = if reduction > 0 { 100 } else { busy };
        if self.load.is_none_or(|report| report.percent != load) {
            self.load = Some(successor(self.load, load, None));
        }

        for function in &mut self.functions {
            function.has_refused &= self.overload.is_some();
            function.lci = self.load.and_then(|report| report.about(&function.instance_id));
            function.oci = self.overload.and_then(|report| report.about(&function.instance_id));
        }
    }
}

/// A consumer discards a report that is no later than the last (TS 29.500 6.4.3.4.2), so timestamps
/// rise even within a second, or if the clock is set back.
fn successor(previous: Option<Report>, percent: u8, validity: Option<Duration>) -> Report {
    let earliest = previous.map_or(0, |report| report.timestamp + 1);
    let timestamp = time::unix().as_secs().max(earliest);
    Report { timestamp, percent, validity, scope: Scope::Instance }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use futures::FutureExt;
    use http::{Response, StatusCode};
    use tokio::task::{JoinSet, yield_now};

    use super::*;
    use crate::sbi::client::Abatement;
    use crate::sbi::message::Class;

    const SECONDS: u32 = 15;

    /// The real admission control, reports and consumer, around work that only moves the clock.
    struct Model {
        admission: Admission,
        reporter: LoadReporter,
        consumer: Option<Abatement>,
        /// The CPU time of a run, which is two requests. A refusal takes a fifth of it.
        cost: Duration,
    }

    impl Model {
        async fn request(&self, class: Class) -> bool {
            if self.consumer.as_ref().is_some_and(|consumer| !consumer.allows(None, class)) {
                return false;
            }
            let arrived = Instant::now();
            let mut response = Response::new(());
            match self.admission.admit(class).await {
                Ok(_slot) => {
                    spend(self.cost / 4);
                    yield_now().await;
                    spend(self.cost / 4);
                }
                Err(problem) => {
                    spend(self.cost / 5);
                    response = problem.into_response().map(|_| ());
                }
            }
            let is_refusal = response.status() == StatusCode::SERVICE_UNAVAILABLE;
            let headers = response.headers_mut();
            self.reporter.report(&self.admission, "XYZ", arrived, is_refusal, headers);
            if let Some(consumer) = &self.consumer {
                consumer.note_reply(None, response.status(), response.headers());
            }
            !is_refusal
        }
    }

    fn spend(time: Duration) {
        tokio::time::advance(time).now_or_never();
    }

    /// The share of its peak that the server completes when twice as many runs are wanted.
    async fn share_of_peak(peak: u32, consumer: Option<Abatement>) -> f64 {
        let cost = Duration::from_secs(1) / peak;
        let reporter = LoadReporter::new([("XYZ", "1")].into_iter(), 1);
        let admission = Admission::new(4096, 1);
        let model = Arc::new(Model { admission, reporter, consumer, cost });
        let started = Instant::now();
        let mut runs = JoinSet::new();
        let mut completed = 0;
        for number in 0..2 * peak * SECONDS {
            let due = started + cost * number / 2;
            while Instant::now() < due {
                yield_now().await;
                while let Some(outcome) = runs.try_join_next() {
                    completed += u32::from(outcome.unwrap());
                }
                if runs.is_empty() {
                    spend(due.saturating_duration_since(Instant::now()));
                }
            }
            let model = model.clone();
            runs.spawn(async move {
                model.request(Class::Ordinary).await && model.request(Class::Continuing).await
            });
        }
        completed += runs.join_all().await.into_iter().map(u32::from).sum::<u32>();
        (cost * completed).div_duration_f64(started.elapsed())
    }

    #[tokio::test]
    async fn a_function_that_fills_the_listener_is_alone_in_reporting_that() {
        let reporter = LoadReporter::new([("FULL", "1"), ("WELL", "2")].into_iter(), 1);
        let admission = Admission::new(1, 1);
        let _slot = admission.admit(Class::Ordinary).await.unwrap();
        assert!(admission.admit(Class::Ordinary).await.is_err());
        for (nf_type, is_refusal, reports) in
            [("FULL", true, true), ("WELL", false, false), ("FULL", false, true)]
        {
            let mut headers = HeaderMap::new();
            reporter.report(&admission, nf_type, Instant::now(), is_refusal, &mut headers);
            assert_eq!(headers.contains_key(&OCI), reports, "{nf_type}");
        }
    }

    #[tokio::test(start_paused = true)]
    async fn at_twice_the_peak_a_consumer_that_obeys_gets_nine_tenths_of_it() {
        for peak in [1000, 5000] {
            let obeying = share_of_peak(peak, Some(Abatement::default())).await;
            println!("a peak of {peak} a second: {obeying:.3}");
            assert!(obeying >= 0.9, "{obeying} of {peak}");
        }
        let heedless = share_of_peak(2000, None).await;
        println!("without the reports: {heedless:.3}");
        assert!(heedless < 0.9, "{heedless}");
    }
}
