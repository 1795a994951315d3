//! Probes, integrals and extrema, in every form of output.

use serde_json::{Value, json};

use crate::folder::{Folder, SQUARE, assert_close};

/// Four lines. The solution is exact at the default order.
const PLATE: &str = "[mesh]\nshape = 'square'\n[equation]\nexact = 'x*(0.7 - x) + 2*y'\n";
const POINT: &str = "[[probe]]\nname = 'p'\nat = [0.3, 1]\n";
const LINE: &str = "[[probe]]\nname = 'cut'\nfrom = [-0.5, 0.5]\nto = [1, 0.5]\npoints = 4\n";

/// Two unit squares side by side: the regions `steel` (tag 1) and `foam`, between the boundaries
/// `hot` (also tag 1) and `cold`. `joint` lies between them, and `bent` is two edges inside `foam`.
const WALL: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n6\n\
    1 1 \"hot\"\n1 3 \"cold\"\n1 4 \"joint\"\n1 5 \"bent\"\n2 1 \"steel\"\n2 2 \"foam\"\n\
    $EndPhysicalNames\n$Nodes\n7\n1 0 0 0\n2 1 0 0\n3 2 0 0\n4 0 1 0\n5 1 1 0\n6 2 1 0\n\
    7 1.5 0.5 0\n$EndNodes\n$Elements\n11\n1 1 2 1 1 1 4\n2 1 2 3 2 3 6\n3 1 2 4 3 2 5\n\
    4 1 2 5 4 2 7\n5 1 2 5 4 7 5\n6 2 2 1 1 1 2 5\n7 2 2 1 1 1 5 4\n8 2 2 2 2 2 3 7\n\
    9 2 2 2 2 3 6 7\n10 2 2 2 2 6 5 7\n11 2 2 2 2 5 2 7\n$EndElements\n";

/// Ten lines. u falls from 5 to 4 in the steel and on to 0 in the foam, with a flux of 4.
const WALL_PROBLEM: &str = "[mesh]\nfile = 'wall.msh'\n[equation]\n\
    diffusion = { steel = 4, foam = 1 }\n[[boundary]]\non = 'hot'\ndirichlet = 5\n\
    [[boundary]]\non = 'cold'\ndirichlet = 0\n";

fn integral(keys: &str) -> String {
    format!("[[integral]]\nname = 'q'\n{keys}\n")
}

#[track_caller]
fn assert_like(found: &Value, expected: &Value) {
    match (found, expected) {
        (Value::Array(found), Value::Array(expected)) if found.len() == expected.len() => {
            found.iter().zip(expected).for_each(|(found, expected)| assert_like(found, expected));
        }
        (_, Value::Number(number)) => assert_close(found, number.as_f64().unwrap(), 1e-8),
        _ => assert_eq!(found, expected),
    }
}

#[test]
fn probes_give_every_field_and_null_outside_the_mesh() {
    let method = "[method]\nformulation = 'ultraweak'\norder = 2\n";
    let report = Folder::empty().solve(format!("{PLATE}{method}{POINT}{LINE}")).json();
    let (point, line) = (&report["probes"]["p"], &report["probes"]["cut"]);
    assert_like(&point["u"], &json!(2.12));
    assert_like(&point["sigma"], &json!([0.1, 2]));
    assert_like(&line["u"], &json!([null, 1, 1.1, 0.7]));
    assert_like(&line["sigma"], &json!([null, [0.7, 2], [-0.3, 2], [-1.3, 2]]));
    assert_like(&line["distance"], &json!([0, 0.5, 1, 1.5]));
    assert_like(&line["at"][2], &json!([0.5, 0.5]));
    assert_like(&json!([report["minimum"], report["maximum"]]), &json!([-0.3, 2.1225]));
}

