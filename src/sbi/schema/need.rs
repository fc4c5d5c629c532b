//! Reads a peer's reply for the members that the caller uses, and for nothing else.
//!
//! A request is held to its whole schema, because its sender can be told what is wrong. A reply is
//! not, because a fault in a part that nobody reads would only fail a subscriber. So a caller lists
//! its [`Need`]s. Those members are checked in full, and the rest are cut away before the model is
//! built. Where the model cannot do without a member that was cut, it gets a blank one.

use std::borrow::Cow;

use super::json::{Json, Member, Place};
use super::rules::{Kind, Rule, Schema};
use super::violation::{Fault, Violation};

/// A member of a reply that the caller uses.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Need {
    name: &'static str,
    is_dispensable: bool,
    /// What is used of the member, or of each of its items. Without this it is used whole.
    parts: Option<&'static [Need]>,
    condition: Option<Condition>,
}

/// Whether another member of the same object has a certain value.
#[derive(Clone, Copy, Debug)]
struct Condition {
    member: &'static str,
    value: &'static str,
    is_equal: bool,
}

impl Need {
    /// A fault in this member fails the reply.
    pub(crate) const fn checked(name: &'static str) -> Self {
        Self { name, is_dispensable: false, parts: None, condition: None }
    }

    /// This member is left out if it is faulty. Of a list, only the faulty items are.
    pub(crate) const fn if_valid(name: &'static str) -> Self {
        Self { is_dispensable: true, ..Self::checked(name) }
    }

    /// Only these parts of the member, or of each of its items, are used.
    pub(crate) const fn of_which(self, parts: &'static [Need]) -> Self {
        Self { parts: Some(parts), ..self }
    }

    /// The member is used only if `member` has this value, which is a string or `true`.
    pub(crate) const fn when(self, member: &'static str, value: &'static str) -> Self {
        Self { condition: Some(Condition { member, value, is_equal: true }), ..self }
    }

    /// The member is used only if `member` does not have this value.
    pub(crate) const fn unless(self, member: &'static str, value: &'static str) -> Self {
        Self { condition: Some(Condition { member, value, is_equal: false }), ..self }
    }

    fn applies_to(&self, object: &Json<'_>) -> bool {
        let Some(Condition { member, value, is_equal }) = self.condition else { return true };
        let has_value = match object.member(member) {
            Some(Json::String(text)) => text == value,
            Some(Json::Boolean(true)) => value == "true",
            _ => false,
        };
        has_value == is_equal
    }

    /// Checks the value of this member, and cuts it down to its needed parts.
    fn check(
        &self,
        schema: &Schema,
        value: &mut Json<'_>,
        place: Place<'_>,
    ) -> Result<(), Violation> {
        let Some(item_schema) = schema.item() else { return self.check_one(schema, value, place) };
        if let Some(problem) = self.remove_faulty_items(item_schema, value, place) {
            if !self.is_dispensable {
                return Err(problem);
            }
            tracing::warn!(%problem, "skipped a faulty item of a peer's list");
        }
        schema.validate(value, place)
    }

    /// Keeps the valid items of a list or a map. Returns what was wrong with the first other one.
    fn remove_faulty_items(
        &self,
        item_schema: &Schema,
        collection: &mut Json<'_>,
        place: Place<'_>,
    ) -> Option<Violation> {
        let mut first = None;
        let mut is_valid = |item: &mut Json<'_>, place: Place<'_>| {
            let Err(violation) = self.check_one(item_schema, item, place) else { return true };
            first.get_or_insert(violation);
            false
        };
        match collection {
            Json::Array(items) => {
                let mut index = 0;
                items.retain_mut(|item| {
                    let place = Place::Item(&place, index);
                    index += 1;
                    is_valid(item, place)
                });
            }
            Json::Object(members) => {
                members.retain_mut(|(name, item)| is_valid(item, Place::Member(&place, name)));
            }
            _ => {}
        }
        first
    }

    /// Checks a value that is no collection, or one item of a collection.
    fn check_one(
        &self,
        schema: &Schema,
        value: &mut Json<'_>,
        place: Place<'_>,
    ) -> Result<(), Violation> {
        match self.parts {
            Some(parts) => narrow(schema, value, parts, place),
            None => schema.validate(value, place),
        }
    }

    /// Checks this member among `members`, and removes it if it is faulty but can be done without.
    /// Returns whether it is there afterwards.
    fn keep_if_usable(
        &self,
        members: &mut Vec<Member<'_>>,
        schema: &Schema,
        is_required: bool,
        place: Place<'_>,
    ) -> Result<bool, Violation> {
        let Some(index) = members.iter().position(|(name, _)| name == self.name) else {
            if is_required && !self.is_dispensable {
                return Err(Violation::At(Fault::missing(place)));
            }
            return Ok(false);
        };
        let (_, value) = &mut members[index];
        let is_left_out = !is_required && says_nothing(value);
        match self.check(schema, value, place) {
            Ok(()) => Ok(true),
            Err(_) if is_left_out || self.is_dispensable => {
                members.remove(index);
                Ok(false)
            }
            Err(violation) => Err(violation),
        }
    }
}

