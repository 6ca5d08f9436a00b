//! The parts of a whole heart in three views, and what was found in one that is refused.

use std::collections::HashMap;

use super::camera::Camera;
use super::canvas::{Canvas, Colour, Spot};
use super::font;
use super::tags::{HEART_PX, INK, LINE_PX, PAPER, VIEW_PX, draw_boundary, draw_cut_wall, write_title};
use crate::mesh::topology::{Sides, triangle_key};
use crate::mesh::{Chamber, Face, Landmarks, Mesh, Part, Patch, Point};
use crate::meshing::whole_heart::Sketch;

const UNNAMED: Colour = Colour::new(215.0, 210.0, 204.0);

/// A part's name and colour. The muscles have those of their endocardia.
fn style(part: Part) -> (&'static str, Colour) {
    match part {
        Part::Aorta => ("aorta", Colour::new(240.0, 228.0, 66.0)),
        Part::PulmonaryArtery => ("pulmonary artery", Colour::new(86.0, 180.0, 233.0)),
        Part::Annulus => ("annulus", Colour::new(110.0, 110.0, 110.0)),
        Part::LeftPulmonaryVeins => ("left pulmonary veins", Colour::new(140.0, 70.0, 30.0)),
        Part::RightPulmonaryVeins => ("right pulmonary veins", Colour::new(120.0, 60.0, 170.0)),
        Part::SuperiorCava => ("superior cava", Colour::new(0.0, 114.0, 178.0)),
        Part::InferiorCava => ("inferior cava", Colour::new(20.0, 40.0, 110.0)),
        _ => part
            .chamber()
            .map_or(("valve plates", UNNAMED), |it| (it.name(), super::tags::colour(it.endocardium()))),
    }
}

/// A title, the direction to the eye, and the direction that is up.
type View = (&'static str, Point, Point);

/// Has `draw` fill each view, at one scale for all, above a legend of two lines.
fn picture(
    views: [View; 3],
    points: &[Point],
    mut legend: Vec<(&str, Colour)>,
    mut draw: impl FnMut(&mut Canvas, &Camera, usize),
) -> Vec<u8> {
    let extent = views.iter().map(|&(_, eye, up)| Camera::extent(eye, up, points)).fold(0.0, f64::max);
    let width = views.len() as f32 * VIEW_PX;
    let mut canvas = Canvas::new(width as usize, (VIEW_PX + 2.6 * LINE_PX) as usize, PAPER);
    for (index, (title, eye, up)) in views.into_iter().enumerate() {
        let centre = Spot::new((index as f32 + 0.5) * VIEW_PX, LINE_PX + VIEW_PX / 2.0, 0.0);
        draw(&mut canvas, &Camera::new(eye, up, points, centre, HEART_PX / extent), index);
        write_title(&mut canvas, centre, title);
    }
    legend.dedup();
    let mut at = Spot::new(30.0, VIEW_PX + 1.3 * LINE_PX, 0.0);
    for (name, colour) in legend {
        let length = font::width_px(name, false) + 44.0;
        if at.x + length > width {
            at = Spot::new(30.0, at.y + 0.75 * LINE_PX, 0.0);
        }
        canvas.line([at, at + 6.0 * Spot::x()], 14.0, colour);
        font::write(&mut canvas, at + Spot::new(20.0, 4.0, 0.0), name, INK);
        at.x += length;
    }
    canvas.png()
}

/// A PNG file that shows the heart from the front, from the base, and cut through its four chambers.
pub fn parts(mesh: &Mesh) -> Vec<u8> {
    let centre_of = |part: Part| {
        let own = Vec::from_iter((0..mesh.cells.len()).filter(|&cell| mesh.parts[cell] == part));
        own.iter().map(|&cell| mesh.cell_centre(cell)).sum::<Point>() / own.len().max(1) as f64
    };
    let apex = mesh.points[Landmarks::of(mesh).apex];
    let [left, right] = [Part::MitralValve, Part::TricuspidValve].map(|valve| centre_of(valve) - apex);
    let up = (left + right).try_normalize(0.0).unwrap_or_else(Point::z);
    let across = left.cross(&right).try_normalize(0.0).unwrap_or_else(Point::y);
    let front = across * across.dot(&(centre_of(Part::PulmonaryValve) - apex)).signum();
    let views = [
        ("from the front", front + 0.3 * up, up),
        ("from the base", up - 0.3 * front, front),
        ("cut through the four chambers", front, up),
    ];

    let sides = Sides::of(&mesh.cells);
    let outer = sides.coinciding().filter(|sides| sides.len() == 1).map(|sides| sides[0]);
    let behind: HashMap<_, _> =
        outer.map(|side| (triangle_key(side.vertices(&mesh.cells)), side.cell())).collect();
    let of_cell = |cell: usize| style(mesh.parts[cell]).1;
    // The linings are paler than the muscle that is cut.
    let of_face = |face: &Face| {
        let is_lining = Chamber::ALL.iter().any(|chamber| chamber.endocardium() == face.patch);
        of_cell(behind[&triangle_key(face.vertices)]).lerp(&PAPER, if is_lining { 0.55 } else { 0.0 })
    };
    let legend = Part::all().filter(|part| mesh.parts.contains(part)).map(style).collect();
    picture(views, &mesh.points, legend, |canvas, camera, view| {
        let height =
            |point: Point| if view + 1 < views.len() { -1.0 } else { (point - apex).dot(&front) - 1e-4 };
        draw_cut_wall(canvas, camera, mesh, height, of_cell);
        draw_boundary(canvas, camera, mesh, height, of_face, 1.0);
    })
}

/// A PNG file that shows the pools of blood from two sides, and then with the wall.
pub fn sketch(found: &Sketch) -> Vec<u8> {
    let points = Vec::from_iter(found.iter().flat_map(|(_, surface)| surface.points.iter().copied()));
    let views = [
        ("the blood, seen from -y", -Point::y(), Point::z()),
        ("the blood, seen from +z", Point::z(), Point::y()),
        ("with the wall, seen from -y", -Point::y(), Point::z()),
    ];
    let style = |part: Option<Part>| part.map_or(("wall", UNNAMED), style);
    picture(views, &points, found.iter().map(|(part, _)| style(*part)).collect(), |canvas, camera, view| {
        for (part, surface) in found.iter().filter(|(part, _)| part.is_some() || view + 1 == views.len()) {
            for &vertices in &surface.triangles {
                let normal = Face { vertices, patch: Patch::Other }.area_normal(&surface.points);
                if let Some(shade) = camera.shade(style(*part).1, normal) {
                    canvas.triangle(vertices.map(|vertex| camera.spot(surface.points[vertex])), [shade; 3]);
                }
            }
        }
    })
}
