//! The MED files of Salome and Code_Aster, version 3 and later. An element's groups are those of its family.

use std::collections::HashMap;

use super::detect::Reader;
use super::groups::NamedGroups;
use super::hdf5::{Hdf5, mentions};
use super::source::decode_name;
use super::{RawMesh, Shape, Source};
use crate::mesh::Point;
use crate::{Error, Result};

pub(super) const READER: Reader = Reader {
    name: "MED",
    recognises: |source| mentions(source, MESHES),
    parse: |source| parse(source).map(Into::into),
    companions: |_| Vec::new(),
};

const MESHES: &str = "ENS_MAA";
const NAME_BYTES: usize = 80;

/// The shapes, with the name and the number of nodes of each of their types.
const TYPES: [(Shape, &[(&str, usize)]); 6] = [
    (Shape::Tetrahedron, &[("TE4", 4), ("T10", 10)]),
    (Shape::Hexahedron, &[("HE8", 8), ("H20", 20), ("H27", 27)]),
    (Shape::Prism, &[("PE6", 6), ("P15", 15), ("P18", 18)]),
    (Shape::Pyramid, &[("PY5", 5), ("P13", 13)]),
    (Shape::Triangle, &[("TR3", 3), ("TR6", 6), ("TR7", 7)]),
    (Shape::Quadrilateral, &[("QU4", 4), ("QU8", 8), ("QU9", 9)]),
];

fn parse(source: &Source) -> Result<RawMesh> {
    let refuse = |what: &str| {
        Err(Error::input(
            format!("{} has {what}", source.name),
            "save one solid mesh in a file, as MED 3 or 4",
        ))
    };
    let file = Hdf5::of(source)?;
    let [name] = &file.groups(MESHES)?[..] else { return refuse("several meshes, or none") };
    let steps = file.groups(&format!("{MESHES}/{name}"))?;
    let Some(step) = steps.iter().find(|step| !["NOE", "MAI", "FAS"].contains(&step.as_str())) else {
        return refuse("the layout of MED 2");
    };
    if file.number_at(&format!("{MESHES}/{name}"), "ESP") != Some(3.0) {
        return refuse("a mesh that is not in three dimensions");
    }
    let mesh = format!("{MESHES}/{name}/{step}");
    let families = families(&file, name)?;
    // Every array has all first components, then all second ones, and so on.
    let coordinates = file.read(&format!("{mesh}/NOE/COO"), None)?;
    let count = coordinates.len() / 3;
    let points = (0..count).map(|node| Point::from_fn(|axis, _| coordinates[axis * count + node])).collect();
    let mut raw = RawMesh { points, ..RawMesh::default() };
    let mut groups = NamedGroups::default();
    for kind in file.groups(&format!("{mesh}/MAI"))? {
        let size_in = |sizes: &[(&str, usize)]| sizes.iter().find(|size| size.0 == kind).map(|size| size.1);
        let Some((shape, size)) = TYPES.iter().find_map(|&(shape, sizes)| Some((shape, size_in(sizes)?)))
        else {
            if kind == "PO1" || kind.starts_with("SE") {
                continue;
            }
            return refuse(&format!("elements of the type {kind:.10}"));
        };
        let place = format!("{mesh}/MAI/{kind}");
        let nodes = file.read(&format!("{mesh}/MAI/{kind}/NOD"), None)?;
        let elements = nodes.len() / size;
        let numbers = file.read_if_there(&format!("{place}/FAM"), Some(elements))?.unwrap_or_default();
        for element in 0..elements {
            let corner = |corner: usize| raw.node_from_one(source, nodes[corner * elements + element]);
            let mut corners = (0..shape.corner_count()).map(corner).collect::<Result<Vec<_>>>()?;
            // Solids go round the other way than in VTK.
            match shape {
                Shape::Tetrahedron => corners.swap(1, 2),
                Shape::Hexahedron => corners.rotate_left(4),
                _ => {}
            }
            let names = numbers.get(element).and_then(|&family| families.get(&(family as i64)));
            groups.push(&mut raw, shape, &corners, names.into_iter().flatten());
        }
    }
    Ok(groups.finish(raw))
}

/// The names of the groups of each family of elements, by its number.
fn families(file: &Hdf5, mesh: &str) -> Result<HashMap<i64, Vec<String>>> {
    let folder = format!("FAS/{mesh}/ELEME");
    let mut families = HashMap::new();
    for family in file.groups(&folder)? {
        let names = file.bytes_if_there(&format!("{folder}/{family}/GRO/NOM"))?.unwrap_or_default();
        let names = names.chunks(NAME_BYTES).map(decode_name).collect();
        families.extend(
            file.number_at(&format!("{folder}/{family}"), "NUM").map(|number| (number as i64, names)),
        );
    }
    Ok(families)
}
