//! `auth5g new`: write a crate for a function of the user's own.

use std::path::PathBuf;
use std::process::ExitCode;

use super::Outcome;
use crate::tools::new::{Order, create};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The folder to write, which must be new or empty. The crate and its program get its name
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// A folder of 3GPP's OpenAPI files. Those that the APIs need are copied
    #[arg(long, value_name = "DIR")]
    specs: PathBuf,
    /// The APIs to serve, such as TS29521_Nbsf_Management.yaml
    #[arg(long = "api", value_name = "FILE", required = true, num_args = 1..)]
    apis: Vec<PathBuf>,
    /// A checkout of auth5g to depend on [default: the one that this program was built from]
    #[arg(long, value_name = "PATH")]
    auth5g: Option<PathBuf>,
}

impl Arguments {
    pub(super) fn run(self) -> Outcome {
        let Self { folder, specs, apis, auth5g } = self;
        create(&Order { folder, specs, apis, auth5g })?;
        Ok(ExitCode::SUCCESS)
    }
}
