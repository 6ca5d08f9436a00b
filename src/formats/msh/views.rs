//! `$NodeData` and `$ElementData`, which both versions lay out alike.

use std::collections::HashMap;

use super::cursor::Cursor;
use crate::Result;
use crate::formats::RawMesh;
use crate::mesh::{Array, hexahedra};

pub fn read_node_data(cursor: &mut Cursor, raw: &mut RawMesh) -> Result<()> {
    let view = DataView::read(cursor)?;
    match view.over(&raw.point_numbers.0) {
        Some(array) => raw.point_arrays.push(array),
        None => raw.partial_arrays.push(view.array.name),
    }
    Ok(())
}

pub fn read_element_data(cursor: &mut Cursor, raw: &mut RawMesh) -> Result<()> {
    let view = DataView::read(cursor)?;
    let on_cells = view.over(&raw.cells.numbers.0);
    let on_triangles = view.over(&raw.triangles.numbers.0);
    if on_cells.is_none() && on_triangles.is_none() {
        raw.partial_arrays.push(view.array.name);
    }
    raw.cells.arrays.extend(on_cells);
    raw.triangles.arrays.extend(on_triangles);
    Ok(())
}

/// Values for some nodes or elements, in any order.
struct DataView {
    array: Array,
    /// The item of `array` for each number of a node or element.
    items: HashMap<u64, usize>,
}

impl DataView {
    fn read(cursor: &mut Cursor) -> Result<Self> {
        let names: Vec<_> = (0..cursor.count("names")?).map(|_| cursor.name()).collect();
        let times = cursor.count("times")?;
        cursor.skip_reals(times)?;
        let [_step, components @ (1..), count @ (0..), ..] = cursor.ints("tags")?[..] else {
            return Err(cursor.fault("the numbers of components and of values are missing"));
        };
        cursor.begin_data(true);
        let name = names.first().filter(|name| !name.is_empty()).map_or("unnamed", String::as_str);
        let mut array = Array { components: components as usize, ..Array::scalars(name, []) };
        let mut items = HashMap::new();
        for item in 0..count as usize {
            items.insert(cursor.narrow_size()?, item);
            for _ in 0..components {
                array.values.push(cursor.real()?);
            }
        }
        Ok(Self { array, items })
    }

    /// The values in the order of `numbers`, unless it lacks some. The parts of an element repeat its number.
    fn over(&self, numbers: &[u64]) -> Option<Array> {
        let items: Vec<_> =
            numbers.iter().map(|number| self.items.get(number).copied()).collect::<Option<_>>()?;
        (1..=hexahedra::TETRAHEDRA * self.items.len()).contains(&items.len()).then(|| self.array.pick(items))
    }
}
