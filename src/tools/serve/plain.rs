//! The steps that every server takes.

use std::error::Error;

use super::announcement::announcement;
use crate::config::{Config, Settings};
use crate::node::Node;
use crate::process::{Daemon, log};

pub(super) async fn serve(mut daemon: Daemon, settings: Settings) -> Result<(), Box<dyn Error>> {
    let starting = Node::start(Config(settings.clone()));
    let Some(started) = daemon.stop.run_until_cancelled(starting).await else { return Ok(()) };
    let node = started?;
    let result = attend(&mut daemon, &node, &settings).await;
    node.shutdown().await;
    result
}

/// Says that a node serves, and looks after it until it is to stop.
pub(super) async fn attend(
    daemon: &mut Daemon,
    node: &Node,
    settings: &Settings,
) -> Result<(), Box<dyn Error>> {
    log::print_in_background(announcement(node, settings)?)?;
    let in_lab_mode = |settings: &mut _| {
        if let Some(lab) = node.lab() {
            lab.configure(settings);
        }
    };
    daemon.attend(&node.lifecycle, in_lab_mode).await
}
