//! Puts a [`Request`] on the wire: its token, its address, and the wait for its answer.
//!
//! Much of what we send is meant to be refused, so it goes only to a host that the user has named.

use std::borrow::Cow;
use std::time::Duration;

use http::header::{AUTHORIZATION, USER_AGENT};
use http::{Method, Uri};
use tokio::time::{Instant, sleep};

use super::plan::Tokens;
use super::request::{Request, Token};
use super::rig::Rig;
use super::stop::{NoAnswer, Step, Stop};
use crate::generated::nausf_ue_authentication::CREATE_UE_AUTHENTICATION;
use crate::generated::nnef_akma;
use crate::lab::{AMF_INSTANCE_ID, UDM_INSTANCE_ID};
use crate::sbi::{Address, Incoming, Outgoing, Pool};

/// The pause between two attempts to reach a target that does not answer.
const RETRY_INTERVAL: Duration = Duration::from_millis(100);

/// A request that is ready to be sent.
pub(super) struct Delivery<'a> {
    rig: &'a Rig,
    pool: &'a Pool,
    address: Address<'static>,
    pub(super) outgoing: Outgoing,
}

impl<'a> Delivery<'a> {
    /// `label` goes into `User-Agent`, so that the target's log names the case.
    pub(super) fn new(rig: &'a Rig, request: &'a Request, label: &str) -> Step<Self> {
        let token = token(rig, request)?;
        let address = address(rig, request);

        let mut outgoing = Outgoing::new(request.operation, &[])?;
        outgoing.method = request.method.clone();
        outgoing.path = address.path.to_string();
        outgoing.body = request.body.clone();
        outgoing.headers.extend(request.headers.clone());
        outgoing.set_header(USER_AGENT, &format!("{}-auth5g-conform {label}", request.from))?;
        if let Some(token) = token {
            outgoing.set_header(AUTHORIZATION, &format!("Bearer {token}"))?;
        }

        let pool = request.pool.as_ref().unwrap_or(&rig.pool);
        Ok(Self { rig, pool, address, outgoing })
    }

    /// The URL that the request's path follows.
    pub(super) fn root(&self) -> &str {
        self.address.root.as_deref().unwrap_or(&self.rig.target.root).as_str()
    }

    /// Sends the request and returns its answer. It neither records nor validates anything.
    pub(super) async fn send(self) -> Step<Incoming> {
        let Self { rig, pool, address, outgoing } = self;
        let timeout = rig.plan.timeout;
        let named_hosts = named_hosts(rig);
        let may_follow = |uri: &str| named_hosts.contains(&host(uri));
        let answer = pool.exchange(&outgoing, address, Instant::now() + timeout, may_follow).await;
        answer.map_err(|problem| Stop::Lost(NoAnswer::of(&problem, timeout)))
    }
}

/// Finds out whether the target answers anything at all.
pub(super) async fn ping(rig: &Rig) -> Result<(), NoAnswer> {
    let request = Request::new("AMF", &CREATE_UE_AUTHENTICATION).method(Method::GET);
    // A request that the lab cannot make says nothing against the target.
    let Ok(delivery) = Delivery::new(rig, &request, "probe") else { return Ok(()) };
    match delivery.send().await {
        Err(Stop::Lost(why)) => Err(why),
        _ => Ok(()),
    }
}

/// Pings the target until it answers, or until the time that it has to start is over.
pub(super) async fn await_target(rig: &Rig) -> Result<(), NoAnswer> {
    let deadline = Instant::now() + rig.plan.wait;
    loop {
        match ping(rig).await {
            Err(_) if Instant::now() < deadline => sleep(RETRY_INTERVAL).await,
            result => return result,
        }
    }
}

fn token(rig: &Rig, request: &Request) -> Step<Option<String>> {
    match &request.token {
        Token::Omitted => Ok(None),
        Token::Chosen(token) => Ok(Some(token.clone())),
        // Notifications carry no token (TS 29.500 6.7.3).
        Token::Valid if request.operation.api.callback => Ok(None),
        Token::Valid => match &rig.target.tokens {
            Tokens::None => Ok(None),
            Tokens::Lab => {
                let mut claims = request.claims();
                claims["sub"] = subject(rig, request).into();
                Ok(Some(rig.lab.nrf.sign(&claims)?))
            }
            Tokens::Given(token) => Ok(Some(token.expose().to_owned())),
        },
    }
}

/// The instance that a token is issued to. A certificate names the AMF's, with every type that we
/// play. Without one the target may ask the NRF, which must then not name another type.
fn subject(rig: &Rig, request: &Request) -> &'static str {
    match request.from {
        _ if rig.target.tls.identity.is_some() => AMF_INSTANCE_ID,
        "UDM" => UDM_INSTANCE_ID,
        "AUSF" => "a0000000-0000-4000-8000-0000000c0a5f",
        _ => AMF_INSTANCE_ID,
    }
}

/// Where a request goes. If its link names another host, as one from behind a NAT does, the path
/// of the link is tried at the target.
fn address(rig: &Rig, request: &Request) -> Address<'static> {
    let api = request.operation.api;
    let is_outside = (api.callback && request.from == "USS") || api.name == nnef_akma::API.name;
    let root = if is_outside { &rig.target.outside } else { &rig.target.root };
    let Some(link) = &request.link else {
        return Address { root: Some(Cow::Owned(root.clone())), path: request.path.clone().into() };
    };
    let api = request.operation.api;
    let origin = Address::parse(root.as_str(), api).ok().and_then(|address| address.root);
    match Address::parse(link, api) {
        Ok(address) if named_hosts(rig).contains(&host(link)) => address,
        Ok(address) => Address { root: origin, ..address },
        Err(_) => {
            let path = format!("/{}", link.trim_start_matches('/'));
            Address { root: origin, path: path.into() }
        }
    }
}

fn named_hosts(rig: &Rig) -> [Option<String>; 2] {
    [host(rig.target.root.as_str()), host(rig.target.outside.as_str())]
}

fn host(uri: &str) -> Option<String> {
    Some(uri.parse::<Uri>().ok()?.host()?.to_lowercase())
}
