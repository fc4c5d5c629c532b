//! A volume that keeps apart what readers see, and what the device holds.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};

use rand::RngExt;
use rand::rngs::StdRng;

use crate::store::disk::volume::{File, Volume};

/// The unit that reaches the device whole or not at all. It is small, so that small writes tear.
const SECTOR: usize = 64;

pub(super) type Files = BTreeMap<String, Vec<u8>>;

#[derive(Clone, Default)]
pub(super) struct Simulated(Arc<(Mutex<State>, Condvar)>);

#[derive(Default)]
pub(super) struct State {
    inodes: Vec<Inode>,
    names: BTreeMap<String, usize>,
    synced_names: BTreeMap<String, usize>,
    /// The changes of names since the last sync. Each is atomic, and any of them may be lost.
    unsynced_names: Vec<Vec<(String, Option<usize>)>>,
    /// How many operations that change something have been begun.
    pub(super) operations: usize,
    /// The numbers of the operations that fail.
    pub(super) failing: std::ops::Range<usize>,
    /// The number of the first operation that finds the power gone, and so has no effect.
    pub(super) power_until: Option<usize>,
    pub(super) is_hung: bool,
    /// Whether reads have to wait for the device.
    pub(super) is_cold: bool,
    /// The file whose reads fail like those of a bad sector.
    pub(super) unreadable: Option<String>,
}

#[derive(Clone, Default)]
struct Inode {
    cache: Vec<u8>,
    device: Vec<u8>,
    dirty: BTreeSet<usize>,
}

impl Inode {
    /// Gives the device a length, and those of the dirty sectors that `is_written` chooses.
    fn write_back(&mut self, length: usize, mut is_written: impl FnMut() -> bool) {
        self.device.resize(length, 0);
        for sector in std::mem::take(&mut self.dirty) {
            let end = ((sector + 1) * SECTOR).min(length).min(self.cache.len());
            let range = (sector * SECTOR).min(end)..end;
            if is_written() {
                self.device[range.clone()].copy_from_slice(&self.cache[range]);
            }
        }
    }

    fn resize(&mut self, length: usize) {
        if length > self.cache.len() {
            self.dirty.extend(self.cache.len() / SECTOR..length.div_ceil(SECTOR));
        }
        self.cache.resize(length, 0);
    }
}

impl State {
    fn needs_power(&self) -> io::Result<()> {
        let is_off = self.power_until.is_some_and(|end| self.operations >= end);
        if is_off { Err(io::Error::other("the power is off")) } else { Ok(()) }
    }

    fn begin_operation(&mut self) -> io::Result<()> {
        self.needs_power()?;
        self.operations += 1;
        let fails = self.failing.contains(&(self.operations - 1));
        if fails { Err(ErrorKind::StorageFull.into()) } else { Ok(()) }
    }

    fn change_names(&mut self, change: Vec<(String, Option<usize>)>) {
        apply(&mut self.names, &change);
        self.unsynced_names.push(change);
    }
}

fn apply(names: &mut BTreeMap<String, usize>, change: &[(String, Option<usize>)]) {
    for (name, inode) in change {
        match inode {
            Some(inode) => names.insert(name.clone(), *inode),
            None => names.remove(name),
        };
    }
}

impl Simulated {
    pub(super) fn holding(files: Files) -> Self {
        let mut state = State::default();
        for (name, content) in files {
            state.names.insert(name, state.inodes.len());
            state.inodes.push(Inode { cache: content.clone(), device: content, dirty: [].into() });
        }
        state.synced_names = state.names.clone();
        Self(Arc::new((Mutex::new(state), Condvar::new())))
    }

    pub(super) fn volume(&self) -> Arc<dyn Volume> {
        Arc::new(self.clone())
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.0.0.lock().unwrap()
    }

    pub(super) fn release(&self) {
        self.state().is_hung = false;
        self.0.1.notify_all();
    }

    /// The files as a process sees them.
    pub(super) fn files(&self) -> Files {
        let state = self.state();
        state
            .names
            .iter()
            .map(|(name, at)| (name.clone(), state.inodes[*at].cache.clone()))
            .collect()
    }

