//! The table of a study: errors, estimator and observed rates, level by level.

use std::fmt;

use serde::Serialize;

use super::figures::{self, Figure};
use super::text::{aligned, grouped, scientific, width};
use crate::study::Report;

/// The closing table goes on below itself rather than past this many characters.
const LINE_LENGTH: usize = 100;

/// The reports of a study, with the rates at which their errors fall.
///
/// Print it whole, or print what [`push`](Self::push) returns as each level finishes.
#[derive(Clone, Debug)]
pub struct Table {
    pub(super) adaptive: bool,
    reports: Vec<Report>,
}

/// The observed rates from one level to the next: s in hˢ for a convergence study, and in N⁻ˢ for
/// an adaptive one with N unknowns. A rate is absent if either figure is absent or zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Rates {
    /// Of the L² error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_l2: Option<f64>,
    /// Of the H¹ error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_h1: Option<f64>,
    /// Of the estimator.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub estimator: Option<f64>,
}

/// A figure of a report that falls as the mesh is refined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Norm {
    L2,
    H1,
    Estimator,
}

impl Norm {
    pub(super) const ALL: [Self; 3] = [Self::L2, Self::H1, Self::Estimator];

    pub(super) fn of(self, report: &Report) -> Option<f64> {
        [report.error_l2, report.error_h1, Some(report.estimator)][self as usize]
    }

    pub(super) fn title(self) -> &'static str {
        ["L2 error", "H1 error", "estimator"][self as usize]
    }

    /// As in the JSON report.
    pub(super) fn key(self) -> &'static str {
        ["error_l2", "error_h1", "estimator"][self as usize]
    }
}

/// One entry of a row, under its title.
struct Entry {
    title: String,
    width: usize,
    text: String,
}

impl Table {
    /// An empty table for a convergence study, with rates per halving of h.
    pub fn converge() -> Self {
        Self { adaptive: false, reports: Vec::new() }
    }

    /// An empty table for an adaptive study, with rates against the number of unknowns.
    pub fn adapt() -> Self {
        Self { adaptive: true, reports: Vec::new() }
    }

    /// Adds a level, and returns the lines that the table gains: its row, below the titles if it
    /// is the first. Each line ends in a newline.
    pub fn push(&mut self, report: &Report) -> String {
        self.reports.push(report.clone());
        self.lines(self.reports.len() - 1)
    }

    /// A second table, for the end of the study: each level's extrema, balance and relative
    /// estimator, and the probes and integrals that the first table has no room for. It starts with
    /// an empty line.
    pub fn results(&self) -> String {
        let row = |level: usize| -> Vec<Figure> {
            let (report, label) = (&self.reports[level], self.entries(level).swap_remove(0));
            let [_, rest] = figures::requested(report);
            let label = [(label.title, label.text)].into_iter();
            label.chain(figures::general(report)).chain(rest).collect()
        };
        let rows: Vec<Vec<Figure>> = (0..self.reports.len()).map(row).collect();
        let Some(first) = rows.first() else { return String::new() };
        let column = |(index, (title, _)): (usize, &Figure)| -> Vec<String> {
            // In its own place, unless a level has a figure more or less than the first.
            let texts = rows.iter().map(|row| {
                let mut figures = row.get(index).into_iter().chain(row);
                figures.find(|figure| figure.0 == *title).map_or("-", |figure| &figure.1)
            });
            [&**title].into_iter().chain(texts).map(str::to_owned).collect()
        };
        let columns: Vec<Vec<String>> = first.iter().enumerate().map(column).collect();
        let mut blocks: Vec<Vec<Vec<String>>> = Vec::new();
        for column in &columns[1..] {
            let length = |block: &[Vec<String>]| block.iter().map(|c| width(c)).sum::<usize>();
            match blocks.last_mut().filter(|block| length(block) + width(column) <= LINE_LENGTH) {
                Some(block) => block.push(column.clone()),
                None => blocks.push(vec![columns[0].clone(), column.clone()]),
            }
        }
        blocks.iter().map(|block| format!("\n{}", aligned(block))).collect()
    }

    /// The reports so far.
    pub fn reports(&self) -> &[Report] {
        &self.reports
    }

    /// The rates on the way to `level`, counted from 0. The first level has none.
    pub fn rates(&self, level: usize) -> Rates {
        let [error_l2, error_h1, estimator] = Norm::ALL.map(|norm| self.rate(level, norm));
        Rates { error_l2, error_h1, estimator }
    }

    pub(super) fn rate(&self, level: usize, norm: Norm) -> Option<f64> {
        let (before, after) = (self.reports.get(level.checked_sub(1)?)?, self.reports.get(level)?);
        let refinement = match self.adaptive {
            true => after.unknowns as f64 / before.unknowns as f64,
            false => before.mesh_size / after.mesh_size,
        };
        let rate = (norm.of(before)? / norm.of(after)?).ln() / refinement.ln();
        (rate.is_finite() && refinement.is_normal()).then_some(rate)
    }

    /// Those that the first report has.
    pub(super) fn norms(&self) -> impl Iterator<Item = Norm> {
        let first = self.reports.first();
        Norm::ALL.into_iter().filter(move |norm| first.and_then(|first| norm.of(first)).is_some())
    }

    fn lines(&self, level: usize) -> String {
        let entries = self.entries(level);
        let line = |pick: fn(&Entry) -> &str| -> String {
            let cells = entries.iter().map(|entry| format!("{:>1$}", pick(entry), entry.width));
            cells.collect::<Vec<_>>().join(" ") + "\n"
        };
        let titles = if level == 0 { line(|entry| &entry.title) } else { String::new() };
        titles + &line(|entry| &entry.text)
    }

    /// The widths are fixed, because a row is printed before the later ones are known.
    fn entries(&self, level: usize) -> Vec<Entry> {
        let report = &self.reports[level];
        let entry = |title: &str, width, text: Option<String>| Entry {
            title: title.to_owned(),
            width,
            text: text.unwrap_or_else(|| "-".to_owned()),
        };
        let mut entries = vec![
            match self.adaptive {
                true => entry("step", 4, Some(level.to_string())),
                false => entry("h", 8, Some(show_size(report.mesh_size))),
            },
            entry("elements", 10, Some(grouped(report.elements))),
            entry("unknowns", 11, Some(grouped(report.unknowns))),
        ];
        for norm in self.norms() {
            let rate = self.rate(level, norm).map(|rate| format!("{rate:.2}"));
            entries.push(entry(norm.title(), 11, norm.of(report).map(|e| scientific(e, 3))));
            entries.push(entry("rate", 5, rate));
        }
        entries.push(entry("seconds", 8, Some(format!("{:.3}", report.seconds.total))));
        let [beside, _] = figures::requested(report);
        for (title, text) in beside {
            // With room for a minus sign, whether or not this level has one.
            let width = title.chars().count().max(text.trim_start_matches('-').len() + 1);
            entries.push(entry(&title, width + 1, Some(text)));
        }
        entries
    }
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (0..self.reports.len()).try_for_each(|level| formatter.write_str(&self.lines(level)))
    }
}

/// `1/64` where h is such a fraction.
pub(super) fn show_size(h: f64) -> String {
    let count = h.recip().round();
    match (2.0..1e6).contains(&count) && (count * h - 1.0).abs() < 1e-9 {
        true => format!("1/{count}"),
        false if (0.01..100.0).contains(&h) => format!("{h:.4}"),
        false => scientific(h, 2),
    }
}
