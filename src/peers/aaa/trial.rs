//! Finds out whether the configured AAA servers can be reached, before anything is served.

use std::sync::Arc;

use futures::FutureExt;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::endpoint::Endpoint;
use super::server::RadiusServer;
use crate::config::{self, HostPort};
use crate::eap::{self, Code, method};
use crate::radius::{Packet, attribute, code};

/// Who the server is asked about. Any answer will do, and the conversation is not continued.
const USER: &[u8] = b"auth5g-config-check";

/// A genuine answer shows that both the address and the secret are right. Servers need not answer
/// a Status-Server, so an Access-Request is sent. Both results are sentences for the operator.
pub(crate) async fn try_radius(server: RadiusServer) -> Result<String, String> {
    let identity = eap::packet(Code::Response, 0, method::IDENTITY, USER);
    let request = Packet::new(code::ACCESS_REQUEST)
        .with(attribute::USER_NAME, USER)
        .with(attribute::NAS_IDENTIFIER, USER)
        .with_eap(&identity);
    let deaf = Arc::new(|_| async { None }.boxed());
    let answer = tokio::select! {
        answer = server.exchange(&request, None) => answer.map_err(|problem| problem.reasons())?,
        () = server.keep_listening(deaf, CancellationToken::new()) => None,
    };
    match answer {
        Some(_) => Ok("it answers".to_owned()),
        None => {
            Err("no answer; the address or the secret is wrong, or it has no such client".into())
        }
    }
}

/// No CER is sent, as a second one under our name could end the connection of a running server.
pub(crate) async fn try_diameter(
    name: &HostPort,
    aaa: &config::Aaa,
    settings: &config::Settings,
) -> Result<String, String> {
    let endpoint = Endpoint::new(name, aaa, settings.nssaaf.source).map_err(|it| it.to_string())?;
    match timeout(settings.peers.timeout.0, endpoint.connect()).await {
        Ok(Ok(_)) => Ok("it takes a connection".to_owned()),
        Ok(Err(error)) => Err(error.to_string()),
        Err(_) => Err("no connection in time".to_owned()),
    }
}
