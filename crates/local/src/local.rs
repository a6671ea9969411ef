//! Sites, a method, and how its stencils are chosen.

use std::sync::Arc;

use meshfree_core::Progress;
use meshfree_kernels::AnyKernel;
use ndarray::ArrayView2;

use crate::{Error, Method, Tree};

/// A method on each target's nearest sites.
///
/// Where no weights on them are exact on the polynomials, it tries twice as many, and then adds as
/// many again from sites thinned by 4, 16, 64 and 256, which reach across to the next survey line.
///
/// Indexing `n` sites takes `n log n` operations, and each target about `k³ / 3` for `k` neighbours.
///
/// ```
/// use meshfree_local::{Local, Operator, kernels::Power, ndarray::array, points::halton, saddle::Space};
///
/// let sites = halton(500, 2);
/// let local = Local::new(sites.view(), Space::new(Power::QUINTIC))?.with_neighbors(20)?;
/// let formulas = local.formulas(&[Operator::laplacian(2).into()], array![[0.5, 0.5]].view(), false)?;
/// assert!((formulas.get(0).apply(|site| sites[(site, 0)].powi(2)) - 2.0).abs() < 1e-10);
/// # Ok::<(), meshfree_local::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Local {
    pub(crate) tree: Arc<Tree>,
    /// The sites in the space where neighbours are found, if that is not their own.
    pub(crate) lifted: Option<Arc<Tree>>,
    pub(crate) method: Method,
    pub(crate) widening: bool,
    /// The number of all the sites, if these are only some of them.
    pub(crate) whole: Option<usize>,
    /// Whether target `t` uses the `t`-th group of `neighbors` sites.
    pub(crate) grouped: bool,
    pub(crate) neighbors: usize,
    pub(crate) lowering: bool,
    pub(crate) local_metric: bool,
    pub(crate) overlaps: bool,
    pub(crate) progress: Progress,
    pub(crate) power_kernel: Option<AnyKernel>,
}

impl Local {
    /// The most neighbours in a stencil.
    pub const MAX_NEIGHBORS: usize = 2000;

    /// Indexes the sites.
    pub fn new(sites: ArrayView2<'_, f64>, method: impl Into<Method>) -> Result<Self, Error> {
        Self::on_tree(Arc::new(Tree::new(sites)?), method)
    }

    /// Uses sites that are indexed already.
    pub fn on_tree(tree: Arc<Tree>, method: impl Into<Method>) -> Result<Self, Error> {
        let (method, (sites, dimension)) = (method.into(), tree.points().view().dim());
        method.smoothing().check(sites)?;
        method.rule(&[], tree.points(), tree.points(), None)?;
        let lifted = match method.lift(tree.points())? {
            Some(sites) => Some(Arc::new(Tree::new(sites.view())?)),
            None => None,
        };
        let neighbors = method.neighbors(dimension).min(sites).min(Self::MAX_NEIGHBORS);
        Ok(Self {
            tree,
            lifted,
            widening: true,
            grouped: false,
            method,
            neighbors,
            lowering: false,
            local_metric: false,
            overlaps: false,
            whole: None,
            progress: Progress::default(),
            power_kernel: None,
        })
    }

    /// Sets the number of neighbours. If there are fewer sites, it takes them all.
    pub fn with_neighbors(self, neighbors: usize) -> Result<Self, Error> {
        let neighbors = neighbors.min(self.tree.points().len());
        let valid = (1..=Self::MAX_NEIGHBORS).contains(&neighbors);
        meshfree_saddle::Error::require(
            "the number of neighbors",
            neighbors as f64,
            valid,
            "between 1 and 2000",
        )?;
        Ok(Self { neighbors, ..self })
    }

    /// Gives each of this many targets an equal group of the sites, in turn, in place of its nearest.
    pub fn with_own_stencils(self, targets: usize) -> Result<Self, Error> {
        let sites = self.tree.points().len();
        meshfree_saddle::Error::require(
            "the number of sites",
            sites as f64,
            targets > 0 && sites.is_multiple_of(targets),
            "a multiple of that of the targets",
        )?;
        Ok(Self { grouped: true, widening: false, ..self.with_neighbors(sites / targets)? })
    }

    /// Allows or forbids stencils wider than the neighbours set. They start allowed.
    #[must_use]
    pub fn with_widening(self, widening: bool) -> Self {
        Self { widening, ..self }
    }

    /// Allows a lower degree where even the widest stencil is inconsistent, which is otherwise an
    /// error. The results say where it happened.
    #[must_use]
    pub fn with_lowering(self, lowering: bool) -> Self {
        Self { lowering, ..self }
    }

    /// Where the sites lie in long, thin cells, chooses and solves each stencil of [`formulas`](Self::formulas)
    /// in the metric that makes those square. Formulas that stay [poor](meshfree_saddle::Quality::poor) are marked.
    ///
    /// ```
    /// use meshfree_local::{Local, Operator, kernels::Power, ndarray::Array2, saddle::Space};
    ///
    /// // Cells a hundred times as long as they are wide. The nearest sites lie on one line.
    /// let grid = Array2::from_shape_fn((1600, 2), |(i, axis)| [(i / 40) as f64, (i % 40) as f64 / 100.0][axis]);
    /// let local = Local::new(grid.view(), Space::new(Power::CUBIC))?.with_local_metric(true);
    /// let formulas = local.formulas(&[Operator::partial(&[1]).into()], grid.view(), false)?;
    /// assert!(formulas.iter().all(|formula| formula.nodes.len() == 30 && !formula.quality.poor));
    /// # Ok::<(), meshfree_local::Error>(())
    /// ```
    #[must_use]
    pub fn with_local_metric(self, local_metric: bool) -> Self {
        Self { local_metric, ..self }
    }

    /// Lets a few targets that lie together share one stencil, which a kernel then factors once. That saves most on
    /// large stencils. A target's weights then depend on which other targets are asked for.
    ///
    /// ```
    /// use meshfree_local::{Local, Operator, kernels::Power, points::halton, saddle::Space};
    ///
    /// let sites = halton(3000, 2);
    /// let local = Local::new(sites.view(), Space::new(Power::QUINTIC).with_degree(6))?.with_overlap(true);
    /// let formulas = local.formulas(&[Operator::laplacian(2).into()], sites.view(), false)?;
    /// let stencils: std::collections::BTreeSet<_> = formulas.iter().map(|formula| formula.nodes).collect();
    /// assert!(stencils.len() < 1000);
    /// # Ok::<(), meshfree_local::Error>(())
    /// ```
    #[must_use]
    pub fn with_overlap(self, overlaps: bool) -> Self {
        Self { overlaps, ..self }
    }

    /// Sets the callback for progress.
    #[must_use]
    pub fn with_progress(self, progress: Progress) -> Self {
        Self { progress, ..self }
    }

    /// Measures the power function in this kernel's native space instead of the method's own.
    #[must_use]
    pub fn with_power_kernel(self, kernel: impl Into<AnyKernel>) -> Self {
        Self { power_kernel: Some(kernel.into()), ..self }
    }

    /// The sites and their index.
    pub fn tree(&self) -> &Arc<Tree> {
        &self.tree
    }

    /// The method.
    pub fn method(&self) -> &Method {
        &self.method
    }

    /// The number of neighbours.
    pub fn neighbors(&self) -> usize {
        self.neighbors
    }
}
