//! `auth5g demo`.

use std::process::ExitCode;

use super::{Outcome, start_logging};
use crate::config::{LogFormat, LogLevel};
use crate::tools::demo::{self, Flow};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The flow to run [default: all]
    flow: Option<Flow>,
}

impl Arguments {
    pub(super) async fn run(self) -> Outcome {
        start_logging(LogFormat::Text, LogLevel::Error);
        demo::run(self.flow).await?;
        Ok(ExitCode::SUCCESS)
    }
}
