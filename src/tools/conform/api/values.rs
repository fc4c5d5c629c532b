//! The values in sound requests: the user's, or else made-up ones that lead nowhere.

use std::cell::RefCell;
use std::collections::HashSet;

use serde_json::{Value, json};

use super::plan::ApiPlan;
use crate::sbi::ApiRoot;
use crate::tools::spec::Place;

/// A target may call the addresses that it is given, so they are ones that no host has (RFC 2606 2,
/// RFC 5737 3, RFC 3849 2). A URI leads back to the target.
const HOST: &str = "conform.invalid";
const IPV4: &str = "192.0.2.1";
const IPV6: &str = "2001:db8::1";

pub(super) struct Values<'a> {
    root: &'a ApiRoot,
    given: &'a [(String, String)],
    /// The names of the given values that have gone into a request.
    used: RefCell<HashSet<&'a str>>,
    /// The one instance id, so that a path and its body name the same.
    instance: String,
    /// Random digits, so that no resource that exists is named by chance.
    digits: String,
}

impl<'a> Values<'a> {
    pub(super) fn new(plan: &'a ApiPlan) -> Self {
        Self {
            root: &plan.root,
            given: &plan.values,
            used: RefCell::default(),
            instance: uuid::Uuid::new_v4().to_string(),
            digits: rand::random_range(1_000_000_000..10_000_000_000_u64).to_string(),
        }
    }

    pub(super) fn is_given(&self, name: &str) -> bool {
        self.given.iter().any(|(given, _)| given == name)
    }

    /// A name that the user gave and that no request has, which is a typing mistake.
    pub(super) fn unused(&self) -> Option<&'a str> {
        let mut names = self.given.iter().map(|(name, _)| name.as_str());
        names.find(|name| !self.used.borrow().contains(name))
    }

    /// A value for a place, if there is a better one than its schema alone suggests.
    pub(super) fn at(&self, place: &Place<'_>) -> Option<Value> {
        if let Some((name, text)) = self.given.iter().rfind(|(name, _)| name == place.name) {
            self.used.borrow_mut().insert(name);
            let parsed = serde_json::from_str(text).ok().filter(|_| place.kind != "string");
            return Some(parsed.unwrap_or_else(|| json!(text)));
        }
        let digits = &self.digits;
        let uri = format!("{}/auth5g-conform/{digits}", self.root);
        let text = match place.schema_name {
            "NfInstanceId" => self.instance.clone(),
            "Supi" | "SupiOrSuci" | "VarUeId" => format!("imsi-00101{digits}"),
            "Gpsi" => format!("msisdn-1555{digits}"),
            "Mcc" => "001".to_owned(),
            "Mnc" => "01".to_owned(),
            "ServingNetworkName" => "5G:mnc001.mcc001.3gppnetwork.org".to_owned(),
            "NFType" => "AMF".to_owned(),
            "Uri" | "Link" => uri,
            "Fqdn" | "DiameterIdentity" => HOST.to_owned(),
            "Ipv4Addr" => IPV4.to_owned(),
            "Ipv6Addr" => IPV6.to_owned(),
            _ if !place.is_any_text => return None,
            _ if place.name.to_lowercase().ends_with("uri") => uri,
            _ => digits.clone(),
        };
        Some(text.into())
    }
}
