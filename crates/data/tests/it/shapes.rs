//! Outlines and coordinate systems.

use meshfree_data::ndarray::array;
use meshfree_data::{Crs, Outline};

#[test]
fn polygons_add_up_and_holes_do_not_cut_their_neighbours() {
    let square = |low: f64, high: f64| vec![[low, low], [high, low], [high, high], [low, high]];
    let outline =
        Outline::new(vec![vec![square(0.0, 4.0), square(1.0, 3.0)], vec![square(2.0, 5.0)]])
            .unwrap();
    let inside = [0.5, 1.5, 2.5, 3.5, 4.5, 5.5].map(|x| outline.contains([x, x]));
    assert_eq!(inside, [true, false, true, true, true, false]);
    assert!(
        !outline.contains([f64::NAN, 1.0]) && Outline::new(vec![vec![vec![[0.0; 2]; 2]]]).is_err()
    );
}

#[test]
fn the_national_grid_agrees_with_its_survey() {
    // Caister water tower, the worked example of the Ordnance Survey's guide. Its seven parameters are good to 3.5 m.
    let mut point =
        array![[1.0 + 42.0 / 60.0 + 57.8663 / 3600.0, 52.0 + 39.0 / 60.0 + 28.8282 / 3600.0]];
    Crs::WGS84
        .reprojection(&Crs::from_epsg(27700).unwrap())
        .unwrap()
        .apply(&mut point, [0, 1])
        .unwrap();
    assert!((point[(0, 0)] - 651_409.8).hypot(point[(0, 1)] - 313_177.4) < 5.0, "{point}");
    assert_eq!("urn:ogc:def:crs:EPSG::7405".parse::<Crs>().unwrap().to_string(), "EPSG:27700");
}
