//! A second search, for the state that follows a UE: the UAS-NF's subscription at the AMF, and the
//! AAnF's at the UDM with the notifications that it leads to.
//!
//! It has the network, store and replicas of the first, but a NEF and an AAnF on two `machines`,
//! and `neighbours` that report events. The rules are in `history`.

mod history;
mod machines;
mod neighbours;
