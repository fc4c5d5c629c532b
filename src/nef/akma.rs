//! Application keys for AFs outside the core (TS 33.535 6.3, TS 29.522 4.4.23).

use std::sync::Arc;

use async_trait::async_trait;
use http::StatusCode;

use crate::config;
use crate::generated::naanf_akma::Akma;
use crate::generated::nnef_akma::{AkmaAfKeyData, AkmaAfKeyRequest, AkmaExposure};
use crate::identity::routing_indicator_of_a_kid;
use crate::keys::{AfId, Key};
use crate::peers::{Failure, Udm, upstream};
use crate::sbi::{Cause, Context, Need, Problem, Receipt, Selection};

/// What is read of the AAnF's reply. An anonymous AF needs only the first two.
const KEY: &[Need] =
    &[Need::checked("kaf"), Need::checked("expiry"), Need::checked("supi"), Need::checked("gpsi")];

pub(crate) struct AkmaGateway {
    pub(crate) afs: config::Aanf,
    pub(crate) aanf: Arc<dyn Akma>,
    pub(crate) udm: Option<Udm>,
}

#[async_trait]
impl AkmaExposure for AkmaGateway {
    async fn retrieve_key(
        &self,
        request: AkmaAfKeyRequest,
        context: &Context,
    ) -> Result<Option<AkmaAfKeyData>, Problem> {
        let af_id = AfId::parse(&request.af_id)
            .ok_or_else(|| Cause::MandatoryIeIncorrect.at("/afId", AfId::FORM))?;
        // With no list of its own, a NEF leaves it to the AAnF's.
        let listed = self.afs.af.is_empty() || self.afs.af(&af_id.fqdn).is_some();
        if !(listed && self.afs.may_speak_for(&context.consumer, &af_id.fqdn)) {
            return Err(Problem::new(
                StatusCode::FORBIDDEN,
                "keys for this AF are not given to this consumer",
            ));
        }

        let selection = Selection {
            routing_indicator: routing_indicator_of_a_kid(&request.a_k_id),
            ..Selection::default()
        };
        let onward = context.onward().selecting(selection);
        let inward = AkmaAfKeyRequest {
            anon_ind: request.anon_ind,
            ..AkmaAfKeyRequest::new(request.a_k_id, request.af_id)
        };
        let receipt = Receipt::default();
        let needs = if request.anon_ind == Some(true) { &KEY[..2] } else { KEY };
        let towards_aanf = onward.clone().needing(needs).with_receipt(&receipt);
        let key = match self.aanf.retrieve_application_key(inward, &towards_aanf).await {
            Ok(Some(key)) if Key::<32>::from_hex(key.kaf.expose()).is_some() => key,
            Ok(Some(_)) => return Err(receipt.blame("its key is not 64 hex digits")),
            Ok(None) => return Ok(None),
            Err(refusal)
                if Failure::of(&refusal) == Failure::Refused
                    && refusal.status() == StatusCode::FORBIDDEN =>
            {
                return Err(translate_refusal(&refusal));
            }
            Err(problem) => return Err(upstream(problem)),
        };

        let gpsi = match (&key.supi, &self.udm) {
            _ if request.anon_ind == Some(true) => None,
            (Some(supi), Some(udm)) => udm.gpsi(supi, &onward).await.map_err(upstream)?,
            _ => key.gpsi,
        };
        // Built afresh, so that the SUPI cannot slip through in any field.
        let supp_feat = request.supp_feat.map(|_| "0".to_owned());
        Ok(Some(AkmaAfKeyData { gpsi, supp_feat, ..AkmaAfKeyData::new(key.expiry, key.kaf) }))
    }
}

/// Of the AAnF's causes, only one is also the NEF's (TS 29.522 5.14.7.3).
fn translate_refusal(refusal: &Problem) -> Problem {
    let problem = if refusal.is(Cause::KAkmaNotPresent) {
        Cause::KAkmaNotPresent.into()
    } else {
        Problem::new(StatusCode::FORBIDDEN, "the AAnF does not give this key")
    };
    problem.with_note(refusal.note())
}
