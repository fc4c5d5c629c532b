//! Says where and why a schema refuses a value. A valid message runs none of this but the first
//! test.

use super::json::{Json, Place};
use super::rules::{Rule, Schema};
use super::violation::{Fault, Violation};

/// No more faults than this are reported, so that an answer stays small.
const MAX_FAULTS: usize = 16;

impl Schema {
    /// Checks the value that lies at `place` in a body.
    pub(in crate::sbi) fn validate(
        &self,
        json: &Json<'_>,
        place: Place<'_>,
    ) -> Result<(), Violation> {
        if self.accepts(json) {
            return Ok(());
        }
        let mut report = Report::default();
        report.explain(self, json, place);
        Err(Violation::Schema(report.faults))
    }

    /// The first thing that is wrong with a value, if anything is.
    pub(in crate::sbi) fn first_fault(&self, json: &Json<'_>) -> Option<Fault> {
        let mut report = Report::default();
        report.examine(self, json, Place::Root);
        report.faults.into_iter().next()
    }
}

/// The faults that have been found so far.
#[derive(Default)]
struct Report {
    faults: Vec<Fault>,
}

impl Report {
    fn add(&mut self, fault: Fault) {
        if self.faults.len() < MAX_FAULTS {
            self.faults.push(fault);
        }
    }

    /// Adds the faults of a value that may be valid.
    fn examine(&mut self, schema: &Schema, json: &Json<'_>, place: Place<'_>) {
        if self.faults.len() < MAX_FAULTS && !schema.accepts(json) {
            self.explain(schema, json, place);
        }
    }

    /// Adds the faults of a value that is known to be invalid: any that lie inside it, and at most
    /// one of its own.
    fn explain(&mut self, schema: &Schema, json: &Json<'_>, place: Place<'_>) {
        if let Some(expected) = schema.mistyped(json) {
            self.add(Fault::incorrect(place, format!("must be {expected}")));
            return;
        }
        for rule in schema.rules().iter().filter(|rule| !rule.holds(json)) {
            if let Some(reason) = self.explain_rule(rule, json, place) {
                self.add(Fault::incorrect(place, reason));
                return;
            }
        }
    }

    /// Given a broken rule, returns what is wrong with the value itself, or adds what is wrong
    /// inside it.
    fn explain_rule(&mut self, rule: &Rule, json: &Json<'_>, place: Place<'_>) -> Option<String> {
        match rule {
            Rule::Pattern(pattern) => Some(format!("must match {}", pattern.source)),
            Rule::Format(name, _) => Some(format!("must be {name}")),
            Rule::Values(values) => {
                Some(format!("must be one of {}", serde_json::Value::from(&values[..])))
            }
            Rule::Minimum(bound) => Some(format!("must be at least {bound}")),
            Rule::Maximum(bound) => Some(format!("must be at most {bound}")),
            Rule::ExclusiveMinimum(bound) => Some(format!("must be more than {bound}")),
            Rule::ExclusiveMaximum(bound) => Some(format!("must be less than {bound}")),
            Rule::MultipleOf(step) => Some(format!("must be a multiple of {step}")),
            Rule::UniqueItems => Some("must not hold an item twice".into()),
            Rule::MinSize(bound) => Some(format!("must have a length of at least {bound}")),
            Rule::MaxSize(bound) => Some(format!("must have a length of at most {bound}")),
            Rule::Not(_) => Some("combines members that exclude each other".into()),
            Rule::OneOf(forms) | Rule::AnyOf(forms) => self.explain_forms(forms, json, place),
            Rule::Union(union) => {
                let Some(index) = union.named_form(json) else {
                    return self.explain_forms(&union.forms, json, place);
                };
                self.examine(union.forms.get(index)?, json, place);
                None
            }
            Rule::AllOf(branches) => {
                self.examine(branches.iter().find(|branch| !branch.accepts(json))?, json, place);
                None
            }
            Rule::Member { name, schema, .. } => {
                let place = Place::Member(&place, name);
                match json.member(name) {
                    Some(value) => self.examine(schema, value, place),
                    None => self.add(Fault::missing(place)),
                }
                None
            }
            Rule::Each(schema) => {
                self.examine_each(schema, json, place);
                None
            }
            Rule::Others { schema: None, .. } => Some("has a member that it must not have".into()),
            Rule::Others { known, schema: Some(schema) } => {
                let Json::Object(members) = json else { return None };
                for (name, value) in
                    members.iter().filter(|(name, _)| !known.contains(&name.as_ref()))
                {
                    self.examine(schema, value, Place::Member(&place, name));
                }
                None
            }
            Rule::EachOrSkipped(_) | Rule::OneWay(..) => None,
        }
    }

