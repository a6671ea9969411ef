//! A polygon in space as triangles, by clipping ears. Every corner is kept, so that its neighbours still meet it.

/// Twice the area of a triangle, positive if it turns left.
fn turn([a, b, c]: [[f64; 2]; 3]) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

/// The corners in the coordinate plane that shows them best, turning left.
fn flattened(points: &[[f64; 3]]) -> Vec<[f64; 2]> {
    let seen = |axis: usize| {
        points.iter().map(move |point| [point[(axis + 1) % 3], point[(axis + 2) % 3]])
    };
    let area = |axis| {
        let flat: Vec<[f64; 2]> = seen(axis).collect();
        flat.windows(2).map(|pair| turn([flat[0], pair[0], pair[1]])).sum::<f64>()
    };
    let areas = [0, 1, 2].map(area);
    let axis = (0..3).max_by(|&a, &b| areas[a].abs().total_cmp(&areas[b].abs())).unwrap_or(0);
    seen(axis).map(|[u, v]| [u, v * areas[axis].signum()]).collect()
}

/// A convex polygon gives the fan from its first corner.
pub(super) fn triangles(points: &[[f64; 3]], corners: &[u32]) -> Vec<[u32; 3]> {
    if let &[a, b, c] = corners {
        return vec![[a, b, c]];
    }
    let flat =
        flattened(&corners.iter().map(|&corner| points[corner as usize]).collect::<Vec<_>>());
    let (mut left, mut triangles): (Vec<usize>, _) = ((0..corners.len()).collect(), Vec::new());
    while left.len() > 2 {
        let ear = |at: usize| [at - 1, at, at + 1].map(|place| left[place % left.len()]);
        let is_ear = |&at: &usize| {
            let own @ [a, b, c] = ear(at).map(|corner| flat[corner]);
            let holds = |p: [f64; 2]| {
                !own.contains(&p)
                    && [[a, b, p], [b, c, p], [c, a, p]].into_iter().all(|side| turn(side) >= 0.0)
            };
            turn(own) > 0.0 && !left.iter().any(|&corner| holds(flat[corner]))
        };
        // A polygon that is flat or crosses itself may have no ear.
        let at = (1..=left.len()).find(is_ear).unwrap_or(1);
        triangles.push(ear(at).map(|corner| corners[corner]));
        left.remove(at % left.len());
    }
    triangles
}
