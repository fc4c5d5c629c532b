//! What the user says about the producer of an API.

use std::path::PathBuf;
use std::time::Duration;

use crate::sbi::{ApiRoot, TlsFiles};
use crate::tools::conform::plan::Tokens;

pub(crate) struct ApiPlan {
    /// The only place that requests go to.
    pub(crate) root: ApiRoot,
    /// The folder of OpenAPI files, unless the built-in ones are meant.
    pub(crate) specs: Option<PathBuf>,
    /// The name of the API's file in that folder.
    pub(crate) file: String,
    /// The names of the operations to test. If there are none, all are.
    pub(crate) only: Vec<String>,
    /// The names of the operations to send nothing to.
    pub(crate) skip: Vec<String>,
    /// The values of variables, parameters and members, by name, in place of made-up ones.
    pub(crate) values: Vec<(String, String)>,
    pub(crate) tls: TlsFiles,
    pub(crate) tokens: Tokens,
    /// How long one answer may take.
    pub(crate) timeout: Duration,
    /// How long the target may take to start, and to come back.
    pub(crate) wait: Duration,
}
