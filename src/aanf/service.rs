//! Naanf_AKMA (TS 29.535 4.2.2).

use std::sync::Arc;
use std::time::SystemTime;

use async_trait::async_trait;
use http::StatusCode;

use super::anchor_keys::{Anchor, AnchorKeys};
use super::roaming::Roaming;
use crate::access::may_learn_supi;
use crate::audit::{self, KeyName, Line};
use crate::config::{self, Af};
use crate::function::{common_features, incorrect};
use crate::generated::naanf_akma::{API, Akma, AkmaKeyInfo, CtxRemove, NOTIFY_SERVICE_DISABLED};
use crate::generated::nnef_akma::{AkmaAfKeyData, AkmaAfKeyRequest};
use crate::ids::{AKid, Gpsi, Supi};
use crate::keys::{self, AfId, Key};
use crate::peers::{KeyHolder, Udm, notification_uri, upstream};
use crate::sbi::{Cause, Consumer, Context, Problem, Secret, time};
use crate::state::outcome;

// These are the bits of the API's features (TS 29.535 5.1.8).
const GPSI_SUPPORT: u32 = 1;
const ROAMING_RESTRICTION: u32 = 2;

/// The features of this build. Its OpenAPI files may be from before roaming restriction.
fn features() -> u32 {
    if NOTIFY_SERVICE_DISABLED.is_absent {
        GPSI_SUPPORT
    } else {
        GPSI_SUPPORT | ROAMING_RESTRICTION
    }
}

/// The same, as the profile at the NRF has them.
pub(super) fn offered_features() -> &'static str {
    if features() == GPSI_SUPPORT { "1" } else { "3" }
}

pub(super) struct AkmaService {
    pub(super) config: config::Aanf,
    pub(super) keys: AnchorKeys,
    /// Where the GPSI of a subscriber is looked up.
    pub(super) udm: Option<Udm>,
    /// Without this, AKMA is allowed wherever the UE is.
    pub(super) roaming: Option<Arc<Roaming>>,
}

/// What a consumer is told of the subscriber.
enum Identity {
    Supi,
    Gpsi,
    Withheld,
}

#[async_trait]
impl Akma for AkmaService {
    async fn register_anchor_key(
        &self,
        info: AkmaKeyInfo,
        context: &Context,
    ) -> Result<AkmaKeyInfo, Problem> {
        let generation = self.keys.clock().next();
        let k_akma = Key::from_hex(info.k_akma.expose())
            .ok_or_else(|| Cause::MandatoryIeIncorrect.at("/kAkma", "must be 64 hex digits"))?;
        let a_kid = AKid::parse(info.a_k_id.clone()).map_err(incorrect("/aKId"))?;
        let gpsi = info.gpsi.clone().map(Gpsi::parse).transpose().map_err(incorrect("/gpsi"))?;
        let supi = match &gpsi {
            Some(gpsi) if info.supi.is_empty() => self.supi(gpsi, context).await?,
            _ => Supi::parse(info.supi.clone()).map_err(incorrect("/supi"))?,
        };
        self.keys.insert(a_kid, Anchor { supi, k_akma, gpsi }, generation).await?;
        let supp_feat = common_features(info.supp_feat.as_deref(), features());
        Ok(AkmaKeyInfo { supp_feat, ..info })
    }

    async fn retrieve_application_key(
        &self,
        request: AkmaAfKeyRequest,
        context: &Context,
    ) -> Result<Option<AkmaAfKeyData>, Problem> {
        let names = [request.a_k_id.as_str(), &request.af_id];
        let answer = self.derive(&request, context);
        outcome::of_key_request(API.producer, names, &context.consumer, answer).await
    }

    async fn remove_context(&self, removal: CtxRemove, _: &Context) -> Result<(), Problem> {
        let supi =
            removal.supi.ok_or_else(|| Cause::MandatoryIeMissing.at("/supi", "is required"))?;
        match Supi::parse(supi) {
            Ok(supi) if self.keys.remove(&supi).await? => Ok(()),
            _ => Err(Cause::AkmaContextNotFound.into()),
        }
    }
}

impl AkmaService {
    async fn derive(
        &self,
        request: &AkmaAfKeyRequest,
        context: &Context,
    ) -> Result<Option<AkmaAfKeyData>, Problem> {
        let af_id = AfId::parse(&request.af_id)
            .ok_or_else(|| Cause::MandatoryIeIncorrect.at("/afId", AfId::FORM))?;
        let af = self.authorise(&af_id, &context.consumer)?;
        let uri = self.notification_uri(request.notif_uri.as_deref(), af, context)?;
        let identity = self.identity(request, af, context)?;
        let a_kid = AKid::parse(request.a_k_id.clone()).map_err(|_| no_key())?;
        let anchor = self.keys.find(&a_kid).await?.ok_or_else(no_key)?;

        let expiry = time::format(SystemTime::now() + self.config.key_lifetime.0);
        if let Some(roaming) = &self.roaming {
            let holder = uri.map(|uri| KeyHolder {
                a_kid: a_kid.as_str().to_owned(),
                af: af.fqdn.clone(),
                uri: uri.to_owned(),
                until: self.keys.clock().now() + self.config.key_lifetime.0,
            });
            roaming.admit(&anchor.supi, holder, context).await?;
        }
        let k_af = Secret::hex(keys::k_af(&anchor.k_akma, &af_id).expose());
        let mut data = AkmaAfKeyData::new(expiry, k_af);
        let is_ignored = request.notif_uri.is_some() && uri.is_none();
        let ours = if is_ignored { features() & !ROAMING_RESTRICTION } else { features() };
        data.supp_feat = common_features(request.supp_feat.as_deref(), ours);
        let supi = anchor.supi.clone();
        match identity {
            Identity::Supi => data.supi = Some(anchor.supi.into()),
            Identity::Gpsi => {
                data.gpsi = Some(self.gpsi(anchor, &a_kid, context).await?.as_str().to_owned());
            }
            Identity::Withheld => {}
        }
        audit::record(|| {
            Line::key(API.producer, KeyName::KAf, supi.as_str())
                .text("a_kid", &request.a_k_id)
                .text("af", &request.af_id)
                .consumer(&context.consumer)
        });
        Ok(Some(data))
    }

