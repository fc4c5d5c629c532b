//! Why no code was generated.

use std::io;
use std::path::{Path, PathBuf};

/// A fault of the OpenAPI files, whose message names the place.
pub type Fault = Box<dyn std::error::Error + Send + Sync>;

/// The result of a step that reads the files.
pub type Result<T, E = Fault> = std::result::Result<T, E>;

/// Why no code was generated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The folder has no such file, or the file has no operations.
    #[error("{} has no API in a file named {file}. {}", folder.display(), offer(known))]
    UnknownApi {
        /// The file that was asked for.
        file: String,
        /// The folder of OpenAPI files.
        folder: PathBuf,
        /// The YAML files that the folder holds.
        known: Vec<String>,
    },
    /// The OpenAPI files cannot be read or used. The message names the file and the place.
    #[error(transparent)]
    Specs(#[from] Fault),
    /// Java or the jar of openapi-generator is missing.
    #[error(
        "generated/ is not what these specs give, so the generator has to run, and it needs Java \
         11 or later and its jar. Run `make tools`, or name a jar of openapi-generator 7.26.0 in \
         OPENAPI_GENERATOR_JAR."
    )]
    NoGenerator,
    /// openapi-generator or rustfmt failed.
    #[error("{program} failed:\n{output}")]
    Tool {
        /// The program that was run.
        program: String,
        /// What it wrote to its standard error.
        output: String,
    },
    /// A module would replace a file that the generator did not write.
    #[error("{} was not generated, so it is not overwritten", .0.display())]
    InTheWay(PathBuf),
    /// A file or a program could not be used.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file, the folder or the program.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
}

impl Error {
    /// Turns an error of the system into one that names `path`.
    pub(super) fn at(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Io { path: path.to_owned(), source }
    }
}

fn offer(known: &[String]) -> String {
    match known {
        [] => "It holds no YAML files.".to_owned(),
        _ => format!("It holds:\n  {}", known.join("\n  ")),
    }
}
