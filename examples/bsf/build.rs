//! Keeps `generated/` in step with `specs/`.

use std::process::ExitCode;

use auth5g::codegen::Generator;

fn main() -> ExitCode {
    let generator = Generator::new("specs").api("TS29521_Nbsf_Management.yaml");
    match generator.build("generated") {
        Ok(_) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
