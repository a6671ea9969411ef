//! From formulas to the nodes of a polyhedron, and from those to any point.

use meshfree_core::Operator;
use meshfree_linalg::Sparse;
use rustc_hash::FxHashMap;

use super::Polyhedron;
use super::medium::hat_slopes;
use crate::refined::key;
use crate::space::{along, area, minus};
use crate::surface::Mesh;
use crate::system::diagonal;
use crate::{Error, Point};

/// A function jumps in a triangle if its middle misses the corners' mean by this share of its whole range.
const JUMP: f64 = 0.1;
/// Such a triangle is sampled at the square of this many points.
const SAMPLES: u32 = 12;

fn mixed(corners: [Point; 3], shares: [f64; 3]) -> Point {
    along(
        along(corners[0], shares[1], minus(corners[1], corners[0])),
        shares[2],
        minus(corners[2], corners[0]),
    )
}

/// The middles of the small triangles that tile one, in shares of its corners.
fn middles() -> impl Iterator<Item = [f64; 3]> {
    let cells = (0..SAMPLES).flat_map(|i| {
        (0..SAMPLES - i).flat_map(move |j| {
            [1.0, 2.0]
                .map(|thirds| [i, j].map(|k| (f64::from(k) + thirds / 3.0) / f64::from(SAMPLES)))
        })
    });
    cells.map(|[u, v]| [1.0 - u - v, u, v]).filter(|shares| shares[0] > 0.0)
}

impl Polyhedron {
    /// The function at the nodes; but beside a jump, its mean round each, so that the jump stays in
    /// its place and the integral is right.
    pub(super) fn sampled(&self, function: &(dyn Fn(Point) -> f64 + Sync)) -> Vec<f64> {
        let nodal: Vec<f64> = self.mesh.points.iter().map(|&point| function(point)).collect();
        let (low, high) =
            meshfree_core::points::bounds(ndarray::aview1(&nodal).insert_axis(ndarray::Axis(1)))[0];
        let mut values = nodal.clone();
        for &triangle in &self.mesh.triangles {
            let (corners, rows) = (self.mesh.corners(triangle), triangle.map(|row| row as usize));
            let miss = function(mixed(corners, [1.0 / 3.0; 3]))
                - rows.iter().map(|&row| nodal[row] / 3.0).sum::<f64>();
            for shares in middles().take_while(|_| miss.abs() > JUMP * (high - low)) {
                let (value, part) = (
                    function(mixed(corners, shares)),
                    area(corners) / f64::from(SAMPLES * SAMPLES),
                );
                for (row, share) in rows.into_iter().zip(shares) {
                    values[row] += part * share * (value - nodal[row]) / self.areas[row];
                }
            }
        }
        values
    }

    /// Linear interpolation at the surface's closest points.
    fn interpolation(&self, points: &[Point]) -> Result<Sparse, Error> {
        let nodes: FxHashMap<_, u32> =
            self.mesh.points.iter().map(|&point| key(point)).zip(0..).collect();
        let is_elsewhere = points.iter().any(|&point| !nodes.contains_key(&key(point)));
        let fine = is_elsewhere
            .then(|| Mesh::new(self.mesh.points.clone(), self.mesh.triangles.clone()))
            .transpose()?;
        Sparse::from_rows((points.len(), self.mesh.points.len()), |row, entries| {
            match nodes.get(&key(points[row])) {
                Some(&node) => entries.push((node, 1.0)),
                None => {
                    let (triangle, shares) = fine
                        .as_ref()
                        .and_then(|fine| fine.locate(points[row]))
                        .ok_or(Error::Values)?;
                    entries.extend(self.mesh.triangles[triangle].into_iter().zip(shares));
                }
            }
            Ok(())
        })
    }

    /// A component of the gradient: at each node, the mean of that on its triangles.
    fn slope(&self, axis: usize) -> Result<Sparse, Error> {
        self.summed(|triangle, own, other| {
            hat_slopes(self.mesh.corners(triangle))[other][axis]
                / 3.0
                / self.areas[triangle[own] as usize]
        })
    }

    pub(super) fn operator_at(
        &self,
        operator: &Operator,
        points: &[Point],
    ) -> Result<Sparse, Error> {
        operator.check(3)?;
        meshfree_core::points::check_targets(ndarray::aview2(points), 3)?;
        let values = self.interpolation(points)?;
        // What the three second derivatives share is the Laplacian. The rest is products of slopes.
        let of = |counts: &[usize]| {
            operator
                .terms()
                .find(|(orders, _)| orders.counts() == counts)
                .map_or(0.0, |term| term.1)
        };
        let shared =
            if of(&[2]) == of(&[0, 2]) && of(&[2]) == of(&[0, 0, 2]) { of(&[2]) } else { 0.0 };
        let mut terms = vec![(0.0, Sparse::from_rows(values.shape(), |_, _| Ok::<_, Error>(()))?)];
        if shared != 0.0 {
            let per_area =
                diagonal(&self.areas.iter().map(|area| -1.0 / area).collect::<Vec<_>>())?;
            terms.push((shared, values.times(&per_area)?.times(&self.stiffness)?));
        }
        let rest = operator.clone() + -shared * Operator::laplacian(3);
        for (orders, coefficient) in rest.terms().filter(|term| term.1 != 0.0) {
            let mut term = values.clone();
            for axis in (0..3).flat_map(|axis| std::iter::repeat_n(axis, orders.count(axis))) {
                term = term.times(&self.slope(axis)?)?;
            }
            terms.push((coefficient, term));
        }
        Ok(Sparse::combine(
            &terms.iter().map(|(factor, term)| (*factor, term)).collect::<Vec<_>>(),
        )?)
    }
}
