//! The configuration of a vendor's function, which has only the sections that any function has.

use std::path::Path;
use std::str::FromStr;

use toml::Table;

use super::complaint::Complaint;
use super::error::{ConfigError, Fault};
use super::layers::Layers;
use super::settings::Settings;
use super::{checks, file, secrets};

/// The sections and keys that only our own four functions read.
const FOREIGN_KEYS: [&str; 15] = [
    "store",
    "audit",
    "ausf",
    "nssaaf",
    "nef",
    "aanf",
    "lab",
    "server.nf",
    "peers.udm",
    "peers.aanf",
    "peers.nssaaf",
    "peers.panf",
    "limits.runs",
    "limits.tls_runs",
    "limits.run_lifetime",
];

/// The configuration of a [`Service`](crate::service::Service), in TOML.
///
/// It has the sections `server`, `network`, `peers`, `tls`, `oauth2`, `access`, `limits`, `log`
/// and `traces` of `auth5g serve`. Every key has a default.
#[derive(Clone)]
pub struct ServiceConfig(pub(crate) Settings);

impl ServiceConfig {
    /// Reads a file. Relative paths in it start from its folder.
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        Self::from_table(file::load(path)?)
    }

    pub(crate) fn of(layers: &Layers) -> Result<Self, ConfigError> {
        Self::from_table(layers.table.clone())
    }

    fn from_table(table: Table) -> Result<Self, ConfigError> {
        if let Some(key) = FOREIGN_KEYS.into_iter().find(|key| has_key(&table, key)) {
            return Err(Fault::ForeignKey(key).into());
        }
        let mut settings: Settings =
            table.try_into().map_err(|error| Fault::Invalid(Complaint::of(&error)))?;
        settings.lab.enabled = Some(false);
        secrets::read_files(&mut settings)?;
        checks::check(&settings)?;
        Ok(Self(settings))
    }

    /// Refuses a key that names an NF type or a service other than these.
    pub(crate) fn check_names(
        &self,
        nf_types: &[&str],
        services: &[&'static str],
    ) -> Result<(), ConfigError> {
        let server = &self.0.server;
        for (key, ids) in [
            ("server.instance_ids", &server.instance_ids),
            ("server.drain_to_instances", &server.drain_to_instances),
        ] {
            let is_served = |name: &str| nf_types.iter().any(|it| it.eq_ignore_ascii_case(name));
            if let Some(name) = ids.keys().find(|name| !is_served(name)) {
                let served = nf_types.join(" and ");
                return Err(Fault::UnknownType { key, name: name.clone(), served }.into());
            }
        }
        Ok(checks::check_services(&self.0.access, services)?)
    }
}

impl FromStr for ServiceConfig {
    type Err = ConfigError;

    fn from_str(text: &str) -> Result<Self, ConfigError> {
        // A table knows no line numbers, so mistakes are looked for in the text first.
        file::parse(text, "the configuration")?;
        Self::from_table(text.parse().map_err(|error| Fault::Invalid(Complaint::of(&error)))?)
    }
}

fn has_key(table: &Table, key: &str) -> bool {
    match key.split_once('.') {
        Some((section, key)) => table.get(section).is_some_and(|it| it.get(key).is_some()),
        None => table.contains_key(key),
    }
}
