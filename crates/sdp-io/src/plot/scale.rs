//! From values to pixels, and where the ticks go.

use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;

use super::Axis;

/// Ranges of values up to this size cannot overflow.
const LARGEST_SHOWN: f64 = 1e300;
/// The share of the range left free at each end.
const PADDING: f64 = 0.04;
const MOST_TICKS: usize = 8;

impl Axis {
    pub(super) fn shows(&self, value: f64) -> bool {
        value.abs() <= LARGEST_SHOWN && (!self.is_log || value >= LARGEST_SHOWN.recip())
    }
}

/// The range of one axis, in logarithms if it is logarithmic.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scale {
    low: f64,
    high: f64,
    is_log: bool,
    /// Whether the data are whole numbers, between which a tick means nothing.
    is_whole: bool,
}

impl Scale {
    /// The range that holds `values` with a little room.
    pub(super) fn fit(axis: &Axis, values: impl Iterator<Item = f64>) -> Self {
        let (mut low, mut high, mut is_whole) = (f64::INFINITY, f64::NEG_INFINITY, true);
        for value in values {
            (low, high) = (low.min(value), high.max(value));
            is_whole &= value.fract() == 0.0;
        }
        if low > high {
            (low, high) = (1.0, 1.0);
        }
        if axis.is_log {
            (low, high) = (low.log10(), high.log10());
        }
        let size = low.abs().max(high.abs());
        let room = if high - low > 1e-9 * size && size > 1e-200 {
            PADDING * (high - low)
        } else if axis.is_log || is_whole && size < 10.0 || size <= 1e-200 {
            1.0
        } else {
            0.1 * size
        };
        Self { low: low - room, high: high + room, is_log: axis.is_log, is_whole }
    }

    /// The range of bars at 1 to `count`.
    pub(super) fn places(count: usize) -> Self {
        Self { low: 0.4, high: count as f64 + 0.6, is_log: false, is_whole: true }
    }

    pub(super) fn span(self) -> f64 {
        self.high - self.low
    }

    /// The range of this span with the same middle.
    pub(super) fn widened(self, span: f64) -> Self {
        let middle = 0.5 * (self.low + self.high);
        Self { low: middle - 0.5 * span, high: middle + 0.5 * span, ..self }
    }

    /// How far along the axis a value lies, from 0 to 1.
    pub(super) fn share(self, value: f64) -> f64 {
        let place = if self.is_log { value.log10() } else { value };
        ((place - self.low) / self.span()).clamp(0.0, 1.0)
    }

    /// Round values within the range, with their labels.
    pub(super) fn ticks(self) -> Vec<(f64, String)> {
        if !self.is_log {
            return linear_ticks(self.low, self.high, self.is_whole);
        }
        let (low, high) = (10_f64.powf(self.low), 10_f64.powf(self.high));
        if self.span() < 0.8 {
            return linear_ticks(low, high, self.is_whole);
        }
        let digits: &[f64] = if self.span() < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let stride = (self.span() / MOST_TICKS as f64).ceil() as i32;
        let plain = self.low > -4.0 && self.high < 5.0;
        let powers = (self.low.floor() as i32..=self.high as i32).filter(|p| p % stride == 0);
        let ticks = powers.flat_map(|power| {
            digits.iter().map(move |digit| {
                let (value, decimals) = (digit * 10_f64.powi(power), (-power).max(0) as usize);
                (value, if plain { format!("{value:.decimals$}") } else { format!("{value:.0e}") })
            })
        });
        ticks.filter(|(value, _)| (low..=high).contains(value)).collect()
    }
}

fn linear_ticks(low: f64, high: f64, is_whole: bool) -> Vec<(f64, String)> {
    // plotters finds round values reliably only in a range of ordinary size.
    let unit = 10_f64.powf((high - low).log10().floor());
    let round = RangedCoordf64::from(low / unit..high / unit).key_points(MOST_TICKS);
    let mut values: Vec<f64> = round.iter().map(|value| value * unit).collect();
    if is_whole {
        values.retain(|value| (value - value.round()).abs() < 1e-6);
    }
    let step = if let [first, second, ..] = values[..] { second - first } else { unit };
    let last_digit = (step.log10() + 1e-6).floor();
    let first_digit = low.abs().max(high.abs()).log10().floor();
    let label = |value: f64| {
        if value.abs() < 0.01 * step {
            "0".to_owned()
        } else if (-4.0..6.0).contains(&first_digit) {
            format!("{value:.*}", (-last_digit).max(0.0) as usize)
        } else {
            format!("{value:.*e}", (first_digit - last_digit).max(0.0) as usize)
        }
    };
    values.into_iter().map(|value| (value, label(value))).collect()
}
