//! A report's panels as SVG.

mod canvas;
mod panel;
mod scale;

pub use panel::{Curve, Mark, Panel, Style};

use anyhow::{Context, Result, ensure};
use canvas::{Frame, Page};
use plotters::prelude::*;
use std::path::Path;

/// In pixels: the height of a panel's data, and its width where there is one panel and where there are several.
const HEIGHT: i32 = 290;
const WIDTHS: [i32; 2] = [620, 300];
/// The room above the panels for the title and the legend, and that below them for the axes.
const TOP: i32 = 84;
const BOTTOM: i32 = 52;
/// The room between two panels that share their rows, and that for an axis of its own.
const GAP: i32 = 30;
const AXIS: i32 = 78;

pub fn draw(title: &str, panels: &[Panel], path: &Path) -> Result<()> {
    let panels = Vec::from_iter(panels.iter().filter(|panel| panel.has_data()));
    ensure!(!panels.is_empty(), "--plot: there is nothing to draw");
    let (mut frames, mut right) = (Vec::new(), 0);
    for (place, panel) in panels.iter().enumerate() {
        let shows_rows = place == 0;
        let left = right
            + if panel.rows.is_empty() || shows_rows { AXIS + 10 * i32::from(!panel.rows.is_empty()) } else { GAP };
        let width = WIDTHS[usize::from(panels.len() > 1)];
        frames.push(Frame::new(panel, [left, left + width], [TOP + HEIGHT, TOP], shows_rows));
        right = left + width + canvas::room_for_labels(panel);
    }
    let width = (right + GAP).max(canvas::width_of(title, 16) + 2 * GAP).max(canvas::legend_width(&panels) + 2 * GAP);
    let mut svg = String::new();
    {
        let page =
            Page(SVGBackend::with_string(&mut svg, (width as u32, (TOP + HEIGHT + BOTTOM) as u32)).into_drawing_area());
        page.0.fill(&WHITE)?;
        page.heading(title, &panels, width)?;
        frames.iter().try_for_each(|frame| frame.draw(&page))?;
        page.0.present()?;
    }
    std::fs::write(path, svg).with_context(|| format!("cannot write {}", path.display()))
}
