//! What is valid in a configuration, but will not do what it seems to.
//!
//! None of this stops a start, since a configuration that once started must go on doing so.

use std::net::IpAddr;

use super::ineffective::why_ineffective;
use super::key_files::{faults_in, named_files};
use super::layers::Layers;
use super::nf::Nf;
use super::settings::Settings;
use super::variables;
use crate::generated::nnrf_nf_management::NfType;
use crate::sbi::{ApiRoot, Secret};

/// A sentence for each variable, key or file that is amiss. `settings` are those that were made from `layers`.
pub(crate) fn warnings_on_keys(layers: &Layers, settings: &Settings) -> Vec<String> {
    let mut warnings = variables::strays(std::env::vars_os());
    for key in layers.values().keys() {
        if let Some(reason) = why_ineffective(key, settings) {
            warnings.push(format!("{key}, from {}, has no effect: {reason}", layers.origin(key)));
        }
    }
    for (key, path) in named_files(layers) {
        let faults = faults_in(path).into_iter();
        warnings.extend(faults.map(|fault| format!("{key}: {}: {fault}", path.display())));
    }
    warnings
}

/// A sentence for each combination of values that is likely to be a mistake.
pub(crate) fn warnings_on_settings(settings: &Settings) -> Vec<String> {
    let mut warnings = Vec::new();
    check_protection(settings, &mut warnings);
    check_outside_port(settings, &mut warnings);
    check_outside_clients(settings, &mut warnings);
    check_allow_lists(settings, &mut warnings);
    check_urls(settings, &mut warnings);
    check_secrets(settings, &mut warnings);
    #[cfg(feature = "node")]
    if settings.store.url.to_string().replace("file:", "/").contains("/~/") {
        warnings.push("store.url: the store lies in a folder that is named `~`".to_owned());
    }
    warnings
}

fn check_protection(settings: &Settings, warnings: &mut Vec<String>) {
    let Settings { server, tls, oauth2, access, nef, .. } = settings;
    let knows_consumers = tls.mutual || !oauth2.key.is_empty();
    let has_own_trust = nef.tls.serves() || !nef.issuer.is_empty();
    let mut listeners = std::iter::once(server.listen).chain(nef.listen.filter(|_| !has_own_trust));
    let is_exposed = listeners.any(|socket| !socket.0.ip().is_loopback());
    let warning = if is_exposed && !tls.serves() && oauth2.key.is_empty() {
        Some(
            "listening beyond loopback with neither TLS nor OAuth2: whoever reaches this port can call every operation",
        )
    } else if tls.serves() && tls.ca.is_some() && !knows_consumers {
        Some("tls.ca checks only the servers that we call; set tls.mutual to check clients too")
    } else {
        None
    };
    warnings.extend(warning.map(str::to_owned));
    if !access.allow.is_empty() && !knows_consumers {
        warnings.push(
            "access.allow can go only by User-Agent, which anyone may write, without tls.mutual or oauth2.key"
                .to_owned(),
        );
    }
}

fn check_outside_port(settings: &Settings, warnings: &mut Vec<String>) {
    let Settings { tls, oauth2, nef, .. } = settings;
    let Some(socket) = nef.listen.filter(|_| settings.runs(Nf::Nef)) else { return };
    let is_exposed = !socket.0.ip().is_loopback();
    let takes_tokens = !nef.issuer.is_empty() || !oauth2.key.is_empty();
    let warning = if !nef.tls.serves() && tls.mutual {
        "nef.listen shares [tls], so every CA that it trusts is trusted at server.listen too; give it [nef.tls]"
    } else if is_exposed && nef.tls.serves() && !nef.tls.mutual && !takes_tokens {
        "nef.listen checks no caller, so whoever reaches it can ask for the keys of any AF; set nef.tls.mutual or add a nef.issuer"
    } else if is_exposed && !nef.issuer.is_empty() && !nef.tls.serves() && !tls.serves() {
        "nef.listen takes tokens and gives out keys without TLS; give it [nef.tls]"
    } else {
        return;
    };
    warnings.push(warning.to_owned());
}

fn check_outside_clients(settings: &Settings, warnings: &mut Vec<String>) {
    let Settings { nef, aanf, .. } = settings;
    // With no list of AFs, the NEF leaves it to an AAnF elsewhere, or the lab brings its own.
    let knows_all_afs = !aanf.af.is_empty() && !settings.is_lab();
    for issuer in &nef.issuer {
        if issuer.client.is_empty() {
            warnings.push(format!("nef.issuer: {:?} has no client, so admits nobody", issuer.name));
        }
        for fqdn in issuer.client.iter().map(|client| &client.fqdn) {
            let is_uss = nef.uss.iter().any(|uss| uss.is_called(fqdn));
            if knows_all_afs && !is_uss && aanf.af(fqdn).is_none() {
                warnings.push(format!("nef.issuer.client: {fqdn:?} is no aanf.af and no nef.uss"));
            }
        }
    }
}

fn check_allow_lists(settings: &Settings, warnings: &mut Vec<String>) {
    let access = &settings.access;
    let known = access.consumer.iter().map(|consumer| &consumer.nf_type);
    for name in access.allow.values().flatten().chain(known) {
        let upper = name.to_uppercase();
        if matches!(NfType::from(upper.as_str()), NfType::Unlisted(_)) && upper != "OAM" {
            warnings.push(format!("access: {name:?} is not an NF type of TS 29.510"));
        }
    }
}

fn check_urls(settings: &Settings, warnings: &mut Vec<String>) {
    let Settings { server, peers, tls, .. } = settings;
    let is_cleartext = |url: &ApiRoot| url.as_str().starts_with("http:");
    for (name, url) in peers.urls() {
        if let Some(api_path) = url.api_path() {
            warnings.push(format!("the URL {url} goes on into an API; leave {api_path} out of it"));
        }
        if tls.serves() && is_cleartext(url) && !is_loopback(url) {
            warnings
                .push(format!("peers.{name} starts with http://, so [tls] does not protect it"));
        }
    }
    let registered = server.replica_root.as_ref().or(server.api_root.as_ref());
    if tls.serves() && registered.is_some_and(is_cleartext) {
        warnings
            .push("we serve TLS, but the URL that we give to others starts with http://".into());
    }
    let registry = peers.scp.as_ref().or(peers.nrf.as_ref());
    let is_remote = registry.is_some_and(|url| !is_loopback(url));
    if is_remote && registered.is_none() && server.listen.0.ip().is_loopback() {
        warnings.push(format!(
            "server.listen is {}, which the rest of the core cannot reach from another machine",
            server.listen.0
        ));
    }
}

fn is_loopback(url: &ApiRoot) -> bool {
    let (host, _) = url.host_and_port();
    host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

/// On Windows, `echo secret > file` writes the space too.
fn check_secrets(settings: &Settings, warnings: &mut Vec<String>) {
    let aaa = settings.nssaaf.aaa.iter().map(|aaa| ("nssaaf.aaa", &aaa.secret));
    let keys = settings.oauth2.key.iter().map(|key| ("oauth2.key", &key.secret));
    for (section, secret) in aaa.chain(keys) {
        if secret.as_ref().map(Secret::expose).is_some_and(|text| text != text.trim()) {
            warnings.push(format!(
                "{section}: a secret begins or ends with a space, which counts as part of it"
            ));
        }
    }
}
