//! One authentication: its steps so far, and how it stands.

use std::time::Duration;

use serde_json::Value;

use super::evidence::Evidence;
use super::step::{Kind, Step, text};
use crate::excerpt::excerpt;
use crate::tools::inspect::record::Record;

/// How many exchanges of one authentication are kept for its ladder.
const MAX_STEPS: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Outcome {
    Authenticated,
    /// The AUSF gave the result AUTHENTICATION_FAILURE.
    Rejected,
    /// A request got an error.
    Refused,
    /// The AMF got a challenge and never came back, though the capture went on.
    Unanswered,
    /// The capture does not hold its end.
    Incomplete,
}

impl Outcome {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Authenticated => "authenticated",
            Self::Rejected => "rejected",
            Self::Refused => "refused",
            Self::Unanswered => "unanswered",
            Self::Incomplete => "incomplete",
        }
    }

    pub(crate) fn is_failure(self) -> bool {
        matches!(self, Self::Rejected | Self::Refused | Self::Unanswered)
    }
}

pub(crate) struct Authentication {
    /// Its place among the authentications of the capture, counted from 1.
    pub(crate) number: u64,
    /// The SUCI or the SUPI that it began with. It is empty if the capture lacks its start.
    pub(crate) identity: String,
    pub(crate) supi: Option<String>,
    /// The `authType`.
    pub(crate) method: Option<String>,
    pub(crate) outcome: Outcome,
    pub(crate) began: Duration,
    /// The time of its latest request.
    pub(super) latest: Duration,
    /// The last segment of the URI that the AUSF gave it.
    pub(super) context: Option<String>,
    /// Whether the AMF has a challenge that it has not answered.
    pub(super) is_challenged: bool,
    pub(super) steps: Vec<Step>,
    pub(super) evidence: Evidence,
}

impl Authentication {
    pub(super) fn new(number: u64, identity: &str, began: Duration) -> Self {
        Self {
            number,
            identity: identity.to_owned(),
            supi: None,
            method: None,
            outcome: Outcome::Incomplete,
            began,
            latest: began,
            context: None,
            is_challenged: false,
            steps: Vec::with_capacity(4),
            evidence: Evidence::default(),
        }
    }

    pub(crate) fn network_name(&self) -> Option<&str> {
        self.evidence.network_name.as_deref().or(self.evidence.name_given_to_udm.as_deref())
    }

    pub(crate) fn first_frame(&self) -> u64 {
        self.steps.first().map_or(0, |step| step.request_frame)
    }

    /// The numbers of its exchanges.
    pub(crate) fn exchanges(&self) -> impl Iterator<Item = u64> {
        self.steps.iter().map(|step| step.exchange)
    }

    /// What later requests may call it.
    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        let names = [Some(&self.identity), self.supi.as_ref(), self.context.as_ref()];
        names.into_iter().flatten().map(String::as_str).filter(|name| !name.is_empty())
    }

    /// Whether it has this very request already, under another address of the server.
    pub(super) fn has(&self, step: &Step) -> bool {
        self.steps.iter().any(|known| known.is_repeated_by(step))
    }

    /// The index of the step that `step` passes on.
    pub(super) fn previous_hop(&self, step: &Step) -> Option<usize> {
        let index = self.steps.iter().rposition(|known| known.is_passed_on_by(step))?;
        // A request that returns to an earlier hop has been sent again, and not passed on.
        let mut route = std::iter::successors(Some(index), |hop| self.steps[*hop].previous_hop);
        route.all(|hop| self.steps[hop].server != step.server).then_some(index)
    }

    /// Whether `step` was sent while the function that sends it had one of our requests in hand.
    pub(super) fn encloses(&self, step: &Step) -> bool {
        let [sender, _] = step.kind.parties();
        self.steps.iter().any(|known| known.kind.parties()[1] == sender && known.encloses(step))
    }

    pub(super) fn add(&mut self, mut step: Step, record: &Record) {
        self.latest = self.latest.max(record.exchange.request.at.time);
        if self.has(&step) {
            return;
        }
        step.previous_hop = self.previous_hop(&step);
        let request = record.request.json();
        let response = record.response.json();
        // What the first hop was told counts, unless its response is missing.
        let is_told = step.previous_hop.is_some_and(|hop| self.steps[hop].response_frame.is_some());
        if !is_told {
            self.evidence.add(step.kind, request, response);
            self.judge(&step, request, response);
            self.learn_names(step.kind, record);
        }
        if self.steps.len() < MAX_STEPS {
            self.steps.push(step);
        }
    }

    fn learn_names(&mut self, kind: Kind, record: &Record) {
        let response = record.response.json();
        let member = |name| response[name].as_str().map(|it| excerpt(it, 256).into_owned());
        if self.supi.is_none() {
            self.supi = member("supi").filter(|supi| !supi.is_empty());
        }
        if self.method.is_none() {
            self.method = member("authType");
        }
        if kind == Kind::Start
            && let Some((message, _)) = record.response()
            && let Some(context) = context_in(response, message.headers.get("location"))
        {
            self.context = Some(excerpt(context, 512).into_owned());
        }
    }

    /// Notes what a step means for the outcome. A success stands, whatever is sent after it.
    fn judge(&mut self, step: &Step, request: &Value, response: &Value) {
        if self.outcome == Outcome::Authenticated {
            return;
        }
        let has_amf = self.steps.iter().any(|known| known.kind.parties()[0] == "AMF");
        let is_error = step.status.is_some_and(|status| status >= 400);
        let outcome = match step.kind {
            Kind::Start | Kind::GatewayStart | Kind::Confirmation | Kind::EapRound => {
                let result = text(response, "authResult");
                let has_challenge = ["5gAuthData", "eapPayload"].map(|it| !response[it].is_null());
                self.is_challenged = has_challenge.contains(&true) && !is_error;
                match result {
                    "AUTHENTICATION_SUCCESS" => Outcome::Authenticated,
                    "AUTHENTICATION_FAILURE" => Outcome::Rejected,
                    _ if is_error && self.outcome == Outcome::Rejected => Outcome::Rejected,
                    _ if is_error => Outcome::Refused,
                    _ => Outcome::Incomplete,
                }
            }
            // Without the AMF's side, or without its end, the UDM's side tells the outcome.
            Kind::Vector if is_error && !has_amf => Outcome::Refused,
            Kind::Event if self.outcome == Outcome::Incomplete && !self.is_challenged => {
                match request["success"].as_bool() {
                    Some(true) if request["authRemovalInd"] != true => Outcome::Authenticated,
                    Some(false) => Outcome::Rejected,
                    _ => return,
                }
            }
            _ => return,
        };
        self.outcome = outcome;
    }
}

/// The context id in the link that the AMF is to follow, or else in `Location`.
fn context_in<'a>(response: &'a Value, location: Option<&'a str>) -> Option<&'a str> {
    let links = response["_links"].as_object().into_iter().flat_map(|links| links.values());
    let hrefs = links.filter_map(|link| link.get(0).unwrap_or(link)["href"].as_str());
    hrefs.chain(location).find_map(|uri| {
        let mut segments = uri.split('/').skip_while(|segment| *segment != "ue-authentications");
        segments.nth(1)
    })
}
