//! The handset's side of AKMA (TS 33.535 6.2): its identifier, its key, and a login with them.

use std::net::IpAddr;

use http::Uri;
use http::header::WWW_AUTHENTICATE;

use super::digest::Challenge;
use super::fault::{Fault, shown};
use super::handset::Handset;
use super::https::Connection;
use super::target::Target;
use crate::af::Digest;
use crate::keys::{self, ATidForm, AfId};
use crate::lab::AF_FQDN;
use crate::tools::say;

/// The application that the handset turns to.
pub(crate) struct Application {
    pub(crate) fqdn: Option<String>,
    /// The Ua* security protocol identifier, if it is not that of HTTP Digest.
    pub(crate) protocol: Option<[u8; 5]>,
    pub(crate) a_tid: ATidForm,
    /// What to get from it. Without this the keys are printed.
    pub(crate) url: Option<Uri>,
}

impl Application {
    /// Goes on from a primary authentication that has succeeded.
    pub(crate) async fn run(&self, target: &Target, handset: &Handset) -> Result<(), Fault> {
        let ue = &handset.ue;
        let a_tid = keys::a_tid(ue.k_ausf()?, handset.supi());
        let routing_indicator = ue.subscriber.suci.routing_indicator();
        let a_kid = keys::a_kid(routing_indicator, &a_tid, self.a_tid, &handset.home.realm());
        say!("A-KID: {a_kid}");
        if let Some(url) = &self.url {
            return self.log_in(url, &a_kid, target, handset).await;
        }
        let af_id = self.af_id(None);
        let k_af = ue.k_af(&af_id)?;
        say!("AF ID: {af_id}");
        say!("K_AF: {}", hex::encode(k_af.expose()));
        say!("Digest password: {}", Digest::password(&k_af).expose());
        if !ue.subscriber.akma {
            say!(
                "The core has this key only if AKMA is on there; in the subscriber's file it is not."
            );
        }
        Ok(())
    }

    /// Gets a page with HTTP Digest (TS 33.535 B.1.2), and prints it.
    async fn log_in(
        &self,
        url: &Uri,
        a_kid: &str,
        target: &Target,
        handset: &Handset,
    ) -> Result<(), Fault> {
        let ca = target.access.tls.ca.as_deref();
        let connect = async || Connection::open(url, ca).await.map_err(Fault::AfUnreachable);
        let first = connect().await?.get(None).await.map_err(Fault::AfUnreachable)?;
        let headers = first.headers().get_all(WWW_AUTHENTICATE);
        let challenge = headers.iter().find_map(|header| Challenge::parse(header.to_str().ok()?));
        let challenge = challenge.ok_or(Fault::NoChallenge(first.status().as_u16()))?;

        // The cipher suite of the very connection that carries the answer enters the key.
        let connection = connect().await?;
        let af_id = self.af_id(connection.cipher_suite);
        if !challenge.fqdn.eq_ignore_ascii_case(&af_id.fqdn) {
            return Err(Fault::WrongRealm { realm: shown(&challenge.fqdn), af: af_id.fqdn });
        }
        say!("AF ID: {af_id}");
        let password = Digest::password(&handset.ue.k_af(&af_id)?);
        let authorization = challenge.answer(a_kid, &password, &connection.path);
        let reply = connection.get(Some(&authorization)).await.map_err(Fault::AfUnreachable)?;
        let status = reply.status();
        if status.is_client_error() || status.is_server_error() {
            return Err(Fault::LoginRefused(status.as_u16(), af_id.to_string()));
        }
        say!("The AF admitted the UE with {status}:");
        let page = String::from_utf8_lossy(reply.body());
        say!("{}", page.trim_end().replace(|c: char| c.is_control() && c != '\n', " "));
        Ok(())
    }

    /// The AF is known by the name in its URL, unless that is only an address or a local name.
    fn af_id(&self, cipher_suite: Option<u16>) -> AfId {
        let host = self.url.as_ref().and_then(Uri::host);
        let name = host.filter(|host| host.contains('.') && host.parse::<IpAddr>().is_err());
        let of_digest = cipher_suite.map_or(Digest::PROTOCOL, Digest::protocol_in_tls);
        AfId {
            fqdn: self.fqdn.as_deref().or(name).unwrap_or(AF_FQDN).to_owned(),
            protocol: self.protocol.unwrap_or(of_digest),
        }
    }
}
