//! The `windspell` program.

/// Quicker than the system's, and its large pages make a fleet's many models cheaper to reach.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    windspell::run_program()
}
