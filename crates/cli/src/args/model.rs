//! The flags of a model, made from the library's list of options.

use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};
use meshfree::Options;
use meshfree::fitting::{OPTIONS, OptionSpec};

pub(crate) struct ModelFlags(pub(crate) Options);

fn argument(spec: &OptionSpec) -> Arg {
    let heading = if spec.is_about_values { "Values" } else { "Model" };
    let flag = Arg::new(spec.name).long(spec.name).help(spec.help).help_heading(heading);
    let flag = flag.aliases((spec.name == "neighbors").then_some("neighbours"));
    match spec.value {
        "" => flag.action(ArgAction::Set).num_args(0).default_missing_value(""),
        value => flag.value_name(value).allow_hyphen_values(true),
    }
}

impl Args for ModelFlags {
    fn augment_args(command: Command) -> Command {
        command.args(OPTIONS.iter().map(argument))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for ModelFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut flags = Self(Options::default());
        flags.update_from_arg_matches(matches)?;
        Ok(flags)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for spec in OPTIONS {
            if let Some(text) = matches.get_one::<String>(spec.name) {
                self.0
                    .set(spec.name, text)
                    .map_err(|error| clap::Error::raw(ErrorKind::ValueValidation, error))?;
            }
        }
        Ok(())
    }
}
