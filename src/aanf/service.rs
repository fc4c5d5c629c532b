//! Naanf_AKMA (TS 29.535 4.2.2).

use std::time::SystemTime;

use async_trait::async_trait;
use http::StatusCode;

use super::anchor_keys::{Anchor, AnchorKeys};
use crate::config::{self, Af};
use crate::function::incorrect;
use crate::generated::naanf_akma::{Akma, AkmaKeyInfo, CtxRemove};
use crate::generated::nnef_akma::{AkmaAfKeyData, AkmaAfKeyRequest};
use crate::ids::{AKid, Gpsi, Supi};
use crate::keys::{self, AfId, Key};
use crate::peers::{Udm, upstream};
use crate::sbi::{Cause, Consumer, Context, Problem, Secret, time};

/// The features of the API are from Release 18, and none is offered.
const NO_FEATURES: &str = "0";

pub(super) struct AkmaService {
    pub(super) config: config::Aanf,
    pub(super) keys: AnchorKeys,
    /// Where the GPSI of a subscriber is looked up.
    pub(super) udm: Option<Udm>,
}

#[async_trait]
impl Akma for AkmaService {
    async fn register_anchor_key(
        &self,
        info: AkmaKeyInfo,
        _: &Context,
    ) -> Result<AkmaKeyInfo, Problem> {
        let k_akma = Key::from_hex(info.k_akma.expose())
            .ok_or_else(|| Cause::MandatoryIeIncorrect.at("/kAkma", "must be 64 hex digits"))?;
        let a_kid = AKid::parse(info.a_k_id.clone()).map_err(incorrect("/aKId"))?;
        let supi = Supi::parse(info.supi.clone()).map_err(incorrect("/supi"))?;
        self.keys.insert(supi, a_kid, k_akma).await?;
        Ok(AkmaKeyInfo { supp_feat: info.supp_feat.map(|_| NO_FEATURES.to_owned()), ..info })
    }

    async fn retrieve_application_key(
        &self,
        request: AkmaAfKeyRequest,
        context: &Context,
    ) -> Result<Option<AkmaAfKeyData>, Problem> {
        let af_id = AfId::parse(&request.af_id)
            .ok_or_else(|| Cause::MandatoryIeIncorrect.at("/afId", AfId::FORM))?;
        let af = self.authorise(&af_id, &context.consumer)?;
        let a_kid = AKid::parse(request.a_k_id).map_err(|_| no_key())?;
        let anchor = self.keys.find(&a_kid).await?.ok_or_else(no_key)?;

        let expiry = time::format(SystemTime::now() + self.config.key_lifetime.0);
        let k_af = Secret::hex(keys::k_af(&anchor.k_akma, &af_id).expose());
        let mut data = AkmaAfKeyData::new(expiry, k_af);
        data.supp_feat = request.supp_feat.map(|_| NO_FEATURES.to_owned());

        // The AF learns one identity or none (TS 33.535 6.2.1 steps 3 and 6, and 6.2.2).
        if request.anon_ind == Some(true) {
            return Ok(Some(data));
        }
        if af.gpsi && !is_from_nef(context) {
            data.gpsi = Some(self.gpsi(anchor, &a_kid, context).await?.as_str().to_owned());
        } else {
            data.supi = Some(anchor.supi.into());
        }
        Ok(Some(data))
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
    /// The settings of an AF, if this consumer may have its keys.
    fn authorise(&self, af_id: &AfId, consumer: &Consumer) -> Result<&Af, Problem> {
        // A NEF has checked the AF that it asks for (TS 33.535 6.3 step 2).
        let is_nef = consumer.nf_type.as_deref() == Some("NEF");
        let may_ask = is_nef || self.config.may_speak_for(consumer, &af_id.fqdn);
        self.config.af(&af_id.fqdn).filter(|_| may_ask).ok_or_else(|| {
            Problem::new(StatusCode::FORBIDDEN, "keys for this AF are not given to this consumer")
        })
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
