//! A model's means over polygons. Their errors are the means of draws of its error.

use meshfree_core::periodic::EARTH_RADIUS;
use meshfree_core::points::{bounds, diagonal};
use meshfree_data::shape::Ring;
use meshfree_data::{Column, Dataset, Outline, Reach};
use meshfree_io::{Format, Holds};
use meshfree_model::Query;
use ndarray::{Array1, Array2, ArrayView2, Axis, aview1, aview2, s};

use super::answers::Question;
use super::fitted::Model;
use crate::error::ensure;
use crate::notice::notices;
use crate::{Error, Export, Notice, Results, Targets};

/// Gauss's rule of three points, on a panel of length 1.
const GAUSS: [(f64, f64); 3] = [
    (0.112_701_665_379_258_3, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];
/// A panel is as wide as the sites lie apart, but a polygon has at least the first number along a side. Its mean
/// takes at most the second, and its draws the third.
const PANELS: [f64; 3] = [5.0, 150.0, 20.0];
/// This many draws fix a deviation to 4%.
const DRAWS: usize = 320;
/// Polygons are evaluated together until they have so many points.
const BATCH: usize = 20_000;

/// A row for each feature of some polygons.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Means {
    /// Each one's `name` if any has one, and the place of its centroid in the model's coordinates.
    pub features: Dataset,
    /// The names of the results: `area`, and then what the question asks for.
    pub names: Vec<String>,
    /// The results. On longitude and latitude, areas are in square kilometres.
    pub results: Array2<f64>,
    /// What the user should know of them.
    pub notices: Vec<Notice>,
}

impl Means {
    /// Lays out a table in this format, for which [`Given`](crate::Given) has the results.
    pub fn plan(&self, format: Format, model: &Model) -> Result<Results, Error> {
        ensure(
            matches!(format.holds(), Holds::Table | Holds::Features),
            "means over polygons are a table; write CSV, Parquet or GeoJSON",
        )?;
        let mut export = Export::new(format, Targets::At(self.features.clone().into()));
        (export.keep, export.reach) =
            (self.features.find("name").ok().map(|_| "name".to_owned()), Reach::Unlimited);
        let mut results = Results::new(export, &model.coordinates, &self.names)?;
        results.add_notices(self.notices.clone());
        Ok(results)
    }
}

/// Points and weights that integrate over the inside of some rings, with about so many panels along a side.
fn rule(rings: &[Ring], panels: f64) -> Vec<([f64; 2], f64)> {
    let ends = bounds(aview2(&rings.concat()));
    let (width, (south, north)) = (ends[0].1 - ends[0].0, ends[1]);
    let even = |(from, to): (f64, f64), count: f64| {
        (0..=count as usize).map(move |at| from + (to - from) * at as f64 / count)
    };
    let points = |ends: &[f64]| {
        GAUSS.map(|(way, weight)| {
            (ends[0] + way * (ends[1] - ends[0]), weight * (ends[1] - ends[0]))
        })
    };
    // Between the heights of its corners, a polygon's sides are straight.
    let mut heights: Vec<f64> = rings.iter().flatten().map(|corner| corner[1]).collect();
    heights.sort_by(f64::total_cmp);
    heights.dedup();
    heights = heights
        .iter()
        .copied()
        .step_by(heights.len().div_ceil(4 * panels as usize))
        .chain(even((south, north), panels))
        .collect();
    heights.sort_by(f64::total_cmp);
    let mut rule = Vec::new();
    for (y, across) in heights
        .windows(2)
        .filter(|ends| ends[1] - ends[0] > 1e-9 * (north - south))
        .flat_map(points)
    {
        let sides = rings.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
        let crossed = sides.filter(|(from, to)| (from[1] > y) != (to[1] > y));
        let mut crossings: Vec<f64> = crossed
            .map(|(from, to)| from[0] + (y - from[1]) / (to[1] - from[1]) * (to[0] - from[0]))
            .collect();
        crossings.sort_by(f64::total_cmp);
        for &[from, to] in crossings.as_chunks().0 {
            let cuts: Vec<f64> =
                even((from, to), (panels * (to - from) / width - 1e-6).ceil().max(1.0)).collect();
            rule.extend(
                cuts.windows(2).flat_map(points).map(|(x, along)| ([x, y], along * across)),
            );
        }
    }
    rule
}

