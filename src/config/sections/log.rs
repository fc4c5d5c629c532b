//! `[log]`: the level and the format of the log, and how it names subscribers.

use std::path::PathBuf;
use std::str::FromStr;

use serde::Deserialize;

use crate::ids::Naming;
use crate::sbi::Secret;

/// Where Linux keeps a random value that lasts as long as the installation, or else until a reboot.
const MACHINE_IDS: [&str; 2] = ["/etc/machine-id", "/proc/sys/kernel/random/boot_id"];

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Log {
    pub(crate) level: LogLevel,
    pub(crate) format: LogFormat,
    pub(crate) show_identities: bool,
    /// After loading, this also holds the content of `secret_file`.
    pub(in crate::config) secret: Option<Secret>,
    pub(in crate::config) secret_file: Option<PathBuf>,
}

impl Log {
    pub(crate) fn naming(&self) -> Naming {
        Naming::new(self.show_identities, self.pseudonym_key().as_ref().map(Secret::expose))
    }

    /// What pseudonyms are made with. Another process on this machine finds the same.
    fn pseudonym_key(&self) -> Option<Secret> {
        let mut ids = MACHINE_IDS.iter().filter_map(|path| std::fs::read_to_string(path).ok());
        // An image that has not been booted has an empty file there, or the word "uninitialized".
        self.secret.clone().or_else(|| Some(ids.find(|id| id.len() >= 32)?.trim().into()))
    }
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LogFormat {
    #[default]
    Text,
    Json,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) enum LogLevel {
    Off,
    Error,
    Warn,
    #[default]
    Info,
    Debug,
    Trace,
}

impl LogLevel {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Off => "off",
            Self::Error => "error",
            Self::Warn => "warn",
            Self::Info => "info",
            Self::Debug => "debug",
            Self::Trace => "trace",
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{0:?} is none of off, error, warn, info, debug and trace")]
pub(crate) struct UnknownLevel(String);

/// The names that syslog and the open cores have for their levels are taken too.
impl FromStr for LogLevel {
    type Err = UnknownLevel;

    fn from_str(text: &str) -> Result<Self, UnknownLevel> {
        match text.trim().to_lowercase().as_str() {
            "off" | "none" => Ok(Self::Off),
            "error" | "err" | "fatal" | "critical" => Ok(Self::Error),
            "warn" | "warning" => Ok(Self::Warn),
            "info" | "notice" => Ok(Self::Info),
            "debug" => Ok(Self::Debug),
            "trace" => Ok(Self::Trace),
            _ => Err(UnknownLevel(text.to_owned())),
        }
    }
}

impl TryFrom<String> for LogLevel {
    type Error = UnknownLevel;

    fn try_from(text: String) -> Result<Self, UnknownLevel> {
        text.parse()
    }
}
