//! Reads a peer's reply for the members that the caller uses, and for nothing else.
//!
//! A request is held to its whole schema, because its sender can be told what is wrong. A reply is
//! not, because a fault in a part that nobody reads would only fail a subscriber. So a caller lists
//! its [`Need`]s. Those members are checked in full, and the rest are cut away before the model is
//! built. Where the model cannot do without a member that was cut, it gets a blank one.

use std::borrow::Cow;

use super::json::{Json, Place};
use super::schema::{Kind, Rule, Schema};
use super::{Cause, Problem};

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

#[cfg_attr(not(feature = "cli"), allow(dead_code))]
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
}

impl Need {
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
    ) -> Result<(), Problem> {
        let Some(item_schema) = schema.item() else { return self.check_one(schema, value, place) };
        let mut fault = None;
        let mut keep = |item: &mut Json<'_>, place: Place<'_>| {
            let Err(problem) = self.check_one(item_schema, item, place) else { return true };
            fault.get_or_insert(problem);
            false
        };
        match value {
            Json::Array(items) => {
                let mut index = 0;
                items.retain_mut(|item| {
                    index += 1;
                    keep(item, Place::Item(&place, index - 1))
                });
            }
            Json::Object(members) => {
                members.retain_mut(|(name, item)| keep(item, Place::Member(&place, name)));
            }
            _ => {}
        }
        match fault {
            Some(problem) if !self.is_dispensable => return Err(problem),
            Some(problem) => tracing::warn!(%problem, "skipped a faulty item of a peer's list"),
            None => {}
        }
        schema.validate_at(value, place)
    }

    fn check_one(
        &self,
        schema: &Schema,
        value: &mut Json<'_>,
        place: Place<'_>,
    ) -> Result<(), Problem> {
        match self.parts {
            Some(parts) => narrow(schema, value, parts, place),
            None => schema.validate_at(value, place),
        }
    }
}

/// Checks the needed members of an object, and removes the others.
pub(super) fn narrow(
    schema: &Schema,
    object: &mut Json<'_>,
    needs: &[Need],
    place: Place<'_>,
) -> Result<(), Problem> {
    if !matches!(object, Json::Object(_)) {
        return schema.validate_at(object, place);
    }
    // The conditions are all decided first, as they may look at members that are then removed.
    let needs: Vec<_> = needs.iter().filter(|need| need.applies_to(object)).collect();
    let Json::Object(members) = object else { return Ok(()) };
    members.retain(|(name, _)| needs.iter().any(|need| need.name == name));

    for rule in &schema.resolved().rules {
        let Rule::Member { name, required, schema } = rule else { continue };
        let place = Place::Member(&place, name);
        if let Some(need) = needs.iter().find(|need| need.name == *name) {
            let Some(index) = members.iter().position(|(found, _)| found == name) else {
                if *required && !need.is_dispensable {
                    return Err(Cause::MandatoryIeMissing.at(place.to_string(), "is required"));
                }
                members.extend(required.then(|| (Cow::Borrowed(*name), blank(schema))));
                continue;
            };
            let value = &mut members[index].1;
            let is_left_out = !required && says_nothing(value);
            match need.check(schema, value, place) {
                Ok(()) => continue,
                Err(_) if is_left_out || need.is_dispensable => members.remove(index),
                Err(problem) => return Err(problem),
            };
        }
        members.extend(required.then(|| (Cow::Borrowed(*name), blank(schema))));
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
    let schema = schema.resolved();
    let rules = || schema.rules.iter();
    match schema.kind {
        Kind::Boolean => Json::Boolean(false),
        Kind::Integer | Kind::Number => Json::Integer(0),
        Kind::String => {
            let listed = rules().find_map(|rule| match rule {
                Rule::Values(values) => values.first()?.as_str(),
                _ => None,
            });
            Json::String(Cow::Owned(listed.unwrap_or_default().to_owned()))
        }
        Kind::Array => {
            let must_have_one = rules().any(|rule| matches!(rule, Rule::MinSize(1..)));
            Json::Array(schema.item().filter(|_| must_have_one).map(blank).into_iter().collect())
        }
        Kind::Object => {
            let required = rules().filter_map(|rule| match rule {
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
    fn a_condition_decides_whether_a_member_is_needed() {
        let needs = [KEY.when("on", "true")];
        assert!(narrowed(json!({ "key": "x", "on": true }), &needs).is_err());
        assert!(narrowed(json!({ "key": "x", "on": false }), &needs).is_ok());
    }
}
