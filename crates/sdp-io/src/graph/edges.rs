//! Edge lists: two node names, and perhaps a weight, in each row of delimited text.

use super::{EdgeList, Listing};
use crate::names::{Names, find, folded};
use crate::sheet::{Row, Sheet, is_number, is_word};
use crate::words::{counted, listed, quoted};
use crate::{Input, Result};

const ENDS: [[&str; 2]; 14] = [
    ["source", "target"],
    ["source", "destination"],
    ["from", "to"],
    ["fromnodeid", "tonodeid"],
    ["src", "dst"],
    ["src", "dest"],
    ["origin", "destination"],
    ["node1", "node2"],
    ["nodea", "nodeb"],
    ["vertex1", "vertex2"],
    ["id1", "id2"],
    ["tail", "head"],
    ["u", "v"],
    ["i", "j"],
];
const WEIGHT: [&str; 3] = ["weight", "w", "value"];

/// The columns of the two nodes, if these names are those of an edge list.
pub(super) fn named_ends(names: &[String]) -> Option<[usize; 2]> {
    let names: Vec<String> = names.iter().map(|name| folded(name)).collect();
    let place = |known: &str| names.iter().position(|name| name == known);
    ENDS.iter().find_map(|&[from, to]| Some([place(from)?, place(to)?]))
}

/// Nodes may be words, even `u` and `v`, so a header must be unlike the rows below it.
pub(super) fn seems_to_have_header(sheet: &Sheet) -> bool {
    let (first, below) = (&sheet.sample[0], &sheet.sample[1..]);
    let names: Vec<String> = first.cells().map(Into::into).collect();
    let is_node = |name: &str| below.iter().any(|row| row.cells().any(|cell| cell == name));
    let heads_numbers = |column: usize| {
        is_word(first.cell(column)) && below.iter().all(|row| !is_word(row.cell(column)))
    };
    let is_named =
        named_ends(&names).is_some_and(|ends| ends.iter().all(|&end| !is_node(&names[end])));
    !first.cells().any(is_number)
        && (is_named || (!below.is_empty() && (0..first.len()).any(heads_numbers)))
}

pub(super) fn read(input: &Input) -> Result<Listing> {
    let mut sheet = Sheet::new(input)?;
    let header = sheet.take_header(seems_to_have_header(&sheet));
    if sheet.extent < 2 {
        return Err(input.error_at(sheet.sample[0].offset, "an edge needs two nodes"));
    }
    let names = header.as_deref().unwrap_or_default();
    let has_index = sheet.extent > 2 && names.first().is_some_and(String::is_empty);
    let [from, to] = named_ends(names).unwrap_or(if has_index { [1, 2] } else { [0, 1] });
    let is_weight = |&column: &usize| {
        let holds_weight =
            |row: &Row| is_number(row.cell(column)) || row.cell(column).starts_with('{');
        column < sheet.extent && sheet.sample.iter().any(holds_weight)
    };
    let weight = find(names, &WEIGHT).filter(|column| ![from, to].contains(column));
    let weight = weight.or(Some(from.max(to) + 1).filter(is_weight));

    let (mut nodes, mut edges, numbers) = (Names::default(), Vec::new(), sheet.numbers());
    let mut has_weights = false;
    let mut notices = sheet.read(|row| {
        let missing = |what| input.error_at(row.offset, format!("the edge's {what} is missing"));
        if row.cell(from).is_empty() || row.cell(to).is_empty() {
            return Err(missing("node"));
        }
        let cell = weight.and_then(|column| weight_text(row.cell(column)));
        has_weights |= cell.is_some();
        let value = cell.map_or(Ok(Some(1.0)), |cell| numbers.read(cell, row.offset))?;
        let value = value.ok_or_else(|| missing("weight"))?;
        edges.push((nodes.number(row.cell(from)), nodes.number(row.cell(to)), value));
        Ok(())
    })?;
    if edges.is_empty() {
        return Err(input.error("the file has a header but no edges"));
    }

    let name =
        |column: usize| names.get(column).map_or((column + 1).to_string(), |name| quoted(name));
    let unused = sheet.extent.saturating_sub(2 + usize::from(weight.is_some()));
    if header.is_some() || unused > 0 {
        notices.push(format!(
            "nodes are in columns {} and {}, {}{}",
            name(from),
            name(to),
            weight
                .map_or("with no weights".into(), |column| format!("weights in {}", name(column))),
            if unused > 0 {
                format!("; {} ignored", counted(unused, "other column"))
            } else {
                String::new()
            }
        ));
    }
    if input.format.is_none() && header.is_none() && is_number(sheet.sample[0].cell(0)) {
        notices.push("if the rows are points and not edges, give the format `csv`".into());
    }
    let is_apart = edges.len() > 2 && edges[1..].iter().all(|edge| edge.0.min(edge.1) > 1);
    if input.header.is_none()
        && header.is_none()
        && is_apart
        && sheet.sample[0].filled().all(is_word)
    {
        let first = listed(&[from, to].map(|end| sheet.sample[0].cell(end)));
        notices.push(format!(
            "the first row ({first}) is taken as an edge; if it is a header, say so"
        ));
    }
    let names = nodes.finish("nodes", &mut notices);
    notices.extend(numbers.notices());
    Ok(Listing {
        graph: EdgeList { nodes: names.len(), edges, names: Some(names) },
        has_weights,
        notices,
    })
}

/// The cell, or the weight in NetworkX's `{'weight': 2.5}` if it has one.
fn weight_text(cell: &str) -> Option<&str> {
    if !cell.starts_with('{') {
        return Some(cell);
    }
    cell.split_once("'weight':")?.1.split([',', '}']).next().map(str::trim)
}
