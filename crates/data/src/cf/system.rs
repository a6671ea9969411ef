//! The coordinate system of a field (CF 5.6).

use meshfree_core::periodic::{TURN, nearest};

use super::axes::Axis;
use super::variable::Variable;
use crate::crs::Crs;
use crate::dataset::Column;
use crate::error::Error;
use crate::reference::Reference;
use crate::role::Role;

/// The attributes that may spell a whole system, from the most telling.
const TEXTS: [&str; 9] = [
    "crs_wkt",
    "spatial_ref",
    "esri_pe_string",
    "epsg_code",
    "proj4",
    "proj4text",
    "proj4_params",
    "proj4_string",
    "proj4string",
];

/// The variable that describes a field's system. The long form of the attribute names it first.
pub(super) fn mapping<'a>(field: &Variable, variables: &'a [Variable]) -> Option<&'a Variable> {
    let name = field.get("grid_mapping").and_then(|own| own.split([' ', ':']).next());
    let named = variables.iter().find(|variable| Some(&*variable.name) == name);
    named.or_else(|| {
        variables.iter().find(|variable| TEXTS[..2].iter().any(|key| variable.get(key).is_some()))
    })
}

/// The longitude and latitude of a rotated north pole, and the longitude of the true one about it.
pub(super) fn pole(mapping: &Variable) -> Option<[f64; 3]> {
    Some([
        mapping.number("grid_north_pole_longitude")?,
        mapping.number("grid_north_pole_latitude")?,
        mapping.number("north_pole_grid_longitude").unwrap_or(0.0),
    ])
}

/// The true longitude and latitude of a place that is given about such a pole.
fn unrotated([east, north]: [f64; 2], [pole_east, pole_north, turn]: [f64; 3]) -> [f64; 2] {
    let [(sin_east, cos_east), (sin_north, cos_north), (sin_pole, cos_pole)] =
        [east - turn, north, pole_north].map(|angle| angle.to_radians().sin_cos());
    let x = cos_pole * sin_north - sin_pole * cos_north * cos_east;
    let z = sin_pole * sin_north + cos_pole * cos_north * cos_east;
    let y = -cos_north * sin_east;
    let east = nearest(pole_east + y.atan2(x).to_degrees(), 0.0, TURN);
    [east, z.atan2(x.hypot(y)).to_degrees()]
}

/// The system of a mapping, whose axes count in so many metres. A rotated pole gives none.
fn crs(mapping: &Variable, unit: f64) -> Result<Option<Crs>, Error> {
    if pole(mapping).is_some() {
        return Ok(None);
    }
    let stated = TEXTS.iter().find_map(|key| mapping.get(key)).map(str::parse);
    let of_parameters = || Crs::from_grid_mapping(&|key| mapping.get(key), unit);
    match stated {
        Some(Ok(crs)) => Ok(Some(crs)),
        Some(Err(error)) => of_parameters().map(Some).ok_or(error),
        None => Ok(of_parameters()),
    }
}

/// What east and north are measured in. Under a projection, they are brought to its unit.
pub(super) fn reference(
    map: [Axis<'_>; 2],
    columns: [&mut Column; 2],
    mapping: Option<&Variable>,
) -> Reference {
    // A satellite's angles of view are lengths at its height.
    let height = mapping.and_then(|own| own.number("perspective_point_height"));
    let metres = map.map(|axis| {
        axis.variable().and_then(|own| own.metres().or(height.filter(|_| own.is_in_radians())))
    });
    let stated = mapping.map_or(Ok(None), |own| crs(own, metres[0].unwrap_or(1.0)));
    match stated {
        _ if map[0].role() == Some(Role::Longitude) => {
            Reference::stated(stated.ok().flatten().filter(Crs::is_geographic).or(Some(Crs::WGS84)))
        }
        Err(error) => Reference::unread(error),
        Ok(None) => Reference::in_lengths(metres),
        Ok(Some(crs)) => {
            for (column, own) in columns.into_iter().zip(metres) {
                // Files call either foot a foot.
                let factor = own
                    .zip(crs.metres())
                    .map(|(own, unit)| own / unit)
                    .filter(|own| (own - 1.0).abs() > 1e-5);
                column.values.iter_mut().for_each(|x| *x *= factor.unwrap_or(1.0));
            }
            Reference::stated(Some(crs))
        }
    }
}

/// Whether a mapping is that of a projection.
pub(super) fn is_projection(mapping: &Variable) -> bool {
    crs(mapping, 1.0).is_ok_and(|crs| crs.is_some_and(|crs| !crs.is_geographic()))
}

/// Makes the places about a rotated pole true longitudes and latitudes.
pub(super) fn unrotate([east, north]: [&mut Column; 2], pole: [f64; 3]) -> Reference {
    for (x, y) in east.values.iter_mut().zip(&mut north.values) {
        [*x, *y] = unrotated([*x, *y], pole);
    }
    (east.name, north.name) = ("lon".to_owned(), "lat".to_owned());
    Reference::stated(Some(Crs::WGS84))
}
