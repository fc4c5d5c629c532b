//! Finds the operation that a request is for.

use std::collections::BTreeMap;
use std::rc::Rc;

use hashbrown::HashMap;
use serde_json::Value;

use super::endpoint::Endpoint;
use crate::codegen::openapi::files::{Files, Origin};
use crate::codegen::openapi::items;
use crate::codegen::openapi::operation::{Operation, base_path, is_variable};
use crate::tools::spec::SpecError;

/// This file has no API name in its server's URL.
const TOKEN_FILE: &str = "TS29510_Nnrf_AccessToken.yaml";

/// How many segments an apiRoot's own prefix may have (TS 29.501 4.4.1).
const MAX_PREFIX: usize = 4;

/// How many callback URIs are remembered, at the least, and how long one may be.
const MAX_CALLBACKS: usize = 8192;
const MAX_CALLBACK_LENGTH: usize = 256;

enum Segment {
    Literal(String),
    Variable(Rc<str>),
}

struct Route {
    segments: Vec<Segment>,
    endpoint: usize,
}

impl Route {
    fn new(template: &str, endpoint: usize) -> Self {
        let segment = |text: &str| match text.get(1..text.len().saturating_sub(1)) {
            Some(name) if is_variable(text) => Segment::Variable(name.into()),
            _ => Segment::Literal(text.to_owned()),
        };
        Self { segments: template.split('/').skip(1).map(segment).collect(), endpoint }
    }

    fn matches(&self, path: &[&str]) -> bool {
        self.segments.len() == path.len()
            && self.segments.iter().zip(path).rev().all(|(segment, given)| match segment {
                Segment::Literal(text) => text == given,
                Segment::Variable(_) => !given.is_empty(),
            })
    }

    /// Routes are tried in the order of this, so a literal segment goes before a variable.
    fn precedence(&self) -> Vec<bool> {
        self.segments.iter().map(|segment| matches!(segment, Segment::Variable(_))).collect()
    }
}

#[derive(Default)]
struct Api {
    /// Its files, until they are parsed.
    unread: Vec<String>,
    routes: Vec<Route>,
}

/// A callback whose URI stands in the body of another request.
struct Callback {
    pointer: String,
    /// What follows that URI.
    suffix: String,
    endpoint: usize,
}

pub(super) struct Found<'a> {
    pub(super) endpoint: usize,
    pub(super) variables: Vec<(Rc<str>, &'a str)>,
}

pub(super) struct Catalogue {
    /// The key is the first segment of the API's paths.
    apis: HashMap<String, Api>,
    pub(super) endpoints: Vec<Endpoint>,
    /// The callbacks of each endpoint that has been used.
    callbacks: BTreeMap<usize, Vec<Callback>>,
    /// The endpoints of the callback paths that were seen lately, and of those before them.
    subscribed: [HashMap<String, usize>; 2],
}

impl Catalogue {
    pub(super) fn new(files: &Files) -> Result<Self, SpecError> {
        let mut apis = HashMap::<String, Api>::new();
        for file in files.origin.names()? {
            let name =
                if file == TOKEN_FILE { Some("oauth2".into()) } else { api_name(files, &file) };
            if let Some(name) = name {
                apis.entry(name).or_default().unread.push(file);
            }
        }
        let subscribed = Default::default();
        Ok(Self { apis, endpoints: Vec::new(), callbacks: BTreeMap::new(), subscribed })
    }

