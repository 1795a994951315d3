//! Axes, slices and sampling, and what finished pictures say.

use std::path::Path;

use super::axis::Axis;
use super::piece::Piece;
use super::plane::Plane;
use super::probe::Probe;
use super::raster::Raster;
use super::section::Section;
use super::*;
use crate::mesh::Nets;
use crate::output::part::Part;
use crate::output::tests::{square, study};
use crate::study::Adapt;
use crate::{Mesh, Result, Shape};

fn written(name: &str, plot: impl FnOnce(&Path) -> Result<()>) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    plot(&folder.path().join(name)).unwrap();
    std::fs::read(folder.path().join(name)).unwrap()
}

/// The SVG without its images, checked for numbers that are none.
fn svg(plot: impl FnOnce(&Path) -> Result<()>) -> String {
    let file = String::from_utf8(written("a.svg", plot)).unwrap();
    let text: String = file.lines().filter(|line| !line.starts_with("<image")).collect();
    assert!(!text.contains("NaN") && !text.contains("inf"));
    text
}

#[test]
fn ticks_are_round_at_any_scale_and_offset() {
    let show = |ends| {
        let axis = Axis::linear("x", ends, 2.0);
        let labels: Vec<String> = axis.ticks.into_iter().map(|tick| tick.1.unwrap().base).collect();
        format!("{}{}: {}", axis.title.base, axis.title.power, labels.join(" "))
    };
    assert_eq!(show([-1.0, 1.0]), "x: −1 0 1");
    assert_eq!(show([0.0, 1e-6]), "x / 10−6: 0.0 0.5 1.0");
    assert_eq!(show([500000.0, 500002.0]), "x − 500000: 0 1 2");
    assert_eq!(show([1.0, 1.0 + 4e-10]), "(x − 1) / 10−12: 0 200 400");
}

#[test]
fn a_probe_agrees_with_the_field() {
    for (shape, order) in [(Shape::Interval, 9), (Shape::Square, 8), (Shape::Cube, 2)] {
        let u = study(Mesh::shape(shape, 1).unwrap(), "exp(3*i*x)", order).solve().unwrap().u();
        let mut probe = Probe::new(&u, Part::Magnitude);
        for cell in 0..u.mesh().cell_count() {
            let point = u.mesh().affine(cell).map([0.13, 0.29, 0.41]);
            assert!(
                (probe.at(cell, point) - u.in_cell(cell, point).unwrap()[0].norm()).abs() < 1e-12
            );
        }
    }
}

#[test]
fn a_slice_covers_its_plane_once_even_along_faces() {
    for jitter in [0.0, 0.1] {
        let mesh = Mesh::jittered(Shape::Cube, 4, jitter).unwrap();
        for (normal, level) in [(0, 0.5), (1, 0.3), (2, 0.25), (2, 0.0), (2, 1.0), (0, 1.0 + 1e-12)]
        {
            let pieces = Section::sketch(&mesh, &Nets::new(&mesh), Plane { normal, level });
            assert!((pieces.iter().map(Piece::area).sum::<f64>() - 1.0).abs() < 1e-12);
        }
    }
}

#[test]
fn the_pixels_and_the_outline_are_those_of_the_true_cells() {
    let raster = Raster { window: [[-0.013, -0.017], [1.01, 1.4]], counts: [90, 120] };
    for straight in Mesh::of_every_type(2) {
        let d = straight.dimension();
        let planes =
            [(2, 0.0), (2, 0.13), (2, 0.5), (2, 1.1), (1, 1.2), (0, 0.5), (0, 0.0), (0, 1.0)];
        for (bend, mesh) in [(1.0, straight.arched()), (0.0, straight)] {
            // How far inside the unit square or cube the point was before it was bent.
            let depth = |[x, y, z]: [f64; 3]| {
                let y = y - bend * Mesh::arch([x, 0.0, 0.0], d)[1];
                let z = z - bend * Mesh::arch([x, y, 0.0], d)[2];
                [x, y, z][..d].iter().map(|own| own.min(1.0 - own)).fold(1.0, f64::min)
            };
            let nets = Nets::new(&mesh);
            for &(normal, level) in &planes[..if d == 2 { 1 } else { planes.len() }] {
                let plane = Plane { normal, level };
                let (section, case) =
                    (Section::new(&mesh, &nets, plane), (mesh.cell_types(), bend, plane));
                let in_pixels = |piece: Piece| piece.mapped(|at| raster.pixel(at));
                let pieces: Vec<Piece> = section.cells().into_iter().map(in_pixels).collect();
                let owners = raster.owners(&section, &pieces);
                for (pixel, owner) in owners.pieces.iter().enumerate() {
                    let point = plane.point(raster.point(raster.centre(pixel)));
                    let depth = depth(point);
                    assert!(
                        if owner.is_some() { depth > -1e-5 } else { depth < 0.0 },
                        "{case:?} {point:?}"
                    );
                    let cell = owner.map(|own| pieces[own as usize].cell);
                    if let Some(cell) = cell.filter(|&cell| !mesh.is_affine(cell)) {
                        let image = nets.of(&mesh, cell).position(owners.references[pixel]);
                        assert!((0..3).all(|k| (image[k] - point[k]).abs() < 1e-10));
                    }
                }
                let outline = section.outline();
                assert!(!outline.is_empty() || owners.pieces.iter().all(Option::is_none));
                for [a, b] in outline.into_iter().map(|own| own.1.ends) {
                    let middle = plane.point([0, 1].map(|k| a[k].midpoint(b[k])));
                    assert!(depth(middle).abs() < 3e-4, "{case:?} {middle:?}");
                }
            }
        }
    }
}

