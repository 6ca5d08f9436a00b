//! Joins the grids of a file into one mesh.
//!
//! FEniCS writes a mesh, its facet tags, its cell tags and each function as grids of their own, which share
//! or repeat the points, and which may list the cells again in another order.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::rc::Rc;

use roxmltree::{Document, Node, NodeId};

use super::data::Data;
use super::topology;
use super::tree::{attribute, child, children, fault, keyword, unsupported};
use crate::Result;
use crate::formats::filling::{ElementList, check_array_room};
use crate::formats::source::decode_name;
use crate::formats::{RawMesh, Source};
use crate::mesh::{Array, Point};

const MAX_GRIDS: usize = 4096;

pub fn read(source: &Source, document: &Document) -> Result<RawMesh> {
    let grids = uniform_grids(source, document)?;
    let mut joiner = Joiner {
        data: Data::new(source),
        raw: RawMesh::default(),
        geometries: Vec::new(),
        topologies: HashMap::new(),
        solids: ElementList::default(),
        solid_places: Vec::new(),
        element_arrays: Vec::new(),
    };
    for &grid in &grids {
        joiner.add(grid, grids.len() > 1)?;
    }
    let Joiner { mut raw, element_arrays, .. } = joiner;
    if raw.pushed == 0 {
        return Err(source.damaged("it has no grid with elements"));
    }
    let components = |arrays: &[Array]| arrays.iter().map(|array| array.components).sum::<usize>();
    let values = components(&raw.point_arrays) * raw.points.len() + components(&element_arrays) * raw.pushed;
    check_array_room(source, values)?;
    for array in &mut raw.point_arrays {
        array.values.resize(raw.points.len() * array.components, f64::NAN);
    }
    element_arrays.into_iter().for_each(|array| raw.add_leading_array(array));
    Ok(raw)
}

/// The grids in the file's order, with only the first of a time series.
fn uniform_grids<'a, 'x>(source: &Source, document: &'a Document<'x>) -> Result<Vec<Node<'a, 'x>>> {
    let mut pending = children(source, document.root_element(), "Domain")?;
    let (mut grids, mut seen) = (Vec::new(), HashSet::new());
    pending.reverse();
    while let Some(node) = pending.pop() {
        if !seen.insert(node.id()) {
            continue;
        }
        if seen.len() > MAX_GRIDS {
            return Err(unsupported(source, node, format!("more than {MAX_GRIDS} grids")));
        }
        let mut members = children(source, node, "Grid")?;
        if keyword(node, &["CollectionType"]).as_deref() == Some("temporal") {
            members.truncate(1);
        }
        if members.is_empty() && !children(source, node, "Topology")?.is_empty() {
            grids.push(node);
        }
        pending.extend(members.into_iter().rev());
    }
    Ok(grids)
}

struct Joiner<'a> {
    data: Data<'a>,
    raw: RawMesh,
    /// The points that each `Geometry` has become.
    geometries: Vec<(NodeId, Range<usize>)>,
    /// The indices of a `Topology`'s elements among those pushed, by that topology and its first point.
    topologies: HashMap<(NodeId, usize), Rc<[usize]>>,
    solids: ElementList,
    solid_places: Vec<usize>,
    element_arrays: Vec<Array>,
}

