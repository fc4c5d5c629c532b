//! Every kind of part that an operation can have, generated into a crate of its own, and checked
//! against requests and replies that are written out by hand.

pub mod generated {
    include!(concat!(env!("OUT_DIR"), "/generated/mod.rs"));
}

#[cfg(test)]
mod rig;
#[cfg(test)]
mod tests;
