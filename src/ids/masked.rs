//! Subscriber identities as the log may show them.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::excerpt::excerpt;

const TYPES: [&str; 7] = ["imsi-", "nai-", "gli-", "gci-", "suci-", "msisdn-", "extid-"];

/// Of a name that is shorter than this, two characters would give away too much.
const SHORTEST_TO_SHOW: usize = 6;

/// A real identity is shorter than this, but a request may hold any text in its place.
const LONGEST_TO_SHOW: usize = 300;

static SHOW_IDENTITIES: AtomicBool = AtomicBool::new(false);

/// Turns masking off or on. This holds for the whole process, as the log does.
pub(crate) fn show_identities_in_logs(show: bool) {
    SHOW_IDENTITIES.store(show, Ordering::Relaxed);
}

/// Shows only the type and the last two characters of a SUPI or GPSI, unless masking is off.
pub(crate) struct Masked<'a>(pub(crate) &'a str);

impl fmt::Display for Masked<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if SHOW_IDENTITIES.load(Ordering::Relaxed) {
            return write!(f, "{}", excerpt(self.0, LONGEST_TO_SHOW).escape_default());
        }
        let kind = TYPES.into_iter().find(|kind| self.0.starts_with(kind)).unwrap_or_default();
        write!(f, "{kind}***")?;

        let name = self.0.split('@').next().unwrap_or_default();
        if name.len() >= kind.len() + SHORTEST_TO_SHOW
            && let Some(end) = name.get(name.len() - 2..)
        {
            write!(f, "{}", end.escape_default())?;
        }
        Ok(())
    }
}
