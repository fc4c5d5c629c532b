//! A credentials holder behind an NSSAAF, as the AUSF sees the two. Its method has one round.

use async_trait::async_trait;

use super::history::Link;
use super::names::{self, SUPIS};
use super::network::Port;
use crate::eap::{self, Code, method};
use crate::generated::common_data::AuthStatus;
use crate::generated::nnssaaf_aiw::{
    Aiw, AuthConfirmationData, AuthConfirmationResponse, AuthContext, AuthInfo,
};
use crate::sbi::{ByteArray, Context, Created, Nullable, Problem, Secret};

pub(super) struct Holder(pub(super) Port);

#[async_trait]
impl Aiw for Holder {
    async fn create_authentication(
        &self,
        info: AuthInfo,
        context: &Context,
    ) -> Result<Created<AuthContext>, Problem> {
        let answer = move || {
            let request = eap::packet(Code::Request, 0, method::TLS, &[]);
            let body = AuthContext {
                eap_message: Some(Nullable::Present(ByteArray(request))),
                ..AuthContext::new("1".to_owned(), info.supi.clone())
            };
            Ok(Created { location: String::new(), body })
        };
        self.0.call(Link::Aaa, "identity", context, answer).await
    }

    async fn confirm_authentication(
        &self,
        _: &str,
        data: AuthConfirmationData,
        context: &Context,
    ) -> Result<AuthConfirmationResponse, Problem> {
        let Nullable::Present(ByteArray(response)) = data.eap_message else { panic!("no EAP") };
        let [run, ue, is_right] = *response.last_chunk().unwrap();
        let answer = move || {
            let supi = SUPIS[usize::from(ue)].to_owned();
            let result =
                if is_right == 1 { AuthStatus::EapSuccess } else { AuthStatus::EapFailure };
            Ok(AuthConfirmationResponse {
                auth_result: Some(result),
                msk: Some(Secret::hex([*names::k_ausf(run).expose(), [0xff; 32]].concat())),
                ..AuthConfirmationResponse::new(Nullable::Null, supi)
            })
        };
        self.0.call(Link::Aaa, "EAP response", context, answer).await
    }
}
