//! Application keys for AFs outside the core (TS 33.535 6.3, TS 29.522 4.4.23).

use std::sync::Arc;
use std::time::UNIX_EPOCH;

use async_trait::async_trait;
use http::StatusCode;
use tokio::time::Instant;

use super::disablement::DisablementRelay;
use super::records::NF_TYPE;
use crate::access::may_learn_gpsi;
use crate::audit::{self, KeyName, Line};
use crate::config;
use crate::function::common_features;
use crate::generated::naanf_akma::Akma;
use crate::generated::nnef_akma::{
    AkmaAfKeyData, AkmaAfKeyRequest, AkmaExposure, NOTIFY_KEY_DISABLED,
};
use crate::ids::{AKid, Gpsi, Supi};
use crate::keys::{AfId, Key};
use crate::peers::{Failure, KeyHolder, Udm, notification_uri, upstream};
use crate::sbi::{Cause, Consumer, Context, Need, Problem, Receipt, Selection, time};
use crate::state::Clock;
use crate::state::outcome;

/// What is read of the AAnF's reply. An AF that is told no identity needs only the first two.
const KEY: &[Need] =
    &[Need::checked("kaf"), Need::checked("expiry"), Need::checked("supi"), Need::checked("gpsi")];

/// RoamingRestriction is the first feature of this API (TS 29.522 5.14.6).
const ROAMING_RESTRICTION: u32 = 1;

/// It is the second of the AAnF's, and the first lets a GPSI stand for the SUPI (TS 29.535 5.1.8).
const INWARD_FEATURES: &str = "3";

pub(super) struct AkmaGateway {
    pub(super) afs: config::Aanf,
    pub(super) aanf: Arc<dyn Akma>,
    /// Where the GPSI of a subscriber is looked up.
    pub(super) udm: Option<Udm>,
    /// Without a relay, the AAnF is in this process, and is given the AF's own URI.
    pub(super) relay: Option<Arc<DisablementRelay>>,
    pub(super) clock: Clock,
}

#[async_trait]
impl AkmaExposure for AkmaGateway {
    async fn retrieve_key(
        &self,
        request: AkmaAfKeyRequest,
        context: &Context,
    ) -> Result<Option<AkmaAfKeyData>, Problem> {
        let names = [request.a_k_id.as_str(), &request.af_id];
        let answer = self.fetch(&request, context);
        outcome::of_key_request(NF_TYPE, names, &context.consumer, answer).await
    }
}

impl AkmaGateway {
    async fn fetch(
        &self,
        request: &AkmaAfKeyRequest,
        context: &Context,
    ) -> Result<Option<AkmaAfKeyData>, Problem> {
        let af_id = AfId::parse(&request.af_id)
            .ok_or_else(|| Cause::MandatoryIeIncorrect.at("/afId", AfId::FORM))?;
        self.authorise(&af_id, &context.consumer)?;
        let af = self.afs.af(&af_id.fqdn);
        let roots = af.map(|af| af.notify_urls.as_slice()).unwrap_or_default();
        let uri = notification_uri(request.notif_uri.as_deref(), roots)?;
        let tells_identity = request.anon_ind != Some(true)
            && af.is_some_and(|af| af.gpsi)
            && may_learn_gpsi(&context.consumer, self.afs.identity_scopes);
        let needs = if tells_identity { KEY } else { &KEY[..2] };
        let onward = context.onward().selecting(selection(&request.a_k_id));
        let asked = self.clock.next();
        let Some(key) = self.ask_aanf(request, uri, needs, &onward).await? else {
            return Ok(None);
        };
        if let (Some(relay), Some(af), Some(uri)) = (&self.relay, af, uri) {
            let expiry = time::parse(&key.expiry).and_then(|it| it.duration_since(UNIX_EPOCH).ok());
            let holder = KeyHolder {
                a_kid: request.a_k_id.clone(),
                af: af.fqdn.clone(),
                uri: uri.to_owned(),
                until: expiry.unwrap_or_default(),
            };
            relay.note(holder, asked).await?;
        }

        let mut gpsi = None;
        if tells_identity {
            gpsi = self.external_id(&key, &af_id, onward).await;
        }
        audit::record(|| {
            let subscriber = key.supi.as_deref().or(key.gpsi.as_deref());
            Line::key(NF_TYPE, KeyName::KAf, subscriber.unwrap_or_default())
                .text("a_kid", &request.a_k_id)
                .text("af", &request.af_id)
                .consumer(&context.consumer)
        });
        // The reply is built afresh, so that the SUPI cannot slip through in any member.
        let mut reply = AkmaAfKeyData::new(key.expiry, key.kaf);
        let is_ignored = request.notif_uri.is_some() && uri.is_none();
        let ours =
            if is_ignored || NOTIFY_KEY_DISABLED.is_absent { 0 } else { ROAMING_RESTRICTION };
        reply.supp_feat = common_features(request.supp_feat.as_deref(), ours);
        reply.gpsi = gpsi.map(|gpsi| gpsi.as_str().to_owned());
        Ok(Some(reply))
    }

