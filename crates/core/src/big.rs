//! Arbitrary precision as a [`Real`], so that the routines written for `f64` and lanes run on it.
//!
//! `dashu-float` does the arithmetic. It has neither `Copy` nor NaN, so a number rests in a fixed
//! array between operations, and anything not finite is left to `f64`.

use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};

use dashu_float::round::mode::HalfEven;
use dashu_float::{Context, FBig, Repr};
use dashu_int::{IBig, UBig, Word};

use crate::real::sealed::Sealed;
use crate::simd::{Flat, Lanes};
use crate::{Error, Real};

type Float = FBig<HalfEven>;

/// Room for the highest precision, and for the bit that a subtraction may leave above it.
const WORDS: usize = (MAX_BITS + 64) / Word::BITS as usize;
/// Past this size of its argument, the exponential is left to `f64`, as 0 or infinite.
const MAX_EXPONENT: f64 = 1e6;
/// Working precision may exceed the user's by this much, where a series cancels.
const MAX_BITS: usize = 2048;

/// A floating-point number of a chosen precision. A result has that of its left operand.
///
/// ```
/// use meshfree_core::{Big, Real};
///
/// let two = Big::new(2.0, 50)?;
/// assert!((two.sqrt() * two.sqrt() - two).to_f64().abs() < 1e-49);
/// # Ok::<(), meshfree_core::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Big {
    words: [Word; WORDS],
    exponent: isize,
    bits: usize,
    finite: bool,
    /// The nearest `f64`. It also holds the sign.
    rounded: f64,
}

impl Big {
    /// The most decimal digits.
    pub const MAX_DIGITS: usize = 300;

    /// The value, exactly, with this many decimal digits for the arithmetic on it.
    pub fn new(value: f64, digits: usize) -> Result<Self, Error> {
        if !(16..=Self::MAX_DIGITS).contains(&digits) {
            return Err(Error::Precision(digits));
        }
        Ok(Self::exactly(value, (digits as f64 * std::f64::consts::LOG2_10).ceil() as usize + 1))
    }

    /// The nearest `f64`.
    pub fn to_f64(self) -> f64 {
        self.rounded
    }

    /// The precision in bits.
    pub fn bits(self) -> usize {
        self.bits
    }

    /// This number, rounded to a precision between 53 and 2048 bits.
    #[must_use]
    pub fn with_bits(self, bits: usize) -> Self {
        let bits = bits.clamp(53, MAX_BITS);
        if self.finite {
            Self::pack(self.float().with_precision(bits).value(), bits)
        } else {
            Self { bits, ..self }
        }
    }

    fn exactly(value: f64, bits: usize) -> Self {
        match Float::try_from(value) {
            Ok(float) if value.is_finite() => Self::pack(float, bits),
            _ => Self { words: [0; WORDS], exponent: 0, bits, finite: false, rounded: value },
        }
    }

    fn pack(float: Float, bits: usize) -> Self {
        let (sign, used) = float.repr().significand().as_sign_words();
        let mut words = [0; WORDS];
        words.iter_mut().zip(used).for_each(|(word, used)| *word = *used);
        let rounded = float.to_f64().value().abs()
            * if sign == dashu_int::Sign::Negative { -1.0 } else { 1.0 };
        Self {
            words,
            exponent: if used.is_empty() { 0 } else { float.repr().exponent() },
            bits,
            finite: true,
            rounded,
        }
    }

    fn float(&self) -> Float {
        let used = self.words.iter().rposition(|&word| word != 0).map_or(0, |last| last + 1);
        let size = UBig::from_words(&self.words[..used]);
        // A subtraction may leave one bit more than the precision.
        let context = Context::new(self.bits.max(dashu_int::ops::BitTest::bit_len(&size)));
        let size = IBig::from(size);
        Float::from_repr(
            Repr::new(if self.rounded.is_sign_negative() { -size } else { size }, self.exponent),
            context,
        )
    }

    fn is_zero(&self) -> bool {
        self.finite && self.words.iter().all(|&word| word == 0)
    }

    fn is_positive(&self) -> bool {
        self.finite && !self.is_zero() && self.rounded.is_sign_positive()
    }

    fn unary(self, regular: bool, precise: fn(&Float) -> Float, plain: fn(f64) -> f64) -> Self {
        if regular { self.keep(precise(&self.float())) } else { self.map(plain) }
    }

    fn keep(self, float: Float) -> Self {
        Self::pack(float.with_precision(self.bits).value(), self.bits)
    }
}

impl fmt::Debug for Big {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:e} ({} bits)", self.rounded, self.bits)
    }
}

impl Sealed for Big {}

impl Real for Big {
    type Mask = bool;

    fn constant(self, value: f64) -> Self {
        Self::exactly(value, self.bits)
    }
    fn sqrt(self) -> Self {
        self.unary(self.is_positive(), Float::sqrt, f64::sqrt)
    }
    fn exp(self) -> Self {
        self.unary(self.rounded.abs() < MAX_EXPONENT, Float::exp, f64::exp)
    }
    fn ln(self) -> Self {
        self.unary(self.is_positive(), Float::ln, f64::ln)
    }
    fn less(self, other: Self) -> bool {
        if self.rounded == other.rounded && self.finite && other.finite {
            self.float() < other.float()
        } else {
            self.rounded < other.rounded
        }
    }
    fn equals(self, other: Self) -> bool {
        self.rounded == other.rounded
            && (self.words, self.exponent) == (other.words, other.exponent)
    }
    fn select(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }
    fn any(mask: bool) -> bool {
        mask
    }
    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        self.constant(function(self.rounded))
    }
    fn map_big<const N: usize>(self, function: impl FnOnce(Big) -> [Big; N]) -> Option<[Self; N]> {
        Some(function(self))
    }
}

impl Lanes for Big {
    const WIDTH: usize = 1;
    type Register = Self;

    fn register(&self, _: usize) -> Self {
        *self
    }
    fn set_register(&mut self, _: usize, register: Self) {
        *self = register;
    }
    fn gather(self, mut value: impl FnMut(usize) -> f64) -> Self {
        self.constant(value(0))
    }
    fn load(self, values: &[f64]) -> Self {
        self.constant(values[0])
    }
    fn lanes(&self) -> &[f64] {
        std::slice::from_ref(&self.rounded)
    }
    fn bits(mask: bool) -> u32 {
        mask.into()
    }
    fn flatten(vectors: &mut [Self]) -> Flat<'_> {
        Flat::Big(vectors)
    }
    fn epsilon(self) -> Self {
        Self {
            exponent: 1 - self.bits as isize,
            rounded: (1.0 - self.bits as f64).exp2(),
            ..self.constant(1.0)
        }
    }
}

impl Neg for Big {
    type Output = Self;
    fn neg(self) -> Self {
        Self { rounded: -self.rounded, ..self }
    }
}

macro_rules! arithmetic {
    ($($name:ident $method:ident $divides:literal),*) => {$(
        impl $name for Big {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                if self.finite && other.finite && !($divides && other.is_zero()) {
                    self.keep($name::$method(self.float(), other.float()))
                } else {
                    self.constant($name::$method(self.rounded, other.rounded))
                }
            }
        }
        impl $name<f64> for Big {
            type Output = Self;
            fn $method(self, other: f64) -> Self {
                $name::$method(self, self.constant(other))
            }
        }
    )*};
}
arithmetic!(Add add false, Sub sub false, Mul mul false, Div div true);
