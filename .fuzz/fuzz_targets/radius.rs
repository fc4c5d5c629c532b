//! No datagram is genuine without the secret, and what is signed with it reads back the same.

#![no_main]

use auth5g::radius::{Packet, Received, attribute, code};

libfuzzer_sys::fuzz_target!(|datagram: &[u8]| {
    let secret: [u8; 16] = rand::random();
    let Some(received) = Received::parse(datagram) else { return };
    assert!(received.verify_request(&secret).is_none());
    assert!(received.verify_response(&received.authenticator, &secret).is_none());

    // Now the same attributes are sent by a server that has the secret.
    let length = usize::from(u16::from_be_bytes([datagram[2], datagram[3]]));
    let mut packet = Packet::new(code::ACCESS_CHALLENGE);
    let mut rest = &datagram[20..length];
    while let [kind, length, ..] = *rest {
        let (attribute, after) = rest.split_at(length.into());
        rest = after;
        if kind != attribute::MESSAGE_AUTHENTICATOR {
            packet = packet.with(kind, &attribute[2..]);
        }
    }
    let Some(signed) = packet.encode(0, &received.authenticator, &secret) else { return };
    let read = Received::parse(&signed).unwrap();
    let read = read.verify_response(&received.authenticator, &secret).unwrap();
    assert_eq!(read.eap(), packet.eap());
    assert_eq!((read.gpsi(), read.s_nssai()), (packet.gpsi(), packet.s_nssai()));
});