    /// Examines the items of a list, or the values of a map.
    fn examine_each(&mut self, schema: &Schema, json: &Json<'_>, place: Place<'_>) {
        match json {
            Json::Array(items) => {
                for (index, item) in items.iter().enumerate() {
                    self.examine(schema, item, Place::Item(&place, index));
                }
            }
            Json::Object(members) => {
                for (name, value) in members {
                    self.examine(schema, value, Place::Member(&place, name));
                }
            }
            _ => {}
        }
    }

    /// Explains why a value fails a choice between `forms`.
    fn explain_forms(
        &mut self,
        forms: &[Schema],
        json: &Json<'_>,
        place: Place<'_>,
    ) -> Option<String> {
        if forms.iter().any(|form| form.accepts(json)) {
            return Some("must have exactly one of its forms".into());
        }
        // If only one form is of the value's type, that is the one the sender meant.
        let candidates: Vec<_> =
            forms.iter().filter(|form| form.mistyped(json).is_none()).collect();
        let meant = match candidates[..] {
            [only] => only,
            // Of several members that would each do, the first is named.
            [first, ..] if candidates.iter().all(|form| only_demands_members(form)) => first,
            _ => return Some("has none of its forms".into()),
        };
        self.examine(meant, json, place);
        None
    }
}

/// Whether a form asks for nothing but that certain members are there.
fn only_demands_members(form: &Schema) -> bool {
    let is_demand =
        |rule: &Rule| matches!(rule, Rule::Member { schema, .. } if schema.rules().is_empty());
    form.mistyped(&Json::Null).is_none() && form.rules().iter().all(is_demand)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn faults(schema: &Schema, body: &str) -> Vec<String> {
        match schema.validate(&Json::parse(body).unwrap(), Place::Root) {
            Ok(()) => Vec::new(),
            Err(Violation::Schema(faults)) => faults.iter().map(Fault::to_string).collect(),
            Err(other) => panic!("{other}"),
        }
    }

    #[test]
    fn each_faulty_member_is_named() {
        let schema = Schema::object()
            .required("id", Schema::string())
            .optional("list", Schema::array().each(Schema::integer().maximum(9.0)));
        assert_eq!(
            faults(&schema, r#"{"list": [1, 10, "x"]}"#),
            ["/id is required", "/list/1 must be at most 9", "/list/2 must be an integer"]
        );
    }

    #[test]
    fn the_only_form_of_the_right_type_explains_a_choice() {
        let schema = Schema::any().one_of([Schema::string(), Schema::array().min_size(1)]);
        assert_eq!(faults(&schema, "[]"), [" must have a length of at least 1"]);
        assert_eq!(faults(&schema, "1"), [" has none of its forms"]);
    }

    #[test]
    fn a_choice_between_members_names_the_first() {
        let members = ["supi", "gpsi"].map(|name| Schema::any().present(name));
        assert_eq!(faults(&Schema::object().any_of(members), "{}"), ["/supi is required"]);
    }

    #[test]
    fn the_number_of_faults_is_bounded() {
        let body = format!("{:?}", [0; 100]);
        assert_eq!(faults(&Schema::array().each(Schema::string()), &body).len(), MAX_FAULTS);
    }
}
