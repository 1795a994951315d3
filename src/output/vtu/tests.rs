//! VTU files, read back.

use std::io::Read;

use base64::prelude::{BASE64_STANDARD, Engine as _};

use super::*;
use crate::element::{cross, difference, dot};
use crate::formulations::{Equation, Method, ultraweak};
use crate::output::lattice::vtk_order;
use crate::output::tests::{named_mesh, square, study};
use crate::{Mesh, Shape, Study};

fn written(write: impl FnOnce(&Path) -> Result<()>) -> String {
    let folder = tempfile::tempdir().unwrap();
    write(&folder.path().join("a.vtu")).unwrap();
    std::fs::read_to_string(folder.path().join("a.vtu")).unwrap()
}

fn array<T: bytemuck::Pod>(file: &str, name: &str) -> Vec<T> {
    let text = file.split_once(&format!("Name=\"{name}\"")).unwrap().1.lines().nth(1).unwrap();
    let decode = |text: &str| BASE64_STANDARD.decode(text).unwrap();
    let blocks: u64 = bytemuck::pod_read_unaligned(&decode(&text[..12])[..8]);
    let (header, body) = text.split_at((8 * (3 + blocks as usize)).div_ceil(3) * 4);
    let (header, body): (Vec<u64>, _) =
        (bytemuck::pod_collect_to_vec(&decode(header)), decode(body));
    let (mut bytes, mut rest) = (Vec::new(), &body[..]);
    for &size in &header[3..] {
        let block = rest.split_off(..size as usize).unwrap();
        flate2::read::ZlibDecoder::new(block).read_to_end(&mut bytes).unwrap();
    }
    assert_eq!(bytes.len() as u64 % header[1], header[2]);
    bytemuck::pod_collect_to_vec(&bytes)
}

/// The orders with which VTK 9.7 interpolates polynomials exactly.
#[test]
fn nodes_are_in_the_order_of_vtk() {
    let show = |dimension: usize, degree| {
        let digits = |node: &[usize; 4]| node[..=dimension].iter().map(usize::to_string).collect();
        vtk_order(dimension, degree).iter().map(digits).collect::<Vec<String>>().join(" ")
    };
    assert_eq!(show(1, 3), "30 03 21 12");
    assert_eq!(show(2, 4), "400 040 004 310 220 130 031 022 013 103 202 301 211 121 112");
    assert_eq!(
        show(3, 4),
        "4000 0400 0040 0004 3100 2200 1300 0310 0220 0130 1030 2020 3010 3001 2002 1003 \
         0301 0202 0103 0031 0022 0013 2101 1201 1102 0121 0112 0211 2011 1012 1021 2110 1120 1210 1111"
    );
}

#[test]
fn cells_are_positive_and_hold_the_polynomial_at_their_nodes() {
    // The last mesh needs several blocks.
    let cases = [
        (Shape::Interval, 3, 3),
        (Shape::Square, 2, 5),
        (Shape::Cube, 2, 4),
        (Shape::Square, 60, 2),
    ];
    for (shape, cells, degree) in cases {
        let dimension = shape.dimension();
        let exact = format!("({}/4)^{degree}", ["x", "(x-2*y)", "(x-2*y+3*z)"][dimension - 1]);
        let study = study(Mesh::jittered(shape, cells, 0.1).unwrap(), &exact, degree - 1);
        let u =
            study.interpolate(&[("u", crate::form::Coefficient::from(&*exact).into())]).unwrap();
        let file = written(|path| write_fields(path, &u.fields()));
        let (points, values) = (array::<[f64; 3]>(&file, "Points"), array::<f64>(&file, "u"));
        assert_eq!(points.len(), (cells * degree + 1).pow(dimension as u32), "points are shared");
        for ([x, y, z], value) in points.iter().zip(values) {
            assert!((value - ((x - 2.0 * y + 3.0 * z) / 4.0).powi(degree as i32)).abs() < 1e-11);
        }
        let order = vtk_order(dimension, degree);
        for cell in array::<i32>(&file, "connectivity").chunks(order.len()) {
            let point = |node: usize| points[cell[node] as usize];
            let mut edges = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
            (0..dimension).for_each(|k| edges[k] = difference(point(k + 1), point(0)));
            assert!(dot(edges[0], cross(edges[1], edges[2])) > 0.0);
            for (node, weights) in order.iter().enumerate() {
                let sum =
                    |axis| (0..=dimension).map(|k| weights[k] as f64 * point(k)[axis]).sum::<f64>();
                assert!(
                    (0..3)
                        .all(|axis| (sum(axis) / degree as f64 - point(node)[axis]).abs() < 1e-14)
                );
            }
        }
    }
}

