//! Carries arrays over from one mesh to another of the same heart.

use super::geometry::centre;
use crate::base::parallel;
use crate::mesh::locate::{CellLocator, Location};
use crate::mesh::{Annotated, Array, Mesh};

/// A cell takes the values of the old cell at its centre.
pub fn transfer(original: &Annotated, mesh: Mesh) -> Annotated {
    if original.point_arrays.is_empty() && original.cell_arrays.is_empty() {
        return mesh.into();
    }
    let locator = CellLocator::new(&original.mesh);
    let places = parallel::map(&mesh.points, |&point| locator.locate(point));
    let host = |cell: &[usize; 4]| locator.locate(centre(cell.map(|vertex| mesh.points[vertex]))).cell;
    let hosts = parallel::map(&mesh.cells, host);
    Annotated {
        point_arrays: original
            .point_arrays
            .iter()
            .map(|array| sample(array, &original.mesh, &places))
            .collect(),
        cell_arrays: original.cell_arrays.iter().map(|array| array.pick(hosts.iter().copied())).collect(),
        mesh,
    }
}

fn sample(array: &Array, old: &Mesh, places: &[Location]) -> Array {
    if is_labels(array) || is_directions(array) {
        let nearest = |place: &Location| {
            let corner = (0..4).max_by(|&a, &b| place.weights[a].total_cmp(&place.weights[b]));
            old.cells[place.cell][corner.unwrap_or(0)]
        };
        return array.pick(places.iter().map(nearest));
    }
    let blend = |place: &Location, component: usize| {
        let corners = old.cells[place.cell].into_iter().zip(place.weights);
        corners.map(|(vertex, weight)| weight * array.item(vertex)[component]).sum::<f64>()
    };
    let values =
        places.iter().flat_map(|place| (0..array.components).map(|component| blend(place, component)));
    Array { name: array.name.clone(), values: values.collect(), ..*array }
}

fn is_labels(array: &Array) -> bool {
    array.components == 1 && array.values.iter().all(|value| value.fract() == 0.0)
}

/// Whether an array holds directions, which have no sign and so must not be blended.
fn is_directions(array: &Array) -> bool {
    let name = array.name.to_lowercase();
    let is_unit_or_zero = |vector: &[f64]| {
        let squared: f64 = vector.iter().map(|value| value * value).sum();
        squared == 0.0 || (squared - 1.0).abs() < 0.05
    };
    array.components.is_multiple_of(3)
        && (["fib", "sheet", "normal"].iter().any(|word| name.contains(word))
            || array.values.chunks(3).all(is_unit_or_zero))
}
