//! A kernel chosen at run time.

use std::any::TypeId;
use std::fmt::Debug;
use std::sync::Arc;

use meshfree_core::simd::{Flat, Job, Lanes, Simd};
use meshfree_core::{Operator, Real};

use crate::error::require;
use crate::{Derivative, Error, Kernel, Offsets};

/// Any [`Kernel`] with a shape parameter: `φ(ε r)`. Every method takes one, and clones are cheap.
///
/// The call into the kernel is dynamic but covers a whole slice, so the solvers compile once for
/// all kernels and lose no speed.
///
/// ```
/// use meshfree_kernels::{AnyKernel, Gaussian, Operator};
///
/// let kernel = AnyKernel::parse("gaussian", 2)?.with_epsilon(2.0)?;
/// assert!(kernel.is::<Gaussian>());
/// assert!((kernel.apply(&Operator::value(), &[0.3, 0.4])? - (-1.0_f64).exp()).abs() < 1e-15);
/// # Ok::<(), meshfree_kernels::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct AnyKernel {
    kernel: Arc<dyn Erased>,
    type_id: TypeId,
    epsilon: Option<f64>,
    cpd_order: usize,
    smoothness: f64,
    scale_free: bool,
    max_dimension: usize,
}

impl<K: Kernel> From<K> for AnyKernel {
    // Out of line, the crates above share this crate's vector code for each built-in kernel.
    #[inline(never)]
    fn from(kernel: K) -> Self {
        Self {
            type_id: TypeId::of::<K>(),
            epsilon: None,
            cpd_order: kernel.cpd_order(),
            smoothness: kernel.smoothness(),
            scale_free: kernel.is_scale_free(),
            max_dimension: kernel.max_dimension(),
            kernel: Arc::new(kernel),
        }
    }
}

impl AnyKernel {
    /// This kernel with the shape parameter `ε`, which multiplies distances. It starts as 1.
    pub fn with_epsilon(self, epsilon: f64) -> Result<Self, Error> {
        let valid = (1e-100..=1e100).contains(&epsilon);
        let epsilon = require("epsilon", epsilon, valid, "between 1e-100 and 1e100")?;
        Ok(Self { epsilon: Some(epsilon), ..self })
    }

    /// The shape parameter.
    #[inline]
    pub fn epsilon(&self) -> f64 {
        self.epsilon.unwrap_or(1.0)
    }

    /// The shape parameter if [`with_epsilon`](Self::with_epsilon) has set it, even to 1.
    pub fn given_epsilon(&self) -> Option<f64> {
        self.epsilon
    }

    /// Whether the kernel is of this type.
    pub fn is<K: Kernel>(&self) -> bool {
        self.type_id == TypeId::of::<K>()
    }

    /// See [`Kernel::cpd_order`].
    pub fn cpd_order(&self) -> usize {
        self.cpd_order
    }

    /// See [`Kernel::smoothness`].
    pub fn smoothness(&self) -> f64 {
        self.smoothness
    }

    /// See [`Kernel::is_scale_free`].
    pub fn is_scale_free(&self) -> bool {
        self.scale_free
    }

    /// See [`Kernel::name`].
    pub fn name(&self) -> Option<String> {
        self.kernel.name()
    }

    /// See [`Kernel::max_dimension`].
    pub fn max_dimension(&self) -> usize {
        self.max_dimension
    }

    /// Checks that the kernel is definite in this dimension.
    pub fn check_dimension(&self, dimension: usize) -> Result<(), Error> {
        if dimension > self.max_dimension {
            return Err(Error::Dimension { most: self.max_dimension, dimension });
        }
        Ok(())
    }

    /// Checks that derivatives of this order exist at the centre.
    pub fn check_order(&self, order: usize) -> Result<(), Error> {
        if order as f64 >= self.smoothness {
            return Err(Error::TooRough { order, smoothness: self.smoothness });
        }
        Ok(())
    }

