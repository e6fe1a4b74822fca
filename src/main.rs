//! The `windspell` program.

fn main() -> std::process::ExitCode {
    windspell::run_program()
}
