//! Why a schema refuses a message. A valid message pays for none of this.

use super::json::{Json, Place};
use super::schema::{Rule, Schema};
use super::{Cause, Problem};

/// No more faults than this are reported, so that an answer stays small.
const MAX_FAULTS: usize = 16;

pub(super) struct Fault {
    pub(super) pointer: String,
    /// It never quotes the value, which may be a key.
    pub(super) reason: String,
    pub(super) missing: bool,
}

impl Schema {
    /// Checks a body. The causes are those of TS 29.500 5.2.7.2.
    pub(super) fn validate(&self, json: &Json<'_>) -> Result<(), Problem> {
        self.validate_at(json, Place::Root)
    }

    /// Checks the part of a body that lies at `place`.
    pub(super) fn validate_at(&self, json: &Json<'_>, place: Place<'_>) -> Result<(), Problem> {
        if self.accepts(json) {
            return Ok(());
        }
        let mut faults = Faults(Vec::new());
        faults.explain(self, json, place);
        Err(problem(faults.0))
    }

    pub(super) fn faults(&self, json: &Json<'_>) -> Vec<Fault> {
        let mut faults = Faults(Vec::new());
        faults.seek(self, json, Place::Root);
        faults.0
    }
}

#[cold]
fn problem(faults: Vec<Fault>) -> Problem {
    let missing = faults.iter().any(|fault| fault.missing);
    let cause = if missing { Cause::MandatoryIeMissing } else { Cause::InvalidMsgFormat };
    faults.into_iter().fold(cause.because("the body breaks its schema"), |problem, fault| {
        problem.with_invalid_param(fault.pointer, fault.reason)
    })
}

struct Faults(Vec<Fault>);

impl Faults {
    fn seek(&mut self, schema: &Schema, json: &Json<'_>, place: Place<'_>) {
        if self.0.len() < MAX_FAULTS && !schema.accepts(json) {
            self.explain(schema, json, place);
        }
    }

    #[cold]
    fn explain(&mut self, schema: &Schema, json: &Json<'_>, place: Place<'_>) {
        let mistyped = schema.mistyped(json).map(|expected| format!("must be {expected}"));
        let mut broken = schema.resolved().rules.iter().filter(|rule| !rule.holds(json));
        if let Some(reason) = mistyped.or_else(|| broken.find_map(|it| self.why(it, json, place))) {
            self.add(place, reason, false);
        }
    }

    fn add(&mut self, place: Place<'_>, reason: String, missing: bool) {
        if self.0.len() < MAX_FAULTS {
            self.0.push(Fault { pointer: place.to_string(), reason, missing });
        }
    }

    /// Of a broken rule: returns what is wrong with the value itself, or adds what is wrong inside it.
    fn why(&mut self, rule: &Rule, json: &Json<'_>, place: Place<'_>) -> Option<String> {
        match rule {
            Rule::Pattern(pattern) => return Some(format!("must match {}", pattern.source)),
            Rule::Format(name, _) => return Some(format!("must be {name}")),
            Rule::Values(values) => {
                return Some(format!("must be one of {}", serde_json::Value::from(&values[..])));
            }
            Rule::Minimum(bound) => return Some(format!("must be at least {bound}")),
            Rule::Maximum(bound) => return Some(format!("must be at most {bound}")),
            Rule::MinSize(bound) => return Some(format!("must have a length of at least {bound}")),
            Rule::MaxSize(bound) => return Some(format!("must have a length of at most {bound}")),
            Rule::Not(_) => return Some("combines members that exclude each other".into()),
            Rule::Union(union) => match union.named_form(json) {
                Some(index) => self.seek(union.forms.get(index)?, json, place),
                None => return self.why_no_form(&union.forms, json, place),
            },
            Rule::OneOf(forms) | Rule::AnyOf(forms) => return self.why_no_form(forms, json, place),
            Rule::EachOrSkipped(_) => {}
            Rule::AllOf(branches) => {
                self.seek(branches.iter().find(|branch| !branch.accepts(json))?, json, place);
            }
            Rule::Member { name, schema, .. } => match json.member(name) {
                Some(value) => self.seek(schema, value, Place::Member(&place, name)),
                None => self.add(Place::Member(&place, name), "is required".into(), true),
            },
            Rule::Each(schema) => match json {
                Json::Array(items) => (items.iter().enumerate())
                    .for_each(|(index, item)| self.seek(schema, item, Place::Item(&place, index))),
                Json::Object(members) => (members.iter()).for_each(|(name, value)| {
                    self.seek(schema, value, Place::Member(&place, name))
                }),
                _ => {}
            },
        }
        None
    }

    fn why_no_form(
        &mut self,
        forms: &[Schema],
        json: &Json<'_>,
        place: Place<'_>,
    ) -> Option<String> {
        if forms.iter().any(|form| form.accepts(json)) {
            return Some("must have exactly one of its forms".into());
        }
        // If only one form is of the value's type, that is the one the sender meant.
        let mut of_its_type = forms.iter().filter(|form| form.mistyped(json).is_none());
        let (Some(meant), None) = (of_its_type.next(), of_its_type.next()) else {
            return Some("has none of its forms".into());
        };
        self.seek(meant, json, place);
        None
    }
}
