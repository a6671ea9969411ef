//! Where a raster's cells lie on a map.

/// The affine map from a raster's columns and rows to east and north, as GDAL has it.
///
/// ```
/// let place = meshfree_data::shape::Placement { corner: [100.0, 50.0], across: [10.0, 0.0], down: [0.0, -10.0] };
/// assert_eq!(place.centre([2, 1]), [125.0, 35.0]);
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Placement {
    /// The outer corner of the first cell.
    pub corner: [f64; 2],
    /// The step to the next column.
    pub across: [f64; 2],
    /// The step to the next row.
    pub down: [f64; 2],
}

impl Placement {
    /// The centre of the cell in this column and row.
    pub fn centre(&self, [column, row]: [usize; 2]) -> [f64; 2] {
        let [across, down] = [column, row].map(|at| at as f64 + 0.5);
        [0, 1].map(|axis| self.corner[axis] + across * self.across[axis] + down * self.down[axis])
    }

    /// Whether its rows are at an angle to the map's axes.
    pub fn is_turned(&self) -> bool {
        self.across[1] != 0.0 || self.down[0] != 0.0
    }

    /// The area of a cell, which is negative if the rows run down a map.
    pub(super) fn determinant(&self) -> f64 {
        self.across[0] * self.down[1] - self.across[1] * self.down[0]
    }

    /// The column and the row of a point, counted from the centre of the first cell.
    pub(super) fn position(&self, point: [f64; 2]) -> [f64; 2] {
        let [x, y] = [0, 1].map(|axis| point[axis] - self.corner[axis]);
        [x * self.down[1] - y * self.down[0], y * self.across[0] - x * self.across[1]]
            .map(|product| product / self.determinant() - 0.5)
    }
}
