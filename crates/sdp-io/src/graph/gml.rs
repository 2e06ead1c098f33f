//! The Graph Modelling Language: nested lists of keys and values.

use std::borrow::Cow;

use foldhash::HashMap;

use super::listing::{Directions, Listing};
use crate::words::{bounded, quoted};
use crate::{Input, Result, limits};

/// A word, a string or a bracket.
#[derive(Clone, Copy)]
struct Token<'a> {
    offset: usize,
    text: &'a str,
}

impl<'a> Token<'a> {
    /// The value without its quotes, and with HTML's escapes undone where they are known.
    fn value(self) -> Cow<'a, str> {
        let bare = self.text.trim_matches('"');
        quick_xml::escape::unescape(bare).unwrap_or(bare.into())
    }
}

struct Tokens<'a> {
    input: &'a Input,
    offset: usize,
}

impl<'a> Tokens<'a> {
    fn next(&mut self) -> Result<Option<Token<'a>>> {
        let mut rest = self.input.text()[self.offset..].trim_start();
        while rest.starts_with('#') {
            rest = rest.split_once('\n').map_or("", |(_, below)| below.trim_start());
        }
        let offset = self.input.text().len() - rest.len();
        let length = match rest.as_bytes().first() {
            None => return Ok(None),
            Some(b'[' | b']') => 1,
            Some(b'"') => {
                let unclosed = || self.input.error_at(offset, "a quote is not closed");
                rest[1..].find('"').ok_or_else(unclosed)? + 2
            }
            _ => rest.find(|c: char| c.is_whitespace() || "[]\"".contains(c)).unwrap_or(rest.len()),
        };
        self.offset = offset + length;
        Ok(Some(Token { offset, text: &rest[..length] }))
    }
}

/// The keys of one node or edge that matter here.
#[derive(Default)]
struct Item<'a> {
    offset: usize,
    id: Option<Token<'a>>,
    label: Option<Token<'a>>,
    source: Option<Token<'a>>,
    target: Option<Token<'a>>,
    weight: Option<Token<'a>>,
}

#[derive(Default)]
struct Graph<'a> {
    nodes: Vec<Item<'a>>,
    edges: Vec<Item<'a>>,
    is_directed: bool,
    /// The first few keys under which edges have numbers that are not used.
    unused: Vec<&'a str>,
}

pub(super) fn read(input: &Input) -> Result<Listing> {
    let graph = parse(input)?;
    let required = |item: &Item, token: Option<Token>, what: &str| match token {
        Some(token) => Ok(token.value().into_owned()),
        None => Err(input.error_at(item.offset, format!("this list lacks its `{what}`"))),
    };
    let (mut ids, mut places) = (Vec::new(), HashMap::default());
    for node in &graph.nodes {
        let id = required(node, node.id, "id")?;
        if places.insert(id.clone(), ids.len() as u32).is_some() {
            return Err(input.error_at(node.offset, format!("the id {} is repeated", quoted(&id))));
        }
        ids.push(id);
    }
    let mut edges = Vec::with_capacity(graph.edges.len());
    for edge in &graph.edges {
        let place = |token, what| {
            let id = required(edge, token, what)?;
            let absent =
                || input.error_at(edge.offset, format!("no node has the id {}", quoted(&id)));
            places.get(&id).copied().ok_or_else(absent)
        };
        let weight = edge.weight.filter(|_| !input.ignores_weights).map(|token| {
            let text = token.value();
            let value = text.parse().map_err(|_| format!("{} is not a number", quoted(&text)));
            let value = value.and_then(|value| bounded(value, &text));
            value.map_err(|cause| input.error_at(token.offset, cause))
        });
        edges.push((
            place(edge.source, "source")?,
            place(edge.target, "target")?,
            weight.transpose()?,
        ));
    }
    let directions = if graph.is_directed { Directions::Any } else { Directions::Once };
    let mut listing = Listing::with_optional_weights(ids.len(), edges, directions);
    let label = |node: &Item| node.label.map(|label| label.value().into_owned());
    listing.name_nodes(ids, graph.nodes.iter().map(label).collect());
    listing.note_unused(&graph.unused);
    Ok(listing)
}

fn parse(input: &Input) -> Result<Graph<'_>> {
    let mut tokens = Tokens { input, offset: 0 };
    let (mut graph, mut graphs) = (Graph::default(), 0);
    // The keys of the lists that are open.
    let mut path: Vec<&str> = Vec::new();
    while let Some(key) = tokens.next()? {
        let refuse = |cause: String| Err(input.error_at(key.offset, cause));
        if key.text == "]" && path.pop().is_some() {
            continue;
        } else if !key.text.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            return refuse(format!("expected a key, but found {}", quoted(key.text)));
        }
        let Some(value) = tokens.next()?.filter(|value| value.text != "]") else {
            return refuse(format!("the key {} has no value", quoted(key.text)));
        };
        if value.text != "[" {
            graph.set(&path, key.text, value);
            continue;
        }
        path.push(key.text);
        limits::check_depth(path.len()).map_err(|cause| input.error_at(key.offset, cause))?;
        let item = Item { offset: key.offset, ..Item::default() };
        match path[..] {
            ["graph"] if graphs > 0 => return refuse("a second graph starts here".into()),
            ["graph"] => graphs += 1,
            ["graph", "node"] => graph.nodes.push(item),
            ["graph", "edge"] => graph.edges.push(item),
            _ => {}
        }
    }
    if let Some(open) = path.last() {
        let cause = format!("the file is cut short inside {}", quoted(open));
        return Err(input.error_at(input.text().len(), cause));
    }
    Ok(graph)
}

impl<'a> Graph<'a> {
    fn set(&mut self, path: &[&str], key: &'a str, value: Token<'a>) {
        const MOST_NAMED: usize = 6;
        match (path, self.nodes.last_mut(), self.edges.last_mut()) {
            (["graph"], ..) if key == "directed" => self.is_directed = value.text != "0",
            (["graph", "node"], Some(node), _) => match key {
                "id" => node.id = Some(value),
                "label" => node.label = Some(value),
                "name" => node.label = node.label.or(Some(value)),
                _ => {}
            },
            (["graph", "edge"], _, Some(edge)) => match key {
                "source" => edge.source = Some(value),
                "target" => edge.target = Some(value),
                "weight" | "Weight" => edge.weight = Some(value),
                "value" => edge.weight = edge.weight.or(Some(value)),
                "id" | "key" => {}
                _ if self.unused.len() == MOST_NAMED || self.unused.contains(&key) => {}
                _ => self.unused.extend(value.text.parse::<f64>().is_ok().then_some(key)),
            },
            _ => {}
        }
    }
}