#[test]
fn a_complex_vector_of_degree_zero_has_its_parts_on_separate_cells() {
    let form = ultraweak(2, &Equation::new().exact("3*i*x + 4*y"), Method::order(0)).unwrap();
    let solution = Study::new(square(2), form).solve().unwrap();
    let file = written(|path| write_fields(path, &solution.trial_function().fields()));
    let u = array::<[f64; 3]>(&file, "u_real");
    assert!(u.len() == 8 && u.iter().all(|cell| *cell == [cell[0]; 3]) && u[0] != u[7]);
    let near = |values: &[f64], goal: &[f64]| {
        values.iter().zip(goal).all(|(a, b)| (a.abs() - b).abs() < 1e-9)
    };
    assert!(near(&array(&file, "sigma_real"), &[0.0, 4.0, 0.0]));
    assert!(near(&array(&file, "sigma_imag"), &[3.0, 0.0, 0.0]));
    assert!(near(&array(&file, "sigma_magnitude"), &[5.0; 24]));
}

#[test]
fn a_solution_brings_its_error_indicators_regions_and_elevation() {
    let solution = study(named_mesh(), "exp(x*y)", 1).solve().unwrap();
    let file = written(|path| write_vtu(path, &solution));
    assert_eq!(array::<f64>(&file, "indicator"), solution.indicators());
    assert_eq!(array::<i64>(&file, "region"), [2, 7]);
    assert!(
        file.contains(r#"Name="region &lt;a&gt; &amp; b" NumberOfTuples="1" format="ascii">7<"#)
    );
    let error = &solution.error_representation().unwrap()[0];
    let (points, values) =
        (array::<[f64; 3]>(&file, "Points"), array::<f64>(&file, "error_representation"));
    assert_eq!(points.len(), 20);
    for (index, (&point, value)) in points.iter().zip(values).enumerate() {
        assert_eq!(point[2], 3.0);
        assert!((error.in_cell(index / 10, point).unwrap()[0].re - value).abs() < 1e-13);
    }
}

#[test]
fn fields_get_distinct_names_and_must_share_a_mesh() {
    let u = |cells| study(square(cells), "x", 0).solve().unwrap().u();
    assert!(written(|path| write_fields(path, &[u(1), u(1)])).contains(r#"Name="u_2""#));
    assert!(write_fields("a.vtu", &[u(1), u(2)]).unwrap_err().to_string().contains("another mesh"));
    assert!(write_fields("a.vtu", &[]).unwrap_err().is_bad_input());
}

#[test]
fn a_series_lists_every_step_so_far() {
    let folder = tempfile::tempdir().unwrap();
    let mut series = Series::new(folder.path().join("a&b.vtu")).unwrap();
    for (step, level) in study(square(1), "x", 0).converge(2).enumerate() {
        series.push(&level.unwrap()).unwrap();
        let list = std::fs::read_to_string(folder.path().join("a&b.pvd")).unwrap();
        assert_eq!(list.matches("<DataSet").count(), step + 1);
        assert!(list.contains(&format!("a&amp;b-00{step}.vtu")) && list.ends_with("</VTKFile>\n"));
        assert!(folder.path().join(format!("a&b-00{step}.vtu")).is_file());
    }
}
