//! Polygons, which may have holes.

use i_overlay::core::fill_rule::FillRule;
use i_overlay::float::simplify::SimplifyShape;
use meshfree_core::periodic::{TURN, nearest};
use meshfree_core::points::bounds;
use ndarray::{Array2, aview2};

use crate::error::Error;
use crate::reference::Reference;

/// A point within this share of the coordinates' size from an edge is on it. The nodes of a grid
/// are rounded by far less, and no survey is as precise.
const ON_EDGE: f64 = 1e-12;
/// The most bands into which the edges are sorted.
const MAX_BANDS: usize = 1024;

/// The corners of a ring, in either direction.
pub type Ring = Vec<[f64; 2]>;

/// The area that any of several polygons covers, with its edges. East comes first.
///
/// ```
/// let square = |low: f64, high: f64| vec![[low, low], [high, low], [high, high], [low, high]];
/// let frame = meshfree_data::Outline::new(vec![vec![square(0.0, 3.0), square(1.0, 2.0)]])?;
/// assert!(frame.contains([0.5, 0.5]) && frame.contains([1.0, 1.5]) && !frame.contains([1.5, 1.5]));
/// # Ok::<(), meshfree_data::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Outline {
    polygons: Vec<Vec<Ring>>,
    reference: Reference,
    /// Whether east is a longitude, which comes round again.
    wraps: bool,
    named: Vec<(String, Ring)>,
    names: Vec<Option<String>>,
    features: Vec<usize>,
    /// The edges that meet each band from south to north, with their polygons, rising.
    bands: Vec<Vec<(usize, [[f64; 2]; 2])>>,
    south: f64,
    north: f64,
    slack: f64,
}

impl Outline {
    /// The outline of polygons, each a list of rings. A ring inside another of its polygon is a hole.
    pub fn new(polygons: Vec<Vec<Vec<[f64; 2]>>>) -> Result<Self, Error> {
        let corners = || polygons.iter().flatten().flatten();
        if !polygons.iter().flatten().any(|ring| ring.len() > 2)
            || !corners().flatten().all(|x| x.is_finite())
        {
            return Err(Error::Invalid(
                "an outline needs a polygon, with three or more corners that are finite".to_owned(),
            ));
        }
        let mut outline = Self {
            polygons: Vec::new(),
            reference: Reference::default(),
            wraps: false,
            named: Vec::new(),
            names: Vec::new(),
            features: Vec::new(),
            bands: vec![Vec::new(); corners().count().isqrt().min(MAX_BANDS)],
            south: corners().fold(f64::INFINITY, |south, corner| south.min(corner[1])),
            north: corners().fold(f64::NEG_INFINITY, |north, corner| north.max(corner[1])),
            slack: ON_EDGE * corners().flatten().fold(0.0, |size: f64, x| size.max(x.abs())),
        };
        for (polygon, ring) in polygons
            .iter()
            .enumerate()
            .flat_map(|(at, rings)| rings.iter().map(move |ring| (at, ring)))
        {
            for (&from, &to) in ring.iter().zip(ring.iter().cycle().skip(1)) {
                for band in outline.band(from[1].min(to[1]) - outline.slack)
                    ..=outline.band(from[1].max(to[1]) + outline.slack)
                {
                    outline.bands[band].push((polygon, [from, to]));
                }
            }
        }
        Ok(Self { polygons, ..outline })
    }

    /// Says what its corners are measured in.
    #[must_use]
    pub fn with_reference(self, reference: Reference) -> Self {
        Self { reference, ..self }
    }

    /// Adds lines that give their names to parts of the boundary.
    #[must_use]
    pub fn with_named(self, named: Vec<(String, Ring)>) -> Self {
        Self { named, ..self }
    }

    /// Gives each polygon its name, if it has one.
    #[must_use]
    pub fn with_names(self, names: Vec<Option<String>>) -> Self {
        Self { names, ..self }
    }

    /// Says which feature each polygon belongs to. Otherwise each is one.
    #[must_use]
    pub fn with_features(self, features: Vec<usize>) -> Self {
        Self { features, ..self }
    }

    /// The feature that one of its polygons belongs to, from 0.
    pub fn feature(&self, polygon: usize) -> usize {
        self.features.get(polygon).copied().unwrap_or(polygon)
    }

    /// The name of one of its polygons.
    pub fn name(&self, polygon: usize) -> Option<&str> {
        self.names.get(polygon)?.as_deref()
    }

    /// Says whether a point a whole turn of longitude away is the same point.
    #[must_use]
    pub fn with_wrapping(self, wraps: bool) -> Self {
        Self { wraps, ..self }
    }

    /// What its corners are measured in.
    pub fn reference(&self) -> &Reference {
        &self.reference
    }

    /// Whether east is a longitude.
    pub fn wraps(&self) -> bool {
        self.wraps
    }

    /// Its ends towards the east and towards the north.
    pub fn bounds(&self) -> [(f64, f64); 2] {
        let ends = bounds(aview2(&self.rings().concat()));
        [ends[0], ends[1]]
    }

    /// The rings of each polygon.
    pub fn polygons(&self) -> &[Vec<Ring>] {
        &self.polygons
    }

