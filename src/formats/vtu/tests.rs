use super::Grid;
use crate::Result;
use crate::formats::{self, Content, RawMesh, Source, testing};
use crate::mesh::Array;
use crate::meshing::ideal;

fn parse(bytes: &[u8]) -> Result<RawMesh> {
    formats::parse(&Source::new("test".into(), bytes.into())?).map(Content::unwrap_mesh)
}

#[test]
fn what_is_written_is_read_back_exactly() {
    // 32,768 points: their coordinates fill three compressed blocks to the last byte.
    let mesh = ideal::slab([31.0; 3], 1.0);
    let on_points = [
        Array::scalars("a <\"name\"> & more", mesh.points.iter().map(|point| point.norm().exp())),
        Array::vectors("vector", &mesh.points),
        Array::scalars("single", (0..mesh.points.len()).map(|index| index as f64 / 8.0)).single(),
    ];
    let on_cells = Array::integers("number", (0..mesh.cells.len() as i32).map(|cell| 5 - cell));
    let grid = Grid::tetrahedra(&mesh.points, &mesh.cells).with_cell_array(on_cells.clone());
    let bytes = on_points.iter().cloned().fold(grid, Grid::with_point_array).to_bytes().unwrap();

    let raw = parse(&bytes).unwrap();
    assert!(raw.points == mesh.points && raw.cells.vertices == mesh.cells);
    assert!(raw.point_arrays == on_points && raw.cells.arrays == [on_cells]);
}

#[test]
fn every_flavour_from_vtk_and_meshio_gives_the_known_sums() {
    let Some(shared) = testing::shared_data() else { return };
    let folder = shared.join("formats/vtk-flavours");
    let expected: serde_json::Value =
        serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
    let mut checked = 0;
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let Some(sums) = expected.get(&path.file_name().unwrap().to_str().unwrap()[..9]) else { continue };
        let raw = formats::read(&path).unwrap().unwrap_mesh();
        let nodes = raw.cells.vertices.iter().flatten().chain(raw.triangles.vertices.iter().flatten());
        let tags = raw.cells.arrays.iter().chain(&raw.triangles.arrays).filter(|array| array.name == "tag");
        let lists: [Vec<f64>; 4] = [
            Array::vectors("", &raw.points).values,
            nodes.map(|&node| node as f64).collect(),
            tags.flat_map(|array| array.values.clone()).collect(),
            raw.point_array("fibre").unwrap().values.clone(),
        ];
        let sum =
            |list: &[f64]| list.iter().zip(1..).map(|(value, place)| value * f64::from(1 + place % 7)).sum();
        let found: Vec<f64> = lists.iter().flat_map(|list| [list.len() as f64, sum(list)]).collect();
        assert_eq!(found, serde_json::from_value::<Vec<f64>>(sums.clone()).unwrap(), "{path:?}");
        checked += 1;
    }
    assert!(checked > 100);
}

const PIECE: &str = r#"<Piece NumberOfPoints="4" NumberOfStrips="1" NumberOfLines="1">
<Points><DataArray type="Float32" NumberOfComponents="3">0 0 0 1 0 0 0 1 0 1 1 0</DataArray></Points>
<CellData><DataArray type="String" Name="note">97 0 98 0</DataArray><DataArray type="Int8" Name="tag">5 6</DataArray></CellData>
<Strips><DataArray type="Int32" Name="connectivity">0 1 2 3</DataArray><DataArray type="Int32" Name="offsets">4</DataArray></Strips>
<Lines><DataArray type="Int32" Name="connectivity">0 1</DataArray><DataArray type="Int32" Name="offsets">2</DataArray></Lines>
</Piece>"#;

fn two_pieces() -> String {
    format!("<VTKFile type='PolyData'><PolyData>{PIECE}{PIECE}</PolyData></VTKFile>")
}

#[test]
fn pieces_are_joined_and_strips_keep_their_facing_and_their_data() {
    let triangles = parse(two_pieces().as_bytes()).unwrap().triangles;
    assert_eq!(triangles.vertices, [[0, 1, 2], [2, 1, 3], [4, 5, 6], [6, 5, 7]]);
    let arrays = [("set:a", 0), ("set:b", 1), ("tag", 6)];
    assert_eq!(triangles.arrays, arrays.map(|(name, value)| Array::integers(name, [value; 4])));
}

const LEGACY: &str = "# vtk DataFile Version 3.0\n\nASCII\nDATASET UNSTRUCTURED_GRID
FIELD FieldData 2\nTIME 1 1 double\n0.5\nnotes 1 2 string\nfirst%20note\n\n
POINTS 4 float\n0 0 0 1 0 0 0 1 0 1 1 1\nMETADATA\nINFORMATION 1\nNAME A LOCATION B\nDATA 2 0 1\n
CELLS 3 25\n4 0 1 2 3\n10 3 2 1 0 0 0 0 0 0 0\n8 0 1 2 3 0 1 2 3\nCELL_TYPES 3\n8 24 11
CELL_DATA 3\nSCALARS my%20tag int\nLOOKUP_TABLE own\n7 8 9\nLOOKUP_TABLE own 1\n0 0 0 1
COLOR_SCALARS byte 1\n0 0.0117647 1\nPOINT_DATA 4\nNORMALS up float\n0 0 1 0 0 1 0 0 1 0 0 1\n";

#[test]
fn a_legacy_file_gives_its_cells_and_attributes() {
    let raw = parse(LEGACY.as_bytes()).unwrap();
    assert_eq!(raw.triangles.vertices, [[0, 1, 3], [0, 3, 2]]);
    // The hexahedron stands as six tetrahedra.
    assert_eq!((raw.cells.vertices[0], raw.cells.vertices.len(), raw.hexahedra.len()), ([3, 2, 1, 0], 7, 1));
    let arrays = [("my tag", [8, 9, 9, 9, 9, 9, 9]), ("byte", [3, 255, 255, 255, 255, 255, 255])];
    assert_eq!(raw.cells.arrays, arrays.map(|(name, values)| Array::integers(name, values)));
    assert_eq!(raw.point_array("up").unwrap().item(3), [0.0, 0.0, 1.0]);
    assert_eq!(parse(LEGACY.replace('\n', "\r\n").as_bytes()).unwrap(), raw);
}

#[test]
fn absurd_files_are_refused_by_name() {
    for (text, cause) in [
        (two_pieces().replace("Points=\"4\"", "Points=\"999999999999\""), "are needed"),
        // One block that claims 4 GB.
        (
            two_pieces()
                .replace("'PolyData'", "'PolyData' compressor='vtkZLibDataCompressor'")
                .replace(">0 0 0 1 0 0 0 1 0 1 1 0", " format='binary'>AQAAAP////8AAAAAAAAAAA=="),
            "at most",
        ),
        (format!("<VTKFile>{}", "<a>".repeat(100_000)), "nested"),
        ("<VTKFile type='ImageData'/>".into(), "ImageData"),
        (LEGACY.replace("POINTS 4", "POINTS 999999999999"), "line 14"),
    ] {
        let message = parse(text.as_bytes()).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn damage_causes_no_panic() {
    let mesh = ideal::slab([1.0; 3], 1.0);
    let packed = Grid::tetrahedra(&mesh.points, &mesh.cells).to_bytes().unwrap();
    for bytes in [packed, two_pieces().into(), LEGACY.into()] {
        let refused = testing::mutations(&bytes, 500).filter(|bytes| parse(bytes).is_err()).count();
        assert!(refused > 200, "{refused}");
    }
}
