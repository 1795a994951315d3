//! VTU files, read back.

use std::collections::BTreeSet;
use std::io::Read;

use base64::prelude::{BASE64_STANDARD, Engine as _};

use super::lattice::vtk_order;
use super::*;
use crate::element::{cross, difference, dot};
use crate::formulations::{Equation, Method, ultraweak};
use crate::output::tests::{named_mesh, square, study};
use crate::{CellType, Mesh, Shape, Study};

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

fn weights([i, j, k]: [usize; 3], degree: usize) -> [usize; 4] {
    [degree - i - j - k, i, j, k]
}

/// The orders with which VTK 9.7 interpolates polynomials exactly.
#[test]
fn nodes_are_in_the_order_of_vtk() {
    let show = |dimension: usize, degree| {
        let order = vtk_order(CellType::simplex(dimension), degree);
        let digits = |own: [usize; 4]| own[..=dimension].iter().map(usize::to_string).collect();
        order.into_iter().map(|own| digits(weights(own, degree))).collect::<Vec<String>>().join(" ")
    };
    assert_eq!(show(1, 3), "30 03 21 12");
    assert_eq!(show(2, 4), "400 040 004 310 220 130 031 022 013 103 202 301 211 121 112");
    assert_eq!(
        show(3, 4),
        "4000 0400 0040 0004 3100 2200 1300 0310 0220 0130 1030 2020 3010 3001 2002 1003 \
         0301 0202 0103 0031 0022 0013 2101 1201 1102 0121 0112 0211 2011 1012 1021 2110 1120 1210 1111"
    );
}

/// The same. VTK swaps the hexahedron's last two upright edges as it reads a file of version 1.0.
#[test]
fn nodes_of_products_are_in_the_order_of_vtk() {
    let show = |cell_type, degree| {
        let nodes = vtk_order(cell_type, degree).into_iter();
        nodes.map(|[i, j, k]| format!("{i}{j}{k}")).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(
        show(CellType::Quadrilateral, 3),
        "000 300 330 030 100 200 310 320 130 230 010 020 110 210 120 220"
    );
    assert_eq!(
        show(CellType::Hexahedron, 3),
        "000 300 330 030 003 303 333 033 100 200 310 320 130 230 010 020 103 203 313 323 133 233 \
         013 023 001 002 301 302 031 032 331 332 011 021 012 022 311 321 312 322 101 201 102 202 \
         131 231 132 232 110 210 120 220 113 213 123 223 111 211 121 221 112 212 122 222"
    );
    assert_eq!(
        show(CellType::Prism, 4),
        "000 400 040 004 404 044 100 200 300 310 220 130 030 020 010 104 204 304 314 224 134 034 \
         024 014 001 002 003 401 402 403 041 042 043 110 210 120 114 214 124 101 201 301 102 202 \
         302 103 203 303 311 221 131 312 222 132 313 223 133 031 021 011 032 022 012 033 023 013 \
         111 211 121 112 212 122 113 213 123"
    );
    assert!(written(|path| write_mesh(path, &square(1))).contains(r#"Grid" version="1.0""#));
}

#[test]
fn every_kind_of_cell_has_its_true_nodes_once_and_a_positive_orientation() {
    for mesh in Mesh::of_every_type(2).into_iter().flat_map(|mesh| [mesh.arched(), mesh]) {
        let (d, exact) = (mesh.dimension(), "x - 2*y + 3*z");
        let solution = study(mesh.clone(), exact, 2).solve().unwrap();
        let files = [
            (written(|path| write_mesh(path, &mesh)), mesh.curved_degree()),
            (written(|path| write_fields(path, &[solution.u()])), 3),
            (written(|path| write_vtu(path, &solution)), solution.test_degree()),
        ];
        for (index, (file, degree)) in files.into_iter().enumerate() {
            let points = array::<[f64; 3]>(&file, "Points");
            let distinct: BTreeSet<_> = points.iter().map(|own| own.map(f64::to_bits)).collect();
            assert_eq!(distinct.len(), (2 * degree + 1).pow(d as u32));
            assert_eq!(distinct.len() == points.len(), index < 2);
            if index > 0 {
                let error = |([x, y, z], u): (&[f64; 3], f64)| (u - (x - 2.0 * y + 3.0 * z)).abs();
                assert!(points.iter().zip(array(&file, "u")).all(|pair| error(pair) < 1e-7));
            }
            let (numbers, mut start) = (array::<i32>(&file, "connectivity"), 0);
            for (cell, end) in array::<i32>(&file, "offsets").into_iter().enumerate() {
                let (map, own) = (mesh.map(cell), &numbers[start..end as usize]);
                let is_mirrored = mesh.affine(cell).determinant() < 0.0;
                let order = vtk_order(map.cell_type, degree);
                assert_eq!(order.len(), own.len());
                for (node, &number) in order.into_iter().zip(own) {
                    let mut reference = node.map(|k| k as f64 / degree as f64);
                    if is_mirrored {
                        reference[0] =
                            1.0 - reference[..map.cell_type.factors()[0]].iter().sum::<f64>();
                    }
                    let gap = difference(map.position(reference), points[number as usize]);
                    assert!(dot(gap, gap) < 1e-26);
                }
                start = end as usize;
            }
        }
    }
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
        let order = vtk_order(CellType::simplex(dimension), degree);
        for cell in array::<i32>(&file, "connectivity").chunks(order.len()) {
            let point = |node: usize| points[cell[node] as usize];
            let mut edges = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
            (0..dimension).for_each(|k| edges[k] = difference(point(k + 1), point(0)));
            assert!(dot(edges[0], cross(edges[1], edges[2])) > 0.0);
            for (node, weights) in order.iter().map(|&own| weights(own, degree)).enumerate() {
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
    let bent = study(square(1).arched(), "x", 0).solve().unwrap().u();
    assert!(write_fields("a.vtu", &[u(1), bent]).unwrap_err().is_bad_input());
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
