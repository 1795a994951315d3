use super::*;

/// Two triangles, with the left side in a group.
const SQUARE: &str = r#"$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
2
1 1 "inlet"
2 1 "body"
$EndPhysicalNames
$Nodes
5
1 0 0 0
2 1 0 0
3 1 1 0
4 0 1 0
9 7 7 7
$EndNodes
$Elements
3
1 1 2 1 1 4 1
2 2 2 1 1 1 2 3
3 2 2 1 1 1 4 3
$EndElements
"#;

fn edited(old: &str, new: &str) -> Result<Mesh> {
    assert!(SQUARE.contains(old));
    parse(SQUARE.replace(old, new))
}

/// The square with more elements, the first of them on line 19.
fn with_elements(lines: &str) -> Result<Mesh> {
    edited("$Elements\n3\n", &format!("$Elements\n{}\n{lines}\n", 3 + lines.lines().count()))
}

#[track_caller]
fn assert_same_mesh(a: &Mesh, b: &Mesh) {
    assert_sound(b);
    assert_eq!(simplices(a), simplices(b));
    assert_same_groups(a, b);
}

#[track_caller]
fn assert_notice(mesh: Result<Mesh>, words: &str) {
    let mesh = mesh.unwrap();
    assert!(matches!(mesh.notices(), [only] if only.contains(words)), "{:?}", mesh.notices());
}

#[test]
fn the_example_meshes_have_the_groups_of_their_geometry() {
    for (name, depth, hole) in [("bracket", 1.0, "hole"), ("housing", 0.6, "bore")] {
        let mesh = read(&format!("examples/{name}.msh"));
        assert_sound(&mesh);
        assert_eq!((mesh.name(), mesh.notices()), (&*format!("{name}.msh"), &[][..]));
        let measures = group_measures(&mesh);
        let boundary = |name| measures[&("outer", mesh.find_boundaries(name).unwrap())];
        assert_close(measures[&("cells", mesh.find_regions("copper").unwrap())], 0.75 * depth);
        assert_close(boundary("inlet"), depth);
        assert_close(boundary("outlet"), depth);
        // A polygon is a little shorter than its circle.
        assert!((0.97..1.0).contains(&(boundary(hole) / (std::f64::consts::FRAC_PI_2 * depth))));
    }
}

#[test]
fn every_way_that_gmsh_saves_a_mesh_gives_the_same_mesh() {
    let clean = read("tests/data/boxes.msh");
    let measures = group_measures(&clean);
    assert_close(measures[&("cells", vec![0, 1])], 1.0);
    assert_close(measures[&("cells", vec![1])], 1.0);
    assert_close(measures[&("inner", vec![2])], 1.0);
    for name in ["2.2-binary-parametric", "2.2-partitioned", "4.0-save-all", "4.1-binary-ghosts"] {
        let mesh = read(&format!("tests/data/boxes-{name}.msh"));
        assert_same_mesh(&clean, &mesh);
        assert_eq!(mesh.notices(), [""; 0]);
    }
    let curved = read("tests/data/boxes-4.1-second-order.msh");
    assert_same_mesh(&clean, &curved);
    assert_eq!((curved.curved_degree(), curved.notices()), (1, &[][..]));
}

#[test]
fn every_version_width_and_byte_order_gives_the_same_mesh() {
    let shapes =
        [Shape::Interval, Shape::LShape].map(|shape| Mesh::jittered(shape, 2, 0.2).unwrap());
    for mesh in shapes.into_iter().chain([read("tests/data/boxes.msh")]) {
        for format in writer::formats() {
            let copy = parse(writer::write(&mesh, format)).unwrap();
            assert_eq!((&copy.points, &copy.cells), (&mesh.points, &mesh.cells), "{format:?}");
            assert_same_groups(&mesh, &copy);
        }
    }
}

