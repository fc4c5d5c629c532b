//! Compares what a schema demands of the value itself: bounds, patterns, enumerations and rules.

use serde_json::Value;

use super::{Comparison, Effect, Pair, Place, pairs};
use crate::tools::spec::openapi::{items, members};

/// How a keyword bears on the set of valid values.
#[derive(Clone, Copy)]
enum Kind {
    /// A lower bound, and the one that holds without the keyword.
    Lower(f64),
    Upper,
    /// Narrows by being there. Two different ones cannot be ranked.
    Demand,
    /// Narrows when it is this boolean, and means the other when left out.
    Flag {
        narrowing: bool,
        unsaid: bool,
    },
    /// Changes what a message means, not whether it is valid.
    Meaning,
}

const RESTRICTION: Kind = Kind::Flag { narrowing: true, unsaid: false };

const KEYWORDS: [(&str, Kind); 19] = [
    ("minimum", Kind::Lower(f64::NEG_INFINITY)),
    ("minLength", Kind::Lower(0.0)),
    ("minItems", Kind::Lower(0.0)),
    ("minProperties", Kind::Lower(0.0)),
    ("maximum", Kind::Upper),
    ("maxLength", Kind::Upper),
    ("maxItems", Kind::Upper),
    ("maxProperties", Kind::Upper),
    ("pattern", Kind::Demand),
    ("format", Kind::Demand),
    ("multipleOf", Kind::Demand),
    ("exclusiveMinimum", RESTRICTION),
    ("exclusiveMaximum", RESTRICTION),
    ("uniqueItems", RESTRICTION),
    ("readOnly", RESTRICTION),
    ("writeOnly", RESTRICTION),
    ("nullable", Kind::Flag { narrowing: false, unsaid: false }),
    ("additionalProperties", Kind::Flag { narrowing: false, unsaid: true }),
    ("default", Kind::Meaning),
];

impl Kind {
    /// `None` if the two mean the same. A keyword that is left out is null.
    fn effect(self, old: &Value, new: &Value) -> Option<Effect> {
        let narrows_if = |narrows| if narrows { Effect::Narrows } else { Effect::Widens };
        let numbers = |unsaid| [old, new].map(|value| value.as_f64().unwrap_or(unsaid));
        match self {
            _ if old == new => None,
            Self::Lower(unsaid) => {
                let [old, new] = numbers(unsaid);
                (old != new).then(|| narrows_if(new > old))
            }
            Self::Upper => {
                let [old, new] = numbers(f64::INFINITY);
                (old != new).then(|| narrows_if(new < old))
            }
            Self::Flag { narrowing, unsaid } => {
                let [old, new] = [old, new].map(|value| value.as_bool().unwrap_or(unsaid));
                (old != new).then(|| narrows_if(new == narrowing))
            }
            Self::Demand if old.is_null() || new.is_null() => Some(narrows_if(old.is_null())),
            Self::Meaning if old.is_null() || new.is_null() => Some(Effect::Harmless),
            Self::Demand | Self::Meaning => Some(Effect::Both),
        }
    }
}

impl Comparison {
    pub(super) fn keywords(&mut self, place: &Place, old: &Value, new: &Value) {
        for (keyword, kind) in KEYWORDS {
            let (old, new) = (&old[keyword], &new[keyword]);
            let Some(effect) = kind.effect(old, new) else { continue };
            let change = match (old, new) {
                (Value::Null, new) => format!("{keyword} {} added", spell(new)),
                (old, Value::Null) => format!("{keyword} {} removed", spell(old)),
                _ => format!("{keyword} changed from {} to {}", spell(old), spell(new)),
            };
            self.note(place, effect, change);
        }
        self.deprecation(place, old, new);
        self.enumeration(place, old, new);

        for (rule, pair) in pairs(spelled(&old["x-rules"]), spelled(&new["x-rules"])) {
            match pair {
                Pair::Added(()) => self.note(place, Effect::Narrows, format!("rule added: {rule}")),
                Pair::Removed(()) => {
                    self.note(place, Effect::Widens, format!("rule removed: {rule}"))
                }
                Pair::Kept(..) => {}
            }
        }
    }

    fn enumeration(&mut self, place: &Place, old: &Value, new: &Value) {
        let is_closed = |shape: &Value| shape.get("enum").is_some() && shape["x-open"] != true;
        match (is_closed(old), is_closed(new)) {
            (false, true) => self.note(place, Effect::Narrows, "now takes only listed values"),
            (true, false) => self.note(place, Effect::Widens, "now takes unlisted values"),
            _ => {}
        }

        let (mut added, mut removed) = (Vec::new(), Vec::new());
        for (value, pair) in pairs(spelled(&old["enum"]), spelled(&new["enum"])) {
            match pair {
                Pair::Added(()) => added.push(value),
                Pair::Removed(()) => removed.push(value),
                Pair::Kept(..) => {}
            }
        }
        // An old receiver must bear with new values of an open enumeration (TS 29.501 5.3.12),
        // but a value that leaves any list has lost its meaning.
        let of_adding = if is_closed(old) { Effect::Widens } else { Effect::Harmless };
        let of_removing =
            if new.get("enum").is_some() { Effect::Narrows } else { Effect::Harmless };
        for (values, verb, effect) in
            [(added, "added", of_adding), (removed, "removed", of_removing)]
        {
            if !values.is_empty() {
                self.note(place, effect, format!("enum values {verb}: {}", values.join(", ")));
            }
        }
    }
}

fn spelled(list: &Value) -> impl Iterator<Item = (String, ())> {
    items(list).iter().map(|item| (spell(item), ()))
}

/// A value or a rule in a spelling that depends on neither order nor descriptions.
fn spell(value: &Value) -> String {
    let sorted = |mut parts: Vec<String>, separator| {
        parts.sort();
        parts.join(separator)
    };
    match value {
        Value::String(text) => text.clone(),
        Value::Array(all) => format!("({})", sorted(all.iter().map(spell).collect(), ", ")),
        Value::Object(_) => {
            let said = members(value).filter(|(keyword, _)| *keyword != "description");
            sorted(
                said.map(|(keyword, value)| format!("{keyword} {}", spell(value))).collect(),
                " and ",
            )
        }
        other => other.to_string(),
    }
}
