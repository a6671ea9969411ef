//! The other fits that a map is averaged with.

use std::fmt;
use std::str::FromStr;

use meshfree_core::wording::exact;

use super::text::{degree, listed, number, numbers, spelled_degree};
use crate::error::{Error, ensure};
use crate::geometry::Anisotropy;

/// Other fits of the same samples, each with its weight. The fit that the other options give has the rest of the weight.
///
/// It reads and displays as the value of `--average`: `WEIGHT/KERNEL/EPSILON/DEGREE/SMOOTHING` for each fit, with `+`
/// between them. A fit that has a skew, a scale or an anisotropy adds `/skew=K`, `/scale=S1,S2` or `/anisotropy=A`.
///
/// ```
/// use meshfree_model::{Interpolant, Query, kernels::Power, ndarray::array};
///
/// // Between the middle two of four sites on x², a line gives 2.5 and a cubic spline 2.2.
/// let sites = array![[0.0], [1.0], [2.0], [3.0]];
/// let builder = Interpolant::builder().with_kernel(Power::LINEAR).with_average("0.5/cubic/1/1/0".parse()?);
/// let mean = builder.fit(sites.view(), sites.pow2().view())?.evaluate(array![[1.5]].view(), &Query::new())?;
/// assert!((mean.values[(0, 0)] - 2.35).abs() < 1e-12);
/// # Ok::<(), meshfree_model::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Average(pub(crate) Vec<Member>);

/// The settings in which the fits of an average may differ.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Member {
    pub(crate) weight: f64,
    pub(crate) kernel: String,
    pub(crate) epsilon: f64,
    pub(crate) degree: Option<usize>,
    pub(crate) smoothing: f64,
    pub(crate) skew: Option<f64>,
    pub(crate) scale: Option<Vec<f64>>,
    pub(crate) anisotropy: Anisotropy,
}

impl Average {
    /// Whether there are no other fits.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The weight that these fits leave.
    pub(crate) fn rest(&self) -> f64 {
        self.0.iter().fold(1.0, |rest, member| rest - member.weight)
    }
}

impl fmt::Display for Average {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let spell = |one: &Member| {
            let mut words = vec![
                exact(one.weight),
                one.kernel.clone(),
                exact(one.epsilon),
                spelled_degree(one.degree),
                exact(one.smoothing),
            ];
            words.extend(one.skew.map(|skew| format!("skew={}", exact(skew))));
            words.extend(one.scale.as_deref().map(|lengths| format!("scale={}", listed(lengths))));
            words.extend(
                (one.anisotropy != Anisotropy::NONE)
                    .then(|| format!("anisotropy={}", one.anisotropy)),
            );
            words.join("/")
        };
        f.write_str(&self.0.iter().map(spell).collect::<Vec<_>>().join("+"))
    }
}

fn member(text: &str) -> Result<Member, String> {
    let words: Vec<&str> = text.split('/').collect();
    let Some((&[weight, kernel, epsilon, own_degree, smoothing], more)) = words.split_first_chunk()
    else {
        return Err(format!("`{text}` is no fit; give WEIGHT/KERNEL/EPSILON/DEGREE/SMOOTHING"));
    };
    let mut member = Member {
        weight: number(weight)?,
        kernel: kernel.to_owned(),
        epsilon: number(epsilon)?,
        degree: degree(own_degree)?,
        smoothing: number(smoothing)?,
        skew: None,
        scale: None,
        anisotropy: Anisotropy::NONE,
    };
    for word in more {
        match word.split_once('=') {
            Some(("skew", skew)) => member.skew = Some(number(skew)?),
            Some(("scale", lengths)) => member.scale = Some(numbers(lengths)?),
            Some(("anisotropy", own)) => {
                member.anisotropy = own.parse().map_err(|error: Error| error.to_string())?
            }
            _ => return Err(format!("`{word}` is none of skew=, scale= and anisotropy=")),
        }
    }
    Ok(member)
}

impl FromStr for Average {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        let average =
            Self(text.split('+').map(member).collect::<Result<_, _>>().map_err(Error::Invalid)?);
        ensure(average.rest() > 0.0 && average.0.iter().all(|member| member.weight > 0.0), || {
            "the weights of an average must be positive, and add up to less than 1".to_owned()
        })?;
        ensure(!average.0.iter().any(|member| member.anisotropy.is_open()), || {
            "the fits of an average leave nothing open; give each anisotropy's numbers".to_owned()
        })?;
        Ok(average)
    }
}
