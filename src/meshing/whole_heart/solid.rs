//! A volume mesh or closed surfaces as a segmentation.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::grid::{Grid, NODE_AREA, NODE_VOLUME};
use super::segmentation::{LEAST_BLUR, Segmentation, Voxel, contact, probes};
use super::{blood, chambers, raster};
use crate::mesh::topology::{Sides, UnionFind};
use crate::mesh::{Chamber, Part, PerChamber, Point};
use crate::meshing::isosurface::Voxels;

/// The tags of published hearts.
struct Numbering {
    name: &'static str,
    /// Those of the parts in the order of their numbers: four muscles, and any arteries.
    parts: &'static [i32],
    /// All that are the heart's. The plates, rings and caps among them differ from case to case, and are told by what they touch.
    tags: RangeInclusive<i32>,
}

const NUMBERINGS: [Numbering; 2] = [
    Numbering { name: "the hearts of Strocchi and Rodero", parts: &[1, 2, 3, 4, 5, 6], tags: 1..=24 },
    Numbering { name: "the KIT heart", parts: &[31, 30, 33, 32], tags: 30..=39 },
];
/// A tag lines a pool if that touches this share of its surface.
const LINING_SHARE: f64 = 0.12;
/// More tissue than this is no plate, in mm³.
const LARGEST_PLATE: f64 = 15e3;

/// One body in mm. It has cells with their tags, or else its boundary alone.
#[derive(Debug, Clone, Default)]
pub struct Solid {
    pub points: Vec<Point>,
    pub boundary: Vec<[usize; 3]>,
    pub cells: Vec<[usize; 4]>,
    pub tags: Vec<Option<i32>>,
}

/// A segmentation, and either what it was found by or why it is no whole heart.
pub type Finding = (Segmentation, Result<String, String>);

impl Solid {
    pub fn segmentation(&self) -> Finding {
        let is_used =
            |numbering: &&Numbering| numbering.parts[..4].iter().all(|&tag| self.tags.contains(&Some(tag)));
        let by_tags = NUMBERINGS.iter().find(is_used).map(|numbering| self.by_tags(numbering));
        by_tags.filter(|finding| finding.1.is_ok()).unwrap_or_else(|| self.by_shape())
    }

    fn grid(&self) -> Grid {
        let outline = Vec::from_iter(self.boundary.iter().map(|triangle| self.points[triangle[0]]));
        Grid::around(&outline, Point::z(), Point::x())
    }

    fn by_shape(&self) -> Finding {
        let grid = self.grid();
        let wall = if self.cells.is_empty() {
            raster::of_shells(&grid, &self.points, &self.boundary)
        } else {
            raster::of_cells(&grid, &self.points, self.cells.iter().map(|&cell| (cell, 0)))
                .map(Option::is_some)
        };
        let (found, outcome) =
            with_blood(grid, wall.map(|&it| if it { Voxel::Wall(None) } else { Voxel::Empty }), false);
        (found, outcome.map(|()| "the four chambers are found from the shape".into()))
    }

    fn by_tags(&self, numbering: &Numbering) -> Finding {
        let grid = self.grid();
        let tag_of = |cell: usize| self.tags[cell].filter(|tag| numbering.tags.contains(tag));
        // A piece is connected cells of one tag, and is marked by its first.
        let mut linked = UnionFind::new(self.cells.len());
        for pair in Sides::of(&self.cells).coinciding().filter(|sides| sides.len() == 2) {
            if tag_of(pair[0].cell()) == tag_of(pair[1].cell()) {
                linked.link(pair[0].cell(), pair[1].cell());
            }
        }
        let own = (0..self.cells.len()).filter(|&cell| tag_of(cell).is_some());
        let marks = raster::of_cells(
            &grid,
            &self.points,
            own.map(|cell| (self.cells[cell], linked.root(cell) as u32)),
        );
        let parts = Vec::from_iter(numbering.parts.iter().copied().zip(Part::all()));
        let part_of =
            |mark: u32| parts.iter().find(|part| Some(part.0) == tag_of(mark as usize)).map(|part| part.1);
        let voxels = marks.map(|mark| mark.map_or(Voxel::Empty, |mark| Voxel::Wall(part_of(mark))));
        let (mut found, outcome) = with_blood(grid, voxels, true);
        let mut others = BTreeMap::<_, BTreeMap<_, Vec<_>>>::new();
        for node in found.voxels.nodes(|voxel| voxel == Voxel::Wall(None)) {
            let tag = marks.values[node].and_then(|mark| tag_of(mark as usize));
            others.entry(tag).or_default().entry(marks.values[node]).or_default().push(node);
        }
        name_others(&mut found, others.into_values().map(|pieces| pieces.into_values().collect()).collect());
        let outcome = outcome.and_then(|()| check_muscles(&found.voxels));
        (found, outcome.map(|()| format!("the four chambers are tagged as in {}", numbering.name)))
    }
}

