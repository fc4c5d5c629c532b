//! The server of a folder, which takes commands, and can hand over to a new process.

use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::{env, io, thread};

use tokio::signal::unix::{Signal, SignalKind, signal};
use tracing::{error, info, warn};

use super::plain::attend;
use crate::config::{Config, Settings};
use crate::node::{Inheritance, Node};
use crate::process::Daemon;
use crate::state::Keyring;
use crate::store::{Marking, Store, check_mark};
use crate::tools::control::handover::Predecessor;
use crate::tools::control::{Control, Server, Successor};

const TAKE_OVER: &str = "--take-over";

pub(super) async fn serve(
    mut daemon: Daemon,
    folder: &Path,
    takes_over: bool,
    mut requests: UpgradeRequests,
) -> Result<(), Box<dyn Error>> {
    let stop = daemon.stop.clone();
    let mut settings = daemon.settings()?;
    let starting = Serving::begin(&settings, folder, takes_over);
    let Some(started) = stop.run_until_cancelled(starting).await else { return Ok(()) };
    let mut serving = started?;
    loop {
        let attended = tokio::select! {
            ended = attend(&mut daemon, &serving.node, &settings) => Err(ended),
            successor = serving.control.serve() => Ok(successor),
            never = requests.start_successors() => never,
        };
        let successor = match attended {
            Ok(successor) => successor,
            Err(ended) => {
                serving.close().await.shutdown().await;
                return ended;
            }
        };
        // Reading the settings again could fail, and so is done while we can still serve on.
        settings = daemon.settings().unwrap_or(settings);
        match daemon.during(serving.hand_over(successor, &settings, folder)).await.transpose()? {
            Some(Handed::Back(resumed)) => serving = *resumed,
            Some(Handed::Over(process)) => {
                daemon.give_way_to(process);
                daemon.stop.cancel();
                return Ok(());
            }
            None => return Ok(()),
        }
    }
}

/// The first two need the folder's lock, which the node holds, so they end before it does.
struct Serving {
    control: Control,
    marking: Marking,
    node: Node,
}

enum Handed {
    /// The process with this id serves now.
    Over(u32),
    Back(Box<Serving>),
}

impl Serving {
    async fn begin(
        settings: &Settings,
        folder: &Path,
        takes_over: bool,
    ) -> Result<Self, Box<dyn Error>> {
        check_mark(folder)?;
        let server = if takes_over { Server::of(folder)? } else { None };
        let Some(server) = server else { return Self::start(settings, folder, None).await };

        // What can be seen to fail does so before the old process is disturbed.
        Node::builder(Config(settings.clone())).check()?;
        let manifest = server.store().await?.manifest().await?;
        Keyring::new(manifest.as_deref(), &settings.store.encryption_keys)?;

        let (predecessor, inheritance) = Predecessor::relieve(&server).await?;
        info!(authentications = inheritance.runs.len(), "taking over");
        let serving = Self::start(settings, folder, Some(inheritance)).await?;
        predecessor.dismiss().await;
        Ok(serving)
    }

    async fn start(
        settings: &Settings,
        folder: &Path,
        inheritance: Option<Inheritance>,
    ) -> Result<Self, Box<dyn Error>> {
        let mut builder = Node::builder(Config(settings.clone()));
        builder.inheritance = inheritance;
        let node = builder.start().await?;
        let marking = Marking::start(folder.to_owned())?;
        let control = Control::open(folder, node.parts.clone());
        Ok(Self { control, marking, node })
    }

    async fn close(self) -> Node {
        self.control.close().await;
        drop(self.marking);
        self.node
    }

    async fn hand_over(
        self,
        successor: Successor,
        settings: &Settings,
        folder: &Path,
    ) -> Result<Handed, Box<dyn Error>> {
        info!(to_version = successor.version, "handing over to a new process");
        let (inheritance, _registrations) = self.close().await.hand_over().await;
        match successor.inherits(&inheritance).await {
            Ok(process) => {
                info!(process, "the new process has taken over");
                Ok(Handed::Over(process))
            }
            Err(error) => {
                error!(%error, "the new process has not taken over; this one serves again");
                Ok(Handed::Back(Box::new(Self::start(settings, folder, Some(inheritance)).await?)))
            }
        }
    }
}

/// SIGUSR2, from when this is made.
pub(super) struct UpgradeRequests(Signal);

impl UpgradeRequests {
    pub(super) fn listen() -> io::Result<Self> {
        signal(SignalKind::user_defined2()).map(Self)
    }

    pub(super) async fn decline(&mut self) {
        while self.0.recv().await.is_some() {
            warn!("SIGUSR2 is for a disk store; on Redis, restart one replica at a time");
        }
    }

    async fn start_successors<Never>(&mut self) -> Never {
        while self.0.recv().await.is_some() {
            if let Err(error) = start_successor() {
                error!(%error, "cannot start a new process");
            }
        }
        std::future::pending().await
    }
}

/// Runs our own command line again, which finds the program that is installed now.
fn start_successor() -> io::Result<()> {
    let mut arguments = env::args_os().filter(|argument| argument != TAKE_OVER);
    let mut command = Command::new(arguments.next().ok_or(io::ErrorKind::NotFound)?);
    // systemd's watchdog is to watch whichever process serves.
    let mut child = command.args(arguments).arg(TAKE_OVER).env_remove("WATCHDOG_PID").spawn()?;
    thread::Builder::new().name("auth5g-successor".into()).spawn(move || {
        if let Ok(status) = child.wait() {
            error!(%status, "the new process has ended");
        }
    })?;
    Ok(())
}
