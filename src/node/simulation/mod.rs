//! A seeded search for orders of events under which the functions break a rule of their state.
//!
//! A seed is turned into a `history`: a list of requests, moves, restarts and faults, with the time
//! between them. The `world` plays it on a paused clock against the real four functions, as one
//! `replica` or as two that share a `store`. Its `consumers` send the requests, its `peers` answer
//! the functions' own, and every message and step of the store crosses the `network`, which is
//! where the faults strike. The `model` hears only what those outside the functions see, and judges
//! each answer as it comes. `search` plays many seeds, and shortens a history that fails.
//!
//! The functions draw random ids, but nothing here depends on their values or their order, so a
//! seed always gives the same events.

mod alarms;
mod consumers;
mod events;
mod flaw;
mod found;
mod generate;
mod history;
mod holder;
mod model;
mod names;
mod network;
mod peers;
mod replica;
mod search;
mod store;
mod tests;
mod world;
