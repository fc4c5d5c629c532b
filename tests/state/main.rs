//! State that outlasts a crash, and replicas that act as one. `docs/state.md` has the promises.

#![cfg(all(unix, feature = "cli"))]

#[path = "../common/mod.rs"]
mod common;

mod facts;
mod files;
mod flawed;
mod load;
mod redis_server;
mod site;

mod back_ends;
mod backups;
mod compaction;
mod copies;
mod crashes;
mod earlier_results;
mod encryption;
mod erasure;
mod expiry;
mod fixtures;
mod folder;
mod handover;
mod redis;
mod redis_cluster;
mod redis_links;
mod redis_replication;
mod replicas;
mod salvage;
mod soak;
