//! Lines up rows of text.

/// The first `left` columns are aligned to the left, and the others to the right. A column with
/// nothing below its title is left out.
pub fn aligned(titles: &[&str], rows: &[Vec<String>], left: usize) -> String {
    let mut lines = vec![String::new(); rows.len() + 1];
    for (column, &title) in titles.iter().enumerate() {
        let cells = rows.iter().map(|row| row[column].as_str());
        let Some(widest) = cells.clone().map(|cell| cell.chars().count()).max().filter(|&n| n > 0)
        else {
            continue;
        };
        let width = widest.max(title.chars().count());
        for (line, cell) in lines.iter_mut().zip([title].into_iter().chain(cells)) {
            *line += &match column < left {
                true => format!("{cell:<width$}  "),
                false => format!("{cell:>width$}  "),
            };
        }
    }
    lines.iter().map(|line| line.trim_end().to_owned() + "\n").collect()
}
