//! Writes version 2.2 as text, which the most programs can read.

use std::io::{self, Write};

use crate::Result;
use crate::base::sort;
use crate::formats::outgoing::{CELL_FIBER, CELL_SHEET, FileSet, Outgoing, REGION, TextWriter, write_row};
use crate::mesh::Array;

pub fn write(mesh: &Outgoing, files: &mut FileSet) -> Result<()> {
    files.write("mesh", ".msh", |out| write_sections(mesh, out))
}

fn write_sections(mesh: &Outgoing, out: &mut TextWriter) -> io::Result<()> {
    let patches = mesh.named_patches();
    let mut groups = mesh.regions();
    // Groups must be positive. Other regions go along as data.
    let regions_are_groups = groups.iter().all(|&region| region > 0);
    if !regions_are_groups {
        groups.fill(1);
    }
    let volumes = sort::distinct(groups.iter().copied());
    writeln!(out, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{}", patches.len() + volumes.len())?;
    for patch in &patches {
        writeln!(out, "2 {} \"{}\"", patch.tag, patch.name)?;
    }
    for number in &volumes {
        let name = if volumes.len() == 1 { "WALL".into() } else { format!("REGION_{number}") };
        writeln!(out, "3 {number} \"{name}\"")?;
    }

    writeln!(out, "$EndPhysicalNames\n$Nodes\n{}", mesh.points.len())?;
    for (point, number) in mesh.points.iter().zip(1..) {
        write!(out, "{number} ")?;
        write_row(out, point.as_slice())?;
    }
    let faces: usize = patches.iter().map(|patch| patch.faces.len()).sum();
    writeln!(out, "$EndNodes\n$Elements\n{}", mesh.cells.len() + faces)?;
    for ((cell, group), number) in mesh.cells.iter().zip(&groups).zip(1..) {
        let [a, b, c, d] = cell.map(|vertex| vertex + 1);
        writeln!(out, "{number} 4 2 {group} {group} {a} {b} {c} {d}")?;
    }
    let triangles = patches.iter().flat_map(|patch| patch.faces.iter().map(|face| (patch.tag, face)));
    for ((group, face), number) in triangles.zip(mesh.cells.len() + 1..) {
        let [a, b, c] = face.map(|vertex| vertex + 1);
        writeln!(out, "{number} 2 2 {group} {group} {a} {b} {c}")?;
    }
    writeln!(out, "$EndElements")?;

    mesh.point_arrays.iter().try_for_each(|array| write_views(out, "NodeData", array))?;
    // meshio cannot read this version if it has data on its elements, so the cells' fibers stay out.
    let is_written =
        |name: &str| (name != REGION || !regions_are_groups) && ![CELL_FIBER, CELL_SHEET].contains(&name);
    let mut arrays = mesh.cell_arrays.iter().filter(|array| is_written(&array.name));
    arrays.try_for_each(|array| write_views(out, "ElementData", &Outgoing::padded(array, faces)))
}

/// A view has 1, 3 or 9 components, so any other array becomes a view for each.
fn write_views(out: &mut TextWriter, section: &str, array: &Array) -> io::Result<()> {
    let width = if [3, 9].contains(&array.components) { array.components } else { 1 };
    for first in (0..array.components).step_by(width) {
        let suffix = if width == array.components { String::new() } else { format!("_{first}") };
        let name = array.name.replace('"', "'").replace(char::is_control, " ");
        writeln!(out, "${section}\n1\n\"{name}{suffix}\"\n1\n0\n3\n0\n{width}\n{}", array.items())?;
        for item in 0..array.items() {
            write!(out, "{} ", item + 1)?;
            write_row(out, &array.item(item)[first..first + width])?;
        }
        writeln!(out, "$End{section}")?;
    }
    Ok(())
}