/// The segmentation of a wall, with the open ends of its veins.
fn with_blood(grid: Grid, mut voxels: Voxels<Voxel>, is_named: bool) -> (Segmentation, Result<(), String>) {
    let bodies = blood::bodies(&voxels.map(|voxel| voxel.is_wall()));
    let outcome = chambers::fill(&mut voxels, &bodies, is_named);
    let pool = |chamber: Chamber| voxels.nodes(|voxel| voxel == Voxel::blood_of(chamber));
    let open = Chamber::ATRIA.into_iter().flat_map(|atrium| chambers::opening(&voxels, &pool(atrium)));
    let veins = voxels.pieces(&Vec::from_iter(open.map(|probe| probe.nodes[1])));
    let volumes = PerChamber::from_fn(|chamber| NODE_VOLUME * pool(chamber).len() as f64);
    (
        Segmentation { grid, voxels, veins, volumes, blur: Point::repeat(LEAST_BLUR), has_all_walls: true },
        outcome,
    )
}

/// Each muscle must line more of its chamber than any other does, since other meshes have the same numbers.
fn check_muscles(voxels: &Voxels<Voxel>) -> Result<(), String> {
    for chamber in [Chamber::Lv, Chamber::La, Chamber::Ra] {
        let lining = probes(voxels, &voxels.nodes(|voxel| voxel == Voxel::blood_of(chamber)), |_| false);
        if contact(&lining, Voxel::Wall(Some(chamber.muscle())), 0.0) < 0.4 * NODE_AREA * lining.len() as f64
        {
            return Err(format!("the tag of its {} lines another cavity", chamber.name()));
        }
    }
    Ok(())
}

/// Names the remaining tags, each of which comes in pieces. One that lines a ventricle is a plate or muscle. A piece of any
/// other is the stump of an artery if it stands on that one's plate, and else belongs to a vein, unless it lies on a ventricle.
fn name_others(found: &mut Segmentation, tags: Vec<Vec<Vec<usize>>>) {
    let touches = |voxels: &Voxels<Voxel>, nodes: &[usize], others: &[Voxel], share: f64| {
        let lines = probes(voxels, nodes, |_| false);
        Vec::from_iter(
            others.iter().map(|&other| contact(&lines, other, 0.0) > share * NODE_AREA * lines.len() as f64),
        )
    };
    let mut vessels = Vec::new();
    for pieces in tags {
        let nodes = pieces.concat();
        let is_thin = NODE_VOLUME * (nodes.len() as f64) < LARGEST_PLATE;
        let part = match touches(&found.voxels, &nodes, &Chamber::ALL.map(Voxel::blood_of), LINING_SHARE)[..]
        {
            [true, false, true, _] => Part::MitralValve,
            [false, true, _, true] => Part::TricuspidValve,
            [true, false, ..] if is_thin => Part::AorticValve,
            [false, true, ..] if is_thin => Part::PulmonaryValve,
            [true, ..] => Part::Lv,
            [_, true, ..] => Part::Rv,
            _ => {
                vessels.extend(pieces);
                continue;
            }
        };
        found.voxels.paint(&nodes, Voxel::Wall(Some(part)));
    }
    let plates = [Part::AorticValve, Part::PulmonaryValve].map(|plate| Voxel::Wall(Some(plate)));
    let muscles = Part::VENTRICLES.map(|muscle| Voxel::Wall(Some(muscle)));
    for piece in vessels {
        match touches(&found.voxels, &piece, &plates, LINING_SHARE / 4.0).iter().position(|&is_on| is_on) {
            Some(side) => found.voxels.paint(&piece, Voxel::Wall(Some(Part::ARTERIES[side]))),
            None if touches(&found.voxels, &piece, &muscles, LINING_SHARE).contains(&true) => {}
            None => found.veins.push(piece),
        }
    }
}
