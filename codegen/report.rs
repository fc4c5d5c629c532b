//! What the generator read, what it calls each thing in Rust, and what it left out.

use std::fmt;

/// The outcome of a [`Generator`](super::Generator).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The APIs, in the order in which they were asked for.
    pub apis: Vec<ApiReport>,
    /// The structs that stand for named schemas, from whichever file.
    pub models: Vec<ModelReport>,
}

/// A named schema and its struct.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ModelReport {
    /// The reference to the schema, such as `TS29571_CommonData.yaml#/components/schemas/Snssai`.
    pub source: String,
    /// The name of the module.
    pub module: String,
    /// The name of the struct.
    pub name: String,
}

/// One OpenAPI file and its module.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ApiReport {
    /// The name of the file.
    pub file: String,
    /// The name of the module.
    pub module: String,
    /// The name of the trait. That of the callbacks has `Callbacks` after it.
    pub name: String,
    /// The service name, such as `nbsf-management`.
    pub service: String,
    /// The NF type that serves the API, such as `BSF`.
    pub producer: String,
    /// The path between the apiRoot and each resource.
    pub base_path: String,
    /// The operations.
    pub operations: Vec<OperationReport>,
    /// The callbacks. One that several operations list alike is here once.
    pub callbacks: Vec<OperationReport>,
    /// What is left out and belongs to no operation.
    pub left_out: Vec<LeftOut>,
}

/// One operation or callback, and its trait method.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OperationReport {
    /// The name of the trait method.
    pub name: String,
    /// The HTTP method, in upper case.
    pub method: String,
    /// The path as the file has it. For a callback, the expression of its URI.
    pub path: String,
    /// The whole path template at which the generated router serves it.
    pub route: String,
    /// The keys that lead from the root of the file to the operation, through any `$ref`.
    pub source: Vec<String>,
    /// The arguments of the trait method, between `&self` and the context.
    pub arguments: Vec<Argument>,
    /// The type of a successful result, as it is written inside the module.
    pub reply: String,
    /// The parts that the file describes and the code lacks. Without any, the operation is whole.
    pub left_out: Vec<LeftOut>,
}

/// An argument of a trait method.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Argument {
    /// Its name.
    pub name: String,
    /// Its type, as it is written inside the module.
    pub rust_type: String,
}

/// Something that a file describes and the generated code lacks.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LeftOut {
    /// Which part it is, such as `query parameter filter`.
    pub part: String,
    /// Why it is left out.
    pub reason: String,
}

impl Report {
    /// A line for each part that is left out, which names its file and its operation.
    pub fn warnings(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for api in &self.apis {
            lines.extend(api.left_out.iter().map(|part| format!("{}: {part}", api.file)));
            for operation in api.operations.iter().chain(&api.callbacks) {
                let OperationReport { name, method, path, left_out, .. } = operation;
                let place = format!("{}: {method} {path} ({name})", api.file);
                lines.extend(left_out.iter().map(|part| format!("{place}: {part}")));
            }
        }
        lines
    }
}

impl fmt::Display for LeftOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is left out: {}", self.part, self.reason)
    }
}
