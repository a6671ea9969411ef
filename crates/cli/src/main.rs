//! The `meshfree` command.

#[global_allocator]
static ALLOCATOR: meshfree_cli::Allocator = meshfree_cli::Allocator;

fn main() -> std::process::ExitCode {
    meshfree_cli::run(std::env::args_os()).into()
}