#[test]
fn what_editors_do_to_a_file_changes_nothing() {
    let clean = parse(SQUARE).unwrap();
    assert_eq!((clean.cell_count(), clean.vertex_count()), (2, 4));
    let utf16 = |unit: fn(u16) -> [u8; 2]| -> Vec<u8> {
        format!("\u{feff}{SQUARE}").encode_utf16().flat_map(unit).collect()
    };
    for variant in [
        edited("\n", "\r\n"),
        edited("\n", "\r"),
        edited("\n", " \t\n\n  "),
        parse(SQUARE.trim_end()),
        parse(format!("\u{feff}{SQUARE}")),
        parse(utf16(u16::to_le_bytes)),
        parse(utf16(u16::to_be_bytes)),
        parse(format!("// A note\n$Id: 7 $\n$Comments\n$MeshFormat\n$EndComments\n{SQUARE}")),
        edited(
            "$Nodes\n",
            "$Notes\n$Nodes cost $5\n$EndNotes\n$Periodic\n0\n$EndPeriodic\n$Nodes\n",
        ),
        edited("3 1 1 0", "3 +1.0E+00 1. -0e0"),
        edited("1 1 2 1 1 4 1", "1 1 2 -1 1 1 4"),
        edited("2\n1 1 \"inlet\"\n2 1", "2\n1 1 inlet\n1"),
        edited("$EndNodes", "$EndNodes\n$Nodes\n1\n1 0 0 0\n$EndNodes"),
        with_elements("7 2 2 1 1 3 2 1"),
    ] {
        let mesh = variant.unwrap();
        assert_same_mesh(&clean, &mesh);
        assert_eq!(mesh.notices(), [""; 0]);
    }
}

#[test]
fn names_keep_their_spaces_and_accents() {
    let text = SQUARE.replace("inlet", "entrée \"d'air\" 2");
    let latin1: Vec<u8> = text.chars().map(|letter| letter as u8).collect();
    for mesh in [parse(text), parse(latin1)] {
        assert_eq!(mesh.unwrap().find_boundaries("entrée \"d'air\" 2").unwrap(), [0]);
    }
}

#[test]
fn a_name_or_tag_means_the_group_of_the_dimension_asked_for() {
    let mesh = edited("\"body\"", "\"inlet\"").unwrap();
    for key in ["inlet", "1"] {
        assert_eq!(
            (mesh.find_regions(key).unwrap(), mesh.find_boundaries(key).unwrap()),
            (vec![0], vec![0])
        );
    }
    let mesh =
        with_elements("7 1 2 5 1 1 3\n8 15 2 6 1 1\n9 1 2 4 1 1 4\n10 2 2 3 1 1 2 3").unwrap();
    assert_eq!(mesh.boundary_labels(), [vec![], vec![0, 1]]);
    assert_eq!(mesh.region_labels(), [vec![0, 1], vec![0]]);
    assert_eq!(mesh.regions()[1].to_string(), "3");
    assert!(mesh.find_boundaries("5").is_ok());
    assert_refused(mesh.find_boundaries("6"), &["part.msh", "group of points"]);
}

#[test]
fn a_plane_may_be_raised_small_or_far_away() {
    for (scale, [x, y, z]) in [(1.0, [0.0, 0.0, 2.5]), (1e-9, [0.0; 3]), (1.0, [5e5, 4e6, -300.0])]
    {
        let mut mesh = Mesh::shape(Shape::Square, 4).unwrap();
        mesh.points.iter_mut().for_each(|p| *p = [x + scale * p[0], y + scale * p[1], z]);
        let mesh = parse(writer::write(&mesh, writer::formats()[0])).unwrap();
        assert_close(mesh.summary().measure, scale * scale);
        assert_close(mesh.extent(), scale);
        assert_eq!((mesh.elevation(), mesh.points()[7][2]), (z, 0.0));
        assert_eq!(mesh.refine().unwrap().elevation(), z);
    }
}

