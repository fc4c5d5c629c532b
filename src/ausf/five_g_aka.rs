//! 5G-AKA (TS 29.509 5.2.2.2.2, TS 33.501 6.1.3.2).

use super::Ausf;
use super::records::{Method, Run};
use super::udm::unusable;
use crate::generated::nausf_ue_authentication::{
    AuthData, AuthResult, Av5gAka, ConfirmationData, ConfirmationDataResponse,
};
use crate::generated::nudm_ueau::{AuthenticationVector, AvType};
use crate::keys::{self, Key, octets};
use crate::sbi::{Context, Nullable, Problem, Receipt, Secret};
use crate::store::RunId;

/// Steps 3 to 5: XRES* and K_AUSF stay here, and the serving network gets only a hash.
pub(super) fn challenge(
    vector: Option<AuthenticationVector>,
    receipt: &Receipt,
) -> Result<(Method, AuthData), Problem> {
    let challenge = || {
        let AuthenticationVector::Av5GHeAka(vector) = vector? else { return None };
        let (xres_star, k_ausf) =
            (Key::from_hex(vector.xres_star.expose())?, Key::from_hex(vector.kausf.expose())?);
        let hxres_star = hex::encode(keys::hres_star(&octets(&vector.rand)?, &xres_star));
        let data = AuthData::Av5gAka(Av5gAka::new(vector.autn, hxres_star, vector.rand));
        (vector.av_type == AvType::FiveGHeAka)
            .then_some((Method::FiveGAka { xres_star, k_ausf }, data))
    };
    challenge().ok_or_else(|| unusable(receipt, "it chose 5G-AKA but gave no vector for it"))
}

impl Ausf {
    /// Steps 10 to 12.
    pub(super) async fn confirm(
        &self,
        id: RunId,
        data: ConfirmationData,
        context: &Context,
    ) -> Result<ConfirmationDataResponse, Problem> {
        let run = self.state.take_run::<Run>(&id).await?;
        let Method::FiveGAka { xres_star, k_ausf } = &run.method else {
            self.state.resume_run(&id, &*run).await?;
            return Err(RunId::unknown());
        };
        let refusal = match data.res_star {
            Nullable::Present(res_star)
                if Key::from_hex(res_star.expose()).as_ref() == Some(xres_star) =>
            {
                None
            }
            Nullable::Present(_) => Some("wrong RES*"),
            Nullable::Null => Some("the AMF reported a failure"),
        };
        if let Some(reason) = refusal {
            self.reject(&run, reason);
            return Ok(ConfirmationDataResponse::new(AuthResult::AuthenticationFailure));
        }

        self.accept(&id, &run, Some(k_ausf.clone()), context).await?;
        Ok(ConfirmationDataResponse {
            kseaf: Some(Secret::hex(keys::k_seaf(k_ausf, run.ue.serving_network_name()).expose())),
            // Also when the AMF gave the SUPI itself: Open5GS rejects the UE without it.
            supi: Some(run.ue.supi),
            pvs_info: run.ue.pvs_info,
            ..ConfirmationDataResponse::new(AuthResult::AuthenticationSuccess)
        })
    }
}
