//! The constraints of an OpenAPI schema, and whether a message keeps to them.

use std::sync::LazyLock;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::equality::{are_distinct, equals};
use super::json::Json;
use super::pattern::Pattern;
use crate::sbi::time;

/// A named schema. It is built when first needed, so schemas can refer to each other.
pub type Definition = LazyLock<Schema>;

/// What a valid message looks like. Generated code builds these.
pub struct Schema {
    pub(super) kind: Kind,
    nullable: bool,
    /// Whether a [`Rule::OneWay`] lies in this schema or under it.
    pub(super) leads_one_way: bool,
    rules: Vec<Rule>,
}

/// The type of a value.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Any,
    Boolean,
    Integer,
    /// An integer that may lie beyond `i64`.
    Unsigned,
    Number,
    String,
    Array,
    Object,
    /// A reference to a named schema, which then stands for the whole of this one.
    Defined(&'static Definition),
}

/// One constraint on a value, after the OpenAPI keyword of the same name.
pub(super) enum Rule {
    Pattern(Pattern),
    /// What a message calls the format, and the test for it.
    Format(&'static str, fn(&str) -> bool),
    Values(Vec<serde_json::Value>),
    Minimum(f64),
    Maximum(f64),
    ExclusiveMinimum(f64),
    ExclusiveMaximum(f64),
    MultipleOf(f64),
    UniqueItems,
    MinSize(usize),
    MaxSize(usize),
    /// Holds for the items of a list, or the values of a map.
    Each(Schema),
    /// An item that breaks this is left out when the list is read, so the rule always holds.
    EachOrSkipped(Schema),
    Member {
        name: &'static str,
        required: bool,
        schema: Schema,
    },
    /// A member that is required only one way. A model knows no way, so the rule always holds.
    OneWay(Way, &'static str),
    /// `additionalProperties` beside `properties`. Without a schema there must be no other member.
    Others {
        known: Vec<&'static str>,
        schema: Option<Schema>,
    },
    Union(Union),
    OneOf(Vec<Schema>),
    AnyOf(Vec<Schema>),
    AllOf(Vec<Schema>),
    Not(Schema),
}

/// Which way a body travels.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::sbi) enum Way {
    Request,
    Reply,
}

/// A choice between types, which is an enum in Rust. Its forms are in the order of the variants.
pub struct Union {
    pub(super) forms: Vec<Schema>,
    /// Whether a value must fit only one form.
    pub(super) is_exclusive: bool,
    pub(super) discriminator: Option<Discriminator>,
}

#[derive(Clone, Copy)]
pub(super) struct Discriminator {
    /// The member that names the form.
    pub(super) member: &'static str,
    /// The index of the form for each value of that member.
    pub(super) tags: &'static [(&'static str, usize)],
    /// Whether the choice itself declares it, so that a value must fit the form that it names.
    pub(super) is_binding: bool,
}

impl From<&'static Definition> for Schema {
    fn from(definition: &'static Definition) -> Self {
        Self::of(Kind::Defined(definition))
    }
}

#[doc(hidden)]
impl Schema {
    fn of(kind: Kind) -> Self {
        Self { kind, nullable: false, leads_one_way: false, rules: Vec::new() }
    }

    fn and(mut self, rule: Rule) -> Self {
        self.rules.push(rule);
        self
    }

    pub fn any() -> Self {
        Self::of(Kind::Any)
    }

    pub fn boolean() -> Self {
        Self::of(Kind::Boolean)
    }

    pub fn integer() -> Self {
        Self::of(Kind::Integer)
    }

    pub fn unsigned() -> Self {
        Self::of(Kind::Unsigned)
    }

    pub fn number() -> Self {
        Self::of(Kind::Number)
    }

    pub fn string() -> Self {
        Self::of(Kind::String)
    }

    pub fn array() -> Self {
        Self::of(Kind::Array)
    }

    pub fn object() -> Self {
        Self::of(Kind::Object)
    }

    pub fn nullable(self) -> Self {
        Self { nullable: true, ..self }
    }

    pub fn pattern(self, pattern: &'static str) -> Self {
        self.and(Rule::Pattern(Pattern::new(pattern)))
    }

    pub fn base64(self) -> Self {
        self.and(Rule::Format("base64", |text| BASE64_STANDARD.decode(text).is_ok()))
    }

    pub fn uuid(self) -> Self {
        self.and(Rule::Format("a UUID", |text| text.parse::<uuid::fmt::Hyphenated>().is_ok()))
    }

    pub fn date_time(self) -> Self {
        self.and(Rule::Format("an RFC 3339 time", |text| time::parse(text).is_some()))
    }

    pub fn date(self) -> Self {
        self.and(Rule::Format("a date", |text| time::parse(&format!("{text}T00:00:00Z")).is_some()))
    }

    pub fn values(self, values: impl IntoIterator<Item: Into<serde_json::Value>>) -> Self {
        self.and(Rule::Values(values.into_iter().map(Into::into).collect()))
    }

