//! The perceptron on a max-cut relaxation.

use sdp_io::plot::{Axis, Chart};
use sdp_perceptron::{Attempt, Perceptron, Search};

use crate::harness::{Cell, Experiment, Probe, Results};

/// The bound at which the paper's run ended.
const PAPERS_BOUND: f64 = 228.106;

pub(super) const EXPERIMENTS: &[Experiment] = &[Experiment {
    name: "perceptron-figure2",
    title: "The perceptron on mcp100",
    method: "The optimum is 226.1574. The left panel has the time that bisection spends on each \
        level, and the right one the bound after each success with the paper's margin τ = 500. \
        `descent` is the default search. All three use the Cholesky oracle and rescale along the \
        violated direction, since one call of the paper's Algorithm 2 may take 48 million \
        eigendecompositions at this size. The tolerance is 1e-4.",
    published: include_str!("../../published/perceptron-figure2.csv"),
    cells,
    charts,
}];

fn cells(quick: bool) -> Vec<Cell> {
    let searches = [
        ("bisection", Search::Bisection),
        ("margin", Search::Margin(500.0)),
        ("descent", Search::Descent),
    ];
    let cell = |(name, search)| {
        let work = move |probe: &mut Probe| {
            let problem = sdp_io::sdpa::read(&crate::data::input("mcp100")?)?.value;
            let settings = probe.settings().tolerance(if quick { 1e-2 } else { 1e-4 });
            let (method, mut attempts) = (Perceptron::new().search(search), Vec::new());
            let solution = probe.time(|| {
                method.solve_observed(&problem, &settings, |attempt| attempts.push(attempt))
            })?;
            probe.value("bound", solution.bound());
            probe.value("oracle calls", solution.iterations as f64);
            probe.ending(solution.algorithm, solution.status);
            record(probe, &attempts);
            Ok(())
        };
        Cell::new("mcp100", name, work).needs("mcp100").reduced_if(quick, "a tolerance of 1e-2")
    };
    searches.map(cell).into()
}

fn record(probe: &mut Probe, attempts: &[Attempt]) {
    if let Some(first) =
        attempts.iter().find(|a| a.bound.is_some_and(|bound| bound <= PAPERS_BOUND))
    {
        probe.value("seconds to 228.106", first.seconds);
    }
    for (name, was_reached) in [("reached", true), ("not reached", false)] {
        let pairs = attempts.windows(2).filter(|pair| pair[1].bound.is_some() == was_reached);
        probe.curve(
            name,
            pairs.filter_map(|pair| Some((pair[1].level?, pair[1].seconds - pair[0].seconds))),
        );
    }
    let bounds = attempts.iter().filter_map(|attempt| attempt.bound);
    probe.curve("bound", (1..).map(f64::from).zip(bounds));
}

fn charts(results: &Results) -> Vec<Chart> {
    let levels = Chart::new("Bisection", Axis::linear("level c₀"), Axis::linear("seconds"));
    let levels = ["reached", "not reached"]
        .into_iter()
        .fold(levels, |chart, name| chart.points(name, results.curve("mcp100", "bisection", name)));
    let decay = Chart::new("Margin τ = 500", Axis::linear("successes"), Axis::linear("bound"));
    vec![levels, decay.line("", results.curve("mcp100", "margin", "bound"))]
}
