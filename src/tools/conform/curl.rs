//! A request as a line for a POSIX shell, with which anyone can send it again.

use std::path::Path;

use crate::lab::Http;
use crate::sbi::TlsFiles;
use crate::tools::report::{printable, printable_body};

/// The headers whose values no report shows.
pub(super) const SECRET_HEADERS: [&str; 2] = ["authorization", "3gpp-sbi-client-credentials"];

/// From this length on, a run of dots is the padding of a body, which the shell makes by itself.
const MIN_PADDING: usize = 1024;

/// The `curl` line of a request. Keys are hidden as in all of a report, and a token is left to a
/// variable of the shell.
pub(super) fn line(root: &str, request: &Http, tls: &TlsFiles) -> String {
    let mut words = vec!["curl -ig".to_owned()];
    if root.starts_with("https:") {
        words.push("--http2".to_owned());
        words.extend(tls.ca.iter().map(|ca| format!("--cacert {}", file(ca))));
        if let Some((certificate, key)) = &tls.identity {
            words.push(format!("--cert {} --key {}", file(certificate), file(key)));
        }
    } else {
        words.push("--http2-prior-knowledge".to_owned());
    }
    words.push(format!("-X {}", request.method));
    words.push(quoted(&printable(&format!("{root}{}", request.path))));

    for (name, value) in &request.headers {
        let header = if name == http::header::AUTHORIZATION {
            r#""authorization: Bearer $TOKEN""#.to_owned()
        } else if SECRET_HEADERS.contains(&name.as_str()) {
            format!(r#""{name}: $ASSERTION""#)
        } else {
            quoted(&printable(&format!("{name}: {}", String::from_utf8_lossy(value.as_bytes()))))
        };
        words.push(format!("-H {header}"));
    }
    with_body(words.join(" "), &request.body)
}

fn with_body(curl: String, body: &[u8]) -> String {
    if body.is_empty() {
        return curl;
    }
    let Ok(text) = str::from_utf8(body) else {
        return format!("{} | {curl} --data-binary @-", printf(body));
    };
    if let Some(start) = text.find(&".".repeat(MIN_PADDING)) {
        let end = body[start..].iter().position(|octet| *octet != b'.');
        let (padding, tail) = body[start..].split_at(end.unwrap_or(body.len() - start));
        let dots = format!(r"head -c {} /dev/zero | tr '\0' .", padding.len());
        let parts = [printf(&body[..start]), dots, printf(tail)].join("; ");
        return format!("{{ {parts}; }} | {curl} --data-binary @-");
    }
    if text.contains(char::is_control) {
        return format!("{} | {curl} --data-binary @-", printf(body));
    }
    format!("{curl} --data-raw {}", quoted(&printable_body(text)))
}

/// The command that prints these octets.
fn printf(octets: &[u8]) -> String {
    let mut format = String::new();
    for &octet in octets {
        // A leading dash would be taken for an option.
        let is_special = matches!(octet, b'%' | b'\\') || (octet == b'-' && format.is_empty());
        if (b' '..=b'~').contains(&octet) && !is_special {
            format.push(char::from(octet));
        } else {
            format += &format!("\\{octet:03o}");
        }
    }
    format!("printf {}", quoted(&printable_body(&format)))
}

fn file(path: &Path) -> String {
    quoted(&printable(&path.display().to_string()))
}

/// A text as one word of the shell.
pub(super) fn quoted(text: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_./:=,@".contains(c);
    if !text.is_empty() && text.chars().all(is_plain) {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

#[cfg(test)]
mod tests {
    use super::{quoted, with_body};

    #[test]
    fn no_text_leaves_its_quotes() {
        assert_eq!(quoted("a'; $(b)"), r"'a'\''; $(b)'");
    }

    #[test]
    fn binary_bodies_and_padding_come_through_a_pipe() {
        let curl = |body: &[u8]| with_body("curl".to_owned(), body);
        assert_eq!(
            curl(b"--a\r\n%\xff"),
            r"printf '\055-a\015\012\045\377' | curl --data-binary @-"
        );
        assert_eq!(
            curl(format!("a{}b", ".".repeat(2000)).as_bytes()),
            r"{ printf a; head -c 2000 /dev/zero | tr '\0' .; printf b; } | curl --data-binary @-"
        );
    }
}
