//! The example program that redraws the figures and the table of the notes.

#[allow(dead_code, reason = "its main function is not called")]
#[path = "../../../examples/lectures.rs"]
mod example;

use crate::support::{assert_close, corners, distance};

#[test]
fn the_first_and_third_panel_coincide_and_the_second_does_not() {
    for p in [2, 4, 8] {
        let [ideal, least_squares, projection] = example::one_element(p).unwrap();
        assert!(distance(&projection, &ideal) < 1e-11);
        assert!(distance(&projection, &least_squares) > 1e-2);
    }
}

#[test]
fn the_table_matches_the_notes_to_the_last_printed_digit() {
    let printed =
        [(8277.0, 8987.0), (2111.0, 2297.0), (531.0, 579.0), (133.0, 145.0), (33.0, 36.0)];
    let table = example::table().unwrap();
    assert_eq!(table.reports().len(), printed.len());
    for (report, (error, estimator)) in table.reports().iter().zip(printed) {
        assert_close(1e6 * report.error_h1.unwrap(), error, 0.5);
        assert_close(1e6 * report.estimator, estimator, 0.5);
    }
}

#[test]
fn the_adaptive_meshes_crowd_towards_the_peak() {
    let steps = example::adaptive_steps().unwrap();
    let (first, last) = (&steps[0], &steps[steps.len() - 1]);
    let near = |&cell: &usize| corners(last.mesh(), cell).iter().all(|x| x[0].hypot(x[1]) < 0.3);
    // That quarter disc has 7% of the area.
    assert!(2 * (0..last.mesh().cell_count()).filter(near).count() > last.mesh().cell_count());
    assert!(last.report().estimator < first.report().estimator / 20.0);
}

#[test]
fn the_example_writes_two_pictures_and_a_table() {
    let folder = tempfile::tempdir().unwrap();
    example::redraw(&folder.path().join("new")).unwrap();
    let read = |name: &str| std::fs::read(folder.path().join("new").join(name)).unwrap();
    for picture in ["one-element.png", "adaptive.png"].map(read) {
        assert!(picture.starts_with(b"\x89PNG") && picture.len() > 10_000);
    }
    assert!(String::from_utf8(read("table.txt")).unwrap().contains("8.277e-03"));
}
