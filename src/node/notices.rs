//! What an operator should know at start-up, each said once.

use tracing::{info, warn};

use crate::config::{Nf, Settings};
use crate::peers::Peers;
use crate::sbi::ApiRoot;
use crate::store::Location;

pub(super) fn announce(settings: &Settings, functions: &[Peers], root: &ApiRoot, own_store: bool) {
    if settings.is_lab() {
        warn!(
            "lab mode: the UDM, NRF, AAA servers and USS are simulated, and the keys of the built-in subscribers are public"
        );
    }
    if settings.runs(Nf::Ausf) && settings.ausf.serving_networks.is_none() {
        info!("any serving network is accepted; ausf.serving_networks limits them");
    }
    describe_store(settings, own_store);
    let exposed = settings.listeners().any(|address| !address.ip().is_loopback());
    if exposed && !settings.tls.serves() && settings.oauth2.key.is_empty() {
        warn!(
            "listening beyond loopback with neither TLS nor OAuth2: whoever reaches this port can ask for keys"
        );
    }
    warn_of_peers(settings, functions, root);
    for Peers { requester, .. } in functions {
        info!(nf_type = requester.nf_type, instance_id = requester.instance_id, %root, "serving");
    }
}

fn describe_store(settings: &Settings, own_store: bool) {
    let store = &settings.store;
    let name = if own_store { "the program's own".to_owned() } else { store.url.to_string() };
    if !own_store && matches!(store.url, Location::Memory) {
        info!(store = name, "keys and contexts end with this process");
    } else if store.encryption_keys.is_empty() {
        warn!(store = name, "stored keys are not encrypted; set store.encryption_key_files");
    } else {
        info!(store = name, "stored keys are encrypted");
    }
}

fn warn_of_peers(settings: &Settings, functions: &[Peers], root: &ApiRoot) {
    let peers = &settings.peers;
    for url in [&peers.udm, &peers.nrf, &peers.scp, &peers.aanf].into_iter().flatten() {
        if let Some(api_path) = url.api_path() {
            warn!("the URL {url} goes on into an API; leave {api_path} out of it");
        }
    }
    let has_fqdn = functions.iter().any(|function| function.requester.fqdn.is_some());
    if root.as_str().starts_with("https:")
        && peers.can_discover()
        && !has_fqdn
        && !settings.is_lab()
    {
        warn!("an https profile needs an FQDN, and the certificate has none; set server.fqdn");
    }
}
