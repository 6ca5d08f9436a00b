//! Lays a file's tagged surfaces over the boundary.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::tags::{Tags, patch_named};
use super::{File, list};
use crate::Result;
use crate::base::sort;
use crate::formats::Elements;
use crate::mesh::topology::triangle_key;
use crate::mesh::{Face, Patch};

#[derive(Default)]
struct TaggedSurface {
    name: Option<String>,
    patch: Option<Patch>,
    /// Indices into the boundary.
    faces: Vec<usize>,
    /// Its triangles that are not on the boundary.
    strays: usize,
}

pub struct Surfaces<'a> {
    by_tag: BTreeMap<i32, TaggedSurface>,
    boundary: &'a [[usize; 3]],
    /// The tag and patch of the surface that claims each boundary face.
    claims: Vec<Option<(i32, Patch)>>,
}

impl<'a> Surfaces<'a> {
    /// `boundary` is in ascending order of [`triangle_key`].
    pub fn assign(
        triangles: &Elements<3>,
        boundary: &'a [[usize; 3]],
        tags: &Tags,
        file: &File,
    ) -> Result<Self> {
        let mut by_tag: BTreeMap<_, TaggedSurface> = BTreeMap::new();
        for (&vertices, &tag) in triangles.vertices.iter().zip(&triangles.tags) {
            let Some(tag) = tag else { continue };
            let named =
                || TaggedSurface { name: triangles.tag_names.get(&tag).cloned(), ..TaggedSurface::default() };
            let surface = by_tag.entry(tag).or_insert_with(named);
            match boundary.binary_search_by_key(&triangle_key(vertices), |&face| triangle_key(face)) {
                Ok(face) => surface.faces.push(face),
                Err(_) => surface.strays += 1,
            }
        }
        let mut surfaces = Self { by_tag, boundary, claims: vec![None; boundary.len()] };
        surfaces.choose_patches(tags, file)?;
        surfaces.claim_faces(file)?;
        Ok(surfaces)
    }

    fn choose_patches(&mut self, tags: &Tags, file: &File) -> Result<()> {
        for patch in Patch::OF_VENTRICLES {
            for id in tags.of(patch).into_iter().flat_map(|ids| ids.split(',')) {
                self.choose(patch, id.trim(), file)?;
            }
        }
        for surface in self.by_tag.values_mut().filter(|surface| surface.patch.is_none()) {
            surface.patch =
                surface.name.as_deref().and_then(patch_named).filter(|&patch| tags.of(patch).is_none());
        }
        Ok(())
    }

    fn choose(&mut self, patch: Patch, id: &str, file: &File) -> Result<()> {
        let number = id.parse().ok().filter(|tag| self.by_tag.contains_key(tag));
        let is_meant = |tag: i32, surface: &TaggedSurface| match number {
            Some(number) => number == tag,
            None => surface.name.as_ref().is_some_and(|name| name.to_lowercase() == id.to_lowercase()),
        };
        if !self.by_tag.iter().any(|(&tag, surface)| is_meant(tag, surface)) {
            return Err(file.refuse(
                format!("has no surface `{id}` for --tag {}\n  {}", patch.key(), self.inventory()),
                "give the number or the name of one of its surfaces",
            ));
        }
        for (_, surface) in self.by_tag.iter_mut().filter(|(tag, surface)| is_meant(**tag, surface)) {
            if let Some(earlier) = surface.patch.replace(patch).filter(|&earlier| earlier != patch) {
                return Err(file.refuse(
                    format!("has its surface {id} tagged as both {} and {}", earlier.key(), patch.key()),
                    "give each surface to one --tag",
                ));
            }
        }
        Ok(())
    }

    fn claim_faces(&mut self, file: &File) -> Result<()> {
        for (&tag, surface) in &self.by_tag {
            let Some(patch) = surface.patch else { continue };
            for &face in &surface.faces {
                if let Some((rival, other)) =
                    self.claims[face].replace((tag, patch)).filter(|claim| claim.1 != patch)
                {
                    let [first, second] = [rival, tag].map(|tag| self.label(tag));
                    return Err(file.refuse(
                        format!(
                            "has faces in both the {}, {first}, and the {}, {second}",
                            other.name(),
                            patch.name()
                        ),
                        "put each face in one of them, or choose other surfaces with --tag",
                    ));
                }
            }
        }
        Ok(())
    }

    pub fn faces(&self) -> Vec<Face> {
        let face = |(&vertices, claim): (_, &Option<(i32, Patch)>)| Face {
            vertices,
            patch: claim.map_or(Patch::Other, |claim| claim.1),
        };
        self.boundary.iter().zip(&self.claims).map(face).collect()
    }

    /// The surface of each face. Among several, one that lies wholly on the boundary wins, and then the smallest.
    pub fn groups(&self) -> Vec<Option<i32>> {
        let mut surfaces: Vec<_> = self.by_tag.iter().collect();
        sort::by_key(&mut surfaces, |(_, surface)| Reverse((surface.strays > 0, surface.faces.len())));
        let mut groups = vec![None; self.boundary.len()];
        for (&tag, surface) in surfaces {
            surface.faces.iter().for_each(|&face| groups[face] = Some(tag));
        }
        groups
    }

    pub fn unclaimed_faces(&self) -> impl Iterator<Item = usize> {
        (0..self.claims.len()).filter(|&face| self.claims[face].is_none())
    }

    /// The tags of the surfaces that hold unclaimed faces.
    pub fn spare_tags(&self) -> Vec<i32> {
        let is_spare =
            |surface: &TaggedSurface| surface.faces.iter().any(|&face| self.claims[face].is_none());
        self.by_tag.iter().filter(|(_, surface)| is_spare(surface)).map(|(&tag, _)| tag).collect()
    }

    fn tags_of(&self, patch: Patch) -> impl Iterator<Item = i32> {
        self.by_tag.iter().filter(move |(_, surface)| surface.patch == Some(patch)).map(|(&tag, _)| tag)
    }

    /// What to write after `--tag PATCH=` to get the surfaces that `patch` has now.
    pub fn ids_of(&self, patch: Patch) -> String {
        self.tags_of(patch).map(|tag| tag.to_string()).collect::<Vec<_>>().join(",")
    }

    fn label(&self, tag: i32) -> String {
        self.by_tag[&tag].name.as_ref().map_or(tag.to_string(), |name| format!("{tag} \"{name}\""))
    }

    pub fn inventory(&self) -> String {
        if self.by_tag.is_empty() {
            return "it has no tagged triangles".into();
        }
        let describe = |(&tag, surface): (&i32, &TaggedSurface)| {
            format!("{} ({} faces)", self.label(tag), surface.faces.len())
        };
        format!("its surfaces are {}", list(self.by_tag.iter().map(describe)))
    }

    pub fn report(&self, file: &File) {
        let choice = |patch: Patch| {
            let labels = list(self.tags_of(patch).map(|tag| self.label(tag)));
            (!labels.is_empty()).then(|| format!("{} is {labels}", patch.key()))
        };
        let choices: Vec<_> = Patch::OF_VENTRICLES.into_iter().filter_map(choice).collect();
        if !choices.is_empty() {
            file.note(choices.join("; "));
        }
        for (&tag, surface) in
            self.by_tag.iter().filter(|(_, surface)| surface.patch.is_some() && surface.strays > 0)
        {
            let strays = surface.strays;
            let label = self.label(tag);
            file.warn(format!("has {strays} triangles in surface {label} that are not on the wall's boundary; they are left out"));
        }
    }
}