#[test]
fn the_slice_avoids_a_plane_on_which_the_solution_vanishes() {
    let solution = study(Mesh::shape(Shape::Cube, 2).unwrap(), "x*(z-0.5)", 1).solve().unwrap();
    assert!(svg(|path| plot_solution(path, &solution)).contains(">u, slice y = 0.5<"));
}

#[test]
fn pixels_have_the_colour_of_the_field() {
    let u = study(square(3), "y", 0).solve().unwrap().u();
    let bytes = written("a.png", |path| plot_fields(path, &[u]));
    let mut reader = ::png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    // The box has 760 pixels a side, and its corner is at (124, 76).
    for (row, column) in
        (4..756).step_by(7).flat_map(|row| (10..750).map(move |column| (row, column)))
    {
        let expected =
            colorous::VIRIDIS.eval_continuous(1.0 - (row as f64 + 0.5) / 760.0).as_array();
        let found = &pixels[3 * ((76 + row) * width + 124 + column)..][..3];
        assert!(found.iter().zip(expected).all(|(a, b)| a.abs_diff(b) <= 3), "{row} {column}");
    }
}

#[test]
fn zero_and_constant_solutions_and_single_levels_plot() {
    for (shape, exact, levels) in
        [(Shape::Interval, "0", 1), (Shape::Square, "0", 2), (Shape::Cube, "7", 1)]
    {
        let mut plots = [StudyPlot::converge(), StudyPlot::adapt()];
        for level in study(Mesh::shape(shape, 1).unwrap(), exact, 0).converge(levels) {
            let level = level.unwrap();
            assert!(svg(|path| plot_solution(path, &level)).contains("error indicator"));
            plots.iter_mut().for_each(|plot| plot.push(&level));
        }
        for plot in plots {
            assert_eq!(svg(|path| plot.save(path)).contains("zero at every level"), exact == "0");
        }
    }
}

#[test]
fn an_adaptive_plot_has_three_meshes_and_the_optimal_slopes() {
    let mut plot = StudyPlot::adapt();
    assert!(plot.save("a.svg").unwrap_err().is_bad_input());
    for step in study(square(2), "exp(3*x*y)", 1).adapt(Adapt { steps: 7, ..Adapt::default() }) {
        plot.push(&step.unwrap());
    }
    let text = svg(|path| plot.save(path));
    assert!(
        ["step 0: 8 cells", "step 3:", "step 6:", ">−3/2<"].iter().all(|part| text.contains(part))
    );
}

#[test]
fn a_curve_of_many_cells_stays_small_and_names_stay_text() {
    let u = study(Mesh::shape(Shape::Interval, 20_000).unwrap(), "x", 0).solve().unwrap().u();
    let panel = Panel::new("<b> & \u{1}").field("\"q\"", &u).function("f", [0.0, 1.0], f64::ln);
    let text = svg(|path| plot_panels(path, &[panel]));
    assert!(text.contains(">&lt;b&gt; &amp; \u{fffd}<") && text.contains("&quot;q&quot;"));
    assert!(text.len() < 100_000);
    let flat = Panel::new("").field("u", &study(square(1), "x", 0).solve().unwrap().u());
    assert!(plot_panels("a.svg", &[flat]).unwrap_err().to_string().contains("plot_fields"));
}

#[test]
fn a_benchmark_plot_says_when_an_adapter_is_software() {
    use crate::bench::{Case, Settings, run};
    let (backends, cases) = (vec![crate::Backend::Cpu], Case::ALL[..1].to_vec());
    let settings = Settings { backends, cases, seconds: 0.01, ..Settings::default() };
    let mut rows = run(&settings, &mut |_, _| std::ops::ControlFlow::Continue(())).unwrap().rows;
    for software in [false, true] {
        rows[0].software = software;
        let text = svg(|path| plot_bench(path, &rows));
        assert!(text.contains("poisson 2D, p = 1") && text.contains("software") == software);
    }
}
