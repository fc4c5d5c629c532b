//! The constraints of an OpenAPI schema, and the check of a message against them.

use std::sync::LazyLock;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::json::{Json, Place};
use super::pattern::Pattern;
use super::{Cause, Problem};

/// No more faults than this are reported, so that an answer stays small.
const MAX_FAULTS: usize = 16;

/// A named schema. It is built when first needed, so schemas can refer to each other.
pub(crate) type Definition = LazyLock<Schema>;

/// What a valid message looks like. Generated code builds these.
pub struct Schema {
    kind: Kind,
    nullable: bool,
    rules: Vec<Rule>,
}

#[derive(Clone, Copy)]
enum Kind {
    Any,
    Boolean,
    Integer,
    Number,
    String,
    Array,
    Object,
    Defined(&'static Definition),
}

enum Rule {
    Pattern(Pattern),
    Format(&'static str, fn(&str) -> bool),
    Values(Vec<serde_json::Value>),
    Minimum(f64),
    Maximum(f64),
    MinSize(usize),
    MaxSize(usize),
    Each(Schema),
    Member { name: &'static str, required: bool, schema: Schema },
    OneOf(Vec<Schema>),
    AnyOf(Vec<Schema>),
    AllOf(Vec<Schema>),
    Not(Schema),
}

pub(super) struct Fault {
    pub(super) pointer: String,
    pub(super) reason: String,
    pub(super) missing: bool,
}

/// What a check has found so far.
enum Findings {
    All(Vec<Fault>),
    /// Only whether there is any, for trying the branches of a `oneOf`.
    Any(bool),
}

impl Findings {
    #[cold]
    fn add(&mut self, place: Place<'_>, reason: impl Into<String>, missing: bool) {
        match self {
            Self::All(faults) if faults.len() < MAX_FAULTS => {
                faults.push(Fault { pointer: place.to_string(), reason: reason.into(), missing });
            }
            Self::All(_) => {}
            Self::Any(found) => *found = true,
        }
    }

    fn are_enough(&self) -> bool {
        match self {
            Self::All(faults) => faults.len() == MAX_FAULTS,
            Self::Any(found) => *found,
        }
    }
}

impl From<&'static Definition> for Schema {
    fn from(definition: &'static Definition) -> Self {
        Self::of(Kind::Defined(definition))
    }
}

// Which of these the generated code calls depends on the release.
#[allow(dead_code)]
impl Schema {
    fn of(kind: Kind) -> Self {
        Self { kind, nullable: false, rules: Vec::new() }
    }

    fn and(mut self, rule: Rule) -> Self {
        self.rules.push(rule);
        self
    }

    pub(crate) fn any() -> Self {
        Self::of(Kind::Any)
    }

    pub(crate) fn boolean() -> Self {
        Self::of(Kind::Boolean)
    }

    pub(crate) fn integer() -> Self {
        Self::of(Kind::Integer)
    }

    pub(crate) fn number() -> Self {
        Self::of(Kind::Number)
    }

    pub(crate) fn string() -> Self {
        Self::of(Kind::String)
    }

    pub(crate) fn array() -> Self {
        Self::of(Kind::Array)
    }

    pub(crate) fn object() -> Self {
        Self::of(Kind::Object)
    }

    pub(crate) fn nullable(self) -> Self {
        Self { nullable: true, ..self }
    }

    pub(crate) fn pattern(self, pattern: &'static str) -> Self {
        self.and(Rule::Pattern(Pattern::new(pattern)))
    }

    pub(crate) fn base64(self) -> Self {
        self.and(Rule::Format("base64", |text| BASE64_STANDARD.decode(text).is_ok()))
    }

    pub(crate) fn uuid(self) -> Self {
        self.and(Rule::Format("a UUID", |text| text.parse::<uuid::fmt::Hyphenated>().is_ok()))
    }

    pub(crate) fn date_time(self) -> Self {
        self.and(Rule::Format("an RFC 3339 time", |text| super::time::parse(text).is_some()))
    }

