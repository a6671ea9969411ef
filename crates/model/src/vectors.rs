//! Eastward and northward components as one vector in space.
//!
//! East and north turn from place to place, and round a pole they turn all the way. The components along
//! three fixed directions are smooth everywhere, so those are fitted.

use std::collections::BTreeMap;

use meshfree_core::{MultiIndex, Operator};
use meshfree_local::Request;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, arr1, aview1, s};
use serde::{Deserialize, Serialize};

use crate::error::{Error, ensure};
use crate::geometry::sphere::{self, Sphere, angles, compass};
use crate::jet::splits;
use crate::query::Evaluation;

/// The vectors among a fit's value columns. Each one's first two fixed components take the places of its own,
/// and the third ones follow the user's columns.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Vectors {
    pub(crate) pairs: Vec<[usize; 2]>,
    /// The longitude and the latitude among the coordinates.
    axes: [usize; 2],
    /// The fixed directions are east, north and up at this place, so that a small map's third component is small.
    middle: [f64; 2],
}

impl Vectors {
    pub(crate) fn new(pairs: &[[usize; 2]], sphere: Sphere, sites: ArrayView2<'_, f64>) -> Self {
        let in_space = sphere.in_space(sites).mapv_into(|x| if x.is_finite() { x } else { 0.0 });
        Self { pairs: pairs.to_vec(), axes: sphere.axes, middle: sphere::middle(in_space.view()) }
    }

    /// Checks that they suit so many of the user's coordinates and columns.
    pub(crate) fn check(&self, dimension: usize, columns: usize) -> Result<(), Error> {
        let mut all = self.pairs.concat();
        all.sort_unstable();
        let is_sound = all.is_sorted_by(|a, b| a < b)
            && all.last() < Some(&columns)
            && Sphere::in_degrees(self.axes).suits(dimension);
        ensure(is_sound, || "each vector needs two value columns of its own".to_owned())
    }

    /// The three fitted columns of each vector, where the user has so many columns.
    pub(crate) fn triples(&self, columns: usize) -> impl Iterator<Item = [usize; 3]> {
        self.pairs.iter().zip(columns..).map(|(&[east, north], up)| [east, north, up])
    }

    /// East and north at a point along the fixed directions, differentiated so often along each coordinate.
    fn directions(
        &self,
        fixed: &Array2<f64>,
        point: ArrayView1<'_, f64>,
        orders: &MultiIndex,
    ) -> [Array1<f64>; 2] {
        let ([cos_lon, sin_lon, cos_lat, sin_lat], [p, q]) =
            (angles(self.axes.map(|axis| point[axis])), self.axes.map(|axis| orders.count(axis)));
        if p + q < orders.counts().iter().sum() {
            return [Array1::zeros(3), Array1::zeros(3)];
        }
        // Each derivative turns a cosine and a sine by a right angle.
        let derived = |pair: (f64, f64), order: usize| {
            (0..order).fold(pair, |(cos, sin), _| (-sin.to_radians(), cos.to_radians()))
        };
        let ((cos_lon, sin_lon), (cos_lat, sin_lat)) =
            (derived((cos_lon, sin_lon), p), derived((cos_lat, sin_lat), q));
        let east = if q == 0 { [-sin_lon, cos_lon, 0.0] } else { [0.0; 3] };
        let north = [-sin_lat * cos_lon, -sin_lat * sin_lon, if p == 0 { cos_lat } else { 0.0 }];
        [east, north].map(|direction| fixed.dot(&aview1(&direction)))
    }

    /// The columns to fit. A vector that lacks one component lacks all.
    pub(crate) fn forward(
        &self,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
    ) -> Array2<f64> {
        let (fixed, columns) = (compass(self.middle), values.ncols());
        let mut fitted = Array2::zeros((values.nrows(), columns + self.pairs.len()));
        fitted.slice_mut(s![.., ..columns]).assign(&values);
        for (site, mut row) in sites.rows().into_iter().zip(fitted.rows_mut()) {
            let [east, north] = self.directions(&fixed, site, &MultiIndex::default());
            for triple in self.triples(columns) {
                let vector = &east * row[triple[0]] + &north * row[triple[1]];
                triple.into_iter().zip(vector).for_each(|(column, x)| row[column] = x);
            }
        }
        fitted
    }

