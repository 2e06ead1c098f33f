//! k-means on three overlapping clouds, and how the effort tightens what is proved about it.

use sdp_apps::Effort;
use sdp_apps::cluster::Cluster;
use sdp_apps::faer::Mat;
use sdp_linalg::random;

fn main() -> sdp_apps::Result<()> {
    let centers = [[0.0, 0.0], [4.0, 0.0], [2.0, 3.0]];
    let rng = &mut random::seeded(0);
    let points = Mat::from_fn(90, 2, |row, column| centers[row % 3][column] + random::normal(rng));

    for &effort in Effort::ALL {
        let result = Cluster::new(3).effort(effort).fit(points.as_ref())?;
        let bound = result.score_bound.unwrap_or(0.0);
        let verdict = if result.proved_best { ", so this is the best" } else { "" };
        println!("{effort:8} score {:.2}; none is below {bound:.2}{verdict}", result.score);
    }
    Ok(())
}
