//! `auth5g config check`: reads all that a start would, but opens neither the store nor a port.

use std::fs::File;
use std::path::PathBuf;

use crate::config::{
    Config, ConfigError, Layers, Nf, Settings, Sources, named_files, warnings_on_keys,
    warnings_on_settings, why_ineffective,
};
use crate::function::StartError;
use crate::node::Node;
use crate::runtime::Exporter;
use crate::sbi::{Tls, TlsFiles};
use crate::tools::output::say;

#[derive(Debug, thiserror::Error)]
pub(crate) enum CheckError {
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error(transparent)]
    Start(#[from] StartError),
    #[error("{key}: {}: {source}", path.display())]
    Unreadable { key: String, path: PathBuf, source: std::io::Error },
}

pub(crate) struct Checked {
    pub(crate) settings: Settings,
    pub(crate) has_warnings: bool,
}

/// Prints the warnings, and what the configuration would run.
pub(crate) fn check(sources: &Sources) -> Result<Checked, CheckError> {
    let layers = sources.read()?;
    let Config(settings) = Config::of(&layers)?;
    let mut warnings = warnings_on_keys(&layers, &settings);
    warnings.extend(warnings_on_settings(&settings));
    warnings.extend(open_files(&layers, &settings)?);
    load(&settings)?;
    warnings.extend(misnamed(&settings)?);

    for warning in &warnings {
        say!("warning: {warning}");
    }
    let name = sources.file.as_deref().unwrap_or("the configuration".as_ref());
    say!("{} is valid: {}", name.display(), summary(&settings));
    Ok(Checked { settings, has_warnings: !warnings.is_empty() })
}

/// A missing file that nothing would read is only worth a warning.
fn open_files(layers: &Layers, settings: &Settings) -> Result<Vec<String>, CheckError> {
    let mut warnings = Vec::new();
    for (key, path) in named_files(layers) {
        let Err(source) = File::open(path) else { continue };
        let is_unused = why_ineffective(&key, settings).is_some();
        let error = CheckError::Unreadable { key, path: path.to_owned(), source };
        if !is_unused {
            return Err(error);
        }
        warnings.push(error.to_string());
    }
    Ok(warnings)
}

fn load(settings: &Settings) -> Result<(), StartError> {
    Node::builder(Config(settings.clone())).check()?;
    Exporter::new(settings)?;
    if settings.store.url.has_tls() {
        let redis = settings.store.redis_options();
        Tls::load(TlsFiles { ca: redis.ca, identity: redis.identity, ..TlsFiles::default() })?;
    }
    Ok(())
}

/// A client that checks our certificate refuses it unless it has the name that the client has called.
fn misnamed(settings: &Settings) -> Result<Option<String>, StartError> {
    let Some(tls) = settings.tls.load()?.filter(|_| settings.tls.serves()) else { return Ok(None) };
    let server = &settings.server;
    let root = server.replica_root.as_ref().or(server.api_root.as_ref());
    let host = server.fqdn.clone().or_else(|| Some(root?.host_and_port().0));
    let unnamed = host.filter(|host| !tls.is_valid_for(host));
    Ok(unnamed.map(|host| format!("tls.certificate is not for {host}, which consumers will call")))
}

fn summary(settings: &Settings) -> String {
    let running = Nf::ALL.into_iter().filter(|nf| settings.runs(*nf));
    let functions: Vec<_> = running.map(Nf::nf_type).collect();
    let networks: Vec<_> = settings.network.networks().iter().map(ToString::to_string).collect();
    let address = settings.server.listen.0;
    let mode = if settings.is_lab() { ", in lab mode" } else { "" };
    format!("{} of {} on {address}{mode}", functions.join(", "), networks.join(", "))
}