#[test]
fn what_goes_unused_gets_a_notice() {
    assert_notice(parse(format!("{SQUARE}$Periodic\n1\n1 2 4\n0\n$EndPeriodic")), "$Periodic");
    assert_notice(with_elements("7 1 2 1 1 2 4\n8 1 2 1 1 1 9"), "no side of any cell");
    assert_notice(edited(" 2 1 1 ", " 2 0 1 "), "SaveAll");
    assert_notice(edited("2 2 1 1 1", "2 4 1 1 1 3 1"), "partition 3");
    let text = std::fs::read_to_string(in_repository("examples/bracket.msh")).unwrap();
    let more = "$Entities\n0 0 1 0\n77 0 0 0 1 1 0 0 0\n$EndEntities";
    assert_notice(parse(text + more), "no cells for surface 77");
}

#[test]
fn an_error_carries_the_notices_that_explain_it() {
    let lost = edited(" 2 1 1 ", " 2 0 1 ").unwrap().refine().unwrap();
    assert_refused(lost.find_boundaries("inlet"), &["Mesh.SaveAll"]);
    assert_refused(lost.find_regions("body"), &["has no cells", "Mesh.SaveAll"]);
    let stray = with_elements("7 1 2 5 1 2 4").unwrap();
    assert_refused(stray.find_boundaries("5"), &["no side of any cell are not used (1)"]);
    let text = std::fs::read_to_string(in_repository("examples/bracket.msh")).unwrap();
    let unsaved = parse(text + "$Entities\n0 0 1 0\n77 0 0 0 1 1 0 0 0\n$EndEntities").unwrap();
    assert_refused(unsaved.find_regions("glue"), &["steel", "no cells for surface 77"]);
    let flat = SQUARE.replace("3 1 1 0", "3 2 0 0") + "$Periodic\n1\n1 2 4\n0\n$EndPeriodic";
    assert_refused(parse(flat), &["zero size", "$Periodic"]);
}

#[test]
fn only_version_2_is_told_to_change_its_version() {
    let mesh = parse(SQUARE).unwrap();
    let mut bare = Mesh::from_cells(2, &mesh.points, &[0, 1, 2, 0, 2, 3]).unwrap();
    Arc::make_mut(&mut bare.groups).of_dimension = mesh.groups.of_dimension.clone();
    for format in writer::formats() {
        let bytes = writer::write(&bare, format);
        let notices = parse(&bytes).unwrap().notices().concat();
        assert!(notices.contains("no element is in any"), "{format:?}");
        assert_eq!(notices.contains("msh41"), bytes.starts_with(b"$MeshFormat\n2"), "{format:?}");
    }
}

#[test]
fn what_meshio_writes_is_read_or_told_its_cure() {
    let path = |name: &str| format!("tests/data/meshio-{name}.msh");
    for name in ["default", "default-text"] {
        let words = ["ANSYS", "file_format=\"gmsh\""];
        assert_refused(Mesh::read(in_repository(&path(name))), &words);
    }
    assert_same_groups(&read(&path("gmsh22")), &parse(SQUARE).unwrap());
    let without_groups = read(&path("gmsh"));
    assert_eq!(simplices(&without_groups), simplices(&parse(SQUARE).unwrap()));
    assert_notice(Ok(without_groups), "file_format=\"gmsh22\"");
}