    fn authorise(&self, af_id: &AfId, consumer: &Consumer) -> Result<(), Problem> {
        // With no list of its own, a NEF leaves it to the AAnF's.
        let is_listed = self.afs.af.is_empty() || self.afs.af(&af_id.fqdn).is_some();
        if !(is_listed && self.afs.may_speak_for(consumer, &af_id.fqdn)) {
            let detail = "keys for this AF are not given to this consumer";
            return Err(Problem::new(StatusCode::FORBIDDEN, detail));
        }
        Ok(())
    }

    async fn ask_aanf(
        &self,
        request: &AkmaAfKeyRequest,
        uri_of_af: Option<&str>,
        needs: &'static [Need],
        context: &Context,
    ) -> Result<Option<AkmaAfKeyData>, Problem> {
        let notif_uri = match (uri_of_af, &self.relay) {
            (Some(_), Some(relay)) => Some(relay.uri().await),
            (uri, _) => uri.map(str::to_owned),
        };
        let inward = AkmaAfKeyRequest {
            supp_feat: Some(INWARD_FEATURES.to_owned()),
            notif_uri,
            anon_ind: request.anon_ind,
            ..AkmaAfKeyRequest::new(request.a_k_id.clone(), request.af_id.clone())
        };
        let receipt = Receipt::default();
        let mut context = context.clone().needing(needs).with_receipt(&receipt);
        // An AAnF in this process has no other way to learn who asks.
        context.consumer.nf_type = Some("NEF".to_owned());
        match self.aanf.retrieve_application_key(inward, &context).await {
            Ok(Some(key)) if Key::<32>::from_hex(key.kaf.expose()).is_none() => {
                Err(receipt.blame("its key is not 64 hex digits"))
            }
            Ok(key) => Ok(key),
            Err(refusal)
                if Failure::of(&refusal) == Failure::Refused
                    && refusal.status() == StatusCode::FORBIDDEN =>
            {
                Err(translate_refusal(&refusal))
            }
            Err(problem) => Err(upstream(problem)),
        }
    }

    /// The only identity that may leave the core is an external identifier. It is optional, so
    /// the key goes out without it if the UDM fails (TS 33.535 6.3 step 5).
    async fn external_id(&self, key: &AkmaAfKeyData, af: &AfId, context: Context) -> Option<Gpsi> {
        let supi = key.supi.clone().and_then(|supi| Supi::parse(supi).ok());
        let (Some(supi), Some(udm)) = (supi, &self.udm) else {
            return Gpsi::parse(key.gpsi.clone()?).ok().filter(Gpsi::is_external_id);
        };
        // A silent UDM must leave time for the reply.
        let context = match context.deadline() {
            Some(deadline) => context.within((deadline - Instant::now()) / 2),
            None => context,
        };
        udm.external_id(&supi, &af.fqdn, &context).await.unwrap_or_else(|problem| {
            tracing::warn!(af = af.fqdn, %problem, "an AF gets its key without an identity");
            None
        })
    }
}

/// An AAnF is chosen by the routing indicator in the A-KID (TS 33.535 6.7).
fn selection(a_kid: &str) -> Selection {
    let a_kid = AKid::parse(a_kid.to_owned()).ok();
    let routing_indicator = a_kid.as_ref().and_then(AKid::routing_indicator).map(str::to_owned);
    Selection { routing_indicator, ..Selection::default() }
}

/// Of the AAnF's causes, only two are also the NEF's (TS 29.522 5.14.7.3).
fn translate_refusal(refusal: &Problem) -> Problem {
    let shared = [Cause::KAkmaNotPresent, Cause::RoamingAkmaServiceDenied];
    let problem = match shared.into_iter().find(|cause| refusal.is(*cause)) {
        Some(cause) => cause.into(),
        None => Problem::new(StatusCode::FORBIDDEN, "the AAnF does not give this key"),
    };
    problem.with_note(refusal.note())
}
