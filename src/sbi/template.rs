//! Paths with variables, such as `/ue-authentications/{authCtxId}/eap-session`.

use memchr::memchr;

/// A template, taken apart once so that a request is quickly matched against it.
#[derive(Clone)]
pub(super) struct Template {
    /// The base path of its API, and what comes before the first variable.
    start: String,
    /// The name of each variable, and the text after it.
    variables: Vec<(&'static str, &'static str)>,
    /// Unless it ends in a variable.
    last_octet: Option<u8>,
}

impl Template {
    pub(super) fn new(base_path: &str, text: &'static str) -> Self {
        let fixed = |text: &'static str| next_variable(text).map_or(text, |(before, ..)| before);
        let each = std::iter::successors(next_variable(text), |(.., after)| next_variable(after));
        Self {
            start: [base_path, fixed(text)].concat(),
            variables: each.map(|(_, name, after)| (name, fixed(after))).collect(),
            last_octet: text.bytes().last().filter(|last| *last != b'}'),
        }
    }

    pub(super) fn variable_count(&self) -> usize {
        self.variables.len()
    }

    /// A quick test, which most templates fail.
    pub(super) fn may_fit(&self, path: &str) -> bool {
        self.last_octet.is_none_or(|last| path.as_bytes().last() == Some(&last))
            && (path.len() == self.start.len()) == self.variables.is_empty()
    }

    pub(super) fn fits(&self, path: &str) -> bool {
        self.walk(path, |_, _| {}) == Some("")
    }

    /// Tells `found` of each variable and the whole segment that it stands for. Returns what is left
    /// of a path that begins as it should.
    pub(super) fn walk<'p>(
        &self,
        path: &'p str,
        mut found: impl FnMut(&'static str, &'p str),
    ) -> Option<&'p str> {
        let rest = path.strip_prefix(&self.start)?;
        self.variables.iter().try_fold(rest, |rest, (name, after)| {
            let (segment, rest) =
                rest.split_at(memchr(b'/', rest.as_bytes()).unwrap_or(rest.len()));
            found(name, segment);
            rest.strip_prefix(after).filter(|_| !segment.is_empty())
        })
    }
}

/// What comes before the first variable of a template, its name, and what comes after.
pub(super) fn next_variable(template: &str) -> Option<(&str, &str, &str)> {
    let (fixed, rest) = template.split_at(template.bytes().position(|octet| octet == b'{')?);
    let end = rest.bytes().position(|octet| octet == b'}')?;
    Some((fixed, &rest[1..end], &rest[end + 1..]))
}