/// The area inside an odd number of rings, by the shoelace formula.
fn area(rings: &[Ring]) -> f64 {
    let signed = |ring: &Ring| {
        let moved = |corner: &[f64; 2]| [corner[0] - ring[0][0], corner[1] - ring[0][1]];
        ring.windows(2)
            .map(|ends| (moved(&ends[0]), moved(&ends[1])))
            .map(|(a, b)| a[0] * b[1] - a[1] * b[0])
            .sum::<f64>()
            / 2.0
    };
    let is_hole = |at: usize| {
        let others =
            rings.iter().enumerate().filter(|own| own.0 != at).map(|own| own.1.clone()).collect();
        // A hole may touch its polygon at a corner.
        Outline::new(vec![others])
            .is_ok_and(|others| rings[at].iter().all(|&corner| others.contains(corner)))
    };
    (0..rings.len()).map(|at| signed(&rings[at]).abs() * if is_hole(at) { -1.0 } else { 1.0 }).sum()
}

/// One feature's points in the model's order of axes, with weights that add up to its area.
struct Cubature {
    points: Vec<[f64; 2]>,
    weights: Array1<f64>,
    area: f64,
}

impl Model {
    fn cubature(&self, polygons: &[Vec<Ring>], map: [usize; 2], most: f64) -> Cubature {
        let spacing = diagonal(self.bounds()) / (2.0 * self.sites() as f64).sqrt();
        let (mut points, mut weights) = (Vec::new(), Vec::new());
        for rings in polygons.iter().filter(|rings| rings.iter().any(|ring| ring.len() > 2)) {
            let panels = (diagonal(&bounds(aview2(&rings.concat()))) / spacing)
                .ceil()
                .max(PANELS[0])
                .min(most);
            let own = rule(rings, panels);
            let exact = area(rings) / own.iter().map(|point| point.1).sum::<f64>();
            for (point, weight) in own {
                let on_the_sphere = EARTH_RADIUS.to_radians().powi(2) * point[1].to_radians().cos();
                points.push(map.map(|axis| point[axis]));
                weights.push(
                    exact
                        * weight
                        * if self.settings().sphere.is_some() { on_the_sphere } else { 1.0 },
                );
            }
        }
        let flat = polygons.iter().map(|rings| area(rings)).sum();
        let area = if self.settings().sphere.is_some() { weights.iter().sum() } else { flat };
        Cubature { points, weights: weights.into(), area }
    }

    /// For each feature, the mean of the values and then that of each draw, with a column for each value.
    fn averaged(
        &self,
        features: &[Cubature],
        query: &Query,
    ) -> Result<(Vec<Array2<f64>>, Vec<Notice>), Error> {
        let (mut means, mut tally, mut rest) =
            (Vec::new(), meshfree_model::Tally::default(), features);
        while !rest.is_empty() {
            let counts = rest
                .iter()
                .scan(0, |sum, own| Some(std::mem::replace(sum, *sum + own.points.len())));
            let batch;
            (batch, rest) = rest.split_at(counts.take_while(|&before| before < BATCH).count());
            let points =
                Array2::from(batch.iter().flat_map(|own| own.points.clone()).collect::<Vec<_>>());
            let found =
                self.evaluate(points.view(), &self.at_points(query, None, points.view())?)?;
            tally.add(&found.tally, 0);
            let mut first = 0;
            for Cubature { weights, .. } in batch {
                let mut own = Array2::zeros((1 + found.draws.len(), self.names.len()));
                for (mut mean, layer) in
                    own.rows_mut().into_iter().zip([&found.values].into_iter().chain(&found.draws))
                {
                    mean.assign(
                        &(weights.dot(&layer.slice(s![first..first + weights.len(), ..]))
                            / weights.sum()),
                    );
                }
                means.push(own);
                first += weights.len();
            }
        }
        Ok((means, notices(tally.notices())))
    }

