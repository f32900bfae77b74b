//! Draws a panel: its axes, its marks and its curves.

use super::panel::{Curve, Mark, Panel, Style};
use super::scale::{self, Scale};
use anyhow::Result;
use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// Okabe and Ito's colours, which people with colour blindness can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];
const GRID: RGBColor = RGBColor(225, 225, 225);
const GREY: RGBColor = RGBColor(90, 90, 90);
const SHADE: RGBColor = RGBColor(232, 243, 236);
/// The size of text, and the height of a line of it, in pixels.
const FONT: i32 = 13;
const LINE: i32 = 15;
/// The room for a symbol in the legend, and that after its label.
const SYMBOL: i32 = 14;

type Pixel = (i32, i32);

/// About the pixels that a text takes at this size.
pub fn width_of(text: &str, size: i32) -> i32 {
    (0.56 * f64::from(size) * text.chars().count() as f64) as i32
}

/// What the labels at the ends of a panel's lines take.
pub fn room_for_labels(panel: &Panel) -> i32 {
    labelled(panel).map(|(_, curve)| width_of(&curve.label, FONT) + 6).max().unwrap_or(0)
}

/// The lines that need a label to be told apart, each with its place.
fn labelled(panel: &Panel) -> impl Iterator<Item = (usize, &Curve)> {
    let is_line = |curve: &Curve| curve.style == Style::Line && !curve.points.is_empty();
    panel.curves.iter().enumerate().filter(move |(_, curve)| is_line(curve) && panel.curves.len() > 1)
}

/// The curves that are not lines, each once, with its place in its panel.
fn legend<'a>(panels: &[&'a Panel]) -> Vec<(usize, &'a Curve)> {
    let mut entries: Vec<(usize, &Curve)> = Vec::new();
    for (place, curve) in panels.iter().flat_map(|panel| panel.curves.iter().enumerate()) {
        if curve.style != Style::Line
            && !curve.points.is_empty()
            && entries.iter().all(|entry| entry.1.label != curve.label)
        {
            entries.push((place, curve));
        }
    }
    entries
}

pub fn legend_width(panels: &[&Panel]) -> i32 {
    legend(panels).iter().map(|entry| width_of(&entry.1.label, FONT) + 2 * SYMBOL).sum()
}

fn colour(place: usize) -> RGBColor {
    COLOURS[place % COLOURS.len()]
}

pub struct Page<'a>(pub DrawingArea<SVGBackend<'a>, Shift>);

impl Page<'_> {
    fn font(size: i32, colour: &RGBColor, side: HPos) -> TextStyle<'_> {
        // The backend draws text at 1 / 1.24 of the size that it is given.
        ("sans-serif", 1.24 * f64::from(size)).into_font().color(colour).pos(Pos::new(side, VPos::Center))
    }

    fn text(&self, text: &str, at: Pixel, colour: RGBColor, side: HPos) -> Result<()> {
        Ok(self.0.draw_text(&crate::text::printable(text), &Self::font(FONT, &colour, side), at)?)
    }

    fn line(&self, points: impl Into<Vec<Pixel>>, colour: RGBColor, width: u32) -> Result<()> {
        Ok(self.0.draw(&PathElement::new(points, colour.stroke_width(width)))?)
    }

    fn dashes(&self, from: Pixel, to: Pixel, colour: RGBColor) -> Result<()> {
        Ok(self.0.draw(&DashedPathElement::new(vec![from, to], 5, 4, colour.stroke_width(1)))?)
    }

    fn symbol(&self, style: Style, place: usize, at: Pixel, is_hollow: bool) -> Result<()> {
        match style {
            Style::Points => self.0.draw(&Circle::new(at, 3, BLACK)),
            Style::Dots => self.0.draw(&Circle::new(at, 1, BLACK.mix(0.6).filled())),
            Style::Crosses => self.0.draw(&Cross::new(at, 3, RED)),
            Style::Markers if is_hollow => self.0.draw(&Circle::new(at, 4, colour(place).stroke_width(2))),
            Style::Markers => self.0.draw(&Circle::new(at, 4, colour(place).filled())),
            Style::Line => self.0.draw(&Circle::new(at, 3, colour(place).filled())),
        }?;
        Ok(())
    }

    /// The title, and under it the legend, which thus covers no data.
    pub fn heading(&self, title: &str, panels: &[&Panel], width: i32) -> Result<()> {
        self.0.draw_text(title, &Self::font(16, &BLACK, HPos::Center), (width / 2, 20))?;
        let mut left = (width - legend_width(panels)) / 2;
        for (place, curve) in legend(panels) {
            self.symbol(curve.style, place, (left + SYMBOL / 3, 46), false)?;
            self.text(&curve.label, (left + SYMBOL, 46), BLACK, HPos::Left)?;
            left += width_of(&curve.label, FONT) + 2 * SYMBOL;
        }
        Ok(())
    }
}

