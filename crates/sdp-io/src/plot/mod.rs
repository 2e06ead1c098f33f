//! Charts as SVG.
//!
//! A [`Chart`] holds points, edges, lines, steps or bars over two axes, and [`svg`] draws one or several
//! side by side. Values that an axis cannot show (not finite, or not positive on a logarithmic one)
//! are left out, and all text is escaped.
//!
//! ```
//! use sdp_io::plot::{self, Axis, Chart};
//!
//! let gaps = (0..20).map(|step| (f64::from(step), 0.5_f64.powi(step)));
//! let chart = Chart::new("Convergence", Axis::linear("iteration"), Axis::log("gap")).line("", gaps);
//! assert!(plot::svg(&[chart]).contains("Convergence"));
//! ```

mod canvas;
mod panel;
mod scale;
#[cfg(test)]
mod tests;

use panel::Panel;
use plotters::prelude::{IntoDrawingArea, SVGBackend, WHITE};

/// One axis of a [`Chart`]. Its range follows the data.
#[derive(Clone, Debug)]
pub struct Axis {
    label: String,
    is_log: bool,
}

impl Axis {
    /// An axis with equal steps.
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), is_log: false }
    }

    /// An axis with equal ratios.
    pub fn log(label: impl Into<String>) -> Self {
        Self { label: label.into(), is_log: true }
    }
}

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mark {
    Points,
    Line,
    Dashed,
    Steps,
    Bars,
    /// Segments, whose ends follow each other in the values.
    Edges,
    MarkedEdges,
}

#[derive(Clone, Debug)]
struct Series {
    name: String,
    mark: Mark,
    values: Vec<(f64, f64)>,
}

/// A titled pair of axes and the series drawn on them.
///
/// Series of one name share a colour and a line of the legend; one with an empty name has no line,
/// and one with nothing to show is left out.
#[derive(Clone, Debug)]
#[must_use]
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    categories: Vec<String>,
    equal_scale: bool,
}

impl Chart {
    /// A chart with no series yet.
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        let (series, categories) = (Vec::new(), Vec::new());
        Self { title: title.into(), x, y, series, categories, equal_scale: false }
    }

    /// Adds unconnected points. Where many fall on one spot, one of them is drawn.
    pub fn points(self, name: impl Into<String>, xy: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Mark::Points, xy)
    }

    /// Adds a series of points for each of `names`; point `i` goes to `names[groups[i]]`.
    /// A point whose group has no name is left out.
    pub fn groups(
        self,
        xy: impl IntoIterator<Item = (f64, f64)>,
        groups: &[usize],
        names: &[impl AsRef<str>],
    ) -> Self {
        let mut members = vec![Vec::new(); names.len()];
        for (point, &group) in xy.into_iter().zip(groups) {
            if let Some(points) = members.get_mut(group) {
                points.push(point);
            }
        }
        let named = names.iter().zip(members);
        named.fold(self, |chart, (name, points)| chart.points(name.as_ref(), points))
    }

    /// Adds faint segments behind the points.
    pub fn edges(
        self,
        name: impl Into<String>,
        ends: impl IntoIterator<Item = [(f64, f64); 2]>,
    ) -> Self {
        self.with_segments(name, Mark::Edges, ends)
    }

    /// Adds segments that stand out from the other [`edges`](Self::edges).
    pub fn marked_edges(
        self,
        name: impl Into<String>,
        ends: impl IntoIterator<Item = [(f64, f64); 2]>,
    ) -> Self {
        self.with_segments(name, Mark::MarkedEdges, ends)
    }

    /// Adds a line through the points, which are marked if they are few.
    pub fn line(self, name: impl Into<String>, xy: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Mark::Line, xy)
    }

    /// Adds a dashed line, as for a threshold or a reference.
    pub fn dashed(self, name: impl Into<String>, xy: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Mark::Dashed, xy)
    }

    /// Adds a staircase that holds each height until the next point.
    pub fn steps(self, name: impl Into<String>, xy: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Mark::Steps, xy)
    }

    /// Adds bars at x = 1, 2, …, beside those of earlier series.
    pub fn bars(self, name: impl Into<String>, heights: impl IntoIterator<Item = f64>) -> Self {
        self.with(name, Mark::Bars, (1..).map(f64::from).zip(heights))
    }

    /// Writes these names at x = 1, 2, … in place of numbers.
    pub fn categories(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { categories: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Gives a unit the same length on both axes, so that distances can be compared.
    pub fn equal_scale(self) -> Self {
        Self { equal_scale: true, ..self }
    }

    fn with_segments(
        self,
        name: impl Into<String>,
        mark: Mark,
        ends: impl IntoIterator<Item = [(f64, f64); 2]>,
    ) -> Self {
        let shown =
            |ends: &[(f64, f64); 2]| ends.iter().all(|&(x, y)| self.x.shows(x) && self.y.shows(y));
        let values: Vec<_> = ends.into_iter().filter(shown).flatten().collect();
        self.with(name, mark, values)
    }

    fn with(
        mut self,
        name: impl Into<String>,
        mark: Mark,
        xy: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let shown = |&(x, y): &(f64, f64)| self.x.shows(x) && self.y.shows(y);
        let values: Vec<_> = xy.into_iter().filter(shown).collect();
        if !values.is_empty() {
            self.series.push(Series { name: name.into(), mark, values });
        }
        self
    }
}

/// An SVG document with the charts side by side.
pub fn svg(charts: &[Chart]) -> String {
    let panels: Vec<Panel<'_>> = charts.iter().map(Panel::new).collect();
    let width: i32 = panels.iter().map(Panel::width).sum();
    let height = panels.iter().map(Panel::height).max().unwrap_or(0);
    let mut document = String::new();
    let size = (width.unsigned_abs(), height.unsigned_abs());
    let mut rest = SVGBackend::with_string(&mut document, size).into_drawing_area();
    canvas::drawn(rest.fill(&WHITE));
    for panel in &panels {
        let area;
        (area, rest) = rest.split_horizontally(panel.width());
        panel.draw(&canvas::Canvas(area));
    }
    // The document is closed when its last drawing area goes.
    drop(rest);
    document
}
