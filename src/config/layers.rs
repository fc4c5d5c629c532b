//! Puts the variables and the flags on top of the file, and remembers where each key came from.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use toml::{Table, Value};

use super::complaint::Complaint;
use super::error::{ConfigError, Fault};
use super::overrides::{Override, entry};
use super::sections::Log;
use super::settings::Settings;
use super::{file, secrets, variables};

/// The sections and keys that a running process takes anew on SIGHUP.
const RELOADED: [&str; 15] = [
    "tls",
    "oauth2.key",
    "oauth2.issuers",
    "access",
    "log.level",
    "log.show_identities",
    "log.secret",
    "log.secret_file",
    "ausf.eap_tls.certificate",
    "ausf.eap_tls.key",
    "ausf.eap_tls.ca",
    "ausf.eap_tls.crls",
    "nssaaf.aaa",
    "nef.tls",
    "nef.issuer",
];

/// What a command was given, besides its variables.
#[derive(Clone)]
pub(crate) struct Sources {
    pub(crate) file: Option<PathBuf>,
    pub(crate) flags: Vec<Override>,
}

/// The keys that have been set, with no defaults among them.
#[derive(Clone)]
pub(crate) struct Layers {
    pub(super) table: Table,
    /// The file, variable or flag that set each key last.
    origins: BTreeMap<String, String>,
}

impl Sources {
    /// Reads the file if there is one, and then applies the `AUTH5G_SECTION__KEY` variables of this
    /// process and the flags, in that order.
    pub(crate) fn read(&self) -> Result<Layers, ConfigError> {
        Ok(self.merge()?)
    }

    fn merge(&self) -> Result<Layers, Fault> {
        let mut layers = Layers { table: Table::new(), origins: BTreeMap::new() };
        if let Some(path) = &self.file {
            layers.table = file::load(path)?;
            let origin = path.display().to_string();
            layers.origins = layers.values().into_keys().map(|key| (key, origin.clone())).collect();
        }
        let flags = self.flags.iter().map(|flag| (flag.clone(), variables::origin_of(flag)));
        for (setting, origin) in variables::overrides(std::env::vars_os()).chain(flags) {
            if !setting.text.is_empty() {
                layers.origins.retain(|key, _| !is_within(key, &setting.key));
                layers.origins.insert(setting.key.clone(), origin);
            }
            layers.table = setting.apply(layers.table)?;
        }
        file::resolve_paths(&mut layers.table, "".as_ref());
        Ok(layers)
    }

    /// Whether the log is to be JSON, as far as that can be told of a configuration that has a fault.
    pub(crate) fn wants_json(&self) -> bool {
        let flag = self.flags.iter().find(|flag| flag.key == "log.format");
        let in_file = || {
            let table: Table = file::read(self.file.as_ref()?).ok()?.parse().ok()?;
            Some(table.get("log")?.get("format")?.as_str()?.to_owned())
        };
        let variable = std::env::var("AUTH5G_LOG__FORMAT").ok();
        flag.map(|flag| flag.text.clone()).or(variable).or_else(in_file).as_deref() == Some("json")
    }
}

impl Layers {
    /// Each value by its dotted key. A list is one value, even if it is of tables.
    pub(crate) fn values(&self) -> BTreeMap<String, &Value> {
        let mut values = BTreeMap::new();
        flatten(&self.table, "", &mut values);
        values
    }

    /// The section `[log]` alone, which needs none of the flags that `serve` was given.
    pub(crate) fn log(&self) -> Result<Log, ConfigError> {
        let mut table = self.table.clone();
        table.retain(|section, _| section == "log");
        let mut settings: Settings =
            table.try_into().map_err(|error| Fault::Invalid(Complaint::of(&error)))?;
        secrets::read_files(&mut settings)?;
        Ok(settings.log)
    }

    pub(crate) fn origin(&self, key: &str) -> &str {
        let mut origins = self.origins.iter().rev();
        origins.find(|(set, _)| is_within(key, set)).map_or("", |(_, origin)| origin)
    }

    /// These layers with the keys of `new` that can be reloaded, and the other keys that differ.
    pub(crate) fn reloaded_from(&self, new: &Self) -> (Self, Vec<String>) {
        let old_values = self.values();
        let new_values = new.values();
        let mut reloaded = Self { table: Table::new(), origins: new.origins.clone() };
        let mut need_restart = Vec::new();
        for key in BTreeSet::from_iter(old_values.keys().chain(new_values.keys())) {
            let is_reloaded = RELOADED.iter().any(|part| is_within(key, part));
            if !is_reloaded && old_values.get(key) != new_values.get(key) {
                need_restart.push(key.clone());
            }
            let values = if is_reloaded { &new_values } else { &old_values };
            if let Some(value) = values.get(key)
                && let Some(place) = entry(&mut reloaded.table, key)
            {
                *place = (*value).clone();
            }
        }
        (reloaded, need_restart)
    }
}

/// Whether a dotted key is `part`, or lies inside it.
pub(crate) fn is_within(key: &str, part: &str) -> bool {
    key.strip_prefix(part).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

fn flatten<'a>(table: &'a Table, prefix: &str, values: &mut BTreeMap<String, &'a Value>) {
    for (name, value) in table {
        match value {
            Value::Table(inner) => flatten(inner, &format!("{prefix}{name}."), values),
            _ => {
                values.insert(format!("{prefix}{name}"), value);
            }
        }
    }
}
