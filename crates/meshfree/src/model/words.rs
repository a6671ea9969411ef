//! A model in plain words.

use meshfree_core::wording::{counted, significant};
use meshfree_model::{Anisotropy, Method, Settings};

use super::fitted::Model;

/// A smoothing under this is noise of a thousandth of the field.
const SLIGHT: f64 = 1e-6;
/// What a kernel draws, by the start of its name.
const KERNELS: [(&str, &str); 11] = [
    ("tension", "a spline in tension"),
    ("tps", "a thin-plate spline"),
    ("thin", "a thin-plate spline"),
    ("linear", "a linear spline"),
    ("cubic", "a cubic spline"),
    ("quintic", "a quintic spline"),
    ("phs", "a polyharmonic spline"),
    ("matern", "a Matérn kernel"),
    ("gaussian", "a Gaussian kernel"),
    ("wendland", "a Wendland kernel"),
    ("multiquadric", "a multiquadric kernel"),
];

fn kernel(settings: &Settings) -> String {
    let name = settings.kernel.name().unwrap_or_else(|| "custom".to_owned());
    let known = KERNELS.iter().find(|(start, _)| name.starts_with(start));
    known.map_or_else(|| format!("the {name} kernel"), |(_, words)| (*words).to_owned())
}

impl Model {
    pub(super) fn is_logarithmic(&self) -> bool {
        self.options_for(self.settings()).has("transform") || self.settings().skew.is_some()
    }

    /// What it is, in one plain sentence without flags. Where its parts differ, that is the largest.
    ///
    /// ```
    /// use meshfree::{Model, kernels::Power, points::halton};
    ///
    /// let sites = halton(50, 2);
    /// let model = Model::builder().with_kernel(Power::CUBIC).fit(sites.view(), sites.view())?;
    /// assert_eq!(model.description(), "the map is a cubic spline that passes through the samples");
    /// # Ok::<(), meshfree::Error>(())
    /// ```
    pub fn description(&self) -> String {
        let (settings, options) = (self.settings(), self.options_for(self.settings()));
        let passes = match settings.smoothing {
            0.0 => "passes through",
            ..SLIGHT => "all but passes through",
            _ => "smooths",
        };
        let fit = match settings.method {
            Method::Mls => "a local polynomial that is fitted by moving least squares".to_owned(),
            _ => format!("{} that {passes} the samples", kernel(settings)),
        };
        let names =
            || self.covariates.iter().map(|own| own.name()).collect::<Vec<_>>().join(" and ");
        let others =
            self.compared().iter().filter(|one| one.weight > 0.0).count().saturating_sub(1);
        let is_local =
            matches!(settings.method, Method::Local | Method::Greedy | Method::Partition);
        let stretch = if settings.anisotropy.to_string().contains("local") {
            "with a direction that varies"
        } else {
            "stretched along one direction"
        };
        let traits = [
            (is_local, "piece by piece".to_owned()),
            (self.is_logarithmic(), "on a logarithmic scale".to_owned()),
            (options.has("classes"), "for each class".to_owned()),
            (options.has("circular"), "as angles".to_owned()),
            (settings.anisotropy != Anisotropy::NONE, stretch.to_owned()),
            (settings.scale.is_some(), "with its own length along each axis".to_owned()),
            (!self.covariates.is_empty(), format!("with a trend in {}", names())),
            (self.lines().is_some(), "parted by its faults or breaks".to_owned()),
            (options.has("stations"), "with a level for each station".to_owned()),
            (
                options.has("average"),
                format!(
                    "averaged with {}",
                    if others > 0 { counted(others, "other fit") } else { "other fits".to_owned() }
                ),
            ),
        ];
        traits
            .into_iter()
            .filter(|own| own.0)
            .fold(format!("the map is {fit}"), |all, (_, words)| format!("{all}, {words}"))
    }

    /// Its [`description`](Self::description), and how well it predicted while its settings were chosen, if that tells its error.
    pub fn summary(&self) -> String {
        let options = self.options_for(self.settings());
        let tells = self.is_linear() && !options.has("stations");
        let Some(chosen) = self.compared().first().filter(|_| tells) else {
            return self.description();
        };
        let miss = match options.has("transform") {
            true => format!("a factor of {}", significant(chosen.rmse.exp(), 3)),
            false => significant(chosen.rmse, 2),
        };
        let part = self.parts().find(|part| std::ptr::eq(part.settings, self.settings()));
        let name = part.map_or("values", |part| &self.names[part.columns[0]]);
        format!("{}; a quick test puts its typical error in {name} at {miss}", self.description())
    }
}
