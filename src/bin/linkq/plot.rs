//! A report's curves as SVG.

use crate::report::{Panel, Report, Style, printable};
use anyhow::{Context, Result, ensure};
use linkq::wording::short;
use plotters::coord::Shift;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;
use std::ops::Range;
use std::path::Path;

/// Okabe and Ito's colours, which people with colour blindness can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

pub fn draw(report: &Report, path: &Path) -> Result<()> {
    ensure!(!report.panels.is_empty(), "--plot: there is nothing to draw");
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, (450 + 300 * report.panels.len() as u32, 400)).into_drawing_area();
        page.fill(&WHITE)?;
        let page = page.titled(&printable(&report.title), ("sans-serif", 18))?;
        page.split_evenly((1, report.panels.len()))
            .iter()
            .zip(&report.panels)
            .try_for_each(|(area, panel)| draw_panel(area, panel))?;
        page.present()?;
    }
    std::fs::write(path, svg).with_context(|| format!("cannot write {}", path.display()))
}

/// Whole decades around some values, but no more than `most` below the greatest.
fn decades(values: impl Iterator<Item = f64>, most: f64) -> Range<f64> {
    let logs = values.filter(|x| x.is_normal() && *x > 0.0).map(f64::log10);
    let (low, high) = logs
        .fold(None, |range: Option<(f64, f64)>, x| Some(range.map_or((x, x), |r| (r.0.min(x), r.1.max(x)))))
        .unwrap_or((0.0, 0.0));
    // A hair wider, so that rounding leaves both ends their labels.
    10_f64.powf(low.floor().clamp(high.ceil() - most, high.ceil() - 1.0) - 1e-9)..10_f64.powf(high.ceil() + 1e-9)
}

/// From 0, or the least value if that is negative, to a little above the greatest.
fn from_zero(values: impl Iterator<Item = f64>, headroom: f64) -> Range<f64> {
    let (low, high) = values.filter(|x| x.is_finite()).fold((0.0, 1e-9), |(low, high), x| (x.min(low), x.max(high)));
    low..high + headroom * (high - low)
}

fn draw_panel(area: &DrawingArea<SVGBackend, Shift>, panel: &Panel) -> Result<()> {
    let points = || panel.curves.iter().flat_map(|curve| &curve.points);
    if panel.is_linear {
        // The legend goes in the room above the data.
        let (x, y) = (from_zero(points().map(|point| point.0), 0.01), from_zero(points().map(|point| point.1), 0.55));
        return draw_on_axes(area, panel, (x.clone(), y.clone()), [x, y], SeriesLabelPosition::UpperRight);
    }
    let y = decades(points().map(|point| point.1), 8.0);
    let x = decades(points().filter(|point| point.1 >= y.start).map(|point| point.0), 12.0);
    let height = |point: Option<&(f64, f64)>| point.map(|point| point.1);
    let rises = panel.curves.first().is_some_and(|curve| height(curve.points.first()) < height(curve.points.last()));
    let corner = if rises { SeriesLabelPosition::UpperLeft } else { SeriesLabelPosition::LowerLeft };
    draw_on_axes(area, panel, (x.clone().log_scale(), y.clone().log_scale()), [x, y], corner)
}

fn draw_on_axes<Axis>(
    area: &DrawingArea<SVGBackend, Shift>,
    panel: &Panel,
    axes: (Axis, Axis),
    [x, y]: [Range<f64>; 2],
    corner: SeriesLabelPosition,
) -> Result<()>
where
    Axis: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
{
    let mut builder = ChartBuilder::on(area);
    builder.margin(14).margin_right(24).x_label_area_size(38).y_label_area_size(58);
    if !panel.title.is_empty() {
        builder.caption(&panel.title, ("sans-serif", 15));
    }
    let mut chart = builder.build_cartesian_2d(axes.0, axes.1)?;
    let label = |value: &f64| {
        if *value == 0.0 || (0.005..2e5).contains(&value.abs()) { short(*value) } else { format!("{value:.0e}") }
    };
    let mut mesh = chart.configure_mesh();
    mesh.x_desc(panel.x_label)
        .y_desc(panel.y_label)
        .x_labels(7)
        .y_labels(9)
        .x_label_formatter(&label)
        .y_label_formatter(&label);
    mesh.label_style(("sans-serif", 14)).light_line_style(TRANSPARENT).bold_line_style(BLACK.mix(0.12)).draw()?;
    if let Some([low, high]) = panel.band.map(|ends| ends.map(|end| end.clamp(x.start, x.end))) {
        let shade = COLOURS[2].mix(0.18).filled();
        let band = chart.draw_series([Rectangle::new([(low, y.start), (high, y.end)], shade)])?;
        band.label("need of more traffic").legend(move |(x, y)| Rectangle::new([(x, y - 5), (x + 16, y + 5)], shade));
    }
    let mut colours = COLOURS.iter().cycle();
    for curve in &panel.curves {
        let inside = curve
            .points
            .iter()
            .copied()
            .filter(|p| (x.start..=x.end).contains(&p.0) && (y.start..=y.end).contains(&p.1));
        match curve.style {
            Style::Line => {
                let style = colours.next().unwrap_or(&COLOURS[0]).stroke_width(2);
                let line = chart.draw_series(LineSeries::new(inside, style))?;
                line.label(&curve.label).legend(move |(x, y)| PathElement::new([(x, y), (x + 16, y)], style));
            }
            Style::Points | Style::Dots => {
                let (radius, style) =
                    if matches!(curve.style, Style::Dots) { (1, BLACK.mix(0.6).filled()) } else { (3, BLACK.into()) };
                let dots = chart.draw_series(inside.map(|point| Circle::new(point, radius, style)))?;
                dots.label(&curve.label).legend(move |(x, y)| Circle::new((x + 8, y), radius.max(2), style));
            }
            Style::Markers => {
                let style = colours.next().unwrap_or(&COLOURS[0]).filled();
                let dots = chart.draw_series(inside.map(|point| Circle::new(point, 6, style)))?;
                dots.label(&curve.label).legend(move |(x, y)| Circle::new((x + 8, y), 5, style));
            }
            Style::Crosses => {
                let crosses = chart.draw_series(inside.map(|point| Cross::new(point, 3, RED)))?;
                crosses.label(&curve.label).legend(|(x, y)| Cross::new((x + 8, y), 3, RED));
            }
        }
    }
    chart
        .configure_series_labels()
        .position(corner)
        .label_font(("sans-serif", 14))
        .background_style(WHITE.mix(0.8))
        .draw()?;
    Ok(())
}
