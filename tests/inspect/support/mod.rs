//! Writes captures, and runs the command on them.

mod capture;
mod h2;
mod run;

pub use self::capture::{Capture, Packet, SERVER, pcap, write_pcap};
pub use self::h2::{H2, frame};
pub use self::run::{Report, inspect, inspect_file};
