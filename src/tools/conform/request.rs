//! Requests as plain JSON, so that they can be wrong in any way and owe nothing to generated models.

use std::borrow::Cow;

use bytes::Bytes;
use http::header::{AUTHORIZATION, CONTENT_TYPE, USER_AGENT};
use http::{HeaderMap, HeaderName, HeaderValue, Method, Uri};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::time::Instant;

use super::{Rig, Silence, Step, Stop, Tokens};
use crate::generated::nnef_akma;
use crate::lab::{AMF_INSTANCE_ID, NRF_INSTANCE_ID};
use crate::sbi::{
    Address, Body, Incoming, Model, Operation, Origin, Outgoing, Part, Pool, Related, Schema, time,
};

const JSON: &str = "application/json";

#[derive(Clone)]
pub(super) struct Request {
    /// The NF type that we play.
    pub(super) from: &'static str,
    pub(super) operation: &'static Operation,
    pub(super) method: Method,
    /// After the apiRoot, as the OpenAPI files have it.
    pub(super) path: String,
    /// Where it goes instead, as the target gave it.
    link: Option<String>,
    headers: HeaderMap,
    pub(super) json: Value,
    body: Bytes,
    /// `None` is whatever the target wants, and `Some(None)` no token.
    token: Option<Option<String>>,
    pool: Option<Pool>,
}

/// Any JSON, as the root of a multipart body.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct AnyJson(pub(super) Value);

impl Model for AnyJson {
    fn schema() -> Schema {
        Schema::any().nullable()
    }
}

impl Request {
    pub(super) fn new(from: &'static str, operation: &'static Operation) -> Self {
        Self {
            from,
            operation,
            method: operation.method.clone(),
            path: operation.path(&["-"]),
            link: None,
            headers: HeaderMap::new(),
            json: Value::Null,
            body: Bytes::new(),
            token: None,
            pool: None,
        }
    }

    pub(super) fn by(self, from: &'static str) -> Self {
        Self { from, ..self }
    }

    pub(super) fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    pub(super) fn path(self, path: String) -> Self {
        Self { path, ..self }
    }

    /// Fills in the variable of the path.
    pub(super) fn of(self, variable: &str) -> Self {
        Self { path: self.operation.path(&[variable]), ..self }
    }

    pub(super) fn at(self, link: &str) -> Self {
        Self { link: Some(link.to_owned()), ..self }
    }

    pub(super) fn json(self, json: Value) -> Self {
        let body = json.to_string();
        Self { json, ..self.body(JSON, body) }
    }

    /// Sets a member of the JSON body.
    pub(super) fn with(self, name: &str, value: impl Into<Value>) -> Self {
        let mut members = self.json.as_object().cloned().unwrap_or_default();
        members.insert(name.to_owned(), value.into());
        self.json(members.into())
    }

    pub(super) fn without(self, name: &str) -> Self {
        let mut members = self.json.as_object().cloned().unwrap_or_default();
        members.remove(name);
        self.json(members.into())
    }

    /// Puts text in front of the members of the JSON body.
    pub(super) fn led_by(self, members: &str) -> Self {
        let text = self.json.to_string().replacen('{', &format!("{{{members},"), 1);
        self.body(JSON, text)
    }

    /// Makes the JSON body the root of a multipart one.
    pub(super) fn with_part(mut self, id: &str, octets: &[u8]) -> Self {
        let (media, octets) = ("application/octet-stream".to_owned(), octets.to_vec().into());
        let parts = vec![Part { id: id.to_owned(), media, octets }];
        let related = Related { json: AnyJson(self.json.clone()), parts };
        if let Ok(payload) = related.encode(&[JSON]) {
            self.headers.insert(CONTENT_TYPE, payload.media);
            self.body = payload.octets;
        }
        self
    }

    pub(super) fn body(self, media: &str, body: impl Into<Bytes>) -> Self {
        Self { body: body.into(), ..self.header(CONTENT_TYPE, media) }
    }

    pub(super) fn header(mut self, name: HeaderName, value: &str) -> Self {
        self.headers.remove(&name);
        self.headers.extend(HeaderValue::from_str(value).ok().map(|value| (name, value)));
        self
    }

