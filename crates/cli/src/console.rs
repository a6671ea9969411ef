//! Standard error: notes, warnings, and a progress bar on a terminal.

use std::fmt::Display;
use std::io::Write;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use meshfree::data::Dataset;
use meshfree::wording::Wording;
use meshfree::{Notice, Progress};

use crate::failure::Failure;

/// Work that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(300);

pub(crate) struct Console {
    quiet: bool,
    bar: ProgressBar,
    started: Instant,
    /// The command, as a shell would take it.
    pub(crate) typed: String,
}

impl Console {
    pub(crate) fn new(quiet: bool, typed: String) -> Self {
        let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::no_length() };
        if let Ok(style) =
            ProgressStyle::with_template("{msg:>10} {wide_bar} {percent:>3}% {elapsed}")
        {
            bar.set_style(style);
        }
        Self { quiet, bar, started: Instant::now(), typed }
    }

    fn print(&self, line: impl Display) {
        // Names come from files, and must not act on the terminal. A closed stream is no failure.
        let line = line.to_string().replace(|c: char| c.is_control() && c != '\n', " ");
        let _ = self.bar.suspend(|| writeln!(std::io::stderr(), "{line}"));
    }

    pub(crate) fn note(&self, line: impl Display) {
        if !self.quiet {
            self.print(line);
        }
    }

    pub(crate) fn warn(&self, line: impl Display) {
        self.print(format_args!("warning: {line}"));
    }

    /// Warns of these. Those about a dataset start with the name of its `source`.
    pub(crate) fn tell(
        &self,
        notices: impl IntoIterator<Item = impl Into<Notice>>,
        source: Option<&Dataset>,
        wording: &Wording<'_>,
    ) {
        for notice in notices.into_iter().map(Into::into) {
            match source.filter(|_| matches!(notice, Notice::Data(_))) {
                Some(dataset) => {
                    self.warn(format_args!("{}: {}", dataset.source, notice.describe(wording)))
                }
                None => self.warn(notice.describe(wording)),
            }
        }
    }

    /// Warns of notices that name no rows.
    pub(crate) fn doubt(&self, notices: impl IntoIterator<Item = Notice>) {
        self.tell(notices, None, &Wording::default());
    }

    /// Warns of notices about a dataset's rows.
    pub(crate) fn tell_of(
        &self,
        dataset: &Dataset,
        notices: impl IntoIterator<Item = impl Into<Notice>>,
    ) {
        self.tell(
            notices,
            Some(dataset),
            &Wording::default().with_rows(dataset.noun, &dataset.lines),
        );
    }

    /// Notes what a file's reader assumed.
    pub(crate) fn note_reading(&self, dataset: &Dataset) {
        dataset.notes.iter().for_each(|note| self.note(format_args!("{}: {note}", dataset.source)));
    }

    /// Warns of what a file's reader passed over.
    pub(crate) fn warn_of_reading(&self, dataset: &Dataset) {
        dataset
            .warnings
            .iter()
            .for_each(|warning| self.warn(format_args!("{}: {warning}", dataset.source)));
    }

    /// Notes which columns of a dataset are the coordinates of its points.
    pub(crate) fn found_points(&self, dataset: &Dataset, columns: &[usize]) {
        self.note(format_args!(
            "{}: {} points; coordinates {}",
            dataset.source,
            dataset.height(),
            dataset.listed(columns)
        ));
    }

    /// Notes that an output is in place.
    pub(crate) fn wrote(&self, what: impl Display, path: &std::path::Path) {
        self.note(format_args!(
            "wrote {what} to {} in {:.2} s",
            path.display(),
            self.started.elapsed().as_secs_f64()
        ));
    }

    pub(crate) fn progress(&self) -> Progress {
        self.progress_within(|| (0.0, 1.0))
    }

    /// Progress of work that is one block of a whole: `block` gives its start and size, as shares.
    pub(crate) fn progress_within(
        &self,
        block: impl Fn() -> (f64, f64) + Send + Sync + 'static,
    ) -> Progress {
        let (bar, started) = (self.bar.clone(), self.started);
        Progress::new(move |step| {
            if started.elapsed() > PATIENCE {
                let (start, size) = block();
                bar.set_length(1000);
                bar.set_message(step.stage);
                bar.set_position(
                    (1000.0 * (start + size * step.done as f64 / step.total.max(1) as f64)) as u64,
                );
            }
            ControlFlow::Continue(())
        })
    }

    pub(crate) fn finish(&self, outcome: Result<(), Failure>) -> u8 {
        self.bar.finish_and_clear();
        let Err(failure) = outcome else { return 0 };
        if !failure.message.is_empty() {
            self.print(format_args!("error: {}", failure.message));
        }
        failure.code
    }
}
