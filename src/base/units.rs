//! Factors between clinical units and the mm, ms and kPa used inside.

pub const KPA_PER_MMHG: f64 = 0.133322;
pub const MM3_PER_ML: f64 = 1000.0;
pub const MS_PER_S: f64 = 1000.0;
