//! Which method answers, and what judges it.
//!
//! Elements conserve flux, and know their error. Collocation is far more accurate on a smooth solution, but may be wrong by any amount at a
//! re-entrant corner without a sign of it. So it is believed only as far as the elements confirm it.

use meshfree_core::Operator;
use ndarray::{Array2, Axis, aview1, s};

use super::solution::{Solution, Unknowns};
use crate::collocation::Collocation;
use crate::discrete::{Discrete, heat_scale, scale};
use crate::elements::{Adaptive, Weak};
use crate::pace::{FEWEST_STEPS, MOST_STEPS, STEPS_SHARE, first_steps};
use crate::space::largest;
use crate::statement::Posed;
use crate::{Domain, DomainMethod, Equation, Error, Facet, Nodes, Pde, Spacing};

/// Elements confirm collocation if the two differ by this share of the tolerance.
const CONFIRMED: f64 = 0.1;

/// A problem, and the means to discretise it either way.
pub(super) struct Choice<'a> {
    pub(super) posed: &'a Posed<'a>,
    pub(super) equation: &'a Equation<'a>,
    pub(super) method: DomainMethod,
    pub(super) facets: Option<&'a [Facet]>,
    pub(super) spacing: Option<Spacing<'a>>,
    /// Lays the nodes, with their ghosts. That may take longer than the elements' whole solve.
    pub(super) nodes: &'a dyn Fn() -> Result<Nodes, Error>,
}

/// A solution by collocation, whose error is so far that of its time steps.
struct Collocated {
    solution: Solution,
    scale: f64,
    /// The pieces on which any constant could be added.
    free: Vec<Vec<usize>>,
}

impl Collocated {
    /// The largest difference from another solution, over the scale. On a free piece, this one first takes the other's level.
    fn gap(&mut self, values: &Array2<f64>, eigenvalues: &[f64]) -> f64 {
        let own = &mut self.solution;
        if !eigenvalues.is_empty() {
            let gaps = own.eigenvalues.iter().zip(eigenvalues).map(|(a, b)| a - b);
            return largest(gaps) / largest(eigenvalues.iter().copied()).max(f64::MIN_POSITIVE);
        }
        for piece in &self.free {
            let rows = piece.iter().filter(|&&row| row < values.nrows());
            let offset =
                rows.clone().map(|&row| values[(row, 0)] - own.values[(row, 0)]).sum::<f64>()
                    / rows.count() as f64;
            piece.iter().for_each(|&row| own.values[(row, 0)] += offset);
        }
        largest(&own.values() - values) / self.scale
    }

    /// Takes the error that the elements give it, and returns its gap from them.
    fn judge(&mut self, weak: &Weak) -> Result<f64, Error> {
        let (elements, points) =
            (Unknowns::Elements(weak.space.clone().into()), self.solution.points());
        let theirs = elements.sample(None, &Operator::value(), weak.values.view(), points)?;
        self.scale = weak.scale;
        let gap = self.gap(&theirs, &weak.eigenvalues);
        // The elements' estimate has a margin of one part in their degree.
        let margin = weak.error / weak.space.degree() as f64;
        self.solution.error = weak.error + (gap - margin).max(0.0);
        Ok(gap)
    }
}

