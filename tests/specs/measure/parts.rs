//! Parameters and bodies as OpenAPI 3.0.3 and TS 29.500 have them written, and whether they arrive.

use std::convert::Infallible;
use std::mem;

use bytes::Bytes;
use futures::executor::block_on;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use rand::RngExt;
use serde_json::{Value, json};

use super::openapi::{items, members};
use super::oracle::difference;
use super::text;
use super::values::{Fullness, Maker};

const BOUNDARY: &str = "measure";

/// All but RFC 3986's unreserved characters, and the comma, which is only ever a separator here or
/// a part of JSON.
const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b',');

/// A name, and a text that is not percent-encoded.
pub type Pair = (String, String);

/// The pairs for a new value of a parameter or a header.
pub fn pairs(name: &str, parameter: &Value, maker: &mut Maker<'_>) -> Result<Vec<Pair>, String> {
    let is_in_uri = parameter["in"] == "query" || parameter["in"] == "path";
    let alphabet = if is_in_uri { text::IN_A_URI } else { text::PLAIN };
    if let Some((_, content)) = members(&parameter["content"]).next() {
        return Ok(vec![(
            name.to_owned(),
            json_for(&content["schema"], alphabet, maker)?.to_string(),
        )]);
    }
    if maker.release.resolve(&parameter["schema"])["enum"] == json!([null]) {
        return Ok(styled(name, &Value::Null, false));
    }
    let mut value = json_for(&parameter["schema"], alphabet, maker)?;
    // The styles have no way to write an empty list or object.
    if value == json!([]) || value == json!({}) {
        let fullness = mem::replace(&mut maker.fullness, Fullness::Full);
        value = json_for(&parameter["schema"], alphabet, maker)?;
        maker.fullness = fullness;
    }
    let is_form = parameter["in"] == "query" || parameter["in"] == "cookie";
    let explodes = parameter["explode"].as_bool().unwrap_or(is_form);
    let Value::Object(object) = &value else {
        return Ok(styled(name, &value, explodes && is_form));
    };
    if explodes && is_form {
        return Ok(object.iter().flat_map(|(name, value)| styled(name, value, true)).collect());
    }
    if object.values().any(is_nested) {
        return Ok(vec![(name.to_owned(), value.to_string())]);
    }
    let sign = if explodes { '=' } else { ',' };
    let members: Vec<_> =
        object.iter().map(|(name, value)| format!("{name}{sign}{}", plain(value))).collect();
    Ok(vec![(name.to_owned(), members.join(","))])
}

/// A value in the styles `form` and `simple`. They cannot nest, so what does is written as JSON.
fn styled(name: &str, value: &Value, explodes: bool) -> Vec<Pair> {
    let pair = |text| (name.to_owned(), text);
    match value {
        Value::Array(items) if items.is_empty() || items.iter().any(is_nested) => {
            vec![pair(value.to_string())]
        }
        Value::Array(items) if explodes => items.iter().map(plain).map(pair).collect(),
        Value::Array(items) => vec![pair(items.iter().map(plain).collect::<Vec<_>>().join(","))],
        _ => vec![pair(plain(value))],
    }
}

