//! Two names, and perhaps a number, in each row of delimited text: edges, or a matrix as pairs.

use crate::names::{Names, find, folded};
use crate::sheet::{Amount, Row, Sheet, is_number, is_word};
use crate::words::{counted, listed, quoted};
use crate::{Input, Result};

/// Names that only the ends of an edge have.
const CERTAIN_ENDS: [[&str; 2]; 8] = [
    ["source", "target"],
    ["source", "destination"],
    ["fromnodeid", "tonodeid"],
    ["src", "dst"],
    ["src", "dest"],
    ["node1", "node2"],
    ["nodea", "nodeb"],
    ["vertex1", "vertex2"],
];
/// Names that measurements may have too.
const LIKELY_ENDS: [[&str; 2]; 6] = [
    ["from", "to"],
    ["origin", "destination"],
    ["id1", "id2"],
    ["tail", "head"],
    ["u", "v"],
    ["i", "j"],
];
const WEIGHT: [&str; 3] = ["weight", "w", "value"];
const DISTANCE: [&str; 3] = ["distance", "dist", "dissimilarity"];

#[derive(Clone, Copy)]
pub(crate) struct NamedEnds {
    pub(crate) columns: [usize; 2],
    pub(crate) is_certain: bool,
}

/// The columns of the two nodes, if these names are those of an edge list.
pub(crate) fn named_ends(names: &[String]) -> Option<NamedEnds> {
    let names: Vec<String> = names.iter().map(|name| folded(name)).collect();
    let place = |known: &str| names.iter().position(|name| name == known);
    let among = |pairs: &[[&str; 2]], is_certain| {
        let columns = pairs.iter().find_map(|&[from, to]| Some([place(from)?, place(to)?]))?;
        Some(NamedEnds { columns, is_certain })
    };
    among(&CERTAIN_ENDS, true).or_else(|| among(&LIKELY_ENDS, false))
}

/// The columns of the two nodes: by name, and else the first two after any index.
pub(crate) fn ends(names: &[String], extent: usize) -> [usize; 2] {
    let has_index = extent > 2 && names.first().is_some_and(String::is_empty);
    named_ends(names).map_or(if has_index { [1, 2] } else { [0, 1] }, |ends| ends.columns)
}

/// Nodes may be words, even `u` and `v`, so a header must be unlike the rows below it.
pub(crate) fn seems_to_have_header(sheet: &Sheet) -> bool {
    let (first, below) = (&sheet.sample[0], &sheet.sample[1..]);
    let names: Vec<String> = first.cells().map(Into::into).collect();
    let is_node = |name: &str| below.iter().any(|row| row.cells().any(|cell| cell == name));
    let heads_numbers = |column: usize| {
        let cells = || below.iter().map(|row| row.cell(column));
        let has_digits = |cell: &str| cell.contains(|c: char| c.is_ascii_digit());
        is_word(first.cell(column)) && !cells().any(is_word) && cells().any(has_digits)
    };
    let is_named = named_ends(&names).is_some_and(|ends| {
        ends.is_certain || ends.columns.iter().all(|&end| !is_node(&names[end]))
    });
    !first.cells().any(is_number) && (is_named || (0..first.len()).any(heads_numbers))
}

/// What the number in each row is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Values {
    /// An edge's weight, which may not be missing.
    Weights,
    /// A matrix's cell, which is NaN where it is missing.
    Cells,
}

/// The rows in order, with their nodes numbered as they first appear.
pub(crate) struct List {
    pub(crate) names: Vec<String>,
    pub(crate) edges: Vec<(u32, u32, f64)>,
    pub(crate) has_weights: bool,
    pub(crate) has_header: bool,
    pub(crate) notices: Vec<String>,
}

/// Which columns are read.
struct Columns {
    names: Vec<String>,
    ends: [usize; 2],
    weight: Option<usize>,
    /// The weights' currency or unit, or nothing.
    unit: String,
}

impl Columns {
    fn choose(input: &Input, sheet: &Sheet, names: Vec<String>, values: Values) -> Self {
        let ends = ends(&names, sheet.extent);
        let cells = |column: usize| sheet.sample.iter().map(move |row| row.cell(column));
        let unit = |column| cells(column).filter_map(Amount::parse).find(Amount::is_measure);
        let holds_weights = |&column: &usize| {
            let is_weight = |cell: &str| is_number(cell) || cell.starts_with('{');
            column < sheet.extent && (cells(column).any(is_weight) || unit(column).is_some())
        };
        let distance = find(&names, &DISTANCE).filter(|_| values == Values::Cells);
        let named = distance.or(find(&names, &WEIGHT)).filter(|column| !ends.contains(column));
        let next = Some(ends[0].max(ends[1]) + 1).filter(holds_weights);
        let weight = named.or(next).filter(|_| !input.ignores_weights);
        let unit = weight.and_then(unit).map_or("", |amount| amount.unit).to_owned();
        Self { names, ends, weight, unit }
    }

