//! When JSON Schema takes two values for the same: `1` is `1.0`, and members have no order.

use super::json::Json;

/// Whether no two items are the same. Sorting keeps a long list from costing the square of its
/// length.
pub(super) fn are_distinct(items: &[Json<'_>]) -> bool {
    let mut sorted: Vec<_> = items.iter().map(Canonical::of).collect();
    sorted.sort_unstable();
    sorted.windows(2).all(|pair| pair[0] != pair[1])
}

/// Whether a value is one that an `enum` lists.
pub(super) fn equals(json: &Json<'_>, listed: &serde_json::Value) -> bool {
    match json {
        Json::String(text) => listed.as_str() == Some(text),
        _ => <Json<'_> as serde::Deserialize>::deserialize(listed)
            .is_ok_and(|listed| Canonical::of(json) == Canonical::of(&listed)),
    }
}

/// A value in the one form that all its equals share.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Canonical<'a> {
    Null,
    Boolean(bool),
    Whole(i128),
    /// The bits of any other number.
    Fraction(u64),
    String(&'a str),
    Array(Vec<Canonical<'a>>),
    Object(Vec<(&'a str, Canonical<'a>)>),
}

impl<'a> Canonical<'a> {
    fn of(json: &'a Json<'_>) -> Self {
        match json {
            Json::Null => Self::Null,
            Json::Boolean(flag) => Self::Boolean(*flag),
            Json::Integer(number) => Self::Whole((*number).into()),
            Json::Huge(number) => Self::Whole((*number).into()),
            Json::Number(number) if number.fract() == 0.0 && number.abs() < i128::MAX as f64 => {
                Self::Whole(*number as i128)
            }
            Json::Number(number) => Self::Fraction(number.to_bits()),
            Json::String(text) => Self::String(text),
            Json::Array(items) => Self::Array(items.iter().map(Self::of).collect()),
            Json::Object(members) => {
                let mut members: Vec<_> =
                    members.iter().map(|(name, value)| (name.as_ref(), Self::of(value))).collect();
                members.sort_unstable();
                Self::Object(members)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn distinct(list: &str) -> bool {
        let Ok(Json::Array(items)) = Json::parse(list) else { panic!("{list}") };
        are_distinct(&items)
    }

    #[test]
    fn neither_spelling_nor_order_makes_a_difference() {
        assert!(!distinct("[1, 2, 1.0]"));
        assert!(!distinct(r#"[{"a": 1, "b": [2]}, {"b": [2], "a": 1}]"#));
        assert!(distinct(r#"[1, "1", 1.5, [1], [1, 2], [2, 1], true, null, {}, []]"#));
        assert!(distinct("[18446744073709551615, 18446744073709551614]"));
    }
}
