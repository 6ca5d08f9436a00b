//! Pictures of the heart, drawn without a graphics card.

mod camera;
mod canvas;
pub(super) mod font;
pub(super) mod section;
mod tags;
mod whole_heart;

pub(super) use camera::Camera;
pub use canvas::{Canvas, Colour, Spot};
pub use tags::tags;
pub(super) use tags::upright;
pub use whole_heart::sketch;
