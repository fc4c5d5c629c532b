//! The methods by which a subscriber can be authenticated.

/// The method that the UDM chooses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// 5G-AKA.
    FiveGAka,
    /// EAP-AKA'.
    EapAkaPrime,
    /// EAP-TLS.
    EapTls,
    /// No method: the subscriber is a residential gateway, for which its access network vouches.
    Gateway,
    /// EAP-TTLS, with the password of the lab's AAA server inside.
    EapTtls,
    /// Whichever method the AAA server of a credentials holder chooses. The lab's has EAP-TLS.
    Aaa,
}
