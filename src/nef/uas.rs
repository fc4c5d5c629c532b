//! The UAS-NF: relays between an AMF or SMF and a UAV's USS (TS 29.256 5.2.2.2, TS 23.256 5.2).

use std::time::Duration;

use async_trait::async_trait;
use http::StatusCode;
use serde::{Deserialize, Serialize};

use super::notify::UavNotifier;
use super::translate;
use crate::config::{self, same_host};
use crate::generated::common_data::ProblemDetails;
use crate::generated::naf_authentication::{self as naf, UssAuthentication};
use crate::generated::nnef_authentication::*;
use crate::identity::Slice;
use crate::outcome;
use crate::peers::OwnRoot;
use crate::sbi::{Cause, Context, Need, Origin, Problem, Related, check_callback, check_size};
use crate::store::{Error, Outbox, RunId, State, Stored, Table};

const NF_TYPE: &str = "NEF";
const METHOD: &str = "UUAA";
const MAX_IDENTIFIER: usize = 1024;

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

pub(crate) struct UasNf {
    /// The only servers that are ever called.
    pub(crate) servers: Vec<(config::Uss, naf::Client)>,
    /// Where a USS reaches us.
    pub(crate) outside_root: OwnRoot,
    pub(crate) context_lifetime: Duration,
    pub(crate) state: State,
    pub(crate) outbox: Outbox<UavNotifier>,
}

/// Who takes part in a UAV's authorisation: one for the AMF, and one for each DNN and slice of an SMF.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Authorisation {
    pub(super) gpsi: String,
    pub(super) uss: String,
    /// Known to that USS alone. It leads to this record, and proves who sends a notification.
    uss_correlation_id: String,
    pub(super) callback: String,
    pub(super) correlation_id: String,
}

impl Stored for Authorisation {
    const TABLE: Table = Table::UAV_CONTEXTS;
}

/// Rounds have no identifier, so a run is known by the UAV and its scope. An SMF may name its DNN
/// and slice in the first round alone, so its latest run is also kept under the scope without them.
#[derive(Clone, Serialize, Deserialize)]
struct Run {
    parties: Authorisation,
    uav_id: String,
}

impl Stored for Run {
    const TABLE: Table = Table::RUNS;
}

#[async_trait]
impl UavAuthentication for UasNf {
    async fn authenticate_uav(
        &self,
        request: Related<UavAuthInfo>,
        context: &Context,
    ) -> Result<Related<UavAuthResponse>, Problem> {
        let info = &request.json;
        check(info)?;
        let mut onward = translate::request(&request)?;
        let parties = self.parties(info).await?;
        let id = self.context_id(&parties.uss_correlation_id).ok_or_else(RunId::unknown)?;
        let (server, uss) = self
            .server(&parties.uss)
            .ok_or_else(|| refuse(&info.gpsi, "its USS is no longer configured", false))?;

        let outside_root = self.outside_root.get().await;
        onward.json.notify_uri = Some(format!("{outside_root}{}", naf::NOTIFY_UAS_NF.path(&[])));
        onward.json.notify_corr_id = Some(parties.uss_correlation_id.clone());
        let answer = uss
            .request_auth(onward, &context.onward().needing(USS_REPLY))
            .await
            .map_err(|problem| uss_failed(&info.gpsi, problem));
        let reply = answer.and_then(|answer| {
            let blame = |fault: Problem| format!("{}: {}", server.url, fault.reasons());
            translate::response(info, &answer)
                .map_err(|fault| Problem::malformed_reply(blame(fault)))
        });
        if reply.as_ref().map_or_else(
            |problem| problem.is(Cause::AuthenticationFailure),
            |reply| reply.json.auth_result.is_some(),
        ) {
            for place in places(info, id) {
                self.state.end_run::<Run>(&place).await?;
            }
        }

        let mut reply = reply?;
        match reply.json.auth_result {
            None => {}
            Some(AuthResult::AuthSuccess) => {
                self.state
                    .replace(&id.name(), id.tag, &parties, Some(self.context_lifetime))
                    .await?;
                outcome::success(NF_TYPE, METHOD, &info.gpsi);
                reply.json.notify_corr_id = Some(parties.correlation_id);
            }
            Some(_) => return Err(refuse(&info.gpsi, "the USS refused the UAV", false)),
        }
        Ok(reply)
    }
}

impl UasNf {
    /// The parties of the run that this request begins or continues.
    async fn parties(&self, info: &UavAuthInfo) -> Result<Authorisation, Problem> {
        let mut here = RunId::new(&info.gpsi, &scope(info));
        if let Some((tag, run)) = self.state.find_run::<Run>(&here).await?
            && run.goes_on_with(info)
        {
            // Each round has the whole lifetime.
            here.tag = tag;
            self.state.begin_run(&here, Box::new(run.clone())).await?;
            return Ok(run.parties);
        }
        let parties = self.begin(info, here).await?;
        let id = self.context_id(&parties.uss_correlation_id).ok_or_else(RunId::unknown)?;
        let run = Run { parties, uav_id: info.service_level_id.clone() };
        for place in places(info, id) {
            self.state.begin_run(&place, Box::new(run.clone())).await?;
        }
        Ok(run.parties)
    }

