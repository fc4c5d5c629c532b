//! Lets serde build a model from a [`Json`] tree, which by then has been checked and perhaps cut
//! down.
//!
//! What is generic here is compiled again for each model. So an object, a list and an enum are each
//! offered only the one kind of value that they can take.

use std::fmt;

use serde::de::value::BorrowedStrDeserializer;
use serde::de::{
    DeserializeOwned, DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor,
};

use super::json::{Json, Member, Place};
use super::violation::{Fault, Violation};

impl Json<'_> {
    /// Builds a model. This checks only what the Rust type demands, and not the schema.
    pub(in crate::sbi) fn build<T: DeserializeOwned>(&self) -> Result<T, Violation> {
        T::deserialize(self)
            .map_err(|error| Violation::At(Fault::incorrect(error.pointer, "cannot be used")))
    }
}

/// A value that its schema allows but its Rust type cannot hold. serde's message is dropped, as it
/// would quote the value, which may be a key.
#[derive(Debug, Default, thiserror::Error)]
#[error("unusable value at {pointer}")]
pub(in crate::sbi) struct Unusable {
    pointer: String,
}

impl Unusable {
    /// Adds a step to the front of the pointer, as the error passes out of a list or an object.
    fn under(self, step: Place<'_>) -> Self {
        Self { pointer: format!("{step}{}", self.pointer) }
    }
}

impl Error for Unusable {
    fn custom<T: fmt::Display>(_: T) -> Self {
        Self::default()
    }
}

impl<'de> Deserializer<'de> for &'de Json<'de> {
    type Error = Unusable;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Unusable> {
        match self {
            Json::Null => visitor.visit_unit(),
            Json::Boolean(flag) => visitor.visit_bool(*flag),
            Json::Integer(number) => visitor.visit_i64(*number),
            Json::Huge(number) => visitor.visit_u64(*number),
            Json::Number(number) => visitor.visit_f64(*number),
            Json::String(text) => visitor.visit_borrowed_str(text),
            Json::Array(items) => visitor.visit_seq(Items(items.iter().enumerate())),
            Json::Object(members) => visitor.visit_map(Members(members)),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Unusable> {
        match self {
            Json::Null => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Unusable> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Unusable> {
        match self {
            Json::String(text) => visitor.visit_enum(BorrowedStrDeserializer::new(text)),
            _ => Err(Unusable::default()),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Unusable> {
        match self {
            Json::Object(members) => visitor.visit_map(Members(members)),
            _ => Err(Unusable::default()),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Unusable> {
        match self {
            Json::Array(items) => visitor.visit_seq(Items(items.iter().enumerate())),
            _ => Err(Unusable::default()),
        }
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf unit unit_struct
        tuple tuple_struct struct identifier ignored_any
    }
}

/// The items of a list that are yet to be read.
struct Items<'de>(std::iter::Enumerate<std::slice::Iter<'de, Json<'de>>>);

impl<'de> SeqAccess<'de> for Items<'de> {
    type Error = Unusable;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Unusable> {
        let Some((index, item)) = self.0.next() else { return Ok(None) };
        let read = seed.deserialize(item);
        read.map(Some).map_err(|error| error.under(Place::Item(&Place::Root, index)))
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.0.len())
    }
}

/// The members of an object whose values are yet to be read.
struct Members<'de>(&'de [Member<'de>]);

impl<'de> MapAccess<'de> for Members<'de> {
    type Error = Unusable;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Unusable> {
        let Some((name, _)) = self.0.first() else { return Ok(None) };
        seed.deserialize(BorrowedStrDeserializer::new(name)).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Unusable> {
        let Some((name, value)) = self.0.split_off_first() else { return Err(Unusable::default()) };
        match seed.deserialize(value) {
            Ok(read) => Ok(read),
            Err(error) => Err(error.under(Place::Member(&Place::Root, name))),
        }
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.0.len())
    }
}
