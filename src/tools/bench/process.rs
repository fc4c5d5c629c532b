//! What Linux tells of a process, and where it runs. Elsewhere these figures are left out.

use std::sync::Arc;

use core_affinity::CoreId;

#[derive(Clone, Copy)]
pub(super) struct Process(u32);

#[derive(Clone, Copy)]
pub(super) struct Usage {
    /// Of all its threads, in user mode and in the kernel.
    pub(super) cpu_seconds: f64,
    /// In octets.
    pub(super) resident: u64,
}

impl Process {
    pub(super) fn of(id: u32) -> Result<Self, String> {
        Self(id).usage().map(|_| Self(id)).ok_or(format!("/proc tells nothing of process {id}"))
    }

    pub(super) fn usage(self) -> Option<Usage> {
        /// `USER_HZ`.
        const TICKS_PER_SECOND: f64 = 100.;
        let read = |file| std::fs::read_to_string(format!("/proc/{}/{file}", self.0)).ok();
        let (stat, status) = (read("stat")?, read("status")?);
        // Fields 14 and 15 of proc_pid_stat(5). The name, which is field 2, may hold spaces.
        let times = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
        let ticks: u64 = times.map(|ticks| ticks.parse::<u64>().ok()).sum::<Option<_>>()?;
        let kib: u64 = status.split_once("VmRSS:")?.1.split_whitespace().next()?.parse().ok()?;
        Some(Usage { cpu_seconds: ticks as f64 / TICKS_PER_SECOND, resident: kib * 1024 })
    }
}

/// A core for the server and another for the driver and the UDM, if there are two to be had.
#[derive(Clone, Copy)]
pub(crate) struct Cores(Option<(CoreId, CoreId)>);

impl Cores {
    /// Moves this thread to the driver's core.
    pub(crate) fn claim() -> Self {
        // Far apart, as neighbours are often two threads of one core.
        let cores = match core_affinity::get_core_ids().unwrap_or_default()[..] {
            [server, .., driver] => Some((server, driver)),
            _ => None,
        };
        cores.into_iter().for_each(|(_, driver)| keep_to(driver));
        Self(cores)
    }

    /// What is started in `start` inherits the server's core.
    pub(super) fn on_server<T>(self, start: impl FnOnce() -> T) -> T {
        self.0.into_iter().for_each(|(server, _)| keep_to(server));
        let started = start();
        self.0.into_iter().for_each(|(_, driver)| keep_to(driver));
        started
    }

    /// Keeps busy threads on the server's core until the result is dropped.
    pub(super) fn throttle(self, threads: usize) -> Arc<()> {
        let guard = Arc::new(());
        for _ in 0..threads {
            let alive = Arc::downgrade(&guard);
            let spin = move || {
                while alive.strong_count() > 0 {
                    std::hint::spin_loop();
                }
            };
            self.on_server(|| std::thread::spawn(spin));
        }
        guard
    }
}

fn keep_to(core: CoreId) {
    core_affinity::set_for_current(core);
}
