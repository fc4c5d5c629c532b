//! The vendor's own files, filled in from the templates.

use std::collections::BTreeMap;

use super::dependency::Dependency;
use super::request::Request;
use crate::codegen::{ApiReport, Report};

const TEMPLATES: [(&str, &str); 9] = [
    (".gitignore", "/target\n/.tools\n"),
    ("Cargo.toml", include_str!("templates/manifest.toml.in")),
    ("Makefile", include_str!("templates/Makefile.in")),
    ("README.md", include_str!("templates/README.md.in")),
    ("build.rs", include_str!("templates/build.rs.in")),
    ("generator-jar.mk", include_str!("../../../make/generator-jar.mk")),
    ("src/function.rs", include_str!("templates/function.rs.in")),
    ("src/lib.rs", include_str!("templates/lib.rs.in")),
    ("src/main.rs", include_str!("templates/main.rs.in")),
];

pub(super) struct Sources<'a> {
    pub(super) package: &'a str,
    pub(super) dependency: &'a Dependency,
    pub(super) report: &'a Report,
    /// What the first test sends, if a valid request could be made up.
    pub(super) request: Option<Request<'a>>,
}

impl Sources<'_> {
    /// The path and the text of each file.
    pub(super) fn files(&self) -> Vec<(&'static str, String)> {
        let values = self.values();
        let mut test = include_str!("templates/test.rs.in").to_owned();
        if self.request.is_some() {
            test += include_str!("templates/first_operation.rs.in");
        }
        let templates = TEMPLATES.into_iter().chain([("tests/operations.rs", test.as_str())]);
        templates.map(|(path, template)| (path, fill(template, &values))).collect()
    }

    fn values(&self) -> BTreeMap<&'static str, String> {
        let apis = &self.report.apis;
        let each = |line: fn(&ApiReport) -> String| apis.iter().map(line).collect::<String>();
        let mut values = BTreeMap::from([
            ("package", self.package.to_owned()),
            ("library", library_name(self.package)),
            ("source", self.dependency.source()),
            ("services", Vec::from_iter(apis.iter().map(|api| api.service.as_str())).join(", ")),
            ("api_calls", each(|api| format!("\n        .api({:?})", api.file))),
            ("modules", each(|api| format!("use crate::generated::{};\n", api.module))),
            (
                "impls",
                each(|api| {
                    format!(
                        "\n#[async_trait]\nimpl {}::{} for Function {{}}\n",
                        api.module, api.name
                    )
                }),
            ),
            ("functions", self.functions()),
        ]);
        values.extend(self.request.iter().flat_map(request_values));
        values
    }

    /// A call of `Service::function` for each NF type, with the routes of all of its APIs.
    fn functions(&self) -> String {
        let mut routers: BTreeMap<&str, String> = BTreeMap::new();
        for api in &self.report.apis {
            let routes = format!("generated::{}::routes(function.clone())", api.module);
            routers
                .entry(&api.producer)
                .and_modify(|router| *router += &format!(".merge({routes})"))
                .or_insert(routes);
        }
        let calls = routers.iter().map(|(nf_type, router)| {
            format!(
                ".function({nf_type:?}, |peers| {{\n        \
                 let function = Arc::new(Function {{ peers }});\n        {router}\n    }})"
            )
        });
        calls.collect()
    }
}

fn request_values(
    Request { api, operation, target, body }: &Request,
) -> [(&'static str, String); 10] {
    let arguments = operation.arguments.iter();
    let (media, json) = body.clone().unwrap_or_default();
    let (result, status) = if operation.reply == "()" {
        ("Ok(())", "is_success()")
    } else {
        ("Err(Problem::new(StatusCode::CONFLICT, \"not now\"))", "as_u16() == 409")
    };
    [
        ("module", api.module.clone()),
        ("trait", api.name.clone()),
        ("nf_type", format!("{:?}", api.producer)),
        ("method", operation.name.clone()),
        ("arguments", arguments.map(|it| format!("{}: {}, ", it.name, it.rust_type)).collect()),
        ("reply", operation.reply.clone()),
        ("result", result.to_owned()),
        ("status", status.to_owned()),
        ("request_line", format!("{:?}", format!("{} {target}", operation.method))),
        (
            "body",
            if body.is_some() { format!("Some(({media:?}, {json:?}))") } else { "None".into() },
        ),
    ]
}

/// The name by which Rust code knows a package.
pub(super) fn library_name(package: &str) -> String {
    package.to_lowercase().replace('-', "_")
}

/// Puts a value in the place of each `«name»`. What it puts there is not searched again.
fn fill(template: &str, values: &BTreeMap<&str, String>) -> String {
    let pieces = template.split(['«', '»']).enumerate();
    let filled = pieces.map(|(index, piece)| match values.get(piece) {
        Some(value) if index % 2 == 1 => value.as_str(),
        _ => piece,
    });
    filled.collect()
}
