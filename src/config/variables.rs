//! Reads environment variables as keys: `AUTH5G_AUSF__EAP_AKA__LENIENT_KDF` sets
//! `ausf.eap_aka.lenient_kdf`.

use std::ffi::OsString;

use super::overrides::Override;

/// The overrides among the variables of a process.
pub(super) fn overrides(
    variables: impl Iterator<Item = (OsString, OsString)>,
) -> impl Iterator<Item = Override> {
    variables.filter_map(|(name, text)| {
        let key = key_of(name.to_str()?)?;
        Some(Override::new(key, text.to_string_lossy()))
    })
}

/// The dotted key that a variable sets. A name without `__`, such as `AUTH5G_LISTEN`, belongs to a
/// flag and not to a key.
fn key_of(variable: &str) -> Option<String> {
    let name = variable.strip_prefix("AUTH5G_").filter(|name| name.contains("__"))?;
    let key = name.to_lowercase().replace("__", ".");
    if key.starts_with("access.allow.") {
        // A shell allows no `-` in a name, so the name of a service has `_` in its place.
        return Some(key.replace('_', "-"));
    }
    Some(key)
}

#[cfg(test)]
mod tests {
    use super::key_of;

    #[test]
    fn two_underscores_separate_the_parts_of_a_key() {
        assert_eq!(
            key_of("AUTH5G_AUSF__EAP_AKA__LENIENT_KDF").unwrap(),
            "ausf.eap_aka.lenient_kdf"
        );
    }

    #[test]
    fn the_name_of_a_service_gets_its_hyphen_back() {
        assert_eq!(key_of("AUTH5G_ACCESS__ALLOW__NAUSF_AUTH").unwrap(), "access.allow.nausf-auth");
    }

    #[test]
    fn other_variables_set_no_key() {
        assert_eq!(key_of("AUTH5G_LOG_FORMAT"), None);
        assert_eq!(key_of("OTHER_PEERS__NRF"), None);
    }
}
