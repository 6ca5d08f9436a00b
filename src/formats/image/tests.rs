use std::io::Write;

use flate2::write::ZlibEncoder;
use nalgebra::Matrix3;

use super::Image;
use crate::Result;
use crate::formats::{self, Content, Source, testing};
use crate::mesh::Point;

const LABELS: [u16; 12] = [0, 1, 2, 3, 0, 0, 1, 1, 300, 0, 0, 1];
const NRRD: &str = "NRRD0004\n# note\ntype: unsigned short\ndimension: 3\nsizes: 2 3 2\nendian: big
space directions: (0,0.1,0) (-0.2,0,0) (0,0,-0.8)\nspace origin: (1,2,3)\nspace units: \"cm\" \"cm\" \"cm\"\n";
const METAIMAGE: &str = "ObjectType = Image\nNDims = 3\nDimSize = 2 3 2\nElementType = MET_USHORT
BinaryDataByteOrderMSB = True\nTransformMatrix = 0 1 0 -1 0 0 0 0 -1\nOffset = 10 20 30\nElementSpacing = 1 2 8\n";

fn parse(bytes: &[u8]) -> Result<Content> {
    formats::parse(&Source::new("test".into(), bytes.into())?)
}

fn voxels() -> Vec<u8> {
    LABELS.into_iter().flat_map(u16::to_be_bytes).collect()
}

/// Big-endian, with both forms filled in and one of them in force.
fn nifti(codes: [i16; 2]) -> Vec<u8> {
    let shorts = |numbers: &[i16]| numbers.iter().flat_map(|number| number.to_be_bytes()).collect();
    let floats = |numbers: &[f32]| numbers.iter().flat_map(|number| number.to_be_bytes()).collect();
    let fields: [(usize, Vec<u8>); 9] = [
        (2, shorts(&[348])),
        (40, shorts(&[4, 2, 3, 2, 1])),
        (70, shorts(&[512])),
        (76, floats(&[-1.0, 1.0, 2.0, 8.0])),
        (108, floats(&[352.0])),
        (252, shorts(&codes)),
        (256, floats(&[0.0, 0.0, 0.5_f32.sqrt(), 10.0, 20.0, 30.0])),
        (280, floats(&[0.0, -2.0, 0.0, 10.0, 1.0, 0.0, 0.0, 20.0, 0.0, 0.0, -8.0, 30.0])),
        (344, b"n+1".into()),
    ];
    let mut bytes = [vec![0; 352], voxels()].concat();
    fields.iter().for_each(|(place, field)| bytes[*place..][..field.len()].copy_from_slice(field));
    bytes
}

fn samples() -> [Vec<u8>; 5] {
    let mut packer = ZlibEncoder::new(Vec::new(), Default::default());
    packer.write_all(&voxels()).unwrap();
    [
        nifti([1, 0]),
        nifti([0, 1]),
        [format!("{NRRD}encoding: raw\n\n").into(), voxels()].concat(),
        format!("{NRRD}encoding: ascii\n\n{}", LABELS.map(|label| label.to_string()).join(" ")).into(),
        [
            format!("{METAIMAGE}CompressedData = True\nElementDataFile = LOCAL\n").into(),
            packer.finish().unwrap(),
        ]
        .concat(),
    ]
}

fn unwrap_image(content: Result<Content>) -> Image {
    let Content::Image(image) = content.unwrap() else { panic!("a mesh is no image") };
    image
}

#[test]
fn each_format_gives_the_same_labels_in_the_same_place() {
    for image in samples().map(|bytes| unwrap_image(parse(&bytes))) {
        assert_eq!((image.size, image.origin), ([2, 3, 2], Point::new(10.0, 20.0, 30.0)));
        assert!((image.axes - Matrix3::new(0.0, -2.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, -8.0)).norm() < 1e-6);
        assert_eq!(image.labels, LABELS);
    }
}

#[test]
fn detached_voxels_are_not_taken_for_text() {
    let folder = tempfile::tempdir().unwrap();
    let header = folder.path().join("header");
    let data = folder.path().join("the voxels.raw");
    std::fs::write(&data, [0xff, 0xfe].repeat(12)).unwrap();
    for text in [format!("{NRRD}encoding: raw\ndata file: "), format!("{METAIMAGE}ElementDataFile = ")] {
        std::fs::write(&header, text + "the voxels.raw").unwrap();
        assert_eq!(unwrap_image(formats::read(&header)).labels, [0xfffe; 12]);
        assert_eq!(formats::companions(&header), std::slice::from_ref(&data));
    }
}

#[test]
fn scans_series_and_absurd_sizes_are_refused_by_name() {
    let ramp: String = (0..1000).map(|value| format!("{} ", value % 100)).collect();
    for (sizes, values, cause) in [
        ("2 2 2", "0 0.5", "grey-value"),
        ("2 2 2", "-1000", "grey-value"),
        ("10 10 10", &ramp, "100 different values"),
        ("2 2 2 25", "", "not a single volume"),
        ("99999999999 99999999999 2", "", "the limits are"),
        ("2 2 2", "0 1", "ends before"),
    ] {
        let text = format!("{}encoding: text\n\n{values}", NRRD.replace("2 3 2", sizes));
        let message = parse(text.as_bytes()).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn damage_causes_no_panic_and_no_misshapen_image() {
    for bytes in samples() {
        for content in testing::mutations(&bytes, 400).map(|bytes| parse(&bytes)).filter(Result::is_ok) {
            let image = unwrap_image(content);
            assert!(
                image.labels.len() == image.size.iter().product::<usize>()
                    && image.axes.determinant().is_normal()
            );
        }
    }
}
