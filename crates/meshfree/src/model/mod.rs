//! A fit, joined to what its coordinates and columns mean.

mod answers;
mod checks;
mod contours;
mod covariates;
mod filling;
mod fitted;
mod means;
mod recipe;
mod report;
mod scores;
mod stored;
mod words;
mod zones;

pub use answers::{Answers, Area, Question};
pub use checks::Checked;
pub use covariates::Covariate;
pub use filling::Filling;
pub use fitted::{Builder, Model};
pub use means::Means;
pub use recipe::Recipe;
pub use report::Report;
pub use scores::Scores;
