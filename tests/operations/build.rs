use std::path::PathBuf;

use auth5g::codegen::Generator;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let out = PathBuf::from(std::env::var("OUT_DIR")?).join("generated");
    let generator = Generator::new("specs").api("TS29999_Nxyz_Things.yaml");
    let report = generator.jar("../../.tools/openapi-generator-7.26.0.jar").generate(out)?;
    assert_eq!(report.warnings(), [""; 0]);
    println!("cargo::rerun-if-changed=specs");
    Ok(())
}
