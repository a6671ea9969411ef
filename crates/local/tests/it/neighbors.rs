use meshfree_core::Operator;
use meshfree_core::points::{Points, bounds};
use meshfree_kernels::Power;
use meshfree_local::{Local, Tree, spatial_keys, spatial_order};
use meshfree_saddle::Space;
use ndarray::{Array2, array};

use crate::random;

#[test]
fn stencils_are_the_nearest_sites_with_ties_to_the_lower_row() {
    for dimension in [1, 2, 3, 6, 11] {
        let clustered = random(1, 900, dimension).mapv(|x| x.powi(4));
        let lattice = random(2, 900, dimension).mapv(|x| (x * 8.0).round() / 8.0);
        let mut flat = random(3, 900, dimension);
        flat.column_mut(0).fill(0.25);
        // These distances differ, but not in single precision.
        let blurred = &lattice + random(6, 900, dimension) * 1e-6;
        for sites in [clustered, lattice, flat, blurred] {
            let targets = random(4, 700, dimension).mapv(|x| (x * 32.0).round() / 16.0 - 0.5);
            let local = Local::new(sites.view(), Space::new(Power::LINEAR).with_smoothing(1.0))
                .unwrap()
                .with_neighbors(9)
                .unwrap();
            for formula in
                local.formulas(&[Operator::value().into()], targets.view(), false).unwrap().iter()
            {
                let target = targets.row(formula.slot.target as usize);
                let distances: Vec<f64> = sites
                    .rows()
                    .into_iter()
                    .map(|site| site.iter().zip(target).map(|(a, b)| (a - b) * (a - b)).sum())
                    .collect();
                let mut rows: Vec<u32> = (0..900).collect();
                rows.sort_by(|&a, &b| distances[a as usize].total_cmp(&distances[b as usize]));
                rows[..9].sort_unstable();
                assert_eq!(formula.nodes, &rows[..9], "in {dimension} dimensions");
            }
        }
    }
}

#[test]
fn the_spatial_order_sorts_by_whole_keys_and_then_by_rows() {
    // A far point leaves the others' keys differing in their last bits alone, or not at all.
    for (dimension, far) in [(1, 1.0), (2, 1.0), (2, 1e8), (3, 1e5), (9, 30.0)] {
        let mut sites = random(7, 20_000, dimension);
        sites.row_mut(77).fill(far);
        let points = Points::new(sites.view());
        let keys = spatial_keys(&points, &bounds(sites.view()));
        let mut rows: Vec<u32> = (0..20_000).collect();
        rows.sort_by_key(|&row| keys[row as usize]);
        assert_eq!(spatial_order(&points), rows);
    }
}

#[test]
fn fill_distance_of_a_grid() {
    let grid = Array2::from_shape_fn((25, 2), |(i, axis)| [i % 5, i / 5][axis] as f64);
    let tree = Tree::new(grid.view()).unwrap();
    assert_eq!(tree.fill_distance(array![[0.0, 0.2], [1.5, 2.5]].view()).unwrap(), 0.5_f64.sqrt());
}

#[test]
fn a_tree_large_enough_to_be_sorted_first_names_the_callers_rows() {
    let sites = random(5, 600_000, 2);
    let (tree, mut found) = (Tree::new(sites.view()).unwrap(), Vec::new());
    for row in (0..sites.nrows()).step_by(997) {
        tree.nearest(sites.row(row).as_slice().unwrap(), 1, &mut found);
        assert_eq!((found[0].site as usize, found[0].squared), (row, 0.0));
    }
}
