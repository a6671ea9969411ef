//! The options and the report of `eigen`, on a surface or in a domain.

use std::io::Write;

use clap::Args;

use crate::failure::Failure;

#[derive(Args)]
pub(crate) struct Modes {
    /// How many of the smallest eigenvalues to find
    #[arg(long, value_name = "K", default_value_t = 10)]
    pub(crate) count: usize,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Modes {
    /// Standard output has the eigenvalues, so the modes need a file.
    pub(crate) fn check(output: Option<&std::path::Path>) -> Result<(), Failure> {
        match output {
            Some(path) if path.as_os_str() == "-" => Err(Failure::input(
                "the eigenvalues go to standard output; give -o a file for the modes",
            )),
            _ => Ok(()),
        }
    }

    pub(crate) fn names(&self) -> Vec<String> {
        /// More are refused later, with the reason.
        const MOST: usize = 1 << 16;
        (1..=self.count.clamp(1, MOST)).map(|number| format!("mode{number}")).collect()
    }

    pub(crate) fn print(&self, values: &[f64]) -> Result<(), Failure> {
        let mut stdout = std::io::stdout();
        if self.json {
            return Ok(writeln!(stdout, "{}", serde_json::json!({"eigenvalues": values}))?);
        }
        Ok(values.iter().try_for_each(|value| writeln!(stdout, "{value}"))?)
    }
}
