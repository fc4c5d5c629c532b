//! Whatever parses as a message can be answered, and reads back the same once it is encoded.

#![no_main]

use auth5g::diameter::{Avps, Identity, Message};

libfuzzer_sys::fuzz_target!(|octets: &[u8]| {
    if let Ok(avps) = Avps::parse(octets) {
        assert!(Avps::parse(&avps.encode()).unwrap() == avps);
    }
    let Ok(message) = Message::parse(octets) else { return };
    let read = Message::parse(&message.encode().unwrap()).unwrap();
    assert!(read == message);
    assert_eq!(read.avps.gpsi(), message.avps.gpsi());
    assert_eq!(read.avps.has_common_application(), message.avps.has_common_application());

    let identity = Identity { host: "a.example.org".into(), realm: "example.org".into() };
    let answer = identity.answer(&message, 2001, |avps| avps);
    assert!(!answer.is_request() && answer.hop_by_hop == message.hop_by_hop);
});
