//! Faults that a test plants around the functions, to show that the search would find their like.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Flaw {
    /// The record of K_AUSF does not say when its run began, so the run that ends last wins. This
    /// is what earlier releases did.
    NoGenerations,
    /// Each process keeps the SoR and UPU counters in its own memory.
    CountersInMemory,
    /// The store lists no keys, so a restart forgets the notifications that were waiting, and a
    /// restoration finds no results.
    NoListing,
    /// A remote AAnF acknowledges the removal of an anchor key, and keeps it.
    AanfKeepsKeys,
    /// Taking a run out of the store leaves it there.
    RunsStay,
}
