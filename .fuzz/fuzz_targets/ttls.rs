//! Whatever comes through a tunnel, an AAA server gets one name and one password, or an EAP Response.

#![no_main]

use auth5g::eap::ttls::{Inner, avp};
use auth5g::eap::{Code, Packet};

libfuzzer_sys::fuzz_target!(|plaintext: &[u8]| {
    match Inner::parse(plaintext) {
        Ok(Inner::Password { user, avps }) => {
            let [name, password] = &avp::parse(&avps).unwrap()[..] else { panic!("not two AVPs") };
            assert_eq!((name.code, name.data), (avp::USER_NAME, &user[..]));
            assert_eq!(password.code, avp::USER_PASSWORD);
        }
        Ok(Inner::Eap(response)) => {
            assert_eq!(Packet::parse(&response).unwrap().code, Code::Response);
        }
        Err(_) => {}
    }
});
