//! An axis: its range, its ticks, and where a value lies on it.

/// A logarithmic axis shows at most so many decades below its greatest value, or as many as its marks need.
const MOST_DECADES: f64 = 9.0;
/// An axis has at most so many ticks.
const MOST_TICKS: f64 = 7.0;
/// Its ends are this share of its length beyond the values.
const MARGIN: f64 = 0.04;

pub struct Scale {
    is_linear: bool,
    /// Its ends, as logarithms unless it is linear, and their pixels.
    ends: [f64; 2],
    pixels: [i32; 2],
}

impl Scale {
    /// For these values, and for marks that must be seen however far off they are. A linear axis starts at 0.
    pub fn new(values: &[f64], marks: &[f64], is_linear: bool, pixels: [i32; 2]) -> Self {
        let along = |some: &[f64]| {
            Vec::from_iter(some.iter().map(|&x| if is_linear { x } else { x.log10() }).filter(|x| x.is_finite()))
        };
        let (values, marks) = (along(values), along(marks));
        let high = values.iter().chain(&marks).copied().reduce(f64::max).unwrap_or(0.0);
        let least = values.iter().copied().fold(high, f64::min);
        if is_linear {
            let low = marks.into_iter().fold(least.min(0.0), f64::min);
            return Self { is_linear, ends: [low, high + MARGIN * (high - low).max(1e-9)], pixels };
        }
        let low = marks.into_iter().fold(least.max(high - MOST_DECADES), |low, mark| low.min(mark - 0.1));
        // At least a decade, so that noise does not look like a difference.
        let margin = (MARGIN * (high - low)).max(0.5 * (1.0 - (high - low)));
        Self { is_linear, ends: [low - margin, high + margin], pixels }
    }

    /// For so many rows, with the first at the end of the pixels.
    pub fn of_rows(count: usize, pixels: [i32; 2]) -> Self {
        Self { is_linear: true, ends: [count as f64 - 0.5, -0.5], pixels }
    }

    fn share(&self, value: f64) -> f64 {
        ((if self.is_linear { value } else { value.log10() }) - self.ends[0]) / (self.ends[1] - self.ends[0])
    }

    pub fn shows(&self, value: f64) -> bool {
        (-1e-9..=1.0 + 1e-9).contains(&self.share(value))
    }

    /// The pixel of a value, or of the end that it lies beyond.
    pub fn pixel(&self, value: f64) -> i32 {
        self.pixels[0] + (self.share(value).clamp(0.0, 1.0) * f64::from(self.pixels[1] - self.pixels[0])).round() as i32
    }

    /// Round values along it.
    pub fn ticks(&self) -> Vec<f64> {
        let ([low, high], length) = (self.ends, self.ends[1] - self.ends[0]);
        let ticks = if self.is_linear {
            let decade = 10_f64.powf((length / MOST_TICKS).log10().floor());
            let step = [1.0, 2.0, 5.0].map(|digit| digit * decade).into_iter().find(|step| length / step <= MOST_TICKS);
            let step = step.unwrap_or(10.0 * decade);
            Vec::from_iter(((low / step).floor() as i64..=(high / step) as i64).map(|k| k as f64 * step))
        } else {
            let digits: &[f64] = if 3.0 * length <= MOST_TICKS { &[1.0, 2.0, 5.0] } else { &[1.0] };
            let stride = (length / MOST_TICKS).ceil() as i32;
            let decades = (low.floor() as i32..=high as i32).filter(|power| power % stride == 0);
            decades.flat_map(|power| digits.iter().map(move |digit| digit * 10_f64.powi(power))).collect()
        };
        ticks.into_iter().filter(|&tick| self.shows(tick)).collect()
    }
}

/// A tick as people write it: 0.02, 500, 200k, 1.5M or 1e-6.
pub fn label(tick: f64) -> String {
    let plain = |x: f64| format!("{x:.6}").trim_end_matches('0').trim_end_matches('.').to_owned();
    match tick.abs() {
        0.0 => "0".into(),
        ..9.9e-4 | 1e12.. => format!("{tick:.1e}").replace(".0e", "e"),
        ..1e4 => plain(tick),
        ..1e6 => plain(1e-3 * tick) + "k",
        ..1e9 => plain(1e-6 * tick) + "M",
        _ => plain(1e-9 * tick) + "G",
    }
}

#[cfg(test)]
#[test]
fn ticks_are_round_and_no_two_read_alike() {
    let labels = |values: &[f64], is_linear| {
        Vec::from_iter(Scale::new(values, &[], is_linear, [0, 300]).ticks().into_iter().map(label))
    };
    assert_eq!(labels(&[2.6e5], true), ["0", "50k", "100k", "150k", "200k", "250k"]);
    assert_eq!(labels(&[0.4, 30.0], false), ["0.5", "1", "2", "5", "10", "20"]);
    assert_eq!(labels(&[1e-30, 0.5], false), ["1e-8", "1e-6", "1e-4", "0.01", "1"]);
}
