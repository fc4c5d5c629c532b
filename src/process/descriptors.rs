//! The system's limit on open files, of which each connection takes one.

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::config::Settings;
use crate::sbi::SURPLUS_CONNECTIONS;

/// What is set aside for the admin port, the connections to peers, the store and RADIUS.
const OTHER_FILES: u64 = 256;

/// Raises the soft limit as far as the system allows, and warns if that is too little.
pub(crate) fn raise_limit(settings: &Settings) {
    let listeners = 1 + u64::from(settings.nef.listen.is_some());
    let connections = settings.limits.of_listener().connections + SURPLUS_CONNECTIONS;
    let needed = listeners * connections as u64 + OTHER_FILES;

    // `None` stands for no limit.
    let Rlimit { current: Some(soft), maximum } = getrlimit(Resource::Nofile) else { return };
    let set = |current| setrlimit(Resource::Nofile, Rlimit { current, maximum }).is_ok();
    // A system may refuse a soft limit as high as its hard one, yet grant what is needed.
    if !set(maximum) && soft < needed {
        set(Some(needed));
    }
    if let Some(allowed) = getrlimit(Resource::Nofile).current
        && allowed < needed
    {
        tracing::warn!(
            allowed,
            needed,
            "the system allows too few open files; raise `ulimit -n`, or lower limits.connections"
        );
    }
}
