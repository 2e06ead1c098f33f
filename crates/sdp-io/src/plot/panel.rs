//! The layout and drawing of one chart.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use plotters::style::Color;
use plotters::style::text_anchor::HPos;

use super::canvas::{
    Canvas, EDGE, GRID, INK, Look, MARKED_EDGE, Pixel, TEXT, shortened, text_width,
};
use super::scale::Scale;
use super::{Chart, Mark, Series};

/// The size of the frame that holds the data, in pixels.
const WIDTH: i32 = 520;
const HEIGHT: i32 = 400;
const TOP: i32 = 46;
const BOTTOM: i32 = TOP + HEIGHT;
const TITLE: f64 = 16.0;
const LEGEND_ROWS: usize = 20;
const LEGEND_SWATCH: i32 = 32;
const LONGEST_NAME: usize = 28;
/// The height that a line of text needs.
const LINE: i32 = 16;
/// A line with no more points than this has them marked.
const FEW_POINTS: usize = 25;

/// A chart with its scales and margins worked out.
pub(super) struct Panel<'a> {
    chart: &'a Chart,
    x: Scale,
    y: Scale,
    x_ticks: Vec<(f64, String)>,
    y_ticks: Vec<(f64, String)>,
    looks: Vec<Look>,
    /// Each line's text, and the series that it stands for.
    legend: Vec<(String, Option<usize>)>,
    left: i32,
}

impl<'a> Panel<'a> {
    pub(super) fn new(chart: &'a Chart) -> Self {
        let (x, y) = scales(chart);
        let x_ticks = if chart.categories.is_empty() {
            x.ticks()
        } else {
            let stride = chart.categories.len().div_ceil((WIDTH / LINE) as usize);
            let names = chart.categories.iter().map(|name| shortened(name, LONGEST_NAME));
            (1..).map(f64::from).zip(names).step_by(stride).collect()
        };
        let y_ticks = y.ticks();
        let (looks, legend) = looks_and_legend(&chart.series);
        let left = 44 + widest(y_ticks.iter().map(|tick| &tick.1));
        Self { chart, x, y, x_ticks, y_ticks, looks, legend, left }
    }

    pub(super) fn width(&self) -> i32 {
        let columns = self.legend.len().div_ceil(LEGEND_ROWS) as i32;
        self.left + WIDTH + 28 + columns * self.legend_column_width()
    }

    pub(super) fn height(&self) -> i32 {
        BOTTOM + self.upright_tick_length().unwrap_or(LINE) + 46
    }

    pub(super) fn draw(&self, canvas: &Canvas<'_>) {
        self.draw_axes(canvas);
        self.draw_bars(canvas);
        self.draw_edges(canvas);
        self.draw_points(canvas);
        self.draw_lines(canvas);
        self.draw_legend(canvas);
    }

    fn pixel(&self, (x, y): (f64, f64)) -> Pixel {
        let along = |scale: Scale, value, length| (scale.share(value) * f64::from(length)).round();
        (self.left + along(self.x, x, WIDTH) as i32, BOTTOM - along(self.y, y, HEIGHT) as i32)
    }

    fn series(&self, mark: Mark) -> impl Iterator<Item = (&Series, Look)> {
        let all = self.chart.series.iter().zip(self.looks.iter().copied());
        all.filter(move |(series, _)| series.mark == mark)
    }

    /// The length of the labels along x, if they must stand upright to fit.
    fn upright_tick_length(&self) -> Option<i32> {
        let widest = widest(self.x_ticks.iter().map(|tick| &tick.1));
        ((widest + 4) * self.x_ticks.len() as i32 > WIDTH).then_some(widest)
    }

    fn legend_column_width(&self) -> i32 {
        LEGEND_SWATCH + widest(self.legend.iter().map(|line| &line.0))
    }

