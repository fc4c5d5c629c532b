//! Relays between an AMF or SMF and a UAV's USS (TS 29.256 5.2.2.2, TS 23.256 5.2).

use std::sync::Arc;

use async_trait::async_trait;
use http::StatusCode;

use super::authorisations::Authorisations;
use super::notifier::UavNotifier;
use super::records::{
    Authorisation, METHOD, NF_TYPE, Run, address_in, all_scopes, is_about_session, lookup_scopes,
    scope,
};
use super::servers::{Servers, Uss};
use super::subscriptions::Subscriptions;
use super::translate;
use crate::audit::{self, Line};
use crate::function::incorrect;
use crate::generated::common_data::ProblemDetails;
use crate::generated::naf_authentication as naf;
use crate::generated::nnef_authentication::{
    AuthResult, UavAuthFailure, UavAuthInfo, UavAuthResponse, UavAuthentication,
};
use crate::ids::Gpsi;
use crate::peers::OwnRoot;
use crate::sbi::{Cause, Context, Need, Origin, Problem, Related, check_callback, check_size};
use crate::state::Described;
use crate::state::outcome::{Opening, Outcome, Peer, Subject};
use crate::state::{Generation, Outbox, RunId, Runs};
use crate::store::Tag;

const MAX_UAV_ID: usize = 1024;

/// What is read of a USS's answer.
const USS_REPLY: &[Need] = &[
    Need::checked("gpsi"),
    Need::checked("serviceLevelId"),
    Need::checked("authResult"),
    Need::checked("authMsg"),
    Need::if_valid("ussInfo").of_which(&[Need::checked("ussAddr")]),
    Need::checked("authContainer").of_which(&[
        Need::checked("authMsgType"),
        Need::checked("authMsgPayload"),
        Need::checked("authResult"),
    ]),
    Need::checked("authSessAmbr"),
    Need::checked("authProfIndex"),
];

/// The last two are the limits of a PDU session, which an AMF has no use for.
const USS_REPLY_FOR_AMF: &[Need] = USS_REPLY.split_at(USS_REPLY.len() - 2).0;

const USS_REFUSAL: &[Need] = &[Need::checked("uasResRelInd")];

pub(super) struct UavRelay {
    pub(super) servers: Arc<Servers>,
    /// Where a USS reaches us.
    pub(super) outside_root: OwnRoot,
    pub(super) runs: Runs<Run>,
    pub(super) authorisations: Arc<Authorisations>,
    pub(super) notifications: Outbox<UavNotifier>,
    pub(super) subscriptions: Subscriptions,
}

#[async_trait]
impl UavAuthentication for UavRelay {
    async fn authenticate_uav(
        &self,
        request: Related<UavAuthInfo>,
        context: &Context,
    ) -> Result<Related<UavAuthResponse>, Problem> {
        let opening = Opening::of(Subject {
            nf_type: NF_TYPE,
            method: METHOD,
            subscriber: &request.json.gpsi,
            network: "",
            peer: Peer::Consumer(context.consumer.address),
        });
        let mut waiting = None;
        let result = self.relay(&request, &mut waiting, context).await;
        // A later round that fails leaves its run waiting, so that is not the end.
        if let Some(id) = waiting {
            self.runs
                .note_round(&id, result.as_ref().is_err_and(|it| it.status().is_server_error()));
            opening.withdraw();
            return result;
        }
        opening.close(result)
    }
}

