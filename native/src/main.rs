//! The `permeate` command.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod allocator;

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[global_allocator]
static ALLOCATOR: allocator::HugePages = allocator::HugePages;

fn main() -> std::process::ExitCode {
    permeate::main()
}
