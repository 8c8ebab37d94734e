//! The `permeate` command.

fn main() -> std::process::ExitCode {
    permeate::main()
}
