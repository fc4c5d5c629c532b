//! A copy of the project's files, on which the compiled build script runs as cargo would run it.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use crate::{Outcome, copy_files, root};

pub const AUSF: &str = "specs/TS29509_Nausf_UEAuthentication.yaml";

/// All that the build script reads, without the generator.
pub struct Project(TempDir);

impl Project {
    pub fn new() -> Self {
        let project = Self(TempDir::new().unwrap());
        for folder in ["specs", "generated", "codegen", "codegen/templates"] {
            copy_files(&root().join(folder), &project.path(folder));
        }
        fs::copy(root().join("rustfmt.toml"), project.path("rustfmt.toml")).unwrap();
        fs::create_dir(project.path("out")).unwrap();
        project
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.0.path().join(path)
    }

    pub fn script(&self) -> Command {
        let mut script = Command::new(env!("AUTH5G_BUILD_SCRIPT"));
        for variable in ["AUTH5G_SPECS", "AUTH5G_GENERATE_INTO", "OPENAPI_GENERATOR_JAR"] {
            script.env_remove(variable);
        }
        script.env("CARGO_MANIFEST_DIR", self.0.path()).env("OUT_DIR", self.path("out"));
        script.env("CARGO_FEATURE_NODE", "1");
        script
    }

    pub fn build(&self) -> Outcome {
        Outcome::of(&mut self.script())
    }
}

pub fn warnings(stdout: &str) -> Vec<&str> {
    stdout.lines().filter_map(|line| line.strip_prefix("cargo::warning=")).collect()
}
