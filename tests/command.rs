//! The command, built again here because Cargo gives tests only their own package's programs.

#[global_allocator]
static ALLOCATOR: meshfree_cli::Allocator = meshfree_cli::Allocator;

fn main() -> std::process::ExitCode {
    meshfree_cli::run(std::env::args_os()).into()
}
