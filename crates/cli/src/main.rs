//! The `meshfree` command.

fn main() -> std::process::ExitCode {
    meshfree_cli::run(std::env::args_os()).into()
}
