//! Opening the outputs, and writing results to them.

use std::path::Path;

use meshfree::Results;
use meshfree::io::Output;
use meshfree::wording::flag;

use crate::console::Console;
use crate::failure::Failure;

/// Checks that two outputs, which need not exist yet, are not one file.
pub(crate) fn check_apart(one: Option<&Path>, other: Option<&Path>) -> Result<(), Failure> {
    let place = |path: &Path| {
        std::path::absolute(path).ok().and_then(|path| {
            Some((path.parent()?.canonicalize().ok()?, path.file_name()?.to_owned()))
        })
    };
    match one.zip(other) {
        Some((path, other)) if place(path).is_some() && place(path) == place(other) => {
            Err(Failure::input(format!(
                "{} is named for two outputs; give each its own file",
                path.display()
            )))
        }
        _ => Ok(()),
    }
}

/// Opens an output that is asked for beside the `main` one.
pub(crate) fn second_output(
    path: Option<&Path>,
    main: &Path,
    inputs: &[&Path],
) -> Result<Option<Output>, Failure> {
    check_apart(path, Some(main))?;
    Ok(path.map(|path| Output::create(path, &[inputs, &[main]].concat())).transpose()?)
}

/// Tells how the targets were understood, and what the format will lose.
pub(crate) fn announce(results: &Results, console: &Console) {
    let located = results.located();
    if let Some((dataset, columns)) = located {
        console.note(format_args!(
            "{}: {} targets; coordinates {}",
            dataset.source,
            results.targets(),
            dataset.listed(columns)
        ));
        if let Some(own) =
            results.conversion().crs().filter(|_| results.conversion().moves_the_map())
        {
            console.note(format_args!(
                "{}: is in {}, as the output will be; the samples are not",
                dataset.source,
                own.name()
            ));
        }
    }
    console.tell(
        results.notices().to_vec(),
        located.map(|(dataset, _)| dataset),
        &results.wording(flag),
    );
}

/// Puts a finished output in place, and says that it has so many of these.
pub(crate) fn commit(
    results: &Results,
    output: Output,
    path: &Path,
    noun: &str,
    console: &Console,
) -> Result<(), Failure> {
    results.commit(output, path)?;
    console.wrote(format_args!("{} {noun}", results.targets()), path);
    Ok(())
}