impl Choice<'_> {
    /// Collocation, in so many time steps if they are known to suffice.
    fn collocate(&self, nodes: Nodes, known_steps: Option<usize>) -> Result<Collocated, Error> {
        let (posed, tolerance) = (self.posed, self.posed.pde.tolerance);
        let progress = &posed.pde.progress;
        progress.report("finding weights", 1, 4)?;
        let (discrete, column) = (Collocation::new(&nodes, posed)?, |u: &[f64]| {
            aview1(u).insert_axis(Axis(1)).to_owned()
        });
        progress.report("solving", 2, 4)?;
        let (mut eigenvalues, mut free, mut steps, mut change, mut earlier) =
            (Vec::new(), Vec::new(), 0, 0.0, 0.0);
        let values = match self.equation {
            Equation::Poisson { shift, source } => {
                free.extend(discrete.system().floating.iter().filter(|_| *shift == 0.0).cloned());
                column(&discrete.steady(*shift, source)?)
            }
            Equation::Heat { initial, source, stepping } => {
                let first =
                    || first_steps(posed, source, stepping, (nodes.points(), &nodes.places()));
                let (start, march) =
                    (discrete.nodal(initial)?, discrete.march(posed, [initial, source], stepping)?);
                (steps, earlier) = (known_steps.map_or_else(first, Ok)?, scale(&start));
                if steps == 0 {
                    column(&start)
                } else if known_steps.is_some() {
                    march.run(steps, 1)?
                } else {
                    let allowed = |last: &[f64], range: f64| {
                        STEPS_SHARE * tolerance * heat_scale(last, range.max(earlier))
                    };
                    let states;
                    (states, change) =
                        march.settle((&mut steps, MOST_STEPS), FEWEST_STEPS, allowed)?;
                    earlier = states.columns().into_iter().map(scale).fold(earlier, f64::max);
                    states.slice_move(s![.., -1..])
                }
            }
            Equation::Eigen(count) => {
                let spectrum = discrete.eigen(*count, progress)?;
                eigenvalues = spectrum.values;
                spectrum.modes
            }
        };
        let scale = heat_scale(values.slice(s![..nodes.points().len(), ..]), earlier);
        let (unknowns, error) = (Unknowns::Nodes(nodes.into()), change / scale);
        let solution =
            Solution { unknowns, values, eigenvalues, error, excused: None, steps, tolerance };
        Ok(Collocated { solution, scale, free })
    }

    /// Collocation where there are no elements, judged by another degree. That sees a coarse spacing, but not a corner.
    fn judged_by_itself(&self) -> Result<Solution, Error> {
        let nodes = (self.nodes)()?;
        let other = nodes.at_another_degree()?;
        let mut own = self.collocate(nodes, None)?;
        let other = self.collocate(other, Some(own.solution.steps))?.solution;
        let gap = own.gap(&other.values().to_owned(), &other.eigenvalues);
        Ok(Solution { error: own.solution.error + gap, ..own.solution })
    }

    /// Whether collocation may well be the more accurate. Elements find eigenvalues to twice their order, and
    /// collocation is unstable in a flow with little diffusion.
    fn is_promising(&self, weak: &Weak) -> bool {
        let pde = self.posed.pde;
        let suits = match self.equation {
            Equation::Poisson { .. } => true,
            Equation::Heat { .. } => pde.velocity.is_empty(),
            Equation::Eigen(_) => false,
        };
        suits && weak.is_smooth && weak.excused.is_none() && pde.materials.is_empty()
    }

    fn by_any_method(&self) -> Result<Solution, Error> {
        let (pde, is_named) = (self.posed.pde, self.method == DomainMethod::RbfFd);
        let mut elements = match self
            .facets
            .filter(|_| pde.operator.is_none())
            .map(|own| Adaptive::new(self.posed, own))
        {
            Some(Ok(elements)) => elements,
            Some(Err(error)) if !is_named => return Err(error),
            _ => return self.judged_by_itself(),
        };
        elements.prepare(self.equation)?;
        let mut weak = elements.solve(self.equation)?;
        let collocate = |weak: &Weak| self.collocate((self.nodes)()?, Some(weak.steps));
        if is_named {
            let mut own = collocate(&weak)?;
            return own.judge(&weak).map(|_| own.solution);
        }
        // If collocation fails, the elements answer, or tell what is wrong with the spacing.
        let is_tried = self.spacing.is_some() && self.is_promising(&weak);
        let mut collocated = is_tried.then(|| collocate(&weak).ok()).flatten();
        // Coarse elements may confirm it already, and those at the spacing are then not needed.
        while let Some(spacing) = self.spacing {
            let gap = collocated.as_mut().map(|own| own.judge(&weak)).transpose()?;
            if let Some(own) = collocated.take_if(|_| gap <= Some(CONFIRMED * pde.tolerance)) {
                return Ok(own.solution);
            } else if !elements.refine_to(spacing)? {
                break;
            }
            weak = elements.solve(self.equation)?;
        }
        Ok(Solution::of_elements(weak, pde.tolerance))
    }

    pub(super) fn solve(&self) -> Result<Solution, Error> {
        self.equation.check(self.posed)?;
        let solution = self.by_any_method()?;
        if solution.error <= self.posed.pde.tolerance.max(Weak::USABLE) {
            return Ok(solution);
        }
        let remedy = match (solution.element_degree(), self.method) {
            (Some(_), _) => "look for jumps, thin layers or fast changes in the data",
            (None, DomainMethod::RbfFd) => "lower the spacing or give --method auto",
            (None, _) => "lower the spacing or give the domain as polygons or a mesh",
        };
        Err(Error::Inexact { error: solution.error, remedy })
    }
}

impl Pde<'_> {
    /// Solves an equation in a domain. The unknowns lie at most a `spacing` apart, and closer where the error calls for it.
    ///
    /// # Errors
    ///
    /// If a part has no condition, if the equation has no solution, or if the estimated error stays over both 1% and the tolerance.
    pub fn solve(
        &self,
        domain: &dyn Domain,
        spacing: Option<Spacing<'_>>,
        equation: &Equation<'_>,
    ) -> Result<Solution, Error> {
        let posed = Posed::new(self, domain.dimension(), &domain.parts())?;
        spacing.map(|spacing| domain.check(spacing)).transpose()?;
        let nodes = || {
            self.progress.report("laying nodes", 0, 4)?;
            Nodes::at(domain, spacing)?.for_conditions(&posed)
        };
        let (method, facets) = (self.method.unwrap_or(DomainMethod::Auto), domain.facets());
        Choice {
            posed: &posed,
            equation,
            method,
            facets: facets.as_deref(),
            spacing,
            nodes: &nodes,
        }
        .solve()
    }
}
