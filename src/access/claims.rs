//! Whether the claims of a genuine access token are meant for us (TS 33.501 13.4.1.1.2 and
//! 13.4.1.2.2).

use std::collections::BTreeMap;

use serde_json::{Map, Value};

use super::key::CLOCK_SKEW;
use super::roaming::is_foreign;
use crate::config::{Home, InstanceId};
use crate::generated::common_data::{PlmnId, PlmnIdNid, Snssai};
use crate::generated::nnrf_access_token::{AccessTokenClaims, AccessTokenClaimsAud};
use crate::ids::Slice;

/// Why a genuine token is not accepted here.
#[derive(Debug, PartialEq, thiserror::Error)]
pub(super) enum Mismatch {
    #[error("the token has expired")]
    Expired,
    #[error("the token is from the future")]
    NotYetIssued,
    #[error("the token is from another issuer")]
    Issuer,
    #[error("the token is for another producer")]
    Audience,
    #[error("the token is for another network")]
    Network,
    #[error("a token from another network must name ours")]
    NetworkMissing,
    #[error("the token is for other slices")]
    Slices,
    #[error("the token is for other slice instances")]
    SliceInstances,
    #[error("the token is for another NF set")]
    NfSet,
    #[error("the token is for another NF service set")]
    NfServiceSet,
}

/// The functions of this process, in the terms in which a token can name a producer.
pub(super) struct Producer {
    pub(super) home: Home,
    /// Our NF instance ids, by NF type.
    pub(super) instance_ids: BTreeMap<&'static str, String>,
    /// The NRFs that may issue our tokens. If there are none, any may that has the key.
    pub(super) issuers: Vec<InstanceId>,
}

impl Producer {
    /// Checks claims for a `service` of our function of `nf_type`. `now` is in seconds since 1970.
    pub(super) fn check(
        &self,
        claims: &AccessTokenClaims,
        nf_type: &str,
        service: &str,
        is_roaming: bool,
        now: i64,
    ) -> Result<(), Mismatch> {
        if claims.exp <= now {
            return Err(Mismatch::Expired);
        }
        if claims.iat.is_some_and(|issued| issued > now + CLOCK_SKEW as i64) {
            return Err(Mismatch::NotYetIssued);
        }
        if !self.trusts(&claims.iss) {
            return Err(Mismatch::Issuer);
        }
        if !self.is_in_audience(&claims.aud, nf_type) {
            return Err(Mismatch::Audience);
        }
        match network(claims.producer_plmn_id.as_ref(), claims.producer_snpn_id.as_ref()) {
            Some(network) if is_foreign(&self.home, &network) => return Err(Mismatch::Network),
            None if is_roaming => return Err(Mismatch::NetworkMissing),
            _ => {}
        }
        if claims.producer_snssai_list.as_ref().is_some_and(|list| !self.serves_a_slice(list)) {
            return Err(Mismatch::Slices);
        }
        if claims.producer_nsi_list.as_ref().is_some_and(|list| !self.serves_an_nsi(list)) {
            return Err(Mismatch::SliceInstances);
        }
        if claims.producer_nf_set_id.as_ref().is_some_and(|set| !self.is_in_set(set)) {
            return Err(Mismatch::NfSet);
        }
        let service_set = claims.producer_nf_service_set_id.as_ref();
        if service_set.is_some_and(|set| !self.is_in_service_set(set, nf_type, service)) {
            return Err(Mismatch::NfServiceSet);
        }
        Ok(())
    }

    fn trusts(&self, issuer: &str) -> bool {
        self.issuers.is_empty() || self.issuers.iter().any(|id| id.0.eq_ignore_ascii_case(issuer))
    }

    fn is_in_audience(&self, audience: &AccessTokenClaimsAud, nf_type: &str) -> bool {
        match audience {
            AccessTokenClaimsAud::NfType(named) => named.as_str() == nf_type,
            AccessTokenClaimsAud::List(ids) => {
                let Some(ours) = self.instance_ids.get(nf_type) else { return false };
                ids.iter().any(|id| id.eq_ignore_ascii_case(ours))
            }
        }
    }

    /// Whether we serve any of these slices. With none configured, we serve all.
    fn serves_a_slice(&self, list: &[Snssai]) -> bool {
        let mut slices = list.iter().filter_map(|it| Slice::new(it.sst, it.sd.as_deref()));
        self.home.slices.is_empty() || slices.any(|slice| self.home.slices.contains(&slice))
    }

    /// Whether we serve any of these slice instances. With none configured, we serve all.
    fn serves_an_nsi(&self, list: &[String]) -> bool {
        self.home.nsis.is_empty() || list.iter().any(|nsi| self.home.nsis.contains(nsi))
    }

    fn is_in_set(&self, set: &str) -> bool {
        self.home.nf_sets.iter().any(|ours| ours.eq_ignore_ascii_case(set))
    }

    fn is_in_service_set(&self, set: &str, nf_type: &str, service: &str) -> bool {
        let Some(instance_id) = self.instance_ids.get(nf_type) else { return false };
        let ours = self.home.service_set_ids(service, instance_id);
        ours.iter().any(|ours| ours.eq_ignore_ascii_case(set))
    }

