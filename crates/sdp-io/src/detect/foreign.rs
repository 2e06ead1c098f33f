//! Text formats that we do not read, known well enough to say how to convert them.

use serde::de::IgnoredAny;

use super::counts::dimacs_problem;
use crate::{Input, Result};

const JSON: &str = "JSON; convert a table with pandas: `read_json(…).to_csv(…)`, and a graph with \
    NetworkX's `write_graphml`";
const QUBO: &str = "a QUBO, which is not a graph; convert it to max-cut with one more node that \
    takes the linear terms, and save that as an edge list";

/// Refuses a file in such a format, unless the caller has stated another.
pub(super) fn refuse_as_data(input: &Input) -> Result<()> {
    if input.format.is_some() || input.is_from_cells {
        return Ok(());
    }
    refuse_as_problem(input)
}

/// Refuses a file in such a format.
pub(crate) fn refuse_as_problem(input: &Input) -> Result<()> {
    describe(input).map_or(Ok(()), |what| Err(input.error(format!("the file is {what}"))))
}

fn describe(input: &Input) -> Option<&'static str> {
    let text = input.text().trim_start();
    let first = input.dimacs_lines().next().map_or("", |line| line.text);
    let is_dot = |word| first.starts_with(word) && first.ends_with('{');
    Some(match xml_root(text) {
        Some("graphml") => return None,
        Some("gexf") => "GEXF; export it as GraphML from Gephi, or with NetworkX's `write_graphml`",
        Some(_) => "XML or HTML, but not GraphML; save the table as CSV",
        None if is_json(text) => JSON,
        None if first.starts_with("p qubo ") || dimacs_problem(input) == Some("qubo") => QUBO,
        None if ["graph ", "digraph ", "strict "].into_iter().any(is_dot) => {
            "in Graphviz's DOT format; convert it with `gv2gml`"
        }
        None => return None,
    })
}

/// The name of an XML file's outermost element.
pub(super) fn xml_root(text: &str) -> Option<&str> {
    let is_declared = text.starts_with("<?xml") || text.starts_with("<!");
    let mut reader = quick_xml::Reader::from_str(text.starts_with('<').then_some(text)?);
    let end = loop {
        use quick_xml::events::Event::{Empty, Eof, Start};
        match reader.read_event().ok()? {
            Start(_) | Empty(_) => break reader.buffer_position() as usize,
            Eof => return None,
            _ => {}
        }
    };
    let (_, tag) = text.get(..end)?.rsplit_once('<')?;
    let name = tag.split([' ', '\t', '\n', '/', '>']).next()?.rsplit(':').next()?;
    // A first cell such as `<NA>`, or a node such as `<http://…>`, is no element.
    (is_declared || ["graphml", "gexf", "html", "table"].contains(&name)).then_some(name)
}

/// One value, or one a line. An object's first key is enough, as no other format starts so.
fn is_json(text: &str) -> bool {
    if !text.starts_with(['{', '[']) {
        return false;
    }
    let inside = text.trim_start_matches(|c: char| c == '[' || c.is_whitespace());
    if inside.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"')) {
        return true;
    }
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<IgnoredAny>();
    let has_value = values.next().is_some_and(|value| value.is_ok());
    has_value
        && text[values.byte_offset()..].lines().next().is_none_or(|rest| rest.trim().is_empty())
}
