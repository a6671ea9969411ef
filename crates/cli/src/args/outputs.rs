//! Opening the outputs, and writing results to them.

use std::path::Path;

use meshfree::Results;
use meshfree::io::Output;
use meshfree::wording::flag;

use crate::console::Console;
use crate::failure::Failure;

/// Opens an output that is asked for beside the `main` one.
pub(crate) fn second_output(
    path: Option<&Path>,
    main: &Path,
    inputs: &[&Path],
) -> Result<Option<Output>, Failure> {
    let place = |path: &Path| {
        std::path::absolute(path).ok().and_then(|path| {
            Some((path.parent()?.canonicalize().ok()?, path.file_name()?.to_owned()))
        })
    };
    match path {
        Some(path) if place(path).is_some() && place(path) == place(main) => Err(Failure::input(
            format!("{} is named for two outputs; give each its own file", path.display()),
        )),
        path => {
            Ok(path.map(|path| Output::create(path, &[inputs, &[main]].concat())).transpose()?)
        }
    }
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
