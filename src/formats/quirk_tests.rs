//! Ordinary files that take more than a format's plainest form.

use serde_json::json;

use super::groups::members_of_set;
use super::{Content, Image, RawMesh, Source, parse, read};
use crate::mesh::Point;

fn content(text: &str) -> crate::Result<Content> {
    parse(&Source::new("file".into(), text.into())?)
}

fn mesh(text: &str) -> RawMesh {
    content(text).unwrap().unwrap_mesh()
}

fn image(text: &str) -> Image {
    let Content::Image(image) = content(text).unwrap() else { panic!("a mesh is no image") };
    image
}

const NODES: &str = "*Node\n1,0,0,0\n2,1,0,0\n3,0,1,0\n4,0,0,1\n5,1,1,1\n";
const ELEMENTS: &str = "*Element, type=C3D4, elset=WALL\n1,1,2,3,4\n2,2,3,4,5\n";

#[test]
fn a_left_handed_space_is_mirrored_and_a_missing_or_contradictory_one_is_doubted() {
    let nrrd = |space: &str| {
        let header =
            "NRRD0005\ntype: uint8\ndimension: 3\nsizes: 2 2 2\nencoding: ascii\nspace origin: (5,0,0)\n";
        image(&format!("{header}space directions: (1,0,0) (0,1,0) (0,0,1)\n{space}\n1 0 0 0 0 0 0 0"))
    };
    for (space, x) in
        [("RAS", 1.0), ("left-posterior-superior", 1.0), ("left-anterior-superior", -1.0), ("LAS", -1.0)]
    {
        let found = nrrd(&format!("space: {space}\n"));
        assert_eq!((found.origin.x, found.axes.determinant(), found.doubt), (5.0 * x, x, None), "{space}");
    }
    assert!(nrrd("").doubt.is_some());

    let meta = |lines: &str| {
        let header = "NDims = 3\nDimSize = 2 2 2\nElementSpacing = 1 1 1\nElementType = MET_UCHAR\nBinaryData = False\n";
        image(&format!("{header}{lines}ElementDataFile = LOCAL\n1 0 0 0 0 0 0 0")).doubt.is_some()
    };
    let matrix = "TransformMatrix = 1 0 0 0 1 0 0 0 1\n";
    assert!(meta("") && !meta(matrix) && !meta(&format!("{matrix}AnatomicalOrientation = RAI\n")));
    assert!(meta(&format!("{matrix}AnatomicalOrientation = LAI\n")));
}

#[test]
fn overlapping_groups_give_the_smallest_as_the_region_and_keep_the_larger_whole() {
    let head = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n3 1 \"WALL\"\n3 2 \"SCAR\"\n$EndPhysicalNames\n\
                $Nodes\n5\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n5 1 1 1\n$EndNodes\n";
    let msh = format!(
        "{head}$Elements\n3\n1 4 2 1 1 1 2 3 4\n2 4 2 1 2 2 3 4 5\n3 4 2 2 2 2 3 4 5\n$EndElements\n"
    );
    for raw in [mesh(&msh), mesh(&format!("{NODES}{ELEMENTS}*ELSET, ELSET=SCAR, GEN\n2,2,1\n"))] {
        let name = |cell: usize| &raw.cells.tag_names[&raw.cells.tags[cell].unwrap()];
        assert_eq!([name(0), name(1)], ["WALL", "SCAR"]);
        assert_eq!(members_of_set(&raw.cells.arrays, "wall").unwrap()[..2], [true; 2]);
    }
}

