//! The AUSF (TS 29.509).

mod akma;
mod alias;
mod eap;
mod five_g_aka;
mod links;
mod protection;
mod records;
mod result;
mod start;
mod tls;
mod udm;

use std::sync::Arc;

use async_trait::async_trait;
use tokio_util::task::TaskTracker;

pub(crate) use self::akma::Registrar;
use self::alias::Aliases;
pub(crate) use self::tls::EapTls;
pub(crate) use self::udm::Udm;
use crate::config::{self, Core, Home};
use crate::generated::nausf_ue_authentication::*;
use crate::peers::{OwnRoot, Recognition};
use crate::sbi::{Context, Created, Problem};
use crate::store::{Outbox, RunId, State};

/// Feature 1 of all three APIs is ES3XX, redirection by 307 and 308 (6.1.9).
pub(crate) const FEATURES: &str = "1";

/// Feature 2 of SoR and UPU protection is their transparent form (6.2.9, 6.3.9).
pub(crate) const PROTECTION_FEATURES: &str = "3";

const NF_TYPE: &str = "AUSF";

pub(crate) struct Ausf {
    pub(crate) config: config::Ausf,
    pub(crate) home: Home,
    pub(crate) recognition: Arc<Recognition>,
    pub(crate) instance_id: String,
    /// Where this very process is reached, if others share its store.
    pub(crate) replica: Option<OwnRoot>,
    pub(crate) state: State,
    pub(crate) udm: Udm,
    pub(crate) akma: Option<Outbox<Registrar>>,
    pub(crate) eap_tls: Option<EapTls>,
    pub(crate) tasks: TaskTracker,
}

impl Ausf {
    fn run_id(&self, auth_ctx_id: &str) -> Result<RunId, Problem> {
        self.state.read_id(NF_TYPE, auth_ctx_id).ok_or_else(RunId::unknown)
    }

    pub(crate) fn aliases(&self) -> Option<Aliases> {
        let is_wanted = self.recognition.named().is_some_and(Core::names_runs_by_suci);
        is_wanted.then(|| Aliases(self.state.clone()))
    }

    /// The run that a SUCI in place of a context id stands for.
    async fn find_alias(&self, suci: &str) -> Result<(Aliases, RunId), Problem> {
        let Some(aliases) = self.aliases() else {
            if suci.starts_with("suci-") {
                let evidence = "an AMF has sent a SUCI as the context id, as SD-Core's does";
                self.recognition.suggest(Core::SdCore, evidence);
            }
            return Err(RunId::unknown());
        };
        let id = aliases.find(suci).await?.ok_or_else(RunId::unknown)?;
        Ok((aliases, id))
    }

    async fn confirm_by_alias(
        &self,
        suci: &str,
        data: ConfirmationData,
        context: &Context,
    ) -> Result<ConfirmationDataResponse, Problem> {
        let (aliases, id) = self.find_alias(suci).await?;
        let response = self.confirm(id, data, context).await?;
        aliases.remove(suci, &id).await?;
        Ok(response)
    }

    async fn continue_by_alias(
        &self,
        suci: &str,
        session: EapSession,
        context: &Context,
    ) -> Result<EapSession, Problem> {
        let (aliases, id) = self.find_alias(suci).await?;
        let reply = self.eap_round(id, session, context).await?;
        if reply.auth_result == Some(AuthResult::AuthenticationOngoing) {
            aliases.set(suci, &id, None).await?;
        } else {
            aliases.remove(suci, &id).await?;
        }
        Ok(reply)
    }
}

#[async_trait]
impl UeAuthentication for Ausf {
    async fn create_ue_authentication(
        &self,
        info: AuthenticationInfo,
        context: &Context,
    ) -> Result<Created<UeAuthenticationCtx>, Problem> {
        let request = self.check_request(info, context)?;
        self.start(request, context).await
    }

    async fn confirm_5g_aka(
        &self,
        auth_ctx_id: &str,
        data: ConfirmationData,
        context: &Context,
    ) -> Result<ConfirmationDataResponse, Problem> {
        match self.run_id(auth_ctx_id) {
            Ok(id) => self.confirm(id, data, context).await,
            Err(_) => Box::pin(self.confirm_by_alias(auth_ctx_id, data, context)).await,
        }
    }

    async fn continue_eap_session(
        &self,
        auth_ctx_id: &str,
        session: EapSession,
        context: &Context,
    ) -> Result<EapSession, Problem> {
        match self.run_id(auth_ctx_id) {
            Ok(id) => self.eap_round(id, session, context).await,
            Err(_) => Box::pin(self.continue_by_alias(auth_ctx_id, session, context)).await,
        }
    }

    async fn delete_5g_aka_result(
        &self,
        auth_ctx_id: &str,
        context: &Context,
    ) -> Result<(), Problem> {
        self.remove_result(self.run_id(auth_ctx_id)?, context).await
    }

    async fn delete_eap_result(&self, auth_ctx_id: &str, context: &Context) -> Result<(), Problem> {
        self.remove_result(self.run_id(auth_ctx_id)?, context).await
    }

    async fn create_rg_authentication(
        &self,
        info: RgAuthenticationInfo,
        context: &Context,
    ) -> Result<Created<RgAuthCtx>, Problem> {
        self.admit_gateway(info, context).await
    }

    async fn deregister(&self, info: DeregistrationInfo, _: &Context) -> Result<(), Problem> {
        self.forget(&info.supi).await
    }
}

/// The features that both sides support, if the consumer named its own (TS 29.500 6.6.2).
fn negotiate(offered: Option<&str>) -> Option<String> {
    let lowest_four = offered?.chars().next_back().and_then(|digit| digit.to_digit(16));
    Some((lowest_four.unwrap_or(0) & 1).to_string())
}
