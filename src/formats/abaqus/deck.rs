//! Reads a deck line by line, through the files that it includes.

use std::collections::HashMap;
use std::path::PathBuf;

use super::keyword::{Keyword, element_type, fields, is_other_solid};
use super::model::{Combination, DeckModel, Label, SetKind};
use super::placement::{local_system, move_instance};
use crate::formats::scanner::{Scanner, parse_number, parse_whole};
use crate::formats::siblings::open_referred;
use crate::formats::source::decode_name;
use crate::formats::{Shape, Source};
use crate::mesh::Point;
use crate::{Error, Result};

const MAX_INCLUDED: usize = 100;

/// What the data lines mean, after the last keyword. Sets are given by their index in the model.
#[derive(Clone, Copy, Default)]
enum DataLines {
    #[default]
    Ignored,
    Nodes {
        set: Option<usize>,
    },
    Elements {
        shape: Shape,
        size: usize,
        set: Option<usize>,
    },
    Members {
        set: usize,
        part: usize,
        generate: bool,
    },
    Faces {
        set: usize,
    },
    /// A surface that is given by its nodes, each with an area.
    SurfaceNodes {
        set: usize,
    },
    Combined {
        set: usize,
        combination: Combination,
    },
    Placement,
    System,
}

#[derive(Default)]
pub struct Deck {
    pub model: DeckModel,
    pub included: Vec<PathBuf>,
    block: DataLines,
    /// The current part, which numbers its nodes anew. 0 stands for the deck outside all parts.
    part: usize,
    /// The parts, by name in lower case.
    parts: HashMap<String, usize>,
    instances: HashMap<String, usize>,
    /// The numbers of an element that continues on the next line.
    pending: Vec<u64>,
    /// The points that define the coordinates of the nodes ahead. Without any, those are global.
    system: Vec<f64>,
    /// How many more members the sets may get, since one line can ask for any number.
    room: usize,
}

impl Deck {
    pub fn read(source: &Source) -> Result<Self> {
        let mut deck = Self { room: 1 << 22, ..Self::default() };
        deck.read_file(source)?;
        deck.model.drop_parts_without_instance(&deck.instances.values().copied().collect::<Vec<_>>());
        if deck.pending.is_empty() { Ok(deck) } else { Err(source.damaged("its last element is cut off")) }
    }

    fn read_file(&mut self, source: &Source) -> Result<()> {
        self.room += source.bytes.len();
        let mut text = Scanner::new(source).without_comments();
        while let Some(line) = text.next_line() {
            match line {
                [b'*', b'*', ..] => {}
                [b'*', ..] => {
                    let mut line = line.trim_ascii_end().to_vec();
                    // A keyword goes on after a comma, unless its writer only left one there.
                    while line.ends_with(b",") && text.next_starts_with_letter() {
                        line.extend(text.next_line().unwrap_or_default().trim_ascii_end());
                    }
                    self.read_keyword(&Keyword::parse(&line), source, &text)?;
                }
                _ => self.read_data(line, &text)?,
            }
        }
        Ok(())
    }

    fn read_keyword(&mut self, keyword: &Keyword, source: &Source, text: &Scanner) -> Result<()> {
        if keyword.name != "include" {
            if !self.pending.is_empty() {
                return Err(text.fault(format!("element {} lacks nodes", self.pending[0])));
            }
            self.block = self.begin(keyword, source, text)?;
        }
        let is_needed = keyword.name == "include" || !matches!(self.block, DataLines::Ignored);
        let Some(name) = keyword.get("input").filter(|_| is_needed) else { return Ok(()) };
        let file = open_referred(source, name)?;
        if self.included.len() == MAX_INCLUDED || file.path == source.path {
            return Err(text.fault(format!("it includes itself, or more than {MAX_INCLUDED} files")));
        }
        self.included.push(file.path.clone());
        self.read_file(&file)
    }

