use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::Index;

use super::*;

/// A small mesh of each dimension in every format.
static WRITTEN: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let write = |shape: &Shape| {
        let mesh = Mesh::shape(*shape, 1).unwrap();
        writer::formats().into_iter().map(move |format| writer::write(&mesh, format))
    };
    SHAPES[..3].iter().flat_map(write).collect()
});

static SAVED_BY_GMSH: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let names = ["", "-2.2-binary-parametric", "-2.2-partitioned", "-4.1-binary-ghosts"];
    let load = |name| std::fs::read(in_repository(&format!("tests/data/boxes{name}.msh"))).unwrap();
    names.map(load).to_vec()
});

/// Curved and periodic, with every family of element.
static SHAPED: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let kinds = blocks::KINDS.iter().filter(|kind| kind.order == 2);
    let write = |(kind, format): (&blocks::Kind, writer::Format)| {
        let file =
            blocks::Block::of(kind, 1).periodic().bent(|[x, y, z]| [x + 0.1 * y * (1.0 - y), y, z]);
        writer::write_file(&file, format)
    };
    kinds.zip(writer::formats()).map(write).collect()
});

#[test]
fn a_file_cut_off_at_any_byte_is_said_to_be_truncated() {
    for file in &WRITTEN[..2 * writer::formats().len()] {
        for length in "$MeshFormat".len()..file.trim_ascii_end().len() {
            assert_refused(parse(&file[..length]), &["part.msh", "truncated"]);
        }
    }
}

const INSERTIONS: [&[u8]; 12] = [
    b"0",
    b"-",
    b" ",
    b"\n",
    b" 3 ",
    b"e308",
    b" nan ",
    b"4294967295",
    b" 18446744073709551615 ",
    b" -9223372036854775808 ",
    b"\n$Nodes\n",
    b"\xff\xff\xff\x7f",
];

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn a_mutated_file_is_a_sound_mesh_or_a_refusal(
        set in 0..3_usize,
        file: Index,
        edits in prop::collection::vec((0..6, any::<Index>(), any::<u8>()), 1..4),
    ) {
        let mut bytes = file.get([&SAVED_BY_GMSH, &WRITTEN, &SHAPED][set]).clone();
        for (kind, place, byte) in edits {
            let at = place.index(bytes.len());
            let run = at..bytes.len().min(at + usize::from(byte) % 40);
            match kind {
                0 => bytes[at] = byte,
                1 => bytes[at] = b'0' + byte % 10,
                2 => bytes[at] ^= 1 << (byte % 8),
                3 => drop(bytes.drain(run)),
                4 => drop(bytes.splice(at..at, bytes[run].to_vec())),
                _ => drop(bytes.splice(at..at, INSERTIONS[usize::from(byte) % 12].to_vec())),
            }
        }
        match parse_with(bytes, ReadOptions::default().periodic(set == 2 && file.index(1000) % 2 == 0)) {
            Ok(mesh) => {
                if mesh.is_simplicial() && mesh.joints().is_empty() {
                    assert_sound(&mesh);
                }
                prop_assert!(mesh.summary().measure.is_normal());
            }
            Err(error) => prop_assert!(error.to_string().starts_with("meshes/part.msh")),
        }
    }
}
