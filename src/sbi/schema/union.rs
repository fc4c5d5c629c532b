//! A choice between types, and which of them a value is read as.

use super::json::Json;
use super::rules::{Discriminator, Rule, Schema, Union};

#[doc(hidden)]
impl Union {
    pub fn one_of(forms: impl Into<Vec<Schema>>) -> Self {
        Self { forms: forms.into(), is_exclusive: true, discriminator: None }
    }

    pub fn any_of(forms: impl Into<Vec<Schema>>) -> Self {
        Self { is_exclusive: false, ..Self::one_of(forms) }
    }

    pub fn discriminated(
        self,
        member: &'static str,
        tags: &'static [(&'static str, usize)],
    ) -> Self {
        Self { discriminator: Some(Discriminator { member, tags, is_binding: true }), ..self }
    }

    /// The forms inherit a discriminator from a common base, as the shapes of TS 29.572 do.
    pub fn tagged(self, member: &'static str, tags: &'static [(&'static str, usize)]) -> Self {
        Self { discriminator: Some(Discriminator { member, tags, is_binding: false }), ..self }
    }
}

impl Union {
    /// The index of the form that the value's discriminator names.
    pub(super) fn named_form(&self, json: &Json<'_>) -> Option<usize> {
        let Discriminator { member, tags, .. } = self.discriminator?;
        let Json::String(value) = json.member(member)? else { return None };
        tags.iter().find(|(tag, _)| tag == value).map(|(_, index)| *index)
    }

    fn is_bound(&self) -> bool {
        self.discriminator.is_some_and(|discriminator| discriminator.is_binding)
    }

    /// The index of the variant that holds a value without loss. The one after the last form is
    /// for a valid value that no form holds whole, or that is not what its tag says.
    pub(super) fn variant_of(&self, json: &Json<'_>) -> Option<usize> {
        let named = self.named_form(json);
        if named.is_some() && self.is_bound() {
            return named;
        }
        if named.is_none() && self.is_exclusive {
            return self.forms.iter().position(|form| form.accepts(json));
        }
        let fitting: Vec<_> =
            self.forms.iter().enumerate().filter(|(_, form)| form.accepts(json)).collect();
        let whole = fitting.iter().find(|(index, form)| {
            named.is_none_or(|named| named == *index)
                && !fitting.iter().any(|(_, other)| drops(form, other, json))
        });
        match whole {
            Some((index, _)) => Some(*index),
            None if fitting.is_empty() => None,
            None => Some(self.forms.len()),
        }
    }

    pub(super) fn accepts(&self, json: &Json<'_>) -> bool {
        if let Some(index) = self.named_form(json) {
            let fits = self.forms.get(index).is_some_and(|form| form.accepts(json));
            if fits || self.is_bound() {
                return fits;
            }
        }
        let mut fitting = self.forms.iter().filter(|form| form.accepts(json));
        if self.is_exclusive { fitting.count() == 1 } else { fitting.next().is_some() }
    }
}

/// Whether the type of `form` would drop a part of the value that `other` describes.
fn drops(form: &Schema, other: &Schema, json: &Json<'_>) -> bool {
    if std::ptr::eq(form.resolved(), other.resolved()) {
        return false;
    }
    match json {
        Json::Array(items) => form
            .item()
            .zip(other.item())
            .is_some_and(|(form, other)| items.iter().any(|item| drops(form, other, item))),
        Json::Object(members) => {
            members.iter().any(|(name, value)| match (part(form, name), part(other, name)) {
                (Some(form), Some(other)) => drops(form, other, value),
                (None, Some(_)) => has_fixed_members(form),
                (_, None) => false,
            })
        }
        _ => false,
    }
}

/// What a schema, or one of its forms, says of the member `name`.
fn part<'a>(schema: &'a Schema, name: &str) -> Option<&'a Schema> {
    schema.member(name).or_else(|| {
        schema.rules().iter().find_map(|rule| match rule {
            Rule::Each(values) | Rule::Others { schema: Some(values), .. } => Some(values),
            Rule::Union(union) => union.forms.iter().find_map(|form| part(form, name)),
            _ => None,
        })
    })
}

/// Whether the type of a schema is a struct, or a choice that may be one.
fn has_fixed_members(schema: &Schema) -> bool {
    schema.rules().iter().any(|rule| match rule {
        Rule::Member { .. } => true,
        Rule::Union(union) => union.forms.iter().any(has_fixed_members),
        _ => false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn variant(union: &Union, body: &str) -> Option<usize> {
        union.variant_of(&Json::parse(body).unwrap())
    }

    fn having(members: &[&'static str]) -> Schema {
        members.iter().fold(Schema::object(), |object, member| object.present(member))
    }

    #[test]
    fn an_inherited_tag_chooses_the_form() {
        let forms = [having(&["shape", "x"]), having(&["shape", "x", "r"])];
        let area = Union::any_of(forms).tagged("shape", &[("POINT", 0), ("CIRCLE", 1)]);
        assert_eq!(variant(&area, r#"{"shape": "POINT", "x": 1}"#), Some(0));
        assert_eq!(variant(&area, r#"{"shape": "CIRCLE", "x": 1, "r": 2}"#), Some(1));
        // A circle without a radius is valid by the `anyOf`, but it is no point.
        assert_eq!(variant(&area, r#"{"shape": "CIRCLE", "x": 1}"#), Some(2));
        assert_eq!(variant(&area, r#"{"shape": "CIRCLE"}"#), None);
    }

    #[test]
    fn the_form_that_drops_nothing_is_chosen() {
        let union = Union::any_of([having(&["a"]), having(&["a", "b"]), having(&["c"])]);
        assert_eq!(variant(&union, r#"{"a": 1, "unknown": 1}"#), Some(0));
        assert_eq!(variant(&union, r#"{"a": 1, "b": 1}"#), Some(1));
        assert_eq!(variant(&union, r#"{"a": 1, "c": 1}"#), Some(3));
    }
}
