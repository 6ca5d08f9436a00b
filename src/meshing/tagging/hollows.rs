//! The cavities and their openings, before it is known which is the left.

use super::hints::typed;
use super::shell::Shell;
use super::sight::{Sight, ramp};
use super::{Ambiguity, Hints, TAG_BY_HAND, cut};
use crate::mesh::{Cavity, Chamber, Patch, Point};

/// The wall of a straight tube sees half the sky at its mouth, and less below.
const TUBE_EXPOSURE: f64 = 0.5;
/// The inner side of a wall that flares by 45 degrees sees this much at its mouth.
const FUNNEL_EXPOSURE: f64 = 0.85;
/// The mean exposure is the area of the opening over that of the lining: 0.5 in a hemisphere.
const MAX_MEAN_EXPOSURE: f64 = 0.6;
/// A hollow with less than this share of the boundary is a dent. Area, unlike volume, keeps a collapsed
/// right ventricle.
const MIN_AREA_SHARE: f64 = 0.03;
/// How much more exposed the far side of a cavity's wall is: about 0.5. A cleft between the ventricles is
/// shaded too, but no more than what lies behind it.
const MIN_CONTRAST: f64 = 0.2;
/// A rim with less than this share of the area of its cavity's widest is a hole in the wall.
const HOLE_SHARE: f64 = 0.04;
/// An inflow and an outflow valve.
const MAX_OPENINGS: usize = 2;
/// A cavity with more of its lining back to back than this has a septum inside it.
const MAX_DIVIDED_SHARE: f64 = 0.2;

pub struct Rim {
    pub vertices: Vec<usize>,
    pub centre: Point,
    /// The normal out of the cavity, as long as the opening's area.
    pub area_normal: Point,
    /// Whether the base lies around it.
    pub is_basal: bool,
}

pub struct Hollow {
    pub faces: Vec<usize>,
    pub rims: Vec<Rim>,
    pub centre: Point,
}

impl Hollow {
    pub fn lined_by(shell: &Shell, faces: Vec<usize>) -> Self {
        let triangles = faces.iter().map(|&face| shell.facets[face].vertices);
        let cavity = Cavity::lined_by(Chamber::Lv, Patch::EndoLv, triangles);
        let rim = |(edges, centre): (&Vec<[usize; 2]>, Point)| {
            let fan =
                |&[a, b]: &[usize; 2]| (shell.points[a] - centre).cross(&(shell.points[b] - centre)) / 2.0;
            let vertices = edges.iter().map(|&[vertex, _]| vertex).collect();
            Rim { vertices, centre, area_normal: edges.iter().map(fan).sum(), is_basal: true }
        };
        let mut rims: Vec<_> = cavity.rims.iter().zip(cavity.rim_centres(shell.points)).map(rim).collect();
        let widest = rims.iter().map(|rim| rim.area_normal.norm()).fold(0.0, f64::max);
        rims.iter_mut().for_each(|rim| rim.is_basal = rim.area_normal.norm() >= HOLE_SHARE * widest);
        let centre = shell.mean(&faces, |face| shell.facets[face].centre);
        Self { faces, rims, centre }
    }

    pub fn openings(&self) -> impl Iterator<Item = &Rim> {
        self.rims.iter().filter(|rim| rim.is_basal)
    }
}

/// Finds one or two cavities.
pub fn find(shell: &Shell, sight: &Sight) -> Result<Vec<Hollow>, Ambiguity> {
    let is_shaded = cut::choose(shell, |facet| {
        let (exposure, behind) = (sight.exposure[facet], sight.behind[facet]);
        let is_inner_side = behind.parallel * ramp(sight.exposure[behind.facet] - exposure, [0.0, 0.15]);
        TUBE_EXPOSURE + is_inner_side * (FUNNEL_EXPOSURE - TUBE_EXPOSURE) - exposure
    });
    // Light spots within a cavity, such as the tips of papillary muscles, belong to it.
    let lit = shell.pieces(&|facet| !is_shaded[facet]);
    let is_outside = shell.mask(lit.first().into_iter().flatten());
    let hollows: Vec<_> = (shell.pieces(&|facet| !is_outside[facet]).into_iter())
        .filter(|faces| shell.mean(faces, |face| sight.exposure[face]) < MAX_MEAN_EXPOSURE)
        .filter(|faces| shell.area(faces) > MIN_AREA_SHARE * shell.total_area)
        .filter(|faces| {
            shell.mean(faces, |face| sight.exposure[sight.behind[face].facet] - sight.exposure[face])
                > MIN_CONTRAST
        })
        .map(|faces| Hollow::lined_by(shell, faces))
        .collect();
    match hollows.len() {
        0 => Err(Ambiguity::new("has no cavity, so it is not the wall of a ventricle", TAG_BY_HAND)),
        1 | 2 => Ok(hollows),
        count => Err(Ambiguity::new(
            format!("has {count} cavities, where ventricles have one or two"),
            WHOLE_HEART,
        )),
    }
}