    fn draw_axes(&self, canvas: &Canvas<'_>) {
        let (left, right, middle) = (self.left, self.left + WIDTH, self.left + WIDTH / 2);
        for (value, label) in &self.x_ticks {
            let x = self.pixel((*value, 1.0)).0;
            // Among bars, a line parts one group from the next.
            let line = match self.series(Mark::Bars).count() {
                0 => Some(x),
                1 => None,
                _ => (*value > 1.0).then(|| self.pixel((value - 0.5, 1.0)).0),
            };
            line.into_iter().for_each(|x| canvas.stroke(vec![(x, TOP), (x, BOTTOM)], GRID, 1));
            if self.upright_tick_length().is_some() {
                canvas.upright_text(label, (x, BOTTOM + 7), TEXT, HPos::Right);
            } else {
                canvas.text(label, (x, BOTTOM + 14), TEXT, HPos::Center);
            }
        }
        for (value, label) in &self.y_ticks {
            let y = self.pixel((1.0, *value)).1;
            canvas.stroke(vec![(left, y), (right, y)], GRID, 1);
            canvas.text(label, (left - 7, y), TEXT, HPos::Right);
        }
        canvas.rectangle([(left, TOP), (right, BOTTOM)], INK.mix(0.6));

        // A long text is set smaller before it is cut.
        let fitted = |text: &str, size: f64, room: i32| {
            let text = shortened(text, 90);
            let share = f64::from(room) / f64::from(text_width(&text, size).max(room));
            (text, size * share)
        };
        let (title, size) = fitted(&self.chart.title, TITLE, WIDTH + 100);
        canvas.text(&title, (middle, TOP / 2), size, HPos::Center);
        let (label, size) = fitted(&self.chart.x.label, TEXT + 1.0, WIDTH);
        canvas.text(&label, (middle, self.height() - 22), size, HPos::Center);
        let (label, size) = fitted(&self.chart.y.label, TEXT + 1.0, HEIGHT + 60);
        canvas.upright_text(&label, (20, TOP + HEIGHT / 2), size, HPos::Center);
    }

    fn draw_bars(&self, canvas: &Canvas<'_>) {
        let width = 0.8 / self.series(Mark::Bars).count() as f64;
        for (index, (series, look)) in self.series(Mark::Bars).enumerate() {
            for &(x, y) in &series.values {
                let start = x - 0.4 + index as f64 * width;
                let (tip, base) = (self.pixel((start, y)), self.pixel((start + width, 0.0)));
                let right = base.0.max(tip.0 + 1);
                let corners = [(tip.0, tip.1.min(base.1)), (right, tip.1.max(base.1))];
                canvas.rectangle(corners, look.color().filled());
            }
        }
    }

    fn draw_edges(&self, canvas: &Canvas<'_>) {
        let count = |mark| self.series(mark).map(|(series, _)| series.values.len()).sum::<usize>();
        // The rarer kind goes on top, or the other would bury it.
        let mut kinds = [(Mark::Edges, EDGE), (Mark::MarkedEdges, MARKED_EDGE)];
        kinds.sort_by_key(|&(mark, _)| Reverse(count(mark)));
        for (mark, color) in kinds {
            for ends in self.series(mark).flat_map(|(series, _)| series.values.chunks_exact(2)) {
                canvas.stroke(ends.iter().map(|&end| self.pixel(end)).collect(), color, 1);
            }
        }
    }

    /// Keeps one point for each small cell, which bounds the size of the file. The choice and the
    /// order of drawing are scrambled, so that no group hides another.
    fn draw_points(&self, canvas: &Canvas<'_>) {
        let points = || {
            let series = self.series(Mark::Points);
            series.flat_map(|(series, look)| series.values.iter().map(move |&xy| (xy, look)))
        };
        let (radius, cell) = match points().count() {
            0..=300 => (4, 1),
            301..=3000 => (3, 1),
            _ => (2, 3),
        };
        let mut cells = BTreeMap::new();
        for (index, (xy, look)) in (1_u64..).zip(points()) {
            let (turn, at) = (index.wrapping_mul(0x9e37_79b9_7f4a_7c15), self.pixel(xy));
            let kept = cells.entry((at.0 / cell, at.1 / cell)).or_insert((turn, at, look));
            if turn > kept.0 {
                *kept = (turn, at, look);
            }
        }
        let mut kept: Vec<_> = cells.into_values().collect();
        kept.sort_by_key(|point| point.0);
        kept.into_iter().for_each(|(_, at, look)| canvas.marker(at, radius, look));
    }