/// A panel in its place on the page.
pub struct Frame<'a> {
    panel: &'a Panel,
    x: Scale,
    y: Scale,
    left: i32,
    right: i32,
    top: i32,
    bottom: i32,
    shows_rows: bool,
}

impl<'a> Frame<'a> {
    pub fn new(panel: &'a Panel, [left, right]: [i32; 2], [bottom, top]: [i32; 2], shows_rows: bool) -> Self {
        let (mut of_x, mut of_y) = (Vec::new(), Vec::new());
        for &mark in &panel.marks {
            match mark {
                Mark::Answer(x) | Mark::GoalOfX(x, _) => of_x.push(x),
                Mark::GoalOfY(y, _) | Mark::Level(y, _) => of_y.push(y),
                Mark::Row(_) | Mark::Band(_) => {}
            }
        }
        let y = match panel.rows.len() {
            0 => Scale::new(
                &Vec::from_iter(panel.points().map(|point| point.1)),
                &of_y,
                panel.is_y_linear,
                [bottom, top],
            ),
            rows => Scale::of_rows(rows, [bottom, top]),
        };
        let shown = Vec::from_iter(panel.points().filter(|point| y.shows(point.1)).map(|point| point.0));
        let x = Scale::new(&shown, &of_x, panel.is_x_linear, [left, right]);
        Self { panel, x, y, left, right, top, bottom, shows_rows }
    }

    pub fn draw(&self, page: &Page) -> Result<()> {
        self.panel.marks.iter().try_for_each(|&mark| self.shade(page, mark))?;
        self.axes(page)?;
        self.panel.curves.iter().enumerate().try_for_each(|(place, curve)| self.curve(page, place, curve))?;
        self.rules(page)?;
        self.labels(page)
    }

    fn shade(&self, page: &Page, mark: Mark) -> Result<()> {
        let corners = match mark {
            Mark::Band([low, high]) => [(self.x.pixel(low), self.top), (self.x.pixel(high), self.bottom)],
            Mark::Row(row) => {
                [(self.left, self.y.pixel(row as f64 - 0.5)), (self.right, self.y.pixel(row as f64 + 0.5))]
            }
            _ => return Ok(()),
        };
        page.0.draw(&Rectangle::new(corners, SHADE.filled()))?;
        if let Mark::Band(_) = mark {
            page.text("shaded: 90% interval", (self.left + 4, self.bottom - LINE), GREY, HPos::Left)?;
        }
        Ok(())
    }

    fn axes(&self, page: &Page) -> Result<()> {
        let Self { left, right, top, bottom, panel, .. } = *self;
        for tick in self.x.ticks() {
            page.line([(self.x.pixel(tick), top), (self.x.pixel(tick), bottom)], GRID, 1)?;
            page.text(&scale::label(tick), (self.x.pixel(tick), bottom + 12), BLACK, HPos::Center)?;
        }
        for tick in if panel.rows.is_empty() { self.y.ticks() } else { Vec::new() } {
            page.line([(left, self.y.pixel(tick)), (right, self.y.pixel(tick))], GRID, 1)?;
            page.text(&scale::label(tick), (left - 6, self.y.pixel(tick)), BLACK, HPos::Right)?;
        }
        for (row, name) in panel.rows.iter().enumerate() {
            let (middle, edge) = (self.y.pixel(row as f64), self.y.pixel(row as f64 - 0.5));
            page.line([(left, edge), (right, edge)], GRID, 1)?;
            if self.shows_rows {
                page.text(name, (left - 8, middle), BLACK, HPos::Right)?;
            }
            if self.shows_rows && panel.marks.iter().any(|mark| matches!(mark, Mark::Row(chosen) if *chosen == row)) {
                page.text("advised", (left - 8, middle + LINE), COLOURS[2], HPos::Right)?;
            }
        }
        page.line([(left, top), (left, bottom), (right, bottom)], BLACK, 1)?;
        page.text(panel.x_label, ((left + right) / 2, bottom + 34), BLACK, HPos::Center)?;
        let upright = Page::font(FONT, &BLACK, HPos::Center).transform(FontTransform::Rotate270);
        Ok(page.0.draw_text(panel.y_label, &upright, (left - 58, (top + bottom) / 2))?)
    }

