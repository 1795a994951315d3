//! Adaptivity on cells that are curved, or are not simplices.

use riesz::CellType;

use super::*;
use crate::support::assert_close;

#[test]
fn quadrilaterals_are_split_with_a_notice_and_then_converge_at_the_optimal_rate() {
    let mesh = Mesh::shape_of(CellType::Quadrilateral, Shape::LShape, 2, 0.15).unwrap();
    let study = study(mesh, primal, &Equation::new().exact(CORNER).source(0.0), Method::order(1));
    let (steps, _) = adapt(&study, |adapt| adapt.max_unknowns = 10_000);
    let notices = study.take_notices();
    assert_eq!(notices.len(), 1, "{notices:?}");
    assert!(
        notices[0].contains("quadrilaterals")
            && notices[0].contains("12 cells become 24 triangles")
    );
    let early = steps.iter().map(Solution::report).find(|own| own.unknowns > 1500).unwrap();
    let late = last(&steps);
    let rate = (early.error_h1.unwrap() / late.error_h1.unwrap()).ln()
        / (late.unknowns as f64 / early.unknowns as f64).ln();
    assert_close(rate, 1.0, 0.15);
}

#[test]
fn a_solid_with_warped_faces_keeps_its_volume() {
    for cell_type in [CellType::Prism, CellType::Hexahedron] {
        let cube = Mesh::shape_of(cell_type, Shape::Cube, 1, 0.0).unwrap();
        let warp = |&[x, y, z]: &[f64; 3]| [x + 0.3 * y * z, y - 0.2 * x * z, z + 0.2 * x * y];
        let points: Vec<[f64; 3]> = cube.points().iter().map(warp).collect();
        let vertices =
            |cell: usize| Vec::from_iter(cube.cell(cell).iter().map(|&own| own as usize));
        let vertices: Vec<Vec<usize>> = (0..cube.cell_count()).map(vertices).collect();
        let cells: Vec<_> = vertices.iter().map(|own| (cell_type, &own[..])).collect();
        let mesh = Mesh::from_typed_cells(&points, &cells).unwrap();
        let study =
            study(mesh, primal, &Equation::new().exact("exp(x)*sin(y + z)"), Method::order(1));
        let volume = study.solve().unwrap().report().measure;
        let (steps, _) = adapt(&study, |adapt| adapt.max_unknowns = 5000);
        steps.iter().for_each(|step| assert_close(step.report().measure, volume, 1e-12));
        let errors = [steps[0].report(), last(&steps)].map(|report| report.error_h1.unwrap());
        assert!(10.0 * errors[1] < errors[0], "{cell_type:?}: {errors:?}");
    }
}
