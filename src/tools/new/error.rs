//! Why no crate was written.

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::codegen;
use crate::tools::spec::SpecError;

/// How many entries of a folder a message lists.
const MAX_LISTED: usize = 40;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("{} is not empty, so it is left alone. {}", .0.display(), contents(.0))]
    NotEmpty(PathBuf),
    #[error(
        "a crate cannot be called {0:?}. Choose a folder whose name starts with a letter, has only \
         letters, digits, `-` and `_`, and is neither a word of Rust nor a crate that it depends on"
    )]
    Name(String),
    #[error("--specs {}: no OpenAPI files (*.yaml) are there. {}", .0.display(), contents(.0))]
    NoSpecs(PathBuf),
    #[error("--auth5g {}: that is no checkout of auth5g. {}", .0.display(), contents(.0))]
    NoCheckout(PathBuf),
    #[error(transparent)]
    Generator(#[from] codegen::Error),
    #[error(transparent)]
    Specs(#[from] SpecError),
    #[error("{}: {source}", path.display())]
    Io { path: PathBuf, source: io::Error },
}

impl Error {
    /// Turns an error of the system into one that names `path`.
    pub(super) fn at(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Io { path: path.to_owned(), source }
    }
}

/// Lists a folder, or else the nearest one above it that exists.
fn contents(path: &Path) -> String {
    let folders = path.ancestors().map(|it| if it == Path::new("") { Path::new(".") } else { it });
    for folder in folders {
        let Ok(entries) = fs::read_dir(folder) else { continue };
        let mut names: Vec<_> =
            entries.flatten().map(|it| it.file_name().to_string_lossy().into_owned()).collect();
        names.sort();
        if names.len() > MAX_LISTED {
            let more = format!("and {} more", names.len() - MAX_LISTED);
            names.splice(MAX_LISTED.., [more]);
        }
        let list = if names.is_empty() { "nothing".to_owned() } else { names.join("\n  ") };
        return format!("{} holds:\n  {list}", folder.display());
    }
    String::new()
}
