//! One square, as two triangles, in each format for surfaces.

use super::{Content, RawMesh, Source, testing};
use crate::Result;
use crate::mesh::{Array, Point};

const POINTS: [[f32; 3]; 4] = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.5, 0.0], [0.0, 1.5, 0.0]];
const TRIANGLES: [[usize; 3]; 2] = [[0, 1, 2], [0, 2, 3]];

const TEXT_STL: &str = "solid epi\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 1 1.5 0
endloop\nendfacet\nendsolid epi\nSOLID left endo\nFACET NORMAL -nan(ind) 0 0\nOUTER LOOP\nVERTEX -0 0 0
VERTEX 1 1.5D0 0\nVERTEX 0 1.5 0\nENDLOOP\nENDFACET\nENDSOLID";
const OBJ: &str =
    "# a square\nmtllib a.mtl\no heart\nv 0 0 0\nv 1 0 0\nv 1 1.5 0 1\nvn 0 0 1\ng unused\ng epi
f 1/1/1 2/1/1 3/1/1 # first\nv 0 1.5 0\ng left endo\nf -4//1 -2//1 \\\n -1//1\n";

fn parse(bytes: &[u8]) -> Result<RawMesh> {
    super::parse(&Source::new("test".into(), bytes.into())?).map(Content::unwrap_mesh)
}

fn binary_stl() -> Vec<u8> {
    let mut bytes = [format!("{:80}", "solid, but binary").as_bytes(), &2_u32.to_le_bytes()].concat();
    for triangle in TRIANGLES {
        bytes.extend([0; 12]);
        bytes.extend(triangle.iter().flat_map(|&vertex| POINTS[vertex]).flat_map(f32::to_le_bytes));
        bytes.extend([0; 2]);
    }
    bytes
}

fn ply(format: &str, word: fn(f32) -> Vec<u8>) -> Vec<u8> {
    let header = format!(
        "ply\nformat {format} 1.0\ncomment a square\nelement vertex 4\nproperty float x\nproperty float y
         property float z\nelement nothing 99999999999\nelement face 1
         property list float float vertex_indices\nproperty float32 tag\nend_header\n"
    );
    let numbers = POINTS.into_iter().flatten().chain([4.0, 0.0, 1.0, 2.0, 3.0, 7.0]);
    header.bytes().chain(numbers.flat_map(word)).collect()
}

fn plys() -> [Vec<u8>; 3] {
    [
        ply("ascii", |number| format!("{number} ").into()),
        ply("binary_little_endian", |number| number.to_le_bytes().into()),
        ply("binary_big_endian", |number| number.to_be_bytes().into()),
    ]
}

fn samples() -> impl Iterator<Item = Vec<u8>> {
    [TEXT_STL.into(), OBJ.into(), binary_stl()].into_iter().chain(plys())
}

#[test]
fn each_format_gives_the_square() {
    for raw in samples().map(|bytes| parse(&bytes).unwrap()) {
        assert_eq!(raw.points, POINTS.map(|point| Point::from(point.map(f64::from))));
        assert_eq!(raw.triangles.vertices, TRIANGLES);
    }
}

#[test]
fn solids_and_groups_are_tags_and_properties_are_arrays() {
    for triangles in [TEXT_STL, OBJ].map(|text| parse(text.as_bytes()).unwrap().triangles) {
        assert_eq!(triangles.tags, [Some(1), Some(2)]);
        assert_eq!(triangles.tag_names.into_values().collect::<Vec<_>>(), ["epi", "left endo"]);
    }
    for bytes in plys() {
        assert_eq!(parse(&bytes).unwrap().triangles.arrays, [Array::scalars("tag", [7.0; 2]).single()]);
    }
}

#[test]
fn a_binary_stl_that_is_cut_off_says_so() {
    assert!(parse(&binary_stl()[..150]).unwrap_err().to_string().contains("2 triangles but holds 1"));
}

#[test]
fn damage_causes_no_panic_and_no_stray_index() {
    for bytes in samples() {
        for raw in testing::mutations(&bytes, 500).filter_map(|bytes| parse(&bytes).ok()) {
            assert!(raw.triangles.vertices.iter().flatten().all(|&vertex| vertex < raw.points.len()));
        }
    }
}
