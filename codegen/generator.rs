//! The generator as another crate uses it.

use std::path::{Path, PathBuf};

use super::bundle::Bundle;
use super::engine::Engine;
use super::error::{Error, Fault};
use super::modules::Home;
use super::openapi::apis::ApiList;
use super::openapi::errata::Mending;
use super::openapi::files::{Files, Origin};
use super::openapi::members;
use super::report::Report;
use super::{cargo, folder, naming};

/// Generates servers and clients from a folder of 3GPP's OpenAPI files.
///
/// The code is for a crate that depends on `auth5g`, and needs none of its features.
#[derive(Clone, Debug)]
pub struct Generator {
    specs: PathBuf,
    apis: Vec<String>,
    jar: Option<PathBuf>,
}

impl Generator {
    /// A generator for the files in `specs`. Only those that the chosen APIs refer to are read.
    pub fn new(specs: impl Into<PathBuf>) -> Self {
        Self { specs: specs.into(), apis: Vec::new(), jar: None }
    }

    /// Adds all the operations and callbacks of a file, such as `TS29521_Nbsf_Management.yaml`.
    pub fn api(mut self, file: impl Into<String>) -> Self {
        let file = file.into();
        if !self.apis.contains(&file) {
            self.apis.push(file);
        }
        self
    }

    /// Names the jar of openapi-generator 7.26.0. Without this it is the one that the variable
    /// `OPENAPI_GENERATOR_JAR` names, or else the one in `.tools` under the current folder.
    pub fn jar(self, jar: impl Into<PathBuf>) -> Self {
        Self { jar: Some(jar.into()), ..self }
    }

    /// Says what [`Generator::generate`] would make. This writes nothing, and needs no Java.
    pub fn plan(&self) -> Result<Report, Error> {
        Ok(self.bundle()?.report)
    }

    /// Writes `mod.rs`, a file for each module, and a fingerprint into the folder `out`.
    ///
    /// If the folder holds this very code already, nothing is written and no Java is needed. Files
    /// that the generator did not write are never touched.
    pub fn generate(&self, out: impl AsRef<Path>) -> Result<Report, Error> {
        let out = out.as_ref();
        let bundle = self.bundle()?;
        if !folder::is_current(out, &bundle.document, Home::Vendor) {
            let engine = Engine::find(self.jar.clone(), Path::new("."))?;
            let code = engine.generate(&bundle.document, Home::Vendor)?;
            folder::write(out, &code, &bundle.document, Home::Vendor)?;
        }
        Ok(bundle.report)
    }

    /// [`Generator::generate`] for a build script. It also tells cargo when to run the script
    /// again, and prints a warning for each part that is left out.
    pub fn build(&self, out: impl AsRef<Path>) -> Result<Report, Error> {
        cargo::watch(&self.specs);
        cargo::watch(out.as_ref());
        let report = self.generate(out)?;
        for warning in report.warnings() {
            cargo::warn(warning);
        }
        Ok(report)
    }

    fn bundle(&self) -> Result<Bundle, Error> {
        let origin = Origin::Folder(self.specs.clone());
        let mut files = Files::open(origin, Mending::Errata).map_err(Fault::from)?;
        for file in &self.apis {
            if !has_operations(&mut files, file)? {
                let known = files.origin.names().map_err(Fault::from)?;
                let folder = self.specs.clone();
                return Err(Error::UnknownApi { file: file.clone(), folder, known });
            }
        }
        let api = self.apis.iter().map(|file| naming::whole_api(file)).collect();
        Ok(Bundle::of(files, &ApiList { modules: naming::common_modules(), api })?)
    }
}

fn has_operations(files: &mut Files, file: &str) -> Result<bool, Fault> {
    Ok(files.has(file) && members(&files.document(file)?["paths"]).next().is_some())
}
