//! Compares what a schema demands of the value itself: bounds, patterns, enumerations and rules.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::comparison::Comparison;
use super::effect::Effect;
use super::place::Place;
use super::release::Schema;
use super::shape::{Shape, canonical, compare_numbers};

/// How a keyword bears on the set of valid values.
#[derive(Clone, Copy)]
enum Kind {
    /// The keyword is a lower bound.
    Lower,
    /// The keyword is a lower bound on a count, so it is 0 if left out.
    LowerCount,
    /// The keyword is an upper bound.
    Upper,
    /// The keyword narrows by being there. Two different values of it cannot be ranked.
    Constraint,
    /// The keyword is a boolean that narrows if it is `narrowing`, and is `default` if left out.
    Flag { narrowing: bool, default: bool },
    /// The keyword is `format`, a constraint of which some values can be ranked.
    Format,
    /// The keyword changes what a message means, not whether it is valid.
    Meaning,
}

const RESTRICTION: Kind = Kind::Flag { narrowing: true, default: false };

const KEYWORDS: [(&str, Kind); 19] = [
    ("minimum", Kind::Lower),
    ("minLength", Kind::LowerCount),
    ("minItems", Kind::LowerCount),
    ("minProperties", Kind::LowerCount),
    ("maximum", Kind::Upper),
    ("maxLength", Kind::Upper),
    ("maxItems", Kind::Upper),
    ("maxProperties", Kind::Upper),
    ("pattern", Kind::Constraint),
    ("format", Kind::Format),
    ("multipleOf", Kind::Constraint),
    ("exclusiveMinimum", RESTRICTION),
    ("exclusiveMaximum", RESTRICTION),
    ("uniqueItems", RESTRICTION),
    ("readOnly", RESTRICTION),
    ("writeOnly", RESTRICTION),
    ("nullable", Kind::Flag { narrowing: false, default: false }),
    ("additionalProperties", Kind::Flag { narrowing: false, default: true }),
    ("default", Kind::Meaning),
];

/// Formats, each with one that takes all of its values and more.
const WIDER_FORMATS: [(&str, &str); 2] = [("int32", "int64"), ("float", "double")];

impl Kind {
    /// The effect of a change from `old` to `new`, or `None` if the two mean the same. A keyword
    /// that is left out is null.
    fn effect(self, old: &Value, new: &Value) -> Option<Effect> {
        let order = compare_numbers(new, old);
        if old == new || order == Some(Ordering::Equal) {
            return None;
        }
        let is_added_or_removed = old.is_null() || new.is_null();
        match self {
            // Later drafts of JSON Schema give `exclusiveMinimum` a number, which is no flag.
            Self::Flag { narrowing, default } if !old.is_number() && !new.is_number() => {
                let old = old.as_bool().unwrap_or(default);
                let new = new.as_bool().unwrap_or(default);
                (old != new).then_some(Effect::narrows_if(new == narrowing))
            }
            Self::LowerCount if old.is_null() => Self::Lower.effect(&json!(0), new),
            Self::LowerCount if new.is_null() => Self::Lower.effect(old, &json!(0)),
            Self::Meaning if is_added_or_removed => Some(Effect::Harmless),
            _ if is_added_or_removed => Some(Effect::narrows_if(old.is_null())),
            Self::Lower | Self::LowerCount if order.is_some() => {
                Some(Effect::narrows_if(order == Some(Ordering::Greater)))
            }
            Self::Upper if order.is_some() => {
                Some(Effect::narrows_if(order == Some(Ordering::Less)))
            }
            Self::Format if is_wider_format(new, old) => Some(Effect::Widens),
            Self::Format if is_wider_format(old, new) => Some(Effect::Narrows),
            _ => Some(Effect::Both),
        }
    }
}

fn is_wider_format(format: &Value, other: &Value) -> bool {
    WIDER_FORMATS.iter().any(|(narrow, wide)| format == wide && other == narrow)
}

