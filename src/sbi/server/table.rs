//! Finds the route for a method and a path, or the refusal that TS 29.500 5.2.7.2 prescribes.
//!
//! `matchit` matches the path. A fixed segment beats a variable there, so the name of a custom
//! operation is never taken for an identifier. The method is looked at only afterwards.

use std::collections::BTreeMap;

use http::header::ALLOW;
use http::{Method, StatusCode};

use super::call::Variables;
use super::router::Route;
use crate::sbi::message::{Api, Cause, Problem, split_template};

/// RFC 9110 15.6.2 keeps 501 for a method that a server does not recognise at all.
const REGISTERED_METHODS: [&str; 10] =
    ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "TRACE", "CONNECT", "QUERY"];

/// The routes of a running server.
pub(super) struct RouteTable {
    /// For each path, the operations on that resource, in the order in which they were added.
    resources: matchit::Router<Vec<Entry>>,
    apis: Vec<&'static Api>,
}

/// A route under one of its path templates.
struct Entry {
    route: Route,
    variable_names: Vec<&'static str>,
}

/// The route of a request, and the segments of its path that stand for variables.
pub(super) struct Match<'a> {
    pub(super) route: &'a Route,
    variable_names: &'a [&'static str],
    segments: matchit::Params<'a, 'a>,
}

impl RouteTable {
    pub(super) fn new(routes: Vec<Route>) -> Self {
        let mut by_pattern = BTreeMap::<String, Vec<Entry>>::new();
        for route in &routes {
            for template in route.operation.paths {
                let (pattern, variable_names) = pattern_of(route.operation.api, template);
                let entry = Entry { route: route.clone(), variable_names };
                by_pattern.entry(pattern).or_default().push(entry);
            }
        }
        let mut resources = matchit::Router::new();
        for (pattern, entries) in by_pattern {
            if let Err(error) = resources.insert(&pattern, entries) {
                tracing::error!(%error, pattern, "a path cannot be served");
            }
        }
        Self { resources, apis: routes.iter().map(|route| route.operation.api).collect() }
    }

    pub(super) fn find<'a>(&'a self, method: &Method, path: &'a str) -> Result<Match<'a>, Problem> {
        let Ok(resource) = self.resources.at(path) else { return Err(self.unknown_path(path)) };
        let entries = resource.value;
        let Some(entry) = entries.iter().find(|entry| entry.route.operation.method == method)
        else {
            return Err(unknown_method(method, entries));
        };
        Ok(Match {
            route: &entry.route,
            variable_names: &entry.variable_names,
            segments: resource.params,
        })
    }

    fn unknown_path(&self, path: &str) -> Problem {
        if self.apis.iter().any(|api| is_under(path, api.base_path)) {
            return Cause::ResourceUriStructureNotFound.because("the API has no such resource");
        }
        let name = path.split('/').nth(1);
        match self.apis.iter().find(|api| !api.callback && name == Some(api.name)) {
            Some(api) => {
                Cause::InvalidApi.because(format!("this API is served at {}", api.base_path))
            }
            None => Cause::InvalidApi.because("no API of this name is served here"),
        }
    }
}

impl Match<'_> {
    /// Unescapes the path variables, and checks them against their schemas.
    pub(super) fn variables(&self) -> Result<Variables, Problem> {
        let mut variables = Vec::new();
        for (name, (_, segment)) in self.variable_names.iter().zip(self.segments.iter()) {
            variables.push((*name, self.route.operation.read_variable(name, segment)?));
        }
        Ok(variables)
    }
}

/// The whole path of a template with its variables numbered, and their names. Two operations on one
/// resource then have the same pattern, whatever each calls its variables.
fn pattern_of(api: &Api, template: &'static str) -> (String, Vec<&'static str>) {
    let mut pattern = api.base_path.to_owned();
    let mut names = Vec::new();
    let mut rest = template;
    while let Some((before, name, after)) = split_template(rest) {
        pattern += &format!("{before}{{{}}}", names.len());
        names.push(name);
        rest = after;
    }
    (pattern + rest, names)
}

fn is_under(path: &str, base_path: &str) -> bool {
    let Some(rest) = path.strip_prefix(base_path) else { return false };
    !base_path.is_empty() && (rest.is_empty() || rest.starts_with('/'))
}

fn unknown_method(method: &Method, entries: &[Entry]) -> Problem {
    let status = if REGISTERED_METHODS.contains(&method.as_str()) {
        StatusCode::METHOD_NOT_ALLOWED
    } else {
        StatusCode::NOT_IMPLEMENTED
    };
    let allowed: Vec<_> =
        entries.iter().map(|entry| entry.route.operation.method.as_str()).collect();
    Problem::new(status, "the resource does not take this method")
        .with_header(ALLOW, &allowed.join(", "))
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::super::router::Router;
    use super::*;
    use crate::sbi::message::Operation;

    static READ: Operation = Operation::example(Method::GET, &["/things/{id}"]);
    static DELETE: Operation = Operation::example(Method::DELETE, &["/things/{name}"]);
    static RESET: Operation = Operation::example(Method::POST, &["/things/reset"]);
    static PART: Operation =
        Operation::example(Method::PUT, &["/things/{id}/parts/{part}", "/{id}/alias/{part}"]);

    fn table() -> RouteTable {
        let mut router = Router::new();
        for operation in [&READ, &DELETE, &RESET, &PART] {
            router =
                router.route(operation, &Arc::new(()), |_, call| async move { call.reply(()) });
        }
        RouteTable::new(router.routes)
    }

    fn find(method: &str, path: &str) -> Result<(&'static Operation, Variables), Problem> {
        let table = table();
        let path = format!("/nxyz-test{path}");
        let found = table.find(&method.parse().unwrap(), &path)?;
        Ok((found.route.operation, found.variables()?))
    }

    #[test]
    fn each_operation_has_its_own_names_for_variables() {
        assert_eq!(find("GET", "/v1/things/a%20b").unwrap(), (&READ, vec![("id", "a b".into())]));
        assert_eq!(find("DELETE", "/v1/things/a").unwrap(), (&DELETE, vec![("name", "a".into())]));
    }

    #[test]
    fn a_variable_may_look_like_a_fixed_segment_of_another_path() {
        for path in ["/v1/things/reset/parts/1", "/v1/things/alias/1"] {
            assert_eq!(find("PUT", path).unwrap().0, &PART, "{path}");
        }
    }

    #[test]
    fn a_fixed_segment_beats_a_variable_whatever_the_method() {
        assert_eq!(find("POST", "/v1/things/reset").unwrap().0, &RESET);
        let response = find("GET", "/v1/things/reset").unwrap_err().into_response();
        assert_eq!(response.status(), 405);
        assert_eq!(response.headers()[ALLOW], "POST");
        assert_eq!(find("BREW", "/v1/things/reset").unwrap_err().status(), 501);
    }

    #[test]
    fn an_unknown_resource_and_an_unknown_version_differ() {
        for path in ["/v1", "/v1/things/", "/v1/things/a/", "/v1/things//parts/1"] {
            assert!(
                find("GET", path).unwrap_err().is(Cause::ResourceUriStructureNotFound),
                "{path}"
            );
        }
        assert!(find("GET", "/v10/things/a").unwrap_err().is(Cause::InvalidApi));
    }
}
