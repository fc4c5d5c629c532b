//! A process that serves: its configuration, its signals, and what it tells its supervisor.

use std::error::Error;

use tokio_util::sync::CancellationToken;

use super::signals::{Hangups, ignore_file_size_signal};
use super::supervisor::Supervisor;
use super::{log, stop};
use crate::config::{
    ConfigError, Layers, LogFormat, Settings, Sources, warnings_on_keys, warnings_on_settings,
};
use crate::runtime::{Lifecycle, shutdown_time};

type Failure = Box<dyn Error + Send + Sync>;

/// Makes the settings of a node or of a service, and checks them.
type Check = fn(&Layers) -> Result<Settings, ConfigError>;

pub(crate) struct Daemon {
    sources: Sources,
    check: Check,
    /// The keys that are in force.
    layers: Layers,
    hangups: Hangups,
    supervisor: Supervisor,
    /// Is cancelled by SIGTERM and Ctrl-C.
    pub(crate) stop: CancellationToken,
}

impl Daemon {
    /// Reads the configuration, and readies the log, the signals and the limits of the process.
    pub(crate) fn prepare(
        sources: Sources,
        check: Check,
    ) -> Result<(Self, Settings), Box<dyn Error>> {
        if sources.wants_json() {
            log::set_format(LogFormat::Json);
        }
        let hangups = Hangups::new()?;
        let layers = sources.read()?;
        let settings = check(&layers)?;
        log::start_logging(settings.log.format, settings.log.level);
        log::log_panics();
        tracing::info!(version = env!("CARGO_PKG_VERSION"), "starting");
        log_warnings(warnings_on_keys(&layers, &settings));
        let stop = stop::watch(shutdown_time(&settings))?;
        ignore_file_size_signal()?;
        #[cfg(unix)]
        super::descriptors::raise_limit(&settings);
        let supervisor = Supervisor::of_this_process();
        Ok((Self { sources, check, layers, hangups, supervisor, stop }, settings))
    }

    /// Reloads on each SIGHUP, until a signal says to stop or a task has failed. `complete` adds to
    /// new settings what was added to the first ones at the start.
    pub(crate) async fn attend(
        &mut self,
        lifecycle: &Lifecycle,
        complete: impl Fn(&mut Settings),
    ) -> Result<(), Box<dyn Error>> {
        let stop = self.stop.clone();
        let supervisor = self.supervisor.clone();
        supervisor.tell("READY=1");
        let reloading = async {
            loop {
                self.hangups.next().await;
                supervisor.tell("RELOADING=1");
                record(self.reload(lifecycle, &complete).await);
                supervisor.tell("READY=1");
            }
        };
        let result = tokio::select! {
            () = stop.cancelled() => Ok(()),
            failure = lifecycle.failure.wait() => Err(failure.clone().into()),
            () = reloading => Ok(()),
            () = supervisor.keep_reassuring() => Ok(()),
        };
        supervisor.tell("STOPPING=1");
        stop.cancel();
        result
    }

    /// The settings that are in force.
    pub(crate) fn settings(&self) -> Result<Settings, ConfigError> {
        (self.check)(&self.layers)
    }

    /// Gives the supervisor signs of life while `work` keeps us from attending. Returns `None` if a
    /// signal says to stop meanwhile.
    pub(crate) async fn during<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        tokio::select! {
            result = self.stop.run_until_cancelled(work) => result,
            () = self.supervisor.keep_reassuring() => None,
        }
    }

    /// Tells the supervisor that another process is the service from now on.
    pub(crate) fn give_way_to(&self, process: u32) {
        self.supervisor.tell(&format!("MAINPID={process}"));
    }

    async fn reload(
        &mut self,
        lifecycle: &Lifecycle,
        complete: impl Fn(&mut Settings),
    ) -> Result<(), Failure> {
        let sources = self.sources.clone();
        let check = self.check;
        let old = self.layers.clone();
        // Reading looks up the names to listen on, which may take long.
        let reading = tokio::task::spawn_blocking(move || {
            let new = sources.read()?;
            // A file with which the next start would fail is refused now, while someone is looking.
            check(&new)?;
            let (layers, need_restart) = old.reloaded_from(&new);
            check(&layers).map(|settings| (layers, settings, need_restart))
        });
        let (layers, mut settings, need_restart) = reading.await??;
        log_warnings(warnings_on_keys(&layers, &settings));
        log_warnings(warnings_on_settings(&settings));
        complete(&mut settings);
        lifecycle.reloads.apply(&settings)?;
        if !need_restart.is_empty() {
            tracing::warn!(keys = need_restart.join(", "), "these changes wait for a restart");
        }
        log::set_level(settings.log.level);
        self.layers = layers;
        Ok(())
    }
}

fn log_warnings(warnings: Vec<String>) {
    for warning in warnings {
        tracing::warn!("{warning}");
    }
}

fn record(reload: Result<(), Failure>) {
    let result = if reload.is_ok() { "applied" } else { "refused" };
    metrics::counter!("auth5g_reloads_total", "result" => result).increment(1);
    metrics::gauge!("auth5g_reload_failed").set(u8::from(reload.is_err()));
    match reload {
        Ok(()) => tracing::info!("the configuration is reloaded"),
        Err(error) => tracing::error!(%error, "cannot reload; the old settings stay in force"),
    }
}