    /// The settings of an AF, if this consumer may have its keys.
    fn authorise(&self, af_id: &AfId, consumer: &Consumer) -> Result<&Af, Problem> {
        // A NEF has checked the AF that it asks for (TS 33.535 6.3 step 2).
        let is_nef = consumer.nf_type.as_deref() == Some("NEF");
        let may_ask = is_nef || self.config.may_speak_for(consumer, &af_id.fqdn);
        self.config.af(&af_id.fqdn).filter(|_| may_ask).ok_or_else(|| {
            Problem::new(StatusCode::FORBIDDEN, "keys for this AF are not given to this consumer")
        })
    }

    /// A NEF in this process hands the AF's URI on, and one elsewhere gives its own.
    fn notification_uri<'a>(
        &self,
        uri: Option<&'a str>,
        af: &Af,
        context: &Context,
    ) -> Result<Option<&'a str>, Problem> {
        match notification_uri(uri, &af.notify_urls) {
            Ok(None) | Err(_) if is_from_nef(context) => {
                notification_uri(uri, &self.config.nef_urls)
            }
            of_af => of_af,
        }
    }

    /// The consumer learns one identity or none (TS 33.535 6.2.1 steps 3 and 6, and 6.2.2).
    fn identity(
        &self,
        request: &AkmaAfKeyRequest,
        af: &Af,
        context: &Context,
    ) -> Result<Identity, Problem> {
        Ok(if request.anon_ind == Some(true) {
            Identity::Withheld
        } else if af.gpsi && !is_from_nef(context) {
            Identity::Gpsi
        } else if may_learn_supi(context, self.config.identity_scopes)? {
            Identity::Supi
        } else {
            Identity::Withheld
        })
    }

    /// The owner of a key that is registered under a GPSI. Only under its SUPI can the key be
    /// replaced and removed (TS 29.535 5.1.6.2.3).
    async fn supi(&self, gpsi: &Gpsi, context: &Context) -> Result<Supi, Problem> {
        let Some(udm) = &self.udm else {
            return Err(Cause::MandatoryIeMissing.at("/supi", "is required, as there is no UDM"));
        };
        let Some(supi) = udm.supi(gpsi, &context.onward()).await.map_err(upstream)? else {
            return Err(Cause::MandatoryIeIncorrect.at("/gpsi", "is not known to the UDM"));
        };
        Supi::parse(supi)
            .map_err(|fault| Problem::malformed_reply(format!("the UDM's SUPI {fault}")))
    }

    /// The GPSI, which the UDM is asked for once for each key (TS 33.535 6.2.1 steps 3 and 4).
    /// Without one there is no key, as a key must name its subscriber (7.1.3).
    async fn gpsi(&self, anchor: Anchor, a_kid: &AKid, context: &Context) -> Result<Gpsi, Problem> {
        if let Some(gpsi) = anchor.gpsi {
            return Ok(gpsi);
        }
        let refusal = |detail| Problem::new(StatusCode::FORBIDDEN, detail);
        let udm = self.udm.as_ref();
        let udm = udm.ok_or_else(|| refusal("this AF needs a GPSI, and no UDM is configured"))?;
        let gpsi = udm.gpsi(&anchor.supi, &context.onward()).await.map_err(upstream)?;
        let gpsi = gpsi.ok_or_else(|| refusal("this AF needs a GPSI, and the UE has none"))?;
        self.keys.note_gpsi(&anchor.supi, a_kid, gpsi.clone()).await?;
        Ok(gpsi)
    }
}

/// A NEF is told the SUPI, which it translates itself (TS 33.535 6.3 step 4). Where nothing
/// vouches for a consumer, all that there is to go by is the type in its User-Agent.
fn is_from_nef(context: &Context) -> bool {
    match &context.consumer.nf_type {
        Some(nf_type) => nf_type == "NEF",
        None if context.consumer.authenticated => false,
        None => context.header("user-agent").and_then(|it| it.split('-').next()) == Some("NEF"),
    }
}

fn no_key() -> Problem {
    Cause::KAkmaNotPresent.because("the A-KID is unknown, or a newer one has replaced it")
}
