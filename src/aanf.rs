//! The AAnF (TS 33.535 6, TS 29.535 4.2.2).

use std::time::SystemTime;

use async_trait::async_trait;
use http::StatusCode;
use serde::{Deserialize, Serialize};

use crate::config;
use crate::generated::naanf_akma::{Akma, AkmaKeyInfo, CtxRemove};
use crate::generated::nnef_akma::{AkmaAfKeyData, AkmaAfKeyRequest};
use crate::keys::{self, AfId, Key};
use crate::peers::{Udm, upstream};
use crate::sbi::{Cause, Context, Problem, Secret, check_size, time};
use crate::store::{State, Stored, Table, name_of};

const MAX_IDENTIFIER: usize = 1024;

/// The features of the API are from Release 18, and none is offered.
const NO_FEATURES: &str = "0";

pub(crate) struct Aanf {
    pub(crate) config: config::Aanf,
    pub(crate) state: State,
    pub(crate) udm: Option<Udm>,
}

/// Under the SUPI, so that a new key ends the old one in a single step.
#[derive(Serialize, Deserialize)]
struct AnchorKey {
    a_kid: String,
    k_akma: Key<32>,
}

impl Stored for AnchorKey {
    const TABLE: Table = Table::ANCHOR_KEYS;
}

/// Under the A-KID. It only points the way: the anchor key says whether the A-KID still holds.
#[derive(Serialize, Deserialize)]
struct Owner {
    supi: String,
}

impl Stored for Owner {
    const TABLE: Table = Table::A_KIDS;
}

#[async_trait]
impl Akma for Aanf {
    async fn register_anchor_key(
        &self,
        info: AkmaKeyInfo,
        _: &Context,
    ) -> Result<AkmaKeyInfo, Problem> {
        let k_akma = Key::from_hex(info.k_akma.expose())
            .ok_or_else(|| Cause::MandatoryIeIncorrect.at("/kAkma", "must be 64 hex digits"))?;
        if info.a_k_id.is_empty() {
            return Err(Cause::MandatoryIeIncorrect.at("/aKId", "must not be empty"));
        }
        check_size("/aKId", info.a_k_id.len(), MAX_IDENTIFIER, Cause::MandatoryIeIncorrect)?;
        check_size("/supi", info.supi.len(), MAX_IDENTIFIER, Cause::MandatoryIeIncorrect)?;

        let (tag, by_a_kid, by_supi) = (rand::random(), name_of(&info.a_k_id), name_of(&info.supi));
        let (owner, anchor) =
            (Owner { supi: info.supi.clone() }, AnchorKey { a_kid: info.a_k_id.clone(), k_akma });
        // In this order, a failure between the two leaves the old key in force.
        self.state.replace(&by_a_kid, tag, &owner, None).await?;
        let replaced = self.state.replace(&by_supi, tag, &anchor, None).await?;
        if let Some(old) = replaced.filter(|old| old.a_kid != anchor.a_kid) {
            self.state.take::<Owner>(&name_of(&old.a_kid), None).await?;
        }
        Ok(AkmaKeyInfo { supp_feat: info.supp_feat.map(|_| NO_FEATURES.to_owned()), ..info })
    }

    async fn retrieve_application_key(
        &self,
        request: AkmaAfKeyRequest,
        context: &Context,
    ) -> Result<Option<AkmaAfKeyData>, Problem> {
        let af_id = AfId::parse(&request.af_id)
            .ok_or_else(|| Cause::MandatoryIeIncorrect.at("/afId", AfId::FORM))?;
        // A NEF has checked the AF that it asks for (TS 33.535 6.3 step 2).
        let is_nef = context.consumer.nf_type.as_deref() == Some("NEF");
        let may_ask = is_nef || self.config.may_speak_for(&context.consumer, &af_id.fqdn);
        let af = self.config.af(&af_id.fqdn).filter(|_| may_ask).ok_or_else(|| {
            Problem::new(StatusCode::FORBIDDEN, "keys for this AF are not given to this consumer")
        })?;

        let absent = || {
            Cause::KAkmaNotPresent.because("the A-KID is unknown, or a newer one has replaced it")
        };
        let (_, Owner { supi }) =
            self.state.get(&name_of(&request.a_k_id)).await?.ok_or_else(absent)?;
        let anchor = self.state.get::<AnchorKey>(&name_of(&supi)).await?;
        let (_, anchor) =
            anchor.filter(|(_, anchor)| anchor.a_kid == request.a_k_id).ok_or_else(absent)?;
        // 6.2.1 steps 3 and 6, and 6.2.2.
        let (supi, gpsi) = match &self.udm {
            _ if request.anon_ind == Some(true) => (None, None),
            _ if !af.gpsi => (Some(supi), None),
            Some(udm) => (None, udm.gpsi(&supi, &context.onward()).await.map_err(upstream)?),
            None => (None, None),
        };
        let expiry = time::format(SystemTime::now() + self.config.key_lifetime.0);
        Ok(Some(AkmaAfKeyData {
            supi,
            gpsi,
            supp_feat: request.supp_feat.map(|_| NO_FEATURES.to_owned()),
            ..AkmaAfKeyData::new(expiry, Secret::hex(keys::k_af(&anchor.k_akma, &af_id).expose()))
        }))
    }

    async fn remove_context(&self, removal: CtxRemove, _: &Context) -> Result<(), Problem> {
        let supi =
            removal.supi.ok_or_else(|| Cause::MandatoryIeMissing.at("/supi", "is required"))?;
        let anchor: AnchorKey =
            self.state.take(&name_of(&supi), None).await?.ok_or(Cause::AkmaContextNotFound)?;
        self.state.take::<Owner>(&name_of(&anchor.a_kid), None).await?;
        Ok(())
    }
}
