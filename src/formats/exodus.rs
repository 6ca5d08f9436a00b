//! Exodus II, in netCDF's classic, 64-bit and HDF5 layouts.

use netcdf_reader::{NcFile, NcOpenOptions};

use super::detect::Reader;
use super::filling::{ElementList, check_array_room};
use super::hdf5::{guarded, mentions, read_limit};
use super::scanner::to_whole;
use super::source::decode_name;
use super::{RawMesh, Shape, Source};
use crate::Result;
use crate::base::sort;
use crate::mesh::{Array, Point};

pub(super) const READER: Reader = Reader {
    name: "Exodus II",
    recognises,
    parse: |source| ExodusFile::open(source)?.read().map(Into::into),
    companions: |_| Vec::new(),
};

fn recognises(source: &Source) -> bool {
    matches!(source.bytes[..], [b'C', b'D', b'F', 1 | 2 | 5, ..]) || mentions(source, "num_el_blk")
}

/// The corners of each side, from the Exodus manual.
fn sides(shape: Shape) -> &'static [&'static [usize]] {
    match shape {
        Shape::Tetrahedron => &[&[1, 2, 4], &[2, 3, 4], &[1, 4, 3], &[1, 3, 2]],
        Shape::Hexahedron => {
            &[&[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 4, 8, 7], &[1, 5, 8, 4], &[1, 4, 3, 2], &[5, 6, 7, 8]]
        }
        Shape::Prism => &[&[1, 2, 5, 4], &[2, 3, 6, 5], &[1, 4, 6, 3], &[1, 3, 2], &[4, 5, 6]],
        Shape::Pyramid => &[&[1, 2, 5], &[2, 3, 5], &[3, 4, 5], &[1, 5, 4], &[1, 4, 3, 2]],
        Shape::Triangle => &[&[1, 2, 3], &[1, 3, 2]],
        Shape::Quadrilateral => &[&[1, 2, 3, 4], &[1, 4, 3, 2]],
        _ => &[],
    }
}

fn shape_of(name: &str, nodes: usize) -> Option<Shape> {
    let shape = match name.trim().to_uppercase().get(..3)? {
        "TET" => Shape::Tetrahedron,
        "HEX" => Shape::Hexahedron,
        "WED" => Shape::Prism,
        "PYR" => Shape::Pyramid,
        "TRI" => Shape::Triangle,
        "SHE" if matches!(nodes, 3 | 6) => Shape::Triangle,
        "SHE" | "QUA" => Shape::Quadrilateral,
        "BAR" | "BEA" | "TRU" | "EDG" | "SPH" | "CIR" => Shape::Vertex,
        _ => return None,
    };
    (nodes >= shape.corner_count()).then_some(shape)
}

struct ExodusFile<'a> {
    source: &'a Source,
    netcdf: NcFile,
}

/// A block, a side set or a node set.
struct Group {
    /// Its number from 1, as in the names of its variables.
    place: usize,
    id: i32,
    name: Option<String>,
}

impl<'a> ExodusFile<'a> {
    fn open(source: &'a Source) -> Result<Self> {
        let limit = read_limit(source);
        let options =
            NcOpenOptions { max_read_bytes: limit, max_chunk_bytes: limit, ..NcOpenOptions::default() };
        let netcdf = guarded(source, || NcFile::from_bytes_with_options(&source.bytes, options))?;
        guarded(source, || netcdf.variables().map(drop))?;
        Ok(Self { source, netcdf })
    }

    /// Whether the variable exists and holds anything. Refuses one that the file is too small for.
    fn has(&self, name: &str) -> Result<bool> {
        let Ok(variable) = self.netcdf.variable(name) else { return Ok(false) };
        let count = guarded(self.source, || variable.num_elements())?;
        if count > read_limit(self.source) as u64 / 8 {
            return Err(self.source.damaged(format!("{name} announces {count} values")));
        }
        Ok(count > 0)
    }

