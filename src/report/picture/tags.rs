//! The patches, the apex and the long axis, in three views.

use nalgebra::Matrix3;

use super::camera::Camera;
use super::canvas::{Canvas, Colour, Spot};
use super::{font, section};
use crate::mesh::{Face, Landmarks, Mesh, Patch, Point};

/// The side of a view, the part of it that the heart may fill, and the height of a line of text.
pub(super) const VIEW_PX: f32 = 380.0;
pub(super) const HEART_PX: f64 = 330.0;
pub(super) const LINE_PX: f32 = 36.0;
const OUTLINE_PX: f32 = 3.0;

pub(super) const PAPER: Colour = Colour::new(255.0, 255.0, 255.0);
pub(super) const INK: Colour = Colour::new(30.0, 30.0, 30.0);
const CUT_WALL: Colour = Colour::new(228.0, 224.0, 218.0);

/// A patch's colour, from the palette of Okabe and Ito 2008, which the colour-blind can tell apart.
pub(super) fn colour(patch: Patch) -> Colour {
    match patch {
        Patch::Base => Colour::new(240.0, 228.0, 66.0),
        Patch::Epi => Colour::new(86.0, 180.0, 233.0),
        Patch::EndoLv => Colour::new(213.0, 94.0, 0.0),
        Patch::EndoRv => Colour::new(0.0, 158.0, 115.0),
        Patch::EndoLa => Colour::new(230.0, 159.0, 0.0),
        Patch::EndoRa => Colour::new(204.0, 121.0, 167.0),
        Patch::Veins => Colour::new(0.0, 114.0, 178.0),
        Patch::Arteries => Colour::new(240.0, 228.0, 66.0),
        Patch::Other => Colour::new(170.0, 170.0, 170.0),
    }
}

/// A PNG file that shows the mesh from the base, from the side, and cut open along the long axis.
pub fn tags(mesh: &Mesh) -> Vec<u8> {
    if mesh.is_whole_heart() {
        return super::whole_heart::parts(mesh);
    }
    let of_patch = |face: &Face| colour(face.patch);
    let Landmarks { apex, base_centre, long_axis: up } = Landmarks::of(mesh);
    let apex = mesh.points[apex];
    let (rightward, through) = cutting_plane(mesh, base_centre, up);
    // From the front, the patient's right is on the left.
    let front = up.cross(&rightward);
    let views = [
        ("from the base", up, -front),
        ("from the side", front + 0.3 * rightward + 0.55 * up, up),
        ("cut along the long axis", front, up),
    ];
    let extent = views.iter().map(|&(_, eye, up)| Camera::extent(eye, up, &mesh.points)).fold(0.0, f64::max);
    let px_per_mm = HEART_PX / extent;

    let mut canvas = Canvas::new(views.len() * VIEW_PX as usize, (VIEW_PX + 2.0 * LINE_PX) as usize, PAPER);
    for (index, (title, eye, view_up)) in views.into_iter().enumerate() {
        let centre = Spot::new((index as f32 + 0.5) * VIEW_PX, LINE_PX + VIEW_PX / 2.0, 0.0);
        let camera = Camera::new(eye, view_up, &mesh.points, centre, px_per_mm);
        let ends = [apex, base_centre + 0.04 * extent * up].map(|end| camera.spot(end));
        if index + 1 < views.len() {
            draw_boundary(&mut canvas, &camera, mesh, |_| -1.0, of_patch, OUTLINE_PX);
            canvas.rod(ends[0], ends[1], 2.0, INK);
        } else {
            let height = |point: Point| (point - through).dot(&front);
            draw_cut_wall(&mut canvas, &camera, mesh, height, |_| CUT_WALL);
            draw_boundary(&mut canvas, &camera, mesh, height, of_patch, OUTLINE_PX);
            canvas.line(ends, 2.0, INK);
            canvas.disc(ends[0], 5.0, INK);
        }
        write_title(&mut canvas, centre, title);
    }
    draw_legend(&mut canvas, mesh, px_per_mm);
    canvas.png()
}

/// Writes above the view that has this centre.
pub(super) fn write_title(canvas: &mut Canvas, centre: Spot, title: &str) {
    font::write(
        canvas,
        Spot::new(centre.x - font::width_px(title, false) / 2.0, 0.75 * LINE_PX, 0.0),
        title,
        INK,
    );
}

/// Its rows point from the septum to the left free wall, to the base, and to the front.
pub fn upright(mesh: &Mesh, septum: Option<Point>) -> Matrix3<f64> {
    let Landmarks { base_centre, long_axis: up, .. } = Landmarks::of(mesh);
    let rightward = septum.unwrap_or_else(|| cutting_plane(mesh, base_centre, up).0);
    Matrix3::from_columns(&[-rightward, up, up.cross(&rightward)]).transpose()
}

