//! A pulse of pressure in an elastic tube with clamped ends (Formaggia 2001; Fernández and Moubachir 2005). The expected values
//! are those of Tuković 2018.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, TAU};

use super::{TOLERANCE, begin, crossing, gave_up};
use crate::base::progress::reached;
use crate::base::sort::best;
use crate::fem::laplace::Laplacian;
use crate::linalg::vector::{as_flat, as_points};
use crate::mesh::{Chamber, Face, Mesh, PerChamber, Point, hexahedra};
use crate::meshing::attachment::Attachment;
use crate::meshing::fluid_domain::area_normals;
use crate::physics::fluid::extension::MeshFollower;
use crate::physics::fluid::{Fluid, FluidState};
use crate::physics::mechanics::{Mechanics, SolidProblem};
use crate::simulation::flow::{Interaction, Outlets, Valves};
use crate::solvers::bdf::History;
use crate::solvers::bordered::Constraints;
use crate::verify::loaded::{settings, wall};
use crate::verify::mechanics::FREE;
use crate::verify::{Check, Kind, Size};
use crate::{Progress, Result};

const LENGTH_MM: f64 = 50.0;
const RADIUS_MM: f64 = 5.0;
const THICKNESS_MM: f64 = 1.0;
/// Young's modulus is 300 kPa, and Poisson's ratio 0.3.
const WALL: &str = "mechanics.element = 'q1'
    mechanics.bulk_kpa = 250
    mechanics.density_g_per_ml = 1.2
    mechanics.material = { law = 'neo-hookean', neo_hookean.mu_kpa = 115.4 }
    mechanics.epicardium = { normal_dashpot_kpa_ms_per_mm = 0, tangential_dashpot_kpa_ms_per_mm = 0 }
    mechanics.base.constraint = 'fixed'
    mechanics.other.constraint = 'fixed'";
const DENSITY: f64 = 1.0;
const KINEMATIC_VISCOSITY: f64 = 3e-3;
const PULSE_KPA: f64 = 1.3332;
const PULSE_MS: f64 = 3.0;
const DURATION_MS: f64 = 9.0;
/// The pulse is timed between these places on the axis.
const STATIONS_MM: [f64; 2] = [10.0, 40.0];

/// With open ends, the fluid's own pressure is the whole load.
struct OpenEnds;

impl Valves for OpenEnds {
    fn equations(&self, rows: &[Chamber], pressures: PerChamber<f64>, _: PerChamber<f64>) -> Constraints {
        Constraints::prescribed(&vec![0.0; rows.len()], &pressures.select(rows))
    }
}

pub fn checks(size: Size, progress: &dyn Progress) -> Result<Vec<Check>> {
    progress.start("pulse in a tube");
    let (across, along, step_ms) = if size == Size::Full { (16, 100, 0.025) } else { (10, 50, 0.05) };
    let settings = settings(&[WALL, FREE])?;
    let (lumen, wall) = (lumen(across, along), wall(tube(4 * across, along), &settings)?);
    let attachment = attachment(&lumen, &wall.mesh);
    let held = Vec::from_iter(
        (0..lumen.points.len()).filter(|&at| is_on_wall(lumen.points[at]) || is_on_end(lumen.points[at])),
    );
    let open = Vec::from_iter(held.iter().copied().filter(|&at| !is_on_wall(lumen.points[at])));
    let inlet = area_normals(&lumen, &lumen.points).into_iter().zip(&lumen.points);
    let inlet = Vec::from_iter(
        inlet.map(|(area, at)| if at.z == 0.0 { -area.z * Point::z() } else { Point::zeros() }),
    );
    let mut fluid = Fluid::new(&lumen, KINEMATIC_VISCOSITY, 1e-3).with_open_boundary(open);
    let mut state = FluidState::at_rest(History::at_rest(as_flat(&lumen.points).to_vec()));
    let mut follower = MeshFollower::new(&lumen, &Laplacian::new(&lumen), held);
    let mut interaction = Interaction::new(&attachment, DENSITY);
    let body = SolidProblem::new(&wall, &settings.mechanics);
    let mut mechanics = Mechanics::at_rest(body, wall.positions().to_vec(), vec![0.0]);

    let probe = nearest(&wall.mesh, Point::new(RADIUS_MM, 0.0, LENGTH_MM / 2.0));
    let stations = STATIONS_MM.map(|z| nearest(&lumen, z * Point::z()));
    let (mut growths, mut pressures) = (vec![0.0], [vec![0.0], vec![0.0]]);
    let steps = (DURATION_MS / step_ms).round() as usize;
    for index in 0..steps {
        let step = begin(&mut mechanics, index, step_ms);
        let pressure = PULSE_KPA * step.rate_of(|time| time.clamp(0.0, PULSE_MS));
        fluid.loads = inlet.iter().map(|area| pressure / DENSITY * area).collect();
        let moved = Vec::from_iter(
            as_points(&mechanics.positions).iter().zip(&wall.mesh.points).map(|(now, then)| now - then),
        );
        let points =
            follower.extend(&attachment.interpolate(&moved), Some(as_points(&state.positions.current)));
        points
            .and_then(|points| {
                let outside = (&mut Outlets::default(), &mut OpenEnds as &mut dyn Valves);
                interaction.solve(
                    &mut mechanics,
                    (&mut fluid, &state, points),
                    outside,
                    &step,
                    TOLERANCE * step_ms,
                )
            })
            .map_err(|cause| gave_up("tube", cause))?;
        mechanics.accept();
        interaction.accept(&mut fluid, &mut state);
        growths.push(as_points(&mechanics.positions)[probe].xy().norm() - RADIUS_MM);
        pressures
            .iter_mut()
            .zip(stations)
            .for_each(|(series, station)| series.push(DENSITY * state.pressure[station]));
        reached(progress, index as f64 / steps as f64)?;
    }
    let peak = best(0..growths.len(), |index| growths[index]);
    let [first, second] = pressures.map(|series| step_ms * crossing(&series, PULSE_KPA / 2.0));
    let check = |name: &str, value, expected: f64, share: f64| {
        Check::near(Kind::Published, format!("pulse in a tube, {name}"), value, expected, share * expected)
    };
    Ok(vec![
        check("peak growth of the radius at mid-length in µm", 1e3 * growths[peak], 157.0, 0.05),
        check("time of that peak in ms", step_ms * peak as f64, 7.23, 0.05),
        check("speed in m/s", (STATIONS_MM[1] - STATIONS_MM[0]) / (second - first), 4.81, 0.1),
    ])
}

