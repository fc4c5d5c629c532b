//! The CPU time and memory of a process, from Linux's `/proc`. Other systems get no such figures.

/// `USER_HZ`, the unit of the times in `/proc`.
const TICKS_PER_SECOND: f64 = 100.;

#[derive(Clone, Copy)]
pub(super) struct Process {
    id: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Usage {
    /// The time of all its threads, in user mode and in the kernel.
    pub(super) cpu_seconds: f64,
    pub(super) resident_bytes: u64,
}

impl Process {
    /// The process with this id, if its usage can be read.
    pub(super) fn find(id: u32) -> Option<Self> {
        let process = Self { id };
        process.usage().is_some().then_some(process)
    }

    pub(super) fn usage(self) -> Option<Usage> {
        Some(Usage {
            cpu_seconds: cpu_ticks(&self.read("stat")?)? as f64 / TICKS_PER_SECOND,
            resident_bytes: resident_kib(&self.read("status")?)? * 1024,
        })
    }

    fn read(self, file: &str) -> Option<String> {
        std::fs::read_to_string(format!("/proc/{}/{file}", self.id)).ok()
    }
}

/// The sum of `utime` and `stime`, which are fields 14 and 15 of proc_pid_stat(5).
fn cpu_ticks(stat: &str) -> Option<u64> {
    // Field 2 is the name in brackets, and may itself hold spaces and brackets.
    let (_, from_field_3) = stat.rsplit_once(')')?;
    let mut fields = from_field_3.split_whitespace().skip(11);
    let user: u64 = fields.next()?.parse().ok()?;
    let kernel: u64 = fields.next()?.parse().ok()?;
    Some(user + kernel)
}

fn resident_kib(status: &str) -> Option<u64> {
    let (_, rest) = status.split_once("VmRSS:")?;
    rest.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::{cpu_ticks, resident_kib};

    #[test]
    fn the_name_of_a_process_does_not_shift_its_times() {
        assert_eq!(cpu_ticks("7 (a) b c) S 4 5 6 7 8 9 10 11 12 13 140 15 16 17"), Some(155));
        assert_eq!(cpu_ticks("7 (a) S 4"), None);
    }

    #[test]
    fn resident_memory_is_read_from_its_own_line() {
        assert_eq!(resident_kib("VmHWM:\t 9 kB\nVmRSS:\t  1234 kB\n"), Some(1234));
    }
}