#[test]
fn a_complex_problem_gives_pairs_and_the_extrema_of_the_modulus() {
    let requests = POINT.to_owned() + &integral("of = 'u*conj(u) + u_y'");
    let problem = format!("{SQUARE}[equation]\nexact = '1 + x + i*y'\n{requests}");
    let report = Folder::empty().solve(problem).json();
    assert_like(&report["probes"]["p"]["u"], &json!([1.3, 1]));
    assert_like(&report["integrals"]["q"], &json!([8.0 / 3.0, 1]));
    assert_like(&json!([report["minimum"], report["maximum"]]), &json!([1, 5_f64.sqrt()]));
}

#[test]
fn integrals_cover_regions_boundaries_and_lines_inside() {
    let folder = Folder::empty();
    folder.write("wall.msh", WALL);
    for (keys, expected) in [
        ("of = 'u'", 6.5),
        ("of = 1\non = ['steel', 'foam']", 2.0),
        ("of = 'u^4*y'\non = 'foam'", 25.6),
        ("of = 'k*u_x^2'\non = 1\nover = 'region'\n[parameters]\nk = 4", 4.0),
        ("of = 'exp(u)'\non = 'steel'", 5_f64.exp() - 4_f64.exp()),
        ("of = 'u'\non = 1\nover = 'boundary'", 5.0),
        ("of = 'x*nx + y*ny'\non = 'all'", 4.0),
        ("of = 1\nover = 'boundary'\nside = 'steel'", 3.0),
        ("of = 'u'\non = ['joint', 'hot']", 9.0),
        ("of = 'u_x*nx'\non = 'joint'", -2.5),
        ("of = '-4*u_x*nx'\non = 'joint'\nside = 'steel'", 4.0),
        ("of = '-u_x*nx'\non = 'joint'\nside = 'foam'", -4.0),
        ("of = 'u'\non = 'bent'", 3.0 * 2_f64.sqrt()),
    ] {
        let report = folder.solve(WALL_PROBLEM.to_owned() + &integral(keys)).json();
        assert_like(&report["integrals"]["q"], &json!(expected));
    }
}

#[test]
fn integrals_and_probes_work_in_one_and_three_dimensions() {
    for (shape, at, dimension) in [("interval", "0.5", 1), ("cube", "[0.5, 1, 0]", 3)] {
        let requests = format!("[[probe]]\nname = 'p'\nat = {at}\n")
            + &integral("of = 'sigma_x*nx + x*nx + y*ny + z*nz'\non = 'all'")
            + "[[integral]]\nname = 'div'\nof = 'sigma_x_x'\n";
        let method = "[method]\nformulation = 'ultraweak'\norder = 2\n";
        let mesh = format!("[mesh]\nshape = '{shape}'\ncells = 2\n");
        let problem = format!("{mesh}[equation]\nexact = 'x^2'\n{method}{requests}");
        let report = Folder::empty().solve(problem).json();
        assert_like(&report["probes"]["p"]["u"], &json!(0.25));
        assert_like(&report["integrals"]["div"], &json!(2));
        assert_like(&report["integrals"]["q"], &json!(dimension + 2));
    }
}

#[test]
fn a_parameter_may_have_a_fields_name_until_an_integral_uses_it() {
    let (folder, start) = (Folder::empty(), format!("{SQUARE}[parameters]\nu = 3\nsigma = 2\n"));
    let problem = |of: &str| format!("{start}[equation]\nexact = 'u*x'\n{}", integral(of));
    assert_like(&folder.solve(problem("of = 'sigma*u_x'")).json()["integrals"]["q"], &json!(6));
    folder.solve(problem("of = 'u'")).refused("p.toml:10: ", "give the parameter another name");
}

