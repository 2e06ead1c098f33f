//! GraphML: nodes, edges and their typed attributes in XML.

use foldhash::HashMap;
use quick_xml::XmlVersion;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::listing::{Directions, Listing};
use crate::words::{bounded, quoted};
use crate::{Input, Result, limits};

/// The attributes that matter here, by the ids of their keys.
#[derive(Default)]
struct Keys {
    /// NetworkX declares one key for whole weights and another for the rest.
    weights: Vec<String>,
    values: Vec<String>,
    labels: Vec<String>,
    /// The names of the edges' other numbers.
    unused: Vec<String>,
    default_weight: Option<f64>,
}

/// An element that is open.
#[derive(Clone, Copy)]
enum Element {
    Key {
        is_weight: bool,
    },
    Node(usize),
    Edge(usize),
    /// These three hold a text that is wanted.
    DefaultWeight,
    Label(usize),
    Weight(usize),
    /// The graph, or something that is passed over.
    Graph,
    Other,
}

struct Edge {
    offset: usize,
    ends: [String; 2],
    weight: Option<f64>,
}

#[derive(Default)]
struct Document {
    keys: Keys,
    ids: Vec<String>,
    labels: Vec<Option<String>>,
    places: HashMap<String, u32>,
    edges: Vec<Edge>,
    has_graph: bool,
    is_directed: bool,
    ignores_weights: bool,
    open: Vec<Element>,
    /// The text since the last tag opened.
    text: String,
}

pub(super) fn read(input: &Input) -> Result<Listing> {
    let document = parse(input)?;
    let edge = |edge: &Edge| {
        let place = |id: &String| {
            let absent =
                || input.error_at(edge.offset, format!("no node has the id {}", quoted(id)));
            document.places.get(id).copied().ok_or_else(absent)
        };
        let weight = edge.weight.or(document.keys.default_weight);
        Ok((place(&edge.ends[0])?, place(&edge.ends[1])?, weight))
    };
    let edges = document.edges.iter().map(edge).collect::<Result<_>>()?;
    let directions = if document.is_directed { Directions::Any } else { Directions::Once };
    let mut listing = Listing::with_optional_weights(document.ids.len(), edges, directions);
    listing.name_nodes(document.ids, document.labels);
    listing.note_unused(&document.keys.unused);
    Ok(listing)
}

fn parse(input: &Input) -> Result<Document> {
    let mut reader = quick_xml::Reader::from_str(input.text());
    reader.config_mut().expand_empty_elements = true;
    let mut document = Document { ignores_weights: input.ignores_weights, ..Document::default() };
    loop {
        let offset = reader.buffer_position() as usize;
        let step = match reader.read_event() {
            Ok(Event::Start(tag)) => document.start(&tag, offset),
            Ok(Event::End(_)) => document.end(),
            Ok(Event::Text(text)) => document.append(&text),
            Ok(Event::CData(text)) => document.append(&text),
            Ok(Event::GeneralRef(name)) => match unescape(&format!("&{};", &*name)) {
                Ok(text) => document.append(&text),
                Err(error) => Err(malformed(error)),
            },
            Ok(Event::Eof) if document.open.is_empty() => return Ok(document),
            Ok(Event::Eof) => Err("the file is cut short".into()),
            Ok(_) => Ok(()),
            Err(error) => Err(malformed(error)),
        };
        step.map_err(|cause| input.error_at(offset, cause))?;
    }
}

fn malformed(error: impl ToString) -> String {
    let cause: String = error.to_string().chars().filter(|c| !c.is_control()).take(200).collect();
    format!("the XML is malformed: {cause}")
}

fn attribute(tag: &BytesStart, name: &str) -> Result<Option<String>, String> {
    let Some(found) = tag.try_get_attribute(name).map_err(malformed)? else { return Ok(None) };
    Ok(Some(found.normalized_value(XmlVersion::Implicit1_0).map_err(malformed)?.into_owned()))
}

fn required(tag: &BytesStart, name: &str) -> Result<String, String> {
    attribute(tag, name)?.ok_or_else(|| format!("this element lacks its `{name}`"))
}

