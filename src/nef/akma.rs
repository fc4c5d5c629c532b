//! Application keys for AFs outside the core (TS 33.535 6.3, TS 29.522 4.4.23).

use std::sync::Arc;

use async_trait::async_trait;
use http::StatusCode;

use crate::config;
use crate::generated::naanf_akma::Akma;
use crate::generated::nnef_akma::{AkmaAfKeyData, AkmaAfKeyRequest, AkmaExposure};
use crate::identity::routing_indicator_of_a_kid;
use crate::keys::{AfId, Key};
use crate::peers::{Udm, upstream};
use crate::sbi::{Cause, Context, Origin, Problem, Selection};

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
            group_id: None,
        };
        let onward = context.onward().selecting(selection);
        let inward = AkmaAfKeyRequest {
            anon_ind: request.anon_ind,
            ..AkmaAfKeyRequest::new(request.a_k_id, request.af_id)
        };
        let key = match self.aanf.retrieve_application_key(inward, &onward).await {
            Ok(Some(key)) if Key::<32>::from_hex(key.kaf.expose()).is_some() => key,
            Ok(Some(_)) => {
                return Err(Problem::malformed_reply("the AAnF's key is not 64 hex digits"));
            }
            Ok(None) => return Ok(None),
            Err(refusal)
                if refusal.origin() == Origin::Peer
                    && refusal.status() == StatusCode::FORBIDDEN =>
            {
                return Err(refusal);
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
