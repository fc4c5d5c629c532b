//! JSON as it was sent: repeated names are kept, and strings borrow from the body, so that
//! checking a message makes no copy of the keys in it.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use super::violation::{Fault, Violation};
use crate::excerpt::excerpt;

/// How deeply a body may nest (TS 29.501 6.2).
const MAX_DEPTH: usize = 32;

/// How many octets of a member's name a pointer has.
const MAX_QUOTED_NAME: usize = 128;

/// A JSON value.
pub(in crate::sbi) enum Json<'a> {
    Null,
    Boolean(bool),
    Integer(i64),
    /// An integer beyond `i64`.
    Huge(u64),
    Number(f64),
    String(Cow<'a, str>),
    Array(Vec<Json<'a>>),
    Object(Vec<Member<'a>>),
}

/// A name and its value.
pub(super) type Member<'a> = (Cow<'a, str>, Json<'a>);

/// A position in a document, which costs nothing until it is printed as a JSON pointer.
#[derive(Clone, Copy)]
pub(in crate::sbi) enum Place<'a> {
    Root,
    Member(&'a Place<'a>, &'a str),
    Item(&'a Place<'a>, usize),
}

impl fmt::Display for Place<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Root => Ok(()),
            Self::Member(parent, name) => {
                let name = excerpt(name, MAX_QUOTED_NAME);
                write!(f, "{parent}/{}", name.replace('~', "~0").replace('/', "~1"))
            }
            Self::Item(parent, index) => write!(f, "{parent}/{index}"),
        }
    }
}

impl<'a> Json<'a> {
    /// Parses a body, and holds it to the limits of TS 29.501 6.2.
    pub(in crate::sbi) fn parse(body: &'a str) -> Result<Self, Violation> {
        let json = Self::parse_unchecked(body)?;
        json.check_limits()?;
        Ok(json)
    }

    /// Parses a body of which parts may be cut away before [`Json::check_limits`] sees it.
    pub(in crate::sbi) fn parse_unchecked(body: &'a str) -> Result<Self, Violation> {
        Ok(serde_json::from_str(body)?)
    }

    /// Refuses a repeated name, and nesting that is too deep.
    pub(in crate::sbi) fn check_limits(&self) -> Result<(), Violation> {
        self.check_limits_at(Place::Root, 1).map_err(Violation::At)
    }

    pub(super) fn member(&self, name: &str) -> Option<&Self> {
        let Self::Object(members) = self else { return None };
        members.iter().find(|(found, _)| found == name).map(|(_, value)| value)
    }

    fn check_limits_at(&self, place: Place<'_>, depth: usize) -> Result<(), Fault> {
        match self {
            Self::Array(_) | Self::Object(_) if depth > MAX_DEPTH => {
                return Err(Fault::incorrect(
                    place,
                    format!("is nested more than {MAX_DEPTH} deep"),
                ));
            }
            Self::Array(items) => {
                for (index, item) in items.iter().enumerate() {
                    item.check_limits_at(Place::Item(&place, index), depth + 1)?;
                }
            }
            Self::Object(members) => {
                if let Some(name) = repeated_name(members) {
                    return Err(Fault::incorrect(Place::Member(&place, name), "is given twice"));
                }
                for (name, value) in members {
                    value.check_limits_at(Place::Member(&place, name), depth + 1)?;
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// A name that more than one of the members has.
fn repeated_name<'a>(members: &'a [Member<'_>]) -> Option<&'a str> {
    let mut names: Vec<&str> = members.iter().map(|(name, _)| name.as_ref()).collect();
    names.sort_unstable();
    names.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0])
}

impl<'de> Deserialize<'de> for Json<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyValue)
    }
}

struct AnyValue;

impl<'de> Visitor<'de> for AnyValue {
    type Value = Json<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<Json<'de>, E> {
        Ok(Json::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Json<'de>, E> {
        Ok(Json::Boolean(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Json<'de>, E> {
        Ok(Json::Integer(value))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Json<'de>, E> {
        Ok(i64::try_from(value).map_or(Json::Huge(value), Json::Integer))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Json<'de>, E> {
        Ok(Json::Number(value))
    }

    fn visit_borrowed_str<E>(self, value: &'de str) -> Result<Json<'de>, E> {
        Ok(Json::String(Cow::Borrowed(value)))
    }

    fn visit_str<E>(self, value: &str) -> Result<Json<'de>, E> {
        Ok(Json::String(Cow::Owned(value.to_owned())))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut source: A) -> Result<Json<'de>, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = source.next_element()? {
            items.push(item);
        }
        Ok(Json::Array(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut source: A) -> Result<Json<'de>, A::Error> {
        let mut members = Vec::new();
        while let Some((Json::String(name), value)) = source.next_entry()? {
            members.push((name, value));
        }
        Ok(Json::Object(members))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(body: &str) -> Option<String> {
        Json::parse(body).err().map(|violation| violation.to_string())
    }

    #[test]
    fn a_repeated_name_is_pointed_to() {
        let body = r#"{"a/b": [{"x": 1, "y": 2, "x": 3}]}"#;
        assert_eq!(refusal(body).unwrap(), "/a~1b/0/x is given twice");
    }

    #[test]
    fn nesting_is_limited() {
        let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
        assert_eq!(refusal(&nested(MAX_DEPTH)), None);
        assert!(refusal(&nested(MAX_DEPTH + 1)).unwrap().ends_with("more than 32 deep"));
    }
}