fn is_on_wall(point: Point) -> bool {
    point.xy().norm() > RADIUS_MM - 1e-9
}

fn is_on_end(point: Point) -> bool {
    point.z == 0.0 || point.z == LENGTH_MM
}

fn nearest(mesh: &Mesh, place: Point) -> usize {
    best(0..mesh.points.len(), |vertex| -(mesh.points[vertex] - place).norm_squared())
}

/// A block whose concentric squares become circles (Shirley and Chiu 1997). They crowd at the wall, for its thin boundary layer.
fn lumen(across: usize, along: usize) -> Mesh {
    let block = hexahedra::block([across, across, along], |[x, y, z]| {
        let (x, y) = (2.0 * x - 1.0, 2.0 * y - 1.0);
        let (ring, angle) = match x.abs() >= y.abs() {
            true if x == 0.0 => (0.0, 0.0),
            true => (x, FRAC_PI_4 * y / x),
            false => (y, FRAC_PI_2 - FRAC_PI_4 * x / y),
        };
        let radius = RADIUS_MM * (FRAC_PI_2 * ring).sin();
        Point::new(radius * angle.cos(), radius * angle.sin(), LENGTH_MM * z)
    });
    Mesh { hexahedra: Vec::new(), ..block }
}

/// A block that is rolled up, with its last vertices around the axis replaced by the first.
fn tube(around: usize, along: usize) -> Mesh {
    let Mesh { points, cells, faces, hexahedra, parts } =
        hexahedra::block([around, along, 2], |[turn, z, depth]| {
            let (radius, angle) = (RADIUS_MM + THICKNESS_MM * depth, TAU * turn);
            Point::new(radius * angle.cos(), radius * angle.sin(), LENGTH_MM * z)
        });
    let column = |vertex: usize| vertex % (around + 1);
    let welded = |vertex: usize| column(vertex) % around + around * (vertex / (around + 1));
    let faces =
        faces.into_iter().filter(|face| face.vertices.iter().any(|&vertex| column(vertex) % around > 0));
    Mesh {
        points: (0..points.len())
            .filter(|&vertex| column(vertex) < around)
            .map(|vertex| points[vertex])
            .collect(),
        cells: cells.into_iter().map(|cell| cell.map(welded)).collect(),
        faces: faces.map(|face| Face { vertices: face.vertices.map(welded), ..face }).collect(),
        hexahedra: hexahedra.into_iter().map(|corners| corners.map(welded)).collect(),
        parts,
    }
}

/// The two meshes have the same vertices where they meet.
fn attachment(lumen: &Mesh, wall: &Mesh) -> Attachment {
    let on_wall = (0..lumen.points.len()).filter(|&vertex| is_on_wall(lumen.points[vertex]));
    Attachment {
        anchors: on_wall
            .map(|vertex| (vertex, [nearest(wall, lumen.points[vertex]); 3], [1.0, 0.0, 0.0]))
            .collect(),
        rims: Vec::new(),
        wall_vertices: wall.points.len(),
        fluid_vertices: lumen.points.len(),
    }
}