fn is_nested(part: &Value) -> bool {
    part.is_object() || part.is_array()
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

pub fn escaped(text: &str) -> String {
    utf8_percent_encode(text, ESCAPED).to_string()
}

pub fn to_form(pairs: &[Pair]) -> String {
    let pairs = pairs.iter().map(|(name, text)| format!("{}={}", escaped(name), escaped(text)));
    pairs.collect::<Vec<_>>().join("&")
}

pub fn from_form(form: &[u8]) -> Vec<Pair> {
    form_urlencoded::parse(form).into_owned().collect()
}

/// Checks that each name has the same texts, or the same JSON, among the pairs that have arrived.
pub fn check_pairs(what: &str, sent: &[Pair], arrived: &[Pair]) -> Result<(), String> {
    for (name, _) in sent {
        let [sent, arrived] = [sent, arrived].map(|pairs| {
            let texts = pairs.iter().filter(|(other, _)| other == name).map(|(_, text)| text);
            texts.map(|text| serde_json::from_str(text).unwrap_or(Value::from(&**text))).collect()
        });
        if let Some(difference) = difference(&sent, &arrived) {
            return Err(format!("{what} {name}{difference}"));
        }
    }
    Ok(())
}

/// A body and its `content-type`.
#[derive(Clone, Default)]
pub struct Body {
    pub media: String,
    pub octets: Bytes,
}

impl Body {
    /// A new body for one entry of a `content`.
    pub fn make(media: &str, content: &Value, maker: &mut Maker<'_>) -> Result<Self, String> {
        let schema = &content["schema"];
        if media.starts_with("multipart/") {
            return Self::multipart(media, content, maker);
        }
        let octets = if media.contains("json") {
            json_for(schema, text::AWKWARD, maker)?.to_string().into_bytes()
        } else if media == "application/x-www-form-urlencoded" {
            let value = json_for(schema, text::IN_A_URI, maker)?;
            let pairs = members(&value).flat_map(|(name, value)| styled(name, value, true));
            to_form(&pairs.collect::<Vec<_>>()).into_bytes()
        } else if media.starts_with("text/") || media.ends_with("xml") {
            text::of_length(12, text::AWKWARD, &mut maker.random).into_bytes()
        } else {
            maker.random.random::<[u8; 12]>().to_vec()
        };
        Ok(Self { media: media.replace('*', "any"), octets: octets.into() })
    }

    /// A part for each property, the JSON ones first (TS 29.500 6.1.2.4).
    fn multipart(media: &str, content: &Value, maker: &mut Maker<'_>) -> Result<Self, String> {
        let release = maker.release;
        let schema = release.resolve(&content["schema"]);
        let mut parts = Vec::new();
        let mut binary_parts = Vec::new();
        for (name, property) in members(&schema["properties"]) {
            let resolved = release.resolve(property);
            let item = resolved.get("items").unwrap_or(property);
            let listed = content["encoding"][name]["contentType"].as_str();
            let media = listed.and_then(|types| types.split(',').next());
            let is_json = media.is_none_or(|media| media.contains("json"));
            if is_json && release.resolve(item)["format"] != "binary" {
                let media = media.unwrap_or("application/json");
                parts.push((name, Self::make(media, &json!({ "schema": property }), maker)?));
            } else if maker.wants_optional()
                || items(&schema["required"]).iter().any(|known| known == name)
            {
                let media = media.unwrap_or("application/octet-stream").replace('*', "any");
                binary_parts.push((
                    name,
                    Self { media, octets: maker.random.random::<[u8; 12]>().to_vec().into() },
                ));
            }
        }
        parts.append(&mut binary_parts);
        let mut octets = Vec::new();
        for (name, Self { media, octets: part }) in parts {
            octets.extend(
                format!("--{BOUNDARY}\r\nContent-Type: {media}\r\nContent-Id: {name}\r\n\r\n")
                    .bytes(),
            );
            octets.extend(part);
            octets.extend(b"\r\n");
        }
        octets.extend(format!("--{BOUNDARY}--\r\n").bytes());
        Ok(Self { media: format!("{media}; boundary={BOUNDARY}"), octets: octets.into() })
    }

    fn essence(&self) -> &str {
        self.media.split(';').next().unwrap_or_default().trim()
    }

    /// The parts with their ids. A body that is not multipart is its own only part.
    fn parts(&self) -> Result<Vec<(String, Self)>, multer::Error> {
        let Some((_, boundary)) = self.media.split_once("boundary=") else {
            return Ok(vec![(String::new(), self.clone())]);
        };
        let boundary = boundary.split(';').next().unwrap_or_default().trim_matches('"');
        let stream = futures::stream::iter([Ok::<_, Infallible>(self.octets.clone())]);
        let mut reader = multer::Multipart::new(stream, boundary);
        let mut parts = Vec::new();
        while let Some(field) = block_on(reader.next_field())? {
            let [id, media] = ["content-id", "content-type"].map(|name| {
                field.headers().get(name).map_or("", |value| value.to_str().unwrap()).to_owned()
            });
            parts.push((id, Self { media, octets: block_on(field.bytes())? }));
        }
        Ok(parts)
    }

    /// Checks that a body says what this one does, in one of the media types of `content`.
    pub fn check(&self, what: &str, arrived: &Self, content: &Value) -> Result<(), String> {
        let is_listed =
            arrived.essence() == self.essence() || content.get(arrived.essence()).is_some();
        if !is_listed {
            return Err(format!("{what} was `{}` and is `{}`", self.media, arrived.media));
        }
        let sent = self.parts().unwrap();
        let arrived = arrived.parts().map_err(|error| format!("{what}: {error}"))?;
        if sent.len() != arrived.len() {
            return Err(format!("{what} had {} parts and has {}", sent.len(), arrived.len()));
        }
        for (index, ((id, sent), (arrived_id, arrived))) in sent.iter().zip(&arrived).enumerate() {
            // Nothing refers to the first part, so it needs no id.
            if index > 0 && (id != arrived_id || sent.essence() != arrived.essence()) {
                return Err(format!("{what}: part {id} is now {arrived_id}, of {}", arrived.media));
            }
            sent.check_part(what, arrived)?;
        }
        Ok(())
    }

    fn check_part(&self, what: &str, arrived: &Self) -> Result<(), String> {
        if self.media == "application/x-www-form-urlencoded" {
            return check_pairs(what, &from_form(&self.octets), &from_form(&arrived.octets));
        }
        let [sent_json, arrived_json] =
            [self, arrived].map(|body| serde_json::from_slice(&body.octets));
        let difference = match (sent_json, arrived_json) {
            (Ok(sent), Ok(arrived)) => difference(&sent, &arrived),
            _ => (self.octets != arrived.octets).then(|| " has other octets".to_owned()),
        };
        difference.map_or(Ok(()), |difference| Err(format!("{what}{difference}")))
    }
}

fn json_for(
    schema: &Value,
    alphabet: &'static str,
    maker: &mut Maker<'_>,
) -> Result<Value, String> {
    maker.alphabet = alphabet;
    maker
        .make(schema)
        .ok_or_else(|| format!("no value could be made for {:.200}", schema.to_string()))
}
