//! The flows that can be shown. Their doc comments are printed, as help and as headings.

#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum Flow {
    /// 5G-AKA with a concealed identity
    #[value(name = "5g-aka")]
    FiveGAka,
    /// 5G-AKA with a USIM that is ahead of the network
    Resync,
    /// Removal of a result by the AMF, and of a key by the UDM
    Deregister,
    /// EAP-AKA' with protected result indications
    #[value(alias = "eap-aka-prime")]
    EapAka,
    /// EAP-TLS 1.3, in fragments
    EapTls,
    /// EAP-TLS under an anonymous SUCI
    Anonymous,
    /// EAP-TLS with the AAA server of a credentials holder
    Holder,
    /// EAP-TTLS, with a password for the AAA server inside
    EapTtls,
    /// Onboarding through an AAA server, with no UDM
    Onboarding,
    /// EAP-AKA' for a device behind a gateway, which gets the MSK
    Aun3,
    /// EAP-TLS for a device without 5G keys
    N5gc,
    /// EAP-AKA' for WLAN offload
    Nswo,
    /// A residential gateway that its access network vouches for
    Rg,
    /// A remote UE behind a ProSe relay, by its SUCI and then by its key
    Prose,
    /// A result that the UDM has lost, and is told again
    Restoration,
    /// Steering of roaming
    Sor,
    /// A UE parameters update
    Upu,
    /// An application key for an AF outside the core
    Akma,
    /// The end of AKMA for a UE that roams where it is not allowed
    AkmaRoaming,
    /// Slice authentication, re-authentication and revocation
    Nssaa,
    /// The same over Diameter
    Diameter,
    /// Authorisation of a drone, and its revocation
    #[value(alias = "uav")]
    Uas,
}