    fn curve(&self, page: &Page, place: usize, curve: &Curve) -> Result<()> {
        let (is_in_rows, count) = (!self.panel.rows.is_empty(), self.panel.curves.len() as f64);
        // Within a row, each curve has a height of its own, so that none hides another.
        let lift = if is_in_rows { (0.8 / count).min(0.2) * (place as f64 - 0.5 * (count - 1.0)) } else { 0.0 };
        let mut pixels = Vec::new();
        for (k, &(x, y)) in
            curve.points.iter().enumerate().filter(|(_, point)| self.x.shows(point.0) && self.y.shows(point.1))
        {
            let (at, span) = ((self.x.pixel(x), self.y.pixel(y + lift)), curve.spans.get(k));
            let is_bound = span.is_some_and(|span| span[0] == 0.0 && span[1] == x);
            if let Some(span) = span.filter(|_| !is_bound) {
                let end = |value| if is_in_rows { (self.x.pixel(value), at.1) } else { (at.0, self.y.pixel(value)) };
                page.line(span.map(end), colour(place), 1)?;
            }
            if curve.style != Style::Line || span.is_some() {
                page.symbol(curve.style, place, at, is_bound)?;
            }
            pixels.push(at);
        }
        if curve.style == Style::Line { page.line(pixels, colour(place), 2) } else { Ok(()) }
    }

    /// The lines for the answer, the goals and the levels. Of those that nearly coincide, only the first has a label.
    fn rules(&self, page: &Page) -> Result<()> {
        let (&Self { left, right, top, bottom, .. }, mut taken) = (self, Vec::<Pixel>::new());
        for &mark in &self.panel.marks {
            let (label, of_curve, [from, to]) = match mark {
                Mark::Answer(x) => ("answer", None, [top, bottom].map(|y| (self.x.pixel(x), y))),
                Mark::GoalOfX(x, of) => ("goal", of, [top, bottom].map(|y| (self.x.pixel(x), y))),
                Mark::GoalOfY(y, of) => ("goal", of, [left, right].map(|x| (x, self.y.pixel(y)))),
                Mark::Level(y, label) => (label, None, [left, right].map(|x| (x, self.y.pixel(y)))),
                Mark::Row(_) | Mark::Band(_) => continue,
            };
            let colour = of_curve.filter(|_| !taken.contains(&from)).map_or(GREY, colour);
            if let Mark::Answer(_) = mark { page.line([from, to], BLACK, 1) } else { page.dashes(from, to, colour) }?;
            let is_free =
                taken.iter().all(|other| (other.0 - from.0).abs() > 2 * LINE || (other.1 - from.1).abs() > LINE);
            if is_free && from.0 == to.0 {
                page.text(label, (from.0, top - 9), GREY, HPos::Center)?;
            } else if is_free {
                page.text(label, (left + 4, from.1 - 8), GREY, HPos::Left)?;
            }
            taken.push(from);
        }
        Ok(())
    }

    /// Each line's label beside its end, moved apart where they would touch.
    fn labels(&self, page: &Page) -> Result<()> {
        let end = |(place, curve): (usize, &'a Curve)| {
            let last = curve.points.iter().rfind(|point| self.y.shows(point.1))?;
            Some((self.y.pixel(last.1), place, curve))
        };
        let mut ends = Vec::from_iter(labelled(self.panel).filter_map(end));
        ends.sort_by_key(|end| -end.0);
        let mut lowest = self.bottom - LINE / 2;
        for (y, place, curve) in ends {
            page.text(&curve.label, (self.right + 6, y.min(lowest)), colour(place), HPos::Left)?;
            lowest = y.min(lowest) - LINE;
        }
        Ok(())
    }
}
