//! The `permeate` command.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[global_allocator]
static ALLOCATOR: permeate::allocator::HugePages = permeate::allocator::HugePages;

fn main() -> std::process::ExitCode {
    permeate::main()
}