    /// If the method is unknown, the path must have only one. A file that cannot be used is an
    /// error only once.
    pub(super) fn find<'a>(
        &mut self,
        files: &mut Files,
        method: Option<&str>,
        path: &'a str,
    ) -> Result<Option<Found<'a>>, SpecError> {
        let segments = Vec::from_iter(path.split('/').skip(1));
        let has_method = |endpoint: &Endpoint| match method {
            Some(method) => endpoint.operation.method == method,
            // These two are in HPACK's static table, so they are never unknown.
            None => !matches!(endpoint.operation.method.as_str(), "GET" | "POST"),
        };
        for start in 0..segments.len().min(MAX_PREFIX + 1) {
            let Some(api) = self.apis.get_mut(segments[start]) else { continue };
            while let Some(file) = api.unread.pop() {
                api.read(files, &file, &mut self.endpoints)?;
            }
            let segments = &segments[start..];
            let mut routes = api.routes.iter().filter(|route| {
                route.matches(segments) && has_method(&self.endpoints[route.endpoint])
            });
            let Some(route) = routes.next() else { continue };
            if method.is_none() && routes.next().is_some() {
                return Ok(None);
            }
            let variables = route.segments.iter().zip(segments).filter_map(|pair| match pair {
                (Segment::Variable(name), value) => Some((name.clone(), *value)),
                _ => None,
            });
            return Ok(Some(Found { endpoint: route.endpoint, variables: variables.collect() }));
        }
        let endpoint = self.subscribed.iter().find_map(|paths| paths.get(path).copied());
        let endpoint = endpoint.filter(|endpoint| has_method(&self.endpoints[*endpoint]));
        Ok(endpoint.map(|endpoint| Found { endpoint, variables: Vec::new() }))
    }

    /// Remembers the callback URIs in the body of a request, to know the notifications by them.
    pub(super) fn subscribe(
        &mut self,
        files: &mut Files,
        endpoint: usize,
        body: &Value,
    ) -> Result<(), SpecError> {
        if !self.callbacks.contains_key(&endpoint) {
            self.callbacks.insert(endpoint, Vec::new());
            let callbacks = self.read_callbacks(files, endpoint)?;
            self.callbacks.insert(endpoint, callbacks);
        }
        for callback in self.callbacks.get(&endpoint).into_iter().flatten() {
            let uri = body.pointer(&callback.pointer).and_then(Value::as_str);
            let Some(uri) = uri.and_then(|uri| uri.parse::<http::Uri>().ok()) else { continue };
            if uri.path().len() > MAX_CALLBACK_LENGTH {
                continue;
            }
            if self.subscribed[0].len() >= MAX_CALLBACKS {
                self.subscribed[1] = std::mem::take(&mut self.subscribed[0]);
            }
            self.subscribed[0].insert([uri.path(), &callback.suffix].concat(), callback.endpoint);
        }
        Ok(())
    }

    fn read_callbacks(
        &mut self,
        files: &mut Files,
        endpoint: usize,
    ) -> Result<Vec<Callback>, SpecError> {
        let mut callbacks = Vec::new();
        for (name, operation) in self.endpoints[endpoint].operation.callbacks(files)? {
            let expression = operation.path.split_once("request.body#");
            let Some((pointer, suffix)) = expression.and_then(|(_, rest)| rest.split_once('}'))
            else {
                continue;
            };
            callbacks.push(Callback {
                pointer: format!("/{}", pointer.trim_start_matches('/')),
                suffix: suffix.to_owned(),
                endpoint: self.endpoints.len(),
            });
            let name = format!("{} callback {name}", operation.method);
            self.endpoints.push(Endpoint::new(name, operation));
        }
        Ok(callbacks)
    }
}

impl Api {
    fn read(
        &mut self,
        files: &mut Files,
        file: &str,
        endpoints: &mut Vec<Endpoint>,
    ) -> Result<(), SpecError> {
        let base = base_path(files.document(file)?);
        for operation in Operation::all_in(files, file, |_| true)? {
            let template = format!("{base}{}", operation.template());
            let name = format!("{} {template}", operation.method);
            // The UDR's operations stand in the file of its API, and in those of their data.
            if endpoints.iter().any(|known| *known.name == *name) {
                continue;
            }
            self.routes.push(Route::new(&template, endpoints.len()));
            for alias in items(&operation.node["x-aliases"]).iter().filter_map(Value::as_str) {
                self.routes.push(Route::new(&format!("{base}{alias}"), endpoints.len()));
            }
            endpoints.push(Endpoint::new(name, operation));
        }
        self.routes.sort_by_cached_key(Route::precedence);
        Ok(())
    }
}

/// The API's name in the URL of a file's server. The text is searched, as parsing a whole release
/// takes seconds.
fn api_name(files: &Files, file: &str) -> Option<String> {
    let find = |text: &str| {
        let (_, servers) = text.split_once("\nservers:")?;
        let (_, url) = servers.split_once("url:")?;
        let (_, path) = url.lines().next()?.split_once("}/")?;
        path.split(['/', '\'', '"']).next().map(str::to_owned)
    };
    match &files.origin {
        Origin::Embedded(all) => find(all.iter().find(|(name, _)| *name == file)?.1),
        Origin::Folder(folder) => {
            find(&String::from_utf8_lossy(&std::fs::read(folder.join(file)).ok()?))
        }
    }
}
