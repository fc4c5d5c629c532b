//! The `pattern` of a schema. The commonest kinds are checked without a regular expression.

use regex::Regex;

/// Of TS 29.503. Should a release change it, it is checked like any other.
const SERVING_NETWORK_NAME: &str =
    "^(5G:mnc[0-9]{3}[.]mcc[0-9]{3}[.]3gppnetwork[.]org(:[A-F0-9]{11})?|5G:NSWO)$";

/// The names of PLMNs, where `0` stands for any digit.
const PLMN_NAME: &[u8] = b"5G:mnc000.mcc000.3gppnetwork.org";

pub(super) struct Pattern {
    pub(super) source: &'static str,
    form: Form,
}

enum Form {
    /// So many digits, as most keys and challenges are.
    Hex(usize),
    /// Its last alternative is `.+`, as that of a SUPI or a GPSI is.
    AnyLineOr(Regex),
    PlmnNameOr(Regex),
    Other(Regex),
    /// The build has checked the syntax. Should compiling fail all the same, nothing matches.
    Broken,
}

impl Pattern {
    pub(super) fn new(source: &'static str) -> Self {
        let between = |start, end| source.strip_prefix(start)?.strip_suffix(end);
        if let Some(Ok(digits)) = between("^[A-Fa-f0-9]{", "}$").map(str::parse) {
            return Self { source, form: Form::Hex(digits) };
        }
        // If the other alternatives are whole by themselves, the outer parentheses are a pair.
        let is_open = between("^(", "|.+)$").is_some_and(|others| Regex::new(others).is_ok());
        let form = match source {
            SERVING_NETWORK_NAME => Form::PlmnNameOr,
            _ if is_open => Form::AnyLineOr,
            _ => Form::Other,
        };
        Self { source, form: Regex::new(source).map_or(Form::Broken, form) }
    }

    pub(super) fn matches(&self, text: &str) -> bool {
        match &self.form {
            // No early exit, since the text may be a key.
            Form::Hex(digits) => {
                text.bytes().fold(text.len() == *digits, |all, c| all & c.is_ascii_hexdigit())
            }
            Form::AnyLineOr(_) if !text.is_empty() && !text.contains('\n') => true,
            Form::PlmnNameOr(_) if is_plmn_name(text) => true,
            Form::AnyLineOr(regex) | Form::PlmnNameOr(regex) | Form::Other(regex) => {
                regex.is_match(text)
            }
            Form::Broken => false,
        }
    }
}

fn is_plmn_name(text: &str) -> bool {
    let fits = |(c, wanted): (u8, &u8)| (c == *wanted) | (c.is_ascii_digit() & (*wanted == b'0'));
    text.len() == PLMN_NAME.len()
        && text.bytes().zip(PLMN_NAME).fold(true, |all, it| all & fits(it))
}
