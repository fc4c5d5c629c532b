//! Lab mode, in which a node starts its own simulated neighbours. No other file of `node` knows
//! the lab.

use super::running::{Companion, Node};
use crate::config::Settings;
use crate::function::StartError;
use crate::lab::{self, Lab, Options, Trace};

#[derive(Default)]
pub(crate) struct LabMode {
    /// Records what the neighbours are sent.
    pub(crate) trace: Option<Trace>,
}

impl LabMode {
    /// Reads the files that starting would.
    pub(super) fn check(settings: &Settings) -> Result<(), StartError> {
        Options::of(settings).map_err(unusable)?;
        Ok(())
    }

    /// In lab mode, starts the neighbours and points the settings at them.
    pub(super) async fn start(
        &mut self,
        settings: &mut Settings,
    ) -> Result<Option<Companion>, StartError> {
        if !settings.is_lab() {
            return Ok(None);
        }
        let mut options = Options::of(settings).map_err(unusable)?;
        options.trace = self.trace.take();
        let lab = Lab::start(options).await.map_err(unusable)?;
        lab.configure(settings);
        Ok(Some(Box::new(lab)))
    }
}

impl Node {
    /// The simulated neighbours, in lab mode.
    pub fn lab(&self) -> Option<&Lab> {
        self.companion.as_ref()?.downcast_ref()
    }
}

fn unusable(error: lab::Error) -> StartError {
    StartError::Settings(error.to_string())
}
