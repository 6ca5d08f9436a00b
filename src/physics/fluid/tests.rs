use super::*;
use crate::linalg::vector::{as_flat, dot};
use crate::mesh::Point;
use crate::meshing::fluid_domain::area_normals;
use crate::meshing::ideal;
use crate::solvers::bdf::{History, Step};

#[test]
fn a_simple_shear_has_its_exact_energy_dissipation_vorticity_and_drag() {
    let mesh = ideal::slab([4.0, 3.0, 2.0], 0.5);
    let viscosity = 0.3;
    let rate = 1.5;
    let mut fluid = Fluid::new(&mesh, viscosity, 1e-3);
    let stretched = mesh.points.iter().map(|at| 2.0 * at).collect::<Vec<_>>();
    let velocity: Vec<_> = stretched.iter().map(|at| Point::x() * rate * at.z).collect();
    let fields = fluid.fields(as_flat(&stretched), as_flat(&velocity));
    let volume = 8.0 * 24.0;
    assert!((fields.kinetic_energy - volume * (4.0 * rate).powi(2) / 6.0).abs() < 1e-9);
    assert!((fields.dissipation - volume * viscosity * rate * rate).abs() < 1e-9);
    assert!(fields.vorticity().iter().all(|curl| (curl - rate * Point::y()).norm() < 1e-12));
    let floor = mesh.points.iter().position(|at| (at - Point::new(2.0, 1.5, 0.0)).norm() < 1e-9).unwrap();
    assert!(
        (fluid.wall_shear(as_flat(&stretched), &fields)[floor] - viscosity * rate * Point::x()).norm()
            < 1e-12
    );
}

#[test]
fn a_front_of_tracer_moves_with_the_flow_and_stays_sharp_and_within_its_bounds() {
    let mesh = ideal::slab([40.0, 4.0, 4.0], 1.0);
    let mut fluid = Fluid::new(&mesh, 1e-3, 1e-3);
    let mut state = FluidState::at_rest(History::at_rest(as_flat(&mesh.points).to_vec()));
    state.velocity = History::at_rest([1.0, 0.0, 0.0].repeat(mesh.points.len()));
    let outflows: Vec<_> = area_normals(&mesh, &mesh.points).iter().map(|area| area.x).collect();
    let mut tracer = Tracer::new(&fluid);
    let mut values = vec![1.0; mesh.points.len()];
    let mut gone = 0.0;
    for index in 0..10 {
        let step =
            Step { start: 2.0 * f64::from(index), length: 2.0, previous_length: 2.0, second_order: true };
        fluid.advance(&mut state, &step, &mesh.points, |_, _| Point::x()).unwrap();
        gone += tracer.advance(&mut fluid, &state, &step, &outflows, &mut values);
    }
    let left = dot(&values, &fluid.fields(&state.positions.current, &state.velocity.current).volumes);
    assert!((gone - 320.0).abs() < 1e-6 && (left - 320.0).abs() < 1.0, "{gone} and {left}");
    for (at, value) in mesh.points.iter().zip(values) {
        assert!((-1e-12..=1.0 + 1e-12).contains(&value));
        // Upwinding alone would be off by 0.15 there.
        assert!(
            (at.x - 20.0).abs() < 5.0 || (value - f64::from(at.x > 20.0)).abs() < 0.03,
            "{value} at {}",
            at.x
        );
    }
}
