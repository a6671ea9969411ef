use meshfree_linalg::{Cholesky, Eigen, Error, Lu, PivotedQr, Qr, Svd, memory, product};
use ndarray::{Array2, Axis, array, s};
use rand::{RngExt, SeedableRng, rngs::StdRng};

fn random(rows: usize, columns: usize) -> Array2<f64> {
    let mut rng = StdRng::seed_from_u64((rows * 31 + columns) as u64);
    Array2::from_shape_simple_fn((rows, columns), || rng.random_range(-1.0..1.0))
}

#[track_caller]
fn assert_close(a: &Array2<f64>, b: &Array2<f64>) {
    assert_eq!(a.dim(), b.dim());
    assert!((a - b).iter().all(|gap| gap.abs() < 1e-10), "{a}\n{b}");
}

#[test]
fn products_take_any_strides() {
    let (a, b) = (random(9, 14), random(5, 7));
    let (a, b) = (a.slice(s![..;-1, ..;2]), b.t());
    assert_close(&product(a, b), &a.dot(&b));
}

#[test]
fn square_solvers_invert_and_read_the_lower_triangle_alone() {
    for n in [1, 7, 150] {
        let root = random(n, n);
        let matrix = root.dot(&root.t()) + Array2::<f64>::eye(n);
        let lower =
            Array2::from_shape_fn((n, n), |(i, j)| if i >= j { matrix[(i, j)] } else { 9.0 });
        let (x, b) = (random(n, 3), matrix.dot(&random(n, 3)));
        let (mut by_cholesky, mut by_lu) = (b.clone(), root.dot(&x));
        Cholesky::new(lower.clone()).unwrap().solve(by_cholesky.view_mut());
        Lu::new(root).unwrap().solve(by_lu.view_mut());
        assert_close(&by_cholesky, &x);
        assert_close(&by_lu, &x);
        assert_close(&Eigen::new(lower.view()).unwrap().solve(b.view(), 0.0), &x);
    }
}

#[test]
fn orthogonal_factors_rebuild_the_matrix() {
    for (rows, columns) in [(1, 1), (12, 1), (1, 4), (12, 5), (5, 12), (4, 0)] {
        let matrix = random(rows, columns);
        let qr = Qr::new(matrix.view()).unwrap();
        assert_close(&qr.q.dot(&qr.r), &matrix);
        assert_close(&qr.q.t().dot(&qr.q), &Array2::eye(rows.min(columns)));
        let PivotedQr { factors, order, .. } = PivotedQr::new(matrix.view()).unwrap();
        assert_close(&factors.q.dot(&factors.r), &matrix.select(Axis(1), &order));
        let svd = Svd::new(matrix.view()).unwrap();
        assert_close(&(&svd.u * &svd.values).dot(&svd.v.t()), &matrix);
    }
}

#[test]
fn the_pseudoinverse_gives_the_shortest_solution() {
    let svd = Svd::new(array![[1.0, 1.0], [2.0, 2.0]].view()).unwrap();
    assert_eq!(svd.rank(1e-14), 1);
    assert_close(&svd.solve(array![[2.0], [4.0]].view(), 1), &array![[1.0], [1.0]]);
}

#[test]
fn failures_are_typed() {
    let indefinite = array![[1.0, 2.0], [2.0, 1.0]];
    assert_eq!(Cholesky::new(indefinite).unwrap_err(), Error::NotPositiveDefinite);
    assert_eq!(Lu::new(array![[1.0, 2.0], [2.0, 4.0]]).unwrap_err(), Error::Singular);
    assert_eq!(Svd::new(array![[f64::NAN]].view()).unwrap_err(), Error::NotFinite);
    let refusal = memory::zeros(10_000_000, 10_000_000).unwrap_err().to_string();
    assert!(refusal.contains("800.0 TB"), "{refusal}");
}

#[test]
fn a_large_factorisation_fits_a_small_stack() {
    let (matrix, x) = (random(400, 400), random(400, 1));
    let mut b = matrix.dot(&x);
    let thread = std::thread::Builder::new().stack_size(1 << 20);
    thread.spawn(|| Lu::new(matrix)).unwrap().join().unwrap().unwrap().solve(b.view_mut());
    assert_close(&b, &x);
}
