//! Where a request goes.

use std::borrow::Cow;

use crate::sbi::message::{Api, ApiRoot, Outgoing, Problem, split_uri};

/// The URI of a request, split after the target's apiRoot.
pub(crate) struct Address<'a> {
    /// Without a root, the SCP is to find the target.
    pub(crate) root: Option<Cow<'a, ApiRoot>>,
    pub(crate) path: Cow<'a, str>,
}

impl<'a> Address<'a> {
    /// The request's own path, under `root`.
    pub(crate) fn under(root: Option<&'a ApiRoot>, request: &'a Outgoing) -> Self {
        Self { root: root.map(Cow::Borrowed), path: Cow::Borrowed(&request.path) }
    }

    /// Splits a URI before the paths of `api`, because an SCP is told the target's prefix in
    /// `3gpp-Sbi-Target-apiRoot`. A callback URI counts as having none (TS 29.500 6.10.2.4).
    pub(crate) fn parse(uri: &str, api: &Api) -> Result<Self, Problem> {
        let (mut root, mut path) = split_uri(uri).ok_or_else(not_absolute)?;
        if !api.callback
            && !api.base_path.is_empty()
            && let Some(start @ 1..) = path.find(&format!("{}/", api.base_path))
        {
            root = format!("{root}{}", &path[..start]).parse().map_err(|_| not_absolute())?;
            path.drain(..start);
        }
        Ok(Self { root: Some(Cow::Owned(root)), path: Cow::Owned(path) })
    }
}

fn not_absolute() -> Problem {
    Problem::malformed_reply("a URI is not absolute http or https")
}

#[cfg(test)]
mod tests {
    use http::Method;

    use super::*;
    use crate::sbi::message::Operation;

    fn parse(uri: &str) -> Result<String, Problem> {
        let Address { root, path } =
            Address::parse(uri, Operation::example(Method::GET, &["/"]).api)?;
        Ok(format!("{} {path}", root.unwrap()))
    }

    #[test]
    fn a_prefix_before_the_api_belongs_to_the_root() {
        assert_eq!(
            parse("http://a/site/nxyz-test/v1/b?c").unwrap(),
            "http://a/site /nxyz-test/v1/b?c"
        );
        assert_eq!(parse("http://a/site/elsewhere").unwrap(), "http://a /site/elsewhere");
        assert!(parse("/nxyz-test/v1/b").is_err());
    }
}
