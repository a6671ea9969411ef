//! What was done to a dataset or found in it, for the user to know.

use meshfree_core::wording::{Wording, counted, exact};

/// Something that a user should know about how a dataset was understood. Rows count from zero.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Notice {
    /// What the reader of a file skipped or assumed, in its words.
    Reader(String),
    /// These columns hold data, and serve no purpose.
    PassedOver(String),
    /// The last column is empty, so a height became the value.
    EmptyColumn {
        /// The empty column.
        empty: String,
        /// The values.
        values: String,
    },
    /// This column is named like the error of the value.
    LikelySigma(String),
    /// This column of values holds dates.
    DatesAsValues(String),
    /// A usual mark for missing data was taken as one.
    Marked {
        /// The column.
        column: String,
        /// The mark.
        mark: f64,
        /// The rows that have it.
        rows: usize,
        /// The first of them.
        first: usize,
    },
    /// Sites at 0,0, far from the others, were taken to have no position.
    AtOrigin {
        /// How many.
        rows: usize,
        /// The first of them.
        first: usize,
    },
    /// The user listed these coordinates, Y and X, to run east and north.
    Turned([String; 2]),
    /// Columns named longitude and latitude were brought to this system.
    Projected(String),
    /// The shift between the datums of these systems may be off by so many metres.
    RoughDatums([String; 2], f64),
    /// Times of this type were taken as the numbers that they hold, since the sites had plain numbers.
    TimesAsNumbers(String),
}

impl Notice {
    /// The message, in a front end's words for rows and options.
    pub fn describe(&self, wording: &Wording<'_>) -> String {
        let option = |name| wording.option(name);
        let keep = wording.set("nodata", "none");
        match self {
            Self::Reader(warning) => warning.clone(),
            Self::PassedOver(columns) => {
                format!(
                    "passed over the data in {columns}; to use it, name it in {}, {} or {}",
                    option("coords"),
                    option("values"),
                    option("covariate")
                )
            }
            Self::EmptyColumn { empty, values } => {
                format!("{empty} is empty, so the values are {values}")
            }
            Self::LikelySigma(name) => {
                format!(
                    "{name} looks like the error of each value; if so, give {}",
                    wording.set("sigma", name)
                )
            }
            Self::DatesAsValues(name) => {
                format!("the values of {name} are dates, and their results count from 1970")
            }
            Self::Marked { column, mark, rows, first } => format!(
                "took {} in {column} as missing, in {}, the first at {}; {keep} keeps it as a number",
                exact(*mark),
                counted(*rows, "row"),
                wording.row(*first)
            ),
            Self::AtOrigin { rows, first } => format!(
                "took 0,0 as a missing position, far from the other sites, in {}, the first at {}; {keep} keeps it",
                counted(*rows, "row"),
                wording.row(*first)
            ),
            Self::Turned([first, second]) => {
                format!(
                    "as {} has it, {first} runs east and {second} north on a map; if not, swap them",
                    option("coords")
                )
            }
            Self::Projected(system) => {
                format!("took longitude and latitude to be on WGS 84, and brought them to {system}")
            }
            Self::RoughDatums([from, to], doubt) => format!(
                "the datums of {from} and {to} differ, and their usual shift may be off by {doubt} m; \
                 if that matters, convert the file with ogr2ogr or gdalwarp"
            ),
            Self::TimesAsNumbers(unit) => {
                format!("the sites were plain numbers, so these times count in their own {unit}")
            }
        }
    }
}