/// A direction across the long axis and a point, for a cut that shows the most: through the right cavity,
/// else through both valves, else through the wall of a slab.
fn cutting_plane(mesh: &Mesh, base_centre: Point, up: Point) -> (Point, Point) {
    let cavities = mesh.cavities();
    let mean_normal = |patch| mesh.faces_of(patch).map(|face| face.area_normal(&mesh.points)).sum::<Point>();
    let wanted = match &cavities[..] {
        [] => mean_normal(Patch::Epi),
        [left] => left.rim_centres(&mesh.points).get(..2).map_or(Point::zeros(), |pair| pair[1] - pair[0]),
        [_, right, ..] => {
            right.triangles.iter().map(|&[vertex, ..]| mesh.points[vertex] - base_centre).sum::<Point>()
        }
    };
    let across = |direction: Point| (direction - direction.dot(&up) * up).try_normalize(1e-6);
    let rightward = across(wanted).or_else(|| across(Point::x())).unwrap_or_else(Point::y);
    // A hair off the axis, where built meshes have vertices.
    (rightward, base_centre + 1e-4 * up.cross(&rightward))
}

/// Draws the boundary where `height` is negative, and outlines it where that ends.
pub(super) fn draw_boundary(
    canvas: &mut Canvas,
    camera: &Camera,
    mesh: &Mesh,
    height: impl Fn(Point) -> f64,
    colour: impl Fn(&Face) -> Colour,
    outline_px: f32,
) {
    let heights: Vec<_> = mesh.points.iter().map(|&point| height(point)).collect();
    for face in &mesh.faces {
        let ring = section::of_face(face.vertices, &heights);
        let kept: Vec<_> = ring.iter().map(|corner| spot(camera, mesh, corner)).collect();
        let on_cut = ring.iter().zip(&kept).filter(|((from, to, _), _)| from != to);
        let outline: Vec<_> = on_cut.map(|(_, spot)| spot + Spot::z()).collect();
        if let Some(shade) = camera.shade(colour(face), face.area_normal(&mesh.points)) {
            canvas.polygon(&kept, shade);
        }
        if let [from, to] = outline[..] {
            canvas.rod(from, to, outline_px, colour(face));
        }
    }
}

/// Draws the section of the cells where `height` is zero.
pub(super) fn draw_cut_wall(
    canvas: &mut Canvas,
    camera: &Camera,
    mesh: &Mesh,
    height: impl Fn(Point) -> f64,
    colour: impl Fn(usize) -> Colour,
) {
    let heights: Vec<_> = mesh.points.iter().map(|&point| height(point)).collect();
    for (index, &cell) in mesh.cells.iter().enumerate() {
        let ring: Vec<_> =
            section::of_cell(cell, &heights).iter().map(|corner| spot(camera, mesh, corner)).collect();
        canvas.polygon(&ring, colour(index));
    }
}

fn spot(camera: &Camera, mesh: &Mesh, &(from, to, share): &section::EdgePoint) -> Spot {
    camera.spot(mesh.points[from].lerp(&mesh.points[to], share))
}

fn draw_legend(canvas: &mut Canvas, mesh: &Mesh, px_per_mm: f64) {
    let mut at = Spot::new(30.0, VIEW_PX + 1.4 * LINE_PX, 0.0);
    let mut entry = |name: &str, length: f32, width: f32, colour: Colour| {
        let end = at + length * Spot::x();
        canvas.line([at, end], width, colour);
        font::write(canvas, end + Spot::new(width / 2.0 + 7.0, 4.0, 0.0), name, INK);
        at.x = end.x + font::width_px(name, false) + 38.0;
    };
    for patch in Patch::ALL.into_iter().filter(|&patch| mesh.faces_of(patch).next().is_some()) {
        entry(patch.name(), 6.0, 14.0, colour(patch));
    }
    entry("apex", 0.0, 10.0, INK);
    entry("long axis", 18.0, 2.0, INK);
    let bar_mm = 10_f64.powf((90.0 / px_per_mm).log10().floor());
    if bar_mm >= 1.0 {
        entry(&format!("{bar_mm} mm"), (bar_mm * px_per_mm) as f32, 4.0, colour(Patch::Other));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::meshing::ideal;

    /// The patches whose hue shows in the views, above the legend.
    fn shown(mesh: &Mesh) -> Vec<Patch> {
        let mut reader = png::Decoder::new(std::io::Cursor::new(tags(mesh))).read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        let row = reader.next_frame(&mut pixels).unwrap().line_size;
        let views = pixels[..row * (VIEW_PX + LINE_PX) as usize].chunks(3);
        let hues: Vec<_> =
            views.map(|pixel| Colour::from_fn(|hue, _| pixel[hue].into()).normalize()).collect();
        let count =
            |patch| hues.iter().filter(|&hue| (hue - colour(patch).normalize()).norm() < 0.02).count();
        Patch::ALL[..4].iter().copied().filter(|&patch| count(patch) > 200).collect()
    }

    #[test]
    fn every_patch_of_the_mesh_is_seen_and_no_other() {
        assert_eq!(shown(&ideal::biv()), Patch::ALL[..4]);
        assert_eq!(shown(&ideal::lv(8.0)), Patch::ALL[..3]);
        assert_eq!(shown(&ideal::slab([20.0, 7.0, 3.0], 1.0)), Patch::ALL[..3]);
    }
}
