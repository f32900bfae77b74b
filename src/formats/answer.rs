//! An answer as JSON.

use crate::error::{Error, Result};
use crate::link::{Answer, Basis, FIGURES, Figure, Find, Leaf, LeafFigures, Verdict};
use crate::network::Unit;
use crate::network::Way;
use crate::uncertainty::{Interval, Warnings};
use serde_json::{Map as Object, Value, json};

/// Figures that have a second name in JSON, which earlier releases gave them.
const ALIASES: [(&str, &str); 2] = [("mean_frame_bytes", "packet_bytes"), ("rate_for_short_delay", "rate_for_100_ms")];
/// The figures that differ from class to class.
const OF_A_CLASS: [&str; 20] = [
    "load",
    "utilization",
    "goodput_bits_per_second",
    "loss",
    "loss_is_bound",
    "marked",
    "mean_delay",
    "p95_delay",
    "p99_delay",
    "fairness",
    "mean_completion",
    "median_completion",
    "p99_completion",
    "last_completion",
    "whole_frames",
    "loss_after_loss",
    "mean_loss_run",
    "round_trip",
    "return_delay",
    "ack_loss",
];
/// Those of a hop.
const OF_A_HOP: [&str; 19] = [
    "hop",
    "bits_per_second",
    "least_bits_per_second",
    "most_bits_per_second",
    "limit_packets",
    "limit_bytes",
    "burst_bytes",
    "buffer_bytes",
    "buffer",
    "load",
    "utilization",
    "goodput_bits_per_second",
    "loss",
    "loss_is_bound",
    "ack_loss",
    "marked",
    "mean_delay",
    "p95_delay",
    "p99_delay",
];
/// And those that tell one setting from another.
const OF_A_SETTING: [&str; 7] =
    ["bits_per_second", "threshold_bytes", "threshold", "buffer_bytes", "buffer", "burst_bytes", "meets_goals"];

/// Whole counts are written as such, and what is not finite as null.
fn number(unit: &str, value: Option<f64>) -> Value {
    match value {
        Some(x) if unit == "flag" => json!(x > 0.0),
        Some(x) if unit == "delay" => json!(1e3 * x),
        Some(x)
            if matches!(unit, "bytes" | "packets" | "flows" | "place" | "as asked")
                && x.fract() == 0.0
                && (0.0..9e15).contains(&x) =>
        {
            json!(x as u64)
        }
        other => json!(other),
    }
}

fn key(figure: &Figure, end: &str) -> String {
    format!("{}{}{end}", figure.name, if figure.unit == "delay" { "_ms" } else { "" })
}

fn put_ends(object: &mut Object<String, Value>, figure: &Figure, interval: Option<Interval>) {
    object.insert(key(figure, "_low"), number(figure.unit, interval.map(|interval| interval.low)));
    object.insert(key(figure, "_high"), number(figure.unit, interval.map(|interval| interval.high)));
}

fn goal_row(verdict: &Verdict) -> Value {
    json!({
        "name": verdict.goal.name(),
        "class": verdict.goal.class(),
        "target": verdict.goal.target(),
        "figure": verdict.figure,
        "is_met": verdict.is_met,
    })
}

fn leaf_row(leaf: &Leaf) -> Value {
    let figures = |of: LeafFigures| {
        json!({
            "bits_per_second": of.bits_per_second,
            "goodput_bits_per_second": of.goodput_bits_per_second,
            "loss": of.loss,
            "mean_delay_ms": number("delay", of.mean_delay),
            "p99_delay_ms": number("delay", of.p99_delay),
        })
    };
    json!({"class": leaf.class(), "queue": leaf.queue, "alone": figures(leaf.alone), "busy": figures(leaf.busy)})
}

impl Answer {
    /// Every figure, the classes, the `tc` commands and the warnings, as one JSON object. It has the fields that
    /// `linkq solve --json` prints, apart from its tables.
    pub fn to_json(&self) -> Result<String> {
        super::saved::json_text(&self.json_fields()?.0)
    }

