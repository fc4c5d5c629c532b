//! The members that a vendor may add to any object (TS 29.500 6.6.3).

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{DeserializeOwned, IgnoredAny, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::cause::Cause;
use super::problem::Problem;

const PREFIX: &str = "vendorSpecific-";

/// The `vendorSpecific-nnnnnn` members of one object, by the vendor's IANA enterprise number.
///
/// Every generated struct has one, as `vendor_specific`. It allocates nothing while it is empty,
/// and prints only the numbers, since a value may be a secret.
#[derive(Clone, Default, PartialEq)]
pub struct VendorSpecific(BTreeMap<u32, Value>);

impl VendorSpecific {
    /// Reads a vendor's member. One that is no `T` is the sender's fault, and so a 400.
    pub fn get<T: DeserializeOwned>(&self, enterprise: u32) -> Result<Option<T>, Problem> {
        let read = self.0.get(&enterprise).map(T::deserialize).transpose();
        // serde's error is left out, as its message would quote the value.
        read.map_err(|_| {
            Cause::OptionalIeIncorrect.because(format!("{} cannot be used", name(enterprise)))
        })
    }

    /// Adds or replaces a vendor's member.
    pub fn set(&mut self, enterprise: u32, value: impl Serialize) -> Result<(), Problem> {
        self.0.insert(enterprise, serde_json::to_value(value).map_err(Problem::unencodable)?);
        Ok(())
    }

    /// Drops a vendor's member.
    pub fn remove(&mut self, enterprise: u32) {
        self.0.remove(&enterprise);
    }
}

fn name(enterprise: u32) -> String {
    format!("{PREFIX}{enterprise:06}")
}

/// The enterprise number in a member's name, if the name is exactly as [`name`] writes it.
fn enterprise_in(member: &str) -> Option<u32> {
    let enterprise = member.strip_prefix(PREFIX)?.parse().ok()?;
    (name(enterprise) == member).then_some(enterprise)
}

impl fmt::Debug for VendorSpecific {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

impl Serialize for VendorSpecific {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(enterprise, value)| (name(*enterprise), value)))
    }
}

/// As a flattened field, this is shown only the members that its struct does not know: serde
/// reads the others straight into their fields, so a message without extras is never buffered.
impl<'de> Deserialize<'de> for VendorSpecific {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members)
    }
}

struct Members;

impl<'de> Visitor<'de> for Members {
    type Value = VendorSpecific;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut source: A) -> Result<VendorSpecific, A::Error> {
        let mut members = BTreeMap::new();
        while let Some(key) = source.next_key::<String>()? {
            if let Some(enterprise) = enterprise_in(&key) {
                members.insert(enterprise, source.next_value()?);
            } else {
                source.next_value::<IgnoredAny>()?;
            }
        }
        Ok(VendorSpecific(members))
    }
}
