//! Pajek's `.net` files: `*Vertices`, then sections of edges, arcs, lists of neighbours or a matrix.

use super::listing::{Directions, Listing};
use crate::line::Line;
use crate::sheet::is_number;
use crate::words::quoted;
use crate::{Input, Result, limits};

#[derive(Clone, Copy)]
enum Section {
    /// Before `*Vertices`.
    Preamble,
    Vertices,
    Pairs,
    Neighbours,
    /// A matrix, of which this many cells have been read.
    Matrix(u64),
}

#[derive(Default)]
struct Network {
    nodes: usize,
    /// In a two-mode network, how many of the nodes are of the first kind.
    first_mode: Option<usize>,
    labels: Vec<(u32, String)>,
    edges: Vec<(u32, u32, Option<f64>)>,
    has_arcs: bool,
}

pub(super) fn read(input: &Input) -> Result<Listing> {
    let (mut network, mut section) = (Network::default(), Section::Preamble);
    let mut notice = None;
    for line in input.filled_lines() {
        let Some(heading) = line.text.strip_prefix('*') else {
            network.add(line, &mut section)?;
            continue;
        };
        network.check_complete(section).map_err(|cause| line.error(cause))?;
        let keyword = heading.split_whitespace().next().unwrap_or("").to_ascii_lowercase();
        network.has_arcs |= matches!(&*keyword, "arcs" | "arcslist" | "matrix");
        section = match (&*keyword, section) {
            ("network", Section::Preamble) => Section::Preamble,
            ("vertices", Section::Preamble) => network.declare(line)?,
            (_, Section::Preamble) => return Err(line.error("expected `*Vertices`")),
            ("edges" | "arcs", _) => Section::Pairs,
            ("edgeslist" | "arcslist", _) => Section::Neighbours,
            ("matrix", _) => Section::Matrix(0),
            ("network" | "partition" | "vector" | "permutation" | "cluster" | "hierarchy", _) => {
                let (heading, number) = (quoted(line.text), input.line_at(line.offset));
                notice = Some(format!("all from {heading} on line {number} is ignored"));
                section = Section::Vertices;
                break;
            }
            _ => return Err(line.error(format!("{} is not a Pajek section", quoted(line.text)))),
        };
    }
    network.check_complete(section).map_err(|cause| input.error_at(input.text().len(), cause))?;

    let Network { nodes, mut labels, edges, has_arcs, .. } = network;
    let directions = if has_arcs { Directions::Any } else { Directions::Once };
    let mut listing = Listing::with_optional_weights(nodes, edges, directions);
    labels.sort_by_key(|label| label.0);
    labels.dedup_by_key(|label| label.0);
    if labels.len() == nodes {
        let ids = (1..=nodes).map(|id| id.to_string()).collect();
        listing.name_nodes(ids, labels.into_iter().map(|label| Some(label.1)).collect());
    } else if !labels.is_empty() {
        listing.notices.push("nodes are named by their numbers, as some have no label".into());
    }
    listing.notices.extend(notice);
    Ok(listing)
}

impl Network {
    fn declare(&mut self, line: Line) -> Result<Section> {
        let mut counts = line.words().skip_while(|word| !is_number(word));
        let nodes = counts.next().ok_or_else(|| line.error("expected the number of vertices"))?;
        self.nodes = line.count(nodes, "the number of vertices", limits::SIDE)?;
        let first_mode = counts.next().map(|word| line.count(word, "the first mode", self.nodes));
        self.first_mode = first_mode.transpose()?;
        Ok(Section::Vertices)
    }

    /// A matrix's rows and columns. In a two-mode network the columns are the later nodes.
    fn matrix_shape(&self) -> (u64, u64) {
        let rows = self.first_mode.unwrap_or(self.nodes);
        (rows as u64, (self.nodes - self.first_mode.unwrap_or(0)) as u64)
    }

    fn check_complete(&self, section: Section) -> Result<(), String> {
        let (rows, columns) = self.matrix_shape();
        match section {
            Section::Matrix(read) if read < rows * columns => {
                Err(format!("the matrix is cut short after {read} of {} cells", rows * columns))
            }
            _ => Ok(()),
        }
    }

    fn add(&mut self, line: Line, section: &mut Section) -> Result<()> {
        let mut words = line.words();
        let node = |word: Option<&str>| {
            line.index(word.ok_or_else(|| line.error("an edge needs two nodes"))?, self.nodes)
        };
        match section {
            Section::Preamble => return Err(line.error("expected `*Vertices`")),
            Section::Vertices => {
                let number = words.next();
                let rest = line.text[number.map_or(0, str::len)..].trim_start();
                let label = match rest.strip_prefix('"') {
                    Some(inner) => inner.split_once('"').map(|(label, _)| label),
                    None => words.next(),
                };
                let node = node(number)?;
                self.labels.extend(label.map(|label| (node, label.to_owned())));
            }
            Section::Pairs => {
                let (from, to) = (node(words.next())?, node(words.next())?);
                // What follows may be a style, such as `c Blue`.
                let is_style =
                    |word: &str| word.len() <= 2 && word.starts_with(char::is_alphabetic);
                let weight = words.next().filter(|word| !is_style(word));
                self.edges.push((from, to, weight.map(|word| line.number(word)).transpose()?));
            }
            Section::Neighbours => {
                let from = node(words.next())?;
                for word in words {
                    self.edges.push((from, node(Some(word))?, None));
                }
            }
            Section::Matrix(read) => {
                let (rows, columns) = self.matrix_shape();
                for word in words {
                    if *read == rows * columns {
                        return Err(line.error("values go on after the matrix is full"));
                    }
                    let (from, to) =
                        (*read / columns, self.nodes as u64 - columns + *read % columns);
                    let weight = line.number(word)?;
                    self.edges.extend((weight != 0.0).then_some((
                        from as u32,
                        to as u32,
                        Some(weight),
                    )));
                    *read += 1;
                }
            }
        }
        Ok(())
    }
}
