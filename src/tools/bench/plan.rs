//! What is to be measured.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use clap::ValueEnum;

use super::flow::Flow;
use crate::sbi::ApiRoot;

/// The settings of one measurement.
#[derive(Clone)]
pub(crate) struct Plan {
    pub(crate) subject: Subject,
    pub(crate) flow: Flow,
    pub(crate) runs: u64,
    pub(crate) pace: Pace,
    /// How many AMFs share the runs, each with connections of its own.
    pub(crate) clients: usize,
    /// Whether to use mutual TLS on both legs, and a token on each request.
    pub(crate) secure: bool,
    /// Whether the AMFs hold requests back when the server asks for that.
    pub(crate) obeys: bool,
    /// Where the stand-in UDM and NRF listen.
    pub(crate) neighbours: SocketAddr,
    /// A folder to keep the test CA and the NRF's key in.
    pub(crate) lab_dir: Option<PathBuf>,
    /// How long a target may take to start.
    pub(crate) wait: Duration,
    /// How many busy threads compete for the server's core.
    pub(crate) throttle: usize,
    /// Whether the server may use the driver's core too, and so has two threads.
    pub(crate) has_two_threads: bool,
}

/// The server that is measured.
#[derive(Clone)]
pub(crate) enum Subject {
    /// The bare relay of the `floor` module.
    Floor,
    /// Our server with this `--store`, where `disk` is a new folder.
    Ours(String),
    /// A running AUSF, with its process if that is on this machine.
    Target(ApiRoot, Option<u32>),
}

/// When runs begin.
#[derive(Clone, Copy)]
pub(crate) enum Pace {
    /// This many runs are in flight at all times.
    Closed(usize),
    /// This many runs begin each second, whatever becomes of those before.
    Fixed(f64),
}

impl Plan {
    /// A plan with the defaults of the command.
    pub(crate) fn new(subject: Subject, runs: u64) -> Self {
        Self {
            subject,
            flow: Flow::FiveGAka,
            runs,
            pace: Pace::Closed(64),
            clients: 1,
            secure: false,
            obeys: false,
            neighbours: (Ipv4Addr::LOCALHOST, 0).into(),
            lab_dir: None,
            wait: Duration::ZERO,
            throttle: 0,
            has_two_threads: false,
        }
    }

    /// The name of the flow as `--flow` takes it, or "floor".
    pub(super) fn name(&self) -> String {
        if matches!(self.subject, Subject::Floor) {
            return "floor".to_owned();
        }
        self.flow.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }
}
