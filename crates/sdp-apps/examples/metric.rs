//! Learns a metric for nearest neighbours, and compares it with the Euclidean one on new rows.
//!
//! Run it with `cargo run --release -p sdp-apps --example metric`.

use sdp_apps::faer::Mat;
use sdp_apps::lmnn::Lmnn;
use sdp_apps::metric::knn_error;
use sdp_apps::{Result, Threads};
use sdp_linalg::Factor;

/// Three classes that differ in the first column. The other three are louder, and say nothing.
fn sample(rows: usize, seed: u64) -> (Mat<f64>, Vec<usize>) {
    let labels: Vec<usize> = (0..rows).map(|row| row % 3).collect();
    let noise = Factor::seeded(rows, 4, seed);
    let points = Mat::from_fn(rows, 4, |row, column| match column {
        0 => labels[row] as f64 + 0.15 * noise.row(row)[0],
        _ => 5.0 * noise.row(row)[column],
    });
    (points, labels)
}

fn main() -> Result<()> {
    let (train, train_labels) = sample(150, 0);
    let (test, test_labels) = sample(150, 1);
    let metric = Lmnn::new().neighbors(3).threads(2).fit(train.as_ref(), &train_labels)?;

    let error = |known: &Mat<f64>, new: &Mat<f64>| {
        knn_error(known.as_ref(), &train_labels, new.as_ref(), &test_labels, 3, Threads::ONE)
    };
    let euclidean = error(&train, &test)?;
    let learned = error(&metric.transform(train.as_ref())?, &metric.transform(test.as_ref())?)?;
    println!("{} by {}", metric.summary.status, metric.summary.algorithm);
    println!("test error: {euclidean:.3} Euclidean, {learned:.3} learned");
    Ok(())
}