    pub(crate) fn values(self, values: impl IntoIterator<Item: Into<serde_json::Value>>) -> Self {
        self.and(Rule::Values(values.into_iter().map(Into::into).collect()))
    }

    pub(crate) fn minimum(self, bound: f64) -> Self {
        self.and(Rule::Minimum(bound))
    }

    pub(crate) fn maximum(self, bound: f64) -> Self {
        self.and(Rule::Maximum(bound))
    }

    pub(crate) fn min_size(self, bound: usize) -> Self {
        self.and(Rule::MinSize(bound))
    }

    pub(crate) fn max_size(self, bound: usize) -> Self {
        self.and(Rule::MaxSize(bound))
    }

    pub(crate) fn each(self, schema: impl Into<Self>) -> Self {
        self.and(Rule::Each(schema.into()))
    }

    pub(crate) fn required(self, name: &'static str, schema: impl Into<Self>) -> Self {
        self.and(Rule::Member { name, required: true, schema: schema.into() })
    }

    pub(crate) fn optional(self, name: &'static str, schema: impl Into<Self>) -> Self {
        self.and(Rule::Member { name, required: false, schema: schema.into() })
    }

    pub(crate) fn present(self, name: &'static str) -> Self {
        self.required(name, Self::any())
    }

    pub(crate) fn one_of(self, branches: impl Into<Vec<Self>>) -> Self {
        self.and(Rule::OneOf(branches.into()))
    }

    pub(crate) fn any_of(self, branches: impl Into<Vec<Self>>) -> Self {
        self.and(Rule::AnyOf(branches.into()))
    }

    pub(crate) fn all_of(self, branches: impl Into<Vec<Self>>) -> Self {
        self.and(Rule::AllOf(branches.into()))
    }

    pub(crate) fn unless(self, forbidden: Self) -> Self {
        self.and(Rule::Not(forbidden))
    }
}

impl Schema {
    /// Checks a body. The causes are those of TS 29.500 5.2.7.2.
    pub(super) fn validate(&self, json: &Json<'_>) -> Result<(), Problem> {
        let faults = self.faults(json, Place::Root);
        if faults.is_empty() {
            return Ok(());
        }
        let missing = faults.iter().any(|fault| fault.missing);
        let cause = if missing { Cause::MandatoryIeMissing } else { Cause::InvalidMsgFormat };
        let problem = cause.because("the body breaks its schema");
        Err(faults
            .into_iter()
            .fold(problem, |p, fault| p.with_invalid_param(fault.pointer, fault.reason)))
    }

    pub(super) fn faults(&self, json: &Json<'_>, place: Place<'_>) -> Vec<Fault> {
        let mut findings = Findings::All(Vec::new());
        self.check(json, place, &mut findings);
        match findings {
            Findings::All(faults) => faults,
            Findings::Any(_) => Vec::new(),
        }
    }

    fn accepts(&self, json: &Json<'_>) -> bool {
        let mut findings = Findings::Any(false);
        self.check(json, Place::Root, &mut findings);
        !findings.are_enough()
    }

    fn resolved(&self) -> &Self {
        match self.kind {
            Kind::Defined(definition) => definition.resolved(),
            _ => self,
        }
    }

    pub(super) fn member(&self, wanted: &str) -> Option<&Self> {
        self.resolved().rules.iter().find_map(|rule| match rule {
            Rule::Member { name, schema, .. } if *name == wanted => Some(schema),
            _ => None,
        })
    }

