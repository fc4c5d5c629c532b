//! 5G-AKA (TS 29.509 5.2.2.2.2, TS 33.501 6.1.3.2).

use std::sync::Arc;

use super::records::{Method, Run};
use super::results::Results;
use super::udm::unusable;
use crate::generated::nausf_ue_authentication::{
    AuthData, AuthResult, Av5gAka, ConfirmationData, ConfirmationDataResponse,
};
use crate::generated::nudm_ueau::{AuthenticationVector, AvType};
use crate::keys::{self, Key, octets};
use crate::sbi::{Context, Nullable, Problem, Receipt, Secret};
use crate::state::{Next, Procedure, RunId};

/// Makes the challenge of steps 3 to 5. XRES* and K_AUSF stay here, and the serving network gets
/// only a hash of XRES*.
pub(super) fn challenge(
    vector: Option<AuthenticationVector>,
    receipt: &Receipt,
) -> Result<(Method, AuthData), Problem> {
    vector
        .and_then(challenge_of)
        .ok_or_else(|| unusable(receipt, "it chose 5G-AKA but gave no vector for it"))
}

fn challenge_of(vector: AuthenticationVector) -> Option<(Method, AuthData)> {
    let vector = match vector {
        AuthenticationVector::Av5GHeAka(vector) if vector.av_type == AvType::FiveGHeAka => vector,
        _ => return None,
    };
    let xres_star = Key::from_hex(vector.xres_star.expose())?;
    let k_ausf = Key::from_hex(vector.kausf.expose())?;
    let hxres_star = hex::encode(keys::hres_star(&octets(&vector.rand)?, &xres_star));
    let data = AuthData::Av5gAka(Av5gAka::new(vector.autn, hxres_star, vector.rand));
    Some((Method::FiveGAka { xres_star, k_ausf }, data))
}

/// Takes the UE's answer, in steps 10 to 12.
pub(super) struct FiveGAka {
    pub(super) results: Arc<Results>,
}

impl Procedure for FiveGAka {
    type Run = Run;
    type Request = ConfirmationData;
    type Reply = ConfirmationDataResponse;

    async fn round(
        &self,
        id: &RunId,
        run: &mut Run,
        data: &ConfirmationData,
        context: &Context,
    ) -> Result<Next<ConfirmationDataResponse>, Problem> {
        let Method::FiveGAka { xres_star, k_ausf } = &run.method else {
            return Ok(Next::Repeat(RunId::unknown()));
        };
        if let Err(reason) = verify(&data.res_star, xres_star) {
            self.results.reject(run, reason);
            return Ok(Next::End(ConfirmationDataResponse::new(AuthResult::AuthenticationFailure)));
        }

        let k_seaf = keys::k_seaf(k_ausf, run.ue.serving_network_name());
        let reply = ConfirmationDataResponse {
            kseaf: Some(Secret::hex(k_seaf.expose())),
            // This is sent even if the AMF gave the SUPI itself, as Open5GS's needs it.
            supi: Some(run.ue.supi.clone().into()),
            pvs_info: run.ue.pvs_info.clone(),
            ..ConfirmationDataResponse::new(AuthResult::AuthenticationSuccess)
        };
        self.results.accept(id, run, Some(k_ausf.clone()), context, reply).await
    }

    async fn still_holds(
        &self,
        id: &RunId,
        _: &ConfirmationData,
        reply: &ConfirmationDataResponse,
    ) -> Result<bool, Problem> {
        Ok(reply.auth_result != AuthResult::AuthenticationSuccess
            || self.results.stands(id).await?)
    }
}

/// Compares in constant time. The error is the reason for the log.
fn verify(res_star: &Nullable<Secret>, xres_star: &Key<16>) -> Result<(), &'static str> {
    let Nullable::Present(res_star) = res_star else {
        return Err("the AMF reported a failure; the SIM's K or OPc may not be the UDM's");
    };
    match Key::from_hex(res_star.expose()) {
        Some(res_star) if res_star == *xres_star => Ok(()),
        _ => Err("wrong RES*; the UE may use another serving network name, or another algorithm"),
    }
}
