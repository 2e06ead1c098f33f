//! Matrix completion.

use std::time::Instant;

use anyhow::Result;
use sdp_apps::complete::{Complete, Rating, Ratings};
use sdp_io::plot::Axis;

use crate::harness::{Cell, Experiment, Probe};

pub(super) const EXPERIMENTS: &[Experiment] = &[
    Experiment {
        name: "hybrid-table1",
        title: "Matrix completion on MovieLens",
        method: "A fifth of each user's ratings is held out. `hybrid` is the paper's model, with \
            no biases and no penalty, at the rank where the paper found the least test error. \
            Predictions are kept within the rating scale, and a film with no training rating gets \
            the user's typical one. `default`, on the smallest set, is this toolkit's own model: \
            biases, and a trace-norm penalty chosen from the training ratings.",
        published: include_str!("../../published/hybrid-table1.csv"),
        cells: table_cells,
        charts: |results| vec![results.bars("Test error", "RMSE", Axis::linear("RMSE"))],
    },
    Experiment {
        name: "hybrid-figure1",
        title: "Matrix completion: time against rank",
        method: "The paper's model on the split of Table 1, fitted from the start at each rank. \
            The paper's curves are not given in numbers.",
        published: include_str!("../../published/hybrid-figure1.csv"),
        cells: figure_cells,
        charts: |results| {
            let panel =
                |title, name| results.curves(title, name, Axis::linear("rank"), Axis::linear(name));
            vec![panel("Time of a fit", "seconds"), panel("Test error", "RMSE")]
        },
    },
];

/// The row, the set, the paper's rank, and the seconds allowed.
const SETS: [(&str, &str, usize, f64); 3] = [
    ("100K", "movielens-100k", 2, 60.0),
    ("1M", "movielens-1m", 5, 300.0),
    ("10M", "movielens-10m", 5, 3000.0),
];

fn split(set: &str) -> Result<(Ratings, Ratings)> {
    let list = sdp_io::ratings::read(&crate::data::input(set)?)?.value;
    let entries =
        list.entries.into_iter().map(|(user, item, value)| Rating::new(user, item, value));
    Ok(Ratings::new(list.users, list.items, entries.collect())?.holdout(0.2, 0)?)
}

/// The paper's model at a rank, or the default one.
fn parameters(probe: &Probe, rank: Option<usize>) -> Complete {
    let settings = probe.settings().tolerance(Complete::TOLERANCE);
    match rank {
        Some(rank) => Complete::new().bias(false).lambda(0.0).settings(settings.rank(rank)),
        None => Complete::new().settings(settings),
    }
}

fn table_cells(quick: bool) -> Vec<Cell> {
    let cell = |(row, set, rank, seconds): (&str, &'static str, usize, f64), is_default: bool| {
        let work = move |probe: &mut Probe| {
            let ((train, test), complete) =
                (split(set)?, parameters(probe, (!is_default).then_some(rank)));
            let result = probe.time(|| complete.fit(&train))?;
            probe.value("RMSE", result.model.rmse(&test));
            probe.value("rank", result.model.rank() as f64);
            probe.ending(result.summary.algorithm, result.summary.status);
            Ok(())
        };
        Cell::new(row, if is_default { "default" } else { "hybrid" }, work)
            .needs(set)
            .seconds(seconds)
    };
    let sets = SETS.into_iter().take(if quick { 1 } else { SETS.len() });
    sets.map(|set| cell(set, false)).chain([cell(SETS[0], true)]).collect()
}

fn figure_cells(quick: bool) -> Vec<Cell> {
    let highest = if quick { 3 } else { 10 };
    let cell = |(row, set, _, seconds): (&str, &'static str, usize, f64)| {
        let work = move |probe: &mut Probe| {
            let (train, test) = split(set)?;
            let (mut times, mut errors) = (Vec::new(), Vec::new());
            for rank in 1..=highest {
                let started = Instant::now();
                let result = parameters(probe, Some(rank)).fit(&train)?;
                probe.ending(result.summary.algorithm, result.summary.status);
                if !result.summary.status.is_success() {
                    break;
                }
                times.push((rank as f64, started.elapsed().as_secs_f64()));
                errors.push((rank as f64, result.model.rmse(&test)));
            }
            if let Some(&(rank, error)) = errors.iter().min_by(|a, b| a.1.total_cmp(&b.1)) {
                probe.value("best rank", rank);
                probe.value("RMSE", error);
            }
            probe.curve("seconds", times);
            probe.curve("RMSE", errors);
            Ok(())
        };
        Cell::new(row, "hybrid", work).needs(set).seconds(seconds).reduced_if(quick, "ranks 1 to 3")
    };
    SETS.into_iter().take(if quick { 1 } else { SETS.len() }).map(cell).collect()
}
