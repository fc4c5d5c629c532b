//! What an operator should know at start-up, each said once.

use tracing::{info, warn};

use crate::config::{Nf, Settings};
use crate::store::Location;

pub(super) fn announce(settings: &Settings, own_store: bool) {
    if settings.is_lab() {
        warn!(
            "lab mode: the UDM, NRF, AAA servers and USS are simulated, and the keys of the built-in subscribers are public"
        );
    }
    if settings.runs(Nf::Ausf) && settings.ausf.serving_networks.is_none() {
        info!("any serving network is accepted; ausf.serving_networks limits them");
    }
    describe_store(settings, own_store);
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
