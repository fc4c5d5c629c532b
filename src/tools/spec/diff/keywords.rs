//! Compares what a schema demands of the value itself: bounds, patterns, enumerations and rules.

use std::collections::BTreeSet;

use serde_json::Value;

use super::comparison::Comparison;
use super::effect::Effect;
use super::place::Place;
use crate::tools::spec::openapi::{items, members};

/// How a keyword bears on the set of valid values.
#[derive(Clone, Copy)]
enum Kind {
    /// The keyword is a lower bound. The number is the bound that holds without it.
    Lower(f64),
    /// The keyword is an upper bound.
    Upper,
    /// The keyword narrows by being there. Two different values of it cannot be ranked.
    Constraint,
    /// The keyword is a boolean that narrows if it is `narrowing`, and is `default` if left out.
    Flag { narrowing: bool, default: bool },
    /// The keyword changes what a message means, not whether it is valid.
    Meaning,
}

const RESTRICTION: Kind = Kind::Flag { narrowing: true, default: false };

const KEYWORDS: [(&str, Kind); 19] = [
    ("minimum", Kind::Lower(f64::NEG_INFINITY)),
    ("minLength", Kind::Lower(0.0)),
    ("minItems", Kind::Lower(0.0)),
    ("minProperties", Kind::Lower(0.0)),
    ("maximum", Kind::Upper),
    ("maxLength", Kind::Upper),
    ("maxItems", Kind::Upper),
    ("maxProperties", Kind::Upper),
    ("pattern", Kind::Constraint),
    ("format", Kind::Constraint),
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

impl Kind {
    /// The effect of a change from `old` to `new`, or `None` if the two mean the same. A keyword
    /// that is left out is null.
    fn effect(self, old: &Value, new: &Value) -> Option<Effect> {
        if old == new {
            return None;
        }
        let is_added_or_removed = old.is_null() || new.is_null();
        match self {
            Self::Lower(default) => {
                let old = old.as_f64().unwrap_or(default);
                let new = new.as_f64().unwrap_or(default);
                (old != new).then_some(Effect::narrows_if(new > old))
            }
            Self::Upper => {
                let old = old.as_f64().unwrap_or(f64::INFINITY);
                let new = new.as_f64().unwrap_or(f64::INFINITY);
                (old != new).then_some(Effect::narrows_if(new < old))
            }
            Self::Flag { narrowing, default } => {
                let old = old.as_bool().unwrap_or(default);
                let new = new.as_bool().unwrap_or(default);
                (old != new).then_some(Effect::narrows_if(new == narrowing))
            }
            Self::Constraint if is_added_or_removed => Some(Effect::narrows_if(old.is_null())),
            Self::Meaning if is_added_or_removed => Some(Effect::Harmless),
            Self::Constraint | Self::Meaning => Some(Effect::Both),
        }
    }
}

pub(super) fn compare_keywords(
    comparison: &mut Comparison,
    place: &Place,
    old: &Value,
    new: &Value,
) {
    for (keyword, kind) in KEYWORDS {
        if let Some(effect) = kind.effect(&old[keyword], &new[keyword]) {
            comparison.note(place, effect, describe(keyword, &old[keyword], &new[keyword]));
        }
    }
    comparison.compare_deprecation(place, old, new);
    compare_enumeration(comparison, place, old, new);

    for rule in missing_from(&old["x-rules"], &new["x-rules"]) {
        comparison.note(place, Effect::Narrows, format!("rule added: {rule}"));
    }
    for rule in missing_from(&new["x-rules"], &old["x-rules"]) {
        comparison.note(place, Effect::Widens, format!("rule removed: {rule}"));
    }
}

fn describe(keyword: &str, old: &Value, new: &Value) -> String {
    match (old, new) {
        (Value::Null, _) => format!("{keyword} {} added", canonical(new)),
        (_, Value::Null) => format!("{keyword} {} removed", canonical(old)),
        _ => format!("{keyword} changed from {} to {}", canonical(old), canonical(new)),
    }
}

fn compare_enumeration(comparison: &mut Comparison, place: &Place, old: &Value, new: &Value) {
    match (is_closed(old), is_closed(new)) {
        (false, true) => comparison.note(place, Effect::Narrows, "now takes only listed values"),
        (true, false) => comparison.note(place, Effect::Widens, "now takes unlisted values"),
        _ => {}
    }

    let added = missing_from(&old["enum"], &new["enum"]);
    if !added.is_empty() {
        // An old receiver must bear with new values of an open enumeration (TS 29.501 5.3.12).
        let effect = if is_closed(old) { Effect::Widens } else { Effect::Harmless };
        comparison.note(place, effect, format!("enum values added: {}", added.join(", ")));
    }
    let removed = missing_from(&new["enum"], &old["enum"]);
    if !removed.is_empty() {
        // A value that leaves a list has lost its meaning, even if the list is open.
        let effect = if new.get("enum").is_some() { Effect::Narrows } else { Effect::Harmless };
        comparison.note(place, effect, format!("enum values removed: {}", removed.join(", ")));
    }
}

/// Whether a shape takes only the values that it lists.
fn is_closed(shape: &Value) -> bool {
    shape.get("enum").is_some() && shape["x-open"] != true
}

/// The items of `other` that `list` lacks, in canonical form and in order.
fn missing_from(list: &Value, other: &Value) -> Vec<String> {
    let list: BTreeSet<_> = items(list).iter().map(canonical).collect();
    let other: BTreeSet<_> = items(other).iter().map(canonical).collect();
    other.difference(&list).cloned().collect()
}

/// A value or a rule as text that depends on neither order nor descriptions.
fn canonical(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(all) => format!("({})", join_sorted(all.iter().map(canonical), ", ")),
        Value::Object(_) => {
            let parts = members(value)
                .filter(|(keyword, _)| *keyword != "description")
                .map(|(keyword, value)| format!("{keyword} {}", canonical(value)));
            join_sorted(parts, " and ")
        }
        other => other.to_string(),
    }
}

fn join_sorted(parts: impl Iterator<Item = String>, separator: &str) -> String {
    let mut parts: Vec<_> = parts.collect();
    parts.sort();
    parts.join(separator)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::{Effect, Kind, RESTRICTION, canonical};

    #[test]
    fn a_keyword_that_states_its_default_changes_nothing() {
        assert_eq!(Kind::Lower(0.0).effect(&Value::Null, &json!(0)), None);
        assert_eq!(RESTRICTION.effect(&json!(false), &Value::Null), None);
    }

    #[test]
    fn a_tighter_bound_narrows_and_a_looser_one_widens() {
        assert_eq!(Kind::Lower(0.0).effect(&json!(1), &json!(2)), Some(Effect::Narrows));
        assert_eq!(Kind::Upper.effect(&json!(1), &json!(2)), Some(Effect::Widens));
        assert_eq!(Kind::Upper.effect(&Value::Null, &json!(2)), Some(Effect::Narrows));
    }

    #[test]
    fn the_canonical_form_has_no_order_and_no_description() {
        let rule = json!({ "required": ["b", "a"], "description": "Both." });
        assert_eq!(canonical(&rule), "required (a, b)");
    }
}