    /// Those fields, and the warnings among them. Public only for the command, which adds fields of its own.
    #[doc(hidden)]
    pub fn json_fields(&self) -> Result<(Object<String, Value>, Vec<String>)> {
        let mut warnings = self.warnings_in_words()?;
        // A field named `error` would pass for a failure, so that figure is given under a longer name.
        let is_listed =
            |figure: &Figure| figure.unit != "count" && !["error", "low", "high", "asked"].contains(&figure.name);
        let mut object = self.figures(is_listed, &mut warnings)?;
        object.insert("relative_error".into(), json!(self.error));
        for (name, alias) in ALIASES {
            object.insert(alias.into(), json!(self.figure(name)?));
        }
        self.put_interval(&mut object)?;
        let classes = self.class_rows(&mut warnings)?;
        let mut rows =
            |answers: &[Self]| answers.iter().map(|answer| answer.row(&mut warnings)).collect::<Result<Vec<_>>>();
        let (trade, compared) = (rows(self.trade())?, rows(self.compared())?);
        let four_flows = self.with_four_flows().map(|answer| answer.row(&mut warnings)).transpose()?;
        let before = self.before().map(|answer| answer.row(&mut warnings)).transpose()?;
        let fixed = self.fixed().map(|answer| answer.row(&mut warnings)).transpose()?;
        let local = self.if_local().map(|answer| answer.row(&mut warnings)).transpose()?;
        let (hops, reverse) = (self.hop_rows(Way::Out, &mut warnings)?, self.hop_rows(Way::Back, &mut warnings)?);
        let device = &self.question().device;
        let by_size = self.loss_by_size.iter().map(|&(bytes, loss)| json!({"bytes": bytes as u64, "loss": loss}));
        let rest = [
            ("classes", json!(classes)),
            ("hops", json!(hops)),
            ("reverse", json!(reverse)),
            ("goals", self.verdicts().iter().map(goal_row).collect()),
            ("trade", json!(trade)),
            ("compared", json!(compared)),
            ("reason", json!(self.reason())),
            ("before", json!(before)),
            ("fixed", json!(fixed)),
            ("if_local", json!(local)),
            ("autorate_rule", json!(self.autorate_rule())),
            ("leaves", self.leaves().iter().map(leaf_row).collect()),
            ("with_four_flows", json!(four_flows)),
            ("queue", json!(self.queue_words())),
            ("losses_in_block", json!(Some(self.losses_in_block()).filter(|chances| !chances.is_empty()))),
            ("fec", json!(self.repair().map(|repair| repair.code.to_string()))),
            ("netem", json!(self.netem(device))),
            ("loss_by_size", by_size.collect()),
            ("bytes_are_rough", json!(self.limit_packets.is_some() && self.largest_frame_bytes.is_none())),
            ("basis", json!(self.basis.name())),
            ("exact", json!(self.basis == Basis::Exact)),
            ("tc", json!(self.tc_commands(device))),
            ("tc_undo", json!(self.tc_undo_commands(device))),
            ("uci", json!(self.uci_commands(device))),
            ("uci_undo", json!(self.uci_undo_commands(device))),
            ("tc_fifo", json!(self.tc_fifo_command(device))),
            ("tc_packets", json!(self.in_packets().and_then(|answer| answer.tc_commands(device)))),
            (
                "tc_for_tcp",
                json!(if self.is_check() {
                    self.tc_commands(device).filter(|_| self.for_tcp().len() > 1)
                } else {
                    self.for_tcp().get(1).and_then(|answer| answer.tc_commands(device))
                }),
            ),
            ("ns3_queue_size", json!(self.ns3_queue_size())),
            ("warnings", json!(warnings)),
        ];
        object.extend((!self.loss_by_class.is_empty()).then(|| ("loss_by_class".into(), json!(self.loss_by_class))));
        object.extend(rest.map(|(name, value)| (name.into(), value)));
        Ok((object, warnings))
    }

    fn class_rows(&self, warnings: &mut Vec<String>) -> Result<Vec<Value>> {
        let row = |class: &Self| {
            let mut row = Object::from_iter([("name".into(), json!(class.name()))]);
            row.extend(class.figures(|figure| OF_A_CLASS.contains(&figure.name), warnings)?);
            row.extend(
                (!class.losses_in_block().is_empty())
                    .then(|| ("losses_in_block".into(), json!(class.losses_in_block()))),
            );
            Ok(row.into())
        };
        self.classes()?.iter().map(row).collect()
    }