/// Compares those of the keywords with a plain value that `wanted` picks.
pub(super) fn compare_keywords(
    comparison: &mut Comparison,
    place: &Place,
    old: &Schema,
    new: &Schema,
    wanted: impl Fn(&str) -> bool,
) {
    for (keyword, kind) in KEYWORDS.into_iter().filter(|(keyword, _)| wanted(keyword)) {
        let old = old.keyword(keyword);
        let new = new.keyword(keyword);
        if let Some(effect) = kind.effect(old, new) {
            comparison.note(place, effect, describe(keyword, old, new));
        }
    }
    if wanted("deprecated") {
        comparison.compare_deprecation(place, old.keyword("deprecated"), new.keyword("deprecated"));
    }
}

fn describe(keyword: &str, old: &Value, new: &Value) -> String {
    match (old, new) {
        (Value::Null, _) => format!("{keyword} {} added", show(new)),
        (_, Value::Null) => format!("{keyword} {} removed", show(old)),
        _ => format!("{keyword} changed from {} to {}", show(old), show(new)),
    }
}

/// A keyword's value as text. The order of a list counts here, as it does in a `default`.
fn show(value: &Value) -> String {
    if value.is_array() || value.is_object() { value.to_string() } else { canonical(value) }
}

pub(super) fn compare_rules(comparison: &mut Comparison, place: &Place, old: &Shape, new: &Shape) {
    for rule in new.rules.difference(&old.rules) {
        comparison.note(place, Effect::Narrows, format!("rule added: {rule}"));
    }
    for rule in old.rules.difference(&new.rules) {
        comparison.note(place, Effect::Widens, format!("rule removed: {rule}"));
    }
}

pub(super) fn compare_enumeration(
    comparison: &mut Comparison,
    place: &Place,
    old: &Shape,
    new: &Shape,
) {
    match (old.is_closed(), new.is_closed()) {
        (false, true) => comparison.note(place, Effect::Narrows, "now takes only listed values"),
        (true, false) => comparison.note(place, Effect::Widens, "now takes unlisted values"),
        _ => {}
    }

    if let Some(added) = values_only_in(new, old) {
        // An old receiver must bear with new values of an open enumeration (TS 29.501 5.3.12).
        let effect = if old.is_closed() { Effect::Widens } else { Effect::Harmless };
        comparison.note(place, effect, format!("enum values added: {added}"));
    }
    if let Some(removed) = values_only_in(old, new) {
        // A value that leaves a list has lost its meaning, even if the list is open.
        let effect = if new.values.is_some() { Effect::Narrows } else { Effect::Harmless };
        comparison.note(place, effect, format!("enum values removed: {removed}"));
    }
}

/// The values that `shape` lists and `other` does not, if there are any.
fn values_only_in(shape: &Shape, other: &Shape) -> Option<String> {
    let none = BTreeSet::new();
    let values = shape.values.as_ref()?.difference(other.values.as_ref().unwrap_or(&none));
    let values: Vec<_> = values.map(String::as_str).collect();
    (!values.is_empty()).then(|| values.join(", "))
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::{Effect, Kind, RESTRICTION};

    #[test]
    fn a_keyword_that_states_its_default_changes_nothing() {
        assert_eq!(Kind::LowerCount.effect(&Value::Null, &json!(0)), None);
        assert_eq!(RESTRICTION.effect(&json!(false), &Value::Null), None);
        assert_eq!(Kind::Constraint.effect(&json!(2), &json!(2.0)), None);
    }

    #[test]
    fn a_tighter_bound_narrows_and_a_looser_one_widens() {
        assert_eq!(Kind::LowerCount.effect(&json!(1), &json!(2)), Some(Effect::Narrows));
        assert_eq!(Kind::Upper.effect(&json!(1), &json!(2)), Some(Effect::Widens));
        assert_eq!(Kind::Upper.effect(&Value::Null, &json!(2)), Some(Effect::Narrows));
        let largest = json!(u64::MAX);
        assert_eq!(Kind::Upper.effect(&largest, &json!(u64::MAX - 1)), Some(Effect::Narrows));
    }
}
