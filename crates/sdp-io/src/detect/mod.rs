//! What a file is. Every such guess is made here, and no reader makes another.
//!
//! Evidence counts in this order: what the caller states, a format's own keywords, counts that fit
//! the lines below them, a header's names, and last the cells.

mod counts;
mod edges;
mod foreign;
mod ratings;
mod square;

pub(crate) use counts::count_line;
use foreign::refuse_as_data;
pub(crate) use foreign::refuse_as_problem;
pub(crate) use ratings::{ITEM, RATING, RatingLayout, USER, ratings};
pub(crate) use square::{SquareLayout, square};

use crate::line::Line;
use crate::sheet::Sheet;
use crate::words::starts_with_keyword;
use crate::{Format, Input, Result};

impl Input {
    /// The format that was stated, or else the one that the content shows.
    pub fn format(&self) -> Format {
        self.format.or_else(|| by_keywords(self)).unwrap_or_else(|| by_shape(self))
    }
}

/// The format in which a command that needs a graph reads the file. Delimited text that does not
/// show itself to be one is an adjacency matrix if it is square, and edges if it is narrow.
pub(crate) fn graph(input: &Input) -> Result<Format> {
    refuse_as_data(input)?;
    Ok(match input.format() {
        Format::Matrix => Format::Adjacency,
        Format::Csv if edges::is_adjacency(input) => Format::Adjacency,
        Format::Csv if Sheet::new(input)?.extent <= 4 => Format::Edges,
        format => format,
    })
}

/// The format in which a command that needs a table, a matrix or ratings reads the file.
pub(crate) fn cells(input: &Input) -> Result<Format> {
    refuse_as_data(input)?;
    if input.ignores_weights {
        return Err(input.error("`--no-weights` is for graphs, and this is not read as one"));
    }
    Ok(input.format())
}

/// A problem is in CBF if it opens with one of that format's first keywords, and else in SDPA's.
pub(crate) fn is_cbf(input: &Input) -> bool {
    input.filled_lines().next().is_some_and(|line| ["VER", "OBJSENSE"].contains(&line.text))
}

fn by_keywords(input: &Input) -> Option<Format> {
    if input.is_from_cells {
        return None;
    }
    let text = input.text().trim_start();
    let first = input.filled_lines().next().map_or("", |line| line.text);
    let opens_with = |words: &[&str]| words.iter().any(|word| starts_with_keyword(first, word));
    let mut lines = input.filled_lines().take(200);
    if starts_with_keyword(text.trim_start_matches('%'), "MatrixMarket") {
        Some(Format::MatrixMarket)
    } else if opens_with(&["@relation", "@attribute"]) {
        Some(Format::Arff)
    } else if opens_with(&["*vertices", "*network"]) {
        Some(Format::Pajek)
    } else if foreign::xml_root(text) == Some("graphml") {
        Some(Format::GraphMl)
    } else if is_gml(input) {
        Some(Format::Gml)
    } else if lines.find(|line| line.words().nth(1).is_some()).is_some_and(is_libsvm) {
        Some(Format::Libsvm)
    } else {
        counts::dimacs_problem(input).map(|_| Format::Dimacs)
    }
}

fn by_shape(input: &Input) -> Format {
    match counts::format(input) {
        Some(format) => format,
        None if edges::is_edge_list(input) => Format::Edges,
        None => Format::Csv,
    }
}

/// `graph [` opens the file, perhaps after lines on its maker.
fn is_gml(input: &Input) -> bool {
    let is_preamble = |line: &Line| {
        let keys = ["creator ", "creator\t", "version ", "version\t", "comment "];
        keys.iter().any(|key| starts_with_keyword(line.text, key))
    };
    let first = input.filled_lines().take(10).find(|line| !is_preamble(line));
    let rest =
        first.and_then(|line| input.text()[line.offset..].trim_start().strip_prefix("graph"));
    rest.is_some_and(|rest| rest.trim_start().starts_with('['))
}

fn is_libsvm(line: Line) -> bool {
    let is_pair = |word: &str| {
        word.split_once(':').is_some_and(|(index, value)| {
            (index == "qid" || index.parse::<u64>().is_ok()) && value.parse::<f64>().is_ok()
        })
    };
    let has_label = |word: &str| !word.contains([',', ';']) || word.parse::<f64>().is_ok();
    // A date and a time, as in `2024-01-05 12:30`, look like a label and a pair.
    let label = line.words().next().filter(|word| !crate::sheet::is_date(word));
    label.is_some_and(has_label) && line.words().nth(1).is_some_and(is_pair)
}
