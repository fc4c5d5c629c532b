//! What the functions ask of the UDM, and what its errors become.

use std::sync::Arc;

use futures::future::try_join;
use http::StatusCode;

use super::Peers;
use crate::generated::nudm_sdm::{self, Sdm};
use crate::generated::nudm_ueau::{self, AuthEvent, Ueau};
use crate::generated::nudm_uecm::{self, Uecm};
use crate::sbi::{ApiRoot, Cause, Context, Origin, Problem, split_uri};

#[derive(Clone)]
pub(crate) struct Udm {
    pub(crate) ueau: Arc<dyn Ueau>,
    uecm: nudm_uecm::Client,
    sdm: nudm_sdm::Client,
}

pub(crate) struct ServingAmf {
    pub(crate) instance_id: String,
    pub(crate) supi: Option<String>,
}

impl Udm {
    pub(crate) fn new(peers: &Peers, root: Option<&ApiRoot>) -> Self {
        Self {
            ueau: Arc::new(nudm_ueau::Client(peers.client(&nudm_ueau::API, root))),
            uecm: nudm_uecm::Client(peers.client(&nudm_uecm::API, root)),
            sdm: nudm_sdm::Client(peers.client(&nudm_sdm::API, root)),
        }
    }

    /// Reports a result, and returns the URI of the event (TS 29.503 5.4.2.3.2).
    pub(crate) async fn report(
        &self,
        supi: &str,
        event: AuthEvent,
        context: &Context,
    ) -> Result<Option<String>, Problem> {
        match self.ueau.confirm_auth(supi, event, context).await {
            Ok(created) => Ok(Some(created.location)),
            Err(problem) => match problem.reply() {
                // Some UDMs answer a bare 201. They have been told, which is what counts.
                Some(reply)
                    if reply.status.is_success() && matches!(&reply.body[..], b"" | b"null") =>
                {
                    Ok(reply.location())
                }
                _ => Err(problem),
            },
        }
    }

    /// Withdraws a result (TS 29.503 5.4.2.3.3). This may be days later, so if the instance that
    /// took it is gone, another is asked.
    pub(crate) async fn withdraw(
        &self,
        supi: &str,
        uri: &str,
        event: AuthEvent,
        context: &Context,
    ) -> Result<(), Problem> {
        let id = percent_encoding::percent_decode_str(uri.rsplit('/').next().unwrap_or_default())
            .decode_utf8_lossy();
        let mut result = Err(Problem::unreachable("the event has no absolute URI"));
        if split_uri(uri).is_some() {
            result =
                self.ueau.delete_auth(supi, &id, event.clone(), &context.onward().at(uri)).await;
        }
        // 502 and 504 are how an SCP reports a dead target.
        let is_gone = |problem: &Problem| match problem.origin() {
            Origin::Peer => matches!(problem.status().as_u16(), 502 | 504),
            origin => origin == Origin::Unreachable,
        };
        if result.as_ref().is_err_and(is_gone) {
            result = self.ueau.delete_auth(supi, &id, event, context).await;
        }
        found(result).map(drop)
    }

    /// The AMFs that serve a UE: none, one, or one for each access.
    pub(crate) async fn serving_amfs(
        &self,
        gpsi: &str,
        context: &Context,
    ) -> Result<Vec<ServingAmf>, Problem> {
        let (first, second) = try_join(
            async { found(self.uecm.get_3gpp_registration(gpsi, context).await) },
            async { found(self.uecm.get_non_3gpp_registration(gpsi, context).await) },
        )
        .await?;
        let both = [
            first.map(|amf| (amf.amf_instance_id, amf.supi, amf.purge_flag)),
            second.map(|amf| (amf.amf_instance_id, amf.supi, amf.purge_flag)),
        ];
        let present = both.into_iter().flatten().filter(|(_, _, purged)| *purged != Some(true));
        let mut amfs: Vec<_> = present
            .map(|(id, supi, _)| ServingAmf { instance_id: id.to_lowercase(), supi })
            .collect();
        amfs.dedup_by(|one, other| one.instance_id == other.instance_id);
        Ok(amfs)
    }

