//! The fixed names and identifiers of the neighbours.

/// The name under which a UAV asks for the lab's USS.
pub const USS_ADDRESS: &str = "uss.example.org";
/// The AF that gets keys in lab mode.
pub const AF_FQDN: &str = "app.example.org";
/// The NF instance id of the lab's AMF.
pub const AMF_INSTANCE_ID: &str = "a0000000-0000-4000-8000-000000000a3f";
/// The NF instance id of the lab's NRF, which is the issuer in its tokens.
pub(crate) const NRF_INSTANCE_ID: &str = "a0000000-0000-4000-8000-0000000000f0";
/// The NF instance id of the lab's PAnF.
pub(super) const PANF_INSTANCE_ID: &str = "a0000000-0000-4000-8000-0000000000a9";
/// The NF instance id of the lab's UDM.
pub(crate) const UDM_INSTANCE_ID: &str = "a0000000-0000-4000-8000-0000000000d0";

/// The UAV IDs that the lab's USS serves start with this.
pub(crate) const UAV_ID_PREFIX: &str = "lab-";

/// The password of every user of the AAA servers.
pub(super) const PASSWORD: &str = "auth5g";
