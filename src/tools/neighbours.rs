//! `auth5g lab`: the simulated neighbours alone, for someone else's function.

use super::output::say;
use crate::lab::{self, Lab, Options};

/// Starts the neighbours, and prints a configuration file that points a function at them.
pub(crate) async fn start(options: Options) -> Result<Lab, lab::Error> {
    let subscribers = options.subscribers.len();
    let lab = Lab::start(options).await?;
    let token_key = lab.token_key_file();
    say!("# The UDM, NRF and USS are at {}", lab.root());
    say!("# The UDM has {subscribers} subscribers. Tokens verify with {}.", token_key.display());
    say!("# This configuration points an auth5g at them, and shows what any other function needs.");
    say!("\n{}", lab.configuration());
    Ok(lab)
}