    pub fn minimum(self, bound: f64) -> Self {
        self.and(Rule::Minimum(bound))
    }

    pub fn maximum(self, bound: f64) -> Self {
        self.and(Rule::Maximum(bound))
    }

    pub fn exclusive_minimum(self, bound: f64) -> Self {
        self.and(Rule::ExclusiveMinimum(bound))
    }

    pub fn exclusive_maximum(self, bound: f64) -> Self {
        self.and(Rule::ExclusiveMaximum(bound))
    }

    pub fn multiple_of(self, step: f64) -> Self {
        self.and(Rule::MultipleOf(step))
    }

    pub fn unique_items(self) -> Self {
        self.and(Rule::UniqueItems)
    }

    pub fn min_size(self, bound: usize) -> Self {
        self.and(Rule::MinSize(bound))
    }

    pub fn max_size(self, bound: usize) -> Self {
        self.and(Rule::MaxSize(bound))
    }

    pub fn each(self, schema: impl Into<Self>) -> Self {
        self.and(Rule::Each(schema.into()))
    }

    pub fn each_or_skipped(self, schema: impl Into<Self>) -> Self {
        self.and(Rule::EachOrSkipped(schema.into()))
    }

    pub fn union(self, union: Union) -> Self {
        self.and(Rule::Union(union))
    }

    pub fn required(self, name: &'static str, schema: impl Into<Self>) -> Self {
        self.and(Rule::Member { name, required: true, schema: schema.into() })
    }

    pub fn optional(self, name: &'static str, schema: impl Into<Self>) -> Self {
        self.and(Rule::Member { name, required: false, schema: schema.into() })
    }

    pub fn required_in_requests(self, name: &'static str) -> Self {
        self.and(Rule::OneWay(Way::Request, name))
    }

    pub fn required_in_replies(self, name: &'static str) -> Self {
        self.and(Rule::OneWay(Way::Reply, name))
    }

    pub fn leads_one_way(self) -> Self {
        Self { leads_one_way: true, ..self }
    }

    pub fn present(self, name: &'static str) -> Self {
        self.required(name, Self::any())
    }

    /// Holds every member that has not been described so far to `schema`.
    pub fn others(self, schema: impl Into<Self>) -> Self {
        let known = self.member_names();
        self.and(Rule::Others { known, schema: Some(schema.into()) })
    }

    /// Forbids every member that has not been described so far.
    pub fn no_others(self) -> Self {
        let known = self.member_names();
        self.and(Rule::Others { known, schema: None })
    }

    fn member_names(&self) -> Vec<&'static str> {
        let names = self.rules.iter().filter_map(|rule| match rule {
            Rule::Member { name, .. } => Some(*name),
            _ => None,
        });
        names.collect()
    }

    pub fn one_of(self, branches: impl Into<Vec<Self>>) -> Self {
        self.and(Rule::OneOf(branches.into()))
    }

    pub fn any_of(self, branches: impl Into<Vec<Self>>) -> Self {
        self.and(Rule::AnyOf(branches.into()))
    }

    pub fn all_of(self, branches: impl Into<Vec<Self>>) -> Self {
        self.and(Rule::AllOf(branches.into()))
    }

    pub fn unless(self, forbidden: Self) -> Self {
        self.and(Rule::Not(forbidden))
    }
}

impl Schema {
    pub(super) fn accepts(&self, json: &Json<'_>) -> bool {
        let schema = self.resolved();
        (matches!(json, Json::Null) && self.is_nullable())
            || (schema.mistyped(json).is_none() && schema.rules.iter().all(|rule| rule.holds(json)))
    }

    /// Whether the schema, or any reference on the way to it, allows null.
    fn is_nullable(&self) -> bool {
        self.nullable || matches!(self.kind, Kind::Defined(definition) if definition.is_nullable())
    }

    pub(super) fn rules(&self) -> &[Rule] {
        &self.resolved().rules
    }

    /// The schema at the end of any references.
    pub(super) fn resolved(&self) -> &Self {
        let mut schema = self;
        while let Kind::Defined(definition) = schema.kind {
            schema = definition;
        }
        schema
    }

    /// Whether a value of this schema may be a string.
    pub(in crate::sbi) fn takes_strings(&self) -> bool {
        matches!(self.resolved().kind, Kind::Any | Kind::String)
    }

    /// Whether a value of this schema is a list.
    pub(in crate::sbi) fn is_list(&self) -> bool {
        matches!(self.resolved().kind, Kind::Array)
    }

    /// Whether a value of this schema is an object.
    pub(in crate::sbi) fn is_object(&self) -> bool {
        matches!(self.resolved().kind, Kind::Object)
    }

    /// The schema of a member of an object.
    pub(in crate::sbi) fn member(&self, wanted: &str) -> Option<&Self> {
        self.rules().iter().find_map(|rule| match rule {
            Rule::Member { name, schema, .. } if *name == wanted => Some(schema),
            _ => None,
        })
    }