    /// The name of the expected type, if the value has another.
    pub(super) fn mistyped(&self, json: &Json<'_>) -> Option<&'static str> {
        let schema = self.resolved();
        let (fits, expected) = match schema.kind {
            Kind::Any | Kind::Defined(_) => return None,
            Kind::Boolean => (matches!(json, Json::Boolean(_)), "true or false"),
            Kind::Integer => (matches!(json, Json::Integer(_)), "an integer"),
            Kind::Number => (number(json).is_some(), "a number"),
            Kind::String => (matches!(json, Json::String(_)), "a string"),
            Kind::Array => (matches!(json, Json::Array(_)), "an array"),
            Kind::Object => (matches!(json, Json::Object(_)), "an object"),
        };
        (!fits).then_some(expected)
    }

    fn check(&self, json: &Json<'_>, place: Place<'_>, faults: &mut Findings) {
        let schema = self.resolved();
        if faults.are_enough() || (schema.nullable && matches!(json, Json::Null)) {
            return;
        }
        let mistyped = schema.mistyped(json).map(|expected| format!("must be {expected}"));
        let broken = || schema.rules.iter().find_map(|rule| rule.check(json, place, faults));
        if let Some(reason) = mistyped.or_else(broken) {
            faults.add(place, reason, false);
        }
    }
}

impl Rule {
    /// Returns what is wrong with the value itself, and adds what is wrong inside it to `faults`.
    /// No reason quotes the value, which may be a key.
    fn check(&self, json: &Json<'_>, place: Place<'_>, faults: &mut Findings) -> Option<String> {
        match (self, json) {
            (Self::Pattern(pattern), Json::String(text)) => {
                (!pattern.matches(text)).then(|| format!("must match {}", pattern.source))
            }
            (Self::Format(name, valid), Json::String(text)) => {
                (!valid(text)).then(|| format!("must be {name}"))
            }
            (Self::Values(values), _) => (!values.iter().any(|value| equals(json, value)))
                .then(|| format!("must be one of {}", serde_json::Value::from(&values[..]))),
            (Self::Minimum(bound), _) => {
                (number(json)? < *bound).then(|| format!("must be at least {bound}"))
            }
            (Self::Maximum(bound), _) => {
                (number(json)? > *bound).then(|| format!("must be at most {bound}"))
            }
            (Self::MinSize(bound), _) => {
                (size(json)? < *bound).then(|| format!("must have a length of at least {bound}"))
            }
            (Self::MaxSize(bound), _) => {
                (size(json)? > *bound).then(|| format!("must have a length of at most {bound}"))
            }
            (Self::Each(schema), Json::Array(items)) => {
                for (index, item) in items.iter().enumerate() {
                    schema.check(item, Place::Item(&place, index), faults);
                }
                None
            }
            (Self::Each(schema), Json::Object(members)) => {
                for (name, value) in members {
                    schema.check(value, Place::Member(&place, name), faults);
                }
                None
            }
            (Self::Member { name, required, schema }, Json::Object(_)) => {
                let place = Place::Member(&place, name);
                match json.member(name) {
                    Some(value) => schema.check(value, place, faults),
                    None if *required => faults.add(place, "is required", true),
                    None => {}
                }
                None
            }
            (Self::AllOf(branches), _) => {
                branches.iter().find(|branch| !branch.accepts(json))?.check(json, place, faults);
                None
            }
            (Self::OneOf(branches) | Self::AnyOf(branches), _) => {
                match branches.iter().filter(|branch| branch.accepts(json)).count() {
                    0 => explain_no_match(branches, json, place, faults),
                    1 => None,
                    _ => matches!(self, Self::OneOf(_))
                        .then(|| "must have exactly one of its forms".into()),
                }
            }
            (Self::Not(schema), _) => {
                schema.accepts(json).then(|| "combines members that exclude each other".into())
            }
            _ => None,
        }
    }
}

/// If only one branch is of the value's type, that is the one the sender meant.
fn explain_no_match(
    branches: &[Schema],
    json: &Json<'_>,
    place: Place<'_>,
    faults: &mut Findings,
) -> Option<String> {
    let mut of_its_type = branches.iter().filter(|branch| branch.mistyped(json).is_none());
    match (of_its_type.next(), of_its_type.next()) {
        (Some(meant), None) => meant.check(json, place, faults),
        _ => return Some("has none of its forms".to_owned()),
    }
    None
}

fn equals(json: &Json<'_>, value: &serde_json::Value) -> bool {
    match json {
        Json::Null => value.is_null(),
        Json::Boolean(flag) => value == flag,
        Json::Integer(number) => value == number,
        Json::String(text) => value.as_str() == Some(text),
        _ => false,
    }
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