    /// The area of each feature of some polygons in any system, and the mean of each value over it. The question may ask for the deviation of
    /// that mean, its chance of passing a level, and draws of it.
    ///
    /// ```
    /// use meshfree::{Model, Question, data::Outline, points::halton};
    ///
    /// let sites = halton(200, 2);
    /// let model = Model::builder().fit(sites.view(), sites.pow2().view())?;
    /// let corner = Outline::new(vec![vec![vec![[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]]])?;
    /// let means = model.over(&corner, &Question::default())?;
    /// assert!(means.names[0] == "area" && (means.results[(0, 1)] - 1.0 / 6.0).abs() < 1e-9);
    /// # Ok::<(), meshfree::Error>(())
    /// ```
    pub fn over(&self, polygons: &Outline, question: &Question) -> Result<Means, Error> {
        let map = self.coordinates.map().filter(|_| self.coordinates.dimension() == 2);
        let map = map.ok_or_else(|| {
            Error::Invalid("means over polygons need a model of two coordinates".to_owned())
        })?;
        let is_plain = question.derivatives.is_empty()
            && question.clip.is_none()
            && question.regions.is_none();
        ensure(
            is_plain && !question.power && !question.error_bound,
            "means over polygons have no derivative, power function, error bound or clip",
        )?;
        let options = self.options_for(self.settings());
        ensure(self.is_linear(), "classes and angles have no mean over a polygon")?;
        question.check_draws()?;
        self.covariates.iter().try_for_each(|own| own.column_in(None).map(drop))?;

        let (adopted, notice) = self.coordinates.adopt(polygons)?;
        let rows = Vec::from_iter(0..polygons.polygons().len());
        let features: Vec<&[usize]> =
            rows.chunk_by(|&a, &b| polygons.feature(a) == polygons.feature(b)).collect();
        let cubatures = |most: f64| {
            let own = |rows: &&[usize]| {
                self.cubature(&adopted.polygons()[rows[0]..][..rows.len()], map, most)
            };
            features.iter().map(own).collect::<Vec<_>>()
        };
        let query = question.max_distance.into_iter().fold(Query::new(), Query::with_max_distance);
        let fine = cubatures(PANELS[1]);
        let (means, found) = self.averaged(&fine, &query)?;
        let is_median = options.has("transform");
        let least = if question.std || question.exceed.is_some() || is_median { DRAWS } else { 0 };
        let draws = question.simulate.max(least);
        let drawn = match draws {
            0 => means.clone(),
            _ => self.averaged(&cubatures(PANELS[2]), &query.with_draws(draws, question.seed))?.0,
        };

        let names = [vec!["area".to_owned()], question.columns(&self.names)].concat();
        let mut results = Array2::zeros((features.len(), names.len()));
        for (at, mut row) in results.rows_mut().into_iter().enumerate() {
            // The draws' coarser rule gives only their departures from the map.
            let own = &drawn[at].slice(s![1.., ..]) - &drawn[at].row(0) + means[at].row(0);
            let mean =
                own.mean_axis(Axis(0)).filter(|_| is_median).map(|mean| mean.insert_axis(Axis(0)));
            let answers = answers(question, mean.as_ref().unwrap_or(&means[at]).view(), own.view());
            row.assign(&aview1(&[vec![fine[at].area], answers].concat()));
        }
        let labels: Vec<_> =
            features.iter().map(|rows| polygons.name(rows[0]).map(str::to_owned)).collect();
        let centroids = |(axis, name): (usize, String)| {
            let mean = |own: &Cubature| {
                own.weights.dot(&aview2(&own.points).column(axis)) / own.weights.sum()
            };
            Column::of_numbers(&name, fine.iter().map(mean).collect())
        };
        let mut columns: Vec<Column> =
            self.coordinates.names().into_iter().enumerate().map(centroids).collect();
        columns
            .extend(labels.iter().any(Option::is_some).then(|| Column::of_labels("name", labels)));
        let features = Dataset::of_columns("the polygons", "feature", columns);
        Ok(Means { features, names, results, notices: [notices(notice), found].concat() })
    }
}

/// What a question asks of one feature, from its row of means and a row for each draw of them.
fn answers(
    question: &Question,
    means: ArrayView2<'_, f64>,
    draws: ArrayView2<'_, f64>,
) -> Vec<f64> {
    let mut answers: Vec<f64> = means.iter().copied().collect();
    let mean_of = |all: Array2<f64>| all.sum_axis(Axis(0)) / draws.nrows() as f64;
    if question.std {
        answers.extend(mean_of((&draws - &means).pow2()).sqrt());
    }
    if let Some(level) = question.exceed {
        answers.extend(mean_of(
            draws.mapv(|draw| if draw.is_nan() { draw } else { f64::from(draw > level) }),
        ));
    }
    answers.extend(draws.slice(s![..question.simulate, ..]));
    answers
}
