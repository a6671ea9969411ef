//! What stands for the big floats without the feature `precision`. None can be made, so the code that takes them builds and never runs.

use std::convert::Infallible;
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::real::sealed::Sealed;
use crate::simd::{Flat, Lanes};
use crate::{Error, Real};

/// A floating-point number of a chosen precision, which needs the feature `precision`.
#[derive(Debug, Clone, Copy)]
pub struct Big(Infallible);

macro_rules! never {
    ($($visibility:vis fn $name:ident($($argument:ty),*) -> $result:ty;)*) => {$(
        /// Never runs.
        $visibility fn $name(self, $(_: $argument),*) -> $result {
            match self.0 {}
        }
    )*};
}

impl Big {
    /// The most decimal digits, with the feature.
    pub const MAX_DIGITS: usize = 300;

    /// Names the feature that is missing.
    pub fn new(_value: f64, _digits: usize) -> Result<Self, Error> {
        Err(Error::Feature("precision"))
    }

    never! {
        pub fn to_f64() -> f64;
        pub fn bits() -> usize;
        pub fn with_bits(usize) -> Self;
    }
}

impl Sealed for Big {}

impl Real for Big {
    type Mask = bool;

    never! {
        fn constant(f64) -> Self;
        fn sqrt() -> Self;
        fn exp() -> Self;
        fn ln() -> Self;
        fn less(Self) -> bool;
        fn equals(Self) -> bool;
        fn map(impl Fn(f64) -> f64) -> Self;
    }
    fn select(_: bool, yes: Self, _: Self) -> Self {
        yes
    }
    fn any(mask: bool) -> bool {
        mask
    }
}

impl Lanes for Big {
    const WIDTH: usize = 1;
    type Register = Self;

    never! {
        fn gather(impl FnMut(usize) -> f64) -> Self;
        fn load(&[f64]) -> Self;
    }
    fn register(&self, _: usize) -> Self {
        *self
    }
    fn set_register(&mut self, _: usize, _: Self) {}
    fn lanes(&self) -> &[f64] {
        &[]
    }
    fn bits(mask: bool) -> u32 {
        mask.into()
    }
    fn flatten(vectors: &mut [Self]) -> Flat<'_> {
        Flat::Big(vectors)
    }
}

impl Neg for Big {
    type Output = Self;
    never!(
        fn neg() -> Self;
    );
}

macro_rules! arithmetic {
    ($($name:ident $method:ident),*) => {$(
        impl<T> $name<T> for Big {
            type Output = Self;
            never!(fn $method(T) -> Self;);
        }
    )*};
}
arithmetic!(Add add, Sub sub, Mul mul, Div div);
