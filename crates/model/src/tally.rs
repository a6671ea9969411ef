//! Counts of what happened at the targets.

use crate::notice::Notice;

/// Counts of what happened at the targets. They add up over blocks.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Tally {
    /// See [`Notice::Repaired`].
    pub repaired: usize,
    /// See [`Notice::Lowered`]: how many, the first, and the lowest degree.
    pub lowered: Option<(usize, usize, Option<usize>)>,
    /// See [`Notice::IllConditioned`].
    pub ill_conditioned: usize,
    /// See [`Notice::Unanswered`].
    pub unanswered: usize,
    /// See [`Notice::Unbounded`].
    pub unbounded: usize,
    /// See [`Notice::TooRough`].
    pub too_rough: Option<usize>,
    /// See [`Notice::Negative`].
    pub negative: usize,
    /// See [`Notice::Extrapolated`].
    pub extrapolated: usize,
    /// See [`Notice::Far`].
    pub far: usize,
    /// See [`Notice::Poor`].
    pub poor: usize,
    /// See [`Notice::Doubtful`].
    pub doubtful: usize,
}

impl Tally {
    /// Adds the counts of a block whose rows start at `offset`.
    pub fn add(&mut self, block: &Self, offset: usize) {
        self.repaired += block.repaired;
        self.ill_conditioned += block.ill_conditioned;
        self.unanswered += block.unanswered;
        self.unbounded += block.unbounded;
        self.negative += block.negative;
        self.extrapolated += block.extrapolated;
        self.far += block.far;
        self.poor += block.poor;
        self.doubtful += block.doubtful;
        self.too_rough = self.too_rough.max(block.too_rough);
        if let Some((count, first, degree)) = block.lowered {
            self.lower(count, first + offset, degree);
        }
    }

    pub(crate) fn lower(&mut self, count: usize, first: usize, degree: Option<usize>) {
        let before = self.lowered.unwrap_or((0, first, degree));
        self.lowered = Some((before.0 + count, before.1.min(first), before.2.min(degree)));
    }

    /// The counts of a set of formulas.
    pub fn of(formulas: &meshfree_saddle::Formulas) -> Self {
        let mut tally = Self::default();
        for formula in formulas.iter() {
            tally.ill_conditioned += usize::from(formula.quality.ill_conditioned);
            tally.poor += usize::from(formula.quality.poor);
            tally.unbounded += usize::from(formula.quality.power == Some(f64::INFINITY));
            if formula.quality.lowered {
                tally.lower(1, formula.slot.target as usize, formula.quality.degree);
            }
        }
        tally
    }

    /// A notice for each count that is not zero.
    pub fn notices(&self) -> Vec<Notice> {
        let counts = [
            (self.repaired, Notice::Repaired as fn(usize) -> Notice),
            (self.ill_conditioned, Notice::IllConditioned),
            (self.unanswered, Notice::Unanswered),
            (self.unbounded, Notice::Unbounded),
            (self.far, Notice::Far),
            (self.poor, Notice::Poor),
            (self.doubtful, Notice::Doubtful),
            (self.negative, Notice::Negative),
            (self.extrapolated, Notice::Extrapolated),
        ];
        let lowered =
            self.lowered.map(|(targets, first, degree)| Notice::Lowered { targets, first, degree });
        counts
            .into_iter()
            .filter(|&(count, _)| count > 0)
            .map(|(count, notice)| notice(count))
            .chain(lowered)
            .chain(self.too_rough.map(Notice::TooRough))
            .collect()
    }
}