    async fn begin(&self, info: &UavAuthInfo, id: RunId) -> Result<Authorisation, Problem> {
        let earlier = match self.state.get::<Authorisation>(&id.name()).await {
            Err(error @ Error::Damaged(_)) => {
                tracing::error!(%error, "a UAV context is being replaced");
                None
            }
            found => found?.map(|(_, earlier)| earlier),
        };

        let callback =
            info.auth_notification_uri.clone().or_else(|| Some(earlier.as_ref()?.callback.clone()));
        let callback = callback.ok_or_else(|| {
            Cause::MandatoryIeMissing.at("/authNotificationURI", "is required in the first request")
        })?;
        let uss = self
            .select(info, earlier.as_ref())
            .ok_or_else(|| refuse(&info.gpsi, "no configured USS serves this UAV", false))?;
        Ok(
            match earlier.filter(|earlier| {
                earlier.uss == uss
                    && self
                        .context_id(&earlier.uss_correlation_id)
                        .is_some_and(|old| old.name() == id.name())
            }) {
                // Both sides may go on using the ids that they know.
                Some(earlier) => Authorisation { callback, ..earlier },
                None => Authorisation {
                    gpsi: info.gpsi.clone(),
                    uss,
                    uss_correlation_id: self.state.write_id(NF_TYPE, &id),
                    callback,
                    correlation_id: format!("{:032x}", rand::random::<u128>()),
                },
            },
        )
    }

    /// TS 23.256 4.4.2: by the address that the UAV gave, else by the longest prefix of its ID,
    /// else the USS that authorised it before.
    fn select(&self, info: &UavAuthInfo, earlier: Option<&Authorisation>) -> Option<String> {
        if let Some(address) = &info.auth_server_address {
            return Some(self.server(address)?.0.address.clone());
        }
        let prefixes = self
            .servers
            .iter()
            .flat_map(|(uss, _)| uss.uav_id_prefixes.iter().map(move |prefix| (prefix, uss)));
        let best = prefixes
            .filter(|(prefix, _)| info.service_level_id.starts_with(*prefix))
            .max_by_key(|(prefix, _)| prefix.len());
        best.map(|(_, uss)| &uss.address).or(earlier.map(|earlier| &earlier.uss)).cloned()
    }

    pub(super) fn server(&self, address: &str) -> Option<&(config::Uss, naf::Client)> {
        self.servers.iter().find(|(uss, _)| same_host(&uss.address, address))
    }

    pub(super) fn context_id(&self, uss_correlation_id: &str) -> Option<RunId> {
        self.state.read_id(NF_TYPE, uss_correlation_id)
    }
}

impl Run {
    /// A first request differs from a later one only in what it names (TS 29.256 5.2.2.2.1).
    fn goes_on_with(&self, info: &UavAuthInfo) -> bool {
        let Authorisation { callback, uss, .. } = &self.parties;
        let same_uav = |uri: &String| uri == callback && info.service_level_id == self.uav_id;
        info.auth_notification_uri.as_ref().is_none_or(same_uav)
            && info.auth_server_address.as_ref().is_none_or(|address| same_host(address, uss))
    }
}

/// What sets one authorisation of a UAV apart from its others.
fn scope(info: &UavAuthInfo) -> String {
    let slice = info.s_nssai.as_ref().and_then(|slice| Slice::new(slice.sst, slice.sd.as_deref()));
    let session = info.dnn.iter().map(|dnn| dnn.to_lowercase()).chain(slice.map(String::from));
    session.fold(wide_scope(info), |scope, part| format!("{scope} {part}"))
}

fn wide_scope(info: &UavAuthInfo) -> String {
    format!("{NF_TYPE} {}", info.nf_type.as_str())
}

/// Where the run of this authorisation is kept.
fn places(info: &UavAuthInfo, id: RunId) -> impl Iterator<Item = RunId> + use<> {
    let mut wide = RunId::new(&info.gpsi, &wide_scope(info));
    wide.tag = id.tag;
    [id].into_iter().chain((wide.name() != id.name()).then_some(wide))
}

fn check(info: &UavAuthInfo) -> Result<(), Problem> {
    if !matches!(info.nf_type.as_str(), "AMF" | "SMF") {
        return Err(Cause::MandatoryIeIncorrect.at("/nfType", "must be AMF or SMF"));
    }
    check_size("/gpsi", info.gpsi.len(), MAX_IDENTIFIER, Cause::MandatoryIeIncorrect)?;
    let uav_id = info.service_level_id.len();
    check_size("/serviceLevelId", uav_id, MAX_IDENTIFIER, Cause::MandatoryIeIncorrect)?;
    check_callback("/authNotificationURI", info.auth_notification_uri.as_deref())
}

/// TS 29.256 6.1.7.3.
fn uss_failed(gpsi: &str, problem: Problem) -> Problem {
    match problem.origin() {
        Origin::Peer if problem.status() == StatusCode::FORBIDDEN => {
            let details = problem.body_for::<naf::ProblemDetailsAuthenticateAuthorize>(USS_REFUSAL);
            refuse(
                gpsi,
                "the USS refused the UAV",
                details.and_then(|details| details.uas_res_rel_ind).unwrap_or(false),
            )
        }
        Origin::Peer => Cause::InboundServerError.because("the USS failed").with_note(problem),
        Origin::Unreachable | Origin::TimedOut => {
            Cause::PeerNotResponding.because("the USS does not answer").with_note(problem)
        }
        _ => problem,
    }
}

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