impl Joiner<'_> {
    fn add(&mut self, grid: Node, has_company: bool) -> Result<()> {
        let source = self.data.source;
        let points = self.points(child(source, grid, "Geometry")?)?;
        let topology = child(source, grid, "Topology")?;
        let attributes = children(source, grid, "Attribute")?;
        let key = (topology.id(), points.start);
        if !self.topologies.contains_key(&key) {
            // Among several grids, one with nothing but a name is a group.
            let group = attribute(grid, "Name").filter(|_| has_company && attributes.is_empty());
            let elements = topology::read(&mut self.data, topology, &points)?;
            let places = self.push(&elements, group);
            self.topologies.insert(key, places);
        }
        let places = Rc::clone(&self.topologies[&key]);
        attributes.into_iter().try_for_each(|attribute| self.add_attribute(attribute, &points, &places))
    }

    fn points(&mut self, geometry: Node) -> Result<Range<usize>> {
        if let Some((_, known)) = self.geometries.iter().find(|known| known.0 == geometry.id()) {
            return Ok(known.clone());
        }
        let source = self.data.source;
        let items = children(source, geometry, "DataItem")?;
        let items: Vec<_> = items.into_iter().map(|item| self.data.read(item)).collect::<Result<_>>()?;
        let kind = keyword(geometry, &["GeometryType", "Type"]).unwrap_or("xyz".into());
        let points: Vec<_> = match (kind.as_str(), &items[..]) {
            ("xyz", [all]) if all.len() % 3 == 0 => all.chunks(3).map(Point::from_column_slice).collect(),
            ("x_y_z", [x, y, z]) if x.len() == y.len() && x.len() == z.len() => {
                (0..x.len()).map(|point| Point::new(x[point], y[point], z[point])).collect()
            }
            ("xyz" | "x_y_z", _) => return Err(fault(source, geometry, "a point lacks a coordinate")),
            _ => return Err(unsupported(source, geometry, format!("the geometry `{kind:.30}`"))),
        };
        let all = &mut self.raw.points;
        let repeated =
            self.geometries.iter().map(|known| known.1.clone()).find(|at| all[at.clone()] == points);
        let range = repeated.unwrap_or_else(|| {
            all.extend(&points);
            all.len() - points.len()..all.len()
        });
        self.geometries.push((geometry.id(), range.clone()));
        Ok(range)
    }

    /// Pushes all but the solids that an earlier grid had, and gives the place of each element.
    fn push(&mut self, elements: &ElementList, group: Option<&str>) -> Rc<[usize]> {
        let key = |nodes: &[usize]| {
            let mut key = [usize::MAX; 8];
            key[..nodes.len()].copy_from_slice(nodes);
            key.sort_unstable();
            key
        };
        let mut earlier = HashMap::new();
        let mut tag = None;
        if elements.iter().any(|(shape, _)| shape.is_solid()) {
            earlier.extend(
                self.solids.iter().map(|(_, nodes)| key(nodes)).zip(self.solid_places.iter().copied()),
            );
        } else if let Some(name) = group {
            let number = self.raw.triangles.tag_names.len() as i32 + 1;
            self.raw.triangles.tag_names.insert(number, decode_name(name.as_bytes()));
            tag = Some(number);
        }
        let mut places = Vec::with_capacity(elements.len());
        for (number, (shape, nodes)) in elements.iter().enumerate() {
            let known = (shape.is_solid() && !earlier.is_empty()).then(|| earlier.get(&key(nodes))).flatten();
            places.push(known.copied().unwrap_or(self.raw.pushed));
            if known.is_none() {
                if shape.is_solid() {
                    self.solids.push(shape, nodes);
                    self.solid_places.push(self.raw.pushed);
                }
                self.raw.push(shape, number as u64, nodes, tag);
            }
        }
        places.into()
    }

    fn add_attribute(&mut self, node: Node, points: &Range<usize>, elements: &[usize]) -> Result<()> {
        let source = self.data.source;
        let name = decode_name(attribute(node, "Name").unwrap_or("unnamed").as_bytes());
        let item = child(source, node, "DataItem")?;
        let is_plain = |node| keyword(node, &["ItemType"]).is_none_or(|kind| kind == "uniform");
        let point_places: Vec<_>;
        let (arrays, places, total) = match keyword(node, &["Center"]).as_deref() {
            None | Some("node") if is_plain(node) && is_plain(item) => {
                point_places = points.clone().collect();
                (&mut self.raw.point_arrays, &point_places[..], self.raw.points.len())
            }
            Some("cell") if is_plain(node) && is_plain(item) => {
                (&mut self.element_arrays, elements, self.raw.pushed)
            }
            _ => {
                self.raw.partial_arrays.push(name);
                return Ok(());
            }
        };
        let values = self.data.read(item)?;
        let components = values.len() / places.len().max(1);
        if components == 0 || values.len() != components * places.len() {
            let cause = format!("`{name}` has {} numbers for {} items", values.len(), places.len());
            return if places.is_empty() { Ok(()) } else { Err(fault(source, node, cause)) };
        }
        check_array_room(
            source,
            arrays.iter().map(|array| array.values.len()).sum::<usize>() + total * components,
        )?;
        // Grids that use one name fill one array between them.
        let known = arrays.iter().position(|array| array.name == name && array.components == components);
        let index = known.unwrap_or_else(|| {
            arrays.push(Array { components, ..Array::scalars(&name, []) });
            arrays.len() - 1
        });
        let all = &mut arrays[index].values;
        all.resize(total * components, f64::NAN);
        for (place, item) in places.iter().zip(values.chunks(components)) {
            all[place * components..][..components].copy_from_slice(item);
        }
        Ok(())
    }
}
