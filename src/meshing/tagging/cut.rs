//! Divides the boundary in two along a short border that follows creases: a minimum cut.

use super::shell::Shell;

/// A border costs as much as a strip this many wall thicknesses wide on the wrong side of it.
const BORDER_COST: f64 = 0.5;
/// A bend of this angle halves the cost of a border, on a smooth mesh.
const CREASE_DEG: f64 = 15.0;

/// Which facets are chosen, given how much each wants to be: from -1 to 1, or infinite to insist.
pub fn choose(shell: &Shell, wish: impl Fn(usize) -> f64) -> Vec<bool> {
    // On a rough or coarse mesh, a crease has to stand out from the usual bend.
    let length: f64 = shell.seams.iter().map(|seam| seam.length).sum();
    let usual_bend = shell.seams.iter().map(|seam| seam.length * seam.bend.abs()).sum::<f64>() / length;
    let crease = CREASE_DEG.to_radians().max(usual_bend);
    let cost = |seam: &super::shell::Seam| {
        [BORDER_COST * shell.thickness * seam.length / (1.0 + (seam.bend / crease).powi(2)); 2]
    };
    let mut network = FlowNetwork {
        shell,
        supply: shell.facets.iter().enumerate().map(|(index, facet)| facet.area * wish(index)).collect(),
        room: shell.seams.iter().map(cost).collect(),
        levels: Vec::new(),
    };
    while network.find_levels() {
        network.saturate();
    }
    network.levels.iter().map(Option::is_some).collect()
}

/// The maximum flow of Dinic 1970, from the facets with a positive supply to those with a negative one.
struct FlowNetwork<'a> {
    shell: &'a Shell<'a>,
    supply: Vec<f64>,
    /// The residual capacity of each seam, out of its first and its second facet.
    room: Vec<[f64; 2]>,
    /// The steps to each facet from the nearest supply, if there is a way.
    levels: Vec<Option<u32>>,
}

impl FlowNetwork<'_> {
    fn side(&self, seam: usize, from: usize) -> usize {
        usize::from(self.shell.seams[seam].facets[0] != from)
    }

    /// Builds the level graph, and tells whether any demand can still be reached.
    fn find_levels(&mut self) -> bool {
        self.levels = self.supply.iter().map(|&supply| (supply > 0.0).then_some(0)).collect();
        let mut queue: Vec<_> = (0..self.supply.len()).filter(|&facet| self.supply[facet] > 0.0).collect();
        let mut done = 0;
        while let Some(&facet) = queue.get(done) {
            done += 1;
            for &seam in &self.shell.seams_at[facet] {
                let next = self.shell.seams[seam].beyond(facet);
                if self.levels[next].is_none() && self.room[seam][self.side(seam, facet)] > 0.0 {
                    self.levels[next] = self.levels[facet].map(|level| level + 1);
                    queue.push(next);
                }
            }
        }
        queue.iter().any(|&facet| self.supply[facet] < 0.0)
    }

    /// Sends a blocking flow along the level graph.
    fn saturate(&mut self) {
        let mut tried = vec![0; self.supply.len()];
        let mut path: Vec<(usize, usize)> = Vec::new();
        for source in 0..self.supply.len() {
            let mut at = source;
            while self.supply[source] > 0.0 {
                if self.supply[at] < 0.0 {
                    self.send(source, &path, at);
                    path.clear();
                    at = source;
                } else if let Some(&seam) = self.shell.seams_at[at].get(tried[at]) {
                    let next = self.shell.seams[seam].beyond(at);
                    let side = self.side(seam, at);
                    if self.room[seam][side] > 0.0 && self.levels[next] > self.levels[at] {
                        path.push((seam, side));
                        at = next;
                    } else {
                        tried[at] += 1;
                    }
                } else if let Some((seam, side)) = path.pop() {
                    at = self.shell.seams[seam].facets[side];
                    tried[at] += 1;
                } else {
                    break;
                }
            }
        }
    }

    fn send(&mut self, source: usize, path: &[(usize, usize)], sink: usize) {
        let rooms = path.iter().map(|&(seam, side)| self.room[seam][side]);
        let flow = rooms.fold(self.supply[source].min(-self.supply[sink]), f64::min);
        self.supply[source] -= flow;
        self.supply[sink] += flow;
        for &(seam, side) in path {
            self.room[seam][side] -= flow;
            self.room[seam][1 - side] += flow;
        }
    }
}
