//! The material at every quadrature point, and its stress but for the volumetric part.

use super::settings::MechanicsSettings;
use crate::anatomy::myocardium::Myocardium;
use crate::anatomy::regions::{Region, by_cell};
use crate::fem::{Number, Place};
use crate::mesh::{Chamber, PerChamber};
use crate::models::contraction::{Active, ActiveStrain, StressMeasure};
use crate::models::materials::{Material, MaterialSettings, Volumetric};
use crate::simd::{LANES, Lanes, Mat3, Simd, WithSimd};

#[derive(Debug, Clone)]
pub struct MaterialTable {
    laws: Vec<MaterialSettings>,
    /// The materials in the lanes of each quadrature point, with their weights. It is empty if there is only one material.
    mixtures: Vec<Vec<(usize, Lanes)>>,
    /// The factor on the activation at each quadrature point. May be empty.
    strengths: Vec<Lanes>,
    /// The regions' part of that factor.
    regional_strengths: Vec<Lanes>,
    /// The largest of the regions' factors around each vertex. May be empty.
    pub peak_strengths: Vec<f64>,
    pub active: Active,
    pub tension_measure: StressMeasure,
    pub depth: Vec<Lanes>,
    /// A second Piola stress that is always added, in the material frame. May be empty.
    pub prestress: Vec<[Lanes; 9]>,
    /// The tensor `A` of an added energy `J^(-2/3) tr(F A F^T) / 2`, at the points that have one. May be empty.
    pub bracing: Vec<Option<Box<[Lanes; 9]>>>,
    pub volumetric: Volumetric,
    pub bulk: f64,
    pub viscosity: f64,
}

impl MaterialTable {
    pub fn new(wall: &Myocardium, settings: &MechanicsSettings) -> Self {
        let regions = settings.regions(&wall.annotations.regions);
        let mut laws = vec![settings.material.clone()];
        let mut mixtures = Vec::new();

        if !regions.is_empty() {
            for law in regions.iter().filter_map(|region| region.material.as_ref()) {
                laws.extend((!laws.contains(law)).then(|| law.clone()));
            }
            let chosen = by_cell(wall.anatomy(), &regions, |_, region| {
                laws.iter().position(|law| Some(law) == region.material.as_ref())
            });
            let factors = by_cell(wall.anatomy(), &regions, |_, region| region.stiffness_factor);
            mixtures = vec![Vec::new(); wall.space.elements.weights.len()];
            for law in 0..laws.len() {
                let weights = at_gauss_points(wall, &|cell| {
                    if chosen[cell].unwrap_or(0) == law { factors[cell].unwrap_or(1.0) } else { 0.0 }
                });
                for (mixture, weights) in mixtures.iter_mut().zip(weights) {
                    mixture.extend(weights.iter().any(|&weight| weight > 0.0).then_some((law, weights)));
                }
            }
        }
        let mut table = Self {
            laws,
            mixtures,
            peak_strengths: Vec::new(),
            regional_strengths: Vec::new(),
            strengths: Vec::new(),
            active: Active::Strain(ActiveStrain::default()),
            tension_measure: StressMeasure::default(),
            depth: wall.space.depth.clone(),
            prestress: Vec::new(),
            bracing: Vec::new(),
            volumetric: settings.volumetric,
            bulk: settings.bulk_kpa,
            viscosity: settings.viscosity_kpa_ms,
        };
        table.set_contraction(wall, &regions);
        table
    }

    /// Takes the regions' factors on the shortening or the tension.
    pub fn set_contraction(&mut self, wall: &Myocardium, regions: &[Region]) {
        let factors = by_cell(wall.anatomy(), regions, |_, region| region.contraction_factor);
        let factor = |cell: usize| factors[cell].unwrap_or(1.0);
        let is_uniform = factors.iter().all(Option::is_none);
        self.regional_strengths = if is_uniform { Vec::new() } else { at_gauss_points(wall, &factor) };
        self.peak_strengths = if is_uniform { Vec::new() } else { wall.largest_around_vertices(factor) };
        self.strengths.clone_from(&self.regional_strengths);
    }

    /// Sets the factor on the shortening or the tension of each chamber's wall.
    pub fn scale_chambers(&mut self, wall: &Myocardium, factors: PerChamber<f64>) {
        self.strengths.clone_from(&self.regional_strengths);
        if factors == PerChamber::from_fn(|_| 1.0) {
            return;
        }
        // Interpolating the differences from one chamber's factor keeps a uniform factor exact.
        let base = factors[Chamber::Lv];
        let factors = wall.space.elements.tabulate(|gauss_point| {
            let mut shares = PerChamber::<f64>::default();
            for (&node, shape) in
                wall.space.nodes_of(gauss_point.cell).iter().zip(gauss_point.point.corner_shapes)
            {
                if let Some(&chamber) = wall.chamber_labels.get(node) {
                    shares[chamber] += shape;
                }
            }
            Chamber::ALL
                .into_iter()
                .fold(base, |sum, chamber| sum + (factors[chamber] - base) * shares[chamber])
        });
        self.strengths.resize(factors.len(), [1.0; LANES]);
        self.strengths
            .as_flattened_mut()
            .iter_mut()
            .zip(factors.as_flattened())
            .for_each(|(strength, factor)| *strength *= factor);
    }

    /// The first Piola stress. This one function serves every kernel and element, which saves minutes of compiling.
    #[inline(never)]
    pub fn stress<S: Simd, T: Number<S>>(&self, place: Place<S>, f: &Mat3<T>, activation: T) -> Mat3<T> {
        place.simd.vectorize(Stress(At { materials: self, place, f, activation }))
    }

