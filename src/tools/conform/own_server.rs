//! Our own server as the target. It is set up as anyone else's would be, with everything that the
//! security cases need.

use toml::{Table, Value};

use super::error::SetupError;
use super::plan::{Plan, Target, Tokens};
use crate::Node;
use crate::generated::nudm_ee::CREATE_EE_SUBSCRIPTION;
use crate::lab::{Lab, NRF_INSTANCE_ID, TokenAlgorithm};
use crate::sbi::TlsFiles;

/// A network that our own server is set up to refuse.
const BARRED: &str = "999-99";

/// Starts the server in this process, and describes it as a user would describe a target.
pub(super) async fn start(plan: &Plan, lab: &Lab) -> Result<(Target, Node), SetupError> {
    let mut config: Table = lab.configuration().parse()?;
    merge_sections(&mut config, own_settings(plan, lab).parse()?);
    if !CREATE_EE_SUBSCRIPTION.is_absent {
        merge_sections(&mut config, "aanf.roaming_networks = []".parse()?);
    }
    let node = Node::start(config.to_string().parse()?).await?;
    let target = Target {
        root: node.api_root().clone(),
        outside: node.outside_root().clone(),
        radius: node.radius_address(),
        barred: BARRED.parse().ok().filter(|barred| *barred != plan.plmn),
        tls: TlsFiles::default(),
        mutual: true,
        tokens: Tokens::Lab,
    };
    Ok((target, node))
}

/// The TOML that the server needs beyond the addresses of its neighbours.
fn own_settings(plan: &Plan, lab: &Lab) -> String {
    let nrf = Value::from(lab.token_key_file().display().to_string());
    let [certificate, key, ca] = ["nf.pem", "nf.key", "ca.pem"]
        .map(|name| Value::from(lab.dir().join(name).display().to_string()));
    let algorithm = match lab.token_algorithm {
        TokenAlgorithm::Es256 => "ES256",
        TokenAlgorithm::Rs512 => "RS512",
    };
    let plmn = format!("{}-{}", plan.plmn.mcc, plan.plmn.mnc);
    format!(
        "server.listen = '127.0.0.1:0'
        store.url = 'memory:'
        network = {{ plmn = '{plmn}', slices = ['1', '1-0000ab', '2'], nsis = ['1'] }}
        tls = {{ certificate = {certificate}, key = {key}, ca = {ca}, mutual = true }}
        oauth2.key = [{{ file = {nrf}, algorithm = '{algorithm}' }}]
        oauth2.issuers = ['{NRF_INSTANCE_ID}']
        ausf.restoration.enabled = true
        ausf.serving_networks = ['{plmn}']
        nssaaf.listen = '127.0.0.1:0'"
    )
}

/// Adds the keys of `more` to `config`. A section that both have keeps the keys of both.
fn merge_sections(config: &mut Table, more: Table) {
    for (name, section) in more {
        match (config.get_mut(&name), section) {
            (Some(Value::Table(known)), Value::Table(keys)) => known.extend(keys),
            (_, section) => {
                config.insert(name, section);
            }
        }
    }
}