impl UavRelay {
    /// Relays one round. `waiting` is the id of the run that it continues, while that goes on.
    async fn relay(
        &self,
        request: &Related<UavAuthInfo>,
        waiting: &mut Option<RunId>,
        context: &Context,
    ) -> Result<Related<UavAuthResponse>, Problem> {
        let info = &request.json;
        let gpsi = check(info)?;
        let onward = translate::request(request)?;
        let generation = self.authorisations.clock().next();
        let (tag, mut run) = match self.find_run(info).await? {
            Some((tag, run)) => (Some(tag), run),
            None => (None, self.new_run(gpsi, info, generation).await?),
        };
        *waiting = tag.and_then(|tag| run.ids(tag).next());
        if run.generation.is_unknown() {
            run.generation = generation;
        }
        let Some(uss) = self.servers.at(&run.parties.uss) else {
            return Err(refuse("its USS is no longer configured", false));
        };

        let reply = self.ask(uss, info, onward, &mut run.parties, context).await;
        if is_verdict(&reply) {
            *waiting = None;
            return self.conclude(tag, run, reply, context).await;
        }
        // A run is kept only once the USS wants another round, so a failed request keeps nothing.
        let reply = reply?;
        self.keep(tag.unwrap_or_else(rand::random), &run).await?;
        Ok(reply)
    }

    /// The run that this request continues, with its tag, if it continues one.
    async fn find_run(&self, info: &UavAuthInfo) -> Result<Option<(Tag, Run)>, Problem> {
        for scope in lookup_scopes(info) {
            if let Some((tag, mut run)) = self.runs.find(&RunId::new(&info.gpsi, &scope)).await?
                && run.goes_on_with(info)
            {
                if run.scopes.is_empty() {
                    run.scopes = all_scopes(info);
                }
                return Ok(Some((tag, run)));
            }
        }
        Ok(None)
    }

    async fn new_run(
        &self,
        gpsi: Gpsi,
        info: &UavAuthInfo,
        generation: Generation,
    ) -> Result<Run, Problem> {
        Ok(Run {
            parties: self.choose_parties(gpsi, info, generation).await?,
            uav_id: info.service_level_id.clone(),
            generation,
            scopes: all_scopes(info),
            session_scope: is_about_session(info).then(|| scope(info)),
        })
    }

    /// Writes a run anew, so that each round has the whole lifetime. Under a scope that several
    /// sessions share it gives way to a newer run, and it has lost only if it does under all.
    async fn keep(&self, tag: Tag, run: &Run) -> Result<(), Problem> {
        let mut result = Err(RunId::overtaken());
        for id in run.ids(tag) {
            match self.runs.begin(&id, Box::new(run.clone())).await {
                Ok(()) => result = Ok(()),
                Err(problem) if problem.is(Cause::ContextNotFound) => {}
                Err(problem) => return Err(problem),
            }
        }
        result
    }

    /// Acts on the USS's verdict. `tag` is that of the run, if it has been kept.
    async fn conclude(
        &self,
        tag: Option<Tag>,
        run: Run,
        verdict: Result<Related<UavAuthResponse>, Problem>,
        context: &Context,
    ) -> Result<Related<UavAuthResponse>, Problem> {
        if let Some(tag) = tag {
            for id in run.ids(tag) {
                self.runs.end(&id).await?;
            }
        }
        let id = self.authorisations.id(&run.parties.uss_correlation_id);
        let id = id.ok_or_else(RunId::unknown)?;
        let refusal = match verdict {
            Ok(mut reply) if reply.json.auth_result == Some(AuthResult::AuthSuccess) => {
                if self.authorisations.grant(&id, &run).await? {
                    self.notifications.wait_for_attempt(&id.name()).await?;
                }
                if run.session_scope.is_none() {
                    let amf = context.consumer.instance_id.clone();
                    let callback = &run.parties.callback;
                    self.subscriptions.begin(&id.name(), run.generation, callback, amf).await?;
                }
                run.subject().succeeds();
                audit::record(|| {
                    Line::admitted(NF_TYPE, run.parties.gpsi.as_str())
                        .text("uav_id", &run.uav_id)
                        .text("uss", &run.parties.uss)
                        .consumer(&context.consumer)
                });
                reply.json.notify_corr_id = Some(run.parties.correlation_id);
                return Ok(reply);
            }
            Ok(_) => refuse("the USS refused the UAV", false),
            Err(refusal) => refusal,
        };
        let subscription = self.authorisations.refuse(&id, run.generation).await?;
        self.subscriptions.end(subscription, run.generation).await?;
        run.subject().fails(Outcome::WrongAnswer, "the USS refused the UAV");
        Err(refusal.logged())
    }

