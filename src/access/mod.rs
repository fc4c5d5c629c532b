//! Who may call what (TS 33.501 13.3, 13.4). This sits above `generated`, not in `sbi`, because
//! the claims of a token are a generated model.

mod assertion;
mod key;
mod token;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use http::StatusCode;
use tokio::time::Instant;

pub(crate) use self::key::{TokenKey, load_keys};
use crate::config::{Access, Home};
use crate::generated::nnrf_nf_management::NfType;
use crate::generated::nnrf_nf_management::{self, NfManagement};
use crate::generated::{naanf_akma, nnef_akma};
use crate::peers::{Cache, Recognition};
use crate::sbi::{Cause, Certificate, Consumer, Context, Layer, Need, Operation, Problem, Tls};

/// How long the NRF's word on the type of an instance is trusted.
const TYPE_LIFETIME: Duration = Duration::from_secs(300);
/// With an older answer to fall back on, a silent NRF gets this long.
const STALE_WAIT: Duration = Duration::from_secs(1);

const NF_TYPE: &[Need] = &[Need::checked("nfType")];

/// These speak for others, so their certificates say nothing about the consumer.
const PROXIES: [&str; 2] = ["SCP", "SEPP"];

pub(crate) struct Guard {
    pub(crate) home: Home,
    pub(crate) access: Access,
    pub(crate) recognition: Arc<Recognition>,
    /// Empty if tokens are not required.
    pub(crate) keys: Vec<TokenKey>,
    pub(crate) verified: token::Verified,
    /// Ours, by NF type.
    pub(crate) instance_ids: BTreeMap<&'static str, String>,
    pub(crate) tls: Option<Tls>,
    pub(crate) nrf: Option<nnrf_nf_management::Client>,
    pub(crate) nf_types: Cache<String, Lookup>,
}

/// What came of asking the NRF for the type of an instance, and when.
#[derive(Default)]
pub(crate) enum Lookup {
    #[default]
    Unknown,
    Found(String, Instant),
    Failed(Instant),
}

#[async_trait]
impl Layer for Guard {
    async fn before(
        &self,
        operation: &'static Operation,
        context: &mut Context,
    ) -> Result<(), Problem> {
        let assertion = self.verify_assertion(operation, context)?;
        let certificate = context.consumer.certificate.clone();
        let direct = certificate
            .as_deref()
            .filter(|peer| !self.known_type(peer).is_some_and(|kind| PROXIES.contains(&&*kind)));
        // A certificate of unknown type may be a proxy's, which passes on the assertions of others.
        if let Some((signer, peer)) = assertion.as_ref().zip(direct)
            && self.known_type(peer).is_some()
            && signer.instance_id != peer.instance_id
        {
            return Err(Cause::CcaVerificationFailure
                .because("the assertion is another NF's, and its sender is no proxy"));
        }
        let sender = assertion.as_ref().or(direct);
        context.consumer.authenticated = certificate.is_some() || assertion.is_some();
        if let Some(sender) = sender {
            context.consumer.instance_id = sender.instance_id.clone();
            context.consumer.nf_type = sender.nf_type.clone();
            context.consumer.fqdns = sender.fqdns.clone();
        }
        // Notifications carry no token (TS 29.500 6.7.3).
        if operation.api.callback {
            return Ok(());
        }

        if !self.keys.is_empty() {
            let (subject, network) = self.verify_token(operation, context)?;
            // An outside AF has no instance id in its certificate; it is held to its FQDN instead.
            let exempt = |sender: &Certificate| {
                sender.instance_id.is_none() && operation.api.name == nnef_akma::API.name
            };
            if sender.is_some_and(|sender| {
                sender.instance_id.as_ref() != Some(&subject) && !exempt(sender)
            }) {
                return Err(match assertion {
                    Some(_) => Cause::TokenCcaMismatch
                        .because("the token's subject did not sign the assertion"),
                    None => token::invalid(
                        operation,
                        context,
                        "the token's subject is not the holder of the certificate",
                    ),
                });
            }
            context.consumer = Consumer {
                instance_id: Some(subject),
                network,
                authenticated: true,
                ..context.consumer.clone()
            };
        }
        self.check_type(operation, context).await
    }
}

impl Guard {
    /// An assertion means nothing outside the network whose CA signed it (TS 33.501 13.3.8.1). A
    /// roaming consumer's is therefore ignored if it does not verify, and its token decides.
    fn verify_assertion(
        &self,
        operation: &Operation,
        context: &Context,
    ) -> Result<Option<Certificate>, Problem> {
        // A notification is for the function that subscribed, not for the producer of its API.
        let is_us = |nf_type: &str| {
            nf_type == operation.api.producer
                || (operation.api.callback && self.instance_ids.contains_key(nf_type))
        };
        match assertion::verify(context, is_us, self.tls.as_ref()) {
            Err(_) if !self.keys.is_empty() && self.says_from_abroad(context) => Ok(None),
            result => result,
        }
    }

    /// Whether `3gpp-Sbi-Originating-Network-Id` names a network other than ours.
    fn says_from_abroad(&self, context: &Context) -> bool {
        let origin = context.header("3gpp-sbi-originating-network-id");
        origin.and_then(|value| value.split(';').next()).is_some_and(|it| !self.is_home(it.trim()))
    }

