//! Takes each request through the checks, and ties their results together.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::allow_list::AllowList;
use super::assertion::AssertionVerifier;
use super::challenge;
use super::claims::Producer;
use super::consumer_types::{ConsumerTypes, type_in_user_agent};
use super::networks::Networks;
use super::rights::{acting_type, is_proxy};
use super::roaming::has_foreign_origin;
use super::token::{Subject, TokenVerifier};
use super::token_keys::TokenKeys;
use crate::config::{Home, Settings};
use crate::generated::{naanf_akma, nnef_akma, nnrf_nf_management};
use crate::peers::Recognition;
use crate::sbi::{Api, Cause, Certificate, Consumer, Context, Operation, Problem, Tls};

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
    networks: Networks,
    types: ConsumerTypes,
    allow_list: AllowList,
    /// The NF type that serves each service. For one that is not here, its API says.
    served_by: BTreeMap<&'static str, &'static str>,
}

impl Guard {
    /// Refuses a request, or notes in its context who has sent it.
    pub(crate) async fn check(
        &self,
        operation: &'static Operation,
        context: &mut Context,
    ) -> Result<(), Problem> {
        let api = operation.api;
        let mut sender = self.identify_sender(api, context)?;
        // Notifications carry no token (TS 29.500 6.7.3).
        let tokens = self.tokens.as_ref().filter(|_| !api.callback);
        let subject = tokens
            .map(|tokens| tokens.verify(operation, self.producer(api), context))
            .transpose()?;
        if let Some(subject) = &subject {
            sender = sender.filter(|sender| !self.relays_for(sender, subject));
            if let Some(sender) = &sender {
                check_subject(subject, sender, api, context)?;
            }
        }
        let certificate = sender.as_ref().map(Sender::certificate);
        record(certificate, subject, &mut context.consumer);

        self.networks.check(operation, context)?;
        let nf_types = self.find_types(operation, certificate, context).await?;
        let consumer = &mut context.consumer;
        consumer.nf_type = match nf_types.as_slice() {
            // A type that is only claimed is held to no more than the operator has written.
            [claimed] if !consumer.authenticated && self.allow_list.names(api, claimed) => {
                Some(claimed.clone())
            }
            _ => acting_type(operation, &nf_types)?,
        };
        Ok(())
    }

    /// A guard for the functions whose NF instance ids are given by NF type.
    ///
    /// With no `keys`, tokens are not required. The CA in `tls` verifies assertions, and `nrf` is
    /// asked for the types of consumers.
    pub(crate) fn new(
        settings: &Settings,
        keys: TokenKeys,
        instance_ids: BTreeMap<&'static str, String>,
        tls: Option<Tls>,
        nrf: Option<nnrf_nf_management::Client>,
        recognition: Arc<Recognition>,
    ) -> Self {
        let requires_tokens = !keys.is_empty();
        let own_types = instance_ids.keys().copied().collect();
        let issuers = settings.oauth2.issuers.clone();
        let producer = Producer { home: settings.network.clone(), instance_ids, issuers };
        Self {
            home: settings.network.clone(),
            assertions: AssertionVerifier::new(tls, own_types),
            tokens: requires_tokens.then(|| TokenVerifier::new(keys, producer, recognition)),
            networks: Networks::new(settings),
            types: ConsumerTypes::new(settings, nrf),
            allow_list: AllowList::new(settings, requires_tokens),
            served_by: BTreeMap::new(),
        }
    }

    /// Names the NF type that serves each service, which tokens and assertions must be meant for.
    pub(crate) fn with_producers(self, served_by: BTreeMap<&'static str, &'static str>) -> Self {
        Self { served_by, ..self }
    }

