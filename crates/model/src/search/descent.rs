//! The descent on a lattice of whole numbers.

use crate::error::Error;

/// The strides, from the first on.
const STRIDES: [i32; 3] = [4, 2, 1];
/// A gain in log probability under this changes no weight by much.
pub(super) const LEAST_GAIN: f64 = 0.2;

/// Moves each of these places in turn while the cost falls, with ever shorter strides. It ends once a shorter one
/// could gain little, or could not bring the cost under `worthwhile`.
pub(super) fn descend(
    mut best: Vec<i32>,
    places: &[usize],
    worthwhile: f64,
    mut cost: impl FnMut(&[i32]) -> Result<f64, Error>,
) -> Result<(Vec<i32>, f64), Error> {
    let mut lowest = cost(&best)?;
    for stride in STRIDES {
        // What a parabola promises at each place, since the last move.
        let mut promises = Vec::new();
        for &place in places.iter().cycle() {
            let moved = |from: &[i32], by: i32| {
                let mut to = from.to_vec();
                to[place] += by;
                to
            };
            let (before, mut rises) = (lowest, Vec::new());
            for mut by in [stride, -stride] {
                let mut tried = cost(&moved(&best, by))?;
                rises.push(tried - lowest);
                while tried < lowest - LEAST_GAIN {
                    (best, lowest, by) = (moved(&best, by), tried, 2 * by);
                    tried = cost(&moved(&best, by))?;
                }
                if lowest < before {
                    break;
                }
            }
            match rises[..] {
                [up, down] if lowest == before => promises.push(promise(up, down)),
                _ => promises.clear(),
            }
            if promises.len() == places.len() {
                break;
            }
        }
        // Twice that allows for a cost that is no parabola.
        let hope = 2.0 * promises.iter().sum::<f64>();
        if hope < LEAST_GAIN || lowest - hope > worthwhile {
            break;
        }
    }
    Ok((best, lowest))
}

/// How far below a point the parabola falls that rises so much on either side. At the lattice's edge, the one side
/// tells how much is at stake.
fn promise(up: f64, down: f64) -> f64 {
    match (up.is_finite(), down.is_finite()) {
        (true, true) => (up - down).powi(2) / (8.0 * (up.abs() + down.abs()).max(LEAST_GAIN)),
        (true, false) | (false, true) => up.min(down).abs() / 2.0,
        (false, false) => f64::INFINITY,
    }
}