impl Document {
    fn start(&mut self, tag: &BytesStart, offset: usize) -> Result<(), String> {
        limits::check_depth(self.open.len() + 1)?;
        self.text.clear();
        let element = match (tag.local_name().into_inner(), self.open.last().copied()) {
            ("key", _) if self.open.len() == 1 => self.keys.declare(tag)?,
            ("default", Some(Element::Key { is_weight: true })) => Element::DefaultWeight,
            ("graph", parent) => {
                // A graph inside a node is a group, whose nodes join the rest.
                if self.has_graph && !matches!(parent, Some(Element::Node(_) | Element::Edge(_))) {
                    return Err("a second graph starts here".into());
                }
                self.has_graph = true;
                self.is_directed |= attribute(tag, "edgedefault")?.as_deref() == Some("directed");
                Element::Graph
            }
            ("node", Some(Element::Graph)) => self.add_node(required(tag, "id")?)?,
            ("edge", Some(Element::Graph)) => {
                let ends = [required(tag, "source")?, required(tag, "target")?];
                self.is_directed |= attribute(tag, "directed")?.as_deref() == Some("true");
                self.edges.push(Edge { offset, ends, weight: None });
                Element::Edge(self.edges.len() - 1)
            }
            ("hyperedge", _) => return Err("a hyperedge cannot be read as an edge".into()),
            ("data", Some(Element::Node(node))) if self.keys.is_label(&required(tag, "key")?) => {
                Element::Label(node)
            }
            ("data", Some(Element::Edge(edge))) if self.keys.is_weight(&required(tag, "key")?) => {
                Element::Weight(edge)
            }
            _ => Element::Other,
        };
        self.open.push(element);
        Ok(())
    }

    fn add_node(&mut self, id: String) -> Result<Element, String> {
        if self.places.insert(id.clone(), self.ids.len() as u32).is_some() {
            return Err(format!("the id {} is repeated", quoted(&id)));
        }
        self.ids.push(id);
        self.labels.push(None);
        Ok(Element::Node(self.ids.len() - 1))
    }

    fn append(&mut self, text: &str) -> Result<(), String> {
        if self.open.is_empty() && !text.trim().is_empty() {
            return Err(format!("{} stands outside the XML", quoted(text.trim())));
        }
        self.text.push_str(text);
        Ok(())
    }

    fn end(&mut self) -> Result<(), String> {
        let text = self.text.trim();
        let weight = || {
            let value = text.parse().map_err(|_| format!("{} is not a number", quoted(text)))?;
            bounded(value, text).map(Some)
        };
        match self.open.pop() {
            Some(Element::Label(node)) if !text.is_empty() => self.labels[node] = Some(text.into()),
            _ if self.ignores_weights => {}
            Some(Element::Weight(edge)) => self.edges[edge].weight = weight()?,
            Some(Element::DefaultWeight) => self.keys.default_weight = weight()?,
            _ => {}
        }
        Ok(())
    }
}

impl Keys {
    fn declare(&mut self, tag: &BytesStart) -> Result<Element, String> {
        // Each `data` element is compared with the keys kept, so a few of each kind are enough.
        const MOST_KEPT: usize = 16;
        let id = required(tag, "id")?;
        let name = attribute(tag, "attr.name")?.unwrap_or_else(|| id.clone());
        let owner = attribute(tag, "for")?.unwrap_or_else(|| "all".into());
        let kind = attribute(tag, "attr.type")?.unwrap_or_default();
        let is_number = ["int", "long", "float", "double"].contains(&&*kind);
        let lower = name.to_ascii_lowercase();
        let is_weight = lower == "weight" && matches!(&*owner, "edge" | "all");
        let (list, entry) = match (&*owner, &*lower) {
            _ if is_weight => (&mut self.weights, id),
            ("node" | "all", "label" | "name") => (&mut self.labels, id),
            ("edge" | "all", "value") if is_number => (&mut self.values, id),
            ("edge", _) if is_number => (&mut self.unused, name),
            _ => return Ok(Element::Other),
        };
        if list.len() < MOST_KEPT {
            list.push(entry);
        }
        Ok(Element::Key { is_weight })
    }

    /// `value` is the weight only where nothing is called `weight`.
    fn is_weight(&self, key: &String) -> bool {
        if self.weights.is_empty() { &self.values } else { &self.weights }.contains(key)
    }

    fn is_label(&self, key: &String) -> bool {
        self.labels.first() == Some(key)
    }
}