    /// Completes the claims of a free5GC token, so that they fit the schema.
    ///
    /// free5GC leaves `iss` empty, and `aud` too unless the token is for one instance. Only the
    /// scope then says whom a token is for, which TS 33.501 13.4.1.1.2 does not allow.
    pub(super) fn complete_anonymous(&self, json: &str) -> String {
        let mut claims: Map<String, Value> = serde_json::from_str(json).unwrap_or_default();
        if let Some(issuer) = claims.get_mut("iss")
            && issuer == ""
        {
            *issuer = uuid::Uuid::nil().to_string().into();
        }
        if let Some(audience) = claims.get_mut("aud") {
            match audience.as_str() {
                Some("") => *audience = self.instance_ids.values().cloned().collect(),
                Some(id) if uuid::Uuid::try_parse(id).is_ok() => *audience = vec![id].into(),
                _ => {}
            }
        }
        Value::Object(claims).to_string()
    }
}

/// The consumer's network as `MCC-MNC` or `MCC-MNC-NID`, if the token states it.
pub(super) fn consumer_network(claims: &AccessTokenClaims) -> Option<String> {
    network(claims.consumer_plmn_id.as_ref(), claims.consumer_snpn_id.as_ref())
}

fn network(plmn: Option<&PlmnId>, snpn: Option<&PlmnIdNid>) -> Option<String> {
    match snpn {
        Some(PlmnIdNid { mcc, mnc, nid: Some(nid), .. }) => Some(format!("{mcc}-{mnc}-{nid}")),
        Some(PlmnIdNid { mcc, mnc, .. }) => Some(format!("{mcc}-{mnc}")),
        None => plmn.map(|plmn| format!("{}-{}", plmn.mcc, plmn.mnc)),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::{Mismatch, Producer};
    use crate::generated::nnrf_access_token::AccessTokenClaims;
    use crate::sbi::Model;

    const AUSF: &str = "a0000000-0000-4000-8000-00000000000a";
    const OTHER: &str = "a0000000-0000-4000-8000-00000000000b";
    const NOW: i64 = 1000;

    fn producer() -> Producer {
        let home = toml::from_str("plmn = '208-93'\nslices = ['1']").unwrap();
        Producer { home, instance_ids: [("AUSF", AUSF.to_owned())].into(), issuers: Vec::new() }
    }

    /// Checks a good token in which one claim has been set.
    fn check(claim: &str, value: Value, is_roaming: bool) -> Result<(), Mismatch> {
        let mut json = json!({
            "iss": OTHER,
            "sub": OTHER,
            "aud": "AUSF",
            "scope": "nausf-auth",
            "exp": 2000,
        });
        json[claim] = value;
        let claims = AccessTokenClaims::from_json(json.to_string().as_bytes()).unwrap();
        producer().check(&claims, "AUSF", "nausf-auth", is_roaming, NOW)
    }

    #[test]
    fn a_token_ends_at_its_expiry_time() {
        assert_eq!(check("exp", json!(NOW + 1), false), Ok(()));
        assert_eq!(check("exp", json!(NOW), false), Err(Mismatch::Expired));
    }

    #[test]
    fn the_audience_is_our_type_or_lists_our_instance() {
        assert_eq!(check("aud", json!([OTHER, AUSF.to_uppercase()]), false), Ok(()));
        assert_eq!(check("aud", json!([OTHER]), false), Err(Mismatch::Audience));
        assert_eq!(check("aud", json!("UDM"), false), Err(Mismatch::Audience));
    }

    #[test]
    fn a_roaming_consumer_needs_a_token_that_names_our_network() {
        let home = json!({ "mcc": "208", "mnc": "93" });
        let foreign = json!({ "mcc": "001", "mnc": "01" });
        assert_eq!(check("producerPlmnId", home, true), Ok(()));
        assert_eq!(check("producerPlmnId", foreign, false), Err(Mismatch::Network));
        assert_eq!(check("aud", json!("AUSF"), true), Err(Mismatch::NetworkMissing));
    }

    #[test]
    fn slices_and_their_instances_count_only_if_we_have_some() {
        assert_eq!(check("producerSnssaiList", json!([{ "sst": 2 }, { "sst": 1 }]), false), Ok(()));
        assert_eq!(
            check("producerSnssaiList", json!([{ "sst": 2 }]), false),
            Err(Mismatch::Slices)
        );
        assert_eq!(check("producerNsiList", json!(["any"]), false), Ok(()));
    }

    #[test]
    fn an_anonymous_token_is_taken_to_be_for_us_unless_it_names_another() {
        for (given, wanted) in [("", json!([AUSF])), (OTHER, json!([OTHER])), ("UDM", json!("UDM"))]
        {
            let completed = producer().complete_anonymous(&json!({ "aud": given }).to_string());
            assert_eq!(completed, json!({ "aud": wanted }).to_string());
        }
    }
}
