//! Text, strokes and markers at pixel positions.

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub(super) type Pixel = (i32, i32);

pub(super) const INK: RGBColor = RGBColor(40, 40, 40);
pub(super) const GRID: RGBColor = RGBColor(228, 228, 228);
/// Edges have colours that no series of points has.
pub(super) const EDGE: RGBColor = RGBColor(195, 195, 195);
pub(super) const MARKED_EDGE: RGBColor = RGBColor(130, 0, 70);
/// The size of ordinary text, in pixels.
pub(super) const TEXT: f64 = 13.0;

const COLORS: [RGBColor; 10] = [
    RGBColor(0, 110, 185),
    RGBColor(235, 130, 10),
    RGBColor(20, 155, 105),
    RGBColor(205, 45, 55),
    RGBColor(135, 90, 190),
    RGBColor(130, 85, 55),
    RGBColor(230, 115, 190),
    RGBColor(90, 90, 90),
    RGBColor(175, 175, 25),
    RGBColor(70, 195, 225),
];

/// The look of one series. Once the colours run out, they return with another shape.
#[derive(Clone, Copy, Debug)]
pub(super) struct Look(pub(super) usize);

impl Look {
    /// How many looks can be told apart.
    pub(super) const DISTINCT: usize = 3 * COLORS.len();

    pub(super) fn color(self) -> RGBColor {
        COLORS[self.0 % COLORS.len()]
    }
}

/// Ends a drawing call. Only a backend that writes to a file can fail, and ours fills a string.
pub(super) fn drawn<E: std::fmt::Debug>(result: Result<(), E>) {
    debug_assert!(result.is_ok(), "{result:?}");
}

/// About how wide a text is. No font is at hand, so this errs on the wide side.
pub(super) fn text_width(text: &str, size: f64) -> i32 {
    let ems: f64 = text.chars().map(|c| if c < '\u{2e80}' { 0.62 } else { 1.0 }).sum();
    (ems * size).ceil() as i32
}

/// The text cut to `most` characters, without those that XML forbids.
pub(super) fn shortened(text: &str, most: usize) -> String {
    let forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let legal = text.chars().map(|c| if forbidden(c) { ' ' } else { c });
    if text.chars().count() <= most {
        legal.collect()
    } else {
        legal.take(most - 1).chain(['…']).collect()
    }
}

/// The part of the document that one chart is drawn on.
pub(super) struct Canvas<'a>(pub(super) DrawingArea<SVGBackend<'a>, Shift>);

impl Canvas<'_> {
    pub(super) fn text(&self, text: &str, at: Pixel, size: f64, anchor: HPos) {
        drawn(self.0.draw_text(text, &font(size, anchor), at));
    }

    /// Text that reads from the bottom up.
    pub(super) fn upright_text(&self, text: &str, at: Pixel, size: f64, anchor: HPos) {
        drawn(self.0.draw_text(text, &font(size, anchor).transform(FontTransform::Rotate270), at));
    }

    pub(super) fn stroke(&self, path: Vec<Pixel>, color: RGBColor, width: u32) {
        drawn(self.0.draw(&PathElement::new(path, color.stroke_width(width))));
    }

    pub(super) fn dashes(&self, path: Vec<Pixel>, color: RGBColor) {
        drawn(self.0.draw(&DashedPathElement::new(path, 7, 5, color.stroke_width(2))));
    }

    pub(super) fn rectangle(&self, corners: [Pixel; 2], style: impl Into<ShapeStyle>) {
        drawn(self.0.draw(&Rectangle::new(corners, style)));
    }

    pub(super) fn marker(&self, (x, y): Pixel, radius: i32, look: Look) {
        let style = look.color().mix(0.85).filled();
        match look.0 / COLORS.len() % 3 {
            0 => drawn(self.0.draw(&Circle::new((x, y), radius, style))),
            1 => drawn(self.0.draw(&TriangleMarker::new((x, y), radius + 2, style))),
            _ => self.rectangle([(x - radius, y - radius), (x + radius, y + radius)], style),
        }
    }
}

fn font(size: f64, anchor: HPos) -> TextStyle<'static> {
    // plotters divides the size that it is given by this.
    const LINE_HEIGHT: f64 = 1.24;
    ("sans-serif", size * LINE_HEIGHT).into_font().color(&INK).pos(Pos::new(anchor, VPos::Center))
}
