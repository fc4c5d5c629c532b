//! The keys that have no effect under the other settings.

use super::layers::is_within;
use super::nf::Nf;
use super::settings::Settings;

/// Some sections or keys, whether they are idle, and why.
type Rule = (&'static [&'static str], bool, &'static str);

/// Why a key that is set does nothing, if that is so.
pub(crate) fn why_ineffective(key: &str, settings: &Settings) -> Option<&'static str> {
    let mut rules = Vec::from(general_rules(settings));
    #[cfg(feature = "node")]
    rules.extend(node_rules(settings));
    rules.retain(|(parts, is_idle, _)| *is_idle && parts.iter().any(|part| is_within(key, part)));
    rules.first().map(|(_, _, reason)| *reason).filter(|_| key != "lab.enabled")
}

fn general_rules(settings: &Settings) -> [Rule; 9] {
    let Settings { peers, tls, oauth2, log, traces, .. } = settings;
    let has_nrf = peers.can_discover() || settings.is_lab();
    [
        (&["lab"], !settings.is_lab(), "this is not lab mode, and the UDM has the subscribers"),
        (&["ausf"], !settings.runs(Nf::Ausf), "the AUSF does not run"),
        (&["nssaaf"], !settings.runs(Nf::Nssaaf), "the NSSAAF does not run"),
        (&["nef"], !settings.runs(Nf::Nef), "the NEF does not run"),
        (
            &["aanf"],
            !settings.runs(Nf::Aanf) && !settings.runs(Nf::Nef),
            "neither the AAnF nor the NEF runs",
        ),
        (
            &[
                "network.priority",
                "network.capacity",
                "network.group_id",
                "network.routing_indicators",
                "network.supi_range",
                "network.public_key_ids",
                "server.inter_plmn_fqdn",
                "peers.subscribe",
                "oauth2.tokens_for_nrf",
            ],
            !has_nrf,
            "there is no NRF to tell",
        ),
        (
            &["access.consumer"],
            tls.ca.is_none() && oauth2.key.is_empty(),
            "without certificates or tokens no instance can be told from another",
        ),
        (&["log.secret", "log.secret_file"], log.show_identities, "log.show_identities is set"),
        (&["traces"], traces.endpoint.is_none(), "traces.endpoint is not set"),
    ]
}

#[cfg(feature = "node")]
fn node_rules(settings: &Settings) -> [Rule; 5] {
    let store = &settings.store.url;
    [
        (
            &["store.ca", "store.certificate", "store.key"],
            !store.has_tls(),
            "store.url does not start with rediss://",
        ),
        (
            &["store.connect_timeout", "store.step_timeout", "store.max_waiting"],
            !store.is_redis(),
            "the store is not Redis",
        ),
        (
            &["ausf.eap_tls", "limits.tls_runs"],
            settings.ausf.eap_tls.certificate.is_none() && !settings.is_lab(),
            "EAP-TLS is off without ausf.eap_tls.certificate",
        ),
        (&["peers.nssaaf", "peers.panf"], !settings.runs(Nf::Ausf), "only the AUSF calls it"),
        (
            &["peers.aanf"],
            !settings.runs(Nf::Ausf) && !settings.runs(Nf::Nef),
            "only the AUSF and the NEF call an AAnF",
        ),
    ]
}
