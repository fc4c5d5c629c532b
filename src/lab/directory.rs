//! What a function must be told about the neighbours, as settings or as a configuration file.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;

use toml::Value;

use super::aaa::Aaa;
use super::diameter::DiameterAaa;
use super::names::{AF_FQDN, AMF_INSTANCE_ID, UAV_ID_PREFIX, USS_ADDRESS};
use super::options::Demands;
use super::pki::{TokenAlgorithm, token_key_file};
use crate::config::{self, Core, HostPort, HostPorts, Settings, Socket};
use crate::ids::Slice;
use crate::sbi::ApiRoot;

/// The slices of each AAA server.
const SLICES: [&[Slice]; 2] = [
    &[Slice { sst: 1, sd: None }, Slice { sst: 1, sd: Some([0, 0, 0xab]) }],
    &[Slice { sst: 2, sd: None }],
];

/// The realms of each AAA server.
const REALMS: [&[&str]; 2] = [&[], &[Aaa::REALM]];

/// Where the neighbours of a running lab are.
pub(super) struct Directory<'a> {
    pub(super) root: &'a ApiRoot,
    pub(super) core: Option<Core>,
    pub(super) demands: Demands,
    pub(super) aaa: [&'a Aaa; 2],
    pub(super) diameter: SocketAddr,
    /// The folder of the certificates.
    pub(super) dir: &'a Path,
}

