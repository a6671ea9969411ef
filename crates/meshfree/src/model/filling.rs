//! The holes of a raster, filled from the cells around them.

use std::sync::Arc;

use meshfree_core::wording::Wording;
use meshfree_data::{Dataset, Pick, Survey, Wanted};
use ndarray::{Array2, Axis, s};

use super::answers::{Area, Question, side_by_side};
use super::fitted::Model;
use super::recipe::Recipe;
use crate::{Error, Notice};

/// A hole is filled from the cells within this many of it, which fix its edge to the second derivative with
/// cells to spare for holding out; and from about so many others, which show the trend across a wide one.
const RIM: usize = 6;
const SKELETON: usize = 2000;

/// A raster or a cube that is written on its own cells. The known ones keep their values, and the fit takes only
/// those that the holes need. The command and Python both fill through it.
///
/// ```
/// use meshfree::io::{ReadOptions, Table};
/// use meshfree::{Filling, Progress, Question, Recipe};
///
/// let text = "ncols 3\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 3\n2 -9999 4\n3 4 5\n";
/// let raster = Table::from_bytes("slope.asc", text.as_bytes(), &ReadOptions::new())?;
/// let (recipe, question) = (Recipe::default(), Question::default());
/// let filling = Filling::new(std::sync::Arc::new(raster.into()), &recipe, &question)?.expect("it is a raster");
/// let (model, _) = recipe.fit(&filling.survey(&recipe)?, &[], Progress::default())?;
/// let (cells, _) = filling.fill(&model, &question)?;
/// assert!((cells[(4, 0)] - 3.0).abs() < 1e-6 && cells[(0, 0)] == 1.0);
/// # Ok::<(), meshfree::Error>(())
/// ```
#[derive(Debug)]
pub struct Filling {
    raster: Arc<Dataset>,
    /// The raster's columns of coordinates and of values.
    columns: [Vec<usize>; 2],
    /// Each cell's values, with NaN for a hole.
    known: Array2<f64>,
    keeps_known: bool,
    /// The cells that are fitted, and those that get the fit's results.
    samples: Vec<usize>,
    targets: Vec<usize>,
    /// What was taken for a hole without being marked as one.
    warnings: Vec<String>,
}

impl Filling {
    /// `None` if the dataset is no raster, or the recipe takes only some of its rows or axes.
    pub fn new(
        raster: Arc<Dataset>,
        recipe: &Recipe,
        question: &Question,
    ) -> Result<Option<Self>, Error> {
        let Some(lattice) =
            raster.lattice().filter(|_| raster.is_solid && recipe.columns.conditions.is_empty())
        else {
            return Ok(None);
        };
        let selection = recipe.columns(&raster)?.select(&raster, Wanted::Rows(&raster))?;
        if raster
            .geometry
            .iter()
            .any(|axis| !selection.coordinates.contains(axis) && raster.columns[*axis].varies())
        {
            return Ok(None);
        }
        let mut notices = Vec::new();
        let known = raster.measurements(&selection.values, &mut notices)?;
        let (mut is_hole, is_empty): (Vec<bool>, Vec<bool>) = (known.rows().into_iter())
            .map(|cell| (cell.iter().any(|x| x.is_nan()), cell.iter().all(|x| x.is_nan())))
            .unzip();
        let mut is_outside = vec![false; known.nrows()];
        if let Some(Area::Outline) = question.clip {
            is_outside = lattice.open_to_the_edge(&is_empty, &raster.dimensions_of_the_map());
            is_hole
                .iter_mut()
                .zip(&is_outside)
                .for_each(|(is_hole, is_outside)| *is_hole &= !is_outside);
        }

        let keeps_known =
            !recipe.options.smooths_on_purpose() && recipe.columns.sigma == Pick::Open;
        let is_local = keeps_known && question.asks_for_values_alone();
        let mut is_sample = vec![true; known.nrows()];
        if is_local {
            is_sample = lattice.widened(&is_hole, RIM);
            // The skeleton is of the known cells, however small a share of the raster they are.
            let share = is_empty.iter().filter(|is_empty| !**is_empty).count() as f64
                / known.nrows() as f64;
            lattice
                .skeleton((SKELETON as f64 / share) as usize)
                .into_iter()
                .for_each(|cell| is_sample[cell] = true);
        }
        let cells =
            |test: &dyn Fn(usize) -> bool| (0..known.nrows()).filter(|&cell| test(cell)).collect();
        let wording = Wording::default().with_rows(raster.noun, &raster.lines);
        Ok(Some(Self {
            samples: cells(&|cell| is_sample[cell] && !is_empty[cell]),
            targets: cells(&|cell| if is_local { is_hole[cell] } else { !is_outside[cell] }),
            warnings: notices.iter().map(|notice| notice.describe(&wording)).collect(),
            columns: [selection.coordinates, selection.values],
            known,
            keeps_known,
            raster,
        }))
    }

