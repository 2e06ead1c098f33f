//! What a running method reports: shown on a terminal, and kept for a plot.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressState, ProgressStyle};
use sdp_core::Progress;

use crate::report::{error_text, number_text};

/// More reports than a plot has pixels are of no use.
const MOST_KEPT: usize = 2000;
const REDRAW: Duration = Duration::from_millis(100);

/// The latest report, and an evenly thinned record of all.
#[derive(Clone, Default)]
pub(crate) struct History(Arc<Mutex<Reports>>);

#[derive(Default)]
struct Reports {
    latest: Option<Progress>,
    kept: Vec<Progress>,
    seen: u64,
    halvings: u32,
}

impl History {
    pub(crate) fn record(&self, progress: &Progress) {
        self.with(|reports| {
            reports.latest = Some(*progress);
            if reports.seen.trailing_zeros() >= reports.halvings {
                reports.kept.push(*progress);
            }
            reports.seen += 1;
            if reports.kept.len() == MOST_KEPT {
                reports.kept = reports.kept.iter().copied().step_by(2).collect();
                reports.halvings += 1;
            }
        });
    }

    pub(crate) fn reports(&self) -> Vec<Progress> {
        self.with(|reports| {
            let last = reports.latest.filter(|latest| reports.kept.last() != Some(latest));
            reports.kept.iter().copied().chain(last).collect()
        })
    }

    /// Shows the latest report on standard error until the line is dropped.
    pub(crate) fn show(&self) -> ProgressBar {
        let history = self.clone();
        let latest = move |_: &ProgressState, line: &mut dyn std::fmt::Write| {
            let latest = history.with(|reports| reports.latest);
            let _ = line.write_str(&latest.map_or("working".to_owned(), |p| describe(&p)));
        };
        let style = ProgressStyle::with_template("{spinner} {elapsed} {latest}")
            .unwrap_or_else(|_| ProgressStyle::default_spinner());
        let line = ProgressBar::new_spinner().with_style(style.with_key("latest", latest));
        line.enable_steady_tick(REDRAW);
        line
    }

    fn with<T>(&self, action: impl FnOnce(&mut Reports) -> T) -> T {
        action(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

fn describe(progress: &Progress) -> String {
    let parts = [
        Some(format!("{} {}", progress.method, progress.iterations)),
        progress.objective.map(|objective| format!("objective {}", number_text(objective))),
        progress.gap.map(|gap| format!("gap {}", error_text(gap))),
        progress.infeasibility.map(|error| format!("infeas {}", error_text(error))),
        progress.rank.map(|rank| format!("rank {rank}")),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("  ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_history_is_thinned_evenly_and_keeps_both_ends() {
        let history = History::default();
        (0..10_000).for_each(|step| history.record(&Progress::default().rank(step)));
        let kept: Vec<usize> = history.reports().iter().filter_map(|report| report.rank).collect();
        assert_eq!(kept, (0..10_000).step_by(8).chain([9999]).collect::<Vec<_>>());
    }
}
