//! Base, epicardium and endocardia from the shape alone.
//!
//! A cavity is where the wall sees little of the sky. The base is the end of the wall around the openings
//! of the cavities, and the epicardium is the rest.

mod base;
mod cut;
mod groups;
mod hints;
mod hollows;
mod rays;
mod shell;
mod sides;
mod sight;
#[cfg(test)]
mod tests;

pub use groups::patches_of_groups;
pub use hints::Hints;

use crate::mesh::{Mesh, Patch};
use shell::Shell;
use sight::Sight;

#[derive(Debug, Clone, PartialEq)]
pub struct Tagging {
    /// The patch of each face of the mesh.
    pub patches: Vec<Patch>,
    /// What was decided, and why.
    pub notes: Vec<String>,
}

/// Why the shape does not tell its patches.
#[derive(Debug, Clone, PartialEq)]
pub struct Ambiguity {
    /// The rest of a sentence that begins with the file's name.
    pub reason: String,
    pub remedy: String,
    /// The likeliest patch of each face, to be drawn and never to be used.
    pub guess: Option<Vec<Patch>>,
}

impl Ambiguity {
    fn new(reason: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { reason: reason.into(), remedy: remedy.into(), guess: None }
    }
}

/// The remedy for a shape that no hint makes a ventricle.
const TAG_BY_HAND: &str = "give a mesh of the wall of one or two ventricles, open at the base; or tag its \
                           surfaces in the mesher and name them with --tag PATCH=ID";

/// Finds the patch of every face, whatever patch it has now.
pub fn patches(mesh: &Mesh, hints: &Hints) -> Result<Tagging, Ambiguity> {
    hints.check(mesh)?;
    let shell = Shell::of(mesh)?;
    let sight = Sight::of(&shell);
    let mut notes = Vec::new();
    let mut hollows = hollows::find(&shell, &sight)?;
    let flat_base = base::flat(&shell, &mut hollows);
    let openings = hollows::choose_openings(&shell, &sight, &mut hollows, hints, &mut notes);
    let sides = sides::put_left_first(&shell, &sight, &mut hollows, hints, &mut notes);
    let shape = if flat_base.is_some() { "a plane cut" } else { "the end of the wall, which is not plane," };
    let count = hollows.iter().flat_map(|hollow| &hollow.rims).filter(|rim| rim.is_basal).count();
    let around = if count == 1 { "one opening".into() } else { format!("{count} openings") };
    notes.insert(0, format!("the base is {shape} around {around}"));

    let is_base = flat_base.unwrap_or_else(|| base::curved(&shell, &sight, &mut hollows));
    let mut on_shell: Vec<_> =
        is_base.iter().map(|&base| if base { Patch::Base } else { Patch::Epi }).collect();
    for (hollow, patch) in hollows.iter().zip([Patch::EndoLv, Patch::EndoRv]) {
        hollow.faces.iter().for_each(|&face| on_shell[face] = patch);
    }
    let mut patches = vec![Patch::Other; mesh.faces.len()];
    shell.facets.iter().zip(on_shell).for_each(|(facet, patch)| patches[facet.face] = patch);
    let apart = patches.len() - shell.facets.len();
    if apart > 0 {
        notes.push(format!("{apart} faces of voids in the wall or of loose parts are left free"));
    }
    match openings.and(sides) {
        Ok(()) => Ok(Tagging { patches, notes }),
        Err(ambiguity) => Err(Ambiguity { guess: Some(patches), ..ambiguity }),
    }
}
