//! A study's table as comma-separated values (RFC 4180), at full precision.

use std::io::Write;
use std::path::Path;

use super::Table;
use super::table::mesh_size;
use super::text::printable;
use crate::Result;
use crate::atomic_file::AtomicFile;
use crate::study::Quantity;

impl Table {
    /// Writes a line of column names and a line for each level, with every digit of each number and
    /// a column for the flux through each boundary.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        let rows: Vec<_> = (0..self.reports().len()).map(|level| self.columns(level)).collect();
        let names: Vec<&String> = rows.iter().take(1).flatten().map(|(name, _)| name).collect();
        AtomicFile::write_with(path.as_ref(), |file| {
            let titles: Vec<String> = names.iter().map(|name| quoted(name)).collect();
            writeln!(file, "{}", titles.join(","))?;
            rows.iter().try_for_each(|row| {
                let row: std::collections::HashMap<_, _> = row.iter().cloned().collect();
                let values = names.iter().map(|&name| row.get(name).map_or("", String::as_str));
                writeln!(file, "{}", values.collect::<Vec<_>>().join(","))
            })
        })
    }

    /// The name and the value of each column.
    fn columns(&self, level: usize) -> Vec<(String, String)> {
        let report = &self.reports()[level];
        let number =
            |value: Option<f64>| value.map(|value| format!("{value:?}")).unwrap_or_default();
        let mut columns = Vec::new();
        let mut add = |name: &str, value: String| columns.push((name.to_owned(), value));
        add("level", level.to_string());
        if !self.adaptive {
            add("h", number(Some(mesh_size(report))));
        }
        add("elements", report.elements.to_string());
        add("unknowns", report.unknowns.to_string());
        for norm in self.norms() {
            add(norm.key(), number(norm.of(report)));
            add(&format!("rate_{}", norm.key()), number(self.rate(level, norm)));
        }
        add("iterations", report.iterations.to_string());
        add("seconds", number(Some(report.seconds.total)));

        let mut add_quantity = |name: &str, quantity: Quantity| match quantity.im() {
            None => add(name, number(Some(quantity.re()))),
            Some(im) => {
                add(&format!("{name}_real"), number(Some(quantity.re())));
                add(&format!("{name}_imag"), number(Some(im)));
            }
        };
        report.integral.into_iter().for_each(|integral| add_quantity("integral", integral));
        // The prefix also keeps a spreadsheet from taking a name such as `=A1` for a formula.
        report.fluxes.iter().for_each(|(name, &flux)| add_quantity(&format!("flux_{name}"), flux));
        columns
    }
}

fn quoted(name: &str) -> String {
    match name.chars().all(|c| c.is_alphanumeric() || c == '_') {
        true => name.to_owned(),
        false => format!("\"{}\"", printable(name).replace('"', "\"\"")),
    }
}