    /// The GPSI of a subscriber, if it has one.
    pub(crate) async fn gpsi(
        &self,
        supi: &str,
        context: &Context,
    ) -> Result<Option<String>, Problem> {
        match found(self.sdm.translate_id(supi, context).await)? {
            Some(ids) if ids.supi != supi => {
                Err(Problem::malformed_reply("the UDM translated another SUPI"))
            }
            Some(ids) if ids.gpsi.as_deref() == Some(supi) => {
                Err(Problem::malformed_reply("the UDM gave a SUPI as GPSI"))
            }
            ids => Ok(ids.and_then(|ids| ids.gpsi)),
        }
    }
}

fn found<T>(result: Result<T, Problem>) -> Result<Option<T>, Problem> {
    match result {
        Err(problem) if problem.status() == StatusCode::NOT_FOUND => Ok(None),
        other => other.map(Some),
    }
}

/// Causes by which an SCP or a peer's front door refuses us, not the subscriber (TS 29.500 5.2.7).
const ABOUT_THE_WAY: [&str; 8] = [
    "ACCESS_TOKEN_DENIED",
    "CCA_VERIFICATION_FAILURE",
    "INVALID_API",
    "INVALID_DISCOVERY_PARAM",
    "MISSING_ACCESS_TOKEN_INFO",
    "MSG_LOOP_DETECTED",
    "NF_DISCOVERY_FAILURE",
    "TOKEN_CCA_MISMATCH",
];

/// What our caller is told of a peer's failure (TS 29.509 6.1.7.3, TS 29.500 6.4.2.1).
///
/// A verdict on the subscriber is passed on as it is. A fault between us and the peer never is,
/// least of all as 404, which an AMF turns into "5GS services not allowed".
pub(crate) fn upstream(problem: Problem) -> Problem {
    let about_our_token =
        problem.reply().is_some_and(|reply| reply.header("www-authenticate").is_some());
    let about_the_way = problem.cause().is_some_and(|cause| ABOUT_THE_WAY.contains(&cause))
        || (problem.reply().and_then(|reply| reply.header("server")))
            .is_some_and(|server| server.starts_with("SCP-"));
    let about_the_user = problem.is(Cause::UserNotFound) || problem.is(Cause::DataNotFound);
    let (cause, detail) = match (problem.origin(), problem.status().as_u16(), problem.cause()) {
        (Origin::Here | Origin::MalformedReply, ..) => return problem,
        (Origin::Unreachable, ..) => (Cause::NetworkFailure, "a peer cannot be reached"),
        (Origin::TimedOut, ..) | (_, 504, None) => {
            (Cause::UpstreamServerError, "a peer did not answer in time")
        }
        _ if about_the_way => (Cause::NetworkFailure, "a request did not get through to a peer"),
        _ if about_our_token => (Cause::InboundServerError, "a peer did not accept our token"),
        (_, 404, _) if about_the_user => return problem,
        (_, 404, None) if lacks_subscription(&problem) => {
            (Cause::UserNotFound, "the home network does not know this subscriber")
        }
        (_, 400 | 403 | 500 | 501 | 504, Some(_)) => return problem,
        (_, 403, None) => {
            (Cause::AuthenticationRejected, "the home network refuses this subscriber")
        }
        (_, 500, None) => (Cause::SystemFailure, "a peer failed"),
        _ => (Cause::InboundServerError, "a peer is overloaded, or refused our request"),
    };
    cause.because(detail).with_note(problem)
}

/// Open5GS gives no cause for an unknown subscriber, but names the record that its UDR lacks.
fn lacks_subscription(problem: &Problem) -> bool {
    let said = problem.reply().map(|reply| reply.json()).unwrap_or_default();
    said["instance"].as_str().is_some_and(|path| path.starts_with("/subscription-data/"))
}
