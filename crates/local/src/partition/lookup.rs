//! The patches near a group of targets, by boxes around runs of the patch list.

use super::Patch;

/// Boxes in a run.
const FAN: usize = 8;

/// Level 0 has each patch's support, and each later level a box around each run of the one before.
#[derive(Debug, Clone)]
pub(super) struct Lookup(Vec<Vec<(f64, f64)>>);

impl Lookup {
    pub(super) fn new(patches: &[Patch]) -> Self {
        let dimension = patches.first().map_or(1, |patch| patch.sides.len());
        let mut levels = vec![
            patches
                .iter()
                .flat_map(|patch| &patch.sides)
                .map(|side| side.support())
                .collect::<Vec<_>>(),
        ];
        while let Some(last) = levels.last().filter(|last| last.len() > dimension) {
            let around = |run: &[(f64, f64)], axis: usize| {
                run[axis..]
                    .iter()
                    .step_by(dimension)
                    .fold(run[axis], |all, one| (all.0.min(one.0), all.1.max(one.1)))
            };
            levels.push(
                last.chunks(FAN * dimension)
                    .flat_map(|run| (0..dimension).map(move |axis| around(run, axis)))
                    .collect(),
            );
        }
        Self(levels)
    }

    /// Writes, in order, the patches whose support meets the box.
    pub(super) fn meeting(&self, bounds: &[(f64, f64)], out: &mut Vec<usize>) {
        out.clear();
        self.descend(self.0.len() - 1, 0, bounds, out);
    }

    fn descend(&self, level: usize, first: usize, bounds: &[(f64, f64)], out: &mut Vec<usize>) {
        let boxes = self.0[level][first * bounds.len()..].chunks_exact(bounds.len()).take(FAN);
        for (at, sides) in (first..).zip(boxes) {
            if sides.iter().zip(bounds).all(|(side, wanted)| side.0 < wanted.1 && wanted.0 < side.1)
            {
                if level == 0 {
                    out.push(at)
                } else {
                    self.descend(level - 1, at * FAN, bounds, out)
                }
            }
        }
    }
}
