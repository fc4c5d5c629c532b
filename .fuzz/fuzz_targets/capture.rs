//! Any file: reading it as a capture never panics, and no body outgrows its bound.

#![no_main]

#[allow(dead_code, unused_imports)]
#[path = "../../src/tools/inspect/wire/mod.rs"]
mod wire;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let Ok(reader) = wire::Reader::open(file, wire::KeyLog::default()) else { return };
    for exchange in reader {
        assert!(exchange.request.body.len() <= wire::MAX_BODY);
    }
});
