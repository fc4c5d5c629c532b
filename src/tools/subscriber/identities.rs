//! The SUPIs and GPSIs of a subscriber: those that are given, and those that the UDM adds.

use std::error::Error;
use std::sync::Arc;

use crate::config::{Nf, Settings};
use crate::generated::{nudm_sdm, nudm_uecm};
use crate::ids::{Gpsi, Supi, UeId};
use crate::peers::Udm;
use crate::runtime::{Host, Lifecycle};
use crate::sbi::Context;
use crate::state::Sought;
use crate::tools::say;
use crate::tools::store::Access;

const OTHER_SUPI_TYPES: [&str; 3] = ["nai-", "gci-", "gli-"];

/// Reads a SUPI or a GPSI. Bare digits are an IMSI.
pub(crate) fn parse_identity(text: &str) -> Result<String, &'static str> {
    let identity = match UeId::parse(text) {
        UeId::Imsi(digits) => Some(format!("imsi-{digits}")),
        UeId::Gpsi(_) => Gpsi::parse(text.into()).ok().map(|_| text.into()),
        UeId::Supi(_) if OTHER_SUPI_TYPES.iter().any(|kind| text.starts_with(kind)) => {
            Supi::parse(text.into()).ok().map(|_| text.into())
        }
        _ => None,
    };
    identity.ok_or("give a SUPI (imsi-…, nai-…, gci-…, gli-…) or a GPSI (msisdn-…, extid-…)")
}

pub(super) async fn gather(given: &[String], access: &Access, settings: &Settings) -> Sought {
    let mut sought = Sought::default();
    for identity in given {
        add(&mut sought, identity.clone());
        match translate(identity, access, settings).await {
            Ok(Some(other)) => add(&mut sought, other),
            Ok(None) => {}
            Err(error) => {
                say!("warning: the UDM has not told {identity}'s other identity: {error}")
            }
        }
    }
    sought
}

fn add(sought: &mut Sought, identity: String) {
    match UeId::parse(&identity) {
        UeId::Gpsi(_) => sought.gpsis.insert(identity),
        _ => sought.supis.insert(identity),
    };
}

/// A folder's server asks for us, as it is known to the NRF and so can get a token.
async fn translate(
    identity: &str,
    access: &Access,
    settings: &Settings,
) -> Result<Option<String>, Box<dyn Error>> {
    #[cfg(unix)]
    if let Access::Served(server) = access {
        return Ok(server.translate(identity).await?);
    }
    let askers = [
        (Nf::Aanf, &settings.aanf.instance_id),
        (Nf::Nef, &settings.nef.instance_id),
        (Nf::Nssaaf, &settings.nssaaf.instance_id),
    ];
    let asker = askers.into_iter().find(|(nf, _)| settings.runs(*nf));
    let Some((nf, configured)) = asker.filter(|_| settings.peers.names_a_core()) else {
        return Ok(None);
    };
    let id =
        configured.as_ref().map_or_else(|| uuid::Uuid::new_v4().to_string(), |id| id.0.clone());
    let mut lifecycle = Lifecycle::new(settings);
    let peers = Host::new(settings, &mut lifecycle)?.add_instance(nf.nf_type(), id)?;
    let root = settings.peers.udm.as_ref();
    let uecm = nudm_uecm::Client(peers.client(&nudm_uecm::API, root));
    let sdm = nudm_sdm::Client(peers.client(&nudm_sdm::API, root));
    let udm = Udm::new(Arc::new(uecm), Arc::new(sdm));
    Ok(udm.other_identity(identity, &Context::default()).await?)
}
