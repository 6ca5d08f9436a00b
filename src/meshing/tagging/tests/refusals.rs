//! Shapes that leave a doubt, carved from a block of cells.

use super::*;

/// The cells of a grid whose centres are in a shape.
fn carve(is_wall: impl Fn(Point) -> bool) -> Mesh {
    let block = warped(&ideal::slab([120.0, 72.0, 112.0], 4.0), |at| at - Point::new(60.0, 36.0, 64.0));
    let cube = |cell: &[usize; 4]| {
        let centre = cell.iter().map(|&vertex| block.points[vertex]).sum::<Point>() / 4.0;
        centre.map(|along| 4.0 * (along / 4.0).floor() + 2.0)
    };
    let cells = block.cells.iter().copied().filter(|cell| is_wall(cube(cell))).collect();
    enclose(block.points.clone(), cells, |_| Patch::Other)
}

/// Whether a point is in a prolate spheroid around (x, 0, 0).
fn in_spheroid(at: Point, x: f64, radius: f64) -> bool {
    ((at.x - x).hypot(at.y) / radius).hypot(at.z / (radius + 28.0)) < 1.0
}

fn in_shell(at: Point) -> bool {
    in_spheroid(at, 0.0, 32.0) && !in_spheroid(at, 0.0, 22.0)
}

fn in_cups(at: Point, places: &[f64], radius: f64) -> bool {
    let in_any = |radius| places.iter().any(|&x| in_spheroid(at, x, radius));
    at.z < 8.0 && in_any(radius + 9.0) && !in_any(radius)
}

fn refusal(mesh: &Mesh, hints: &Hints, reason: &str) -> Ambiguity {
    let ambiguity = patches(mesh, hints).map(|tagging| tagging.notes).unwrap_err();
    assert!(ambiguity.reason.contains(reason), "{}", ambiguity.reason);
    ambiguity
}

fn lv_point(point: [f64; 3]) -> Hints {
    Hints { lv_point_mm: Some(point), long_axis: None }
}

fn long_axis(axis: [f64; 3]) -> Hints {
    Hints { lv_point_mm: None, long_axis: Some(axis) }
}

#[test]
fn what_is_no_ventricle_is_refused() {
    let shapes = [
        (ideal::slab([20.0, 7.0, 3.0], 1.0), "no cavity"),
        (ideal::slab([1.0; 3], 1.0), "no cavity"),
        (carve(|at| at.norm() < 30.0), "no cavity"),
        (carve(|at| (at.xy().norm() - 25.0).hypot(at.z) < 9.0), "opposite ends"),
        (carve(|at| (20.0..30.0).contains(&at.norm())), "closed all round"),
        (carve(|at| (at.abs() - 30.0 * Point::x()).norm() < 20.0), "separate bodies"),
        (carve(|at| in_cups(at, &[-36.0, 0.0, 36.0], 13.0)), "3 cavities"),
    ];
    for (mesh, reason) in shapes {
        refusal(&mesh, &Hints::default(), reason);
    }
}

#[test]
fn a_chamber_with_veins_is_taken_for_a_whole_heart() {
    let in_vein = |at: Point| at.y.hypot(at.z - 14.0) < 8.0;
    let mesh = carve(|at| in_shell(at) && at.z < 44.0 && !in_vein(at));
    assert!(refusal(&mesh, &Hints::default(), "3 openings").remedy.contains("--region"));
}

#[test]
fn twin_cavities_need_a_point_in_or_near_the_left_one() {
    let mesh = carve(|at| in_cups(at, &[-24.0, 24.0], 19.0));
    let ambiguity = refusal(&mesh, &Hints::default(), "too alike");
    assert!(ambiguity.remedy.contains("--lv-point") && ambiguity.guess.is_some());
    for point in [[-10.0, 0.0, -5.0], [24.0, 0.0, -30.0], [-24.0, 0.0, 20.0]] {
        let centre = Landmarks::of(&retagged(&mesh, &lv_point(point))).base_centre;
        assert!((centre.x - 24.0 * point[0].signum()).abs() < 1.0);
    }
    refusal(&mesh, &lv_point([2400.0, 0.0, 0.0]), "far from");
    refusal(&mesh, &lv_point([f64::NAN; 3]), "far from");
}

#[test]
fn a_pierced_septum_or_a_flat_cavity_is_not_taken_for_a_left_ventricle_unasked() {
    let in_septum =
        |at: Point| in_spheroid(at, 0.0, 32.0) && at.x.abs() < 4.0 && at.y.hypot(at.z + 8.0) > 7.0;
    let pierced = carve(|at| at.z < 8.0 && (in_shell(at) || in_septum(at)));
    let flat = warped(&ideal::lv(8.0), |at| at.component_mul(&Point::new(1.0, 0.4, 1.0)));
    for (mesh, reason) in [(pierced, "a wall across it"), (flat, "as flat as a right ventricle")] {
        assert!(refusal(&mesh, &Hints::default(), reason).remedy.contains("--lv-point"));
        assert_eq!(retagged(&mesh, &lv_point([20.0, 0.0, 0.0])).cavities().len(), 1);
    }
}

#[test]
fn a_tube_needs_its_long_axis() {
    let mesh = carve(|at| in_shell(at) && at.z.abs() < 36.0);
    assert!(refusal(&mesh, &Hints::default(), "opposite ends").remedy.contains("--long-axis"));
    for up in [1.0, -1.0] {
        let tagged = retagged(&mesh, &long_axis([0.1, 0.0, up]));
        assert!(tagged.vertices_of(Patch::Base).iter().all(|&vertex| up * tagged.points[vertex].z > 20.0));
        assert!(up * Landmarks::of(&tagged).long_axis.z > 0.9);
    }
    refusal(&ideal::lv(8.0), &long_axis([0.0, 0.0, -1.0]), "no opening towards");
    refusal(&mesh, &long_axis([0.0; 3]), "no direction");
}

#[test]
fn a_pinhole_and_a_void_are_no_base() {
    let in_hole = |at: Point| at.x > 0.0 && (at.y, at.z) == (2.0, -18.0);
    let void = Point::new(-26.0, 2.0, -2.0);
    let mesh = carve(|at| {
        in_spheroid(at, 0.0, 34.0) && !in_spheroid(at, 0.0, 20.0) && at.z < 12.0 && !in_hole(at) && at != void
    });
    let notes = patches(&mesh, &Hints::default()).unwrap().notes.join("\n");
    assert!(notes.contains("has a hole") && notes.contains("12 faces of voids"), "{notes}");
    let tagged = retagged(&mesh, &Hints::default());
    assert!(tagged.vertices_of(Patch::Base).iter().all(|&vertex| tagged.points[vertex].z > 4.0));
    assert!(Landmarks::of(&tagged).long_axis.z > 0.99);
}
