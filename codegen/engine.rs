//! Runs openapi-generator on the bundle, and rustfmt on what comes of it.

use std::fs;
use std::path::{self, Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};

use super::error::Error;
use super::modules::{self, Code, Home};

/// Where `make tools` puts the pinned generator.
const JAR: &str = ".tools/openapi-generator-7.26.0.jar";

/// The name and the text of each template. They are built in, so no checkout is needed.
pub const TEMPLATES: &[(&str, &str)] = &[
    ("api.mustache", include_str!("templates/api.mustache")),
    ("choices.mustache", include_str!("templates/choices.mustache")),
    ("enum.mustache", include_str!("templates/enum.mustache")),
    ("items.mustache", include_str!("templates/items.mustache")),
    ("signature.mustache", include_str!("templates/signature.mustache")),
    ("struct.mustache", include_str!("templates/struct.mustache")),
];

/// openapi-generator, and a Java to run it.
pub struct Engine {
    jar: PathBuf,
}

impl Engine {
    /// Takes the chosen jar, or else the user's, or else the pinned one. A relative path starts at
    /// `root`.
    pub fn find(chosen: Option<PathBuf>, root: &Path) -> Result<Self, Error> {
        let named = std::env::var_os("OPENAPI_GENERATOR_JAR").filter(|name| !name.is_empty());
        let jar = root.join(chosen.or(named.map(PathBuf::from)).unwrap_or(JAR.into()));
        if !jar.is_file() || run(Command::new("java").arg("-version")).is_err() {
            return Err(Error::NoGenerator);
        }
        Ok(Self { jar: path::absolute(&jar).map_err(Error::at(&jar))? })
    }

    /// The formatted code for a bundle.
    pub fn generate(&self, bundle: &Value, home: Home) -> Result<Code, Error> {
        let work = tempfile::tempdir().map_err(Error::at(&std::env::temp_dir()))?;
        let items = self.render(bundle, work.path())?;
        format(modules::split(&items, &bundle["x-files"], home), &work.path().join("code"))
    }

    /// Runs openapi-generator in `work`, and returns the items of all modules.
    fn render(&self, bundle: &Value, work: &Path) -> Result<String, Error> {
        let settings = json!({
            "generatorName": "rust-server",
            "inputSpec": "bundle.json",
            "outputDir": ".",
            "templateDir": work,
            "files": { "items.mustache": { "destinationFilename": "items.rs" } },
            "globalProperties": {
                "apis": "", "apiDocs": "false", "apiTests": "false",
                "models": "", "modelDocs": "false", "modelTests": "false",
                "supportingFiles": "items.rs",
            },
        });
        write(work, "settings.json", &settings.to_string())?;
        write(work, "bundle.json", &bundle.to_string())?;
        for (name, text) in TEMPLATES {
            write(work, name, text)?;
        }
        let mut java = Command::new("java");
        java.args(["-XX:TieredStopAtLevel=1", "-jar"]).arg(&self.jar);
        run(java.args(["generate", "-c", "settings.json"]).current_dir(work))?;
        read(work, "items.rs")
    }
}

/// Formats the code in `work`, with settings of its own, so that it is the same in any project.
fn format(mut code: Code, work: &Path) -> Result<Code, Error> {
    fs::create_dir(work).map_err(Error::at(work))?;
    write(work, "rustfmt.toml", "use_small_heuristics = \"Max\"\n")?;
    for (name, text) in &code {
        write(work, name, text)?;
    }
    run(Command::new("rustfmt").args(["--edition", "2024"]).arg(work.join("mod.rs")))?;
    for (name, text) in &mut code {
        *text = read(work, name)?;
    }
    Ok(code)
}

fn write(folder: &Path, name: &str, text: &str) -> Result<(), Error> {
    let path = folder.join(name);
    fs::write(&path, text).map_err(Error::at(&path))
}

fn read(folder: &Path, name: &str) -> Result<String, Error> {
    let path = folder.join(name);
    fs::read_to_string(&path).map_err(Error::at(&path))
}

/// Runs a program, and fails with its own words if it does.
fn run(command: &mut Command) -> Result<(), Error> {
    let program = PathBuf::from(command.get_program());
    let output = command.output().map_err(Error::at(&program))?;
    if output.status.success() {
        return Ok(());
    }
    let output = String::from_utf8_lossy(&output.stderr).into_owned();
    Err(Error::Tool { program: program.display().to_string(), output })
}
