//! The table of formats.

use std::fmt;
use std::path::Path;

use crate::Error;
use crate::driver::{Contents, Driver, Holds};
use crate::file::foreign;
use crate::file::source::Source;
use crate::formats;

/// A file belongs to the first that recognises it, and to text if none does.
static DRIVERS: &[&Driver] = &[
    &formats::csv::CSV,
    &formats::csv::TSV,
    &formats::xlsx::DRIVER,
    #[cfg(feature = "parquet")]
    &formats::parquet::DRIVER,
    &formats::npy::DRIVER,
    &formats::ascii::DRIVER,
    &formats::geotiff::DRIVER,
    &formats::netcdf::DRIVER,
    #[cfg(feature = "las")]
    &formats::las::DRIVER,
    #[cfg(feature = "shapefile")]
    &formats::shapefile::DRIVER,
    &formats::geojson::DRIVER,
    &formats::vtk::DRIVER,
    #[cfg(feature = "vtu")]
    &formats::vtu::DRIVER,
    &formats::ply::DRIVER,
    &formats::obj::DRIVER,
    &formats::off::DRIVER,
    &formats::stl::DRIVER,
    &formats::png::DRIVER,
];

/// Reads a file by its driver. The readers of other crates may panic on a damaged one, which is then an error.
pub(crate) fn read(mut source: Source<'_>) -> Result<Contents, Error> {
    let driver = match DRIVERS.iter().find(|driver| (driver.recognises)(&source)) {
        Some(driver) => driver,
        None => foreign::refuse(&source).map(|()| &formats::csv::CSV)?,
    };
    if let Some(flag) = source.options.layout_flags().find(|flag| !driver.flags.contains(flag)) {
        return Err(source.refusal(format!("has a format for which {flag} means nothing; drop it")));
    }
    source.format = driver.name;
    let damaged = source.damaged("it is damaged");
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| (driver.read)(source)))
        .unwrap_or(Err(damaged))
}

/// A format for results.
///
/// ```
/// use meshfree_io::{Format, Holds};
///
/// assert_eq!(Format::of("map.TIFF".as_ref())?.holds(), Holds::Raster);
/// # Ok::<(), meshfree_io::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Format(pub(crate) &'static Driver);

impl Format {
    /// The format that the path's extension names. Standard output and other streams take CSV.
    pub fn of(path: &Path) -> Result<Self, Error> {
        let is_stream = path == Path::new("-") || (path.extension().is_none() && path.exists());
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let named = DRIVERS.iter().copied().find(|driver| driver.extensions.contains(&&*extension));
        named.or(is_stream.then_some(&formats::csv::CSV)).map(Self).ok_or_else(|| {
            let all: Vec<&str> =
                DRIVERS.iter().filter_map(|driver| driver.extensions.first().copied()).collect();
            Error::unread(
                &path.display().to_string(),
                &format!("has no known extension; end it in one of .{}", all.join(", .")),
            )
        })
    }

    /// What kind of thing it writes.
    pub fn holds(self) -> Holds {
        self.0.holds
    }

    /// Whether other programs read it only if its cells are square.
    pub fn wants_square_cells(self) -> bool {
        self.0.wants_square_cells
    }
}

impl fmt::Debug for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.name)
    }
}