    fn hop_rows(&self, way: Way, warnings: &mut Vec<String>) -> Result<Vec<Value>> {
        let row = |hop: &Self| {
            let mut row = hop.figures(|figure| OF_A_HOP.contains(&figure.name), warnings)?;
            row.insert("queue".into(), json!(hop.queue_words()));
            Ok(row.into())
        };
        self.hops(way)?.iter().map(row).collect()
    }

    /// The answer as one of several that are set side by side.
    fn row(&self, warnings: &mut Vec<String>) -> Result<Value> {
        let mut row =
            self.figures(|figure| OF_A_CLASS.contains(&figure.name) || OF_A_SETTING.contains(&figure.name), warnings)?;
        row.insert("queue".into(), json!(self.queue_words()));
        if let Some(rule) = self.autorate_rule() {
            row.insert("autorate_rule".into(), json!(rule));
        }
        row.insert("goals".into(), self.verdicts().iter().map(goal_row).collect());
        row.insert("classes".into(), self.class_rows(warnings)?.into());
        Ok(row.into())
    }

    /// A figure that cannot be found is null, with a warning.
    fn figures(
        &self,
        is_wanted: impl Fn(&Figure) -> bool,
        warnings: &mut Vec<String>,
    ) -> Result<Object<String, Value>> {
        let mut object = Object::new();
        for figure in FIGURES.iter().filter(|figure| is_wanted(figure)) {
            let value = match figure.of(self) {
                Err(Error::OutOfMemory) => return Err(Error::OutOfMemory),
                Err(error) => {
                    let warning = format!("{} is not known: {error}", figure.name);
                    warnings.extend((!warnings.contains(&warning)).then_some(warning));
                    None
                }
                Ok(value) => value,
            };
            object.insert(key(figure, ""), number(figure.unit, value));
            if self.basis == Basis::Simulated
                && value.is_some()
                && figure.unit != "flag"
                && OF_A_CLASS.contains(&figure.name)
            {
                put_ends(&mut object, figure, self.interval_of(figure.name)?);
            }
        }
        Ok(object)
    }

    /// The ends of the interval, beside the figure that was asked for.
    fn put_interval(&self, object: &mut Object<String, Value>) -> Result<()> {
        let find = self.question().find();
        let is_of_setting = self.interval.is_some() && find != Find::Nothing;
        if !is_of_setting && (!self.traffic().is_measured() || self.is_simulated()) {
            return Ok(());
        }
        let of_limit = |answer: &Self| answer.interval.filter(|_| matches!(find, Find::Limit(_) | Find::AnyLimit));
        let speed = self.bits_per_second / 8.0;
        let to_bytes = if find == Find::Limit(Unit::Seconds) { speed } else { 1.0 };
        let bytes = self.limit_bytes.and(of_limit(self)).map(|interval| interval.map(|limit| limit * to_bytes));
        let in_packets = self.in_packets().unwrap_or(self);
        let asked = match find {
            Find::Nothing => Some("loss"),
            Find::Burst(_) => Some("burst_bytes"),
            Find::Rate => Some("bits_per_second"),
            Find::Flows => Some("flows"),
            Find::Threshold => Some("threshold_bytes"),
            _ => None,
        };
        let buffers = [
            ("buffer_packets", in_packets.limit_packets.and(of_limit(in_packets))),
            ("buffer_bytes", bytes),
            ("buffer", bytes.map(|interval| interval.map(|bytes| bytes / speed))),
        ];
        for (name, interval) in buffers.into_iter().chain(asked.map(|name| (name, self.interval))) {
            put_ends(object, &Figure::named(name)?, interval);
        }
        Ok(())
    }

    /// With those of the answer in packets, where that has another basis.
    fn warnings_in_words(&self) -> Result<Vec<String>> {
        let other = self.in_packets().filter(|other| other.basis != self.basis);
        let mut notes = self.all_notes()?;
        notes.extend(other.iter().flat_map(|other| &other.notes).filter(|note| !self.notes.contains(note)).cloned());
        notes.extend(self.tc_notes());
        let doubts = self.warnings | self.in_packets().map_or_else(Warnings::default, |other| other.warnings);
        let mismatch = Warnings::MODEL_MISMATCH.when(doubts.contains(Warnings::MODEL_MISMATCH));
        notes.extend(mismatch.texts().map(|text| text.to_string_lossy().into_owned()));
        Ok(notes)
    }
}
