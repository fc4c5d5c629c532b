//! Relays between an AMF or SMF and a UAV's USS (TS 29.256 5.2.2.2, TS 23.256 5.2).

use std::sync::Arc;

use async_trait::async_trait;
use http::StatusCode;

use super::records::{Authorisation, NF_TYPE, Run, all_ids, run_id};
use super::servers::{Servers, Uss};
use super::translate;
use crate::function::incorrect;
use crate::generated::common_data::ProblemDetails;
use crate::generated::naf_authentication::{self as naf, UssAuthentication};
use crate::generated::nnef_authentication::{
    AuthResult, UavAuthFailure, UavAuthInfo, UavAuthResponse, UavAuthentication,
};
use crate::ids::Gpsi;
use crate::peers::OwnRoot;
use crate::sbi::{Cause, Context, Need, Origin, Problem, Related, check_callback, check_size};
use crate::state::{Contexts, RunId, Runs, outcome};

const METHOD: &str = "UUAA";
const MAX_UAV_ID: usize = 1024;

/// What is read of a USS's answer.
const USS_REPLY: &[Need] = &[
    Need::checked("gpsi"),
    Need::checked("serviceLevelId"),
    Need::checked("authResult"),
    Need::checked("authMsg"),
    Need::checked("authContainer").of_which(&[
        Need::checked("authMsgType"),
        Need::checked("authMsgPayload"),
        Need::checked("authResult"),
    ]),
];

const USS_REFUSAL: &[Need] = &[Need::checked("uasResRelInd")];

pub(super) struct UavRelay {
    pub(super) servers: Arc<Servers>,
    /// Where a USS reaches us.
    pub(super) outside_root: OwnRoot,
    pub(super) runs: Runs<Run>,
    pub(super) authorisations: Contexts<Authorisation>,
}

#[async_trait]
impl UavAuthentication for UavRelay {
    async fn authenticate_uav(
        &self,
        request: Related<UavAuthInfo>,
        context: &Context,
    ) -> Result<Related<UavAuthResponse>, Problem> {
        let info = &request.json;
        let gpsi = check(info)?;
        let onward = translate::request(&request)?;
        let parties = match self.continue_run(info).await? {
            Some(parties) => parties,
            None => self.begin_run(gpsi, info).await?,
        };
        let id = self.id_of(&parties)?;
        let Some(uss) = self.servers.at(&parties.uss) else {
            return Err(refuse(&info.gpsi, "its USS is no longer configured", false));
        };

        let reply = self.ask(uss, info, onward, &parties, context).await;
        if is_verdict(&reply) {
            for id in all_ids(info, id) {
                self.runs.end(&id).await?;
            }
        }
        let mut reply = reply?;
        match reply.json.auth_result {
            None => {}
            Some(AuthResult::AuthSuccess) => {
                self.authorisations.replace(&id.name(), id.tag, &parties).await?;
                outcome::success(NF_TYPE, METHOD, &info.gpsi);
                reply.json.notify_corr_id = Some(parties.correlation_id);
            }
            Some(_) => return Err(refuse(&info.gpsi, "the USS refused the UAV", false)),
        }
        Ok(reply)
    }
}

impl UavRelay {
    /// The parties of the run that this request continues, if it continues one.
    async fn continue_run(&self, info: &UavAuthInfo) -> Result<Option<Authorisation>, Problem> {
        let id = run_id(info);
        match self.runs.find(&id).await? {
            Some((tag, run)) if run.goes_on_with(info) => {
                // It is written anew, so that each round has the whole lifetime.
                self.runs.begin(&id.with_tag(tag), Box::new(run.clone())).await?;
                Ok(Some(run.parties))
            }
            _ => Ok(None),
        }
    }

    async fn begin_run(&self, gpsi: Gpsi, info: &UavAuthInfo) -> Result<Authorisation, Problem> {
        let parties = self.choose_parties(gpsi, info).await?;
        let id = self.id_of(&parties)?;
        let run = Run { parties, uav_id: info.service_level_id.clone() };
        for id in all_ids(info, id) {
            self.runs.begin(&id, Box::new(run.clone())).await?;
        }
        Ok(run.parties)
    }

