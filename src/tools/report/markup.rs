//! Escaping for HTML and XML, and the head of an HTML page.

use std::fmt::{self, Display, Formatter};

const STYLE: &str = include_str!("page.css");

/// Escapes text for an element or for a quoted attribute.
pub(crate) fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// An HTML page up to and including `<body>`. Its content security policy allows no script.
pub(crate) struct PageHead<'a> {
    pub(crate) title: &'a str,
    /// CSS that follows the common style sheet.
    pub(crate) style: &'static str,
}

impl Display for PageHead<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let title = escaped(self.title);
        let own_style = self.style;
        writeln!(
            f,
            r#"<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>{STYLE}{own_style}</style></head><body>"#
        )
    }
}
