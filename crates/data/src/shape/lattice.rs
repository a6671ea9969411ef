//! The cells of a raster or a cube, and which of them are neighbours.

/// So many cells along each dimension. The first dimension runs fastest, and one may come round.
///
/// ```
/// let ring = meshfree_data::shape::Lattice::new(&[5], Some(0));
/// assert_eq!(ring.widened(&[true, false, false, false, false], 1), [true, true, false, false, true]);
/// ```
#[derive(Debug, Clone)]
pub struct Lattice {
    counts: Vec<usize>,
    ring: Option<usize>,
}

impl Lattice {
    /// The lattice with these counts, whose last cell along the dimension `ring` adjoins the first.
    pub fn new(counts: &[usize], ring: Option<usize>) -> Self {
        Self { counts: counts.to_vec(), ring }
    }

    /// The cell before or after this one along a dimension, unless the lattice ends there.
    fn step(&self, cell: usize, dimension: usize, is_forward: bool) -> Option<usize> {
        let (stride, count) =
            (self.counts[..dimension].iter().product::<usize>(), self.counts[dimension]);
        let (at, comes_round) = (cell / stride % count, self.ring == Some(dimension));
        match is_forward {
            true if at + 1 < count => Some(cell + stride),
            true => comes_round.then(|| cell - at * stride),
            false if at > 0 => Some(cell - stride),
            false => comes_round.then(|| cell + (count - 1) * stride),
        }
    }

    /// The marked cells, and all those within `reach` of one along every dimension.
    pub fn widened(&self, marks: &[bool], reach: usize) -> Vec<bool> {
        let mut marks = marks.to_vec();
        for dimension in 0..self.counts.len() {
            let before = marks.clone();
            for cell in (0..before.len()).filter(|&cell| before[cell]) {
                for is_forward in [false, true] {
                    let next = |&cell: &usize| self.step(cell, dimension, is_forward);
                    let line = std::iter::successors(next(&cell), next).take(reach);
                    line.take_while(|&cell| !before[cell]).for_each(|cell| marks[cell] = true);
                }
            }
        }
        marks
    }

    /// The holes that reach the lattice's edge through other holes, along these dimensions.
    pub fn open_to_the_edge(&self, is_hole: &[bool], dimensions: &[usize]) -> Vec<bool> {
        let neighbours = |cell: usize| {
            let ways =
                dimensions.iter().flat_map(|&dimension| [(dimension, false), (dimension, true)]);
            ways.map(move |(dimension, is_forward)| self.step(cell, dimension, is_forward))
        };
        let is_at_edge =
            |&cell: &usize| is_hole[cell] && neighbours(cell).any(|next| next.is_none());
        let (mut open, mut front): (_, Vec<usize>) =
            (vec![false; is_hole.len()], (0..is_hole.len()).filter(is_at_edge).collect());
        front.iter().for_each(|&cell| open[cell] = true);
        while let Some(cell) = front.pop() {
            for next in neighbours(cell).flatten() {
                if is_hole[next] && !std::mem::replace(&mut open[next], true) {
                    front.push(next);
                }
            }
        }
        open
    }

    /// About so many cells, evenly spread, with the corners among them.
    pub fn skeleton(&self, cells: usize) -> Vec<usize> {
        // A short dimension leaves its share to the longer ones.
        let (mut order, mut kept): (Vec<usize>, _) =
            ((0..self.counts.len()).collect(), self.counts.clone());
        order.sort_by_key(|&dimension| self.counts[dimension]);
        let mut left = cells as f64;
        for (done, &dimension) in order.iter().enumerate() {
            let share = left.powf(1.0 / (order.len() - done) as f64).round() as usize;
            kept[dimension] = share.max(2).min(self.counts[dimension]);
            left /= kept[dimension] as f64;
        }
        let mut all = vec![0];
        for (&count, &kept) in self.counts.iter().zip(&kept).rev() {
            let place = |at: usize| at * (count - 1) / (kept - 1).max(1);
            all = all
                .iter()
                .flat_map(|cell| (0..kept).map(move |at| cell * count + place(at)))
                .collect();
        }
        all
    }
}

/// Enough cells to show where a grid with these counts lies.
pub(crate) fn some_cells(counts: &[usize]) -> Vec<usize> {
    Lattice::new(counts, None).skeleton(1000)
}
