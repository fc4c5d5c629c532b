//! JSON as it was sent: repeated names are kept, and strings borrow from the body, so that
//! checking a message makes no copy of the keys in it.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use super::{Cause, Problem};

/// TS 29.501 6.2.
const MAX_DEPTH: usize = 32;

pub(super) enum Json<'a> {
    Null,
    Boolean(bool),
    Integer(i64),
    /// Beyond `i64`, and so beyond every integer of the specs; a vendor's member may hold one.
    Huge(u64),
    Number(f64),
    String(Cow<'a, str>),
    Array(Vec<Json<'a>>),
    Object(Vec<(Cow<'a, str>, Json<'a>)>),
}

/// A position in a document, which costs nothing until it is printed as a JSON pointer.
#[derive(Clone, Copy)]
pub(super) enum Place<'a> {
    Root,
    Member(&'a Place<'a>, &'a str),
    Item(&'a Place<'a>, usize),
}

impl fmt::Display for Place<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Root => Ok(()),
            Self::Member(parent, name) => {
                write!(f, "{parent}/{}", name.replace('~', "~0").replace('/', "~1"))
            }
            Self::Item(parent, index) => write!(f, "{parent}/{index}"),
        }
    }
}

pub(super) fn not_json(error: impl fmt::Display) -> Problem {
    Cause::InvalidMsgFormat.because(format!("the body is not JSON: {error}"))
}

/// The usual object is small enough to compare each name with each; a large one is sorted.
fn repeated<'a>(members: &'a [(Cow<'_, str>, Json<'_>)]) -> Option<&'a str> {
    let names = || members.iter().map(|(name, _)| &**name);
    if members.len() <= 16 {
        let is_repeat = |(index, name): &(usize, &str)| names().take(*index).any(|n| n == *name);
        return names().enumerate().find(is_repeat).map(|(_, name)| name);
    }
    let mut names: Vec<_> = names().collect();
    names.sort_unstable();
    names.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0])
}

impl<'a> Json<'a> {
    /// Parses a body, and holds it to the limits of TS 29.501 6.2.
    pub(super) fn parse(body: &'a str) -> Result<Self, Problem> {
        let json = Self::parse_unchecked(body)?;
        json.check_limits()?;
        Ok(json)
    }

    pub(super) fn parse_unchecked(body: &'a str) -> Result<Self, Problem> {
        serde_json::from_str(body).map_err(not_json)
    }

    /// Refuses a repeated name, and nesting that is too deep.
    pub(super) fn check_limits(&self) -> Result<(), Problem> {
        self.check(Place::Root, 1)
    }

    pub(super) fn member(&self, name: &str) -> Option<&Self> {
        let Self::Object(members) = self else { return None };
        members.iter().find(|(found, _)| found == name).map(|(_, value)| value)
    }

    fn check(&self, place: Place<'_>, depth: usize) -> Result<(), Problem> {
        match self {
            Self::Array(_) | Self::Object(_) if depth > MAX_DEPTH => {
                Err(Cause::InvalidMsgFormat.at(place.to_string(), "is nested more than 32 deep"))
            }
            Self::Array(items) => (items.iter().enumerate())
                .try_for_each(|(index, item)| item.check(Place::Item(&place, index), depth + 1)),
            Self::Object(members) => {
                if let Some(name) = repeated(members) {
                    let pointer = Place::Member(&place, name).to_string();
                    return Err(Cause::InvalidMsgFormat.at(pointer, "is given twice"));
                }
                (members.iter()).try_for_each(|(name, value)| {
                    value.check(Place::Member(&place, name), depth + 1)
                })
            }
            _ => Ok(()),
        }
    }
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
        let mut members = Vec::with_capacity(6);
        while let Some((Json::String(name), value)) = source.next_entry()? {
            members.push((name, value));
        }
        Ok(Json::Object(members))
    }
}
