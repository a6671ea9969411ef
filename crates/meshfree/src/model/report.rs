//! A model's report: one page of HTML that holds its pictures, and needs no script or network.

use std::io::Write;
use std::path::Path;

use askama::Template;
use base64::Engine;
use meshfree_core::wording::significant;
use meshfree_data::GridSize;
use meshfree_io::{Format, Look, Marks, Output, write_fit_plot};
use meshfree_model::Validation;
use ndarray::{Array2, ArrayView2, Axis};

use super::answers::{Area, Question, scale};
use super::checks::Checked;
use super::fitted::Model;
use crate::error::ensure;
use crate::{Block, Error, Evaluate, Export, Given, Results, Targets};

/// The side of a panel in pixels. Two then fill the width of a printed page, with type that can be read.
const SIDE: u32 = 440;
/// A map has this many nodes along a side for each site along one, but no fewer or more than the next figures.
const NODES_A_SITE: f64 = 6.0;
const NODES: (usize, usize) = (110, 180);
/// The value columns that get a section.
const SECTIONS: usize = 8;
/// Bands that should hold so many values in a hundred, and their width in deviations.
const BANDS: [(u32, f64); 4] = [(50, 0.674), (80, 1.282), (95, 1.96), (99, 2.576)];

/// What a report shows besides its model.
///
/// ```
/// use meshfree::{Model, Report, points::halton};
///
/// let sites = halton(100, 2);
/// let model = Model::builder().fit(sites.view(), sites.sin().view())?;
/// let mut report = Report::default();
/// report.look.title = Some("Sines <b>".into());
/// let page = model.report(&report)?;
/// assert!(page.contains("data:image/png") && !page.contains("<b>"));
/// # Ok::<(), meshfree::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Report<'a> {
    /// The page's title, and the range and the shade of its maps.
    pub look: Look,
    /// The maps are empty outside this area, and farther than this from every site.
    pub clip: Option<Area>,
    /// See [`clip`](Self::clip).
    pub max_distance: Option<f64>,
    /// A check of the model. Without one, a [quick](Validation::quick) cross-validation is made.
    pub checked: Option<&'a Checked>,
    /// The command that made it.
    pub command: Option<String>,
    /// Whether it goes into another page, such as a notebook.
    pub is_fragment: bool,
}

impl Report<'_> {
    /// Checks that a path is that of a page.
    pub fn check_path(path: &Path) -> Result<(), Error> {
        let is_page = path
            .extension()
            .is_some_and(|own| own.eq_ignore_ascii_case("html") || own.eq_ignore_ascii_case("htm"));
        ensure(is_page, &format!("{}: a report must be an .html file", path.display()))
    }
}

/// A PNG in base 64, and what it shows.
struct Figure {
    png: String,
    caption: String,
}

fn figure(
    caption: String,
    draw: impl FnOnce(&mut Output) -> Result<(), Error>,
) -> Result<Figure, Error> {
    let mut output = Output::in_memory();
    draw(&mut output)?;
    Ok(Figure {
        png: base64::engine::general_purpose::STANDARD.encode(output.into_bytes()),
        caption,
    })
}

/// One value column. Its scores have a name, a figure and a meaning; its bands, the share that should hold and the share that did.
struct Section<'a> {
    name: &'a str,
    map: Figure,
    count: usize,
    scores: Vec<(&'static str, String, &'static str)>,
    bands: Vec<(u32, String)>,
    errors: Option<Figure>,
    variogram: Option<Figure>,
}

#[derive(Template)]
#[template(path = "report.html")]
struct Page<'a> {
    model: &'a Model,
    report: &'a Report<'a>,
    title: String,
    facts: Vec<(&'static str, String)>,
    held_out: String,
    sections: Vec<Section<'a>>,
    /// The values and the flags of each part.
    parts: Vec<(String, String)>,
    version: &'static str,
}

/// One value column of a model's answers, which are known on a map's grid.
struct Mapped<'a> {
    model: &'a Model,
    column: usize,
    results: Array2<f64>,
    marks: &'a Marks,
}

