use crate::formats::{self, Content, RawMesh, Source, testing};
use crate::mesh::Point;
use crate::meshing::{ImportOptions, import};
use crate::{Result, Silent};

const VERSION_2: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat
$PhysicalNames\n2\n2 7 \"Épi wall\"\n3 9 \"scar\"\n$EndPhysicalNames
$Nodes\n4\n10 0 0 0\n20 2.5e1 0 0\n40 0 25 0\n30 0 0 25\n$EndNodes
$Elements\n2\n1 2 2 7 1 10 20 40\n2 4 2 9 1 10 20 40 30\n$EndElements
$NodeData\n1\n\"depth\"\n1\n0.0\n3\n0\n1\n4\n10 1\n20 2\n30 4\n40 3\n$EndNodeData\n";

const VERSION_4: &str = "$MeshFormat\n4.1 0 8\n$EndMeshFormat
$PhysicalNames\n2\n2 7 \"Épi wall\"\n3 9 \"scar\"\n$EndPhysicalNames
$Entities\n0 0 1 1\n1 0 0 0 25 25 0 1 -7 0\n1 0 0 0 25 25 25 1 9 1 1\n$EndEntities
$Nodes\n2 4 10 40\n2 1 1 2\n10\n20\n0 0 0 0.1 0.2\n25 0 0 0.3 0.4\n3 1 0 2\n40\n30\n0 25 0\n0 0 25\n$EndNodes
$Elements\n2 2 1 2\n2 1 2 1\n1 10 20 40\n3 1 4 1\n2 10 20 40 30\n$EndElements
$NodeData\n1\n\"depth\"\n1\n0.0\n3\n0\n1\n4\n10 1\n20 2\n30 4\n40 3\n$EndNodeData\n";

fn parse(bytes: impl Into<Vec<u8>>) -> Result<RawMesh> {
    formats::parse(&Source::new("test.msh".into(), bytes.into())?).map(Content::unwrap_mesh)
}

#[test]
fn both_versions_give_the_same_mesh() {
    let raw = parse(VERSION_2).unwrap();
    assert_eq!(raw, parse(VERSION_4).unwrap());
    assert_eq!(raw.points[2], Point::new(0.0, 25.0, 0.0));
    assert_eq!((&raw.cells.vertices[..], &raw.cells.tags[..]), (&[[0, 1, 2, 3]][..], &[Some(9)][..]));
    assert_eq!((raw.triangles.tags[0], raw.triangles.tag_names[&7].as_str()), (Some(7), "Épi wall"));
    assert_eq!(raw.point_array("depth").unwrap().values, [1.0, 2.0, 3.0, 4.0]);
}

#[test]
fn the_way_that_text_was_saved_changes_nothing() {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
    let marked = format!("\u{feff}{VERSION_2}");
    let variants = [
        utf16(&marked, u16::to_le_bytes),
        utf16(VERSION_2, u16::to_be_bytes),
        marked.into(),
        VERSION_2.chars().map(|letter| letter as u8).collect(),
        VERSION_2.replace('\n', " \t\r\n\r\n").into(),
        VERSION_2.replace('\n', "\r").into(),
        VERSION_2.replace("2.5e1", "0.25D+02").replace("Nodes", "NODES").trim().into(),
    ];
    for (index, variant) in variants.into_iter().enumerate() {
        assert_eq!(parse(variant).unwrap(), parse(VERSION_2).unwrap(), "variant {index}");
    }
}

#[test]
fn each_defect_is_named_with_its_place() {
    let defects = [
        ("$Nodes\n4", "$Nodes\n4000000000000", "announces 4000000000000 nodes"),
        ("$Nodes\n4", "$Nodes\n5", "ends before its counts"),
        ("$Nodes\n4", "$Nodes\n3", "expected $EndNodes"),
        ("2.5e1", "2,5", "line 12, in $Nodes: expected a number but found `2,5`"),
        ("40 0 25", "20 0 25", "node 20 is defined twice"),
        ("40 30\n", "40 31\n", "element 2 uses node 31"),
        ("2 4 2 9", "2 400 2 9", "type 400"),
        ("2.2", "4.0", "version 4.0"),
    ];
    for (good, bad, words) in defects {
        let message = parse(VERSION_2.replace(good, bad)).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_file_cut_anywhere_in_its_mesh_is_refused_as_cut_off() {
    for text in [VERSION_2, VERSION_4] {
        for length in "$MeshFormat".len()..text.find("$EndElements").unwrap() + "$EndElements".len() {
            let message = parse(&text.as_bytes()[..length]).unwrap_err().to_string();
            assert!(message.contains("cut off"), "{length}: {message}");
        }
    }
}

#[test]
fn files_from_another_writer_are_parsed() {
    let Some(shared) = testing::shared_data() else { return };
    for name in ["2.2_ascii", "2.2_bin", "4.1_ascii", "4.1_bin"] {
        let raw = formats::read(&shared.join(format!("formats/msh/test_{name}.msh"))).unwrap().unwrap_mesh();
        assert_eq!((raw.points.len(), raw.triangles.vertices.len()), (6, 4), "{name}");
    }
}

#[test]
fn damage_causes_no_panic() {
    let mut samples = vec![VERSION_2.as_bytes().to_vec(), VERSION_4.into()];
    if let Some(shared) = testing::shared_data() {
        let names = [
            "formats/msh/test_2.2_bin.msh",
            "formats/msh/test_4.1_bin.msh",
            "formats/msh_tagged/lv_ellipsoid.msh",
        ];
        samples.extend(names.map(|name| std::fs::read(shared.join(name)).unwrap()));
    }
    for bytes in samples.iter().flat_map(|sample| testing::mutations(sample, 600)) {
        match parse(bytes).and_then(|raw| {
            import(
                vec![("test.msh".into(), raw.into())],
                &ImportOptions::default(),
                &mut Default::default(),
                &Silent,
            )
        }) {
            Ok(imported) => crate::mesh::tests::assert_sound(&imported.mesh),
            Err(error) => assert_eq!(error.exit_status(), 2),
        }
    }
}
