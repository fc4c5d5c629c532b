use std::env;
use std::path::PathBuf;

use auth5g::codegen::Generator;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-env-changed=RELEASE");
    Generator::new(env::var("RELEASE")?)
        .api("TS29521_Nbsf_Management.yaml")
        .api("TS29531_Nnssf_NSSelection.yaml")
        .api("TS29598_Nudsf_Timer.yaml")
        .jar("../../.tools/openapi-generator-7.26.0.jar")
        .generate(PathBuf::from(env::var("OUT_DIR")?).join("generated"))?;
    Ok(())
}
