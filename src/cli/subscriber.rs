//! `auth5g subscriber`: see or erase one subscriber.

use super::Outcome;
use super::store::{StoreFlags, run};
use crate::tools::subscriber::{forget, parse_identity, show};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    store: StoreFlags,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Print what is held about a subscriber and until when, but no key
    Show(Subscriber),
    /// Erase all that is held about a subscriber, and tell the peers that must know
    Forget(Subscriber),
}

#[derive(clap::Args)]
struct Subscriber {
    /// A SUPI or a GPSI. Give both if the UDM cannot tell one from the other
    #[arg(value_name = "ID", required = true, value_parser = parse_identity)]
    identities: Vec<String>,
}

impl Arguments {
    pub(super) async fn run(self) -> Outcome {
        let settings = &self.store.settings()?;
        match &self.command {
            Command::Show(Subscriber { identities }) => {
                run("subscriber show", identities, settings, show(settings, identities)).await
            }
            Command::Forget(Subscriber { identities }) => {
                run("subscriber forget", identities, settings, forget(settings, identities)).await
            }
        }
    }
}
