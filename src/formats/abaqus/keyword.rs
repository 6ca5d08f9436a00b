//! A keyword line, and what Abaqus means by its names of elements.

use crate::formats::Shape;
use crate::formats::source::decode_name;

/// A keyword line. Its name and those of its parameters are in lower case, without spaces.
pub struct Keyword {
    pub name: String,
    parameters: Vec<(String, String)>,
}

/// The keywords that bear on the mesh, each with the parameters that are understood or do not bear on it.
const UNDERSTOOD: [(&str, &str); 9] = [
    ("node", "nset input system"),
    ("element", "type elset input solidelementnumbering"),
    ("nset", "nset elset generate instance internal unsorted input"),
    ("elset", "elset generate instance internal unsorted input"),
    ("surface", "name type combine internal property trim nooffset nothick maxratio scalethick filletradius"),
    ("system", ""),
    ("instance", "name part"),
    ("include", "input password"),
    ("part", "name"),
];
/// The keywords that make or move nodes or elements in unsupported ways.
const REFUSED: [&str; 9] = [
    "ngen",
    "nfill",
    "ncopy",
    "nmap",
    "elgen",
    "elcopy",
    "import",
    "imperfection",
    "symmetricmodelgeneration",
];

/// Expands an abbreviation. Abaqus takes any start of a name that is long enough to tell it from the others.
fn completed<'a>(start: String, names: impl Iterator<Item = &'a str>) -> String {
    let mut longer = names.filter(|name| start.len() >= 2 && name.starts_with(&start));
    match (longer.next(), longer.next()) {
        (Some(name), None) => name.to_owned(),
        _ => start,
    }
}

fn parameters_of(keyword: &str) -> Option<impl Iterator<Item = &'static str> + Clone + use<>> {
    UNDERSTOOD.iter().find(|(name, _)| *name == keyword).map(|(_, parameters)| parameters.split(' '))
}

impl Keyword {
    pub fn parse(line: &[u8]) -> Self {
        let plain = |text: &str| text.to_lowercase().replace([' ', '*'], "");
        let mut fields = fields(line).map(decode_name);
        let keywords = UNDERSTOOD.iter().map(|(name, _)| *name).chain(REFUSED);
        let keyword = completed(plain(&fields.next().unwrap_or_default()), keywords);
        let parameter = |field: String| {
            let (name, value) = field.split_once('=').unwrap_or((&field, ""));
            (
                completed(plain(name), parameters_of(&keyword).into_iter().flatten()),
                value.trim().replace('"', ""),
            )
        };
        Self { parameters: fields.map(parameter).collect(), name: keyword }
    }

    /// The unsupported keyword or parameter, if any, as the deck would spell it.
    pub fn obstacle(&self) -> Option<String> {
        if REFUSED.contains(&self.name.as_str()) {
            return Some(format!("*{}", self.name.to_uppercase()));
        }
        let known = parameters_of(&self.name)?;
        let is_unknown = |name: &&String| !name.is_empty() && known.clone().all(|known| known != *name);
        let unknown = self.parameters.iter().map(|(name, _)| name).find(is_unknown)?;
        Some(format!("*{}, {}", self.name.to_uppercase(), unknown.to_uppercase()))
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.parameters.iter().find(|parameter| parameter.0 == name).map(|parameter| parameter.1.as_str())
    }
}

/// The comma-separated fields of a line, blank ones included.
pub fn fields(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut is_quoted = false;
    let ends_field = move |&byte: &u8| {
        is_quoted ^= byte == b'"';
        byte == b',' && !is_quoted
    };
    let line = line.trim_ascii_end();
    line.strip_suffix(b",").unwrap_or(line).split(ends_field).map(<[u8]>::trim_ascii)
}

/// The shape and the count of nodes, or `None` for beams, springs and the like.
pub fn element_type(name: &str) -> Option<(Shape, usize)> {
    let name = name.to_uppercase();
    let count = |rest: &str| rest.split(|letter: char| !letter.is_ascii_digit()).next()?.parse().ok();
    if let Some((_, rest)) = name.split_once("C3D").or(name.split_once("Q3D")) {
        let nodes = count(rest)?;
        let shape = match nodes {
            4 | 10 => Shape::Tetrahedron,
            8 | 20 | 27 => Shape::Hexahedron,
            6 | 15 => Shape::Prism,
            5 => Shape::Pyramid,
            _ => return None,
        };
        return Some((shape, nodes));
    }
    const SURFACES: [&str; 10] = ["S", "STRI", "DS", "M3D", "R3D", "F3D", "SFM3D", "CPS", "CPE", "CAX"];
    match SURFACES.iter().find_map(|family| count(name.strip_prefix(family)?))? {
        nodes @ (3 | 6) => Some((Shape::Triangle, nodes)),
        65 => Some((Shape::Triangle, 6)),
        nodes @ (4 | 8 | 9) => Some((Shape::Quadrilateral, nodes)),
        _ => None,
    }
}

/// Whether a type that [`element_type`] does not know would fill a volume.
pub fn is_other_solid(name: &str) -> bool {
    let name = name.to_uppercase();
    name.contains("C3D")
        || ["SC", "CSS", "COH3D", "GK3D", "CCL", "U", "VU"].iter().any(|start| name.starts_with(start))
}

/// The corners of the faces S1, S2 and so on, from the Abaqus manual.
pub fn sides(shape: Shape) -> &'static [&'static [usize]] {
    match shape {
        Shape::Tetrahedron => &[&[1, 3, 2], &[1, 2, 4], &[2, 3, 4], &[3, 1, 4]],
        Shape::Hexahedron => {
            &[&[1, 4, 3, 2], &[5, 6, 7, 8], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 4, 8, 7], &[4, 1, 5, 8]]
        }
        Shape::Prism => &[&[1, 3, 2], &[4, 5, 6], &[1, 2, 5, 4], &[2, 3, 6, 5], &[3, 1, 4, 6]],
        Shape::Pyramid => &[&[1, 4, 3, 2], &[1, 2, 5], &[2, 3, 5], &[3, 4, 5], &[4, 1, 5]],
        _ => &[],
    }
}
