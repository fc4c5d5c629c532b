//! Records a command in the audit trail.

use std::error::Error;
use std::time::Duration;

use crate::audit::Audit;
use crate::config::Settings;

const FLUSH_PATIENCE: Duration = Duration::from_secs(5);

/// Runs a command, and records how it has ended, once for each subscriber that it names.
///
/// A folder's server writes the lines if it can. It has the right configuration, and would be shut
/// out of a file that root had made.
pub(crate) async fn audited<E: Into<Box<dyn Error>>>(
    command: &str,
    subscribers: &[String],
    settings: &Settings,
    work: impl Future<Output = Result<(), E>>,
) -> Result<(), Box<dyn Error>> {
    Audit::check(&settings.audit)?;
    let result = work.await.map_err(Into::into);
    let error = result.as_ref().err().map(ToString::to_string);

    let mut subscribers = Vec::from_iter(subscribers.iter().map(|it| Some(it.as_str())));
    if subscribers.is_empty() {
        subscribers.push(None);
    }
    for subscriber in subscribers {
        if is_recorded_by_server(command, subscriber, error.clone(), settings).await {
            continue;
        }
        let audit = Audit::open(&settings.audit)?;
        audit.command(command, subscriber, error.clone());
        if !audit.flush(FLUSH_PATIENCE).await {
            return result.and(Err("the command has run, but is not in the audit trail".into()));
        }
    }
    result
}

async fn is_recorded_by_server(
    command: &str,
    subscriber: Option<&str>,
    error: Option<String>,
    settings: &Settings,
) -> bool {
    #[cfg(unix)]
    if let Ok(Some(folder)) = settings.store.url.folder()
        && let Ok(Some(server)) = crate::tools::control::Server::of(&folder)
    {
        return server.audit(command, subscriber, error).await.unwrap_or(false);
    }
    false
}
