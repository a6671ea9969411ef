//! The report, and how pictures look.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;
use meshfree::io::{Look, Output};
use meshfree::{Model, Report};

use super::outputs::second_output;
use super::values::Numbers;
use crate::console::Console;
use crate::failure::Failure;

#[derive(Args)]
#[command(next_help_heading = "Pictures and report")]
pub(crate) struct Looks {
    /// Also write a report: one page with the map, its errors, the variogram and what was cleaned
    #[arg(long, value_name = "FILE.html")]
    pub(crate) report: Option<PathBuf>,
    /// The title of a picture or a report
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    title: Option<String>,
    /// The values at the ends of a map's colours
    #[arg(long, value_name = "LOW,HIGH", allow_hyphen_values = true)]
    range: Option<Numbers>,
    /// Light a map from the north-west, as a hill shade
    #[arg(long)]
    shade: bool,
}

impl Looks {
    pub(crate) fn look(&self) -> Result<Look, Failure> {
        let mut look = Look::default();
        (look.title, look.shade) = (self.title.clone(), self.shade);
        look.range = self.range.as_ref().map(|ends| ends.0[..].try_into().unwrap_or([f64::NAN; 2]));
        look.fault(true).map_or(Ok(look), |problem| Err(Failure::input(problem)))
    }

    /// Opens any report, which is none of these other files.
    pub(crate) fn open(&self, main: &Path, others: &[&Path]) -> Result<Option<Output>, Failure> {
        self.report.as_deref().map(Report::check_path).transpose()?;
        second_output(self.report.as_deref(), main, others)
    }

    /// Writes the report, if one was opened.
    pub(crate) fn write(
        &self,
        file: Option<Output>,
        model: &Model,
        mut report: Report<'_>,
        console: &Console,
    ) -> Result<(), Failure> {
        let Some((mut file, path)) = file.zip(self.report.as_ref()) else { return Ok(()) };
        (report.look, report.command) = (self.look()?, Some(console.typed.clone()));
        file.write_all(model.report(&report)?.as_bytes())?;
        file.commit()?;
        console.wrote("the report", path);
        Ok(())
    }
}
