//! Published values for the passive laws.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Guccione, HolzapfelOgden, Law, MaterialSettings};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ParameterSet {
    /// Holzapfel and Ogden 2009, without the shear term.
    HolzapfelOgdenBiaxial,
    /// Holzapfel and Ogden 2009, fitted to simple shear.
    HolzapfelOgdenOrthotropic,
    /// Holzapfel and Ogden 2009, without sheets.
    HolzapfelOgdenTransverse,
    /// Guccione's law as in Colli Franzone 2015.
    GuccioneColliFranzone,
    /// Guccione's law as in Land 2015.
    GuccioneLand,
}

impl ParameterSet {
    pub fn material(self) -> MaterialSettings {
        let rest = MaterialSettings { set: Some(self), ..MaterialSettings::default() };
        let orthotropic =
            |[a_kpa, b, a_f_kpa, b_f, a_s_kpa, b_s, a_fs_kpa, b_fs]: [f64; 8]| MaterialSettings {
                holzapfel_ogden: HolzapfelOgden {
                    a_kpa,
                    b,
                    a_f_kpa,
                    b_f,
                    a_s_kpa,
                    b_s,
                    a_fs_kpa,
                    b_fs,
                    smooth_switch: false,
                },
                ..rest.clone()
            };
        match self {
            Self::HolzapfelOgdenBiaxial => {
                orthotropic([0.057, 8.094, 21.503, 15.819, 6.841, 6.959, 0.0, 0.0])
            }
            Self::HolzapfelOgdenOrthotropic => {
                orthotropic([0.059, 8.023, 18.472, 16.026, 2.481, 11.120, 0.216, 11.436])
            }
            Self::HolzapfelOgdenTransverse => orthotropic([2.280, 9.726, 1.685, 15.779, 0.0, 0.0, 0.0, 0.0]),
            Self::GuccioneColliFranzone => MaterialSettings { law: Law::Guccione, ..rest },
            Self::GuccioneLand => MaterialSettings {
                law: Law::Guccione,
                guccione: Guccione { c_kpa: 2.0, b_f: 8.0, b_t: 2.0, b_fs: 4.0 },
                ..rest
            },
        }
    }
}
