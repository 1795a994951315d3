//! A summary as the text that `riesz mesh` prints.

use std::fmt;

use super::{GroupSummary, PeriodicSummary, Summary};
use crate::mesh::geometry::{show, show_number};
use crate::mesh::groups::ENTITY_WORDS;

fn count(count: usize, what: &str) -> String {
    format!("{count} {what}{}", if count == 1 { "" } else { "s" })
}

fn printable(name: &str) -> String {
    name.replace(char::is_control, "\u{fffd}")
}

impl fmt::Display for PeriodicSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [from, to] = [&self.from, &self.to].map(|names| match names.is_empty() {
            true => "(no group)".to_owned(),
            false => printable(&names.join("/")),
        });
        write!(f, "{from} to {to}, {} each", count(self.facets, "facet"))?;
        let [re, im] = self.factor;
        if self.factor != [1.0, 0.0] {
            write!(f, ", factor {}", show_number(re))?;
        }
        if im != 0.0 {
            write!(f, " {} {}i", if im < 0.0 { '-' } else { '+' }, show_number(im.abs()))?;
        }
        Ok(())
    }
}

impl Summary {
    /// The kind, tag, name and members of each group, and of what is in none.
    fn rows(&self) -> Vec<[String; 4]> {
        let row = |group: &GroupSummary| {
            let outer = count(group.boundary_facets, "boundary facet");
            let inner = count(group.interior_facets, "interior facet");
            let (kind, members) = match (group.boundary_facets, group.interior_facets) {
                _ if group.dimension == self.dimension => ("region", count(group.cells, "cell")),
                _ if group.dimension + 1 != self.dimension => {
                    (ENTITY_WORDS[group.dimension], "not used".to_owned())
                }
                _ if group.periodic_facets > 0 => {
                    let joined = count(group.periodic_facets, "periodic facet");
                    let all = [
                        (1, joined),
                        (group.boundary_facets, outer),
                        (group.interior_facets, inner),
                    ];
                    let held: Vec<_> =
                        all.into_iter().filter(|own| own.0 > 0).map(|own| own.1).collect();
                    ("boundary", held.join(", "))
                }
                (_, 0) => ("boundary", outer),
                (0, _) => ("interface", inner),
                _ => ("boundary", format!("{outer}, {inner}")),
            };
            let name = printable(group.name.as_deref().unwrap_or("-"));
            [kind.to_owned(), group.tag.to_string(), name, members]
        };
        let ungrouped =
            [(self.ungrouped_cells, "cell"), (self.ungrouped_boundary_facets, "boundary facet")]
                .into_iter()
                .filter(|&(members, _)| members > 0)
                .map(|(members, what)| {
                    ["none", "-", "-", &count(members, what)].map(str::to_owned)
                });
        self.groups.iter().map(row).chain(ungrouped).collect()
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let measure = ["length", "area", "volume"][self.dimension - 1];
        let shown = if self.bounding_box[0][2] == 0.0 { self.dimension } else { 3 };
        let [low, high] = self.bounding_box.map(|corner| show(&corner[..shown]));
        let (worst, mean) = (self.worst_quality, self.mean_quality);
        let worst = if worst < 0.01 { format!("{worst:.1e}") } else { format!("{worst:.3}") };
        let mut lines: Vec<_> =
            self.cell_types.iter().map(|(own, count)| (own.plural(), count.to_string())).collect();
        if self.curved_cells > 0 {
            let cells = count(self.curved_cells, "cell");
            lines.push(("curved", format!("{cells}, of order {}", self.geometry_order)));
        }
        lines.extend([
            ("vertices", self.vertices.to_string()),
            ("facets", format!("{}, {} on the boundary", self.facets, self.boundary_facets)),
        ]);
        lines.extend(self.periodic.iter().map(|sides| ("periodic", sides.to_string())));
        lines.extend([
            ("pieces", self.pieces.to_string()),
            ("bounding box", format!("{low} to {high}")),
            (measure, show_number(self.measure)),
            ("edge lengths", format!("{:.3e} to {:.3e}", self.shortest_edge, self.longest_edge)),
            ("quality", format!("worst {worst}, mean {mean:.3} (1 is equilateral)")),
        ]);
        let width = lines.iter().map(|line| line.0.len() + 2).fold(14, usize::max);
        for (key, value) in lines {
            writeln!(f, "{key:width$}{value}")?;
        }

        let mut rows = self.rows();
        rows.insert(0, ["group", "tag", "name", "holds"].map(str::to_owned));
        let [kinds, tags, names] = [0, 1, 2].map(|column| {
            rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(60)
        });
        for [kind, tag, name, members] in rows {
            write!(f, "\n{kind:kinds$}  {tag:>tags$}  {name:names$}  {members}")?;
        }
        Ok(())
    }
}
