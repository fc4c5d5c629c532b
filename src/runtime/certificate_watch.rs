//! Watches the dates of the certificates in force, and keeps a reload from spoiling them.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::error::StartError;
use super::lifecycle::Lifecycle;
use crate::config::{CertificateKey, Settings, certificate_keys};
use crate::sbi::{CertificateFile, Role, Validity, check_succession, in_force, time};

/// How often the certificates are looked at. That also has files read that no connection asks for.
const INTERVAL: Duration = Duration::from_secs(1);

/// How often a warning is repeated.
const REMINDER: Duration = Duration::from_secs(3600);

/// The files that the settings name.
struct Files {
    current: Vec<CertificateKey>,
    /// Those that they have ever named. A part that no reload reaches may still use an earlier one.
    ever: HashSet<(&'static str, PathBuf, Role)>,
}

/// A certificate that is in use, with where it is from.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Used {
    setting: &'static str,
    file: PathBuf,
    certificate: Validity,
}

/// This must come after all that loads certificates. Its check of a reload then reads the files
/// last, so none can be spoilt between the check and the loading.
pub(crate) fn start(settings: &Settings, lifecycle: &mut Lifecycle) {
    let mut files = Files { current: Vec::new(), ever: HashSet::new() };
    files.follow(certificate_keys(settings));
    let used = files.used();
    publish(&HashSet::new(), &used);

    let files = Arc::new(Mutex::new(files));
    lifecycle.daemons.spawn(keep_watching(files.clone(), used));
    lifecycle.reloads.add(move |settings| {
        let keys = certificate_keys(settings);
        lock(&files).check_reload(&keys)?;
        let files = files.clone();
        Ok(Box::new(move || lock(&files).follow(keys)))
    });
}

impl Files {
    fn follow(&mut self, keys: Vec<CertificateKey>) {
        for CertificateKey { name, role, paths } in &keys {
            self.ever.extend(paths.iter().map(|path| (*name, path.clone(), *role)));
        }
        self.current = keys;
    }

    fn used(&self) -> HashSet<Used> {
        let mut used = HashSet::new();
        for (setting, path, role) in &self.ever {
            for certificate in in_force(path, *role).into_iter().flat_map(|it| it.certificates) {
                used.insert(Used { setting, file: path.clone(), certificate });
            }
        }
        used
    }

    fn check_reload(&self, keys: &[CertificateKey]) -> Result<(), StartError> {
        for (old, new) in self.current.iter().zip(keys) {
            // The later users of a file are those that this reload has prepared.
            let first_user = |path: &PathBuf| in_force(path, old.role).into_iter().next();
            let working = Vec::from_iter(old.paths.iter().filter_map(first_user));
            let read = new.paths.iter().map(|path| CertificateFile::read(path, new.role));
            check_succession(&working, &Vec::from_iter(read), time::unix_seconds())
                .map_err(|error| StartError::Settings(format!("{}: {error}", new.name)))?;
        }
        Ok(())
    }
}

/// Keeps the metric current. It warns of what is new at once, and of all the rest every hour.
async fn keep_watching(files: Arc<Mutex<Files>>, mut used: HashSet<Used>) {
    // The check of the configuration has given the first warnings.
    let mut warned = warnings(&used);
    let mut reminded = Instant::now();
    loop {
        sleep(INTERVAL).await;
        let latest = lock(&files).used();
        publish(&used, &latest);
        used = latest;

        if reminded.elapsed() >= REMINDER {
            reminded = Instant::now();
            warned.clear();
        }
        let due = warnings(&used);
        for warning in due.difference(&warned) {
            tracing::warn!("{warning}");
        }
        warned = due;
    }
}

fn warnings(used: &HashSet<Used>) -> HashSet<String> {
    let now = time::unix_seconds();
    let warnings = used.iter().filter_map(|Used { setting, file, certificate }| {
        Some(format!("{setting}: {}: {}", file.display(), certificate.warning(now)?))
    });
    warnings.collect()
}

/// A recorder cannot forget a series. So that of a certificate which has gone becomes NaN, which
/// no alert matches and the admin port leaves out.
fn publish(before: &HashSet<Used>, now: &HashSet<Used>) {
    for gone in before.difference(now) {
        gone.expiry().set(f64::NAN);
    }
    for new in now.difference(before) {
        new.expiry().set(new.certificate.not_after as f64);
    }
}

impl Used {
    fn expiry(&self) -> metrics::Gauge {
        metrics::gauge!(
            "auth5g_certificate_expiry_timestamp_seconds",
            "setting" => self.setting,
            "file" => self.file.display().to_string(),
            "subject" => self.certificate.subject.clone(),
            "serial" => self.certificate.serial.clone(),
        )
    }
}

fn lock(files: &Mutex<Files>) -> MutexGuard<'_, Files> {
    files.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(all(test, feature = "cli"))]
mod tests {
    use std::collections::HashSet;
    use std::io::{self, Write};
    use std::sync::{Arc, Mutex};
    use std::time::Duration;

    use tokio::time::timeout;

    use super::{Files, REMINDER, Settings, certificate_keys, keep_watching};

    #[derive(Clone, Default)]
    struct Log(Arc<Mutex<String>>);

    impl Write for Log {
        fn write(&mut self, octets: &[u8]) -> io::Result<usize> {
            self.0.lock().unwrap().push_str(&String::from_utf8_lossy(octets));
            Ok(octets.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_warning_is_repeated_every_hour() {
        let mut params = rcgen::CertificateParams::default();
        params.not_after = rcgen::date_time_ymd(2020, 1, 1);
        let ca = params.self_signed(&rcgen::KeyPair::generate().unwrap()).unwrap();
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, ca.pem()).unwrap();
        let mut settings = Settings::default();
        settings.tls.ca = Some(file.path().to_owned());
        let _in_use = settings.tls.load().unwrap();

        let log = Log::default();
        let writer = log.clone();
        let subscriber = tracing_subscriber::fmt().with_writer(move || writer.clone()).finish();
        let _logging = tracing::subscriber::set_default(subscriber);
        let mut files = Files { current: Vec::new(), ever: HashSet::new() };
        files.follow(certificate_keys(&settings));
        let used = files.used();
        let watching = keep_watching(Arc::new(Mutex::new(files)), used);
        timeout(2 * REMINDER + Duration::from_secs(60), watching).await.unwrap_err();
        assert_eq!(log.0.lock().unwrap().matches("expired on 2020-01-01").count(), 2);
    }
}
