//! The cells of a field, and each one's place along other dimensions.

use super::variable::Variable;

/// The place of a cell that has none, such as a reading with no station.
const NOWHERE: usize = usize::MAX;

/// A dimension along which each cell has a place.
#[derive(Clone)]
struct Reach {
    dimension: (String, usize),
    /// The field's own dimension that it goes with: its number from the slowest.
    own: usize,
    /// Its place for each place along that, if it is another.
    places: Option<Vec<usize>>,
}

/// The field's own dimensions, and those to which ragged or gathered arrays lead from them (CF 8.2 and 9.3).
pub(super) struct Cells {
    lengths: Vec<usize>,
    reaches: Vec<Reach>,
}

fn place(number: f64) -> usize {
    if number >= 0.0 { number as usize } else { NOWHERE }
}

impl Cells {
    pub(super) fn new(dimensions: &[(String, usize)]) -> Self {
        let reach = |(own, dimension): (usize, &(String, usize))| Reach {
            dimension: dimension.clone(),
            own,
            places: None,
        };
        Self {
            lengths: dimensions.iter().map(|(_, length)| *length).collect(),
            reaches: dimensions.iter().enumerate().map(reach).collect(),
        }
    }

    fn reach(&self, name: &str) -> Option<&Reach> {
        self.reaches.iter().find(|reach| reach.dimension.0 == name)
    }

    /// The dimension that a variable leads from and those that it leads to, if that is a new way.
    pub(super) fn link<'a>(&self, variable: &'a Variable) -> Option<(&'a str, Vec<&'a str>)> {
        let [(own, _)] = &variable.dimensions[..] else { return None };
        let (from, to) = match variable.get("sample_dimension") {
            Some(samples) => (samples, &**own),
            None => (&**own, variable.get("instance_dimension").or(variable.get("compress"))?),
        };
        let to: Vec<&str> = to.split_whitespace().collect();
        (self.reach(from).is_some()
            && !to.is_empty()
            && to.iter().all(|name| self.reach(name).is_none()))
        .then_some((from, to))
    }

    /// Follows such a variable, which has these numbers, to dimensions with these lengths.
    pub(super) fn follow(
        &mut self,
        variable: &Variable,
        numbers: &[f64],
        from: &str,
        to: Vec<(String, usize)>,
    ) {
        let Some(start) = self.reach(from).cloned() else { return };
        let flat: Vec<usize> = if variable.get("sample_dimension").is_some() {
            let runs = numbers
                .iter()
                .enumerate()
                .flat_map(|(at, &count)| std::iter::repeat_n(at, count as usize));
            runs.take(start.dimension.1).collect()
        } else {
            numbers.iter().copied().map(place).collect()
        };
        let (mut stride, size) =
            (1_usize, to.iter().fold(1_usize, |size, own| size.saturating_mul(own.1)));
        for dimension in to.into_iter().rev() {
            let place = |at: usize| {
                let next = flat.get(start.places.as_ref().map_or(at, |places| places[at]));
                next.filter(|&&next| next < size)
                    .map_or(NOWHERE, |next| next / stride % dimension.1)
            };
            let places = Some((0..self.lengths[start.own]).map(place).collect());
            stride = stride.saturating_mul(dimension.1);
            self.reaches.push(Reach { dimension, own: start.own, places });
        }
    }

    /// Whether each cell has a place in a variable with these dimensions.
    pub(super) fn reach_all(&self, dimensions: &[(String, usize)]) -> bool {
        dimensions.iter().all(|own| self.reach(&own.0).is_some_and(|reach| reach.dimension == *own))
    }

    /// Whether one of the field's own dimensions only lists cells of others.
    pub(super) fn is_gathered(&self, own: usize, variables: &[Variable]) -> bool {
        let name = &self.reaches[own].dimension.0;
        variables
            .iter()
            .any(|variable| variable.name == *name && variable.get("compress").is_some())
    }

    /// The place of each of these cells in a variable with those dimensions.
    pub(super) fn places(
        &self,
        cells: impl Iterator<Item = usize>,
        dimensions: &[(String, usize)],
    ) -> Vec<usize> {
        let with_stride = |own: &(String, usize)| {
            let reach = self.reach(&own.0)?;
            Some((reach, self.lengths[reach.own + 1..].iter().product::<usize>()))
        };
        let reaches: Vec<_> = dimensions.iter().filter_map(with_stride).collect();
        let place = |cell: usize| {
            reaches.iter().fold(0_usize, |place, (reach, stride)| {
                let at = cell / stride % self.lengths[reach.own];
                let at = reach.places.as_ref().map_or(at, |places| places[at]);
                place.saturating_mul(reach.dimension.1).saturating_add(at)
            })
        };
        cells.map(place).collect()
    }
}