    /// The operator applied to `x ↦ φ(ε |x|)`, at `x`. For many points use a [`Derivative`].
    pub fn apply(&self, operator: &Operator, x: &[f64]) -> Result<f64, Error> {
        let derivative = Derivative::new(self, operator, x.len())?;
        if x.iter().all(|&x| x == 0.0) {
            self.check_order(operator.order())?;
        }
        let centre = vec![0.0; x.len()];
        let mut result = [0.0];
        let offsets = Offsets { point: x, centres: &centre, stride: 1 };
        derivative.evaluate(offsets, &mut result, &mut Vec::new());
        Ok(result[0])
    }

    /// The kernel on many distances at once, with vector instructions. It replaces each squared
    /// distance by `(r⁻¹ d/dr)^k φ(ε r)`, which for `k = 0` is the value.
    ///
    /// ```
    /// use meshfree_kernels::{AnyKernel, Power};
    ///
    /// let mut squared_distances = [1.0, 4.0, 9.0];
    /// AnyKernel::from(Power::CUBIC).radial(0, &mut squared_distances);
    /// assert_eq!(squared_distances, [1.0, 8.0, 27.0]);
    /// ```
    #[inline(always)]
    pub fn radial<T: Lanes>(&self, k: usize, squared_distances: &mut [T]) {
        self.kernel.radial(k, self.epsilon(), T::flatten(squared_distances));
    }
}

trait Erased: Debug + Send + Sync {
    fn radial(&self, k: usize, epsilon: f64, values: Flat<'_>);
    fn name(&self) -> Option<String>;
}

impl<K: Kernel> Erased for K {
    fn name(&self) -> Option<String> {
        Kernel::name(self)
    }
    fn radial(&self, k: usize, epsilon: f64, values: Flat<'_>) {
        match values {
            Flat::Doubles(values) => {
                Simd::active().run_wide(Radial { kernel: self, k, epsilon, values })
            }
            Flat::Big(values) => {
                for r2 in values {
                    let scale = r2.constant(epsilon) * epsilon;
                    *r2 = if k == 0 {
                        self.profile(*r2 * scale)
                    } else {
                        self.derivative(k, *r2 * scale) * scale.powi(k as i32)
                    };
                }
            }
        }
    }
}

struct Radial<'a, K> {
    kernel: &'a K,
    k: usize,
    epsilon: f64,
    values: &'a mut [f64],
}

impl<K: Kernel> Job for Radial<'_, K> {
    type Output = ();

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) {
        let Self { kernel, k, epsilon, values } = self;
        let scale = zero.constant(epsilon * epsilon);
        // The last values make a vector of their own, so a value does not depend on its place.
        let (count, mut last) = (values.len(), [1.0; meshfree_core::simd::MAX_WIDTH]);
        let (whole, last) = (count - count % T::WIDTH, &mut last[..T::WIDTH]);
        match count.checked_sub(T::WIDTH) {
            Some(first) => last.copy_from_slice(&values[first..]),
            None => last[..count].copy_from_slice(values),
        }
        for part in [&mut values[..whole], if whole < count { &mut *last } else { &mut [] }] {
            if k == 0 {
                for chunk in part.chunks_exact_mut(T::WIDTH) {
                    let value = kernel.profile(zero.load(chunk) * scale);
                    chunk.copy_from_slice(value.lanes());
                }
            } else {
                let chain = scale.powi(k as i32);
                for chunk in part.chunks_exact_mut(T::WIDTH) {
                    let value = kernel.derivative(k, zero.load(chunk) * scale) * chain;
                    chunk.copy_from_slice(value.lanes());
                }
            }
        }
        match count.checked_sub(T::WIDTH) {
            Some(first) if whole < count => values[first..].copy_from_slice(last),
            Some(_) => {}
            None => values.copy_from_slice(&last[..count]),
        }
    }
}