#[test]
fn cells_that_riesz_cannot_use_are_refused_at_their_line() {
    assert_refused(
        with_elements("7 3 0 1 2 3 3"),
        &["part.msh:19:", "element 7 has a vertex twice"],
    );
    assert_refused(with_elements("7 7 0 1 2 3 3 9"), &[":19:", "element 7 has a vertex twice"]);
    assert_refused(with_elements("7 7 0 1 2 4 3 9"), &[":19:", "element 7 is folded"]);
    assert_refused(with_elements("7 9 0 1 2 2 3 4 3"), &[":19:", "element 7 has zero size"]);
    assert_refused(with_elements("7 34 0 1 2 3"), &[":19:", "element type 34"]);
    assert_refused(with_elements("7 2 0 1 2 2"), &[":19:", "element 7 has zero size"]);
    assert_refused(with_elements("7 2 0 1 2 8"), &[":19:", "element 7 has node 8"]);
    assert_refused(with_elements("7 2 0 1 2 4"), &["element 7 and element 2 overlap"]);
    let crowded = SQUARE.replace("7 7 7", "2 0 0").replace("1 1 2 1 1 4 1", "1 2 0 1 3 9");
    assert_refused(parse(crowded), &[":21:", "element 1, element 2 and element 3 share one facet"]);
    assert_refused(edited("3 1 1 0", "3 1 nan 0"), &[":20:", "finite"]);
    assert_refused(edited("3 1 1 0", "3 1 1 0.1"), &["plane", "physical volume"]);
}

#[test]
fn a_mesh_of_only_the_boundary_or_of_one_partition_is_refused() {
    assert_refused(edited(" 2 2 1 1 1 ", " 1 2 1 1 "), &["x axis", "physical surface"]);
    let text = std::fs::read_to_string(in_repository("examples/bracket.msh")).unwrap();
    let volume = "$Entities\n0 0 0 1\n1 0 0 0 1 1 1 0 0\n$EndEntities";
    assert_refused(parse(text.clone() + volume), &["no tetrahedra", "physical volume"]);
    let part =
        "$PartitionedEntities\n4\n0\n0 0 1 0\n3 2 1 1 2 0 0 0 1 1 0 0 0\n$EndPartitionedEntities";
    assert_refused(parse(text + part), &["one of the 4 partitions"]);
}

#[test]
fn a_damaged_file_is_refused_with_its_line() {
    assert_refused(
        edited("3 1 1 0", "3 1 one 0"),
        &["meshes/part.msh:13:", "coordinate", "\"one\""],
    );
    assert_refused(edited("3 1 1 0", "3 1 1,0 0"), &[":13:", "decimal point"]);
    assert_refused(edited("2 1 0 0", "2 1 0"), &["line 13 or the one before"]);
    assert_refused(edited("$Elements\n3", "$Elements\n2"), &[":21:", "$EndElements"]);
    assert_refused(edited("$Elements\n3", "$Elements\n4"), &[":22:", "tag of an element"]);
    assert_refused(edited("$Nodes\n5", "$Nodes\n18446744073709551615"), &[":16:", "$EndNodes"]);
    assert_refused(edited("$Nodes\n", "Nodes\n"), &[":16:", "not open"]);
    assert_refused(edited("9 7 7 7", "4 7 7 7"), &["two nodes", "tag 4"]);
    assert_refused(edited("2.2 0 8", "2.2 1 8"), &["byte 20", "binary"]);
    assert_refused(edited("2.2 0 8", "3 0 8"), &[":2:", "version 3.0", "msh41"]);
}

#[test]
fn input_past_the_limits_is_refused() {
    assert_refused(edited("inlet", &"x".repeat(2000)), &[":6:", "limit"]);
    let copies: Vec<String> = (1..300).map(|group| format!("7 2 1 {group} 1 2 3")).collect();
    assert_refused(with_elements(&copies.join("\n")), &["limit of 256"]);
}

#[test]
fn what_is_no_mesh_file_is_named_for_what_it_is() {
    assert_refused(Mesh::read("nowhere.msh"), &["nowhere.msh: no such file"]);
    assert_refused(Mesh::read(in_repository("examples")), &["not a regular file"]);
    assert_refused(Mesh::read(in_repository("examples/bracket.geo")), &["geometry", "gmsh -2"]);
    assert_refused(parse(""), &["empty"]);
    assert_refused(parse([0x1f, 0x8b, 8]), &["compressed"]);
    assert_refused(parse("$NOD\n0\n$ENDNOD"), &["version 1"]);
    assert_refused(parse("solid part"), &["not a Gmsh mesh"]);
}