    fn begin(&mut self, keyword: &Keyword, source: &Source, text: &Scanner) -> Result<DataLines> {
        let required =
            |name| keyword.get(name).ok_or_else(|| text.fault(format!("the keyword lacks `{name}=`")));
        let known = |names: &HashMap<String, usize>, name: &str| {
            names
                .get(&name.to_lowercase())
                .copied()
                .ok_or_else(|| text.fault(format!("`{name}` is not defined")))
        };
        let unsupported = |what: &str| {
            let remedy = "write a flat input file with one mesh in plain Cartesian coordinates";
            Err(Error::input(format!("{} uses {what}, which cannot be read", source.name), remedy))
        };
        if let Some(obstacle) = keyword.obstacle() {
            return unsupported(&obstacle);
        }
        let is_internal = keyword.get("internal").is_some();
        let mut set = |kind, name: &str| self.model.set(kind, self.part, name, is_internal);
        Ok(match keyword.name.as_str() {
            "node" if keyword.get("system").is_some_and(|system| !system.eq_ignore_ascii_case("r")) => {
                return unsupported("cylindrical or spherical coordinates");
            }
            "element" if element_type(required("type")?).is_none() && is_other_solid(required("type")?) => {
                return unsupported(&format!("elements of the type {}", required("type")?));
            }
            "system" => {
                self.system.clear();
                DataLines::System
            }
            "nset" if keyword.get("elset").is_some() => {
                let set = set(SetKind::Nodes, required("nset")?);
                let part =
                    keyword.get("instance").map_or(Ok(self.part), |name| known(&self.instances, name))?;
                let elements = self.members(required("elset")?.as_bytes(), SetKind::Elements, part, text)?;
                self.model.add_nodes_of(set, &elements);
                DataLines::Ignored
            }
            "node" => DataLines::Nodes { set: keyword.get("nset").map(|name| set(SetKind::Nodes, name)) },
            "element" => {
                let set = keyword.get("elset").map(|name| set(SetKind::Elements, name));
                element_type(required("type")?)
                    .map_or(DataLines::Ignored, |(shape, size)| DataLines::Elements { shape, size, set })
            }
            name @ ("nset" | "elset") => DataLines::Members {
                set: set(if name == "nset" { SetKind::Nodes } else { SetKind::Elements }, required(name)?),
                part: keyword.get("instance").map_or(Ok(self.part), |name| known(&self.instances, name))?,
                generate: keyword.get("generate").is_some(),
            },
            "surface" => match ["combine", "type"].map(|name| keyword.get(name).map(str::to_lowercase)) {
                [Some(name), _] => match Combination::named(&name) {
                    Some(combination) => {
                        DataLines::Combined { set: set(SetKind::Faces, required("name")?), combination }
                    }
                    None => return unsupported(&format!("*SURFACE, COMBINE={name}")),
                },
                [None, Some(kind)] if kind == "node" => {
                    DataLines::SurfaceNodes { set: set(SetKind::Nodes, required("name")?) }
                }
                // An analytical surface is no part of the mesh.
                [None, Some(kind)] if !"element".starts_with(&kind) => DataLines::Ignored,
                [None, _] => DataLines::Faces { set: set(SetKind::Faces, required("name")?) },
            },
            "part" => {
                self.part = self.parts.len() + 1;
                self.parts.insert(required("name")?.to_lowercase(), self.part);
                DataLines::Ignored
            }
            "instance" => {
                self.part = known(&self.parts, required("part")?)?;
                if self.instances.values().any(|&part| part == self.part) {
                    return unsupported("two instances of one part");
                }
                self.instances.insert(required("name")?.to_lowercase(), self.part);
                DataLines::Placement
            }
            "endpart" | "endinstance" => {
                self.part = 0;
                self.system.clear();
                DataLines::Ignored
            }
            _ => DataLines::Ignored,
        })
    }

