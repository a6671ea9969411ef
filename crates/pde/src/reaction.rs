//! Reaction and diffusion, in steps that follow the reaction.

use meshfree_core::Progress;

use crate::occupancy::scrambled;
use crate::space::largest;
use crate::{Error, Reaction, Stepping, SurfaceSolver};

/// The fewest usual steps, and the longest as a share of the reaction's shortest time.
const FEWEST_STEPS: f64 = 200.0;
const STEP_SHARE: f64 = 0.1;
/// The result depends on its steps if twice their length changes it by this share of its size.
const DOUBTFUL: f64 = 0.05;
/// A result is running away if it has grown by this factor over all of the first half of the time. The growth is then the
/// method's own if half the step changes its size by the second factor.
const RUNAWAY: f64 = 10.0;
const SPURIOUS: f64 = 3.0;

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

/// Bounds on the reaction's Jacobian at the start: on how it answers a change that is alike at all nodes, and on
/// what it takes from the neighbours, as a flow does. Each is one over a shortest time.
fn speeds(initial: &[(f64, Vec<f64>)], reaction: Reaction<'_>) -> Result<[f64; 2], Error> {
    const NUDGE: f64 = 1e-6;
    /// A smaller share of the first bound is the curvature of a reaction that takes nothing from them.
    const POINTWISE: f64 = 1e-2;
    let fields: Vec<&[f64]> = initial.iter().map(|(_, values)| &values[..]).collect();
    let (before, mut own, mut carried) = (reaction(0.0, &fields)?.concat(), 0.0, 0.0);
    for (at, field) in fields.iter().enumerate() {
        let step = NUDGE * largest(field.iter().copied()).max(NUDGE);
        let mut response = |share: &dyn Fn(usize) -> f64| {
            let nudged: Vec<f64> =
                field.iter().enumerate().map(|(row, x)| x + step * share(row)).collect();
            let mut moved = fields.clone();
            moved[at] = &nudged;
            let after = reaction(0.0, &moved)?.concat();
            Ok::<Vec<f64>, Error>(after.iter().zip(&before).map(|(a, b)| (a - b) / step).collect())
        };
        let is_chosen =
            |row: usize| f64::from(scrambled((row % field.len().max(1)) as u64) >> 63 == 1);
        let (even, rough) = (response(&|_| 1.0)?, response(&is_chosen)?);
        own += largest(even.iter().copied());
        carried += largest(
            rough
                .iter()
                .zip(even)
                .enumerate()
                .map(|(row, (rough, even))| rough - is_chosen(row) * even),
        );
    }
    Ok([own, if carried > POINTWISE * own { carried } else { 0.0 }])
}

fn size(fields: &[impl AsRef<[f64]>]) -> f64 {
    largest(fields.iter().flat_map(|field| field.as_ref().iter().copied()))
}

/// Solves `∂u_k/∂t = D_k Δu_k + R_k` up to `time`. Each field comes with its `D_k`. Without a longest step
/// `dt`, one is chosen from the rates of the reaction and of the flow, and checked by a second solve. Growth that comes from the steps is an error.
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
    let [own, carried] = speeds(initial, reaction)?;
    let wanted = match dt {
        Some(dt) => time / dt,
        None => FEWEST_STEPS.max(time * (own + carried + solver.flow_rate()) / STEP_SHARE),
    };
    let stretches = frames.max(1) as f64;
    let per_frame = (wanted / stretches).ceil();
    let step = if per_frame >= 1.0 && time > 0.0 {
        time / (per_frame * stretches)
    } else {
        dt.unwrap_or(1.0)
    };
    let stepping = |step: f64| Stepping {
        flow_rate: carried,
        ..Stepping::until(time).with_step(step).with_progress(progress.clone())
    };

    let (mut states, mut steps, mut early) = (Vec::new(), 0_usize, 0.0_f64);
    let mut recorded = |now: f64, fields: &[&[f64]]| {
        if frames > 0 && steps.is_multiple_of(per_frame as usize) {
            states.push(fields.iter().map(|field| field.to_vec()).collect());
        }
        if now <= time / 2.0 {
            early = early.max(size(fields));
        }
        steps += 1;
        reaction(now, fields)
    };
    let fields = solver.react(initial, &mut recorded, &stepping(step))?;
    if early > 0.0 && size(&fields) > RUNAWAY * early {
        let ratio =
            size(&fields) / size(&solver.react(initial, reaction, &stepping(step / 2.0))?);
        if !(SPURIOUS.recip()..SPURIOUS).contains(&ratio) {
            return Err(Error::Diverged(time));
        }
    }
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
