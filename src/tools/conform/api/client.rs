//! Sends requests to the target and to nowhere else, and deletes again what they create.

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::time::Duration;

use http::header::{AUTHORIZATION, USER_AGENT};
use http::{HeaderValue, Method, StatusCode};
use percent_encoding::percent_decode_str;
use tokio::time::{Instant, sleep};

use super::draft::Draft;
use super::model::{Api, Operation};
use super::plan::ApiPlan;
use crate::generated::nausf_ue_authentication::CREATE_UE_AUTHENTICATION;
use crate::lab::Http;
use crate::sbi::{Address, Outgoing, Pool, Tls, TlsError};
use crate::tools::conform::plan::Tokens;
use crate::tools::conform::stop::NoAnswer;

/// The pause between two attempts to reach a target that does not answer.
const RETRY_INTERVAL: Duration = Duration::from_millis(100);

/// A request, and what came of it.
pub(super) struct Exchange {
    pub(super) route: String,
    pub(super) variant: String,
    pub(super) request: Http,
    pub(super) answer: Result<(StatusCode, Http), NoAnswer>,
}

impl Exchange {
    pub(super) fn status(&self) -> Option<u16> {
        self.answer.as_ref().ok().map(|(status, _)| status.as_u16())
    }
}

/// An exchange, after those that prepared the resource for it.
pub(super) struct Attempt {
    pub(super) set_up: Vec<Exchange>,
    pub(super) main: Exchange,
}

/// A resource that one of our requests has created.
#[derive(Clone)]
struct Created {
    template: Vec<String>,
    segments: Vec<String>,
}

pub(super) struct Client<'a> {
    pub(super) plan: &'a ApiPlan,
    pub(super) api: Api,
    pool: Pool,
    /// The resources that are still to be deleted.
    created: RefCell<Vec<Created>>,
    /// The paths of the resources that could not be deleted.
    left_behind: RefCell<BTreeSet<String>>,
}

impl<'a> Client<'a> {
    pub(super) fn new(plan: &'a ApiPlan, api: Api) -> Result<Self, TlsError> {
        let is_tls = plan.root.as_str().starts_with("https:");
        let pool = Pool::new(is_tls.then(|| Tls::load(plan.tls.clone())).transpose()?);
        Ok(Self { plan, api, pool, created: RefCell::default(), left_behind: RefCell::default() })
    }

    /// Sends a request, on a new resource if the API can create one for it.
    pub(super) async fn attempt(
        &self,
        case: &str,
        operation: &Operation,
        draft: &Draft,
    ) -> Attempt {
        let mut draft = draft.clone();
        let set_up = self.prepare(case, operation, &mut draft).await;
        let main = self.send(case, operation, &draft).await;
        if main.answer.is_ok() {
            self.delete_created(case).await;
        }
        Attempt { set_up, main }
    }

    /// Creates a resource, deletes it with `deletion`, and asks for it again. It is `None` if the
    /// first two do not succeed.
    pub(super) async fn use_after_deletion(
        &self,
        case: &str,
        deletion: &Operation,
    ) -> Option<Attempt> {
        let mut draft = deletion.sound.clone();
        let mut set_up = self.prepare(case, deletion, &mut draft).await;
        let created = self.created.borrow().last().cloned();
        let mut attempt = None;
        if created.is_some_and(|created| created.segments == draft.segments) {
            let deleted = self.send(case, deletion, &draft).await;
            if deleted.status().is_some_and(is_success) {
                set_up.push(deleted);
                let next = self.api.find(&Method::GET, &deletion.template).unwrap_or(deletion);
                let again =
                    Draft { segments: draft.segments, ..next.sound.variant("once deleted") };
                attempt = Some(Attempt { set_up, main: self.send(case, next, &again).await });
            }
        }
        self.delete_created(case).await;
        attempt
    }

    /// Creates the resource that `operation` acts on, and points `draft` to it.
    async fn prepare(&self, case: &str, operation: &Operation, draft: &mut Draft) -> Vec<Exchange> {
        let Some(creator) = self.api.creator_for(operation) else { return Vec::new() };
        let exchange = self.send(case, creator, &creator.sound).await;
        if let Some(created) = created_by(creator, &creator.sound, &exchange) {
            for (segment, actual) in draft.segments.iter_mut().zip(created.segments) {
                *segment = actual;
            }
        }
        vec![exchange]
    }

