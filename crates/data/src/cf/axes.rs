//! Which variables are a field's axes.

use super::cells::Cells;
use super::variable::{Variable, is_list};
use crate::role::Role;
use crate::text::is_listed;

/// Where the numbers of an axis come from.
#[derive(Clone, Copy)]
pub(super) enum Axis<'a> {
    Variable(&'a Variable),
    /// The centres of a mesh's faces or edges: a coordinate of its nodes, and the nodes of each.
    Centres(&'a Variable, &'a Variable),
    /// A dimension with no coordinate, or with a variable that only numbers it.
    Index(&'a (String, usize)),
}

impl<'a> Axis<'a> {
    pub(super) fn variable(self) -> Option<&'a Variable> {
        match self {
            Self::Variable(variable) | Self::Centres(variable, _) => Some(variable),
            Self::Index(_) => None,
        }
    }

    pub(super) fn role(self) -> Option<Role> {
        self.variable()?.role()
    }
}

/// The axes of one field.
pub(super) struct Axes<'a> {
    /// East and north, if it has them. They come first among all.
    pub(super) map: Option<[Axis<'a>; 2]>,
    pub(super) all: Vec<Axis<'a>>,
    /// Whether the map takes two dimensions, and is no list of places.
    pub(super) is_raster: bool,
    /// Whether each axis is needed to tell the cells apart.
    pub(super) is_solid: bool,
}

impl Axes<'_> {
    /// Whether they are those of a bare picture, which has no measure but its cells.
    pub(super) fn are_of_a_picture(&self) -> bool {
        let is_cells = |axis: &&Axis<'_>| matches!(axis, Axis::Index((name, _)) if !is_list(name));
        let is_placed = |axis: &Axis<'_>| axis.role().is_some_and(|role| role.axis() < 2);
        self.all.iter().filter(is_cells).count() > 1 && !self.all.iter().any(is_placed)
    }
}

/// The variables around one field.
pub(super) struct Surroundings<'a> {
    pub(super) field: &'a Variable,
    pub(super) variables: &'a [Variable],
    pub(super) cells: &'a Cells,
}

