use super::blocks::{Block, FAMILIES, kind, other_notices};
use super::*;

fn joining() -> ReadOptions {
    ReadOptions::default().periodic(true)
}

#[test]
fn the_periodic_section_joins_sides_in_every_format() {
    let file = Block::of(kind("quadrilateral", 2), 3).periodic().straight();
    for format in writer::formats() {
        let bytes = writer::write_file(&file, format);
        let (open, joined) = (parse(&bytes).unwrap(), parse_with(&bytes, joining()).unwrap());
        assert_eq!((open.boundary_facets().len(), open.joints().len()), (12, 0));
        assert!(open.notices()[0].contains("periodic = true"), "{format:?}");
        assert_eq!((joined.boundary_facets().len(), joined.joints().len()), (0, 6), "{format:?}");
        assert_eq!(joined.notices(), [""; 0]);
        for length in bytes.len() - 200..bytes.len() - 1 {
            assert_refused(parse_with(&bytes[..length], joining()), &["truncated"]);
        }
    }
}

#[test]
fn curved_sides_of_every_family_are_joined_without_a_notice() {
    for family in FAMILIES {
        let block = Block::of(kind(family, 2), 3).periodic();
        let file = block.bent(|[x, y, z]| [x + 0.2 * y * (1.0 - y), y, z]);
        let mesh = file.read_with(joining()).unwrap();
        assert_eq!((mesh.boundary_facets(), other_notices(&mesh)), (&[][..], vec![]), "{family}");
        assert_close(mesh.summary().measure, 1.0);
    }
}

#[test]
fn a_file_that_pairs_no_sides_or_the_wrong_nodes_is_refused() {
    let block = || Block::of(kind("triangle", 1), 2);
    let words = ["part.msh", "no $Periodic section", "Periodic Curve"];
    assert_refused(block().straight().read_with(joining()), &words);
    let mut file = block().periodic().straight();
    file.links[0][0][1] = file.links[0][1][1];
    assert_refused(file.read_with(joining()), &["part.msh", "do not match"]);
    file.links.iter_mut().for_each(Vec::clear);
    assert_refused(file.read_with(joining()), &["part.msh:", "pairs no sides"]);
}

#[test]
fn the_summary_lists_periodic_sides() {
    let mesh = Mesh::shape(Shape::Square, 2).unwrap();
    let mesh = mesh.with_periodic("left", "right", crate::Complex64::new(0.6, -0.8)).unwrap();
    let text = mesh.summary().to_string();
    assert!(
        text.contains("periodic      left to right, 2 facets each, factor 0.6 - 0.8i"),
        "{text}"
    );
    assert!(text.contains("left    2 periodic facets\n"), "{text}");
}

#[test]
fn the_sides_of_split_pyramids_can_be_paired_by_name() {
    let points =
        "1 0 0 0\n2 1 1 0\n3 0 1 0\n4 1 0 0\n5 0 0 1\n6 1 0 1\n7 0 1 1\n8 1 1 1\n9 .5 .5 .5";
    let faces = ["1 3 7 5", "4 6 8 2", "1 5 6 4", "3 2 8 7", "1 4 2 3", "5 7 8 6"];
    let side = |(k, face): (usize, &str)| format!("{k} 3 2 {k} {k} {face}\n");
    let pyramid = |(k, face): (usize, &str)| format!("{k} 7 2 1 1 {face} 9\n");
    let elements: String =
        (1..).zip(faces).map(side).chain((7..).zip(faces).map(pyramid)).collect();
    let mut mesh = parse(format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n9\n{points}\n$EndNodes\n\
         $Elements\n12\n{elements}$EndElements\n"
    ))
    .unwrap();
    for [from, to] in [["1", "2"], ["3", "4"], ["5", "6"]] {
        mesh = mesh.with_periodic(from, to, 1.0).unwrap();
    }
    assert_eq!((mesh.boundary_facets().len(), mesh.joints().len()), (0, 6));
}
