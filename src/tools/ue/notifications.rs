//! Takes the notifications that an AMF or SMF is sent, and shows them.

use std::net::SocketAddr;
use std::sync::Arc;

use tokio::net::TcpListener;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use super::fault::{Fault, shown};
use super::target::Target;
use crate::generated::nnef_authentication::{self as nnef, NotifType};
use crate::generated::nnssaaf_nssaa as nssaa;
use crate::lab::{Inbox, Notification};
use crate::sbi::{ApiRoot, Part, Server, Tls, TlsFiles};
use crate::tools::say;

/// The server of the callbacks.
pub(crate) struct Callbacks {
    pub(super) root: ApiRoot,
    inbox: Arc<Inbox>,
    stop: oneshot::Sender<()>,
    server: JoinHandle<()>,
}

impl Callbacks {
    /// Listens, with the TLS of a lab's folder if the target has TLS too.
    pub(crate) async fn start(address: SocketAddr, target: &Target) -> Result<Self, Fault> {
        let unusable = |error| Fault::Unusable(address.to_string(), error);
        let listener = TcpListener::bind(address).await.map_err(unusable)?;
        let bound = listener.local_addr().map_err(unusable)?;
        let inbox = Arc::new(Inbox::default());
        let routes =
            nnef::callback_routes(inbox.clone()).merge(nssaa::callback_routes(inbox.clone()));
        let mut server = Server::new(routes);
        let dir = target.access.dir.as_ref().filter(|_| target.root.as_str().starts_with("https:"));
        if let Some(dir) = dir {
            let identity = Some((dir.join("nf.pem"), dir.join("nf.key")));
            server = server.with_tls(Tls::load(TlsFiles { identity, ..TlsFiles::default() })?);
        }
        let (stop, stopped) = oneshot::channel();
        let server = tokio::spawn(server.serve(listener, async {
            stopped.await.unwrap_or_default();
        }));
        Ok(Self { root: ApiRoot::of_socket(bound, dir.is_some()), inbox, stop, server })
    }

    /// Shows notifications until a revocation. One that asks for it has the procedure run `again`.
    pub(crate) async fn follow(
        self,
        again: impl AsyncFn(&Self) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        say!("Waiting for notifications at {}; Ctrl-C ends this.", self.root);
        loop {
            match show(&self.inbox.next().await) {
                Demand::Nothing => {}
                Demand::Reauthentication => again(&self).await?,
                Demand::Revocation => break,
            }
        }
        // The sender is owed its answer, which a graceful stop lets out.
        if self.stop.send(()).is_ok() {
            self.server.await.unwrap_or_default();
        }
        Ok(())
    }
}

enum Demand {
    Nothing,
    Reauthentication,
    Revocation,
}

fn show(notification: &Notification) -> Demand {
    let (what, json, demand) = match notification {
        Notification::SliceReauthentication(body) => {
            ("The AAA server asks for re-authentication", text(body), Demand::Reauthentication)
        }
        Notification::SliceRevocation(body) => {
            ("The AAA server has revoked the slice", text(body), Demand::Revocation)
        }
        Notification::Uav(body) => {
            show_payloads(&body.parts);
            let (what, demand) = match body.json.notif_type {
                NotifType::Reauth => {
                    ("The USS asks for re-authentication", Demand::Reauthentication)
                }
                NotifType::Revoke => ("The USS has revoked the UAV", Demand::Revocation),
                _ => ("The USS has changed the authorisation", Demand::Nothing),
            };
            (what, text(&body.json), demand)
        }
    };
    say!("{what}: {json}");
    demand
}

fn text(body: &impl serde::Serialize) -> String {
    serde_json::to_string(body).unwrap_or_default()
}

pub(super) fn show_payloads(parts: &[Part]) {
    for part in parts {
        say!("The USS sent the payload: {}", shown(&part.octets.escape_ascii().to_string()));
    }
}
