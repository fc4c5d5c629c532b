//! Reads environment variables as keys: `AUTH5G_AUSF__EAP_AKA__LENIENT_KDF` sets
//! `ausf.eap_aka.lenient_kdf`.

use std::ffi::OsString;

use toml::Table;

use super::overrides::Override;

/// No key has more words than this before its last dot.
const MAX_WORDS: usize = 4;

/// Each flag, and the key that it sets. The variable of `--log-level` is `AUTH5G_LOG_LEVEL`.
const FLAGS: [(&str, &str); 13] = [
    ("config", ""),
    ("listen", "server.listen"),
    ("nf", "server.nf"),
    ("admin", "server.admin"),
    ("core", "peers.core"),
    ("udm", "peers.udm"),
    ("nrf", "peers.nrf"),
    ("scp", "peers.scp"),
    ("store", "store.url"),
    ("log-level", "log.level"),
    ("log-format", "log.format"),
    ("subscribers", "lab.subscribers"),
    ("lab", "lab.enabled"),
];

/// The variables of the build, and those that Kubernetes makes for a service named auth5g.
const OTHERS: [&str; 4] = ["_SPECS", "_GENERATE", "_SERVICE_", "_PORT"];

/// The overrides among the variables of a process, each with the name of its variable.
pub(super) fn overrides(
    variables: impl Iterator<Item = (OsString, OsString)>,
) -> impl Iterator<Item = (Override, String)> {
    variables.filter_map(|(name, text)| {
        let name = name.into_string().ok()?;
        Some((Override::new(key_of(&name)?, text.to_string_lossy()), name))
    })
}

/// The flag that has set a key, or the variable that stood in for it.
pub(super) fn origin_of(flag: &Override) -> String {
    let Some((name, _)) = FLAGS.iter().find(|(_, key)| *key == flag.key) else {
        return "a flag".to_owned();
    };
    match std::env::var(variable_of(name)) {
        Ok(text) if text == flag.text => variable_of(name),
        _ => format!("--{name}"),
    }
}

fn variable_of(flag: &str) -> String {
    format!("AUTH5G_{}", flag.to_uppercase().replace('-', "_"))
}

/// A warning for each variable that looks like one of ours, but that nothing reads.
pub(super) fn strays(variables: impl Iterator<Item = (OsString, OsString)>) -> Vec<String> {
    let mut known = Vec::from_iter(FLAGS.iter().map(|(flag, _)| variable_of(flag)));
    known.retain(|name| name != "AUTH5G_LAB");
    let mut warnings = Vec::new();
    for (name, text) in variables {
        let name = name.to_string_lossy();
        let is_read = known.iter().any(|known| *known == name) || key_of(&name).is_some();
        let is_other = OTHERS.iter().any(|part| name.contains(part));
        if !name.to_uppercase().starts_with("AUTH5G_") || is_read || is_other || text.is_empty() {
            continue;
        }
        let hint = match meant(&name.to_uppercase(), &text.to_string_lossy(), &known) {
            Some(meant) => format!("did you mean {meant}?"),
            None => "a key is set as AUTH5G_SECTION__KEY".to_owned(),
        };
        warnings.push(format!("the variable {} sets nothing; {hint}", name.escape_debug()));
    }
    warnings.sort();
    warnings
}

/// The variable that would take this text, if one or two underscores were doubled or a letter mended.
fn meant(name: &str, text: &str, short_names: &[String]) -> Option<String> {
    let doubled = |name: &str| {
        let places = name.match_indices('_').skip(1);
        Vec::from_iter(places.map(|(at, _)| format!("{}_{}", &name[..at], &name[at..])))
    };
    let once = doubled(name);
    let twice = Vec::from_iter(once.iter().take(MAX_WORDS).flat_map(|name| doubled(name)));
    let mut candidates = [name.to_owned()].into_iter().chain(once).chain(twice);
    let is_taken = |name: &String| {
        key_of(name).is_some_and(|key| Override::new(key, text).apply(Table::new()).is_ok())
    };
    let is_near = |short: &&String| strsim::damerau_levenshtein(name, short) <= 1;
    candidates.find(is_taken).or_else(|| short_names.iter().find(is_near).cloned())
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
    use super::{key_of, strays};

    fn stray(name: &str, text: &str) -> String {
        strays([(name.into(), text.into())].into_iter()).concat()
    }

    #[test]
    fn a_variable_that_sets_nothing_is_named_with_the_one_that_would() {
        for (name, text, meant) in [
            ("AUTH5G_TLS_MUTUAL", "true", "AUTH5G_TLS__MUTUAL?"),
            ("AUTH5G_AUSF_EAP_AKA_LENIENT_KDF", "false", "AUTH5G_AUSF__EAP_AKA__LENIENT_KDF?"),
            ("auth5g_tls__mutual", "true", "AUTH5G_TLS__MUTUAL?"),
            ("AUTH5G_LISTN", "x", "AUTH5G_LISTEN?"),
            ("AUTH5G_LAB", "true", "AUTH5G_SECTION__KEY"),
        ] {
            assert!(stray(name, text).ends_with(meant), "{}", stray(name, text));
        }
        for name in ["AUTH5G_NRF", "AUTH5G_TLS__CA", "AUTH5G_SERVICE_HOST", "AUTH5G_PORT", "HOME"] {
            assert_eq!(stray(name, "x"), "");
        }
    }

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