    /// What the stress derives from at a fixed activation.
    #[inline(never)]
    pub fn energy<S: Simd, T: Number<S>>(&self, place: Place<S>, f: &Mat3<T>, activation: T) -> T {
        place.simd.vectorize(EnergyDensity(At { materials: self, place, f, activation }))
    }

    #[inline(always)]
    pub fn scaled<S: Simd, T: Number<S>>(&self, place: Place<S>, activation: T) -> T {
        match self.strengths.get(place.index) {
            Some(strength) => activation * place.load::<T>(strength),
            None => activation,
        }
    }
}

/// Spreads a value for each tetrahedron of the mesh over the Gauss points.
fn at_gauss_points(wall: &Myocardium, value: &(dyn Fn(usize) -> f64 + Sync)) -> Vec<Lanes> {
    wall.space.elements.tabulate(|gauss_point| value(wall.space.tetrahedron_in(gauss_point.cell)))
}

#[derive(Clone, Copy)]
struct At<'a, S, T> {
    materials: &'a MaterialTable,
    place: Place<S>,
    f: &'a Mat3<T>,
    activation: T,
}

impl<S: Simd, T: Number<S>> At<'_, S, T> {
    /// The diagonal of the inverse active strain, and that of the active stress.
    #[inline(always)]
    fn active(&self) -> ([T; 3], [T; 3]) {
        let materials = self.materials;
        let activation = self.materials.scaled(self.place, self.activation);
        match materials.active {
            Active::Strain(law) => (
                law.inverse_stretches(activation, self.place.load(&materials.depth[self.place.index])),
                [activation.constant(0.0); 3],
            ),
            Active::Stress([sheet, normal]) => {
                ([activation.constant(1.0); 3], [activation, activation * sheet, activation * normal])
            }
        }
    }

    #[inline(always)]
    fn mixture(&self) -> &[(usize, Lanes)] {
        self.materials.mixtures.get(self.place.index).map_or(&[(0, [1.0; LANES])], Vec::as_slice)
    }

    /// The bracing's `J^(-2/3) F A`, and its product with `F`, which is twice the energy.
    #[inline(always)]
    fn braced(&self) -> Option<(Mat3<T>, T)> {
        let tensor = self.materials.bracing.get(self.place.index)?.as_ref()?;
        let f = self.f;
        let isochoric = (f.determinant().ln() * (-2.0 / 3.0)).exp();
        let mut stress = Mat3::filled(self.activation.constant(0.0));
        for (entry, lanes) in tensor.iter().enumerate() {
            stress.add_to_column(entry / 3, isochoric * self.place.load::<T>(lanes), f.0[entry % 3]);
        }
        let [a, b, c] = stress.0;
        Some((stress, Mat3::dot(a, f.0[0]) + Mat3::dot(b, f.0[1]) + Mat3::dot(c, f.0[2])))
    }
}

struct Stress<'a, S, T>(At<'a, S, T>);

impl<S: Simd, T: Number<S>> WithSimd for Stress<'_, S, T> {
    type Output = Mat3<T>;

    #[inline(always)]
    fn with_simd<Same: Simd>(self, _: Same) -> Mat3<T> {
        let At { materials, place, f, .. } = self.0;
        let (inverse, mut tensions) = self.0.active();
        if materials.tension_measure == StressMeasure::Cauchy {
            for (axis, tension) in tensions.iter_mut().enumerate() {
                *tension = *tension * f.determinant() / f.gram(axis, axis);
            }
        }
        let elastic = f.scale_columns(inverse);
        let mut stress = f.scale_columns(tensions);
        for (material, weights) in self.0.mixture() {
            stress.add_scaled(
                place.load(weights),
                &materials.laws[*material].stress(elastic).scale_columns(inverse),
            );
        }
        if let Some(prestress) = materials.prestress.get(place.index) {
            for (entry, lanes) in prestress.iter().enumerate() {
                stress.add_to_column(entry / 3, place.load(lanes), f.0[entry % 3]);
            }
        }
        if let Some((pull, invariant)) = self.0.braced() {
            stress.add_scaled(invariant.constant(1.0), &pull);
            stress.add_scaled(invariant / (f.determinant() * -3.0), &f.cofactor());
        }
        stress
    }
}

struct EnergyDensity<'a, S, T>(At<'a, S, T>);

impl<S: Simd, T: Number<S>> WithSimd for EnergyDensity<'_, S, T> {
    type Output = T;

    #[inline(always)]
    fn with_simd<Same: Simd>(self, _: Same) -> T {
        let At { materials, place, f, .. } = self.0;
        let (inverse, tensions) = self.0.active();
        let [a, b, c] = [f.gram(0, 0), f.gram(1, 1), f.gram(2, 2)];
        let mut energy = match materials.tension_measure {
            StressMeasure::SecondPiola => Mat3::dot(tensions, [a - 1.0, b - 1.0, c - 1.0]) * 0.5,
            // That stress has an energy only as far as the volume is kept.
            StressMeasure::Cauchy => Mat3::dot(tensions, [a.ln(), b.ln(), c.ln()]) * f.determinant() * 0.5,
        };
        for (material, weights) in self.0.mixture() {
            energy = energy
                + materials.laws[*material].energy(f.scale_columns(inverse)) * place.load::<T>(weights);
        }
        if let Some(prestress) = materials.prestress.get(place.index) {
            for (entry, lanes) in prestress.iter().enumerate() {
                energy = energy + place.load::<T>(lanes) * f.gram(entry / 3, entry % 3) * 0.5;
            }
        }
        if let Some((_, invariant)) = self.0.braced() {
            energy = energy + invariant * 0.5;
        }
        energy
    }
}
