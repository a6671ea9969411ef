//! The command, built again here because Cargo gives tests only their own package's programs.

fn main() -> std::process::ExitCode {
    meshfree_cli::run(std::env::args_os()).into()
}
