//! The JSON header of a stored fit. Each key that format 1 lacks has a default.

use meshfree_core::points::MAX_DIMENSION;
use serde::{Deserialize, Serialize};

use crate::error::ensure;
use crate::geometry::Sphere;
use crate::knowledge::Knowledge;
use crate::settings::named_kernel;
use crate::transform::ValueTransform;
use crate::vectors::Vectors;
use crate::zones::StoredZones;
use crate::{Anisotropy, Error, Notice, Settings};
use meshfree_core::periodic;

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    /// Those of every part that has none of its own.
    #[serde(flatten)]
    pub(super) settings: StoredSettings,
    pub(super) bounds: Vec<(f64, f64)>,
    pub(super) regions: Vec<String>,
    pub(super) zones: Option<StoredZones>,
    pub(super) vectors: Option<Vectors>,
    #[serde(default)]
    pub(super) knowledge: Knowledge,
    /// The axis of time, and the header of the map of the stations' levels.
    pub(super) lasting: Option<(usize, serde_json::Value)>,
    pub(super) parts: Vec<PartHeader>,
    pub(super) notices: Option<Vec<Notice>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct PartHeader {
    pub(super) columns: Vec<usize>,
    pub(super) region: usize,
    /// For readers of the file. Here it is the method that knows what it stored.
    pub(super) fit: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) scatter: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) settings: Option<StoredSettings>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct StoredSettings {
    method: String,
    kernel: String,
    kernel_dimension: usize,
    epsilon: f64,
    degree: Option<usize>,
    smoothing: f64,
    neighbors: Option<usize>,
    tolerance: Option<f64>,
    rank: Option<usize>,
    log_axes: Option<Vec<f64>>,
    skew: Option<f64>,
    /// As text, since it may be infinite.
    calm: Option<String>,
    average: Option<String>,
    #[serde(default)]
    limits: [Option<f64>; 2],
    weight: Option<(String, Option<f64>)>,
    steps: Option<usize>,
    threshold: Option<f64>,
    period: Option<Vec<f64>>,
    scale: Option<Vec<f64>>,
    anisotropy: Option<String>,
    #[serde(default)]
    middle: [f64; 2],
    #[serde(default)]
    values: ValueTransform,
    #[serde(default)]
    robust: bool,
    geographic: bool,
    sphere: Option<Sphere>,
    #[serde(default)]
    planar: bool,
    merge_distance: Option<f64>,
    guard: bool,
    #[serde(default)]
    derivative_order: usize,
    #[serde(default)]
    kernel_chosen: bool,
    #[serde(default)]
    full_slopes: bool,
}

impl StoredSettings {
    pub(super) fn new(settings: &Settings) -> Result<Self, Error> {
        let kernel = settings.kernel.built_in_name().ok_or_else(|| {
            Error::Invalid("a model with a kernel of your own cannot be saved".to_owned())
        })?;
        Ok(Self {
            method: settings.method.to_string(),
            kernel,
            kernel_dimension: settings.kernel.max_dimension().min(MAX_DIMENSION),
            epsilon: settings.kernel.epsilon(),
            degree: settings.degree,
            smoothing: settings.smoothing,
            neighbors: settings.neighbors,
            tolerance: settings.tolerance,
            rank: settings.rank,
            log_axes: settings.log_axes.clone(),
            skew: settings.skew,
            calm: settings.calm.map(|reach| reach.to_string()),
            average: (!settings.average.is_empty()).then(|| settings.average.to_string()),
            limits: settings.limits,
            weight: settings.weight.map(|(profile, epsilon)| (profile.to_string(), epsilon)),
            steps: settings.steps,
            threshold: settings.threshold,
            period: settings.period.clone(),
            scale: settings.scale.clone(),
            anisotropy: Some(settings.anisotropy.to_string()),
            middle: settings.middle,
            values: settings.value_transform,
            robust: settings.robust,
            geographic: settings.sphere.is_some_and(|sphere| sphere.is_in_kilometres),
            sphere: settings.sphere,
            planar: settings.planar,
            merge_distance: settings.merge_distance,
            guard: settings.guard,
            derivative_order: settings.derivative_order,
            kernel_chosen: settings.is_kernel_chosen,
            full_slopes: settings.full_slopes,
        })
    }

    /// The settings, for a model of this many coordinates.
    pub(super) fn restore(&self, dimension: usize) -> Result<Settings, Error> {
        // Before format 3, a sphere was that of the first two coordinates.
        let sphere = self.sphere.or(self.geographic.then(|| Sphere::in_kilometres([0, 1])));
        ensure(sphere.is_none_or(|sphere| sphere.suits(dimension)), contradiction)?;
        let anisotropy = self.anisotropy.as_deref().map_or(Ok(Anisotropy::NONE), str::parse)?;
        if let Some(periods) = &self.period {
            periodic::check(periods, dimension)?;
            ensure(sphere.is_none(), contradiction)?;
        }
        let weight = match &self.weight {
            Some((name, epsilon)) => Some((name.parse().map_err(Error::Invalid)?, *epsilon)),
            None => None,
        };
        let settings = Settings {
            rank: self.rank,
            log_axes: self.log_axes.clone(),
            skew: self.skew,
            calm: self
                .calm
                .as_deref()
                .map(str::parse)
                .transpose()
                .map_err(|_| Error::Invalid(contradiction()))?,
            average: self.average.as_deref().map(str::parse).transpose()?.unwrap_or_default(),
            limits: self.limits,
            method: self.method.parse()?,
            kernel: named_kernel(&self.kernel, self.epsilon, self.kernel_dimension)?,
            degree: self.degree,
            smoothing: self.smoothing,
            neighbors: self.neighbors,
            tolerance: self.tolerance,
            weight,
            steps: self.steps,
            threshold: self.threshold,
            period: self.period.clone(),
            scale: self.scale.clone(),
            anisotropy,
            dimension,
            middle: self.middle,
            value_transform: self.values,
            robust: self.robust,
            sphere,
            planar: self.planar,
            merge_distance: self.merge_distance,
            guard: self.guard,
            derivative_order: self.derivative_order,
            is_kernel_chosen: self.kernel_chosen,
            full_slopes: self.full_slopes,
        };
        settings.check()?;
        settings.limited_transform().check()?;
        Ok(settings)
    }
}

pub(super) fn contradiction() -> String {
    "its header contradicts itself".to_owned()
}
