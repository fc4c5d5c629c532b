//! Why the suite cannot be run at all. What goes wrong within a case is a verdict instead.

use std::io;
use std::path::PathBuf;

use crate::sbi::TlsError;
use crate::tools::report::WriteError;
use crate::tools::spec::SpecError;
use crate::{ConfigError, StartError, lab};

/// A filter, a file or an address that the user gave cannot be used.
#[derive(Debug, thiserror::Error)]
pub(crate) enum SetupError {
    #[error("no case matches {0:?}; --list shows them all")]
    UnknownPattern(String),
    #[error("the filters leave no case")]
    NoCase,
    #[error("--mutual needs an https target")]
    MutualWithoutTls,
    #[error("{}: {source}", path.display())]
    File { path: PathBuf, source: io::Error },
    #[error("{} is not a JSON report with findings: {source}", path.display())]
    Baseline { path: PathBuf, source: serde_json::Error },
    #[error("{0} has no operation to test. {1}")]
    NoOperation(String, String),
    #[error("the API has no operation {0:?}")]
    UnknownOperation(String),
    #[error("no request of the API has a variable, a parameter or a member {0:?}")]
    UnknownValue(String),
    #[error("Ctrl-C cannot be listened for: {0}")]
    Signals(#[source] io::Error),
    #[error(transparent)]
    ReportFile(#[from] WriteError),
    #[error(transparent)]
    Specs(#[from] SpecError),
    #[error(transparent)]
    Lab(#[from] lab::Error),
    #[error(transparent)]
    Tls(#[from] TlsError),
    #[error(transparent)]
    OwnToml(#[from] toml::de::Error),
    #[error(transparent)]
    OwnConfig(#[from] ConfigError),
    #[error(transparent)]
    OwnServer(#[from] StartError),
}
