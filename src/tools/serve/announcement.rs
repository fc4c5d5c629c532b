//! What `auth5g serve` tells the operator.

use crate::config::{Nf, Settings};
use crate::lab::{self, Lab, Method, Subscriber};
use crate::node::Node;
use crate::sbi::ApiRoot;

/// Says where a node that has just started is reached, and in lab mode a first request to try.
pub(super) fn announcement(node: &Node, settings: &Settings) -> Result<String, lab::Error> {
    let mut text = format!("auth5g is serving at {}\n", node.api_root());
    if let Some(address) = node.admin_address() {
        text += &format!("metrics and health are at http://{address}\n");
    }
    if let Some(address) = node.radius_address() {
        text += &format!("RADIUS Disconnect and CoA requests go to {address}\n");
    }
    let Some(lab) = node.lab() else { return Ok(text) };
    text += &format!("lab mode: the simulated UDM, NRF and USS are at {}\n", lab.root());
    let subscribers = lab::Options::of(settings)?.subscribers;
    if answers_plain_curl(settings)
        && let Some(subscriber) = best_example(&subscribers)
    {
        let command = curl_line(node.api_root(), subscriber, settings);
        text += &format!("\nAsk for a challenge:\n\n{command}\n\n");
    }
    if settings.runs(Nf::Ausf) {
        let command = ue_line(node, lab, settings);
        text += &format!("Authenticate a UE, from beginning to end:\n\n{command}\n\n");
    }
    Ok(text)
}

/// Whether there is an AUSF that needs neither a certificate nor a token.
fn answers_plain_curl(settings: &Settings) -> bool {
    let has_demands = settings.lab.mutual || settings.lab.tokens;
    settings.runs(Nf::Ausf)
        && !settings.tls.serves()
        && settings.oauth2.key.is_empty()
        && !has_demands
}

/// The first subscriber that is not marked to fail, and if possible one that uses 5G-AKA.
fn best_example(subscribers: &[Subscriber]) -> Option<&Subscriber> {
    subscribers.iter().min_by_key(|it| (it.failure.is_some(), it.method != Method::FiveGAka))
}

/// A shell command that starts an authentication of the subscriber.
fn curl_line(root: &ApiRoot, subscriber: &Subscriber, settings: &Settings) -> String {
    let allowed = settings.ausf.serving_networks.as_deref().unwrap_or_default();
    let network = allowed.first().unwrap_or(settings.network.first());
    let body = serde_json::json!({
        "supiOrSuci": subscriber.supi,
        "servingNetworkName": network.serving_network_name(),
    });
    let body = quoted(&body.to_string());
    format!(
        "curl --http2-prior-knowledge {root}/nausf-auth/v1/ue-authentications \
         -H 'content-type: application/json' -d {body}"
    )
}

/// The `auth5g ue` that suits a node in lab mode. It names this very program, which after `make run`
/// is not installed.
fn ue_line(node: &Node, lab: &Lab, settings: &Settings) -> String {
    let program = std::env::args().next().unwrap_or_else(|| "auth5g".to_owned());
    let mut line = format!("{} ue --target {}", quoted(&program), node.api_root());
    if let Some(file) = &settings.lab.subscribers {
        line += &format!(" --subscribers {}", quoted(&file.display().to_string()));
    } else if settings.network.is_named() {
        line += &format!(" --plmn {}", settings.network.first());
    }
    if let Some([network, ..]) = settings.ausf.serving_networks.as_deref() {
        line += &format!(" --serving-network {network}");
    }
    if node.api_root().as_str().starts_with("https:") {
        line += &format!(" --dir {}", quoted(&lab.dir().display().to_string()));
    }
    if settings.lab.tokens || !settings.oauth2.key.is_empty() {
        line += &format!(" --nrf {}", lab.root());
    }
    line
}

/// A word as a shell must be given it.
fn quoted(word: &str) -> String {
    if word.chars().all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c)) {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