#[test]
fn abaqus_keywords_that_bear_on_the_mesh_are_followed_or_refused_by_name() {
    let turned = mesh(&format!("*System\n10,0,0,10,1,0\n9,0,0\n{NODES}{ELEMENTS}"));
    assert!((turned.points[1] - Point::new(10.0, 1.0, 0.0)).norm() < 1e-12);
    assert!((turned.points[2] - Point::new(9.0, 0.0, 0.0)).norm() < 1e-12);

    let part = |name: &str| format!("*Part, name={name}\n{NODES}{ELEMENTS}*End Part\n");
    let assembly = format!("{}{}*Instance, name=I, part=B\n*End Instance\n", part("A"), part("B"));
    assert_eq!(mesh(&assembly).cells.vertices.len(), 2);

    let surfaces = "*Surface, name=A\n1,S1\n1,S2\n*Surface, name=B\n1,S2\n2,S2\n";
    for (combination, faces) in [("UNION", 3), ("INTERSECTION", 1), ("DIFFERENCE", 1)] {
        let raw =
            mesh(&format!("{NODES}{ELEMENTS}{surfaces}*Surface, name=C, combine={combination}\nA, B\n"));
        assert_eq!(
            raw.triangles.tags.iter().filter(|tag| raw.triangles.tag_names[&tag.unwrap()] == "C").count(),
            faces
        );
    }
    let nodes = mesh(&format!(
        "{NODES}{ELEMENTS}*Elset, elset=E\n1\n*Nset, nset=N, elset=E\n*Surface, name=M, type=NODE\n5, 1.\n"
    ));
    assert_eq!(members_of_set(&nodes.point_arrays, "N").unwrap(), [true, true, true, true, false]);
    assert_eq!(members_of_set(&nodes.point_arrays, "M").unwrap(), [false, false, false, false, true]);

    for (lines, word) in [
        ("*Imperfection\n", "*IMPERFECTION"),
        ("*Surface, name=C, crop\n", "CROP"),
        ("*Element, type=SC8R\n", "SC8R"),
    ] {
        assert!(content(&format!("{NODES}{ELEMENTS}{lines}")).unwrap_err().to_string().contains(word));
    }
}

#[test]
fn sections_may_come_in_any_order() {
    let points = "POINTS 4 float\n0 0 0 1 0 0 0 1 0 0 0 1\n";
    let vtk = format!(
        "# vtk DataFile Version 3.0\nt\nASCII\nDATASET UNSTRUCTURED_GRID\nCELL_TYPES 1\n10\nCELLS 1 5\n4 0 1 2 3\n{points}"
    );
    let medit = "MeshVersionFormatted 2\nDimension 3\nTetrahedra\n1\n1 2 3 4 0\nVertices\n4\n0 0 0 0\n1 0 0 0\n0 1 0 0\n0 0 1 0\n";
    for text in [&vtk, medit] {
        assert_eq!(mesh(text).cells.vertices, [[0, 1, 2, 3]]);
    }
    assert!(content(&medit.replace("3 4 0", "3 5 0")).unwrap_err().to_string().contains("vertex 5"));
}

fn vtu_piece(text: &str) -> String {
    let array = |kind: &str, name: &str, values: &str| {
        format!("<DataArray type='{kind}' {name} format='ascii'>{values}</DataArray>")
    };
    let letters: String = text.bytes().map(|byte| format!("{byte} ")).collect();
    format!(
        "<VTKFile type='UnstructuredGrid'><UnstructuredGrid><Piece NumberOfPoints='4' NumberOfCells='1'>\
         <Points>{}</Points><Cells>{}{}{}</Cells><CellData>{}</CellData></Piece></UnstructuredGrid></VTKFile>",
        array("Float32", "NumberOfComponents='3'", "0 0 0 1 0 0 0 1 0 0 0 1"),
        array("Int32", "Name='connectivity'", "0 1 2 3"),
        array("Int32", "Name='offsets'", "4"),
        array("UInt8", "Name='types'", "10"),
        array("String", "Name='tissue'", &(letters + "0")),
    )
}

const VTI: &str = "<VTKFile type='ImageData'><ImageData Origin='1 2 3' Spacing='2 2 4'><Piece Extent='0 2 0 2 1 3'><CellData>\
                   <DataArray type='UInt8' Name='labels' format='ascii'>1 0 0 0 0 0 0 2</DataArray></CellData></Piece></ImageData></VTKFile>";

