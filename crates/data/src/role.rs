//! What a column's name says of its place on a map.

use crate::text::{is_listed, words};

/// The meaning of a coordinate.
///
/// ```
/// use meshfree_data::Role;
///
/// assert_eq!(Role::of("Lat (deg N)"), Some(Role::Latitude));
/// assert_eq!(Role::of("velocity_east"), None);
/// assert_eq!(Role::map_order(&["time", "northing", "easting"]), [2, 1, 0]);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// Degrees east.
    Longitude,
    /// Degrees north.
    Latitude,
    /// An easting, or x.
    East,
    /// A northing, or y.
    North,
    /// A height, a depth, or z.
    Vertical,
    /// A date or a time.
    Time,
}

/// The words that give a name its role. In `lon_x` or `x_time`, the earlier row wins.
const WORDS: [(Role, &str); 6] = [
    (Role::Longitude, "longitude long lon lng longitud longitudine längengrad laengengrad"),
    (Role::Latitude, "latitude lat latitud latitudine breitengrad"),
    (Role::East, "x easting eastings east rechtswert xcoord xcoor xpos xloc utmx utme xutm"),
    (Role::North, "y northing northings north hochwert ycoord ycoor ypos yloc utmy utmn yutm"),
    (Role::Vertical, "z zcoord zcoor zpos zloc elevation elev height altitude alt depth"),
    (Role::Time, "time date datetime timestamp datum fecha year"),
];
/// The words that may stand beside them. Any other makes a quantity, as in `x_velocity`.
const FILLERS: &str = "coord coords coordinate coordinates pos position loc location point geometry \
    centre center centroid site station well collar gps nav map grid projection proj decimal dec dd \
    dms deg degree degrees wgs nad etrs gda mga osgb bng utm zone epsg lv m km cm mm ft feet meter \
    meters metre metres e n w s utc gmt sec seconds min h hours days in";

impl Role {
    /// The role that a name has by its usual spellings, such as `lat`, `UTM_X` or `Points:2`.
    pub fn of(name: &str) -> Option<Self> {
        let words = words(name);
        let words: Vec<&str> = words.iter().map(String::as_str).collect();
        match words[..] {
            ["points" | "coordinates", "0"] => return Some(Self::East),
            ["points" | "coordinates", "1"] => return Some(Self::North),
            ["points" | "coordinates", "2"] => return Some(Self::Vertical),
            ["utm", "e", ..] | ["e", "utm", ..] => return Some(Self::East),
            ["utm", "n", ..] | ["n", "utm", ..] => return Some(Self::North),
            _ => {}
        }
        // `wgs84` and `utm32` name a system, but `x1` numbers a variable.
        let is_number = |word: &str| word.len() > 1 && word.bytes().all(|b| b.is_ascii_digit());
        let is_known = |word: &&str| {
            is_number(word)
                || is_listed(word, FILLERS)
                || WORDS.iter().any(|(_, list)| is_listed(word, list))
        };
        let named = WORDS.iter().find(|(_, list)| words.iter().any(|word| is_listed(word, list)));
        named.filter(|_| words.iter().all(is_known)).map(|(role, _)| *role)
    }

    /// The role of each name. `E` and `N` have theirs only together: alone, `N` is nitrogen.
    pub fn of_all(names: &[impl AsRef<str>]) -> Vec<Option<Self>> {
        let mut roles: Vec<_> = names.iter().map(|name| Self::of(name.as_ref())).collect();
        let find = |letter| names.iter().position(|name| words(name.as_ref()) == [letter]);
        let has_map = roles.iter().flatten().any(|role| role.axis() < 2);
        if let (Some(east), Some(north), false) = (find("e"), find("n"), has_map) {
            (roles[east], roles[north]) = (Some(Self::East), Some(Self::North));
        }
        roles
    }

    /// Whether a name is that of a depth, which runs down; or of a height. `z` may be either.
    pub(crate) fn runs_down(name: &str) -> Option<bool> {
        let has = |list: &str| words(name).iter().any(|word| is_listed(word, list));
        (has("depth") || has("elevation elev height altitude alt")).then(|| has("depth"))
    }

    /// 0 for what runs east, 1 for north, 2 for the vertical and 3 for time.
    pub fn axis(self) -> usize {
        match self {
            Self::Longitude | Self::East => 0,
            Self::Latitude | Self::North => 1,
            Self::Vertical => 2,
            Self::Time => 3,
        }
    }

    /// The coordinates in the order of a map: east, north, the vertical, and the rest as they stand.
    /// Where no name runs east, their order stays.
    pub fn map_order(names: &[impl AsRef<str>]) -> Vec<usize> {
        let roles = Self::of_all(names);
        let along = |axis| roles.iter().position(|role| role.is_some_and(|own| own.axis() == axis));
        let mut order: Vec<usize> = (0..3).map_while(along).collect();
        let rest: Vec<usize> = (0..names.len()).filter(|at| !order.contains(at)).collect();
        order.extend(rest);
        order
    }
}
