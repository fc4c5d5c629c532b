//! Keeps the server and the driver on separate CPU cores.

use std::sync::{Arc, Weak};

use core_affinity::{CoreId, set_for_current};

/// A core for the server and another for the driver and the UDM, if there are two to be had.
#[derive(Clone, Copy)]
pub(crate) struct Cores(Option<Assignment>);

#[derive(Clone, Copy)]
struct Assignment {
    server: CoreId,
    driver: CoreId,
}

/// Keeps busy threads on the server's core, and ends them when dropped.
pub(super) struct Throttle {
    _alive: Arc<()>,
}

impl Cores {
    /// Chooses the cores, and moves this thread to the driver's.
    pub(crate) fn claim() -> Self {
        // The first and the last are taken, as neighbours are often two threads of one core.
        let [server, .., driver] = core_affinity::get_core_ids().unwrap_or_default()[..] else {
            return Self(None);
        };
        set_for_current(driver);
        Self(Some(Assignment { server, driver }))
    }

    /// Calls `start` on the server's core, which a thread or a process that it starts inherits.
    pub(super) fn on_server<T>(self, start: impl FnOnce() -> T) -> T {
        let Some(Assignment { server, driver }) = self.0 else { return start() };
        set_for_current(server);
        let started = start();
        set_for_current(driver);
        started
    }

    /// Calls `start` on both cores. Only Linux can say that; elsewhere it is the server's core.
    pub(super) fn on_both<T>(self, start: impl FnOnce() -> T) -> T {
        self.on_server(|| {
            #[cfg(target_os = "linux")]
            if let Some(Assignment { server, driver }) = self.0 {
                let mut both = rustix::thread::CpuSet::new();
                both.set(server.id);
                both.set(driver.id);
                let _ = rustix::thread::sched_setaffinity(None, &both);
            }
            start()
        })
    }

    /// Slows the server down with this many busy threads.
    pub(super) fn throttle(self, threads: usize) -> Throttle {
        let alive = Arc::new(());
        for _ in 0..threads {
            let alive = Arc::downgrade(&alive);
            self.on_server(|| std::thread::spawn(move || spin_while(&alive)));
        }
        Throttle { _alive: alive }
    }
}

fn spin_while(alive: &Weak<()>) {
    while alive.strong_count() > 0 {
        std::hint::spin_loop();
    }
}
