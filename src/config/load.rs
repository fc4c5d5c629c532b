//! The public configuration, and the steps by which it is loaded.

use std::path::Path;
use std::str::FromStr;

use toml::Table;

use super::complaint::Complaint;
use super::error::{ConfigError, Fault};
use super::layers::Layers;
use super::settings::Settings;
use super::{checks, file, node_checks, secrets};

/// The configuration of a [`Node`](crate::Node), in the TOML that `auth5g serve --config` reads.
///
/// Every key has a default. A `Config` has been checked: it has no unknown key, and no values
/// that contradict each other.
///
/// ```
/// use auth5g::Config;
///
/// let config: Config = r#"
///     [network]
///     plmn = "208-93"
///
///     [peers]
///     nrf = "http://127.0.0.10:8000"
/// "#
/// .parse()?;
///
/// let misspelt = "[peers]\ntimeuot = \"2s\"".parse::<Config>();
/// assert_eq!(
///     misspelt.err().unwrap().to_string(),
///     "the configuration, line 2: unknown key `timeuot`; did you mean `timeout`?",
/// );
/// # Ok::<(), auth5g::ConfigError>(())
/// ```
#[derive(Clone, Default)]
pub struct Config(pub(crate) Settings);

impl Config {
    /// Reads a file. Relative paths in it start from its folder.
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        Self::from_table(file::load(path)?)
    }

    pub(crate) fn of(layers: &Layers) -> Result<Self, ConfigError> {
        Self::from_table(layers.table.clone())
    }

    fn from_table(table: Table) -> Result<Self, ConfigError> {
        let settings = table.try_into().map_err(|error| Fault::Invalid(Complaint::of(&error)))?;
        Self::from_settings(settings)
    }

    fn from_settings(mut settings: Settings) -> Result<Self, ConfigError> {
        secrets::read_files(&mut settings)?;
        checks::check(&settings)?;
        node_checks::check(&settings)?;
        Ok(Self(settings))
    }
}

impl FromStr for Config {
    type Err = ConfigError;

    fn from_str(text: &str) -> Result<Self, ConfigError> {
        Self::from_settings(file::parse(text, "the configuration")?)
    }
}
