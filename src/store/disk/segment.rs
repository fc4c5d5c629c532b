//! Finds out which changes a segment holds, from whichever of its two files still says so.
//!
//! A hint is written only after its frame is synced. So a frame that has a hint was committed, and
//! if it cannot be read later, its record is damaged and does not fall back to an older version.
//! Where hints are missing, the frames themselves are read. Only where both are gone is it unknown
//! which records changed: that is a *gap*.

use std::io;
use std::sync::Arc;

use super::error::unless_lost;
use super::format::{Frame, HINT, Summary};
use super::volume::{File, Volume};

pub(super) fn log_name(number: u32) -> String {
    format!("{number:08}.log")
}

pub(super) fn hints_name(number: u32) -> String {
    format!("{number:08}.hints")
}

/// The number of the segment that a file belongs to.
pub(super) fn number_of(name: &str) -> Option<u32> {
    let number = name.split_once('.')?.0.parse().ok()?;
    (name == log_name(number) || name == hints_name(number)).then_some(number)
}

/// What was found in a segment.
pub(super) struct Segment {
    pub(super) number: u32,
    pub(super) log: Option<Arc<dyn File>>,
    /// The changes, in the order in which they were made.
    pub(super) summaries: Vec<Summary>,
    /// Where the last change ends. What follows is a commit that never finished.
    pub(super) length: u32,
    /// How much of the log is known to have been synced.
    pub(super) synced: u32,
    /// The offset at which the last gap begins.
    pub(super) gap: Option<u32>,
    /// Whether the file of hints holds exactly `summaries`.
    pub(super) has_all_hints: bool,
    pub(super) damage: Vec<String>,
}

impl Segment {
    /// Reads a segment to which the catalog gives the length `listed`. Only the last can be longer.
    pub(super) fn read(
        volume: &dyn Volume,
        number: u32,
        listed: u32,
        is_last: bool,
    ) -> io::Result<Self> {
        let hints = unless_lost(volume.read(&hints_name(number)))?.flatten().unwrap_or_default();
        let mut this = Self {
            number,
            log: volume.open(&log_name(number))?,
            summaries: Vec::with_capacity(hints.len() / HINT),
            length: 0,
            synced: listed,
            gap: None,
            has_all_hints: hints.len() % HINT == 0,
            damage: Vec::new(),
        };
        let log_len = this.log.as_ref().map_or(Ok(0), |log| log.len())?;
        let log_len = u32::try_from(log_len).unwrap_or(u32::MAX);

        let has_bad_hint = this.follow(&hints, log_len)?;
        // A power loss can take hints, but not those that were synced before the catalog.
        let lacks_hints = this.length < listed;
        let hinted = this.summaries.len();
        this.scan(if is_last { log_len.max(listed) } else { listed }, log_len)?;

        // An end that cannot be read is no unfinished commit if it once had hints.
        let is_unexplained = this.summaries.len() - hinted < unreadable_at_end(number, &hints);
        if is_last && is_unexplained && log_len != this.length {
            this.skip_gap(log_len.max(this.length));
        }

        if has_bad_hint || lacks_hints {
            this.damage.push(format!("the file {} is damaged or missing", hints_name(number)));
        }
        if this.log.is_none() || log_len < this.length {
            this.damage.push(format!("the file {} is cut short or missing", log_name(number)));
        }
        Ok(this)
    }

    /// The content that the file of hints should have.
    pub(super) fn hints(&self) -> Vec<u8> {
        self.summaries.iter().flat_map(|summary| summary.to_hint(self.number)).collect()
    }

    /// Takes the changes up to the last intact hint, and returns whether any hint was damaged.
    fn follow(&mut self, hints: &[u8], log_len: u32) -> io::Result<bool> {
        let listed = self.synced;
        let mut has_bad_hint = false;
        for hint in hints.chunks_exact(HINT) {
            match Summary::from_hint(self.number, hint) {
                Some(summary) if summary.offset >= self.length => {
                    self.synced = self.synced.max(summary.end());
                    self.scan(summary.offset, log_len)?;
                    self.length = summary.end();
                    self.summaries.push(summary);
                }
                _ => {
                    // A power loss leaves zeros in place of the hints that were not synced.
                    has_bad_hint |= hint != [0; HINT] || self.length < listed;
                    self.has_all_hints = false;
                }
            }
        }
        Ok(has_bad_hint)
    }

    /// Takes the changes up to the offset `end` from the log itself.
    fn scan(&mut self, end: u32, log_len: u32) -> io::Result<()> {
        let start = self.length;
        if start >= end {
            return Ok(());
        }
        self.has_all_hints = false;
        let present = end.min(log_len).saturating_sub(start) as usize;
        let read = self.log.as_ref().map(|log| log.read_secret(start.into(), present));
        let Some(octets) = read.map(unless_lost).transpose()?.flatten() else {
            self.skip_gap(end);
            return Ok(());
        };

        let frames = frames_in(self.number, start, &octets);
        self.synced = frames.iter().map(|frame| frame.commit).fold(self.synced, u32::max);
        for Frame { summary, .. } in frames {
            if summary.offset > self.length {
                if self.length >= self.synced {
                    // The last commit was torn, and so nobody was told of any part of it.
                    return Ok(());
                }
                self.skip_gap(summary.offset);
            }
            self.length = summary.end();
            self.summaries.push(summary);
        }
        if self.length < self.synced.min(end) {
            self.skip_gap(end);
        }
        Ok(())
    }

    fn skip_gap(&mut self, end: u32) {
        self.damage.push(format!(
            "changes from offset {} of {} are lost, and so are their hints",
            self.length,
            log_name(self.number)
        ));
        self.gap = Some(self.length);
        self.length = end;
    }
}

/// Counts the hints after the last intact one that were written, but cannot be read.
fn unreadable_at_end(segment: u32, hints: &[u8]) -> usize {
    let from_the_end = hints.chunks(HINT).rev();
    let unreadable = from_the_end.take_while(|hint| Summary::from_hint(segment, hint).is_none());
    unreadable.filter(|hint| hint.iter().any(|octet| *octet != 0)).count()
}

/// Finds every intact frame among octets that were read at the offset `start`.
fn frames_in(segment: u32, start: u32, octets: &[u8]) -> Vec<Frame<'_>> {
    let mut frames = Vec::new();
    let mut position = 0;
    while position < octets.len() {
        match Frame::decode(segment, start + position as u32, &octets[position..]) {
            Some(frame) => {
                position += frame.summary.length as usize;
                frames.push(frame);
            }
            None => position += 1,
        }
    }
    frames
}
