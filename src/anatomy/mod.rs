//! The myocardium as the physics sees it: its fibers, regions and finite elements.

pub mod fibers;
pub mod function_space;
pub mod myocardium;
pub mod regions;
pub mod selector;
pub mod whole_heart;
