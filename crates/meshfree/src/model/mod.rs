//! A fit, joined to what its coordinates and columns mean.

mod answers;
mod checks;
mod filling;
mod fitted;
mod recipe;
mod stored;
mod zones;

pub use answers::{Answers, Area, Question};
pub use checks::Checked;
pub use filling::Filling;
pub use fitted::{Builder, Model};
pub use recipe::Recipe;
