//! Checks an order, writes the crate, and says what to do next.

use std::fs;
use std::io::ErrorKind;
use std::path::{self, Path, PathBuf};
use std::process::{Command, Stdio};

use super::dependency::{Dependency, JAR};
use super::error::Error;
use super::request::simplest;
use super::sources::{Sources, library_name};
use super::specs::needed_files;
use crate::codegen::openapi::errata::Mending;
use crate::codegen::openapi::files::{Files, Origin};
use crate::codegen::{self, Generator, Report};
use crate::tools::output::say;
use crate::tools::spec::Compiler;

/// Words of Rust, folders of cargo's own, and the crates that the new one uses.
const TAKEN_NAMES: &str = "abstract alloc as async async_trait auth5g await become box break build \
    const continue core crate deps do dyn else enum examples extern false final fn for gen http if \
    impl in incremental let loop macro match mod move mut override priv proc_macro pub ref return \
    sbi self serde_json static std struct super test tokio trait true try type typeof unsafe \
    unsized use virtual where while yield";

const GET_THE_GENERATOR: &str = "\
generated/ is still empty, because generating takes Java 11 or later and the jar of
openapi-generator 7.26.0, and one of them was not found.
  - Java, on Debian or Ubuntu: apt-get install default-jre-headless
  - The jar: `make tools` in the new folder fetches it from PyPI. Or name one that you have in
    OPENAPI_GENERATOR_JAR.
The first build then fills generated/. Later builds need neither until specs/ changes.";

/// What the user asks for.
pub(crate) struct Order {
    pub(crate) folder: PathBuf,
    pub(crate) specs: PathBuf,
    /// The files of the APIs in `specs`. Only their names count.
    pub(crate) apis: Vec<PathBuf>,
    pub(crate) auth5g: Option<PathBuf>,
}

pub(crate) fn create(order: &Order) -> Result<(), Error> {
    let folder = &order.folder;
    let existed = check_empty(folder)?;
    let package = package_name(folder)?;
    let dependency = Dependency::find(order.auth5g.as_deref())?;
    let origin = Origin::Folder(order.specs.clone());
    if origin.names().unwrap_or_default().is_empty() {
        return Err(Error::NoSpecs(order.specs.clone()));
    }
    let report = generator(&order.specs, &order.apis).plan()?;

    let mut compiler = Compiler::new(Files::open(origin, Mending::Errata)?);
    let request = simplest(&mut compiler, &report);
    let sources = Sources { package: &package, dependency: &dependency, report: &report, request };
    // A path with `..` in it may lead to a folder that is in use only once its start exists.
    fs::create_dir_all(folder).map_err(Error::at(folder))?;
    check_empty(folder)?;
    let is_generated = write(order, &sources, &mut compiler.files).inspect_err(|_| {
        undo(folder, existed);
    })?;

    describe(folder, &report);
    if let Dependency::Published = dependency {
        say!("\nIt takes auth5g from the registry. To use a checkout, give --auth5g PATH.");
    }
    if !is_generated {
        say!("\n{GET_THE_GENERATOR}");
    }
    say!("\nNext: cd {} && make run. The methods go in src/function.rs.", folder.display());
    Ok(())
}

/// Refuses a folder that holds anything. Returns whether it exists.
fn check_empty(folder: &Path) -> Result<bool, Error> {
    match fs::read_dir(folder).map(|mut entries| entries.next()) {
        Ok(None) => Ok(true),
        Ok(Some(_)) => Err(Error::NotEmpty(folder.to_owned())),
        Err(error) if error.kind() == ErrorKind::NotFound && !folder.is_symlink() => Ok(false),
        Err(error) => Err(Error::at(folder)(error)),
    }
}

fn package_name(folder: &Path) -> Result<String, Error> {
    let whole = path::absolute(folder).map_err(Error::at(folder))?;
    let name = whole.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let is_valid = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_')
        && !TAKEN_NAMES.split(' ').any(|taken| taken == library_name(&name));
    if is_valid { Ok(name) } else { Err(Error::Name(name)) }
}

fn generator(specs: &Path, apis: &[PathBuf]) -> Generator {
    let mut generator = Generator::new(specs);
    for api in apis {
        generator = generator.api(api.file_name().unwrap_or_default().to_string_lossy());
    }
    generator
}

/// Writes the whole crate. Returns whether the generator could be run.
fn write(order: &Order, sources: &Sources, files: &mut Files) -> Result<bool, Error> {
    let folder = &order.folder;
    for inner in ["generated", "specs", "src", "tests"].map(|name| folder.join(name)) {
        fs::create_dir_all(&inner).map_err(Error::at(&inner))?;
    }
    let apis = Vec::from_iter(sources.report.apis.iter().map(|api| api.file.clone()));
    for name in needed_files(files, &apis) {
        copy(&order.specs.join(&name), &folder.join("specs").join(name))?;
    }
    for (name, text) in sources.files() {
        let path = folder.join(name);
        fs::write(&path, text).map_err(Error::at(&path))?;
    }
    format_sources(folder);
    // The crate starts from the versions that auth5g is tested with. Cargo drops those it lacks.
    if let Some(lock) = sources.dependency.file("Cargo.lock") {
        copy(&lock, &folder.join("Cargo.lock"))?;
    }

    let Some(jar) = sources.dependency.jar() else { return Ok(false) };
    let tools = folder.join(".tools");
    fs::create_dir(&tools).map_err(Error::at(&tools))?;
    copy(&jar, &folder.join(JAR))?;
    let generator = generator(&folder.join("specs"), &order.apis).jar(folder.join(JAR));
    match generator.generate(folder.join("generated")) {
        Ok(_) => Ok(true),
        Err(codegen::Error::NoGenerator) => Ok(false),
        Err(error) => Err(error.into()),
    }
}

/// Copies a file without its permissions, so that the copy of a read-only one can be edited.
fn copy(from: &Path, to: &Path) -> Result<(), Error> {
    fs::write(to, fs::read(from).map_err(Error::at(from))?).map_err(Error::at(to))
}

/// Formats the vendor's files. They compile without that too, so a failure does not count.
fn format_sources(folder: &Path) {
    let mut rustfmt = Command::new("rustfmt");
    rustfmt.args(["--edition", "2024"]).stderr(Stdio::null());
    let files = ["build.rs", "src/lib.rs", "tests/operations.rs"];
    let _ = rustfmt.args(files.map(|name| folder.join(name))).status();
}

/// Removes what was written, as far as that can be done. The folder was empty before.
fn undo(folder: &Path, existed: bool) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let _ = fs::remove_dir_all(entry.path()).or_else(|_| fs::remove_file(entry.path()));
    }
    if !existed {
        let _ = fs::remove_dir(folder);
    }
}

fn describe(folder: &Path, report: &Report) {
    say!("Wrote {}. Each operation answers 501 until its method is written:", folder.display());
    for api in &report.apis {
        say!("\n{}::{}, served as {}", api.module, api.name, api.producer);
        for operation in &api.operations {
            say!("  {}  ({} {})", operation.name, operation.method, operation.route);
        }
    }
    for warning in report.warnings() {
        say!("warning: {warning}");
    }
}
