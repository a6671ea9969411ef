//! The connected pieces of a graph.

/// The sets of rows that a matrix couples, each rising.
pub(crate) fn pieces(size: usize, pairs: impl Iterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    fn root(parents: &mut [usize], mut row: usize) -> usize {
        while parents[row] != row {
            parents[row] = parents[parents[row]];
            row = parents[row];
        }
        row
    }
    let mut parents: Vec<usize> = (0..size).collect();
    for (one, other) in pairs {
        let (one, other) = (root(&mut parents, one), root(&mut parents, other));
        parents[one.max(other)] = one.min(other);
    }
    let mut pieces = vec![Vec::new(); size];
    for row in 0..size {
        pieces[root(&mut parents, row)].push(row);
    }
    pieces.retain(|piece| !piece.is_empty());
    pieces
}