#[test]
fn bad_probes_are_refused_with_their_line() {
    let folder = Folder::empty();
    for (keys, line, cause) in [
        ("at = [0.5, 0.5]", 5, "has no name"),
        ("name = ''\nat = [0, 0]", 6, "the name is empty"),
        ("name = 'a'\nat = [0, 0]\n[[probe]]\nname = 'a'\nat = [1, 1]", 9, "an earlier one"),
        ("name = 'a'", 5, "does not say where"),
        ("name = 'a'\nat = [0.5]", 7, "at must be [x, y]"),
        ("name = 'a'\nat = [0,5, 0,5]", 7, "decimal comma"),
        ("name = 'a'\nat = ['x', 0]", 7, "real numbers"),
        ("name = 'a'\nat = [nan, 0]", 7, "not finite"),
        ("name = 'a'\nat = [1.00001, 0.3]", 7, "the nearest place in it is (1, 0.3)"),
        ("name = 'a'\nat = [1e308, -1e308]", 7, "is outside"),
        ("name = 'a'\nat = [0, 0]\npoints = 3", 8, "is for a line"),
        ("name = 'a'\nfrom = [0, 0]", 7, "give both"),
        ("name = 'a'\nfrom = [0, 0]\nto = [1, 1, 1]", 8, "to must be [x, y]"),
        ("name = 'a'\nfrom = [0, 0]\nto = [0, 0]", 8, "the same point"),
        ("name = 'a'\nfrom = [2, 0]\nto = [2, 1]", 7, "all 101 points"),
        ("name = 'a'\nfrom = [0, 0]\nto = [1, 1]\npoints = 1", 9, "at least 2"),
        ("name = 'a'\nfrom = [0, 0]\nto = [1, 1]\npoints = 1e12", 6, "past the limit"),
        ("name = 'a'\npoint = [0, 0]", 7, "did you mean \"points\""),
    ] {
        let run = folder.solve(format!("{PLATE}[[probe]]\n{keys}"));
        run.refused(&format!("p.toml:{line}: "), cause);
    }
}

#[test]
fn bad_integrals_are_refused_with_their_line() {
    let folder = Folder::empty();
    folder.write("wall.msh", WALL);
    for (keys, line, cause) in [
        ("on = 'foam'", 11, "what to integrate"),
        ("of = 'u'\n[[integral]]\nname = 'q'\nof = 1", 15, "an earlier one"),
        ("of = ['u']", 13, "a number or an expression"),
        ("of = 'u_xx'", 13, "unknown name \"u_xx\""),
        ("of = 'u_z'", 13, "the mesh is 2D"),
        ("of = 'sigma_x'", 13, "ultraweak"),
        ("of = 'sigma'\n[method]\nformulation = 'ultraweak'", 13, "sigma_x, sigma_y"),
        ("of = 'u*nx'", 13, "only a boundary has"),
        ("of = 'sqrt(u - 1)'", 13, "not finite at"),
        ("of = 'nx'\non = 'bent'", 13, "no one direction"),
        ("of = 'u'\non = 'stel'", 14, "did you mean \"steel\""),
        ("of = 'u'\non = []", 14, "an empty list"),
        ("of = 'u'\non = 1", 14, "both a region and a boundary"),
        ("of = 'u'\non = ['foam', 'hot']", 14, "its own integral"),
        ("of = 'u'\non = 'hot'\nover = 'region'", 14, "no region \"hot\""),
        ("of = 'u'\nover = 'edge'", 14, "region, boundary"),
        ("of = 'u'\nside = 'foam'", 14, "on a boundary"),
        ("of = 'u'\non = 'hot'\nside = 'foam'", 15, "do not touch"),
    ] {
        let run = folder.solve(WALL_PROBLEM.to_owned() + &integral(keys));
        run.refused(&format!("p.toml:{line}: "), cause);
    }
}