    /// The schema of the items of a list, or of the values of a map.
    pub(in crate::sbi) fn item(&self) -> Option<&Self> {
        self.rules().iter().find_map(|rule| match rule {
            Rule::Each(schema) | Rule::EachOrSkipped(schema) => Some(schema),
            _ => None,
        })
    }

    /// The name of the expected type, if the value has another.
    pub(super) fn mistyped(&self, json: &Json<'_>) -> Option<&'static str> {
        let schema = self.resolved();
        let (fits, expected) = match schema.kind {
            Kind::Any | Kind::Defined(_) => return None,
            Kind::Boolean => (matches!(json, Json::Boolean(_)), "true or false"),
            Kind::Integer => (matches!(json, Json::Integer(_)), an_integer(json)),
            Kind::Unsigned => (matches!(json, Json::Integer(_) | Json::Huge(_)), an_integer(json)),
            Kind::Number => (number(json).is_some(), "a number"),
            Kind::String => (matches!(json, Json::String(_)), "a string"),
            Kind::Array => (matches!(json, Json::Array(_)), "an array"),
            Kind::Object => (matches!(json, Json::Object(_)), "an object"),
        };
        (!fits).then_some(expected)
    }
}

impl Rule {
    /// Whether a value keeps to this rule. A rule that is about another type of value holds.
    pub(super) fn holds(&self, json: &Json<'_>) -> bool {
        let accepts = |branch: &Schema| branch.accepts(json);
        match (self, json) {
            (Self::Member { name, required, schema }, Json::Object(_)) => {
                json.member(name).map_or(!required, |value| schema.accepts(value))
            }
            (Self::Pattern(pattern), Json::String(text)) => pattern.matches(text),
            (Self::Format(_, valid), Json::String(text)) => valid(text),
            (Self::Values(values), _) => values.iter().any(|value| equals(json, value)),
            (Self::Minimum(bound), _) => number(json).is_none_or(|number| number >= *bound),
            (Self::Maximum(bound), _) => number(json).is_none_or(|number| number <= *bound),
            (Self::ExclusiveMinimum(bound), _) => number(json).is_none_or(|number| number > *bound),
            (Self::ExclusiveMaximum(bound), _) => number(json).is_none_or(|number| number < *bound),
            (Self::MultipleOf(step), _) => {
                number(json).is_none_or(|number| is_multiple(number, *step))
            }
            (Self::UniqueItems, Json::Array(items)) => are_distinct(items),
            (Self::MinSize(bound), _) => size(json).is_none_or(|size| size >= *bound),
            (Self::MaxSize(bound), _) => size(json).is_none_or(|size| size <= *bound),
            (Self::Each(schema), Json::Array(items)) => {
                items.iter().all(|item| schema.accepts(item))
            }
            (Self::Each(schema), Json::Object(members)) => {
                members.iter().all(|(_, value)| schema.accepts(value))
            }
            (Self::Others { known, schema }, Json::Object(members)) => {
                members.iter().all(|(name, value)| {
                    known.contains(&name.as_ref())
                        || schema.as_ref().is_some_and(|schema| schema.accepts(value))
                })
            }
            (Self::AllOf(branches), _) => branches.iter().all(accepts),
            (Self::AnyOf(branches), _) => branches.iter().any(accepts),
            (Self::OneOf(branches), _) => {
                branches.iter().filter(|branch| accepts(branch)).count() == 1
            }
            (Self::Union(union), _) => union.accepts(json),
            (Self::Not(schema), _) => !accepts(schema),
            (
                Self::EachOrSkipped(_) | Self::OneWay(..) | Self::UniqueItems | Self::Others { .. },
                _,
            ) => true,
            (Self::Member { .. } | Self::Pattern(_) | Self::Format(..) | Self::Each(_), _) => true,
        }
    }
}

/// What to tell the sender of a value that is not taken as an integer. One that is too large may
/// well fit its schema, but RFC 8259 6 lets a reader limit the range.
fn an_integer(json: &Json<'_>) -> &'static str {
    match json {
        Json::Huge(_) => "an integer that fits in 64 bits with its sign",
        Json::Number(number) if number.abs() >= i64::MAX as f64 => {
            "an integer that fits in 64 bits"
        }
        _ => "an integer",
    }
}

/// Whether `number` is a whole multiple of `step`, as far as binary fractions can tell.
fn is_multiple(number: f64, step: f64) -> bool {
    let quotient = number / step;
    (quotient - quotient.round()).abs() <= quotient.abs() * 4.0 * f64::EPSILON
}

fn number(json: &Json<'_>) -> Option<f64> {
    match *json {
        Json::Integer(number) => Some(number as f64),
        Json::Huge(number) => Some(number as f64),
        Json::Number(number) => Some(number),
        _ => None,
    }
}

fn size(json: &Json<'_>) -> Option<usize> {
    match json {
        Json::String(text) => Some(text.chars().count()),
        Json::Array(items) => Some(items.len()),
        Json::Object(members) => Some(members.len()),
        _ => None,
    }
}
