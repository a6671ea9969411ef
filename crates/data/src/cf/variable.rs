//! One variable, and what its attributes say of it.

use std::collections::BTreeMap;

use crate::dataset::is_identifier;
use crate::role::Role;
use crate::text::is_listed;

/// Dimensions that list things, and do not measure them.
const LISTS: &str =
    "point points obs stations profile trajectory member ensemble ens number realization band";

/// A variable without its values.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Variable {
    /// Its name.
    pub name: String,
    /// The name and the length of each dimension, from the slowest. The length of a text is none.
    pub dimensions: Vec<(String, usize)>,
    /// Its attributes, with spaces between the numbers of a list.
    pub attributes: BTreeMap<String, String>,
    /// Whether it holds text.
    pub is_text: bool,
    /// The rounding of its numbers, as a share of their size.
    pub rounding: f64,
}

/// Whether a dimension or a variable of this name numbers things.
pub(super) fn is_list(name: &str) -> bool {
    is_identifier(name) || is_listed(&name.to_lowercase(), LISTS)
}

impl Variable {
    pub(super) fn get(&self, attribute: &str) -> Option<&str> {
        self.attributes
            .get(attribute)
            .map(|own| own.trim_matches(['\0', ' ']))
            .filter(|own| !own.is_empty())
    }

    pub(super) fn number(&self, attribute: &str) -> Option<f64> {
        self.get(attribute)?.parse().ok()
    }

    pub(super) fn size(&self) -> f64 {
        self.dimensions.iter().map(|(_, length)| *length as f64).product()
    }

    /// Whether it is the coordinate variable of its one dimension.
    pub(super) fn is_of_dimension(&self) -> bool {
        matches!(&self.dimensions[..], [(own, _)] if *own == self.name)
    }

    /// Whether it names or counts things, as a station's number does, and measures none (CF 9.3 and 9.5).
    pub(super) fn is_numbering(&self) -> bool {
        let has = |key: &&str| self.get(key).is_some();
        ["cf_role", "sample_dimension", "instance_dimension", "compress"].iter().any(has)
            || self.get("standard_name") == Some("realization")
            || (is_list(&self.name) && self.role().is_none())
    }

    /// Whether it is a longitude or a latitude about a pole that is not the earth's.
    pub(super) fn is_rotated(&self) -> bool {
        let standard = self.get("standard_name").unwrap_or("");
        is_listed(standard, "grid_longitude grid_latitude") || is_listed(&self.name, "rlon rlat")
    }

    /// The role that its attributes give to it (CF, chapter 4).
    pub(super) fn stated_role(&self) -> Option<Role> {
        let [units, axis, standard] = ["units", "axis", "standard_name"]
            .map(|key| self.get(key).unwrap_or("").to_lowercase());
        let bearing =
            units.strip_prefix("degree").map(|own| own.trim_start_matches(['s', '_', ' ']));
        Some(match (bearing.unwrap_or(""), &*axis, &*standard) {
            (.., "grid_longitude") => Role::East,
            (.., "grid_latitude") => Role::North,
            ("east" | "e", ..) | (.., "longitude") => Role::Longitude,
            ("north" | "n", ..) | (.., "latitude") => Role::Latitude,
            (_, "x", _) | (.., "projection_x_coordinate" | "projection_x_angular_coordinate") => {
                Role::East
            }
            (_, "y", _) | (.., "projection_y_coordinate" | "projection_y_angular_coordinate") => {
                Role::North
            }
            (_, "z", _) | (.., "air_pressure" | "altitude" | "depth" | "height") => Role::Vertical,
            _ if self.get("positive").is_some() => Role::Vertical,
            (_, "t", _) => Role::Time,
            _ if units.contains(" since ") => Role::Time,
            _ => return None,
        })
    }

    /// Its role, by its attributes or else its name. `axis = X` leaves a longitude a longitude.
    pub(super) fn role(&self) -> Option<Role> {
        let named = match &*self.name {
            "rlon" => Some(Role::East),
            "rlat" => Some(Role::North),
            name => Role::of(name),
        };
        let is_plain = !self.is_rotated() && self.metres().is_none();
        match (self.stated_role(), named) {
            (Some(Role::East), Some(Role::Longitude))
            | (Some(Role::North), Some(Role::Latitude))
                if is_plain =>
            {
                named
            }
            (stated, _) => stated.or(named),
        }
    }

    /// The metres in its unit, if that is a length such as `km` or `100 m`.
    pub(super) fn metres(&self) -> Option<f64> {
        let units = self.get("units")?.to_lowercase();
        let (count, name) = units
            .split_once(' ')
            .and_then(|(count, name)| Some((count.parse().ok()?, name)))
            .unwrap_or((1.0, &units));
        let metres = match name.trim_end_matches('s').replace("metre", "meter").as_str() {
            "m" | "meter" => 1.0,
            "km" | "kilometer" => 1e3,
            "cm" | "centimeter" => 1e-2,
            "mm" | "millimeter" => 1e-3,
            "ft" | "foot" | "feet" | "international_foot" | "international_feet" => 0.3048,
            "us_survey_foot" | "us_survey_feet" | "us survey foot" => 1200.0 / 3937.0,
            _ => return None,
        };
        Some(count * metres)
    }

    pub(super) fn is_in_radians(&self) -> bool {
        self.get("units").is_some_and(|own| is_listed(own, "rad radian radians"))
    }
}