impl Evaluate for Mapped<'_> {
    fn evaluate(&mut self, block: &Block<'_>) -> Result<Array2<f64>, Error> {
        Given(self.results.view()).evaluate(block)
    }

    fn marks(&self) -> Result<Option<Marks>, Error> {
        Ok(Some(Marks {
            sites: self.marks.sites.clone(),
            values: self.marks.values.select(Axis(1), &[self.column]),
        }))
    }

    fn remoteness(&self, points: ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> {
        Ok(self.model.remoteness(points, self.column)?.insert_axis(Axis(1)))
    }
}

impl Model {
    /// A map of each of the first so many value columns, with its deviation.
    fn maps(
        &self,
        report: &Report<'_>,
        mut look: Look,
        count: usize,
    ) -> Result<Vec<Figure>, Error> {
        let (format, dimension) = (Format::of(Path::new("map.png"))?, self.bounds().len());
        (look.values, look.scale) = (1, scale(&self.options_for(self.settings())));
        let write = |mut export: Export,
                     names: &[String],
                     field: &mut dyn Evaluate,
                     output: &mut Output| {
            export.look = look.clone();
            Results::new(export, &self.coordinates, names)?
                .write(field, output, |_, _| ())
                .map(drop)
        };
        if self.covariates.iter().any(|own| own.raster.is_none()) {
            let Marks { sites, values } = self.cleaned()?;
            let of_column = |column: usize| {
                let (export, values) = (
                    Export::new(format, self.own_targets(&sites)),
                    values.select(Axis(1), &[column]),
                );
                let caption = "The samples. A map would need the covariates as rasters.".to_owned();
                figure(caption, |output| {
                    write(export, &self.names[column..=column], &mut Given(values.view()), output)
                })
            };
            return (0..count).map(of_column).collect();
        }
        let side = ((NODES_A_SITE * (self.sites() as f64).sqrt()) as usize).clamp(NODES.0, NODES.1);
        // A deviation in space costs about three times as much.
        let side = if dimension > 2 { NODES.0 } else { side };
        let nodes = |axis: usize| {
            if dimension == 1 {
                SIDE as usize
            } else if axis < 2 {
                side
            } else {
                1
            }
        };
        let mut export = Export::new(
            format,
            Targets::Grid(GridSize::Counts((0..dimension).map(nodes).collect())),
        );
        let question = Question {
            std: self.has_deviations(),
            clip: report.clip.clone(),
            max_distance: report.max_distance,
            ..Question::default()
        };
        export.outline = question.outline().cloned();
        let grid = Results::new(export.clone(), &self.coordinates, &self.names[..1])?;
        let (all, marks) = (grid.evaluate(&mut self.answers(&question, &grid)?)?, self.marks()?);
        let caption = [
            (true, if dimension > 2 { "The middle slice of the map" } else { "The map" }),
            (question.std, ", and the standard deviation of a new sample about it"),
            (
                true,
                ". Dots mark the sites, where they are few enough to see. The map is pale far from them, where it is a guess.",
            ),
        ];
        let caption: String = caption.into_iter().filter(|own| own.0).map(|own| own.1).collect();
        let of_column = |column: usize| {
            let columns: Vec<usize> = (column..all.ncols()).step_by(self.columns()).collect();
            let names = [self.names[column].clone(), "standard deviation".to_owned()];
            let mut field = Mapped {
                model: self,
                column,
                results: all.select(Axis(1), &columns),
                marks: &marks,
            };
            figure(caption.clone(), |output| {
                write(export.clone(), &names[..columns.len()], &mut field, output)
            })
        };
        (0..count).map(of_column).collect()
    }

    fn variogram_figure(&self, column: usize) -> Result<Option<Figure>, Error> {
        let Some(found) = self.variogram(column)?.filter(|own| own.lags.len() > 1) else {
            return Ok(None);
        };
        let curve = |name: &str, of: fn(&meshfree_model::Lag) -> f64| {
            (name.to_owned(), found.lags.iter().map(|lag| (lag.distance, of(lag))).collect())
        };
        let curves = [curve("samples", |lag| lag.observed), curve("model", |lag| lag.expected)];
        let caption = [
            (
                true,
                "Half the mean squared difference between nearby sites, and what the model expects of it.",
            ),
            (self.is_logarithmic(), " The values are on the model's logarithmic scale."),
            (
                found.trend > 0 || !self.covariates.is_empty(),
                " The model's trend is taken out of both.",
            ),
            (
                true,
                " The short distances matter most to the map, and its deviation is scaled to held-out errors in any case.",
            ),
        ];
        let caption = caption.into_iter().filter(|own| own.0).map(|own| own.1).collect();
        figure(caption, |output| {
            Ok(write_fit_plot(output, "variogram", ["distance", "semivariance"], &curves)?)
        })
        .map(Some)
    }

