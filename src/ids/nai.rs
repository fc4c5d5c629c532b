//! A network access identifier, `user@realm` (RFC 7542), which is what a `nai-` SUPI holds.

use super::text::is_hex;

const ANONYMOUS: &str = "anonymous";

#[derive(Clone, Copy)]
pub(crate) struct Nai<'a> {
    pub(crate) user: &'a str,
    pub(crate) realm: &'a str,
}

impl<'a> Nai<'a> {
    /// Returns `None` if there is no realm.
    pub(crate) fn parse(text: &'a str) -> Option<Self> {
        let (user, realm) = text.rsplit_once('@')?;
        (!realm.is_empty()).then_some(Self { user, realm })
    }

    /// The NAI in a SUPI, which may lack its `nai-`.
    pub(crate) fn of_supi(supi: &'a str) -> Option<Self> {
        Self::parse(supi.strip_prefix("nai-").unwrap_or(supi))
    }

    pub(crate) fn to_supi(self) -> String {
        format!("nai-{}@{}", self.user, self.realm)
    }

    /// Whether it names only a realm. The user is then empty or `anonymous` (TS 23.003 2.2B), to
    /// which a UE on trusted non-3GPP access adds 16 hex digits (28.7).
    pub(crate) fn is_anonymous(self) -> bool {
        match self.user.split_at_checked(ANONYMOUS.len()) {
            Some((word, rest)) => {
                word.eq_ignore_ascii_case(ANONYMOUS) && (rest.is_empty() || is_hex(rest, 16))
            }
            None => self.user.is_empty(),
        }
    }

    pub(crate) fn is_in(self, realm: &str) -> bool {
        self.realm.eq_ignore_ascii_case(realm)
    }

    pub(crate) fn is_same_as(self, other: Nai<'_>) -> bool {
        self.user == other.user && self.is_in(other.realm)
    }

    /// Whether this is one of the subscribers that can hide behind an anonymous name.
    pub(crate) fn is_behind(self, anonymous: Nai<'_>) -> bool {
        self.is_in(anonymous.realm) && !self.is_anonymous()
    }
}

#[cfg(test)]
mod tests {
    use super::Nai;

    #[test]
    fn only_the_forms_of_the_standard_are_anonymous() {
        let is_anonymous = |supi| Nai::of_supi(supi).is_some_and(Nai::is_anonymous);
        for supi in ["nai-@a.org", "nai-Anonymous@a.org", "anonymous0123456789abcDEF@a.org"] {
            assert!(is_anonymous(supi), "{supi}");
        }
        for supi in ["nai-anonymous", "nai-anonymous@", "nai-anonymous1@a.org", "nai-anonymoué@a"]
        {
            assert!(!is_anonymous(supi), "{supi}");
        }
    }
}