    /// One of the disks that a power loss could leave now.
    pub(super) fn after_power_loss(&self, random: &mut StdRng) -> Self {
        let state = self.state();
        let luck = [0.0, 0.5, 0.5, 0.9, 1.0][random.random_range(0..5)];
        let mut names = state.synced_names.clone();
        for change in state.unsynced_names.iter().filter(|_| random.random_bool(luck)) {
            apply(&mut names, change);
        }
        let mut files = Files::new();
        for (name, at) in names {
            let mut inode = state.inodes[at].clone();
            let old = inode.device.len();
            let new = inode.cache.len();
            let between = (random.random_range(0..=new) / SECTOR * SECTOR).max(old.min(new));
            let length = [old, between, new, new][random.random_range(0..4)];
            inode.write_back(length, || random.random_bool(luck));
            files.insert(name, inode.device);
        }
        Self::holding(files)
    }

    fn device(&self) -> MutexGuard<'_, State> {
        self.0.1.wait_while(self.state(), |state| state.is_hung).unwrap()
    }

    fn handle(&self, inode: usize) -> Arc<dyn File> {
        Arc::new(Handle { disk: self.clone(), inode })
    }
}

impl Volume for Simulated {
    fn path(&self) -> &Path {
        Path::new("simulated")
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.device().names.keys().cloned().collect())
    }

    fn open(&self, name: &str) -> io::Result<Option<Arc<dyn File>>> {
        Ok(self.device().names.get(name).map(|inode| self.handle(*inode)))
    }

    fn create(&self, name: &str) -> io::Result<Arc<dyn File>> {
        let mut state = self.device();
        if !state.names.contains_key(name) {
            state.begin_operation()?;
            let inode = state.inodes.len();
            state.inodes.push(Inode::default());
            state.change_names(vec![(name.into(), Some(inode))]);
        }
        Ok(self.handle(state.names[name]))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let mut state = self.device();
        state.begin_operation()?;
        let inode = state.names[from];
        state.change_names(vec![(from.into(), None), (to.into(), Some(inode))]);
        Ok(())
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        let mut state = self.device();
        state.begin_operation()?;
        state.change_names(vec![(name.into(), None)]);
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        let mut state = self.device();
        state.begin_operation()?;
        state.synced_names = state.names.clone();
        state.unsynced_names.clear();
        Ok(())
    }
}

struct Handle {
    disk: Simulated,
    inode: usize,
}

impl Handle {
    fn copy(&self, state: &State, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        if state.unreadable.as_ref().is_some_and(|name| state.names.get(name) == Some(&self.inode))
        {
            return Err(io::Error::from_raw_os_error(5));
        }
        let range = offset as usize..offset as usize + buffer.len();
        let octets = state.inodes[self.inode].cache.get(range);
        buffer.copy_from_slice(octets.ok_or(ErrorKind::UnexpectedEof)?);
        Ok(())
    }
}

impl File for Handle {
    fn len(&self) -> io::Result<u64> {
        Ok(self.disk.device().inodes[self.inode].cache.len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.copy(&self.disk.device(), offset, buffer)
    }

    fn read_cached(&self, offset: u64, buffer: &mut [u8]) -> bool {
        let state = self.disk.state();
        !state.is_cold && self.copy(&state, offset, buffer).is_ok()
    }

    /// A write that fails has written its first half.
    fn write_at(&self, offset: u64, octets: &[u8]) -> io::Result<()> {
        let mut state = self.disk.device();
        state.needs_power()?;
        let result = state.begin_operation();
        let octets = if result.is_ok() { octets } else { &octets[..octets.len() / 2] };
        let start = offset as usize;
        let end = start + octets.len();
        let inode = &mut state.inodes[self.inode];
        inode.resize(end.max(inode.cache.len()));
        inode.cache[start..end].copy_from_slice(octets);
        inode.dirty.extend(start / SECTOR..end.div_ceil(SECTOR));
        result
    }

    fn set_len(&self, length: u64) -> io::Result<()> {
        let mut state = self.disk.device();
        state.begin_operation()?;
        state.inodes[self.inode].resize(length as usize);
        Ok(())
    }

    /// As on Linux, a sync that fails marks the sectors as clean, though they were not written.
    fn sync(&self) -> io::Result<()> {
        let mut state = self.disk.device();
        state.needs_power()?;
        let result = state.begin_operation();
        let inode = &mut state.inodes[self.inode];
        match result {
            Ok(()) => inode.write_back(inode.cache.len(), || true),
            Err(_) => inode.dirty.clear(),
        }
        result
    }
}