    fn read_data(&mut self, line: &[u8], text: &Scanner) -> Result<()> {
        let whole =
            |field| parse_whole::<u64>(field).ok_or_else(|| text.unexpected(Some(field), "a whole number"));
        let real = |field: &[u8]| match field {
            [] => Ok(0.0),
            _ => parse_number(field).ok_or_else(|| text.unexpected(Some(field), "a number")),
        };
        let mut fields = fields(line);
        match self.block {
            DataLines::Ignored => {}
            DataLines::Nodes { set } => {
                let label = (self.part, whole(fields.next().unwrap_or_default())?);
                let mut coordinate = || fields.next().map_or(Ok(0.0), real);
                let point = Point::new(coordinate()?, coordinate()?, coordinate()?);
                let system =
                    local_system(&self.system).ok_or_else(|| text.fault("the *SYSTEM above has no axes"))?;
                let point = system.transform_point(&point.into()).coords;
                self.model.add_node(label, point, set).map_err(|cause| text.fault(cause))?;
            }
            DataLines::Elements { shape, size, set } => {
                for field in fields.filter(|field| !field.is_empty()) {
                    self.pending.push(whole(field)?);
                }
                if self.pending.len() > size + 1 {
                    return Err(text.fault(format!("element {} should have {size} nodes", self.pending[0])));
                } else if self.pending.len() > size {
                    let label = (self.part, self.pending[0]);
                    let nodes = &self.pending[1..];
                    self.model.add_element(label, shape, nodes, set).map_err(|cause| text.fault(cause))?;
                    self.pending.clear();
                }
            }
            DataLines::Members { set, part, generate: true } => {
                let (first, last, step) = match fields.map(whole).collect::<Result<Vec<_>>>()?[..] {
                    [first, last] => (first, last, 1),
                    [first, last, step @ (1..)] => (first, last, step),
                    _ => return Err(text.fault("GENERATE takes a first number, a last one and a step")),
                };
                self.reserve((last.saturating_sub(first) / step) as usize, text)?;
                let members = (first..=last).step_by(step as usize).map(|number| (part, number));
                self.model.sets[set].members.extend(members);
            }
            DataLines::Members { set, part, generate: false } => {
                for field in fields.filter(|field| !field.is_empty()) {
                    let members = self.members(field, self.model.sets[set].kind, part, text)?;
                    self.model.sets[set].members.extend(members);
                }
            }
            DataLines::Faces { set } => {
                let members =
                    self.members(fields.next().unwrap_or_default(), SetKind::Faces, self.part, text)?;
                let side = match fields.next() {
                    Some(&[b'S' | b's', digit @ b'1'..=b'6']) => Some(usize::from(digit - b'1')),
                    _ => None,
                };
                let set = &mut self.model.sets[set];
                set.members.extend(members);
                set.sides.resize(set.members.len(), side);
            }
            DataLines::SurfaceNodes { set } => {
                let members =
                    self.members(fields.next().unwrap_or_default(), SetKind::Nodes, self.part, text)?;
                self.model.sets[set].members.extend(members);
            }
            DataLines::Combined { set, combination } => {
                for field in fields.filter(|field| !field.is_empty()) {
                    let (part, name) = self.qualified(field, self.part);
                    let added = self.model.combine(set, combination, part, &name);
                    self.reserve(
                        added
                            .ok_or_else(|| text.unexpected(Some(field), "an earlier surface of elements"))?,
                        text,
                    )?;
                }
            }
            DataLines::Placement => {
                let numbers = fields.map(real).collect::<Result<Vec<_>>>()?;
                move_instance(self.model.placements.entry(self.part).or_default(), &numbers)
                    .ok_or_else(|| text.fault("an instance is moved by 3 numbers and turned by 7"))?;
            }
            DataLines::System => self.system.extend(fields.map(real).collect::<Result<Vec<_>>>()?),
        }
        Ok(())
    }

    fn reserve(&mut self, members: usize, text: &Scanner) -> Result<()> {
        let room = self.room.checked_sub(members);
        self.room = room.ok_or_else(|| text.fault("the sets have far more members than the mesh could"))?;
        Ok(())
    }

    /// The part that a field is in, if it begins with `INSTANCE.`, and the rest of it in lower case.
    fn qualified(&self, field: &[u8], part: usize) -> (usize, String) {
        let whole_name = decode_name(field).replace('"', "").to_lowercase();
        let within = |(head, name): (&str, &str)| Some((*self.instances.get(head)?, name.to_owned()));
        whole_name.split_once('.').and_then(within).unwrap_or((part, whole_name))
    }

    /// What a field stands for: a number or the name of a set.
    fn members(
        &mut self,
        field: &[u8],
        wanted_by: SetKind,
        part: usize,
        text: &Scanner,
    ) -> Result<Vec<Label>> {
        if let Some(number) = parse_whole(field) {
            return Ok(vec![(part, number)]);
        }
        let (part, name) = self.qualified(field, part);
        let members = parse_whole(name.as_bytes()).map(|number| vec![(part, number)]);
        let members = members.or_else(|| self.model.members_of(wanted_by, part, &name));
        let members = members.ok_or_else(|| text.unexpected(Some(field), "a number or an earlier set"))?;
        self.reserve(members.len(), text).map(|()| members)
    }
}
