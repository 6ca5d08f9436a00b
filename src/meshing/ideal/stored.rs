//! The shapes that Gmsh has meshed beforehand, from the scripts in `meshes/`.

use crate::Silent;
use crate::formats::{Source, parse};
use crate::mesh::Mesh;
use crate::meshing::{ImportOptions, Origin, import};

/// Two ventricles from four ellipsoids. The long axis is z, with the apex below and the flat base above. The right ventricle
/// lies towards +x.
pub fn biv() -> Mesh {
    read("biv.msh.gz", include_bytes!("../../../meshes/biv.msh.gz"))
}

/// Four chambers at end-diastole, lying like [`biv`]. The mitral and tricuspid valves are at z = 0, and the arteries towards +y.
pub fn heart() -> Mesh {
    read("heart.vtk.gz", include_bytes!("../../../meshes/heart.vtk.gz"))
}

/// The lone ventricle of Arostica 2025. The long axis is x, with the apex at negative x.
pub fn arostica() -> Mesh {
    read("arostica.msh.gz", include_bytes!("../../../meshes/arostica.msh.gz"))
}

fn read(name: &str, file: &[u8]) -> Mesh {
    let content = Source::new(name.into(), file.to_vec()).and_then(|source| parse(&source));
    let imported = content.and_then(|content| {
        import(vec![(name.into(), content)], &ImportOptions::default(), &mut Origin::default(), &Silent)
    });
    imported.expect("the built-in mesh is sound").mesh
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::Quality;
    use crate::mesh::tests::assert_sound;

    #[test]
    fn the_biventricle_has_two_adult_cavities_and_no_slivers() {
        let mesh = biv();
        assert_sound(&mesh);
        assert!(Quality::of(&mesh).min_dihedral_deg > 12.0);
        let cavities = mesh.cavities();
        assert_eq!(cavities.len(), 2);
        for cavity in cavities {
            assert!((110e3..140e3).contains(&cavity.volume(&mesh.points)));
            assert_eq!(cavity.rims.len(), 1);
        }
    }
}