#[test]
fn a_parallel_grid_joins_its_pieces_and_their_tags_as_texts() {
    let folder = tempfile::tempdir().unwrap();
    let list = "<VTKFile type='PUnstructuredGrid'><PUnstructuredGrid><Piece Source='a.vtu'/><Piece Source='b.vtu'/>\
                </PUnstructuredGrid></VTKFile>";
    for (name, text) in
        [("all.pvtu", list.to_owned()), ("a.vtu", vtu_piece("wall")), ("b.vtu", vtu_piece("scar"))]
    {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let raw = read(&folder.path().join("all.pvtu")).unwrap().unwrap_mesh();
    assert_eq!(members_of_set(&raw.cells.arrays, "scar").unwrap(), [false, true]);
    assert_eq!(super::companions(&folder.path().join("all.pvtu")).len(), 2);
}

#[test]
fn labels_on_the_cells_of_image_data_lie_at_their_centres() {
    let found = image(VTI);
    assert_eq!(
        json!([found.size, found.origin.as_slice(), found.labels[7]]),
        json!([[2, 2, 2], [2.0, 3.0, 9.0], 2])
    );
    let huge = content(&VTI.replace("0 2 0 2 1 3", "0 9999 0 9999 0 9999"));
    assert!(huge.unwrap_err().to_string().contains("limits"));
}

/// Two tetrahedra by their faces, of which the first is between them.
const FLUENT: &str = "(0 \"a (comment\")\n(2 3)\n(10 (0 1 5 0 3))\n(10 (1 1 5 1 3)(\n0 0 0 1 0 0 0 1 0 0 0 1 1 1 1))\n\
                      (12 (a 1 2 1 2))\n(13 (2 1 1 2 3)(\n2 3 4 1 2))\n(13 (3 2 4 3 3)(\n1 2 3 1 0\n1 2 4 1 0\n1 3 4 1 0))\n\
                      (13 (4 5 7 3 0)(\n3 2 3 5 2 0\n3 2 4 5 0 2\n3 3 4 5 2 0))\n\
                      (45 (10 solid wall)())\n(45 (3 wall endo)())\n(39 (4 wall epi 1)((a . b)))\n";

/// Gmsh 4.15 wrote them: a box of 2 x 1 x 1 in the group WALL, with two sides in the groups ENDO and EPI.
fn boxes() -> [Source; 2] {
    [&include_bytes!("../../tests/samples/box.med.gz")[..], include_bytes!("../../tests/samples/box.cgns.gz")]
        .map(|bytes| Source::new("box".into(), bytes.to_vec()).unwrap())
}

#[test]
fn med_cgns_and_fluent_give_their_cells_and_the_names_of_their_groups() {
    let [med, cgns] = boxes().map(|source| parse(&source).unwrap().unwrap_mesh());
    for (raw, volume, faces) in [(med, 2.0, 4), (cgns, 2.0, 4), (mesh(FLUENT), 0.5, 3)] {
        let volumes =
            raw.cells.vertices.iter().map(|&cell| crate::mesh::determinant(&raw.points, cell) / 6.0);
        assert!((volumes.sum::<f64>() - volume).abs() < 1e-12);
        assert!(
            raw.cells.tags.iter().all(|tag| raw.cells.tag_names[&tag.unwrap()].eq_ignore_ascii_case("wall"))
        );
        for name in ["endo", "epi"] {
            let is_meant = |tag: &&i32| raw.triangles.tag_names[tag].eq_ignore_ascii_case(name);
            assert_eq!(raw.triangles.tags.iter().flatten().filter(is_meant).count(), faces);
        }
    }
}

#[test]
fn no_damage_to_these_forms_gives_a_panic() {
    let deck = format!(
        "*System\n1,0,0,1,1,0\n{NODES}{ELEMENTS}*Surface, name=A\n1,S1\n*Surface, name=C, combine=UNION\nA\n"
    );
    let texts = [VTI, FLUENT, &vtu_piece("wall"), &deck].map(|text| text.as_bytes().to_vec());
    for bytes in texts.into_iter().chain(boxes().map(|source| source.bytes)) {
        let outcomes =
            super::testing::mutations(&bytes, 500).map(|bytes| parse(&Source::new("file".into(), bytes)?));
        assert!(outcomes.filter_map(Result::err).all(|error| error.exit_status() == 2));
    }
}
