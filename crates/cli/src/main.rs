//! The `polhode` command.

fn main() -> std::process::ExitCode {
    polhode::main(&polhode::catalog())
}
