fn main() -> std::process::ExitCode {
    auth5g::service::main(bsf::service())
}