impl<'a> Surroundings<'a> {
    /// Its axes. With a projection, a grid's own are lengths whatever they say.
    pub(super) fn axes(&self, has_projection: bool) -> Axes<'a> {
        let map = self.map(has_projection);
        let mut all = Vec::from_iter(map.into_iter().flatten());
        let spanned: Vec<_> = all.iter().flat_map(|&axis| self.dimensions(axis)).collect();
        let is_raster = spanned.iter().any(|dimension| *dimension != spanned[0]);
        all.extend(self.beside(&all));
        let is_solid = is_raster || map.is_none() || all.len() > 2;
        // The height of a point may be an axis, as that of a feature may.
        let height = self.coordinates().into_iter().find(|own| own.role() == Some(Role::Vertical));
        all.extend(height.filter(|_| !is_solid).map(Axis::Variable));
        Axes { map, all, is_raster, is_solid }
    }

    /// Whether a variable has a value of its own in each cell.
    pub(super) fn is_whole(&self, variable: &Variable) -> bool {
        let own = &self.field.dimensions;
        variable.dimensions.len() == own.len()
            && own.iter().all(|dimension| variable.dimensions.contains(dimension))
    }

    fn named(&self, name: &str) -> Option<&'a Variable> {
        self.variables.iter().find(|variable| variable.name == name)
    }

    /// The variables that could be its coordinates, from the likeliest: those of its dimensions, those that it
    /// lists, and any other that runs east or north or counts time.
    fn coordinates(&self) -> Vec<&'a Variable> {
        let listed = self.field.get("coordinates").unwrap_or("");
        let rank = |variable: &Variable| match variable.role() {
            _ if variable.is_of_dimension() => Some(0),
            _ if is_listed(&variable.name, listed) => Some(1),
            Some(Role::Vertical) | None => variable.get("axis").map(|_| 2),
            Some(_) => Some(2),
        };
        let is_usable = |variable: &&Variable| {
            !(variable.is_text || variable.is_numbering() || variable.dimensions.is_empty())
                && variable.name != self.field.name
                && self.cells.reach_all(&variable.dimensions)
                && rank(variable).is_some()
        };
        let mut all: Vec<&Variable> = self.variables.iter().filter(is_usable).collect();
        all.sort_by_key(|variable| rank(variable));
        all
    }

    /// East and north on a mesh of UGRID, which lists them in that order.
    fn on_mesh(&self) -> Option<[Axis<'a>; 2]> {
        let (mesh, location) =
            (self.named(self.field.get("mesh")?)?, self.field.get("location").unwrap_or("node"));
        let pair = |place: &str| {
            let mut names = mesh.get(&format!("{place}_coordinates"))?.split_whitespace();
            let mut pair = [self.named(names.next()?)?, self.named(names.next()?)?];
            pair.sort_by_key(|own| own.role().map(Role::axis));
            Some(pair)
        };
        let own = pair(location)
            .filter(|pair| pair.iter().all(|own| self.cells.reach_all(&own.dimensions)));
        own.map(|pair| pair.map(Axis::Variable)).or_else(|| {
            let corners = self.named(mesh.get(&format!("{location}_node_connectivity"))?)?;
            let axes = pair("node")?.map(|nodes| Axis::Centres(nodes, corners));
            (self.dimensions(axes[0]).len() == 1 && corners.dimensions.len() == 2).then_some(axes)
        })
    }

    /// East and north. Longitude and latitude take the place of a grid's own axes, unless those are lengths.
    fn map(&self, has_projection: bool) -> Option<[Axis<'a>; 2]> {
        let all = self.coordinates();
        let pair = |roles: [Role; 2]| {
            let [east, north] =
                roles.map(|role| all.iter().copied().find(|own| own.role() == Some(role)));
            Some([east?, north?])
        };
        let (plane, degrees) =
            (pair([Role::East, Role::North]), pair([Role::Longitude, Role::Latitude]));
        let is_length = |own: &&Variable| {
            let is_projected =
                own.get("standard_name").is_some_and(|name| name.starts_with("projection"));
            has_projection || is_projected || own.metres().is_some()
        };
        let lengths = plane.filter(|pair| pair.iter().all(is_length));
        self.on_mesh().or(lengths.or(degrees).or(plane).map(|pair| pair.map(Axis::Variable)))
    }

    /// The dimensions along which an axis varies.
    pub(super) fn dimensions(&self, axis: Axis<'a>) -> Vec<(String, usize)> {
        match axis {
            Axis::Variable(variable) => variable.dimensions.clone(),
            Axis::Centres(_, corners) => corners
                .dimensions
                .iter()
                .filter(|own| self.field.dimensions.contains(own))
                .cloned()
                .collect(),
            Axis::Index(dimension) => vec![dimension.clone()],
        }
    }

    /// The axes that tell apart the cells at one place of the map: one for each dimension that it leaves.
    fn beside(&self, map: &[Axis<'a>]) -> Vec<Axis<'a>> {
        let (all, mut axes) = (self.coordinates(), Vec::new());
        for (at, dimension) in self.field.dimensions.iter().enumerate().rev() {
            let is_covered = |axis: &Axis<'a>| self.dimensions(*axis).contains(dimension);
            if map.iter().any(is_covered) || self.cells.is_gathered(at, self.variables) {
                continue;
            }
            let is_free = |role: Role| {
                !map.iter()
                    .chain(&axes)
                    .any(|axis: &Axis<'_>| axis.role().map(Role::axis) == Some(role.axis()))
            };
            let along = || all.iter().copied().filter(|own| own.dimensions.contains(dimension));
            let own = along().find(|own| own.is_of_dimension());
            let measured = along().find(|own| own.role().is_some_and(is_free));
            // A bare count of levels gives way to their depths, but a coordinate with a unit to nothing.
            let found = match own {
                Some(own) if own.role().is_some() || own.get("units").is_some() => Some(own),
                own => measured.or(own).or_else(|| along().find(|own| own.dimensions.len() == 1)),
            };
            if found.is_some() || !axes.iter().any(is_covered) {
                axes.push(found.map_or(Axis::Index(dimension), Axis::Variable));
            }
        }
        // Axes with no role keep their order, the fastest first, before the vertical and time.
        axes.sort_by_key(|axis| axis.role().map_or(3, |role| 2 * role.axis()));
        axes
    }
}
