//! What the NSSAAF, the NEF and the AAnF ask of the UDM.

use std::sync::Arc;

use futures::future::try_join;
use http::StatusCode;

use crate::generated::common_data::Guami;
use crate::generated::nudm_sdm::{GpsiType, IdTranslationResult, Sdm, TranslateIdQuery};
use crate::generated::nudm_uecm::Uecm;
use crate::ids::{Gpsi, Network, Supi, UeId};
use crate::sbi::{Context, Need, Problem, Receipt, Selection};

const REGISTRATION: &[Need] = &[
    Need::checked("amfInstanceId"),
    Need::checked("purgeFlag"),
    Need::checked("supi"),
    Need::if_valid("guami"),
];

const IDENTITIES: &[Need] = &[Need::checked("supi"), Need::checked("gpsi")];

#[derive(Clone)]
pub(crate) struct Udm {
    uecm: Arc<dyn Uecm>,
    sdm: Arc<dyn Sdm>,
}

pub(crate) struct ServingAmf {
    pub(crate) instance_id: String,
    pub(crate) supi: Option<String>,
    pub(crate) network: Option<Network>,
}

impl Udm {
    pub(crate) fn new(uecm: Arc<dyn Uecm>, sdm: Arc<dyn Sdm>) -> Self {
        Self { uecm, sdm }
    }

    /// The SUPI that a GPSI stands for, if the UDM knows it.
    pub(crate) async fn supi(
        &self,
        gpsi: &Gpsi,
        context: &Context,
    ) -> Result<Option<String>, Problem> {
        let context = about(gpsi.as_str(), context).needing(&IDENTITIES[..1]);
        Ok(found(self.sdm.translate_id(gpsi.as_str(), &context).await)?.map(|ids| ids.supi))
    }

    /// The SUPI of a GPSI, or the GPSI of a SUPI.
    pub(crate) async fn other_identity(
        &self,
        identity: &str,
        context: &Context,
    ) -> Result<Option<String>, Problem> {
        match (UeId::parse(identity), Gpsi::parse(identity.into()), Supi::parse(identity.into())) {
            (UeId::Gpsi(_), Ok(gpsi), _) => self.supi(&gpsi, context).await,
            (_, _, Ok(supi)) => Ok(self.gpsi(&supi, context).await?.map(|it| it.as_str().into())),
            _ => Ok(None),
        }
    }

    /// The AMFs that serve a UE: none, one, or one for each access.
    pub(crate) async fn serving_amfs(
        &self,
        gpsi: &Gpsi,
        context: &Context,
    ) -> Result<Vec<ServingAmf>, Problem> {
        let gpsi = gpsi.as_str();
        let context = about(gpsi, context).needing(REGISTRATION);
        let (first, second) = try_join(
            async { found(self.uecm.get_3gpp_registration(gpsi, &context).await) },
            async { found(self.uecm.get_non_3gpp_registration(gpsi, &context).await) },
        )
        .await?;
        let mut amfs = Vec::new();
        if let Some(amf) = first.filter(|amf| amf.purge_flag != Some(true)) {
            amfs.push(ServingAmf {
                instance_id: amf.amf_instance_id.to_lowercase(),
                supi: amf.supi,
                network: network_of(&amf.guami),
            });
        }
        if let Some(amf) = second.filter(|amf| amf.purge_flag != Some(true)) {
            amfs.push(ServingAmf {
                instance_id: amf.amf_instance_id.to_lowercase(),
                supi: amf.supi,
                network: network_of(&amf.guami),
            });
        }
        amfs.dedup_by(|one, other| one.instance_id == other.instance_id);
        Ok(amfs)
    }

    /// The GPSI of a subscriber, if it has one.
    pub(crate) async fn gpsi(
        &self,
        supi: &Supi,
        context: &Context,
    ) -> Result<Option<Gpsi>, Problem> {
        self.translate(supi, None, context).await
    }

    /// The external identifier under which an AF may know a subscriber, if there is one.
    pub(crate) async fn external_id(
        &self,
        supi: &Supi,
        af: &str,
        context: &Context,
    ) -> Result<Option<Gpsi>, Problem> {
        let query = TranslateIdQuery {
            requested_gpsi_type: Some(GpsiType::ExtId),
            af_id: Some(af.to_owned()),
            ..TranslateIdQuery::default()
        };
        // A UDM from before Release 17 ignores the query, and may give the MSISDN.
        Ok(self.translate(supi, Some(query), context).await?.filter(Gpsi::is_external_id))
    }

    async fn translate(
        &self,
        supi: &Supi,
        query: Option<TranslateIdQuery>,
        context: &Context,
    ) -> Result<Option<Gpsi>, Problem> {
        let supi = supi.as_str();
        let receipt = Receipt::default();
        let context = about(supi, context).needing(IDENTITIES).with_receipt(&receipt);
        let ids: Option<IdTranslationResult> = found(match query {
            Some(query) => self.sdm.translate_id_with(supi, query, &context).await,
            None => self.sdm.translate_id(supi, &context).await,
        })?;
        match ids {
            Some(ids) if ids.supi != supi => Err(receipt.blame("it translated another SUPI")),
            Some(ids) if ids.gpsi.as_deref() == Some(supi) => {
                Err(receipt.blame("it gave a SUPI as GPSI"))
            }
            ids => {
                let gpsi = ids.and_then(|ids| ids.gpsi).map(Gpsi::parse).transpose();
                gpsi.map_err(|_| receipt.blame("its GPSI is too long"))
            }
        }
    }
}

fn network_of(Guami { plmn_id, .. }: &Guami) -> Option<Network> {
    Network::new(&plmn_id.mcc, &plmn_id.mnc, plmn_id.nid.as_deref())
}

/// The context for a call to the UDM of this UE.
fn about(ue: &str, context: &Context) -> Context {
    let selection = Selection { ue: Some(ue.into()), ..context.selection.clone() };
    context.onward().selecting(selection)
}

fn found<T>(result: Result<T, Problem>) -> Result<Option<T>, Problem> {
    match result {
        Err(problem) if problem.status() == StatusCode::NOT_FOUND => Ok(None),
        other => other.map(Some),
    }
}
