//! Identities in text: what parses is written back to the same, and opening it never panics.

#![no_main]

use auth5g::keys::suci::{HomeKey, Profile, Suci};
use auth5g::keys::{AfId, Key};

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Some(af_id) = AfId::parse(text) {
        assert_eq!(AfId::parse(&af_id.to_string()), Some(af_id));
    }
    let keys = [Profile::A, Profile::B].map(|profile| HomeKey::new(1, profile, Key::new([7; 32])));
    for start in ["", "suci-1-", "suci-0-001-01-0-1-1-", "suci-0-001-01-0-2-1-"] {
        if let Some(suci) = Suci::parse(&format!("{start}{text}")) {
            let _ = suci.reveal(&keys);
            assert_eq!(Suci::parse(&suci.to_string()), Some(suci));
        }
    }
});