    fn section(
        &self,
        column: usize,
        map: Figure,
        checked: &Checked,
        look: &Look,
    ) -> Result<Section<'_>, Error> {
        let scores = checked.scores(Some(column)).ok();
        let explained = scores.iter().flat_map(|own| own.explained());
        let band = |(share, width): (u32, f64)| {
            Some((share, format!("{:.1}", 100.0 * checked.cover(Some(column), width)?)))
        };
        let caption = "Each prediction against the value that was held out, and where the errors lie. Red is too high, and blue too low.";
        let has_plot = scores.is_some() && !self.options_for(self.settings()).has("classes");
        Ok(Section {
            name: &self.names[column],
            map,
            count: scores.map_or(0, |own| own.errors.n),
            scores: explained
                .filter_map(|(name, figure, meaning)| {
                    Some((name, significant(figure?, 4), meaning))
                })
                .collect(),
            bands: BANDS.into_iter().filter_map(band).collect(),
            errors: has_plot
                .then(|| {
                    figure(caption.to_owned(), |output| checked.draw(self, column, look, output))
                })
                .transpose()?,
            variogram: self.variogram_figure(column)?,
        })
    }

    /// Its report, as HTML: the maps, the errors at held-out samples, the variogram, what was cleaned, and how to repeat it.
    pub fn report(&self, report: &Report<'_>) -> Result<String, Error> {
        let mut look = report.look.clone();
        (look.title, look.side) = (None, Some(SIDE));
        let maps = self.maps(report, look.clone(), self.names.len().min(SECTIONS))?;
        let quick = report
            .checked
            .is_none()
            .then(|| self.check_held_out(&Validation::new().with_std(true).quick()))
            .transpose()?
            .unwrap_or_default();
        let checked = report.checked.unwrap_or(&quick);
        ensure(checked.errors.ncols() == self.columns(), "the check is that of another model")?;

        let of_part = |part: meshfree_model::PartSettings<'_>| {
            let values: Vec<&str> =
                part.columns.iter().map(|&column| &*self.names[column]).collect();
            (
                values.join(", ")
                    + &part.region.map_or_else(String::new, |own| format!(" in region {own}")),
                self.flags_for(part.settings),
            )
        };
        let mut facts = vec![
            ("Sites", self.sites().to_string()),
            ("Coordinates", self.coordinates.names().join(", ")),
            ("Values", self.names.join(", ")),
        ];
        facts.extend(
            self.coordinates.reference().crs().map(|crs| ("Coordinate system", crs.name())),
        );
        let page = Page {
            model: self,
            report,
            title: report.look.title.clone().unwrap_or_else(|| {
                format!("Map of {}", meshfree_data::text::abridged(self.names.iter().cloned()))
            }),
            facts,
            held_out: checked.held_out(),
            sections: maps
                .into_iter()
                .enumerate()
                .map(|(column, map)| self.section(column, map, checked, &look))
                .collect::<Result<_, _>>()?,
            parts: self.parts().map(of_part).collect(),
            version: env!("CARGO_PKG_VERSION"),
        };
        page.render()
            .map_err(|error| Error::Invalid(format!("the report cannot be written: {error}")))
    }

    /// Writes its [`report`](Self::report) to an `.html` file, which appears whole or not at all.
    pub fn write_report(&self, path: impl AsRef<Path>, report: &Report<'_>) -> Result<(), Error> {
        Report::check_path(path.as_ref())?;
        let mut output = Output::create(path.as_ref(), &[])?;
        output.write_all(self.report(report)?.as_bytes()).map_err(meshfree_io::Error::from)?;
        Ok(output.commit()?)
    }
}
