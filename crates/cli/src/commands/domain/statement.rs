//! The flags that state a PDE in a domain, apart from its equation.

use std::path::PathBuf;

use clap::Args;
use meshfree::DomainShape;
use meshfree::pde::{BoundaryNode, Condition, DomainMethod, Pde};

use crate::args::medium::Medium;
use crate::console::Console;
use crate::expression::{Expression, OnPart};
use crate::failure::Failure;

#[derive(Args)]
pub(crate) struct Statement {
    /// u on a part: all, outer, hole1, hole2 and so on, or a name from the file; may be repeated
    #[arg(long, value_name = "PART=EXPR")]
    dirichlet: Vec<OnPart>,
    /// k ∂u/∂n on a part; the normal points outwards, and conditions may use nx, ny, nz and t
    #[arg(long, value_name = "PART=EXPR")]
    neumann: Vec<OnPart>,
    /// α, and k ∂u/∂n + α u, on a part
    #[arg(long, value_name = "PART=ALPHA,EXPR")]
    robin: Vec<OnPart>,
    #[command(flatten)]
    medium: Medium,
    /// Polygons, each with the `name` of its material; where they overlap, the later one prevails
    #[arg(long, value_name = "FILE")]
    pub(super) materials: Option<PathBuf>,
    /// The error to reach, as a share of the solution's range
    #[arg(long, value_name = "T", default_value_t = Pde::TOLERANCE, allow_negative_numbers = true)]
    tolerance: f64,
    /// auto: elements, or collocation where they confirm it; rbf-fd: collocation [default: auto, but rbf-fd with a
    /// --stencil, a --kernel or --neighbors]
    #[arg(long, value_name = "M")]
    method: Option<DomainMethod>,
}

/// The condition that the values of some expressions make.
type Maker = fn(&[f64]) -> Condition;

fn with_condition(pde: Pde<'static>, given: &OnPart, make: Maker) -> Result<Pde<'static>, Failure> {
    let bound =
        given.expressions.iter().map(|expression| expression.bound(&["nx", "ny", "nz", "t"]));
    let bound: Vec<Expression> = bound.collect::<Result<_, _>>()?;
    let changes = bound.iter().any(|expression| expression.names().contains(&"t"));
    Ok(pde.with_conditions(&given.part, changes, move |places, time| {
        let at = |place: &BoundaryNode| {
            let named = |name: usize| place.normal.get(name).copied().unwrap_or(time);
            make(&bound.iter().map(|own| own.at(place.point, &named)).collect::<Vec<_>>())
        };
        Ok(places.iter().map(at).collect())
    }))
}

impl Statement {
    pub(super) fn pde(
        &self,
        shape: &DomainShape,
        console: &Console,
    ) -> Result<Pde<'static>, Failure> {
        let mut pde = Pde::new().with_tolerance(self.tolerance).with_progress(console.progress());
        let kinds: [(&[OnPart], &str, usize, Maker); 3] = [
            (&self.dirichlet, "--dirichlet PART=EXPR", 1, |values| Condition::Dirichlet(values[0])),
            (&self.neumann, "--neumann PART=EXPR", 1, |values| Condition::Neumann(values[0])),
            (&self.robin, "--robin PART=ALPHA,EXPR", 2, |values| {
                Condition::Robin(values[0], values[1])
            }),
        ];
        for (all, form, count, make) in kinds {
            for given in all {
                if given.expressions.len() != count {
                    return Err(Failure::input(format!(
                        "the condition on `{}` must have the form {form}",
                        given.part
                    )));
                }
                pde = with_condition(pde, given, make)?;
            }
        }
        for OnPart { part, expressions } in &self.medium.conductivity {
            pde = pde.with_conductivity(part, expressions[0].function()?);
        }
        if let Some(velocity) = &self.medium.velocity {
            pde = pde.with_velocity(
                velocity.0.iter().map(Expression::function).collect::<Result<_, _>>()?,
            );
        }
        if let Some(path) = &self.materials {
            let (with_materials, notice) =
                shape.with_materials(pde, &meshfree::io::read_outline(path)?)?;
            console.doubt(notice);
            pde = with_materials;
        }
        Ok(self.method.into_iter().fold(pde, Pde::with_method))
    }
}
