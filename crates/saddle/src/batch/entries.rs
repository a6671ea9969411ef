//! The kernel's values between a panel's nodes and all nodes up to them.

use meshfree_core::simd::Lanes;
use meshfree_kernels::{AnyKernel, Kernel, Power};

use crate::gram::Nodes;

/// Rows in a panel. A square tile of sums then fits the 16 registers of AVX2.
pub(super) const ROWS: usize = 3;

/// One column of a panel.
pub(super) type Column<T> = [T; ROWS];

/// Writes a column for each node. The panel's own nodes are the last.
#[inline(always)]
pub(super) fn fill<T: Lanes>(kernel: &AnyKernel, nodes: Nodes<'_, T>, out: &mut [Column<T>]) {
    let Nodes { coordinates, stride, count } = nodes;
    let axis = |axis: usize| &coordinates[axis * stride..][..count];
    let scale = coordinates[0].constant(kernel.epsilon()) * kernel.epsilon();
    // The usual kernel of weights is made in the same pass, whose other steps hide in the wait for its root.
    let is_cubic = kernel.is::<Power>() && kernel.smoothness() == Power::CUBIC.smoothness();
    match (coordinates.len() / stride, is_cubic) {
        (2, true) => return pass([axis(0), axis(1)], Pass::Cubic(scale), out),
        (3, true) => return pass([axis(0), axis(1), axis(2)], Pass::Cubic(scale), out),
        (2, false) => pass([axis(0), axis(1)], Pass::Fresh, out),
        (3, false) => pass([axis(0), axis(1), axis(2)], Pass::Fresh, out),
        (dimension, _) => {
            pass([axis(0)], Pass::Fresh, out);
            for further in 1..dimension {
                pass([axis(further)], Pass::Further, out);
            }
        }
    }
    // Only four entries of the last tile differ.
    let at = count - ROWS;
    out[at + 1][0] = out[at + 1][2];
    kernel.radial(0, &mut out.as_flattened_mut()[..at * ROWS + 4]);
    let ([own, first, second], between) = (out[at], out[at + 1][0]);
    (out[at + 1], out[at + 2]) = ([first, own, between], [second, between, own]);
}

/// What becomes of the squared offsets along some axes.
#[derive(Clone, Copy)]
enum Pass<T> {
    /// Their sum is written.
    Fresh,
    /// They are added to what is there.
    Further,
    /// The cubic kernel of their sum is written. It has this `ε²`.
    Cubic(T),
}

#[inline(always)]
fn pass<T: Lanes, const D: usize>(mut axes: [&[T]; D], kind: Pass<T>, out: &mut [Column<T>]) {
    let mut own = [[axes[0][0]; ROWS]; D];
    for (own, axis) in own.iter_mut().zip(&mut axes) {
        *axis = &axis[..out.len()];
        own.copy_from_slice(&axis[out.len() - ROWS..]);
    }
    for (j, column) in out.iter_mut().enumerate() {
        for (i, entry) in column.iter_mut().enumerate() {
            let gap = own[0][i] - axes[0][j];
            let mut sum = match kind {
                Pass::Further => gap.mul_add(gap, *entry),
                Pass::Fresh | Pass::Cubic(_) => gap * gap,
            };
            for a in 1..D {
                let gap = own[a][i] - axes[a][j];
                sum = gap.mul_add(gap, sum);
            }
            *entry =
                if let Pass::Cubic(scale) = kind { Power::CUBIC.profile(sum * scale) } else { sum };
        }
    }
}
