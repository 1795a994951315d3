//! Tables, CSV and paths, and the problems that all tests of output share.

use super::*;
use crate::formulations::{Equation, Method, primal};
use crate::{Mesh, Shape, Study};

pub(super) fn study(mesh: Mesh, exact: &str, order: usize) -> Study {
    let form = primal(mesh.dimension(), &Equation::new().exact(exact), Method::order(order));
    Study::new(mesh, form.unwrap())
}

pub(super) fn square(cells: usize) -> Mesh {
    Mesh::shape(Shape::Square, cells).unwrap()
}

/// Two triangles at z = 3, with overlapping regions and awkward names.
pub(super) fn named_mesh() -> Mesh {
    let folder = tempfile::tempdir().unwrap();
    let text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n\
        $PhysicalNames\n3\n1 1 \"=A1,é\"\n2 2 \"whole\"\n2 7 \"<a> & b\"\n$EndPhysicalNames\n\
        $Nodes\n4\n1 0 0 3\n2 1 0 3\n3 1 1 3\n4 0 1 3\n$EndNodes\n\
        $Elements\n4\n1 1 2 1 1 1 2\n2 2 2 2 1 1 2 3\n3 2 2 2 2 1 3 4\n4 2 2 7 2 1 3 4\n$EndElements\n";
    std::fs::write(folder.path().join("named.msh"), text).unwrap();
    Mesh::read(folder.path().join("named.msh")).unwrap()
}

fn filled(mut table: Table, study: &Study) -> (Table, String) {
    let rows = study.converge(3).map(|level| table.push(level.unwrap().report())).collect();
    (table, rows)
}

#[test]
fn rows_printed_one_by_one_make_the_aligned_table() {
    let (table, rows) = filled(Table::converge(), &study(square(4), "x*(1-x)*y*(1-y)", 1));
    assert_eq!(rows, table.to_string());
    let lines: Vec<&str> = rows.lines().collect();
    assert!(lines.iter().all(|line| line.len() == lines[0].len()));
    let words: Vec<&str> = lines[3].split_whitespace().take(9).collect();
    assert_eq!(words.join(" "), "1/16 512 2,561 3.978e-06 3.01 5.306e-04 1.99 5.793e-04 1.99");
}

#[test]
fn rates_are_against_h_or_against_the_unknowns() {
    let study = study(square(4), "x*(1-x)*y*(1-y)", 1);
    let rate = |table| filled(table, &study).0.rates(2).error_h1.unwrap();
    assert!((rate(Table::converge()) - 2.0).abs() < 0.01);
    assert!((rate(Table::adapt()) - 1.0).abs() < 0.01);
}

#[test]
fn zero_errors_and_missing_levels_have_no_rate() {
    let (table, _) = filled(Table::converge(), &study(square(1), "0", 0));
    assert!((0..5).all(|level| table.rates(level) == Rates::default()));
}

#[test]
fn without_an_exact_solution_there_is_no_column_of_errors() {
    let form = primal(2, &Equation::new().source(1.0), Method::order(0)).unwrap();
    let (_, rows) = filled(Table::adapt(), &Study::new(square(2), form));
    assert!(rows.contains("estimator") && !rows.contains("error"));
}

#[test]
fn csv_keeps_every_digit_and_quotes_names() {
    let (table, _) = filled(Table::converge(), &study(named_mesh(), "exp(i*x+y)", 1));
    let folder = tempfile::tempdir().unwrap();
    table.write_csv(folder.path().join("table.csv")).unwrap();
    let text = std::fs::read_to_string(folder.path().join("table.csv")).unwrap();
    let lines: Vec<&str> = text.lines().collect();
    assert!(
        lines[0].contains(r#""flux_=A1,é_real","flux_=A1,é_imag",flux_all_real,flux_all_imag,"#)
    );
    let last: Vec<f64> = lines[3].split(',').map(|number| number.parse().unwrap()).collect();
    assert_eq!(last.len() + 2, lines[0].split(',').count());
    assert_eq!(Some(last[4]), table.reports()[2].error_l2);
    assert_eq!(Some(last[17]), table.reports()[2].fluxes["all"].im());
}

#[test]
fn the_summary_lists_the_flux_out_with_the_total_last() {
    let text = summary(study(square(2), "x", 1).solve().unwrap().report());
    assert!(text.contains("  left         1.000000e+00\n  right       -1.000000e+00\n"), "{text}");
    assert!(text.lines().last().unwrap().starts_with("  all"));
}

#[test]
fn a_wrong_extension_or_a_missing_folder_is_refused_and_nothing_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let check = |name: &str, kind| check_writable(folder.path().join(name), kind);
    assert!(check("a.jpg", FileKind::Plot).unwrap_err().to_string().ends_with(".svg or .png"));
    assert!(check("a.pvd", FileKind::Vtu).unwrap_err().is_bad_input());
    assert!(check("none/a.pvd", FileKind::Series).unwrap_err().is_bad_input());
    check("a.PNG", FileKind::Plot).unwrap();
    check("a.vtu", FileKind::Series).unwrap();
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
