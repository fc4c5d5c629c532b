//! Application keys for AFs outside the core (TS 33.535 6.3, TS 29.522 4.4.23).

use std::sync::Arc;

use async_trait::async_trait;
use http::StatusCode;

use crate::config;
use crate::generated::naanf_akma::Akma;
use crate::generated::nnef_akma::{AkmaAfKeyData, AkmaAfKeyRequest, AkmaExposure};
use crate::ids::{AKid, Supi};
use crate::keys::{AfId, Key};
use crate::peers::{Failure, Udm, upstream};
use crate::sbi::{Cause, Consumer, Context, Need, Problem, Receipt, Selection};

/// What is read of the AAnF's reply. An anonymous AF needs only the first two.
const KEY: &[Need] =
    &[Need::checked("kaf"), Need::checked("expiry"), Need::checked("supi"), Need::checked("gpsi")];

pub(super) struct AkmaGateway {
    pub(super) afs: config::Aanf,
    pub(super) aanf: Arc<dyn Akma>,
    /// Where the GPSI of a subscriber is looked up.
    pub(super) udm: Option<Udm>,
}

#[async_trait]
impl AkmaExposure for AkmaGateway {
    async fn retrieve_key(
        &self,
        request: AkmaAfKeyRequest,
        context: &Context,
    ) -> Result<Option<AkmaAfKeyData>, Problem> {
        self.authorise(&request.af_id, &context.consumer)?;
        let onward = context.onward().selecting(selection(&request.a_k_id));
        let receipt = Receipt::default();
        let Some(key) = self.ask_aanf(&request, &onward, &receipt).await? else { return Ok(None) };

        // The reply is built afresh, so that the SUPI cannot slip through in any member.
        let mut reply = AkmaAfKeyData::new(key.expiry, key.kaf);
        reply.supp_feat = request.supp_feat.map(|_| "0".to_owned());
        if request.anon_ind != Some(true) {
            reply.gpsi = match (key.supi, &self.udm) {
                (Some(supi), Some(udm)) => {
                    let supi =
                        Supi::parse(supi).map_err(|_| receipt.blame("its SUPI is too long"))?;
                    udm.gpsi(&supi, &onward).await.map_err(upstream)?
                }
                _ => key.gpsi,
            };
        }
        Ok(Some(reply))
    }
}

impl AkmaGateway {
    fn authorise(&self, af_id: &str, consumer: &Consumer) -> Result<(), Problem> {
        let af_id = AfId::parse(af_id)
            .ok_or_else(|| Cause::MandatoryIeIncorrect.at("/afId", AfId::FORM))?;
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
        context: &Context,
        receipt: &Receipt,
    ) -> Result<Option<AkmaAfKeyData>, Problem> {
        let inward = AkmaAfKeyRequest {
            anon_ind: request.anon_ind,
            ..AkmaAfKeyRequest::new(request.a_k_id.clone(), request.af_id.clone())
        };
        let needs = if request.anon_ind == Some(true) { &KEY[..2] } else { KEY };
        let context = context.clone().needing(needs).with_receipt(receipt);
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
}

/// An AAnF is chosen by the routing indicator in the A-KID (TS 33.535 6.7).
fn selection(a_kid: &str) -> Selection {
    let a_kid = AKid::parse(a_kid.to_owned()).ok();
    let routing_indicator = a_kid.as_ref().and_then(AKid::routing_indicator).map(str::to_owned);
    Selection { routing_indicator, ..Selection::default() }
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