    /// Fits every known cell, for a model that is to serve elsewhere too.
    #[must_use]
    pub fn with_all_cells(self) -> Self {
        let is_known = |&cell: &usize| self.known.row(cell).iter().any(|value| !value.is_nan());
        Self { samples: (0..self.known.nrows()).filter(is_known).collect(), ..self }
    }

    /// The rows of the cells that the fit needs.
    pub fn samples(&self) -> &[usize] {
        &self.samples
    }

    /// Those cells as samples.
    pub fn survey(&self, recipe: &Recipe) -> Result<Survey, Error> {
        let (mut samples, [coordinates, values]) =
            (self.raster.with_rows(&self.samples), &self.columns);
        for (&column, known) in values.iter().zip(self.known.columns()) {
            samples.columns[column].values = self.samples.iter().map(|&cell| known[cell]).collect();
        }
        samples.warnings.extend_from_slice(&self.warnings);
        let mut recipe = recipe.clone();
        if recipe.columns.coordinates == Pick::Open {
            recipe.columns.coordinates = Pick::Places(coordinates.clone());
        }
        recipe.survey(&samples, Wanted::Rows(&self.raster))
    }

    /// A row of results for each of the raster's cells, from a model of its [samples](Self::samples). What lies
    /// outside the question's polygons is empty, known or not.
    pub fn fill(
        &self,
        model: &Model,
        question: &Question,
    ) -> Result<(Array2<f64>, Vec<Notice>), Error> {
        let mut question = question.clone();
        question.clip.take_if(|area| matches!(area, Area::Outline));
        // The holes lie among the samples, however far they reach.
        question.max_distance.get_or_insert(f64::INFINITY);
        let (found, notices) = model.answer(&self.raster.with_rows(&self.targets), &question)?;
        let (found, count) = (side_by_side(&found)?, self.known.ncols());
        let mut cells = Array2::from_elem((self.known.nrows(), found.ncols()), f64::NAN);
        self.targets
            .iter()
            .zip(found.rows())
            .for_each(|(&cell, own)| cells.row_mut(cell).assign(&own));
        if self.keeps_known {
            cells.slice_mut(s![.., ..count]).zip_mut_with(&self.known, |cell, &known| {
                *cell = if known.is_nan() { *cell } else { known }
            });
        }
        if let (Some(Area::Polygons(outline)), Some([east, north])) =
            (&question.clip, model.coordinates.map())
        {
            let located =
                model.coordinates.locate(&self.raster, &[], meshfree_data::Reach::Unlimited)?;
            let (outline, points) =
                (model.coordinates.adopt(outline)?.0, located.points(&self.raster)?);
            for (mut cell, point) in cells.axis_iter_mut(Axis(0)).zip(points.rows()) {
                if !outline.contains([point[east], point[north]]) {
                    cell.fill(f64::NAN);
                }
            }
        }
        Ok((cells, notices))
    }
}
