//! One line of the trail, as a JSON object whose size is not a sender's to choose.

use std::fmt::Write;
use std::time::SystemTime;

use crate::excerpt::excerpt;
use crate::sbi::{Consumer, time};

/// How many octets of a value are kept. A real identity is shorter.
const MAX_TEXT: usize = 512;

/// How many of the host names in a certificate are kept.
const MAX_NAMES: usize = 4;

/// Most lines fit into this, and so are allocated once.
const USUAL_LENGTH: usize = 384;

/// An object that is still open. It takes only text and numbers, and so cannot be given a `Key` or
/// a `Secret`.
pub(crate) struct Line {
    json: String,
    /// Whether a stranger can cause any number of these.
    pub(super) is_from_stranger: bool,
}

impl Line {
    pub(super) fn new(event: &'static str) -> Self {
        let mut json = String::with_capacity(USUAL_LENGTH);
        json.push_str(r#"{"time":""#);
        json.push_str(&time::format(SystemTime::now()));
        json.push('"');
        Self { json, is_from_stranger: false }.text("event", event)
    }

    /// Adds a member, unless the text is empty.
    pub(crate) fn text(mut self, name: &'static str, text: &str) -> Self {
        if !text.is_empty() {
            self.name(name);
            self.string(text);
        }
        self
    }

    pub(crate) fn optional(self, name: &'static str, text: Option<&str>) -> Self {
        self.text(name, text.unwrap_or_default())
    }

    pub(crate) fn number(mut self, name: &'static str, number: u64) -> Self {
        self.name(name);
        self.json.push_str(&number.to_string());
        self
    }

    /// Adds what is known of a caller. Before its token has been accepted, that is only what its
    /// TLS certificate says.
    pub(crate) fn consumer(self, consumer: &Consumer) -> Self {
        let unchecked = consumer.certificate.as_deref().filter(|_| !consumer.authenticated);
        let (instance_id, fqdns) = match unchecked {
            Some(certificate) => (certificate.instance_ids.first(), &certificate.fqdns),
            None => (consumer.instance_id.as_ref(), &consumer.fqdns),
        };
        self.optional("consumer_address", consumer.address.map(|it| it.to_string()).as_deref())
            .optional("consumer_type", consumer.nf_type.as_deref())
            .optional("consumer_id", instance_id.map(String::as_str))
            .optional("consumer_network", consumer.network.as_deref())
            .optional("consumer_client", consumer.client_id.as_deref())
            .list("consumer_names", fqdns)
    }

    /// The whole line, with its end.
    pub(super) fn finish(mut self) -> String {
        self.json.push_str("}\n");
        self.json
    }

    fn list(mut self, name: &'static str, texts: &[String]) -> Self {
        let Some((first, others)) = texts.split_first() else { return self };
        self.name(name);
        self.json.push('[');
        self.string(first);
        for text in others.iter().take(MAX_NAMES - 1) {
            self.json.push(',');
            self.string(text);
        }
        self.json.push(']');
        self
    }

    fn name(&mut self, name: &str) {
        self.json.push_str(",\"");
        self.json.push_str(name);
        self.json.push_str("\":");
    }

    /// Writes a string in ASCII. serde_json would leave U+2028 and the C1 controls as they are, at
    /// which some readers begin a new line and some terminals take a command.
    fn string(&mut self, text: &str) {
        let text = excerpt(text, MAX_TEXT);
        self.json.push('"');
        if text.bytes().all(|octet| is_plain(octet.into())) {
            self.json.push_str(&text);
        } else {
            for unit in text.encode_utf16() {
                match u8::try_from(unit) {
                    Ok(octet) if is_plain(unit) => self.json.push(octet.into()),
                    Ok(octet @ (b'"' | b'\\')) => self.json.extend(['\\', octet.into()]),
                    _ => {
                        // Writing to a string cannot fail.
                        let _ = write!(self.json, "\\u{unit:04x}");
                    }
                }
            }
        }
        self.json.push('"');
    }
}

/// Whether a UTF-16 code unit is printable ASCII that stands for itself in a JSON string.
fn is_plain(unit: u16) -> bool {
    matches!(unit, 0x20..=0x7e) && unit != u16::from(b'"') && unit != u16::from(b'\\')
}

#[cfg(test)]
mod tests {
    use proptest::proptest;
    use serde_json::Value;

    use super::{Line, MAX_TEXT};

    fn subscriber_in(line: &str) -> String {
        let object: Value = serde_json::from_str(line).unwrap();
        object["subscriber"].as_str().unwrap().to_owned()
    }

    proptest! {
        #[test]
        fn any_text_is_read_back_from_one_line_of_ascii(text in r#"(?s)(.|["\\\n\u{2028}]){1,100}"#) {
            let line = Line::new("test").text("subscriber", &text).finish();
            assert!(line.trim_end_matches('\n').bytes().all(|it| matches!(it, 0x20..=0x7e)));
            assert_eq!(subscriber_in(&line), text);
        }
    }

    #[test]
    fn long_text_is_cut_short() {
        let line = Line::new("test").text("subscriber", &"a".repeat(100_000)).finish();
        assert_eq!(subscriber_in(&line), "a".repeat(MAX_TEXT) + "…");
    }
}