/// Checks the needed members of an object, and removes the others.
pub(in crate::sbi) fn narrow(
    schema: &Schema,
    object: &mut Json<'_>,
    needs: &[Need],
    place: Place<'_>,
) -> Result<(), Violation> {
    // The conditions are all decided first, as they may look at members that are then removed.
    let needs: Vec<_> = needs.iter().filter(|need| need.applies_to(object)).collect();
    let Json::Object(members) = object else { return schema.validate(object, place) };
    members.retain(|(name, _)| needs.iter().any(|need| need.name == name));

    for rule in schema.rules() {
        let Rule::Member { name, required, schema } = rule else { continue };
        let is_present = match needs.iter().find(|need| need.name == *name) {
            Some(need) => {
                need.keep_if_usable(members, schema, *required, Place::Member(&place, name))?
            }
            None => false,
        };
        if *required && !is_present {
            members.push((Cow::Borrowed(name), blank(schema)));
        }
    }
    Ok(())
}

/// Many generators write an optional member that has no value as null or as an empty list.
fn says_nothing(value: &Json<'_>) -> bool {
    match value {
        Json::Null => true,
        Json::Array(items) => items.is_empty(),
        _ => false,
    }
}

/// The emptiest value that the Rust type of a schema can hold.
fn blank(schema: &Schema) -> Json<'static> {
    let mut rules = schema.rules().iter();
    match schema.resolved().kind {
        Kind::Boolean => Json::Boolean(false),
        Kind::Integer | Kind::Unsigned | Kind::Number => Json::Integer(0),
        Kind::String => {
            let listed = rules.find_map(|rule| match rule {
                Rule::Values(values) => values.first()?.as_str(),
                _ => None,
            });
            Json::String(Cow::Owned(listed.unwrap_or_default().to_owned()))
        }
        Kind::Array => {
            let must_have_one = rules.any(|rule| matches!(rule, Rule::MinSize(1..)));
            Json::Array(schema.item().filter(|_| must_have_one).map(blank).into_iter().collect())
        }
        Kind::Object => {
            let required = rules.filter_map(|rule| match rule {
                Rule::Member { name, required: true, schema } => {
                    Some((Cow::Borrowed(*name), blank(schema)))
                }
                _ => None,
            });
            Json::Object(required.collect())
        }
        Kind::Any | Kind::Defined(_) => Json::Null,
    }
}

#[cfg(test)]
mod tests {
    use serde::Deserialize;
    use serde_json::{Value, json};

    use super::*;

    fn narrowed(reply: Value, needs: &[Need]) -> Result<Value, String> {
        let key = || Schema::string().pattern("^[A-Fa-f0-9]{2}$");
        let item = Schema::object().required("key", key()).required("kind", Schema::string());
        let schema = Schema::object()
            .required("key", key())
            .required("type", Schema::string().values(["Bearer"]))
            .optional("on", Schema::boolean())
            .optional("items", Schema::array().min_size(1).each(item));
        let text = reply.to_string();
        let mut json = Json::parse_unchecked(&text).unwrap();
        narrow(&schema, &mut json, needs, Place::Root).map_err(|problem| problem.to_string())?;
        Ok(Value::deserialize(&json).unwrap())
    }

    const KEY: Need = Need::checked("key");

    #[test]
    fn what_is_not_needed_is_cut_or_blank() {
        let reply = json!({ "key": "ab", "type": 1, "on": "yes", "items": [{}] });
        assert_eq!(narrowed(reply, &[KEY]), Ok(json!({ "key": "ab", "type": "Bearer" })));
    }

    #[test]
    fn what_is_needed_is_checked() {
        for reply in [json!({}), json!({ "key": "abc" }), json!({ "key": null })] {
            assert!(narrowed(reply, &[KEY]).unwrap_err().contains("/key "));
        }
        assert!(narrowed(json!([]), &[KEY]).is_err());
    }

    #[test]
    fn null_and_an_empty_list_mean_absent() {
        let needs = [Need::checked("on"), Need::checked("items")];
        let narrowed = narrowed(json!({ "on": null, "items": [] }), &needs);
        assert_eq!(narrowed, Ok(json!({ "key": "", "type": "Bearer" })));
    }

    #[test]
    fn a_faulty_item_fails_the_reply_or_is_skipped() {
        let reply = json!({ "items": [{ "key": "x" }, { "key": "cd", "kind": 1 }] });
        let strict = narrowed(reply.clone(), &[Need::checked("items").of_which(&[KEY])]);
        assert!(strict.unwrap_err().contains("/items/0/key "));
        let lenient = narrowed(reply, &[Need::if_valid("items").of_which(&[KEY])]);
        assert_eq!(lenient.unwrap()["items"], json!([{ "key": "cd", "kind": "" }]));
    }

    #[test]
    fn a_dispensable_member_that_is_required_becomes_blank() {
        for reply in [json!({}), json!({ "key": 7 })] {
            assert_eq!(narrowed(reply, &[Need::if_valid("key")]).unwrap()["key"], "");
        }
    }

    #[test]
    fn a_condition_decides_whether_a_member_is_needed() {
        let needs = [KEY.when("on", "true")];
        assert!(narrowed(json!({ "key": "x", "on": true }), &needs).is_err());
        assert!(narrowed(json!({ "key": "x", "on": false }), &needs).is_ok());
    }
}