    /// Whether the consumer is of another network, by the word of our NRF or of a SEPP.
    fn is_visitor(&self, context: &Context) -> bool {
        let consumer = &context.consumer;
        if let Some(network) = &consumer.network {
            return !self.is_home(network);
        }
        let peer_type = consumer.certificate.as_deref().and_then(|peer| self.known_type(peer));
        // With this header, a token must name our network, as only one for a visitor does.
        let is_vouched_for = !self.keys.is_empty() || peer_type.as_deref() == Some("SEPP");
        is_vouched_for && self.says_from_abroad(context)
    }

    /// Our NRF has no profile of a visitor, so its type is only what `User-Agent` says. If that
    /// names none, a token will do: the NRF issues one only to the types that our profile allows
    /// (TS 33.501 13.4.1.2.2).
    fn admits_visitor(&self, allowed: &[String], context: &Context) -> bool {
        let claimed = type_in_user_agent(context).map(NfType::from);
        match claimed {
            Some(NfType::Unlisted(_) | NfType::Scp | NfType::Sepp) | None => !self.keys.is_empty(),
            Some(nf_type) => allowed.iter().any(|name| name.eq_ignore_ascii_case(nf_type.as_str())),
        }
    }

    async fn check_type(
        &self,
        operation: &Operation,
        context: &mut Context,
    ) -> Result<(), Problem> {
        let allowed = self.access.allow.get(operation.api.name);
        // The AAnF trusts a NEF further than an AF.
        if allowed.is_some() || operation.api.name == naanf_akma::API.name {
            // Boxed, so that other requests do not pay for its state.
            context.consumer.nf_type = match Box::pin(self.type_of(context)).await {
                // A passing fault must not look like a verdict.
                Err(problem) if allowed.is_some() => return Err(problem),
                found => found.unwrap_or_default(),
            };
        }
        let is_it = |name: &String| {
            context.consumer.nf_type.as_ref().is_some_and(|kind| kind.eq_ignore_ascii_case(name))
        };
        let is_admitted = |allowed: &Vec<String>| match context.consumer.nf_type {
            None if self.is_visitor(context) => self.admits_visitor(allowed, context),
            _ => allowed.iter().any(is_it),
        };
        match allowed.is_none_or(is_admitted) {
            true => Ok(()),
            false => Err(Problem::new(
                StatusCode::FORBIDDEN,
                "the service is not offered to this type of NF",
            )
            .with_note(context.consumer.nf_type.as_deref().unwrap_or("its type is not known"))),
        }
    }

    /// A token does not name its holder's type. `User-Agent` does, but anyone can write that, so it
    /// counts only where nothing else can be proved either.
    async fn type_of(&self, context: &Context) -> Result<Option<String>, Problem> {
        let consumer = &context.consumer;
        if !consumer.authenticated {
            return Ok(type_in_user_agent(context).map(Into::into));
        }
        let names = Certificate {
            instance_id: consumer.instance_id.clone(),
            nf_type: consumer.nf_type.clone(),
            fqdns: Vec::new(),
        };
        let is_from_abroad = consumer.network.as_ref().is_some_and(|it| !self.is_home(it));
        match (self.known_type(&names), &self.nrf, &consumer.instance_id) {
            (None, Some(nrf), Some(id)) if !is_from_abroad => self.ask_nrf(nrf, id, context).await,
            (known, ..) => Ok(known),
        }
    }

    fn known_type(&self, names: &Certificate) -> Option<String> {
        let listed = self
            .access
            .consumer
            .iter()
            .find(|known| names.instance_id.as_ref() == Some(&known.instance_id.0));
        names.nf_type.clone().or(listed.map(|known| known.nf_type.to_uppercase()))
    }

    /// While the NRF is down its last answer stands.
    async fn ask_nrf(
        &self,
        nrf: &nnrf_nf_management::Client,
        instance_id: &str,
        context: &Context,
    ) -> Result<Option<String>, Problem> {
        let (slot, arrived) = (self.nf_types.slot(instance_id.to_owned()), Instant::now());
        let mut last = slot.lock().await;
        let onward = match &*last {
            Lookup::Found(kind, asked) if asked.elapsed() < TYPE_LIFETIME => {
                return Ok(Some(kind.clone()));
            }
            Lookup::Found(..) => context.onward().within(STALE_WAIT),
            // Those who have waited behind a failure do not each wait for one of their own.
            Lookup::Failed(ended) if *ended > arrived => {
                return Err(unknowable("it has just failed"));
            }
            Lookup::Failed(_) | Lookup::Unknown => context.onward(),
        };
        let kind = match (nrf.get_nf_instance(instance_id, &onward.needing(NF_TYPE)).await, &*last)
        {
            (Ok(profile), _) => Some(profile.nf_type.as_str().to_owned()),
            (Err(problem), _) if problem.status() == StatusCode::NOT_FOUND => None,
            (Err(_), Lookup::Found(kind, _)) => Some(kind.clone()),
            (Err(problem), _) => {
                *last = Lookup::Failed(Instant::now());
                return Err(unknowable(problem));
            }
        };
        *last = kind.clone().map_or(Lookup::Unknown, |kind| Lookup::Found(kind, Instant::now()));
        Ok(kind)
    }
}

/// TS 29.500 5.2.2.2.
fn type_in_user_agent(context: &Context) -> Option<&str> {
    context.header("user-agent")?.split(['-', ' ', '/']).next()
}

fn unknowable(reason: impl std::fmt::Display) -> Problem {
    Problem::unreachable(format!("the NRF does not tell the consumer's type: {reason}"))
}
