//! Figures, their targets, and the table they are printed in.

use std::time::Duration;

/// A measured amount.
#[derive(Clone, Copy)]
pub enum Amount {
    Time(Duration),
    Bytes(u64),
    Count(f64),
    Dollars(f64),
}

impl Amount {
    fn value(self) -> f64 {
        match self {
            Self::Time(time) => time.as_secs_f64(),
            Self::Bytes(bytes) => bytes as f64,
            Self::Count(value) | Self::Dollars(value) => value,
        }
    }

    fn text(self) -> String {
        let value = self.value();
        match self {
            Self::Time(_) if value < 0.001 => format!("{:.0} µs", value * 1e6),
            Self::Time(_) if value < 1.0 => format!("{:.1} ms", value * 1e3),
            Self::Time(_) => format!("{value:.2} s"),
            Self::Bytes(_) => format!("{:.1} MB", value / 1e6),
            Self::Count(_) => ((value * 10.0).round() / 10.0).to_string(),
            Self::Dollars(_) => format!("${value:.2}"),
        }
    }
}

/// What a figure should be. Less is always better.
#[derive(Clone, Copy)]
pub enum Target {
    /// At most the baseline divided by this.
    TimesLess(f64),
    /// At most the baseline multiplied by this.
    TimesMore(f64),
    AtMost(Amount),
    /// It is only reported.
    None,
}

pub struct Line {
    measure: String,
    zap: Amount,
    baseline: Option<(Amount, &'static str)>,
    target: Target,
}

impl Line {
    pub fn new(measure: impl Into<String>, zap: Amount, target: Target) -> Self {
        Self { measure: measure.into(), zap, baseline: None, target }
    }

    pub fn against(self, name: &'static str, baseline: Amount) -> Self {
        Self { baseline: Some((baseline, name)), ..self }
    }

    fn cells(&self, row: &str) -> [String; 7] {
        let ratio =
            self.baseline.map(|(baseline, _)| self.zap.value() / baseline.value()).filter(|ratio| ratio.is_finite());
        let (target, met) = match self.target {
            Target::TimesLess(times) => (format!("1/{times}"), ratio.map(|ratio| ratio <= 1.0 / times)),
            Target::TimesMore(times) => (format!("{times}×"), ratio.map(|ratio| ratio <= times)),
            Target::AtMost(most) => (most.text(), Some(self.zap.value() <= most.value())),
            Target::None => (String::new(), None),
        };
        let ratio =
            ratio.map(|ratio| if ratio < 0.5 { format!("1/{:.1}", 1.0 / ratio) } else { format!("{ratio:.3}×") });
        [
            row.to_owned(),
            self.measure.clone(),
            self.zap.text(),
            self.baseline.map(|(amount, name)| format!("{} ({name})", amount.text())).unwrap_or_default(),
            ratio.unwrap_or_default(),
            target,
            met.map_or("", |met| if met { "met" } else { "MISSED" }).to_owned(),
        ]
    }
}

pub fn render(lines: &[(&str, Line)]) -> String {
    let head = ["Row", "Measure", "Zap", "Baseline", "Ratio", "At most", "Result"].map(String::from);
    let mut rows: Vec<_> = [head].into_iter().chain(lines.iter().map(|(row, line)| line.cells(row))).collect();
    let widths = std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    rows.insert(1, widths.map(|width| "-".repeat(width)));
    let line = |row: &[String; 7]| {
        row.iter().zip(widths).map(|(cell, width)| format!("| {cell:width$} ")).collect::<String>() + "|\n"
    };
    rows.iter().map(line).collect()
}

/// The middle one of some samples.
pub fn median<T: Ord + Default>(samples: impl IntoIterator<Item = T>) -> T {
    let mut samples: Vec<T> = samples.into_iter().collect();
    samples.sort();
    let middle = samples.len() / 2;
    samples.into_iter().nth(middle).unwrap_or_default()
}
