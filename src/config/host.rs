//! Host names.

/// Whether a host name is fully qualified, as the `Fqdn` of TS 29.571 must be.
pub(crate) fn is_fqdn(name: &str) -> bool {
    let Some((domain, top)) = name.trim_end_matches('.').rsplit_once('.') else { return false };
    name.len() <= 253 && domain.split('.').all(is_label) && is_top_level_domain(top)
}

fn is_label(label: &str) -> bool {
    (1..=63).contains(&label.len())
        && label.bytes().all(|octet| octet.is_ascii_alphanumeric() || octet == b'-')
        && label.trim_matches('-') == label
}

fn is_top_level_domain(label: &str) -> bool {
    (2..=63).contains(&label.len()) && label.bytes().all(|octet| octet.is_ascii_alphabetic())
}

/// Whether two host names are the same, apart from case and a final dot.
pub(crate) fn same_host(one: &str, other: &str) -> bool {
    one.trim_end_matches('.').eq_ignore_ascii_case(other.trim_end_matches('.'))
}

/// A host name in the one form that all its spellings share.
pub(super) fn normal_host(name: &str) -> String {
    name.trim_end_matches('.').to_ascii_lowercase()
}

#[cfg(test)]
mod tests {
    use super::{is_fqdn, same_host};

    #[test]
    fn an_fqdn_has_a_domain_and_is_not_an_address() {
        for name in ["ausf.example.org", "a-1.example.org."] {
            assert!(is_fqdn(name), "{name}");
        }
        for name in ["", "localhost", "192.0.2.1", "-a.org", "a..org", "a_b.org"] {
            assert!(!is_fqdn(name), "{name}");
        }
    }

    #[test]
    fn case_and_a_final_dot_make_no_difference() {
        assert!(same_host("App.Example.org.", "app.example.org"));
        assert!(!same_host("app.example.org", "example.org"));
    }
}
