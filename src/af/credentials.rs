//! The parameters of an `Authorization: Digest` header (RFC 9110 11.4).

use std::collections::BTreeMap;

/// The parameters, by their names in lower case.
pub(crate) struct Credentials<'a>(BTreeMap<String, &'a str>);

impl<'a> Credentials<'a> {
    /// Returns `None` for another scheme, an unclosed quote or a repeated parameter.
    pub(crate) fn parse(header: &'a str) -> Option<Self> {
        let (scheme, mut rest) = header.trim().split_once(' ')?;
        if !scheme.eq_ignore_ascii_case("digest") {
            return None;
        }
        let mut parameters = BTreeMap::new();
        while let Some((name, after_name)) = rest.split_once('=') {
            let name = name.trim_matches([' ', '\t', ',']).to_lowercase();
            let (value, after_value) = split_value(after_name)?;
            if parameters.insert(name, value).is_some() {
                return None;
            }
            rest = after_value;
        }
        Some(Self(parameters))
    }

    /// The value of a parameter, which is empty if the parameter is missing.
    pub(crate) fn get(&self, name: &str) -> &'a str {
        self.0.get(name).copied().unwrap_or_default()
    }
}

/// Splits a quoted string or a token from what follows it. Escapes are not read, as no value of
/// ours needs one.
fn split_value(text: &str) -> Option<(&str, &str)> {
    if let Some(quoted) = text.trim_start().strip_prefix('"') {
        return quoted.split_once('"');
    }
    let (token, rest) = text.split_once(',').unwrap_or((text, ""));
    Some((token.trim(), rest))
}

#[cfg(test)]
mod tests {
    use super::Credentials;

    #[test]
    fn values_are_tokens_or_quoted_strings() {
        let credentials =
            Credentials::parse(r#"digest URI="/a?b=1,2", qop = auth ,nc=01"#).unwrap();
        assert_eq!(credentials.get("uri"), "/a?b=1,2");
        assert_eq!(credentials.get("qop"), "auth");
        assert_eq!(credentials.get("nc"), "01");
        assert_eq!(credentials.get("realm"), "");
    }

    #[test]
    fn malformed_headers_are_refused() {
        for header in ["", "Basic a=1", r#"Digest a="1"#, "Digest a=1, A=2"] {
            assert!(Credentials::parse(header).is_none(), "{header}");
        }
    }
}
