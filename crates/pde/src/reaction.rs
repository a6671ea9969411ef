//! Reaction and diffusion, in steps that follow the reaction.

use meshfree_core::Progress;

use crate::{Error, Reaction, Stepping, SurfaceSolver};

/// The fewest usual steps, and the longest as a share of the reaction's shortest time.
const FEWEST_STEPS: f64 = 200.0;
const STEP_SHARE: f64 = 0.1;
/// The result depends on its steps if twice their length changes it by this share of its size.
const DOUBTFUL: f64 = 0.05;

/// The outcome of [`react`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Reacted {
    /// Each field at the final time.
    pub fields: Vec<Vec<f64>>,
    /// The fields at the earlier times that were asked for, evenly spaced from time 0.
    pub frames: Vec<Vec<Vec<f64>>>,
    /// The length of a step.
    pub dt: f64,
    /// Whether that was chosen, and steps of twice the length give another result.
    pub depends_on_steps: bool,
}

fn largest(numbers: impl Iterator<Item = f64>) -> f64 {
    numbers.fold(0.0, |size, x| size.max(x.abs()))
}

/// A bound on the reaction's Jacobian at the start: one over its shortest time.
fn speed(initial: &[(f64, Vec<f64>)], reaction: Reaction<'_>) -> Result<f64, Error> {
    const NUDGE: f64 = 1e-6;
    let fields: Vec<&[f64]> = initial.iter().map(|(_, values)| &values[..]).collect();
    let (before, mut speed) = (reaction(0.0, &fields)?.concat(), 0.0);
    for (at, field) in fields.iter().enumerate() {
        let step = NUDGE * largest(field.iter().copied()).max(NUDGE);
        let (nudged, mut moved): (Vec<f64>, _) =
            (field.iter().map(|x| x + step).collect(), fields.clone());
        moved[at] = &nudged;
        speed +=
            largest(reaction(0.0, &moved)?.concat().iter().zip(&before).map(|(a, b)| a - b)) / step;
    }
    Ok(speed)
}

/// Solves `∂u_k/∂t = D_k Δu_k + R_k` up to `time`. Each field comes with its `D_k`. Without a longest step
/// `dt`, one is chosen from the reaction's rates, and checked by a second solve.
///
/// ```
/// use meshfree_pde::{Circle, Discretized, Progress, SurfaceOptions, react};
///
/// let (circle, _) = Discretized::new(&Circle::UNIT, None, &SurfaceOptions::default())?;
/// let initial = [(1.0, circle.solver().function(&|_| 1.0))];
/// let mut decay = |_: f64, u: &[&[f64]]| Ok(vec![u[0].iter().map(|u| -u).collect()]);
/// let reacted = react(circle.solver(), &initial, &mut decay, (1.0, None), 0, &Progress::default())?;
/// assert!((reacted.fields[0][0] - (-1_f64).exp()).abs() < 1e-4 && !reacted.depends_on_steps);
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
pub fn react(
    solver: &dyn SurfaceSolver,
    initial: &[(f64, Vec<f64>)],
    reaction: Reaction<'_>,
    (time, dt): (f64, Option<f64>),
    frames: usize,
    progress: &Progress,
) -> Result<Reacted, Error> {
    let wanted = match dt {
        Some(dt) => time / dt,
        None => FEWEST_STEPS.max(time * speed(initial, reaction)? / STEP_SHARE),
    };
    let stretches = frames.max(1) as f64;
    let per_frame = (wanted / stretches).ceil();
    let step = if per_frame >= 1.0 && time > 0.0 {
        time / (per_frame * stretches)
    } else {
        dt.unwrap_or(1.0)
    };
    let stepping =
        |step: f64| Stepping::until(time).with_step(step).with_progress(progress.clone());

    let (mut states, mut steps) = (Vec::new(), 0_usize);
    let mut recorded = |now: f64, fields: &[&[f64]]| {
        if frames > 0 && steps.is_multiple_of(per_frame as usize) {
            states.push(fields.iter().map(|field| field.to_vec()).collect());
        }
        steps += 1;
        reaction(now, fields)
    };
    let fields = solver.react(initial, &mut recorded, &stepping(step))?;
    let agree = |(one, other): (&Vec<f64>, &Vec<f64>)| {
        largest(one.iter().zip(other).map(|(a, b)| a - b))
            <= DOUBTFUL * largest(one.iter().copied())
    };
    let depends_on_steps = dt.is_none()
        && !solver
            .react(initial, reaction, &stepping(2.0 * step))
            .is_ok_and(|coarse| fields.iter().zip(&coarse).all(agree));
    Ok(Reacted { fields, frames: states, dt: step, depends_on_steps })
}
