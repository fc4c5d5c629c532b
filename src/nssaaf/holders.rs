//! What the NSSAAF knows of the credentials holders: their realms and provisioning servers.

use std::net::IpAddr;

use crate::config::{Aaa, same_host};
use crate::generated::common_data::ServerAddressingInfo;
use crate::ids::Supi;
use crate::sbi::some_if_any;

/// The entries of `nssaaf.aaa`.
pub(super) struct Holders(pub(super) Vec<Aaa>);

impl Holders {
    /// The SUPI of a user whom the server of `realm` has admitted. A server speaks only for its own
    /// realms, so there is none for a user of any other.
    pub(super) fn supi_of(&self, user_name: &[u8], realm: &str) -> Option<Supi> {
        let name =
            str::from_utf8(user_name).ok().filter(|name| !name.contains(char::is_control))?;
        let supi = match name.rsplit_once('@') {
            None => format!("nai-{name}@{realm}"),
            Some((_, own)) if self.of(realm).any(|aaa| has_realm(aaa, own)) => {
                format!("nai-{name}")
            }
            Some(_) => return None,
        };
        Supi::parse(supi).ok()
    }

    /// Where a UE that this realm has let onboard gets its credentials (TS 23.501 5.30.2.10.4.2).
    pub(super) fn pvs_info(&self, realm: &str) -> Option<Vec<ServerAddressingInfo>> {
        let servers = &self.of(realm).find(|aaa| !aaa.pvs.is_empty())?.pvs;
        some_if_any(servers.iter().map(|host| addressing_info(host)))
    }

    fn of(&self, realm: &str) -> impl Iterator<Item = &Aaa> {
        self.0.iter().filter(move |aaa| has_realm(aaa, realm))
    }
}

/// The realm of a SUPI that is a network-specific identifier (TS 23.003 28.7.2).
pub(super) fn realm_of(supi: &Supi) -> Option<&str> {
    Some(supi.as_str().strip_prefix("nai-")?.rsplit_once('@')?.1)
}

fn has_realm(aaa: &Aaa, realm: &str) -> bool {
    aaa.realms.iter().any(|own| same_host(own, realm))
}

fn addressing_info(host: &str) -> ServerAddressingInfo {
    let mut info = ServerAddressingInfo::default();
    match host.parse() {
        Ok(IpAddr::V4(address)) => info.ipv4_addresses = Some(vec![address.to_string()]),
        Ok(IpAddr::V6(address)) => info.ipv6_addresses = Some(vec![address.to_string()]),
        Err(_) => info.fqdn_list = Some(vec![host.to_owned()]),
    }
    info
}