    fn draw_lines(&self, canvas: &Canvas<'_>) {
        let path = |series: &Series| {
            let mut path: Vec<Pixel> = series.values.iter().map(|&xy| self.pixel(xy)).collect();
            path.dedup();
            path
        };
        for (series, look) in self.series(Mark::Dashed) {
            canvas.dashes(path(series), look.color());
        }
        for (series, look) in self.series(Mark::Steps) {
            let path = path(series);
            let turns = path.windows(2).flat_map(|pair| [pair[0], (pair[1].0, pair[0].1)]);
            canvas.stroke(turns.chain(path.last().copied()).collect(), look.color(), 2);
        }
        for (series, look) in self.series(Mark::Line) {
            let path = path(series);
            if series.values.len() <= FEW_POINTS {
                path.iter().for_each(|&at| canvas.marker(at, 3, look));
            }
            canvas.stroke(path, look.color(), 2);
        }
    }

    fn draw_legend(&self, canvas: &Canvas<'_>) {
        let rows = self.legend.len().div_ceil(self.legend.len().div_ceil(LEGEND_ROWS).max(1));
        for (index, (text, series)) in self.legend.iter().enumerate() {
            let x = self.left + WIDTH + 14 + (index / rows) as i32 * self.legend_column_width();
            let y = TOP + 10 + (index % rows) as i32 * HEIGHT / LEGEND_ROWS as i32;
            canvas.text(text, (x + LEGEND_SWATCH - 6, y), TEXT, HPos::Left);
            let Some(series) = *series else { continue };
            let (look, across) = (self.looks[series], vec![(x, y), (x + 20, y)]);
            match self.chart.series[series].mark {
                Mark::Points => canvas.marker((x + 14, y), 4, look),
                Mark::Line | Mark::Steps => canvas.stroke(across, look.color(), 2),
                Mark::Dashed => canvas.dashes(across, look.color()),
                Mark::Edges => canvas.stroke(across, EDGE, 2),
                Mark::MarkedEdges => canvas.stroke(across, MARKED_EDGE, 2),
                Mark::Bars => {
                    canvas.rectangle([(x + 8, y - 6), (x + 20, y + 6)], look.color().filled());
                }
            }
        }
    }
}

fn widest<'a>(texts: impl Iterator<Item = &'a String>) -> i32 {
    texts.map(|text| text_width(text, TEXT)).max().unwrap_or(0)
}

fn scales(chart: &Chart) -> (Scale, Scale) {
    let values = || chart.series.iter().flat_map(|series| &series.values);
    let bars = chart.series.iter().filter(|series| series.mark == Mark::Bars);
    let last_bar = bars.filter_map(|series| Some(series.values.last()?.0 as usize)).max();
    let x = match last_bar.unwrap_or(0).max(chart.categories.len()) {
        0 => Scale::fit(&chart.x, values().map(|xy| xy.0)),
        count => Scale::places(count),
    };
    let heights = || values().map(|xy| xy.1);
    let base = if chart.y.is_log { heights().fold(f64::MAX, f64::min) / 2.0 } else { 0.0 };
    let y = Scale::fit(&chart.y, heights().chain(last_bar.map(|_| base)));
    if !chart.equal_scale {
        return (x, y);
    }
    let (width, height) = (f64::from(WIDTH), f64::from(HEIGHT));
    let per_pixel = (x.span() / width).max(y.span() / height);
    (x.widened(per_pixel * width), y.widened(per_pixel * height))
}

fn looks_and_legend(series: &[Series]) -> (Vec<Look>, Vec<(String, Option<usize>)>) {
    let (mut looks, mut legend, mut by_name) = (Vec::new(), Vec::new(), HashMap::new());
    let mut used = 0;
    for (index, Series { name, .. }) in series.iter().enumerate() {
        let look = by_name.get(name).copied().unwrap_or_else(|| {
            let look = Look(used);
            used += 1;
            if !name.is_empty() {
                by_name.insert(name, look);
                legend.push((shortened(name, LONGEST_NAME), Some(index)));
            }
            look
        });
        looks.push(look);
    }
    if legend.len() > Look::DISTINCT {
        let rest = legend.split_off(Look::DISTINCT).len();
        legend.push((format!("and {rest} more"), None));
    }
    (looks, legend)
}
