//! `auth5g serve`: runs a node until it is told to stop, or until another process takes over.

mod announcement;
#[cfg(unix)]
mod on_disk;
mod plain;

use std::error::Error;

use crate::config::Settings;
use crate::process::Daemon;

pub(crate) async fn serve(
    daemon: Daemon,
    settings: Settings,
    takes_over: bool,
) -> Result<(), Box<dyn Error>> {
    #[cfg(unix)]
    let mut requests = on_disk::UpgradeRequests::listen()?;
    #[cfg(unix)]
    match settings.store.url.folder()? {
        Some(folder) => return on_disk::serve(daemon, &folder, takes_over, requests).await,
        None => tokio::spawn(async move { requests.decline().await }),
    };
    if takes_over {
        return Err(
            "--take-over is for a disk store; on Redis, replace one replica at a time".into()
        );
    }
    plain::serve(daemon, settings).await
}
