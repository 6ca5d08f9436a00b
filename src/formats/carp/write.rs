//! Writes a mesh as openCARP expects it: in micrometres, with a fiber for each element.

use std::collections::HashSet;
use std::io::Write;

use crate::Result;
use crate::base::sort;
use crate::formats::outgoing::{CELL_FIBER, CELL_SHEET, FileSet, NamedPatch, Outgoing, write_row};

const UM_PER_MM: f64 = 1000.0;

pub fn write(mesh: &Outgoing, files: &mut FileSet) -> Result<()> {
    files.write("points", ".pts", |out| {
        writeln!(out, "{}", mesh.points.len())?;
        mesh.points.iter().try_for_each(|point| write_row(out, (point * UM_PER_MM).as_slice()))
    })?;
    files.write("elements", ".elem", |out| {
        writeln!(out, "{}", mesh.cells.len())?;
        let mut cells = mesh.cells.iter().zip(mesh.regions());
        cells.try_for_each(|([a, b, c, d], region)| writeln!(out, "Tt {a} {b} {c} {d} {region}"))
    })?;
    write_fibers(mesh, files)?;
    for NamedPatch { name, faces, .. } in mesh.named_patches() {
        let role = name.to_lowercase();
        files.write(&format!("{role}_surface"), &format!(".{name}.surf"), |out| {
            writeln!(out, "{}", faces.len())?;
            faces.iter().try_for_each(|[a, b, c]| writeln!(out, "Tr {a} {b} {c}"))
        })?;
        let vertices = sort::distinct(faces.iter().flatten().copied());
        files.write(&format!("{role}_vertices"), &format!(".{name}.vtx"), |out| {
            writeln!(out, "{}\nintra", vertices.len())?;
            vertices.iter().try_for_each(|vertex| writeln!(out, "{vertex}"))
        })?;
    }
    // The names come from users' files, and some file systems ignore their case.
    let mut taken = HashSet::new();
    for array in mesh.point_arrays.iter().filter(|array| array.components == 1) {
        let safe = |letter: char| if letter.is_ascii_alphanumeric() { letter } else { '_' };
        let mut name: String = array.name.chars().take(60).map(safe).collect();
        while !taken.insert(name.to_lowercase()) {
            name.push('_');
        }
        files.write(&format!("data_{name}"), &format!(".{name}.dat"), |out| {
            array.values.chunks(1).try_for_each(|value| write_row(out, value))
        })?;
    }
    Ok(())
}

fn write_fibers(mesh: &Outgoing, files: &mut FileSet) -> Result<()> {
    let Some((fibers, sheets)) = mesh.cell_array(CELL_FIBER).zip(mesh.cell_array(CELL_SHEET)) else {
        return Ok(());
    };
    files.write("fibers", ".lon", |out| {
        writeln!(out, "2")?;
        (0..mesh.cells.len())
            .try_for_each(|cell| write_row(out, &[fibers.item(cell), sheets.item(cell)].concat()))
    })
}
