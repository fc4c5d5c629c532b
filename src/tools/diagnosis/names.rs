//! The serving network names that a party may have used by mistake.

use crate::ids::{NSWO, Network};

/// The names of the AMF's network and of the subscriber's home, each as it should be and as it
/// gets misspelt.
pub(super) fn likely(network_name: &str, supi: &str) -> Vec<String> {
    let imsi = supi.strip_prefix("imsi-").unwrap_or_default();
    // An IMSI does not show whether its MNC has two digits or three.
    let homes = [5, 6].map(|end| Network::new(imsi.get(..3)?, imsi.get(3..end)?, None));
    let networks = [Network::named(network_name)].into_iter().chain(homes).flatten();
    let mut names: Vec<String> = networks.flat_map(|network| spellings(&network)).collect();
    names.extend([NSWO.to_owned(), String::new()]);
    names
}

fn spellings(network: &Network) -> [String; 6] {
    let mcc = &network.mcc;
    let padded = format!("{:0>3}", network.mnc);
    let short = padded.strip_prefix('0').unwrap_or(&padded);
    [
        network.serving_network_name(),
        format!("5G:mnc{padded}.mcc{mcc}.3gppnetwork.org"),
        format!("5G:mnc{short}.mcc{mcc}.3gppnetwork.org"),
        format!("5G:mnc{short:0<3}.mcc{mcc}.3gppnetwork.org"),
        format!("5G:mnc{mcc}.mcc{padded}.3gppnetwork.org"),
        format!("mnc{padded}.mcc{mcc}.3gppnetwork.org"),
    ]
}
