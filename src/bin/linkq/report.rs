//! An answer, and its three printed forms.

use crate::plot::Panel;
use crate::text::printable;
use anyhow::Result;
use linkq::wording::{short, show_time};
use serde_json::{Map, Value, json};

/// A column of the table: its name in JSON and CSV, and its values. NaN is a value that is not known.
pub struct Column {
    pub name: &'static str,
    pub values: Vec<f64>,
}

#[derive(Default)]
pub struct Report {
    /// The answer first, in plain words.
    pub lines: Vec<String>,
    /// The lines that give the answer and what to do, which stand before the first warning. It is at least 1.
    pub lead: usize,
    /// Whether every warning stands there, and not only the first, because what follows is long.
    pub has_all_warnings_first: bool,
    pub facts: Map<String, Value>,
    pub columns: Vec<Column>,
    /// The same against a limit in bytes. Text shows it in preference, and CSV where there is no other.
    pub byte_columns: Vec<Column>,
    /// Whether the lines show a table already, so that the columns are only for JSON and CSV.
    pub has_table_in_lines: bool,
    /// The one that matters most comes first.
    pub warnings: Vec<String>,
    /// The commands for a change that is advised, with the lines that introduce them. They follow all warnings.
    pub commands: Vec<String>,
    /// Commands that are shown only on request, and the warnings that are only about those.
    pub offered: Vec<String>,
    pub offered_warnings: Vec<String>,
    pub title: String,
    pub panels: Vec<Panel>,
}

/// Whole numbers are written as such.
fn number(x: f64) -> Value {
    if x.fract() == 0.0 && (0.0..9e15).contains(&x) { json!(x as u64) } else { json!(x) }
}

fn rows(columns: &[Column]) -> impl Iterator<Item = impl Iterator<Item = (&'static str, Value)>> {
    let count = columns.first().map_or(0, |column| column.values.len());
    (0..count).map(move |row| columns.iter().map(move |column| (column.name, number(column.values[row]))))
}

impl Report {
    /// Records a figure for JSON and CSV. One that is not finite becomes null.
    pub fn fact(&mut self, name: &str, value: impl Into<Value>) {
        self.facts.insert(name.to_owned(), value.into());
    }

    /// Records a figure that is a count of bytes or packets, if it is known.
    pub fn number(&mut self, name: &str, value: Option<f64>) {
        self.fact(name, value.map(number));
    }

    /// Records the ends of an interval, times a factor. An open end becomes null.
    pub fn ends(&mut self, name: &str, interval: Option<linkq::Interval>, factor: f64) {
        self.number(&format!("{name}_low"), interval.map(|interval| factor * interval.low));
        self.number(&format!("{name}_high"), interval.map(|interval| factor * interval.high));
    }

    pub fn column(&mut self, name: &'static str, values: impl IntoIterator<Item = f64>) {
        self.columns.push(Column { name, values: values.into_iter().collect() });
    }

    /// Records an answer's fields, and puts its warnings before any that there are.
    pub fn add_answer(&mut self, answer: &linkq::Answer) -> Result<()> {
        let (mut facts, own) = answer.json_fields()?;
        facts.shift_remove("warnings");
        self.facts.extend(facts);
        let earlier = std::mem::take(&mut self.warnings);
        own.into_iter().chain(earlier).for_each(|warning| self.warn_once(warning));
        Ok(())
    }

    pub fn warn(&mut self, warnings: linkq::Warnings) {
        warnings.texts().for_each(|text| self.warn_once(text.to_string_lossy().into_owned()));
    }

    pub fn warn_once(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    pub fn text(&self, shows_offered: bool) -> String {
        let mut lines: Vec<String> = self.lines.iter().map(|line| printable(line)).collect();
        let shown = self.warnings.iter().filter(|warning| shows_offered || !self.offered_warnings.contains(warning));
        let mut warnings = shown.map(|warning| format!("Warning: {}.", printable(warning)));
        let lead = self.lead.max(1).min(lines.len());
        lines.splice(lead..lead, warnings.by_ref().take(if self.has_all_warnings_first { usize::MAX } else { 1 }));
        lines.extend(warnings);
        let offered = self.offered.iter().filter(|_| shows_offered);
        lines.extend(self.commands.iter().chain(offered).map(|line| printable(line)));
        let columns = if self.byte_columns.is_empty() { &self.columns } else { &self.byte_columns };
        if !columns.is_empty() && !self.has_table_in_lines {
            let cell = |name: &str, text: String| format!("{text:>0$}", name.len().max(8) + 2);
            let heading = |column: &Column| cell(column.name, column.name.trim_end_matches("_ms").replace('_', " "));
            lines.extend([String::new(), columns.iter().map(heading).collect()]);
            let show = |name: &str, x: f64| if name.ends_with("_ms") { show_time(1e-3 * x) } else { short(x) };
            let value = |(name, value): (&str, Value)| cell(name, value.as_f64().map_or("-".into(), |x| show(name, x)));
            lines.extend(rows(columns).map(|row| row.map(value).collect()));
        }
        lines.join("\n") + "\n"
    }

    pub fn json(&self) -> Value {
        let mut all = self.facts.clone();
        all.insert("warnings".into(), json!(self.warnings));
        all.insert("rows".into(), rows(&self.columns).map(Value::from_iter).collect());
        if !self.byte_columns.is_empty() {
            all.insert("byte_rows".into(), rows(&self.byte_columns).map(Value::from_iter).collect());
        }
        Value::Object(all)
    }

    /// The table, with the facts and warnings beside each row so that a row stands alone.
    pub fn csv(&self) -> Result<Vec<u8>> {
        let cell = |value: &Value| match value {
            Value::Null => String::new(),
            // A spreadsheet would run such a text as a formula.
            Value::String(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
                format!("'{}", printable(text))
            }
            Value::String(text) => text.split('\n').map(printable).collect::<Vec<_>>().join("\n"),
            other => other.to_string(),
        };
        let columns = if self.columns.is_empty() { &self.byte_columns } else { &self.columns };
        let facts = || self.facts.iter().filter(|fact| columns.iter().all(|column| column.name != fact.0));
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(
            columns.iter().map(|column| column.name).chain(facts().map(|fact| fact.0.as_str())).chain(["warnings"]),
        )?;
        let shared: Vec<String> =
            facts().map(|fact| fact.1).chain([&json!(self.warnings.join("; "))]).map(cell).collect();
        let mut rows: Vec<Vec<String>> =
            rows(columns).map(|row| row.map(|(_, value)| cell(&value)).collect()).collect();
        rows.resize(rows.len().max(1), Vec::new());
        rows.iter().try_for_each(|row| writer.write_record(row.iter().chain(&shared)))?;
        Ok(writer.into_inner()?)
    }
}
