//! The `windspell` program.

/// It is quicker than the system's for the many small lists that a forecast makes.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    windspell::run_program()
}
