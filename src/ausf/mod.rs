//! The AUSF (TS 29.509).

mod akma;
mod eap;
mod five_g_aka;
mod protection;
mod records;
mod result;
mod start;
mod tls;

use async_trait::async_trait;
use tokio_util::task::TaskTracker;

pub(crate) use self::akma::Registrar;
pub(crate) use self::tls::EapTls;
use crate::config;
use crate::generated::nausf_ue_authentication::*;
use crate::peers::Udm;
use crate::sbi::{ApiRoot, Context, Created, Problem};
use crate::store::{Outbox, RunId, State};

/// Feature 1 of all three APIs is ES3XX, redirection by 307 and 308 (6.1.9).
pub(crate) const FEATURES: &str = "1";

const NF_TYPE: &str = "AUSF";

pub(crate) struct Ausf {
    pub(crate) config: config::Ausf,
    pub(crate) instance_id: String,
    /// Where this very process is reached, if others share its store.
    pub(crate) replica: Option<ApiRoot>,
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
        self.confirm(self.run_id(auth_ctx_id)?, data, context).await
    }

    async fn continue_eap_session(
        &self,
        auth_ctx_id: &str,
        session: EapSession,
        context: &Context,
    ) -> Result<EapSession, Problem> {
        self.eap_round(self.run_id(auth_ctx_id)?, session, context).await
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
