//! The `auth5g` command.

/// With glibc's allocator an authentication takes 10% more instructions.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    auth5g::cli::main()
}