    async fn choose_parties(
        &self,
        gpsi: Gpsi,
        info: &UavAuthInfo,
    ) -> Result<Authorisation, Problem> {
        let id = run_id(info);
        let (earlier, _) = self.authorisations.get_to_replace(&id.name()).await?;
        let earlier_callback = earlier.as_ref().map(|earlier| &earlier.callback);
        let Some(callback) = info.auth_notification_uri.as_ref().or(earlier_callback).cloned()
        else {
            let reason = "is required in the first request";
            return Err(Cause::MandatoryIeMissing.at("/authNotificationURI", reason));
        };
        let Some(uss) = self.select(info, earlier.as_ref()) else {
            return Err(refuse(&info.gpsi, "no configured USS serves this UAV", false));
        };

        // With the same USS as before, both sides may go on using the ids that they know.
        if let Some(earlier) = earlier
            && earlier.uss == uss
            && self.id_of(&earlier).is_ok_and(|old| old.name() == id.name())
        {
            return Ok(Authorisation { callback, ..earlier });
        }
        Ok(Authorisation {
            gpsi,
            uss,
            uss_correlation_id: self.runs.encode_id(&id),
            callback,
            correlation_id: format!("{:032x}", rand::random::<u128>()),
        })
    }

    /// The address that the UAV gave decides, else its ID, else its last authorisation
    /// (TS 23.256 4.4.2).
    fn select(&self, info: &UavAuthInfo, earlier: Option<&Authorisation>) -> Option<String> {
        if let Some(address) = &info.auth_server_address {
            return Some(self.servers.at(address)?.config.address.clone());
        }
        match self.servers.serving(&info.service_level_id) {
            Some(uss) => Some(uss.config.address.clone()),
            None => Some(earlier?.uss.clone()),
        }
    }

    async fn ask(
        &self,
        uss: &Uss,
        info: &UavAuthInfo,
        mut request: Related<naf::UavAuthInfo>,
        parties: &Authorisation,
        context: &Context,
    ) -> Result<Related<UavAuthResponse>, Problem> {
        let root = self.outside_root.get().await;
        request.json.notify_uri = Some(format!("{root}{}", naf::NOTIFY_UAS_NF.path(&[])));
        request.json.notify_corr_id = Some(parties.uss_correlation_id.clone());
        let answer = uss.client.request_auth(request, &context.onward().needing(USS_REPLY)).await;
        let answer = answer.map_err(|problem| uss_failed(&info.gpsi, problem))?;
        translate::response(info, &answer).map_err(|fault| {
            Problem::malformed_reply(format!("{}: {}", uss.config.url, fault.reasons()))
        })
    }

    fn id_of(&self, parties: &Authorisation) -> Result<RunId, Problem> {
        self.runs.decode_id(&parties.uss_correlation_id).ok_or_else(RunId::unknown)
    }
}

/// Whether the USS has decided, one way or the other.
fn is_verdict(reply: &Result<Related<UavAuthResponse>, Problem>) -> bool {
    match reply {
        Ok(reply) => reply.json.auth_result.is_some(),
        Err(problem) => problem.is(Cause::AuthenticationFailure),
    }
}

/// Checks what the schema leaves open, and returns the UAV's GPSI.
fn check(info: &UavAuthInfo) -> Result<Gpsi, Problem> {
    if !matches!(info.nf_type.as_str(), "AMF" | "SMF") {
        return Err(Cause::MandatoryIeIncorrect.at("/nfType", "must be AMF or SMF"));
    }
    let gpsi = Gpsi::parse(info.gpsi.clone()).map_err(incorrect("/gpsi"))?;
    let uav_id = info.service_level_id.len();
    check_size("/serviceLevelId", uav_id, MAX_UAV_ID, Cause::MandatoryIeIncorrect)?;
    check_callback("/authNotificationURI", info.auth_notification_uri.as_deref())?;
    Ok(gpsi)
}

/// What the AMF or SMF is told of the USS's error (TS 29.256 6.1.7.3).
fn uss_failed(gpsi: &str, problem: Problem) -> Problem {
    match problem.origin() {
        Origin::Peer if problem.status() == StatusCode::FORBIDDEN => {
            let details = problem.body_for::<naf::ProblemDetailsAuthenticateAuthorize>(USS_REFUSAL);
            let release = details.and_then(|details| details.uas_res_rel_ind).unwrap_or(false);
            refuse(gpsi, "the USS refused the UAV", release)
        }
        Origin::Peer => Cause::InboundServerError.because("the USS failed").with_note(problem),
        Origin::Unreachable | Origin::TimedOut => {
            Cause::PeerNotResponding.because("the USS does not answer").with_note(problem)
        }
        _ => problem,
    }
}

/// Counts a failure, and makes its answer. `release` asks for the UAV's resources to be released.
fn refuse(gpsi: &str, reason: &str, release: bool) -> Problem {
    outcome::failure(NF_TYPE, METHOD, gpsi, reason);
    let cause = Cause::AuthenticationFailure;
    let error = ProblemDetails {
        status: Some(cause.status().as_u16().into()),
        cause: Some(cause.as_str().to_owned()),
        detail: Some(reason.to_owned()),
        ..ProblemDetails::default()
    };
    cause.because(reason).with_body(&UavAuthFailure {
        uas_resource_release: Some(release),
        ..UavAuthFailure::new(error)
    })
}