impl Directory<'_> {
    /// Sets the UDM and the NRF, and each other kind of neighbour of which the settings have none.
    pub(super) fn fill_in(&self, settings: &mut Settings) {
        settings.lab.enabled = Some(true);
        settings.peers.udm = Some(self.root.clone());
        settings.peers.nrf = Some(self.root.clone());
        settings.peers.panf.get_or_insert_with(|| self.root.clone());
        self.pass_on_demands(settings);
        if settings.nssaaf.aaa.is_empty() {
            for ((aaa, slices), realms) in self.aaa.iter().zip(SLICES).zip(REALMS) {
                settings.nssaaf.aaa.push(config::Aaa {
                    slices: slices.to_vec(),
                    realms: realms.iter().map(ToString::to_string).collect(),
                    pvs: realms.iter().map(|realm| format!("pvs.{realm}")).collect(),
                    radius: Some(HostPorts(vec![HostPort(aaa.address().to_string())])),
                    secret: Some(aaa.secret().into()),
                    ..config::Aaa::default()
                });
            }
            settings.nssaaf.aaa.push(config::Aaa {
                slices: vec![Slice { sst: DiameterAaa::SST, sd: None }],
                diameter: Some(HostPorts(vec![HostPort(self.diameter.to_string())])),
                destination_realm: Some(DiameterAaa::REALM.into()),
                ..config::Aaa::default()
            });
            settings.nssaaf.listen.get_or_insert(Socket((Ipv4Addr::LOCALHOST, 0).into()));
        }
        if settings.nef.uss.is_empty() {
            settings.nef.uss.push(config::Uss::new(USS_ADDRESS, self.root.clone(), UAV_ID_PREFIX));
        }
        if settings.aanf.af.is_empty() {
            // A token names its holder by an instance id alone, so the AF needs one.
            let id = AMF_INSTANCE_ID.to_owned().try_into().ok();
            let instance_id = id.filter(|_| self.demands.tokens);
            let af = config::Af {
                fqdn: AF_FQDN.into(),
                instance_id,
                gpsi: false,
                notify_urls: vec![self.root.clone()],
                ca: None,
            };
            settings.aanf.af.push(af);
        }
        if settings.ausf.dcs.is_empty() {
            settings.ausf.dcs.push(config::Dcs { realm: Aaa::REALM.into(), ttls: false });
        }
        let eap_tls = &mut settings.ausf.eap_tls;
        if eap_tls.certificate.is_none() {
            eap_tls.certificate = Some(self.dir.join("nf.pem"));
            eap_tls.key = Some(self.dir.join("nf.key"));
            eap_tls.ca = Some(self.dir.join("ca.pem"));
        }
    }

    /// Has the functions give the proofs that the neighbours demand, and demand the same.
    fn pass_on_demands(&self, settings: &mut Settings) {
        if self.demands.certificates {
            let tls = &mut settings.tls;
            tls.certificate.get_or_insert_with(|| self.dir.join("nf.pem"));
            tls.key.get_or_insert_with(|| self.dir.join("nf.key"));
            tls.ca.get_or_insert_with(|| self.dir.join("ca.pem"));
            tls.mutual = true;
        }
        if self.demands.tokens {
            let mut key = config::TokenKey::default();
            key.file = Some(token_key_file(self.dir, TokenAlgorithm::of(self.core)));
            settings.oauth2.key.push(key);
        }
    }

    /// A configuration file for a function in another process.
    pub(super) fn to_toml(&self) -> String {
        let mut tables = vec![self.peers_table()];
        if self.root.as_str().starts_with("https:") {
            tables.push(self.tls_table());
        }
        if self.demands.tokens {
            tables.push(table("[oauth2]", &[("request_tokens", true.into())]));
        }
        tables.push(self.eap_tls_table());
        tables.push(table("[[ausf.dcs]]", &[("realm", Aaa::REALM.into())]));
        for ((aaa, slices), realms) in self.aaa.iter().zip(SLICES).zip(REALMS) {
            tables.push(aaa_table(aaa, slices, realms));
        }
        tables.push(self.diameter_table());
        tables.push(self.uss_table());
        tables.push(af_table(self.root));
        tables.join("\n")
    }

    fn peers_table(&self) -> String {
        let mut entries =
            vec![("nrf", self.root.as_str().into()), ("panf", self.root.as_str().into())];
        if let Some(core) = self.core {
            entries.push(("core", core.name().into()));
        }
        table("[peers]", &entries)
    }

    fn tls_table(&self) -> String {
        let mut entries = vec![("ca", self.file("ca.pem"))];
        if self.demands.certificates {
            entries.extend([("certificate", self.file("nf.pem")), ("key", self.file("nf.key"))]);
        }
        table("[tls]", &entries)
    }

    fn eap_tls_table(&self) -> String {
        let entries = [
            ("certificate", self.file("nf.pem")),
            ("key", self.file("nf.key")),
            ("ca", self.file("ca.pem")),
        ];
        table("[ausf.eap_tls]", &entries)
    }

    fn diameter_table(&self) -> String {
        let entries = [
            ("slices", vec![DiameterAaa::SST.to_string()].into()),
            ("diameter", self.diameter.to_string().into()),
            ("destination_realm", DiameterAaa::REALM.into()),
        ];
        table("[[nssaaf.aaa]]", &entries)
    }

    fn uss_table(&self) -> String {
        let entries = [
            ("address", USS_ADDRESS.into()),
            ("url", self.root.as_str().into()),
            ("uav_id_prefixes", vec![UAV_ID_PREFIX].into()),
        ];
        table("[[nef.uss]]", &entries)
    }

    fn file(&self, name: &str) -> Value {
        self.dir.join(name).display().to_string().into()
    }
}

fn aaa_table(aaa: &Aaa, slices: &[Slice], realms: &[&str]) -> String {
    let slices: Vec<_> = slices.iter().map(Slice::to_string).collect();
    let mut entries = vec![
        ("slices", slices.into()),
        ("radius", aaa.address().to_string().into()),
        ("secret", aaa.secret().into()),
    ];
    if !realms.is_empty() {
        entries.push(("realms", realms.to_vec().into()));
    }
    table("[[nssaaf.aaa]]", &entries)
}

fn af_table(root: &ApiRoot) -> String {
    let entries = [
        ("fqdn", AF_FQDN.into()),
        ("instance_id", AMF_INSTANCE_ID.into()),
        ("notify_urls", vec![root.as_str()].into()),
    ];
    table("[[aanf.af]]", &entries)
}

/// Writes a TOML table with its keys in the order given.
fn table(header: &str, entries: &[(&str, Value)]) -> String {
    let mut text = format!("{header}\n");
    for (key, value) in entries {
        text += &format!("{key} = {value}\n");
    }
    text
}