    async fn send(&self, case: &str, operation: &Operation, draft: &Draft) -> Exchange {
        let mut request = draft.to_http();
        let agent = HeaderValue::from_str(&format!("AMF-auth5g-conform {case}"));
        request.headers.extend(agent.map(|agent| (USER_AGENT, agent)));
        if let Tokens::Given(token) = &self.plan.tokens {
            let bearer = HeaderValue::from_str(&format!("Bearer {}", token.expose()));
            request.headers.extend(bearer.map(|bearer| (AUTHORIZATION, bearer)));
        }
        let answer = self.exchange(&request).await;
        let variant = draft.variant.clone();
        let exchange = Exchange { route: operation.route(), variant, request, answer };
        if exchange.status() == Some(201) {
            match created_by(operation, draft, &exchange) {
                Some(created) => self.created.borrow_mut().push(created),
                None => self.leave_behind(format!("what {} created", exchange.route)),
            }
        }
        exchange
    }

    async fn exchange(&self, request: &Http) -> Result<(StatusCode, Http), NoAnswer> {
        let timeout = self.plan.timeout;
        let lost = |problem| NoAnswer::of(&problem, timeout);
        // The pool takes the description of an operation, but all that it says is replaced here.
        let mut outgoing = Outgoing::new(&CREATE_UE_AUTHENTICATION, &[]).map_err(lost)?;
        outgoing.method = request.method.clone();
        outgoing.headers = request.headers.clone();
        outgoing.body = request.body.clone();

        let root = &self.plan.root;
        let address =
            Address { root: Some(Cow::Borrowed(root)), path: Cow::Borrowed(&request.path) };
        let below_root = format!("{root}/");
        let may_follow = |uri: &str| uri.starts_with(&below_root);
        let deadline = Instant::now() + timeout;
        let reply =
            self.pool.exchange(&outgoing, address, deadline, may_follow).await.map_err(lost)?;
        Ok((reply.status, Http { headers: reply.headers, body: reply.body, ..request.clone() }))
    }

    /// Deletes what has been created, the latest first.
    pub(super) async fn delete_created(&self, case: &str) {
        // A resource stays on the list until its answer has come, in case this is interrupted.
        while let Some(created) = self.latest_created() {
            let mut status = None;
            if let Some(deletion) = self.api.find(&Method::DELETE, &created.template) {
                let draft = Draft { segments: created.segments.clone(), ..deletion.sound.clone() };
                status = self.send(case, deletion, &draft).await.status();
            }
            if !status.is_some_and(|status| is_success(status) || status == 404) {
                self.leave_behind(format!("/{}", created.segments.join("/")));
            }
            self.created.borrow_mut().retain(|other| other.segments != created.segments);
        }
    }

    fn latest_created(&self) -> Option<Created> {
        self.created.borrow().last().cloned()
    }

    fn leave_behind(&self, resource: String) {
        self.left_behind.borrow_mut().insert(resource);
    }

    pub(super) fn left_behind(&self) -> Vec<String> {
        self.left_behind.borrow().iter().cloned().collect()
    }

    /// Asks until the target answers anything, or until the time that it has to start is over.
    pub(super) async fn await_target(&self) -> Result<(), NoAnswer> {
        let Some(operation) = self.api.operations.first() else { return Ok(()) };
        let ping = Draft {
            method: Method::GET,
            segments: vec!["no-such-resource".to_owned()],
            query: Vec::new(),
            body: None,
            ..operation.sound.clone()
        };
        let deadline = Instant::now() + self.plan.wait;
        loop {
            match self.send("probe", operation, &ping).await.answer {
                Ok(_) => return Ok(()),
                Err(why) if Instant::now() >= deadline => return Err(why),
                Err(_) => sleep(RETRY_INTERVAL).await,
            }
        }
    }
}

pub(super) fn is_success(status: u16) -> bool {
    (200..300).contains(&status)
}

/// The resource that a 201 stands for: the target of a PUT, or a child of the target of a POST.
///
/// Of a `Location` only the last segment is used, so it cannot lead to another host, nor to a
/// resource outside the collection that we have added to.
fn created_by(operation: &Operation, draft: &Draft, exchange: &Exchange) -> Option<Created> {
    let (_, answer) = exchange.answer.as_ref().ok().filter(|_| exchange.status() == Some(201))?;
    let mut template = operation.template.clone();
    let mut segments = draft.segments.get(..template.len())?.to_vec();
    if draft.method != Method::PUT {
        let path = answer.header("location").split(['?', '#']).next()?;
        let id = percent_decode_str(path.rsplit('/').next()?).decode_utf8().ok()?;
        if id.trim_matches('.').is_empty() {
            return None;
        }
        template.push("{id}".to_owned());
        segments.push(id.into_owned());
    }
    Some(Created { template, segments })
}
