use std::f64::consts::PI;

use serde_json::json;

use super::*;
use crate::anatomy::myocardium::Myocardium;
use crate::linalg::vector::dot;
use crate::mesh::Point;
use crate::meshing::ideal;
use crate::physics::ep::{EpSettings, ep_mesh_for};

/// A cosine in a box only decays, at the rate that the two spaces have in series along its own wave vector. That is no
/// monodomain's rate.
#[test]
fn an_oblique_mode_decays_at_the_bidomains_exact_rate() {
    let inside = [0.3, 0.05, 0.02];
    let outside = [0.2, 0.1, 0.15];
    let wave = Point::new(PI / 4.0, PI / 2.0, PI / 3.0);
    let settings = json!({"model": "bidomain", "size_mm": 0.125, "tolerance": 1e-9, "velocity_correction": false,
        "intracellular_s_per_m": inside, "extracellular_s_per_m": outside, "capacitance_uf_per_mm3": 1});
    let settings: EpSettings = serde_json::from_value(settings).unwrap();
    // The normal lies along y, and the sheet along z.
    let [inside, outside] =
        [inside, outside].map(|[f, s, n]| Point::new(f, n, s).dot(&wave.component_mul(&wave)));
    for mesh in [ideal::slab, ideal::hexahedral_slab] {
        let wall = Myocardium::with_fibers_along_x(mesh([4.0, 2.0, 3.0], 1.0));
        let mut medium = Medium::new(
            wall.anatomy(),
            &settings,
            settings.regions(&[]),
            ep_mesh_for(&wall.mesh, &settings).unwrap(),
        );
        let cell_types = settings.membrane(&[]).unwrap().cell_types;
        let excitation = Excitation::new(&mut medium, cell_types[0].clone()).unwrap();
        let mut tissue = Tissue::new(&medium, &cell_types, &excitation);
        let mode: Vec<_> = medium
            .ep_mesh
            .points
            .iter()
            .map(|point| point.component_mul(&wave).map(f64::cos).product())
            .collect();
        tissue.state.potential.clone_from(&mode);
        tissue.diffuse(1.0, &Currents::default()).unwrap();

        let weighted: Vec<_> = mode.iter().zip(&medium.volumes).map(|(mode, volume)| mode * volume).collect();
        let amplitude = |field: &[f64]| dot(field, &weighted) / dot(&mode, &weighted);
        let left = amplitude(&tissue.state.potential);
        let extracellular = amplitude(&tissue.state.diffusion_current.extracellular);
        assert!(((1.0 / left - 1.0) * (1.0 / inside + 1.0 / outside) - 1.0).abs() < 0.01, "{left}");
        assert!((extracellular / left * (1.0 + outside / inside) + 1.0).abs() < 0.01, "{extracellular}");
        assert!(dot(&tissue.state.diffusion_current.extracellular, &medium.volumes).abs() < 1e-10);
    }
}