    fn name(&self, column: usize) -> String {
        self.names.get(column).map_or((column + 1).to_string(), |name| quoted(name))
    }

    fn notice(&self, extent: usize, values: Values) -> Option<String> {
        let unused = extent.saturating_sub(2 + usize::from(self.weight.is_some()));
        let [from, to] = self.ends.map(|end| self.name(end));
        let (ends, numbers) = match values {
            Values::Weights => ("nodes", "weights"),
            Values::Cells => ("names", "values"),
        };
        let mut notice = match self.weight {
            Some(column) => {
                format!("{ends} are in columns {from} and {to}, {numbers} in {}", self.name(column))
            }
            None => format!("{ends} are in columns {from} and {to}, with no {numbers}"),
        };
        if unused > 0 {
            notice += &format!("; {} ignored", counted(unused, "other column"));
        }
        (!self.names.is_empty() || unused > 0).then_some(notice)
    }
}

pub(crate) fn read(sheet: &mut Sheet, values: Values) -> Result<List> {
    let input = sheet.input;
    let header = sheet.take_header(seems_to_have_header(sheet));
    if sheet.extent < 2 {
        return Err(input.error_at(sheet.sample[0].offset, "an edge needs two nodes"));
    }
    let has_header = header.is_some();
    let columns = Columns::choose(input, sheet, header.unwrap_or_default(), values);
    let [from, to] = columns.ends;

    let (mut nodes, mut edges, numbers) = (Names::default(), Vec::new(), sheet.numbers());
    let mut has_weights = false;
    let mut notices = sheet.read(|row: &Row| {
        let missing = |what| input.error_at(row.offset, format!("the edge's {what} is missing"));
        if row.cell(from).is_empty() || row.cell(to).is_empty() {
            return Err(missing("node"));
        }
        let cell = columns.weight.and_then(|column| weight_text(row.cell(column)));
        has_weights |= cell.is_some();
        let read = |cell| numbers.read_in(&columns.unit, cell, row.offset);
        let value = match cell.map_or(Ok(Some(1.0)), read)? {
            Some(value) => value,
            None if values == Values::Cells => f64::NAN,
            None => return Err(missing("weight")),
        };
        edges.push((nodes.number(row.cell(from)), nodes.number(row.cell(to)), value));
        Ok(())
    })?;
    if edges.is_empty() {
        return Err(input.error("the file has a header but no edges"));
    }

    notices.extend(columns.notice(sheet.extent, values));
    if let Some(column) = columns.weight.filter(|_| has_weights && values == Values::Weights) {
        notices.push(range_notice(&columns.name(column), &edges));
    }
    let is_apart = edges.len() > 2 && edges[1..].iter().all(|edge| edge.0.min(edge.1) > 1);
    let first = &sheet.sample[0];
    if input.header.is_none() && !has_header && is_apart && first.filled().all(is_word) {
        let first = listed(&[from, to].map(|end| first.cell(end)));
        notices.push(format!(
            "the first row ({first}) is taken as an edge; if it is a header, give `--header`"
        ));
    }
    let names = nodes.finish("nodes", &mut notices);
    notices.extend(numbers.notices());
    Ok(List { names, edges, has_weights, has_header, notices })
}

fn range_notice(column: &str, edges: &[(u32, u32, f64)]) -> String {
    // Seconds from 1970 to the years 1990 and 2100.
    const UNIX_TIMES: std::ops::Range<f64> = 6.3e8..4.1e9;
    let weights = || edges.iter().map(|edge| edge.2);
    let least = weights().fold(f64::INFINITY, f64::min);
    let most = weights().fold(f64::NEG_INFINITY, f64::max);
    let are_times = UNIX_TIMES.contains(&least) && UNIX_TIMES.contains(&most);
    let [least, most] =
        [least, most].map(|end| format!("{end:?}").trim_end_matches(".0").to_owned());
    format!(
        "column {column} was read as weights, from {least} to {most}{}; `--no-weights` ignores them",
        if are_times { ", which look like Unix times" } else { "" }
    )
}

/// The cell, or the weight in NetworkX's `{'weight': 2.5}` if it has one.
fn weight_text(cell: &str) -> Option<&str> {
    if !cell.starts_with('{') {
        return Some(cell);
    }
    cell.split_once("'weight':")?.1.split([',', '}']).next().map(str::trim)
}
