//! JSON and YAML, as one kind of tree.

use std::fmt;

use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess};
use zeroize::Zeroizing;

use super::error::FileError;

/// A value of either language. Unlike their own types, it wipes its text, keeps a name that comes
/// twice, and holds a key of 32 decimal digits that YAML takes for a number.
pub(super) enum Node {
    Null,
    Text(Zeroizing<String>),
    Number(Zeroizing<String>),
    List(Vec<Node>),
    Object(Vec<(String, Node)>),
}

impl Node {
    /// Reads one JSON value, or several in a row as `mongoexport` writes them.
    pub(super) fn from_json(text: &str) -> Result<Self, FileError> {
        match serde_json::Deserializer::from_str(text).into_iter().collect() {
            Ok(values) => Ok(Self::List(values)),
            // What MongoDB's shells print is not JSON, but as a list it is YAML.
            Err(error) => Self::from_yaml(&as_one_list(text)).map_err(|_| error.into()),
        }
    }

    /// Reads all the documents of a YAML file.
    pub(super) fn from_yaml(text: &str) -> Result<Self, FileError> {
        let documents = serde_norway::Deserializer::from_str(text).map(Self::deserialize);
        Ok(Self::List(documents.collect::<Result<_, _>>()?))
    }

    pub(super) fn scalar(&self) -> Option<&str> {
        match self {
            Self::Text(text) | Self::Number(text) => Some(text),
            _ => None,
        }
    }

    fn number(number: impl ToString) -> Self {
        Self::Number(Zeroizing::new(number.to_string()))
    }
}

fn as_one_list(text: &str) -> Zeroizing<String> {
    let separated = Zeroizing::new(text.replace("}\n{", "},\n{"));
    Zeroizing::new(["[", &separated, "\n]"].concat())
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Visitor)
    }
}

struct Visitor;

impl<'de> de::Visitor<'de> for Visitor {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value without a tag")
    }

    fn visit_unit<E>(self) -> Result<Node, E> {
        Ok(Node::Null)
    }

    fn visit_none<E>(self) -> Result<Node, E> {
        Ok(Node::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Node, E> {
        Ok(Node::Text(value.to_string().into()))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Node, E> {
        Ok(Node::number(value))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Node, E> {
        Ok(Node::number(value))
    }

    /// A key that YAML has read as a number has 32 digits, unless it was written with `0x`.
    fn visit_u128<E>(self, value: u128) -> Result<Node, E> {
        let is_decimal = value.checked_ilog10() == Some(31);
        Ok(if is_decimal {
            Node::number(value)
        } else {
            Node::number(format_args!("{value:032x}"))
        })
    }

    fn visit_f64<E>(self, value: f64) -> Result<Node, E> {
        // Written in full, a key that was rounded on its way here could pass for the real one.
        let is_exact = value.abs() < 1e15;
        Ok(if is_exact { Node::number(value) } else { Node::number(format_args!("{value:e}")) })
    }

    fn visit_str<E>(self, value: &str) -> Result<Node, E> {
        Ok(Node::Text(value.to_owned().into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Node, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = access.next_element()? {
            items.push(item);
        }
        Ok(Node::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Node, A::Error> {
        let mut members = Vec::new();
        while let Some((name, value)) = access.next_entry::<Node, Node>()? {
            members.push((name.scalar().unwrap_or_default().to_owned(), value));
        }
        Ok(Node::Object(members))
    }
}
