//! The layer that takes each request through the checks, and ties their results together.

use std::collections::BTreeMap;
use std::sync::Arc;

use async_trait::async_trait;

use super::allow_list::AllowList;
use super::assertion::AssertionVerifier;
use super::challenge;
use super::claims::Producer;
use super::consumer_types::ConsumerTypes;
use super::key::VerifyingKey;
use super::roaming::has_foreign_origin;
use super::token::{Subject, TokenVerifier};
use crate::config::{Home, Settings};
use crate::generated::{naanf_akma, nnef_akma, nnrf_nf_management};
use crate::peers::Recognition;
use crate::sbi::{Api, Cause, Certificate, Context, Layer, Operation, Problem, Tls};

/// The NF types that speak for others, so that their certificates say nothing about the consumer.
const PROXIES: [&str; 2] = ["SCP", "SEPP"];

/// The certificate that names the consumer, by how it reached us.
enum Sender {
    /// The consumer signed an assertion with it.
    Asserted(Certificate),
    /// The consumer is the TLS client.
    Direct(Arc<Certificate>),
}

impl Sender {
    fn certificate(&self) -> &Certificate {
        match self {
            Self::Asserted(certificate) => certificate,
            Self::Direct(certificate) => certificate,
        }
    }
}

/// Authenticates and authorises the consumer of each request.
pub(crate) struct Guard {
    home: Home,
    assertions: AssertionVerifier,
    /// This is `None` if tokens are not required.
    tokens: Option<TokenVerifier>,
    types: ConsumerTypes,
    allow_list: AllowList,
}

#[async_trait]
impl Layer for Guard {
    async fn before(
        &self,
        operation: &'static Operation,
        context: &mut Context,
    ) -> Result<(), Problem> {
        let api = operation.api;
        let sender = self.identify_sender(api, context)?;
        record_sender(sender.as_ref(), context);
        // Notifications carry no token (TS 29.500 6.7.3).
        if api.callback {
            return Ok(());
        }
        if let Some(tokens) = &self.tokens {
            let subject = tokens.verify(operation, context)?;
            if let Some(sender) = &sender {
                check_subject(&subject, sender, api, context)?;
            }
            record_subject(subject, context);
        }
        self.check_nf_type(api, context).await
    }
}

impl Guard {
    /// A guard for the functions whose NF instance ids are given by NF type.
    ///
    /// With no `keys`, tokens are not required. The CA in `tls` verifies assertions, and `nrf` is
    /// asked for the types of consumers.
    pub(crate) fn new(
        settings: &Settings,
        keys: Vec<VerifyingKey>,
        instance_ids: BTreeMap<&'static str, String>,
        tls: Option<Tls>,
        nrf: Option<nnrf_nf_management::Client>,
        recognition: Arc<Recognition>,
    ) -> Self {
        let requires_tokens = !keys.is_empty();
        let own_types = instance_ids.keys().copied().collect();
        let producer = Producer { home: settings.network.clone(), instance_ids };
        Self {
            home: settings.network.clone(),
            assertions: AssertionVerifier::new(tls, own_types),
            tokens: requires_tokens.then(|| TokenVerifier::new(keys, producer, recognition)),
            types: ConsumerTypes::new(settings, nrf),
            allow_list: AllowList::new(settings, requires_tokens),
        }
    }

    /// The signer of the request's assertion, or else the TLS client unless that is a proxy.
    fn identify_sender(&self, api: &Api, context: &Context) -> Result<Option<Sender>, Problem> {
        let signer = self.verify_assertion(api, context)?;
        let Some(peer) = &context.consumer.certificate else {
            return Ok(signer.map(Sender::Asserted));
        };
        let peer_type = self.types.of_certificate(peer);
        let is_proxy = peer_type.as_deref().is_some_and(|nf_type| PROXIES.contains(&nf_type));
        // A peer of unknown type may be a proxy too, and pass on the assertions of others.
        let may_relay = is_proxy || peer_type.is_none();
        match signer {
            Some(signer) if may_relay || signer.instance_id == peer.instance_id => {
                Ok(Some(Sender::Asserted(signer)))
            }
            Some(_) => Err(Cause::CcaVerificationFailure
                .because("the assertion is another NF's, and its sender is no proxy")),
            None if is_proxy => Ok(None),
            None => Ok(Some(Sender::Direct(Arc::clone(peer)))),
        }
    }

    /// An assertion means nothing outside the network whose CA signed it (TS 33.501 13.3.8.1). A
    /// roaming consumer's is therefore ignored if it does not verify, and its token decides.
    fn verify_assertion(
        &self,
        api: &Api,
        context: &Context,
    ) -> Result<Option<Certificate>, Problem> {
        match self.assertions.verify(api, context) {
            Err(_) if self.tokens.is_some() && has_foreign_origin(&self.home, context) => Ok(None),
            result => result,
        }
    }

    /// Finds the consumer's NF type where it matters, and applies the allow list.
    async fn check_nf_type(&self, api: &Api, context: &mut Context) -> Result<(), Problem> {
        let is_restricted = self.allow_list.restricts(api);
        // The AAnF needs the type even if it is open to all, as it trusts a NEF further than an AF.
        if !is_restricted && api.name != naanf_akma::API.name {
            return Ok(());
        }
        context.consumer.nf_type = match self.types.of_consumer(context).await {
            Ok(nf_type) => nf_type,
            // A passing fault of the NRF must not look like a refusal.
            Err(problem) if is_restricted => return Err(problem),
            Err(_) => None,
        };
        self.allow_list.check(api, context, &self.types)
    }
}

/// Refuses a token that was issued to someone other than the sender.
fn check_subject(
    subject: &Subject,
    sender: &Sender,
    api: &Api,
    context: &Context,
) -> Result<(), Problem> {
    let is_subject = match &sender.certificate().instance_id {
        Some(instance_id) => *instance_id == subject.instance_id,
        // An outside AF has no instance id in its certificate. It is held to its FQDN instead.
        None => api.name == nnef_akma::API.name,
    };
    if is_subject {
        return Ok(());
    }
    Err(match sender {
        Sender::Asserted(_) => {
            Cause::TokenCcaMismatch.because("the token's subject did not sign the assertion")
        }
        Sender::Direct(_) => {
            let reason = "the token's subject is not the holder of the certificate";
            challenge::invalid_token(api, context, reason)
        }
    })
}

fn record_sender(sender: Option<&Sender>, context: &mut Context) {
    let consumer = &mut context.consumer;
    consumer.authenticated = consumer.certificate.is_some() || sender.is_some();
    if let Some(certificate) = sender.map(Sender::certificate) {
        consumer.instance_id = certificate.instance_id.clone();
        consumer.nf_type = certificate.nf_type.clone();
        consumer.fqdns = certificate.fqdns.clone();
    }
}

fn record_subject(subject: Subject, context: &mut Context) {
    let consumer = &mut context.consumer;
    consumer.instance_id = Some(subject.instance_id);
    consumer.network = subject.network;
    consumer.authenticated = true;
}