    pub(super) fn token(self, token: Option<String>) -> Self {
        Self { token: Some(token), ..self }
    }

    /// Sends it on connections of its own.
    pub(super) fn over(self, pool: Pool) -> Self {
        Self { pool: Some(pool), ..self }
    }

    /// The function that is asked. The only callback that we call is the USS's, to the NEF.
    pub(super) fn to(&self) -> &'static str {
        if self.operation.api.callback { "NEF" } else { self.operation.api.producer }
    }

    /// The claims of a token that is good for this request.
    pub(super) fn claims(&self) -> Value {
        json!({
            "iss": NRF_INSTANCE_ID,
            "sub": AMF_INSTANCE_ID,
            "aud": self.to(),
            "scope": self.operation.api.name,
            "exp": time::unix().as_secs() + 3600,
        })
    }

    /// What goes on the wire, and where. `label` lets the target's log name the case.
    pub(super) fn prepare(&self, rig: &Rig, label: &str) -> Step<(Outgoing, Address<'static>)> {
        let token = match (&self.token, &rig.target.tokens) {
            (Some(token), _) => token.clone(),
            // Notifications carry no token (TS 29.500 6.7.3).
            _ if self.operation.api.callback => None,
            (None, Tokens::None) => None,
            (None, Tokens::Lab) => Some(rig.lab.nrf.sign(&self.claims())?),
            (None, Tokens::Given(token)) => Some(token.expose().to_owned()),
        };
        let mut outgoing = Outgoing::new(self.operation, &[])?;
        outgoing.headers.extend(self.headers.clone());
        outgoing.set_header(USER_AGENT, &format!("{}-auth5g-conform {label}", self.from))?;
        if let Some(token) = token {
            outgoing.set_header(AUTHORIZATION, &format!("Bearer {token}"))?;
        }
        let address = self.address(rig);
        (outgoing.method, outgoing.body) = (self.method.clone(), self.body.clone());
        outgoing.path = address.path.to_string();
        Ok((outgoing, address))
    }

    /// Much of what we send is meant to be refused, so it goes only to a host that the user has
    /// named. Of a link to any other, as from behind a NAT, the path is tried at the target.
    fn address(&self, rig: &Rig) -> Address<'static> {
        let is_outside =
            self.operation.api.callback || self.operation.api.name == nnef_akma::API.name;
        let root = if is_outside { &rig.target.outside } else { &rig.target.root };
        let Some(link) = &self.link else {
            return Address {
                root: Some(Cow::Owned(root.clone())),
                path: self.path.clone().into(),
            };
        };
        let origin = Address::parse(root.as_str()).ok().and_then(|address| address.root);
        match Address::parse(link) {
            Ok(address) if hosts(rig).contains(&host(link)) => address,
            Ok(address) => Address { root: origin, ..address },
            Err(_) => {
                Address { root: origin, path: format!("/{}", link.trim_start_matches('/')).into() }
            }
        }
    }

    /// Sends it without a record.
    pub(super) async fn exchange(&self, rig: &Rig, label: &str) -> Step<Incoming> {
        let (outgoing, address) = self.prepare(rig, label)?;
        self.deliver(rig, &outgoing, address).await
    }

    pub(super) async fn deliver(
        &self,
        rig: &Rig,
        outgoing: &Outgoing,
        address: Address<'_>,
    ) -> Step<Incoming> {
        let (pool, hosts) = (self.pool.as_ref().unwrap_or(&rig.pool), hosts(rig));
        let may_follow = |uri: &str| hosts.contains(&host(uri));
        let reply = pool.exchange(outgoing, address, Instant::now() + rig.plan.timeout, may_follow);
        reply.await.map_err(|problem| {
            Stop::Lost(match problem.origin() {
                Origin::TimedOut => Silence::Hung(rig.plan.timeout),
                Origin::Unreachable => Silence::Broken(problem.note().to_owned()),
                _ => Silence::Unusable(problem.note().to_owned()),
            })
        })
    }
}

fn hosts(rig: &Rig) -> [Option<String>; 2] {
    [&rig.target.root, &rig.target.outside].map(|root| host(root.as_str()))
}

fn host(uri: &str) -> Option<String> {
    Some(uri.parse::<Uri>().ok()?.host()?.to_lowercase())
}
