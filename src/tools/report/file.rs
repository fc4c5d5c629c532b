//! The files that a report is written to.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

#[derive(Clone, Copy)]
pub(crate) enum Format {
    Html,
    Junit,
    Json,
}

impl Format {
    /// The format that the extension of a file stands for.
    pub(crate) fn of(path: &Path) -> Option<Self> {
        match &*path.extension()?.to_str()?.to_lowercase() {
            "html" | "htm" => Some(Self::Html),
            "xml" => Some(Self::Junit),
            "json" => Some(Self::Json),
            _ => None,
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{} cannot be written: {source}", path.display())]
pub(crate) struct WriteError {
    path: PathBuf,
    source: io::Error,
}

/// Where a report goes, and in which format.
#[derive(Clone)]
pub(crate) struct ReportFile {
    pub(crate) path: PathBuf,
    pub(crate) format: Format,
}

impl ReportFile {
    /// Finds out, before the work begins, whether the report can be written. An earlier report
    /// stays as it is.
    pub(crate) fn check_writable(&self) -> Result<(), WriteError> {
        if self.path.is_dir() {
            return Err(self.error(io::ErrorKind::IsADirectory.into()));
        }
        if !self.is_stream() {
            draft_beside(&self.destination()).map_err(|source| self.error(source))?;
        }
        Ok(())
    }

    /// Replaces the file with `content` in one step.
    pub(crate) fn write(&self, content: impl Display) -> Result<(), WriteError> {
        self.write_with(|out| write!(out, "{content}"))
    }

    /// Replaces the file, in one step, with what `fill` writes.
    pub(crate) fn write_with(
        &self,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), WriteError> {
        let written = if self.is_stream() {
            File::create(&self.path).and_then(|stream| write_buffered(&stream, fill))
        } else {
            replace(&self.destination(), fill)
        };
        written.map_err(|source| self.error(source))
    }

    /// Whether the path is a pipe or a device, which cannot be replaced.
    fn is_stream(&self) -> bool {
        fs::metadata(&self.path).is_ok_and(|metadata| !metadata.is_file())
    }

    /// The path with its symbolic links followed, so that they stay links.
    fn destination(&self) -> PathBuf {
        fs::canonicalize(&self.path).unwrap_or_else(|_| self.path.clone())
    }

    fn error(&self, source: io::Error) -> WriteError {
        WriteError { path: self.path.clone(), source }
    }
}

fn replace(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let draft = draft_beside(path)?;
    if let Ok(earlier) = fs::metadata(path) {
        draft.as_file().set_permissions(earlier.permissions())?;
    }
    write_buffered(draft.as_file(), fill)?;
    draft.persist(path)?;
    Ok(())
}

/// Creates a temporary file in the folder of `path`, with the permissions of any new file.
fn draft_beside(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().unwrap_or(Path::new("."));
    tempfile::Builder::new().prefix(".report").make_in(folder, |draft| File::create_new(draft))
}

fn write_buffered(
    file: &File,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::new(file);
    fill(&mut out)?;
    out.flush()
}
