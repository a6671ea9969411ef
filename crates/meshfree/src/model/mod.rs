//! A fit, joined to what its coordinates and columns mean.

mod answers;
mod checks;
mod fitted;
mod recipe;
mod stored;
mod zones;

pub use answers::{Answers, Area, Question};
pub use checks::Checked;
pub use fitted::{Builder, Model};
pub use recipe::Recipe;