    /// Its area as polygons that neither overlap nor share an edge. Corners move by a billionth of
    /// the outline's width.
    pub fn dissolved(&self) -> Vec<Vec<Ring>> {
        let oriented: Vec<Vec<Ring>> = self
            .polygons
            .iter()
            .flat_map(|rings| rings.simplify_shape(FillRule::EvenOdd))
            .collect();
        oriented.simplify_shape(FillRule::NonZero)
    }

    /// The outline with every corner moved. If that `bends` edges, they get corners along them first.
    pub(crate) fn moved(
        &self,
        bends: bool,
        mut apply: impl FnMut(&mut Array2<f64>) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let mut polygons = self.polygons.clone();
        for ring in polygons.iter_mut().flatten() {
            let mut corners =
                Array2::from(if bends { self.subdivided(ring) } else { ring.clone() });
            apply(&mut corners)?;
            *ring = corners.rows().into_iter().map(|corner| [corner[0], corner[1]]).collect();
        }
        Self::new(polygons)
    }

    /// The ring with corners along its long edges.
    fn subdivided(&self, ring: &Ring) -> Ring {
        /// The pieces of an edge as long as the outline is high.
        const PIECES: f64 = 64.0;
        let mut corners = Vec::new();
        for (from, to) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            let length = (to[0] - from[0]).hypot(to[1] - from[1]);
            let pieces = (PIECES * length / (self.north - self.south)).ceil().clamp(1.0, PIECES);
            let corner = |at: usize| {
                [0, 1].map(|axis| from[axis] + at as f64 / pieces * (to[axis] - from[axis]))
            };
            corners.extend((0..pieces as usize).map(corner));
        }
        corners
    }

    /// The outline on the globe: no ring jumps at the date line, and each lies on the turn nearest to `middle`.
    pub(crate) fn on_the_globe(&self, middle: f64) -> Result<Self, Error> {
        let placed = |ring: &Ring| {
            let mut ring = continuous(ring);
            let (west, east) = bounds(aview2(&ring))[0];
            let shift = nearest(west.midpoint(east), middle, TURN) - west.midpoint(east);
            ring.iter_mut().for_each(|corner| corner[0] += TURN * (shift / TURN).round());
            ring
        };
        let polygons = self.polygons.iter().map(|rings| rings.iter().map(placed).collect());
        Ok(Self::new(polygons.collect())?
            .with_reference(self.reference.clone())
            .with_wrapping(true))
    }

    /// The rings of all its polygons.
    pub fn rings(&self) -> Vec<Vec<[f64; 2]>> {
        self.polygons.concat()
    }

    /// The outer rings and then the lines of its file whose features have a `name`.
    pub fn named(&self) -> &[(String, Vec<[f64; 2]>)] {
        &self.named
    }

    fn band(&self, y: f64) -> usize {
        (((y - self.south) / (self.north - self.south) * self.bands.len() as f64) as usize)
            .min(self.bands.len() - 1)
    }

    /// Whether the point is inside a polygon, or on an edge.
    pub fn contains(&self, point: [f64; 2]) -> bool {
        self.find(point).is_some()
    }

    /// The first polygon that [`contains`](Self::contains) the point.
    pub fn find(&self, [x, y]: [f64; 2]) -> Option<usize> {
        let turns: &[f64] = if self.wraps { &[0.0, TURN, -TURN] } else { &[0.0] };
        turns.iter().filter_map(|turn| self.find_in_plane([x + turn, y])).min()
    }

    fn find_in_plane(&self, point @ [x, y]: [f64; 2]) -> Option<usize> {
        let crosses = |[from, to]: [[f64; 2]; 2]| {
            (from[1] > y) != (to[1] > y)
                && x < from[0] + (y - from[1]) / (to[1] - from[1]) * (to[0] - from[0])
        };
        let mut polygons = self.bands[self.band(y)].chunk_by(|a, b| a.0 == b.0);
        let found = polygons.find(|edges| {
            edges.iter().filter(|(_, edge)| crosses(*edge)).count() % 2 == 1
                || edges
                    .iter()
                    .any(|(_, edge)| squared_distance(point, *edge) <= self.slack * self.slack)
        });
        found.map(|edges| edges[0].0)
    }
}

fn squared_distance(point: [f64; 2], [from, to]: [[f64; 2]; 2]) -> f64 {
    let ([x, y], [dx, dy]) =
        ([point[0] - from[0], point[1] - from[1]], [to[0] - from[0], to[1] - from[1]]);
    let share = ((x * dx + y * dy) / (dx * dx + dy * dy).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    (x - share * dx).powi(2) + (y - share * dy).powi(2)
}

/// A ring of longitudes and latitudes without jumps. One that goes round a pole is closed over it.
fn continuous(ring: &Ring) -> Ring {
    /// An edge that spans more longitude than this crosses the date line, unless it spans a whole turn.
    const LONGEST_EDGE: f64 = 240.0;
    let (mut corners, mut shift) = (Ring::new(), 0.0);
    for (from, to) in ring.iter().zip(ring.iter().cycle().skip(1)) {
        corners.push([from[0] + shift, from[1]]);
        let step = to[0] - from[0];
        if step.abs() > LONGEST_EDGE && step.abs() != TURN {
            shift -= TURN * (step / TURN).round();
        }
    }
    if let (Some(&[x, y]), true) = (ring.first(), shift != 0.0) {
        let pole = 90_f64.copysign(ring.iter().map(|corner| corner[1]).sum());
        corners.extend([[x + shift, y], [x + shift, pole], [x, pole]]);
    }
    corners
}
