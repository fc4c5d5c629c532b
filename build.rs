//! Chooses the generated code: `generated/` if it matches the specs, else a fresh run.

// The library exports the rest of it.
#[allow(dead_code, unused_imports)]
mod codegen;

use std::process::ExitCode;

fn main() -> ExitCode {
    // The tests run this script by itself, on files of their own.
    if let Ok(script) = std::env::current_exe() {
        println!("cargo::rustc-env=AUTH5G_BUILD_SCRIPT={}", script.display());
    }
    match codegen::script::run() {
        Ok(directory) => {
            println!("cargo::rustc-env=AUTH5G_GENERATED={}", directory.display());
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
