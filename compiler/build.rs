//! Generates the parser. `grammar.lalrpop` here is a link to the top-level file, which `cargo package` copies in.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=grammar.lalrpop");
    let out = std::path::PathBuf::from(std::env::var("OUT_DIR")?);
    // Where git has no symbolic links, it checks the link out as a file that holds the target's path.
    let mut grammar = std::fs::read_to_string("grammar.lalrpop")?;
    if grammar.starts_with("../") {
        println!("cargo:rerun-if-changed={grammar}");
        grammar = std::fs::read_to_string(grammar)?;
    }
    std::fs::write(out.join("grammar.lalrpop"), grammar)?;
    lalrpop::Configuration::new().force_build(true).set_out_dir(&out).process_dir(&out)
}
