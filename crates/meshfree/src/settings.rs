//! The settings of a model, once all are chosen.

use std::fmt;
use std::str::FromStr;

use meshfree_kernels::AnyKernel;

use crate::Error;

/// How a [`Model`](crate::Model) interpolates.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// `Global` up to a few thousand sites, and a method that scales beyond.
    #[default]
    Auto,
    /// One dense fit of all the sites.
    Global,
    /// A fit of each target's nearest sites.
    Local,
    /// A partition of unity: smooth, and fitted once in linear time.
    Partition,
    /// The few of each target's nearest sites that lower its power function most.
    Greedy,
    /// Moving least squares.
    Mls,
    /// One sparse fit of a compactly supported kernel and polynomials of high degree.
    Unified,
}

const METHODS: [(Method, &str); 7] = [
    (Method::Auto, "auto"),
    (Method::Global, "global"),
    (Method::Local, "local"),
    (Method::Partition, "pu"),
    (Method::Greedy, "greedy"),
    (Method::Mls, "mls"),
    (Method::Unified, "unified"),
];

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(METHODS.iter().find(|(method, _)| method == self).map_or("", |(_, name)| name))
    }
}

impl FromStr for Method {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        let found = METHODS
            .iter()
            .find(|(_, name)| name.eq_ignore_ascii_case(text))
            .map(|&(method, _)| method);
        found.ok_or_else(|| {
            Error::Invalid(format!(
                "there is no method `{text}`; choose from {}",
                METHODS.map(|(_, name)| name).join(", ")
            ))
        })
    }
}

/// What a model was given or chose. It displays as the command-line flags that repeat it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The method, never `Auto`.
    pub method: Method,
    /// The kernel, with its shape parameter.
    pub kernel: AnyKernel,
    /// The degree of the polynomials.
    pub degree: Option<usize>,
    /// The smoothing of one sample, or 1 as the factor on a smoothing given by site.
    pub smoothing: f64,
    /// The neighbours in a stencil or patch, for the methods that have them.
    pub neighbors: Option<usize>,
    /// The weight of moving least squares and its shape parameter, which adapts if it is `None`.
    /// Without a weight, that method weighs by the kernel.
    pub weight: Option<(meshfree_local::Profile, Option<f64>)>,
    /// The length that each coordinate is divided by.
    pub scale: Option<Vec<f64>>,
    /// Whether the coordinates are longitude and latitude.
    pub geographic: bool,
    /// Whether wild values are repaired.
    pub guard: bool,
}

/// The shortest text that reads back as this number.
pub(crate) fn exact(number: f64) -> String {
    if number == 0.0 || (1e-4..1e9).contains(&number.abs()) {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}

impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "--method {} --kernel {}",
            self.method,
            self.kernel.name().unwrap_or_else(|| "custom".to_owned())
        )?;
        if self.weight.is_none() && (!self.kernel.is_scale_free() || self.kernel.epsilon() != 1.0) {
            write!(f, " --epsilon {}", exact(self.kernel.epsilon()))?;
        }
        write!(
            f,
            " --degree {} --smoothing {}",
            self.degree.map_or(-1, |degree| degree as i64),
            exact(self.smoothing)
        )?;
        if let Some((profile, epsilon)) = self.weight {
            write!(
                f,
                " --weight {profile}{}",
                epsilon.map_or(String::new(), |epsilon| format!(" --epsilon {}", exact(epsilon)))
            )?;
        }
        if let Some(neighbors) = self.neighbors {
            write!(f, " --neighbors {neighbors}")?;
        }
        if let Some(scale) = &self.scale {
            write!(
                f,
                " --scale {}",
                scale.iter().map(|&length| exact(length)).collect::<Vec<_>>().join(",")
            )?;
        }
        write!(
            f,
            "{}{}",
            if self.geographic { " --geographic" } else { "" },
            if self.guard { "" } else { " --no-guard" }
        )
    }
}
