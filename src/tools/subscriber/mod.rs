//! `auth5g subscriber`: shows or erases what the four functions hold about one subscriber.

mod forget;
mod holdings;
mod identities;

pub(crate) use self::forget::forget;
pub(crate) use self::holdings::show;
pub(crate) use self::identities::parse_identity;
