//! Members that only requests, or only replies, must have: those that are required and `writeOnly`,
//! or required and `readOnly` (OpenAPI 3.0.3, Schema Object).
//!
//! A model serves both ways, so its schema takes them as optional. A body gets this second check,
//! which enters only the schemas that the generator has found to lead to such a member.

use super::json::{Json, Place};
use super::rules::{Rule, Schema, Way};
use super::violation::{Fault, Violation};

impl Schema {
    /// Checks that a valid value has the members that are required this way.
    pub(in crate::sbi) fn validate_way(
        &self,
        json: &Json<'_>,
        way: Way,
        place: Place<'_>,
    ) -> Result<(), Violation> {
        if !self.resolved().leads_one_way {
            return Ok(());
        }
        for rule in self.rules() {
            match (rule, json) {
                (Rule::OneWay(wanted, name), Json::Object(_))
                    if *wanted == way && json.member(name).is_none() =>
                {
                    return Err(Violation::Schema(vec![Fault::missing(Place::Member(
                        &place, name,
                    ))]));
                }
                (Rule::Member { name, schema, .. }, _) => {
                    if let Some(value) = json.member(name) {
                        schema.validate_way(value, way, Place::Member(&place, name))?;
                    }
                }
                (Rule::Each(schema), Json::Array(items)) => {
                    for (index, item) in items.iter().enumerate() {
                        schema.validate_way(item, way, Place::Item(&place, index))?;
                    }
                }
                (Rule::Each(schema), Json::Object(members)) => {
                    for (name, value) in members {
                        schema.validate_way(value, way, Place::Member(&place, name))?;
                    }
                }
                (Rule::Union(union), _) => {
                    if let Some(form) =
                        union.variant_of(json).and_then(|index| union.forms.get(index))
                    {
                        form.validate_way(json, way, place)?;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_way_requires_its_own_members() {
        let item = Schema::object().required_in_replies("id").required_in_requests("uri");
        let schema = Schema::object()
            .optional("all", Schema::array().each(item.leads_one_way()).leads_one_way())
            .leads_one_way();
        let fault = |body, way| {
            let outcome = schema.validate_way(&Json::parse(body).unwrap(), way, Place::Root);
            outcome.err().map(|violation| violation.to_string())
        };
        assert_eq!(fault(r#"{"all": [{"uri": "a"}]}"#, Way::Request), None);
        assert_eq!(fault(r#"{"all": [{"id": "a"}]}"#, Way::Reply), None);
        assert!(
            fault(r#"{"all": [{"id": "a"}]}"#, Way::Request)
                .unwrap()
                .ends_with("/all/0/uri is required")
        );
        assert!(
            fault(r#"{"all": [{"uri": "a"}]}"#, Way::Reply)
                .unwrap()
                .ends_with("/all/0/id is required")
        );
    }
}