    /// A variable's values, or none if it is missing.
    fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        if !self.has(name)? {
            return Ok(Vec::new());
        }
        Ok(guarded(self.source, || self.netcdf.read_variable_as_f64(name))?.iter().copied().collect())
    }

    /// A variable's indices from 0. The file counts from 1 to `count`.
    fn indices(&self, name: &str, count: usize) -> Result<Vec<usize>> {
        let index = |number: f64| {
            let index = to_whole(number - 1.0).filter(|&index| index < count);
            index.ok_or_else(|| self.source.damaged(format!("{name} holds {number}, outside 1 to {count}")))
        };
        self.numbers(name)?.into_iter().map(index).collect()
    }

    fn names(&self, name: &str) -> Result<Vec<String>> {
        if !self.has(name)? {
            return Ok(Vec::new());
        }
        let names = guarded(self.source, || self.netcdf.read_variable_as_strings(name))?;
        Ok(names.iter().map(|name| decode_name(name.split('\0').next().unwrap_or(name).as_bytes())).collect())
    }

    /// The groups of a kind, `eb`, `ss` or `ns`. The variables that list their members begin with `members`.
    fn groups(&self, kind: &str, members: &str) -> Result<Vec<Group>> {
        let ids = self.numbers(&format!("{kind}_prop1"))?;
        let names = self.names(&format!("{kind}_names"))?;
        let variables = guarded(self.source, || self.netcdf.variables())?;
        let places =
            variables.iter().filter_map(|variable| variable.name.strip_prefix(members)?.parse().ok());
        let places = sort::distinct(places.filter(|&place: &u16| place > 0).map(usize::from));
        let group = |place: usize| {
            let index = place - 1;
            let id = ids.get(index).and_then(|&id| to_whole(id)).unwrap_or(place as i32);
            Group { place, id, name: names.get(index).filter(|name| !name.is_empty()).cloned() }
        };
        Ok(places.into_iter().map(group).collect())
    }

    fn read(&self) -> Result<RawMesh> {
        let mut raw = RawMesh { points: self.points()?, ..RawMesh::default() };
        raw.point_numbers.0 = (1..=raw.points.len() as u64).collect();
        let (mut elements, mut blocks) = (ElementList::default(), Vec::new());
        let side_sets = self.groups("ss", "elem_ss")?;
        for block in self.groups("eb", "connect")? {
            let before = elements.len();
            self.read_block(&block, &side_sets, &mut elements, &mut raw)?;
            blocks.push((block.place, elements.len() - before));
        }
        side_sets.into_iter().try_for_each(|set| self.read_side_set(set, &elements, &mut raw))?;
        let node_sets = self.groups("ns", "node_ns")?;
        check_array_room(self.source, node_sets.len() * raw.points.len())?;
        for Group { place, id, name } in node_sets {
            let members = self.indices(&format!("node_ns{place}"), raw.points.len())?;
            raw.add_node_set(&name.unwrap_or_else(|| id.to_string()), members);
        }
        self.read_variables(&blocks, &mut raw).map(|()| raw)
    }

    fn points(&self) -> Result<Vec<Point>> {
        let mut axes = self.numbers("coord")?;
        for name in ["coordx", "coordy", "coordz"] {
            axes.extend(self.numbers(name)?);
        }
        let count = axes.len() / 3;
        if !self.netcdf.dimension("num_nodes").is_ok_and(|nodes| nodes.size == count as u64 && count > 0) {
            return Err(self.source.damaged("it is netCDF, but holds no Exodus nodes in three dimensions"));
        }
        Ok((0..count).map(|node| Point::from_fn(|axis, _| axes[axis * count + node])).collect())
    }

    fn read_block(
        &self,
        block: &Group,
        sets: &[Group],
        list: &mut ElementList,
        raw: &mut RawMesh,
    ) -> Result<()> {
        let name = format!("connect{}", block.place);
        let variable = guarded(self.source, || self.netcdf.variable(&name))?;
        let size = variable.dimensions.last().map_or(0, |nodes| nodes.size as usize);
        let kind =
            variable.attribute("elem_type").and_then(|kind| kind.value.as_string()).unwrap_or_default();
        let shape = shape_of(&kind, size).ok_or_else(|| {
            let kind = decode_name(kind.as_bytes());
            self.source
                .damaged(format!("block {} has the unknown type `{kind:.30}` of {size} nodes", block.id))
        })?;
        // Blocks of shells and side sets are both surfaces, but are numbered apart.
        let is_taken = !shape.is_solid() && sets.iter().any(|set| set.id == block.id);
        let tag = if is_taken { block.id.saturating_neg() } else { block.id };
        for nodes in self.indices(&name, raw.points.len())?.chunks_exact(size) {
            list.push(shape, nodes);
            raw.push(shape, list.len() as u64, nodes, Some(tag));
        }
        let names = if shape.is_solid() { &mut raw.cells.tag_names } else { &mut raw.triangles.tag_names };
        names.extend(block.name.clone().map(|name| (tag, name)));
        Ok(())
    }

    fn read_side_set(&self, set: Group, elements: &ElementList, raw: &mut RawMesh) -> Result<()> {
        let members = self.indices(&format!("elem_ss{}", set.place), elements.len())?;
        let numbers = self.indices(&format!("side_ss{}", set.place), 6)?;
        if members.len() != numbers.len() {
            return Err(self.source.damaged(format!("side set {} lacks a side for each element", set.id)));
        }
        for (element, side) in members.into_iter().zip(numbers) {
            let (shape, nodes) = elements.get(element);
            match sides(shape).get(side) {
                Some(side) => raw.push_side(element as u64 + 1, nodes, side, set.id),
                None if shape == Shape::Tetrahedron => {
                    return Err(self.source.damaged(format!(
                        "element {} has no side {}",
                        element + 1,
                        side + 1
                    )));
                }
                // The edge of a shell, or the side of a shape that is only counted.
                None => {}
            }
        }
        raw.triangles.tag_names.extend(set.name.map(|name| (set.id, name)));
        Ok(())
    }

    /// Reads the first time step. `blocks` has the number and the size of each block.
    fn read_variables(&self, blocks: &[(usize, usize)], raw: &mut RawMesh) -> Result<()> {
        let (on_nodes, on_elements) = (self.names("name_nod_var")?, self.names("name_elem_var")?);
        check_array_room(self.source, on_nodes.len() * raw.points.len() + on_elements.len() * raw.pushed)?;
        let mut arrays = Vec::new();
        let count = raw.points.len();
        let together = self.numbers("vals_nod_var")?;
        for (index, name) in on_nodes.into_iter().enumerate() {
            let variable = format!("vals_nod_var{}", index + 1);
            let apart = self.numbers(&variable)?;
            // meshio gives a vector a third dimension.
            let components = match self.netcdf.variable(&variable).map(|found| found.shape()).as_deref() {
                Ok(&[_, _, components @ (1..)]) => components as usize,
                _ => 1,
            };
            if let Some(values) = apart.get(..count.saturating_mul(components)).filter(|_| components > 1) {
                raw.point_arrays.push(Array { components, ..Array::scalars(&name, values.iter().copied()) });
                continue;
            }
            match apart.get(..count).or(together.get(index * count..(index + 1) * count)) {
                Some(values) => arrays.push(Array::scalars(&name, values.iter().copied())),
                None => raw.partial_arrays.push(name),
            }
        }
        raw.point_arrays.extend(join_vectors(&arrays));
        arrays.clear();
        for (name, number) in on_elements.iter().zip(1..) {
            let mut array = Array::scalars(name, []);
            for &(place, size) in blocks {
                let mut values = self.numbers(&format!("vals_elem_var{number}eb{place}"))?;
                values.resize(size, f64::NAN);
                array.values.extend(values);
            }
            arrays.push(array);
        }
        join_vectors(&arrays).into_iter().for_each(|array| raw.add_leading_array(array));
        Ok(())
    }
}

/// Joins scalars such as `fiber_x`, `fiber_y` and `fiber_z` into vectors, which Exodus lacks.
fn join_vectors(mut scalars: &[Array]) -> Vec<Array> {
    fn stem(array: &Array, axis: char) -> Option<&str> {
        array.name.strip_suffix([axis, axis.to_ascii_uppercase()]).filter(|stem| !stem.is_empty())
    }
    let mut arrays = Vec::new();
    while let [first, rest @ ..] = scalars {
        scalars = match (stem(first, 'x'), rest) {
            (name @ Some(text), [y, z, rest @ ..]) if stem(y, 'y') == name && stem(z, 'z') == name => {
                let values = (0..first.items()).flat_map(|item| [first, y, z].map(|axis| axis.values[item]));
                arrays.push(Array { components: 3, ..Array::scalars(text.trim_end_matches('_'), values) });
                rest
            }
            _ => {
                arrays.push(first.clone());
                rest
            }
        };
    }
    arrays
}
