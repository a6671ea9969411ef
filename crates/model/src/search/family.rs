//! Kernels in a row, from the roughest to the smoothest.

use meshfree_kernels::{AnyKernel, Power, ThinPlate};

use meshfree_core::wording::rounded;

/// The powers go in quarters, up to the smoothest that an iterative fit takes.
const POWER_STEP: f64 = 0.25;
const POWERS: std::ops::RangeInclusive<f64> = 0.5..=5.0;
/// A kernel's length is at least this share of the sites' spacing. It is at most so many widths of a
/// hole, past which the trial sees no change, and so many spacings, past which digits cancel.
const SHORTEST: f64 = 0.125;
const MOST_HOLES: f64 = 64.0;
const MOST_SPACINGS: f64 = 2048.0;

#[derive(Clone)]
pub(super) enum Family {
    /// The powers `r^β`, with the thin-plate spline at size 0.
    Powers,
    /// One kernel, whose length is the sites' spacing at size 0 and changes by this ratio.
    Shapes(AnyKernel, f64),
    /// This kernel as it is.
    Only(AnyKernel),
}

impl Family {
    /// The kernel of this size, if there is one, given the spacing and the width of a hole.
    pub(super) fn kernel(&self, size: i32, [spacing, hole]: [f64; 2]) -> Option<AnyKernel> {
        match self {
            Self::Powers => match 2.0 + POWER_STEP * f64::from(size) {
                power if !POWERS.contains(&power) => None,
                power if power % 2.0 == 0.0 => {
                    Some(ThinPlate::new(power as usize / 2).ok()?.into())
                }
                power => Some(Power::new(power).ok()?.into()),
            },
            Self::Shapes(kernel, ratio) => {
                let length = spacing * ratio.powi(size);
                let longest = f64::min(MOST_HOLES * hole, MOST_SPACINGS * spacing);
                if !(SHORTEST * spacing..=longest).contains(&length) {
                    return None;
                }
                kernel.clone().with_epsilon(rounded(length.recip())).ok()
            }
            Self::Only(kernel) => (size == 0).then(|| kernel.clone()),
        }
    }
}

/// The variance of the kernel's differences at this spacing, over that of unit noise. Smoothing
/// begins to matter at about this size.
pub(crate) fn roughness(kernel: &AnyKernel, spacing: f64) -> f64 {
    // The weights of a difference that cancels the kernel's polynomials, convolved with themselves.
    let order = kernel.cpd_order().max(2);
    let mut values: Vec<f64> = (0..=order).map(|lag| (lag as f64 * spacing).powi(2)).collect();
    kernel.radial(0, &mut values);
    let (mut weight, mut sum) = (1.0, values[0]);
    for (lag, value) in values.iter().enumerate().skip(1) {
        weight *= -((order + 1 - lag) as f64) / (order + lag) as f64;
        sum += 2.0 * weight * value;
    }
    sum.abs().max(f64::EPSILON * values[0].abs())
}
