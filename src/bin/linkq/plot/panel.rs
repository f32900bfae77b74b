//! What a panel of a plot shows, in the units of its axes.

/// An axis is logarithmic unless it is said to be linear.
#[derive(Default)]
pub struct Panel {
    pub is_x_linear: bool,
    pub is_y_linear: bool,
    pub x_label: &'static str,
    pub y_label: &'static str,
    /// If there are any, y is the place of one of these rows, counted from the top.
    pub rows: Vec<String>,
    pub curves: Vec<Curve>,
    pub marks: Vec<Mark>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// It has a colour by its place among the curves, and its label at its end.
    Line,
    Points,
    Dots,
    Crosses,
    /// Large dots, in a colour by its place.
    Markers,
}

pub struct Curve {
    pub label: String,
    pub style: Style,
    pub points: Vec<(f64, f64)>,
    /// If there are any, each point's interval: of x in rows, and otherwise of y. One from 0 is only an upper bound.
    pub spans: Vec<[f64; 2]>,
}

#[derive(Clone, Copy)]
pub enum Mark {
    /// The x of the answer, and the row that is advised.
    Answer(f64),
    Row(usize),
    /// Where x will lie for more of the same traffic.
    Band([f64; 2]),
    /// A goal, with the curve that it is for unless it is for all.
    GoalOfX(f64, Option<usize>),
    GoalOfY(f64, Option<usize>),
    /// A y that has a name.
    Level(f64, &'static str),
}

impl Curve {
    pub fn new(label: &str, style: Style, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { label: label.into(), style, points: points.into_iter().collect(), spans: Vec::new() }
    }
}

impl Panel {
    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.curves.iter().flat_map(|curve| &curve.points).copied()
    }

    /// Whether any point has a figure above 0, or is a drop.
    pub fn has_data(&self) -> bool {
        let has_drops = self.curves.iter().any(|curve| curve.style == Style::Crosses && !curve.points.is_empty());
        has_drops || self.points().any(|(x, y)| if self.rows.is_empty() { y > 0.0 } else { x > 0.0 })
    }
}