    async fn choose_parties(
        &self,
        gpsi: Gpsi,
        info: &UavAuthInfo,
        generation: Generation,
    ) -> Result<Authorisation, Problem> {
        let clock = self.authorisations.clock();
        let found = self.authorisations.find(info).await?;
        // A run that has lost must not reach the USS, which would take its id for the one in force.
        if found.as_ref().is_some_and(|it| it.right.is_denied_since(generation, clock)) {
            return Err(RunId::overtaken());
        }
        let uss_correlation_id = self.authorisations.new_id(info, found.as_ref());
        let earlier = found.filter(|it| !it.right.is_revoked(clock));
        let earlier_callback = earlier.as_ref().map(|earlier| &earlier.callback);
        let Some(callback) = info.auth_notification_uri.as_ref().or(earlier_callback).cloned()
        else {
            let reason = "is required in the first request";
            return Err(Cause::MandatoryIeMissing.at("/authNotificationURI", reason));
        };
        let Some(uss) = self.servers.select(info, earlier.as_ref()) else {
            return Err(refuse("no configured USS serves this UAV", false));
        };

        let address = address_in(info).or_else(|| earlier.as_ref()?.address.clone());
        // With the same USS as before, both sides may go on using the ids that they know.
        if let Some(earlier) = earlier.filter(|earlier| earlier.uss == uss) {
            return Ok(Authorisation { callback, address, ..earlier });
        }
        Ok(Authorisation {
            gpsi,
            uss,
            uss_correlation_id,
            callback,
            correlation_id: format!("{:032x}", rand::random::<u128>()),
            address,
            ..Authorisation::default()
        })
    }

    async fn ask(
        &self,
        uss: &Uss,
        info: &UavAuthInfo,
        mut request: Related<naf::UavAuthInfo>,
        parties: &mut Authorisation,
        context: &Context,
    ) -> Result<Related<UavAuthResponse>, Problem> {
        let root = self.outside_root.get().await;
        request.json.notify_uri = Some(format!("{root}{}", naf::NOTIFY_UAS_NF.path(&[])));
        request.json.notify_corr_id = Some(parties.uss_correlation_id.clone());
        let needs = if is_about_session(info) { USS_REPLY } else { USS_REPLY_FOR_AMF };
        let answer = uss.client.request_auth(request, &context.onward().needing(needs)).await;
        let answer = answer.map_err(uss_failed)?;
        if let Some(named) = &answer.json.uss_info {
            parties.successors = self.servers.among(named);
        }
        translate::response(info, &answer).map_err(|fault| {
            let detail = format!("the USS's answer cannot be used: {}", fault.reasons());
            Problem::malformed_reply(&uss.config.url).with_detail(detail)
        })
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
fn uss_failed(problem: Problem) -> Problem {
    // A 403 with a challenge refuses our token, and not the UAV (RFC 6750 3.1).
    let is_about_us = problem.reply().is_some_and(|it| it.header("www-authenticate").is_some());
    match problem.origin() {
        Origin::Peer if problem.status() == StatusCode::FORBIDDEN && !is_about_us => {
            let details = problem.body_for::<naf::ProblemDetailsAuthenticateAuthorize>(USS_REFUSAL);
            let release = details.and_then(|details| details.uas_res_rel_ind).unwrap_or(false);
            refuse("the USS refused the UAV", release)
        }
        Origin::Peer => Cause::InboundServerError.because("the USS failed").with_note(problem),
        Origin::Unreachable | Origin::TimedOut => {
            Cause::PeerNotResponding.because("the USS does not answer").with_note(problem)
        }
        _ => problem,
    }
}

/// The answer to a UAV that has failed. `release` asks for the UAV's resources to be released.
fn refuse(reason: &str, release: bool) -> Problem {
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
