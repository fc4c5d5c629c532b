//! What the AUSF asks of the PAnF (TS 29.553 5.2), and what the AMF is told when that fails.

use std::sync::Arc;

use http::StatusCode;

use crate::generated::npanf_prose_key::{ProseContextInfo, ProseKey, ProseKeyRequest};
use crate::ids::Supi;
use crate::keys::{Key, RelayService};
use crate::peers::{Failure, taken};
use crate::sbi::{Cause, Context, Problem, Secret, Selection};

pub(super) struct Panf(pub(super) Arc<dyn ProseKey>);

impl Panf {
    pub(super) async fn register(
        &self,
        supi: &Supi,
        service: RelayService,
        id: &str,
        cp_pruk: &Key<32>,
        context: &Context,
    ) -> Result<(), Problem> {
        let key = Secret::hex(cp_pruk.expose());
        let info = ProseContextInfo::new(key, id.to_owned(), service.code(), supi.clone().into());
        taken(self.0.register_prose_key(info, &towards_panf(id, context)).await)
            .map_err(translate)?;
        Ok(())
    }

    pub(super) async fn retrieve(
        &self,
        id: &str,
        service: RelayService,
        context: &Context,
    ) -> Result<Key<32>, Problem> {
        let request = ProseKeyRequest::new(id.to_owned(), service.code());
        let reply = self.0.retrieve_prose_key(request, &towards_panf(id, context)).await;
        Key::from_hex(reply.map_err(translate)?.five_g_pruk.expose())
            .ok_or_else(|| translate(Problem::malformed_reply("the PAnF gave no key of 256 bits")))
    }
}

/// A PAnF is chosen by the routing indicator in the key's ID (TS 33.503 6.3.3.3.2 step 9a).
fn towards_panf(id: &str, context: &Context) -> Context {
    let indicator = id.strip_prefix("rid").and_then(|rest| rest.split('.').next());
    let routing_indicator = indicator.map(str::to_owned);
    context.onward().selecting(Selection { routing_indicator, ..Selection::default() })
}

/// The AMF gets only causes of TS 29.509, and a 404 only if the UE or its key is not known.
fn translate(problem: Problem) -> Problem {
    let is_unknown = problem.is(Cause::UserNotFound) || problem.is(Cause::DataNotFound);
    let translated = match Failure::of(&problem) {
        Failure::Local => return problem,
        Failure::TimedOut => Cause::UpstreamServerError.because("the PAnF did not answer in time"),
        Failure::Overloaded => Cause::InboundServerError.because("the PAnF is overloaded"),
        Failure::MalformedReply => Cause::NetworkFailure.because("the PAnF's reply cannot be used"),
        Failure::Refused if is_unknown => {
            Cause::UserNotFound.because("the PAnF does not know this UE or its key")
        }
        Failure::Refused if problem.status() == StatusCode::FORBIDDEN => {
            Cause::AuthenticationRejected.because("the PAnF refuses this UE")
        }
        Failure::Refused | Failure::NotDelivered => {
            Cause::NetworkFailure.because("the request did not get through to a PAnF")
        }
    };
    translated.with_note(problem.note())
}