const WHOLE_HEART: &str = "if it is a whole heart, pick the regions of its ventricles with --region";

/// Settles which rims the base surrounds, and checks that they are those of ventricles.
pub fn choose_openings(
    shell: &Shell,
    sight: &Sight,
    hollows: &mut [Hollow],
    hints: &Hints,
    notes: &mut Vec<String>,
) -> Result<(), Ambiguity> {
    if let Some(axis) = hints.long_axis.map(Point::from) {
        face_along(axis, hollows)?;
        notes.push("the openings that face along the given long axis make the base".into());
    } else {
        check_openings(hollows)?;
    }
    let holes: Vec<_> = hollows.iter().flat_map(|hollow| &hollow.rims).filter(|rim| !rim.is_basal).collect();
    if let Some(hole) = holes.first() {
        let more = if holes.len() > 1 { format!(" and {} more", holes.len() - 1) } else { String::new() };
        notes.push(format!("apart from the base, the wall has a hole at {} mm{more}", typed(hole.centre)));
    }
    match hollows {
        [hollow] if hints.lv_point_mm.is_none() && is_divided(shell, sight, hollow) => Err(Ambiguity::new(
            "has one cavity with a wall across it, like two ventricles joined through or over their septum",
            format!(
                "close the septum; or if all of it is the left cavity, pass --lv-point {}",
                typed(hollow.centre)
            ),
        )),
        _ => Ok(()),
    }
}

fn face_along(axis: Point, hollows: &mut [Hollow]) -> Result<(), Ambiguity> {
    let faces_along = |rim: &Rim| rim.area_normal.dot(&axis) > 0.0;
    if hollows.iter().any(|hollow| !hollow.openings().any(faces_along)) {
        return Err(Ambiguity::new(
            format!("has a cavity with no opening towards the given long axis, {}", typed(axis.normalize())),
            "give --long-axis X,Y,Z the direction from the apex to the base, or leave it out",
        ));
    }
    for rim in hollows.iter_mut().flat_map(|hollow| &mut hollow.rims) {
        rim.is_basal &= faces_along(rim);
    }
    Ok(())
}

fn check_openings(hollows: &[Hollow]) -> Result<(), Ambiguity> {
    let openings = || hollows.iter().flat_map(Hollow::openings).map(|rim| rim.area_normal);
    let widest = openings().max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_else(Point::z);
    let flag = format!(
        "give the direction from apex to base with --long-axis X,Y,Z (its widest opening faces {})",
        typed(widest.normalize())
    );
    if let Some(count) =
        hollows.iter().map(|hollow| hollow.openings().count()).find(|&count| count > MAX_OPENINGS)
    {
        let reason = format!("has a cavity with {count} openings, where a ventricle has one or two");
        return Err(Ambiguity::new(reason, format!("{WHOLE_HEART}; otherwise {flag}")));
    }
    let overall: Point = openings().map(|opening| opening.normalize()).sum::<Point>() + widest.normalize();
    if openings().any(|opening| opening.dot(&overall) <= 0.0) {
        return Err(Ambiguity::new("is open at opposite ends, so either could be its base", flag));
    }
    Ok(())
}

fn is_divided(shell: &Shell, sight: &Sight, hollow: &Hollow) -> bool {
    let is_lining = shell.mask(&hollow.faces);
    let back_to_back = |face: usize| {
        let behind = sight.behind[face];
        // Trabeculae are thinner than a wall.
        if is_lining[behind.facet] && behind.distance > shell.thickness / 2.0 { behind.parallel } else { 0.0 }
    };
    shell.mean(&hollow.faces, back_to_back) > MAX_DIVIDED_SHARE
}
