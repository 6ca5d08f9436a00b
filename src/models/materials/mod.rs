//! Passive laws of the myocardium, in the frame of fiber, sheet and normal.

mod parameter_sets;
mod volumetric;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::parameter_sets::ParameterSet;
pub use self::volumetric::Volumetric;
use crate::simd::{Mat3, Real};

/// A hyperelastic law, without its volumetric term. Its tangent comes from differentiating `stress` with dual numbers.
pub trait Material: Sync {
    /// The first Piola stress in kPa.
    fn stress<T: Real>(&self, f: Mat3<T>) -> Mat3<T>;

    /// The energy that the stress derives from, in kPa: the law as papers state it.
    fn energy<T: Real>(&self, f: Mat3<T>) -> T;
}

/// Makes each law a module, a value of `law`, a table of the settings and a case of the tests.
macro_rules! laws {
    ($($module:ident::$law:ident: $summary:literal,)*) => {
        $(mod $module; pub use self::$module::$law;)*

        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
        #[serde(rename_all = "kebab-case")]
        pub enum Law {
            $(#[doc = $summary] $law,)*
        }

        /// A passive law.
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
        #[serde(default, deny_unknown_fields)]
        pub struct MaterialSettings {
            /// Which of the tables below counts.
            pub law: Law,
            /// Published values for the law and its parameters. Those given beside it, or later, win.
            pub set: Option<ParameterSet>,
            $(#[doc = $summary] pub $module: $law,)*
        }

        impl MaterialSettings {
            /// The name of a table that has values of its own, though its law is not the chosen one.
            pub fn unused_table(&self) -> Option<&'static str> {
                let given = self.set.map(ParameterSet::material).unwrap_or_default();
                [$((stringify!($module), self.law != Law::$law && self.$module != given.$module),)*]
                    .into_iter()
                    .find_map(|(name, is_unused)| is_unused.then_some(name))
            }
        }

        impl Material for MaterialSettings {
            #[inline(always)]
            fn stress<T: Real>(&self, f: Mat3<T>) -> Mat3<T> {
                match self.law { $(Law::$law => self.$module.stress(f),)* }
            }

            #[inline(always)]
            fn energy<T: Real>(&self, f: Mat3<T>) -> T {
                match self.law { $(Law::$law => self.$module.energy(f),)* }
            }
        }

        #[cfg(test)]
        const LAWS: &[Law] = &[$(Law::$law),*];
    };
}

laws! {
    holzapfel_ogden::HolzapfelOgden: "The orthotropic law of Holzapfel and Ogden 2009.",
    guccione::Guccione: "The transversely isotropic law of Guccione 1995.",
    neo_hookean::NeoHookean: "The isotropic neo-Hookean law.",
}

#[expect(clippy::derivable_impls, reason = "the macro declares the variants")]
impl Default for Law {
    fn default() -> Self {
        Self::HolzapfelOgden
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{Matrix3, Rotation3, Vector3};

    use super::*;
    use crate::models::contraction::ActiveStrain;
    use crate::simd::Dual;

    fn mat3(matrix: Matrix3<f64>) -> Mat3<f64> {
        Mat3(matrix.into())
    }

    struct Compressible<M>(M, Volumetric);

    impl<M: Material> Material for Compressible<M> {
        fn stress<T: Real>(&self, f: Mat3<T>) -> Mat3<T> {
            let mut stress = self.0.stress(f);
            stress.add_scaled(self.1.stress(f.determinant()) * 350.0, &f.cofactor());
            stress
        }

        fn energy<T: Real>(&self, f: Mat3<T>) -> T {
            self.0.energy(f) + self.1.energy(f.determinant()) * 350.0
        }
    }

    fn check_consistency(material: &impl Material) {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..50 {
            let [strain, direction] = [(); 2].map(|()| Matrix3::from_fn(|_, _| 0.3 * (random.f64() - 0.5)));
            let f = Matrix3::identity() + strain;
            let stress_at = |f| Matrix3::from(material.stress(mat3(f)).0);
            let dual = Mat3(
                [0, 1, 2].map(|j| [0, 1, 2].map(|i| Dual { value: f[(i, j)], slope: direction[(i, j)] })),
            );
            let scale = stress_at(f).norm();

            assert!((material.energy(dual).slope - stress_at(f).dot(&direction)).abs() < 1e-12 * scale);

            let tangent =
                Matrix3::from(material.stress(dual).0.map(|column| column.map(|entry| entry.slope)));
            let differences = (stress_at(f + 1e-6 * direction) - stress_at(f - 1e-6 * direction)) / 2e-6;
            assert!((tangent - differences).norm() < 1e-7 * tangent.norm());

            let turn = Rotation3::new(Vector3::from_fn(|_, _| 3.0 * random.f64())).into_inner();
            assert!((stress_at(turn * f) - turn * stress_at(f)).norm() < 1e-11 * scale);
        }
    }

    #[test]
    fn stress_matches_energy_and_tangent_matches_stress_and_neither_minds_rotation() {
        for &law in LAWS {
            check_consistency(&MaterialSettings { law, ..Default::default() });
        }
        check_consistency(&HolzapfelOgden { smooth_switch: true, ..Default::default() });
        check_consistency(&ParameterSet::HolzapfelOgdenTransverse.material());
        check_consistency(&ParameterSet::GuccioneLand.material());
        for form in
            [Volumetric::Logarithmic, Volumetric::Quadratic, Volumetric::Quarteroni, Volumetric::Ciarlet]
        {
            check_consistency(&Compressible(NeoHookean::default(), form));
            assert!((form.stress(Dual { value: 1.0, slope: 1.0 }).slope - 1.0).abs() < 1e-15);
        }
    }

    #[test]
    fn the_default_law_gives_the_check_values_passive_and_active() {
        let f = mat3(Matrix3::new(1.05, 0.1, 0.0, 0.02, 1.1, 0.03, -0.04, 0.0, 0.87));
        let passive =
            [5.895046, 0.314666, 0.015658, 0.144960, 3.122955, 0.018734, -0.210288, -0.013764, 0.994885];
        let active =
            [22.589614, 0.077397, 0.022958, 0.428294, 0.879088, 0.017571, -0.839786, -0.018364, 1.171686];
        let material = Compressible(HolzapfelOgden::default(), Volumetric::Logarithmic);
        let law = ActiveStrain::default();
        for (shortening, depth, energy, rows) in
            [(0.0, 0.0, 0.21498246, passive), (-0.05, 0.5, 0.72558369, active)]
        {
            let inverse = law.inverse_stretches(shortening, depth);
            let elastic = f.scale_columns(inverse);
            assert!((material.energy(elastic) - energy).abs() < 1e-8);
            let stress = Matrix3::from(material.stress(elastic).scale_columns(inverse).0);
            assert!((stress - Matrix3::from_row_slice(&rows)).amax() < 1e-6);
        }
    }
}