    /// A vector's eastward and northward components at the points, from its fitted ones as three columns.
    pub(crate) fn components(
        &self,
        points: ArrayView2<'_, f64>,
        fitted: ArrayView2<'_, f64>,
    ) -> Array2<f64> {
        let one = Self { pairs: vec![[0, 1]], ..self.clone() };
        one.combine(points, fitted, &MultiIndex::default(), |direction, own| direction.dot(own))
    }

    /// The user's columns of a layer of results. Each of a vector's is `mix` of a direction and its three fitted ones.
    fn combine(
        &self,
        points: ArrayView2<'_, f64>,
        layer: ArrayView2<'_, f64>,
        orders: &MultiIndex,
        mix: fn(&Array1<f64>, &Array1<f64>) -> f64,
    ) -> Array2<f64> {
        let (fixed, columns) = (compass(self.middle), layer.ncols() - self.pairs.len());
        // A scalar has no direction to differentiate.
        let mut combined = if orders.counts().is_empty() {
            layer.slice(s![.., ..columns]).to_owned()
        } else {
            Array2::zeros((layer.nrows(), columns))
        };
        for (row, point) in points.rows().into_iter().enumerate() {
            let directions = self.directions(&fixed, point, orders);
            for triple in self.triples(columns) {
                let own = arr1(&triple.map(|column| layer[(row, column)]));
                for (direction, column) in directions.iter().zip(triple) {
                    combined[(row, column)] = mix(direction, &own);
                }
            }
        }
        combined
    }

    /// The partial derivatives that the product rule needs for a request, each with its place among them.
    fn partials(request: &Request) -> BTreeMap<MultiIndex, usize> {
        let all = request
            .derivatives()
            .iter()
            .flat_map(|operator| operator.terms().flat_map(|(orders, _)| splits(orders)));
        let distinct: std::collections::BTreeSet<MultiIndex> =
            all.map(|(orders, _)| orders).collect();
        distinct.into_iter().zip(0..).collect()
    }

    /// What the fitted columns are asked for.
    pub(crate) fn request(&self, given: &Request) -> Request {
        let partials =
            Self::partials(given).into_keys().map(|orders| Operator::partial(orders.counts()));
        partials.fold(Request::new().with_power(given.power()), Request::with_derivative)
    }

    /// Takes the results of that request back to the user's columns and operators.
    pub(crate) fn restore(
        &self,
        results: &mut Evaluation,
        targets: ArrayView2<'_, f64>,
        given: &Request,
    ) {
        let (plain, partials) = (MultiIndex::default(), Self::partials(given));
        let along = |direction: &Array1<f64>, own: &Array1<f64>| direction.dot(own);
        results.values = self.combine(targets, results.values.view(), &plain, along);
        let by_leibniz = |operator: &Operator| {
            let mut sum = Array2::zeros(results.values.dim());
            for (orders, coefficient) in operator.terms() {
                for (of_vector, binomial) in splits(orders) {
                    let (layer, of_direction) = (
                        &results.derivatives[partials[&of_vector]],
                        orders.checked_sub(&of_vector).unwrap_or_default(),
                    );
                    sum.scaled_add(
                        coefficient * binomial,
                        &self.combine(targets, layer.view(), &of_direction, along),
                    );
                }
            }
            sum
        };
        results.derivatives = given.derivatives().iter().map(by_leibniz).collect();
        if let Some(std) = &mut results.std {
            *std = self.combine(targets, std.view(), &plain, |direction, own| {
                direction.pow2().dot(&own.pow2()).sqrt()
            });
        }
        if let Some(bound) = &mut results.error_bound {
            *bound = self
                .combine(targets, bound.view(), &plain, |direction, own| direction.abs().dot(own));
        }
    }
}
