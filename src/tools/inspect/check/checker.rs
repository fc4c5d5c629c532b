//! Gives the verdict on one exchange.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::catalogue::Catalogue;
use crate::codegen::openapi::errata::Mending;
use crate::tools::inspect::body::Body;
use crate::tools::inspect::record::Record;
use crate::tools::inspect::wire::{Message, Wholeness};
use crate::tools::spec::{Compiler, SpecError, Specs};

pub(crate) struct Fault {
    pub(crate) is_of_response: bool,
    /// A sentence, which may quote the names in a message but never its values.
    pub(crate) text: String,
}

#[derive(Default)]
pub(crate) struct Verdict {
    /// The operation that the exchange was checked against, if the files have it.
    pub(crate) operation: Option<Rc<str>>,
    pub(crate) faults: Vec<Fault>,
}

impl Verdict {
    fn add(&mut self, is_of_response: bool, texts: impl IntoIterator<Item = String>) {
        self.faults.extend(texts.into_iter().map(|text| Fault { is_of_response, text }));
    }
}

pub(crate) struct Checker {
    compiler: Compiler,
    catalogue: Catalogue,
    /// The endpoints whose schemas cannot be compiled.
    unusable: BTreeSet<usize>,
    /// Why parts of the files could not be used, each with the first frame that needed it.
    errors: BTreeMap<String, u64>,
}

impl Checker {
    pub(crate) fn new(specs: Specs) -> Result<Self, SpecError> {
        let files = specs.open(Mending::Errata)?;
        Ok(Self {
            catalogue: Catalogue::new(&files)?,
            compiler: Compiler::new(files),
            unusable: BTreeSet::new(),
            errors: BTreeMap::new(),
        })
    }

    pub(crate) fn into_errors(self) -> BTreeMap<String, u64> {
        self.errors
    }

    /// A fault in the files leaves the exchange unchecked, so that the rest is still judged.
    pub(crate) fn check(&mut self, record: &Record) -> Verdict {
        let mut verdict = Verdict::default();
        verdict.add(false, http_fault(&record.exchange.request, &record.request));
        if let Some((message, body)) = record.response() {
            verdict.add(true, http_fault(message, body));
        }
        if let Err(error) = self.check_against_files(record, &mut verdict) {
            self.errors.entry(error.to_string()).or_insert(record.exchange.request.at.frame);
        }
        verdict
    }

    fn check_against_files(
        &mut self,
        record: &Record,
        verdict: &mut Verdict,
    ) -> Result<(), SpecError> {
        let compiler = &mut self.compiler;
        let Some(path) = record.resource() else { return Ok(()) };
        let found = self.catalogue.find(&mut compiler.files, record.exchange.method(), path)?;
        let Some(found) = found.filter(|it| !self.unusable.contains(&it.endpoint)) else {
            return Ok(());
        };
        let mut give_up = |_: &SpecError| {
            self.unusable.insert(found.endpoint);
        };

        let endpoint = &mut self.catalogue.endpoints[found.endpoint];
        let faults = endpoint.request_faults(compiler, record, &found.variables);
        verdict.add(false, faults.inspect_err(&mut give_up)?);
        if let Some(((message, body), status)) = record.response().zip(record.exchange.status()) {
            let faults = endpoint.response_faults(compiler, status, message, body);
            verdict.add(true, faults.inspect_err(&mut give_up)?);
        }
        verdict.operation = Some(endpoint.name.clone());
        self.catalogue.subscribe(&mut compiler.files, found.endpoint, record.request.json())
    }
}

/// What is wrong with a message in any API.
fn http_fault(message: &Message, body: &Body) -> Option<String> {
    if let Body::Malformed(reason) = body {
        return Some(reason.clone());
    }
    // The response to a HEAD has a length and no body, and a compressed body has been replaced.
    let is_comparable = message.wholeness == Wholeness::Whole
        && !message.body.is_empty()
        && message.headers.content_length().is_some_and(|length| length != message.body.len());
    let is_coded = |name| message.headers.get(name).is_some();
    (is_comparable && !is_coded("content-encoding") && !is_coded("transfer-encoding"))
        .then(|| "Content-Length is not the length of the body".to_owned())
}