#[test]
fn a_study_gives_the_results_of_each_level_in_every_form() {
    let folder = Folder::empty();
    folder.write("p.toml", format!("{PLATE}{POINT}{LINE}{}", integral("of = 'u_y'")));
    let files = "--csv t.csv --probe-csv probes.csv --plot t.svg";
    let text = folder.run(&format!("converge p.toml --levels 2 {files}")).succeeded().stdout;
    let tables: Vec<&str> = text.split("\n\n").collect();
    assert_eq!(tables[0].matches("2.120000e+00   2.000000e+00").count(), 2, "{text}");
    assert_eq!(tables[1].matches("2.122500e+00").count(), 2, "{text}");
    assert!(folder.read("t.svg").contains("u along cut"));

    let column = |file: &str, name: &str| -> Value {
        let text = folder.read(file);
        let index = text.lines().next().unwrap().split(',').position(|title| title == name);
        let value = |line: &str| line.split(',').nth(index.unwrap()).unwrap().parse::<f64>().ok();
        text.lines().skip(1).map(value).collect()
    };
    for (name, value) in [
        ("probe_p_u", json!(2.12)),
        ("probe_cut_u_0", json!(null)),
        ("probe_cut_u_2", json!(1.1)),
        ("integral_q", json!(2)),
        ("maximum", json!(2.1225)),
    ] {
        assert_like(&column("t.csv", name), &json!([value, value]));
    }
    let level = json!([null, 1, 1.1, 0.7, 2.12]).as_array().unwrap().clone();
    assert_like(&column("probes.csv", "u"), &[level.clone(), level].concat().into());

    let study = folder.run("adapt p.toml --json").json();
    assert_like(&study["levels"][0]["probes"]["p"]["u"], &json!(2.12));
    let summary = folder.run("solve p.toml").succeeded().stdout;
    assert!(summary.contains("probe p at (0.3, 1)\n  u            2.120000e+00\n"), "{summary}");
    folder.write("p.toml", PLATE);
    folder.run("solve p.toml --probe-csv probes.csv").refused("p.toml: ", "add a [[probe]]");
}

#[test]
fn a_slice_is_drawn_where_it_is_asked_for_and_refused_where_it_misses() {
    let folder = Folder::empty();
    folder.write("p.toml", "[mesh]\nshape = 'cube'\ncells = 2\n[equation]\nexact = 'x*y + z'");
    for (command, slice, title) in [("solve", "z=0.3", "z = 0.3"), ("adapt", "X=1", "x = 1")] {
        folder.run(&format!("{command} p.toml --plot u.svg --slice {slice}")).succeeded();
        assert!(folder.read("u.svg").contains(&format!(">u, slice {title}<")));
    }
    for (arguments, cause) in [
        ("solve --slice z=1.5", "z runs from 0 to 1"),
        ("adapt --slice y=-1", "misses"),
        ("solve --slice w=1", "as in z=0.3"),
        ("solve --slice z=0 --set mesh.shape=square", "is for a 3D mesh"),
        ("converge --slice z=0.5", "solve or adapt"),
    ] {
        folder.run(&format!("{arguments} p.toml --plot u.svg")).refused("", cause);
    }
}

#[test]
fn a_value_on_a_joint_must_be_the_same_from_both_sides() {
    let folder = Folder::empty();
    folder.write("wall.msh", WALL);
    let fixed = |foam: u32| {
        let values = format!("dirichlet = {{ steel = 3, foam = {foam} }}");
        folder.solve(format!("{WALL_PROBLEM}[[boundary]]\non = 'joint'\n{values}\n"))
    };
    assert_close(&fixed(3).json()["integral"], 5.5, 1e-8);
    fixed(4).refused("p.toml:12", "differs between the regions on its two sides");
}

#[test]
fn an_infinite_integral_is_a_warning_with_its_line_at_every_level() {
    let folder = Folder::empty();
    folder.write("p.toml", "[mesh]\nshape = 'interval'\n".to_owned() + &integral("of = '1/x'"));
    let report = folder.run("converge p.toml --levels 2 --json").json();
    for level in report["levels"].as_array().unwrap() {
        let warnings = level["warnings"].as_array().unwrap();
        let start = "warning: p.toml:5: integral \"q\": of seems unbounded near";
        assert!(warnings.len() == 1 && warnings[0].as_str().unwrap().starts_with(start), "{level}");
    }
}
