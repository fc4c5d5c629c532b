//! Nausf_UEAuthentication (TS 29.509 5.2): hands each request to its procedure.

use std::sync::Arc;

use async_trait::async_trait;

use super::alias::Aliases;
use super::eap::Eap;
use super::five_g_aka::FiveGAka;
use super::gateway::Gateways;
use super::prose::Prose;
use super::records::{NF_TYPE, NO_METHOD, Run};
use super::request::RequestCheck;
use super::results::Results;
use super::start::Initiation;
use crate::config::Core;
use crate::generated::nausf_ue_authentication::{
    AuthResult, AuthenticationInfo, ConfirmationData, ConfirmationDataResponse, DeregistrationInfo,
    EapSession, ProSeAuthenticationCtx, ProSeAuthenticationInfo, ProSeAuthenticationResult,
    ProSeEapSession, RgAuthCtx, RgAuthenticationInfo, UeAuthentication, UeAuthenticationCtx,
};
use crate::peers::Recognition;
use crate::sbi::{Context, Created, CreatedOr, Problem};
use crate::state::outcome::{Opening, Peer, Subject};
use crate::state::{RunId, Runs};

pub(super) struct AuthenticationService {
    pub(super) requests: RequestCheck,
    pub(super) initiation: Initiation,
    pub(super) five_g_aka: Arc<FiveGAka>,
    pub(super) eap: Arc<Eap>,
    pub(super) gateways: Gateways,
    pub(super) prose: Option<Prose>,
    pub(super) results: Arc<Results>,
    pub(super) runs: Runs<Run>,
    /// Only in SD-Core may a SUCI stand for a context id.
    pub(super) aliases: Option<Arc<Aliases>>,
    pub(super) recognition: Arc<Recognition>,
}

#[async_trait]
impl UeAuthentication for AuthenticationService {
    async fn create_ue_authentication(
        &self,
        info: AuthenticationInfo,
        context: &Context,
    ) -> Result<Created<UeAuthenticationCtx>, Problem> {
        let subscriber = info.supi_or_suci.clone();
        let network = info.serving_network_name.clone();
        let opening = Opening::of(Subject {
            nf_type: NF_TYPE,
            method: NO_METHOD,
            subscriber: &subscriber,
            network: &network,
            peer: Peer::Consumer(context.consumer.address),
        });
        opening.close(match self.requests.check(info, context) {
            Ok(request) => self.initiation.start(request, context).await,
            Err(problem) => Err(problem),
        })
    }

    async fn confirm_5g_aka(
        &self,
        auth_ctx_id: &str,
        data: ConfirmationData,
        context: &Context,
    ) -> Result<ConfirmationDataResponse, Problem> {
        let (id, aliases) = self.find_run(auth_ctx_id).await?;
        let response = self.runs.answer(&self.five_g_aka, &id, data, context).await?;
        if let Some(aliases) = aliases {
            Box::pin(aliases.remove(auth_ctx_id, &id)).await?;
        }
        Ok(response)
    }

    async fn continue_eap_session(
        &self,
        auth_ctx_id: &str,
        session: EapSession,
        context: &Context,
    ) -> Result<EapSession, Problem> {
        let (id, aliases) = self.find_run(auth_ctx_id).await?;
        let reply = self.runs.answer(&self.eap, &id, session, context).await?;
        if let Some(aliases) = aliases {
            if reply.auth_result == Some(AuthResult::AuthenticationOngoing) {
                aliases.renew(auth_ctx_id, &id).await?;
            } else {
                aliases.remove(auth_ctx_id, &id).await?;
            }
        }
        Ok(reply)
    }

    async fn delete_5g_aka_result(
        &self,
        auth_ctx_id: &str,
        context: &Context,
    ) -> Result<(), Problem> {
        self.delete(auth_ctx_id, context).await
    }

    async fn delete_eap_result(&self, auth_ctx_id: &str, context: &Context) -> Result<(), Problem> {
        self.delete(auth_ctx_id, context).await
    }

    async fn create_rg_authentication(
        &self,
        info: RgAuthenticationInfo,
        context: &Context,
    ) -> Result<Created<RgAuthCtx>, Problem> {
        self.gateways.admit(info, context).await
    }

    async fn create_prose_authentication(
        &self,
        info: ProSeAuthenticationInfo,
        context: &Context,
    ) -> Result<CreatedOr<ProSeAuthenticationCtx, ProSeAuthenticationResult>, Problem> {
        self.prose()?.start(info, context).await
    }

    async fn continue_prose_authentication(
        &self,
        auth_ctx_id: &str,
        session: ProSeEapSession,
        context: &Context,
    ) -> Result<ProSeEapSession, Problem> {
        self.prose()?.answer(auth_ctx_id, session, context).await
    }

    async fn delete_prose_result(&self, auth_ctx_id: &str, _: &Context) -> Result<(), Problem> {
        self.prose()?.delete(auth_ctx_id).await
    }

    async fn deregister(&self, info: DeregistrationInfo, _: &Context) -> Result<(), Problem> {
        self.results.deregister(&info.supi).await
    }
}

impl AuthenticationService {
    fn prose(&self) -> Result<&Prose, Problem> {
        let note = "ProSe needs peers.panf or ausf.prose, and OpenAPI files that have the PAnF";
        self.prose.as_ref().ok_or_else(|| Problem::not_implemented().with_note(note))
    }

    /// The run that a context id stands for, with the aliases if it is one of those.
    async fn find_run(&self, auth_ctx_id: &str) -> Result<(RunId, Option<&Aliases>), Problem> {
        if let Some(id) = self.runs.decode_id(auth_ctx_id) {
            return Ok((id, None));
        }
        if let Some(aliases) = &self.aliases {
            let id = Box::pin(aliases.find(auth_ctx_id)).await?.ok_or_else(RunId::unknown)?;
            return Ok((id, Some(aliases)));
        }
        if auth_ctx_id.starts_with("suci-") {
            let evidence = "an AMF has sent a SUCI as the context id, as SD-Core's does";
            self.recognition.suggest(Core::SdCore, evidence);
        }
        Err(RunId::unknown())
    }

    /// Removes the result of a run, or ends the run if it has none yet.
    async fn delete(&self, auth_ctx_id: &str, context: &Context) -> Result<(), Problem> {
        let id = self.runs.decode_id(auth_ctx_id).ok_or_else(RunId::unknown)?;
        if self.results.remove(&id, context).await? {
            return Ok(());
        }
        if !self.runs.withdraw(&id).await? {
            return Err(RunId::unknown());
        }
        self.eap.abandon(&id);
        Ok(())
    }
}
