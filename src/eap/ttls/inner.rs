//! What the peer says through the tunnel (RFC 5281 11.2).

use zeroize::Zeroizing;

use super::avp::{self, EAP_MESSAGE, USER_NAME, USER_PASSWORD};
use crate::eap::format::{Code, Packet};

/// A message of the inner method.
pub enum Inner {
    /// An EAP Response (11.2.1).
    Eap(Vec<u8>),
    /// PAP (11.2.5). The AVPs are the user's name and password, and no others.
    Password { user: Vec<u8>, avps: Zeroizing<Vec<u8>> },
}

impl Inner {
    /// Reads the plain text of one message. The error is the reason for the log.
    pub fn parse(plaintext: &[u8]) -> Result<Self, &'static str> {
        let mut user = None;
        let mut password = None;
        let mut eap = None;
        for avp in avp::parse(plaintext).ok_or("the AVPs in the tunnel are malformed")? {
            let slot = match (avp.vendor, avp.code) {
                (0, USER_NAME) => &mut user,
                (0, USER_PASSWORD) => &mut password,
                (0, EAP_MESSAGE) => &mut eap,
                _ if avp.is_mandatory => return Err("the inner method is neither EAP nor PAP"),
                _ => continue,
            };
            if slot.replace(avp.data).is_some() {
                return Err("an AVP in the tunnel is repeated");
            }
        }
        match (eap, user, password) {
            (Some(eap), _, None) => match Packet::parse(eap) {
                Some(packet) if packet.code == Code::Response => {
                    Ok(Self::Eap(packet.octets.into()))
                }
                _ => Err("the tunnel holds no EAP Response"),
            },
            (None, Some(user), Some(password)) => {
                // The room is taken at once, so that growing leaves no copy of the password.
                let mut avps = Zeroizing::new(Vec::with_capacity(plaintext.len() + 4));
                avp::append(&mut avps, USER_NAME, user);
                avp::append(&mut avps, USER_PASSWORD, password);
                Ok(Self::Password { user: user.into(), avps })
            }
            _ => Err("the inner method is neither EAP nor PAP"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{EAP_MESSAGE, Inner, USER_NAME, USER_PASSWORD, avp};

    const PAP: [(u32, &[u8]); 2] = [(USER_NAME, b"ue"), (USER_PASSWORD, b"secret")];

    fn sequence(avps: &[(u32, &[u8])]) -> Vec<u8> {
        let mut sequence = Vec::new();
        for (code, data) in avps {
            avp::append(&mut sequence, *code, data);
        }
        sequence
    }

    #[test]
    fn an_unknown_avp_is_dropped_unless_it_is_mandatory() {
        let with_flags = |flags| [sequence(&PAP), vec![0, 0, 0, 60, flags, 0, 0, 8]].concat();
        let Ok(Inner::Password { avps, .. }) = Inner::parse(&with_flags(0)) else { panic!() };
        assert_eq!(*avps, sequence(&PAP));
        assert!(Inner::parse(&with_flags(0x40)).is_err());
    }

    #[test]
    fn a_message_has_one_meaning() {
        let response = (EAP_MESSAGE, &[2, 0, 0, 5, 1][..]);
        let success = (EAP_MESSAGE, &[3, 0, 0, 4][..]);
        assert!(Inner::parse(&sequence(&[response])).is_ok());
        for avps in [&[PAP[0], PAP[0], PAP[1]][..], &[PAP[0], PAP[1], response], &[success], &[]] {
            assert!(Inner::parse(&sequence(avps)).is_err());
        }
    }
}
