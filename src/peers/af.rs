//! The AFs that want to hear when AKMA is disabled for a UE, and the way to them.
//!
//! An AF chooses its URI, so that is held to the roots that are configured for the AF: once when it
//! is given, and again when it is called.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use http::StatusCode;
use serde::{Deserialize, Serialize};

use super::Peers;
use crate::config::Settings;
use crate::sbi::{
    Api, ApiRoot, Cause, Client, Context, Incoming, Outgoing, Problem, TlsError, Transport,
    check_callback,
};
use crate::state::name_of;

/// Beyond this many keys of one UE, the holder of the oldest is no longer notified.
const MAX_HOLDERS: usize = 64;

/// An AF that has been given a key, and has asked to be notified. This is part of the stored format.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct KeyHolder {
    pub(crate) a_kid: String,
    /// The FQDN of the AF.
    pub(crate) af: String,
    pub(crate) uri: String,
    /// When its key expires, since 1970.
    pub(crate) until: Duration,
}

impl KeyHolder {
    /// The name of the queue for its notification. The AFs behind one NEF share that.
    pub(crate) fn queue(&self) -> String {
        name_of(&format!("{} {}", self.uri, self.a_kid))
    }
}

/// The holders of a UE's keys, the oldest first.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct KeyHolders(Vec<KeyHolder>);

impl KeyHolders {
    /// An AF has one URI for each A-KID, so that it cannot crowd the others out.
    pub(crate) fn add(&mut self, new: KeyHolder, now: Duration) {
        self.0.retain(|old| now < old.until && (&old.a_kid, &old.af) != (&new.a_kid, &new.af));
        if self.0.len() >= MAX_HOLDERS {
            self.0.remove(0);
        }
        self.0.push(new);
    }

    /// Those whose keys have not expired.
    pub(crate) fn alive(&self, now: Duration) -> Vec<KeyHolder> {
        self.0.iter().filter(|holder| now < holder.until).cloned().collect()
    }

    /// Removes these, but not one that has fetched its key again since.
    pub(crate) fn remove(&mut self, notified: &[KeyHolder]) {
        self.0.retain(|holder| !notified.contains(holder));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// The `notifUri` of a key request, if it is to be used. With no `roots` it is ignored, as it is by
/// a function that lacks the feature. Otherwise it must lie under one of them.
pub(crate) fn notification_uri<'a>(
    uri: Option<&'a str>,
    roots: &[ApiRoot],
) -> Result<Option<&'a str>, Problem> {
    let Some(uri) = uri.filter(|_| !roots.is_empty()) else { return Ok(None) };
    check_callback("/notifUri", Some(uri))?;
    if !roots.iter().any(|root| lies_under(uri, root)) {
        let reason = "must lie under a URL that is configured for this consumer";
        return Err(Cause::OptionalIeIncorrect.at("/notifUri", reason));
    }
    Ok(Some(uri))
}

/// A server may resolve `..` in any of its spellings, so a path that could hold one lies nowhere.
fn lies_under(uri: &str, root: &ApiRoot) -> bool {
    let Some(rest) = uri.strip_prefix(root.as_str()) else { return false };
    let path = rest.split('?').next().unwrap_or_default();
    path.is_empty()
        || (path.starts_with('/') && !path.contains(['%', '\\']) && !path.contains(".."))
}

/// Sends each notification by the client of the root that its URI lies under.
pub(crate) struct AfRoutes(Vec<(ApiRoot, Client)>);

impl AfRoutes {
    /// Reads the files that [`Self::to_afs`] would.
    pub(crate) fn check(settings: &Settings) -> Result<(), TlsError> {
        for af in &settings.aanf.af {
            af.load_tls(&settings.tls)?;
        }
        Ok(())
    }

    /// An AF is called directly, and can redirect us only within its own roots.
    pub(crate) fn to_afs(
        settings: &Settings,
        peers: &Peers,
        api: &'static Api,
    ) -> Result<Self, TlsError> {
        let mut routes = Vec::new();
        for af in &settings.aanf.af {
            let peers = peers.with_tls(af.load_tls(&settings.tls)?);
            let roots: Arc<[ApiRoot]> = af.notify_urls.as_slice().into();
            for root in &af.notify_urls {
                routes.push((root.clone(), peers.outside(api, root.clone(), roots.clone())));
            }
        }
        Ok(Self(routes))
    }

    /// Adds roots inside the core, which `client` reaches.
    pub(crate) fn and(mut self, roots: &[ApiRoot], client: &Client) -> Self {
        self.0.extend(roots.iter().map(|root| (root.clone(), client.clone())));
        self
    }

    pub(crate) fn into_client(self) -> Client {
        Client::over(Arc::new(self))
    }
}

#[async_trait]
impl Transport for AfRoutes {
    async fn send(&self, request: Outgoing, context: &Context) -> Result<Incoming, Problem> {
        let uri = context.uri().unwrap_or_default();
        let Some((_, client)) = self.0.iter().find(|(root, _)| lies_under(uri, root)) else {
            return Err(Problem::new(StatusCode::FORBIDDEN, "the URL is no longer configured"));
        };
        client.transport().send(request, context).await
    }
}
