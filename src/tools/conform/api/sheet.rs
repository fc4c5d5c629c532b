//! The record of one case: its exchanges, and the checks on them.

use std::time::Instant;

use super::cases::TOO_LARGE;
use super::client::{Attempt, Client, Exchange};
use crate::lab::{Content, Message};
use crate::tools::conform::check::{ANSWER, Checks};
use crate::tools::conform::curl;
use crate::tools::conform::outcome::Outcome;
use crate::tools::conform::reply::Reply;
use crate::tools::conform::requirement::Requirement;
use crate::tools::conform::seen::Seen;
use crate::tools::conform::shown::{Replay, Shown};
use crate::tools::conform::stop::{NoAnswer, Step, Stop};
use crate::tools::report::printable;

const CONSUMER: &str = "Consumer";
const PRODUCER: &str = "Producer";

pub(super) struct Sheet<'a> {
    client: &'a Client<'a>,
    pub(super) case: Requirement,
    started: Instant,
    checks: Checks,
    messages: Vec<Message>,
    replays: Vec<Replay>,
}

impl<'a> Sheet<'a> {
    pub(super) fn new(client: &'a Client<'a>, case: Requirement) -> Self {
        Self {
            client,
            case,
            started: Instant::now(),
            checks: Checks::default(),
            messages: Vec::new(),
            replays: Vec::new(),
        }
    }

    /// Records an attempt, and has `check` judge its answer. The case goes on if a check fails, and
    /// ends only if the target is lost.
    pub(super) async fn judge(
        &mut self,
        attempt: &Attempt,
        check: impl FnOnce(Reply<'_>) -> Step,
    ) -> Step {
        for exchange in &attempt.set_up {
            self.record(exchange, true);
        }
        self.record(&attempt.main, attempt.set_up.is_empty());
        let (status, answer) = match &attempt.main.answer {
            Ok(answer) => answer,
            Err(why) => return self.note_silence(why).await,
        };

        let number = self.messages.len();
        let seen = Seen::new(&self.checks, number, "response", answer);
        let reply = Reply { status: status.as_u16(), seen };
        if !reply.is_page_not_found() {
            let faults = self.client.api.validator.response(
                answer.method.as_str(),
                &answer.path,
                reply.status,
                answer.header("content-type"),
                &answer.body,
            );
            self.checks.record_validation(number, &faults);
        }
        match check(reply) {
            Ok(()) | Err(Stop::Failed) => self.checks.resume(),
            Err(stop) => return Err(stop),
        }
        Ok(())
    }

    async fn note_silence(&self, why: &NoAnswer) -> Step {
        if self.client.await_target().await.is_err() {
            return Err(Stop::Lost(why.clone()));
        }
        let number = self.messages.len();
        match why {
            // A redirection to another host is no fault, though it is not followed.
            NoAnswer::Unusable(_) => {}
            NoAnswer::Broken(_) if self.case.id == TOO_LARGE => {
                self.checks.observe(number, "the stream", "refused or reset", "reset", true)?;
            }
            _ => self.checks.observe(number, ANSWER, "one", &format!("none: {why}"), false)?,
        }
        self.checks.resume();
        self.client.delete_created(self.case.id).await;
        Ok(())
    }

    fn record(&mut self, exchange: &Exchange, stands_alone: bool) {
        let request = Content::Request(exchange.request.clone());
        if !exchange.variant.is_empty() {
            self.messages.push(Message::new(
                CONSUMER,
                CONSUMER,
                Content::Note(exchange.variant.clone()),
            ));
        }
        self.messages.push(Message::new(CONSUMER, PRODUCER, request));
        let plan = self.client.plan;
        let curl = curl::line(plan.root.as_str(), &exchange.request, &plan.tls);
        self.replays.push(Replay {
            stands_alone: stands_alone && !curl.contains('‹'),
            curl,
            found_in: self.case.id,
            number: self.messages.len(),
            operation: printable(&exchange.route),
            variant: printable(&exchange.variant),
        });
        if let Ok((status, answer)) = &exchange.answer {
            let response = Content::Response(*status, answer.clone());
            self.messages.push(Message::new(PRODUCER, CONSUMER, response));
        }
    }

    pub(super) fn finish(self, mut ending: Step) -> Outcome {
        let checks = self.checks.take();
        if ending.is_ok() && self.messages.is_empty() {
            ending = Err(Stop::NotRun("no operation that works is of a kind to try it on".into()));
        } else if ending.is_ok() && checks.iter().all(|check| check.is_validation()) {
            ending = Err(Stop::NotRun("the answers do not show it, one way or the other".into()));
        }
        let messages = Shown::all(&self.messages, &self.replays);
        Outcome::new(self.case, ending, checks, messages, self.started.elapsed())
    }
}