    fn producer(&self, api: &Api) -> &'static str {
        self.served_by.get(api.name).copied().unwrap_or(api.producer)
    }

    /// The signer of the request's assertion, or else the TLS client unless that is a proxy.
    fn identify_sender(&self, api: &Api, context: &Context) -> Result<Option<Sender>, Problem> {
        let signer = self.verify_assertion(api, context)?;
        let Some(peer) = &context.consumer.certificate else {
            return Ok(signer.map(Sender::Asserted));
        };
        let peer_types = self.types.of_certificate(peer);
        // A peer of unknown type may be a proxy too, and pass on the assertions of others.
        let may_relay = peer_types.is_empty() || peer_types.iter().any(|it| is_proxy(it));
        let only_relays = !peer_types.is_empty() && peer_types.iter().all(|it| is_proxy(it));
        match signer {
            Some(signer)
                if may_relay
                    || signer.instance_ids.iter().any(|id| peer.instance_ids.contains(id)) =>
            {
                Ok(Some(Sender::Asserted(signer)))
            }
            Some(_) => Err(Cause::CcaVerificationFailure
                .because("the assertion is another NF's, and its sender is no proxy")),
            None if only_relays => Ok(None),
            None => Ok(Some(Sender::Direct(Arc::clone(peer)))),
        }
    }

    /// Whether a TLS client that is a proxy among other things is passing on another's token.
    fn relays_for(&self, sender: &Sender, subject: &Subject) -> bool {
        let Sender::Direct(peer) = sender else { return false };
        !peer.instance_ids.contains(&subject.instance_id)
            && self.types.of_certificate(peer).iter().any(|nf_type| is_proxy(nf_type))
    }

    /// An assertion means nothing outside the network whose CA signed it (TS 33.501 13.3.8.1). A
    /// roaming consumer's is therefore ignored if it does not verify, and its token decides.
    fn verify_assertion(
        &self,
        api: &Api,
        context: &Context,
    ) -> Result<Option<Certificate>, Problem> {
        match self.assertions.verify(api, self.producer(api), context) {
            Err(_) if self.tokens.is_some() && has_foreign_origin(&self.home, context) => Ok(None),
            result => result,
        }
    }

    /// The consumer's NF types that the allow list leaves. There are none if they are not known.
    async fn find_types(
        &self,
        operation: &Operation,
        certificate: Option<&Certificate>,
        context: &Context,
    ) -> Result<Vec<String>, Problem> {
        let api = operation.api;
        let is_restricted = self.allow_list.restricts(api);
        let mut nf_types = self.types.stated(certificate, &context.consumer);
        if nf_types.is_empty() && !api.callback {
            nf_types.extend(if is_restricted && !context.consumer.authenticated {
                type_in_user_agent(context).map(str::to_ascii_uppercase)
            } else if is_restricted {
                // A passing fault of the NRF must not look like a refusal.
                self.types.registered(context).await?
            } else if api.name == naanf_akma::API.name {
                // The AAnF trusts a NEF further than an AF, so the answer is worth waiting for.
                self.types.registered(context).await.unwrap_or_default()
            } else {
                self.types.registered_if_at_hand(context).await
            });
        }
        if operation.callers.contains(&"AF") && self.types.is_listed_af(&context.consumer) {
            nf_types.push("AF".to_owned());
        }
        if !is_restricted {
            return Ok(nf_types);
        }
        self.allow_list.narrow(api, nf_types, context, &self.types)
    }
}

/// Refuses a token that was issued to someone other than the sender.
fn check_subject(
    subject: &Subject,
    sender: &Sender,
    api: &Api,
    context: &Context,
) -> Result<(), Problem> {
    let is_subject = match sender.certificate().instance_ids.as_slice() {
        // An outside AF has no instance id in its certificate. It is held to its FQDN instead.
        [] => api.name == nnef_akma::API.name,
        instance_ids => instance_ids.contains(&subject.instance_id),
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

/// Records what the sender's certificate and the token say of the consumer.
fn record(certificate: Option<&Certificate>, subject: Option<Subject>, consumer: &mut Consumer) {
    consumer.authenticated =
        consumer.certificate.is_some() || certificate.is_some() || subject.is_some();
    if let Some(certificate) = certificate {
        consumer.instance_id = certificate.instance_ids.first().cloned();
        consumer.fqdns = certificate.fqdns.clone();
    }
    if let Some(subject) = subject {
        consumer.instance_id = Some(subject.instance_id);
        consumer.network = subject.network;
        consumer.scope = subject.scope;
    }
}
