//! PHYLIP's distance matrices: the number of objects, then a name and distances for each.

use std::collections::HashSet;

use super::triangle::{Part, Record};
use super::values::{Diagonal, Square};
use crate::line::Line;
use crate::sheet::{Numbers, Separator, is_word};
use crate::words::counted;
use crate::{Input, Loaded, Result, limits};

/// The strict format gives a name this many columns, in which it may have spaces.
const NAME_WIDTH: usize = 10;

#[derive(Clone, Copy)]
enum Names {
    FirstWords,
    FixedWidth,
}

pub(crate) fn read(input: &Input) -> Result<Loaded<Square>> {
    let mut lines = input.filled_lines();
    let header = lines.next().ok_or_else(|| input.error("the file has only comments"))?;
    let side = header.count(header.text, "the number of objects", limits::COLUMNS)?;
    let lines: Vec<Line> = lines.collect();
    let parse = |names| -> Result<_> {
        let records = records(input, &lines, side, names);
        Ok((part(input, header, &records, side)?, records))
    };
    // `Taxon 1` and `Taxon 2` would otherwise be one name and a first distance.
    let are_distinct = |records: &[Record]| {
        let mut seen = HashSet::new();
        records.iter().all(|record| seen.insert(&record.name))
    };
    let (part, records) = match parse(Names::FirstWords) {
        Ok(read) if are_distinct(&read.1) => read,
        Ok(_) => parse(Names::FixedWidth).map_err(|_| {
            input.error("two objects have the same name; a name may not have spaces")
        })?,
        Err(error) => parse(Names::FixedWidth).map_err(|_| error)?,
    };
    let numbers = Numbers::new(input, Separator::Blanks);
    let values = part.fill(input, &records, &numbers, Diagonal::Zero)?;
    let mut notices: Vec<String> = numbers.notices().collect();
    notices.push(format!("read a {side} × {side} PHYLIP matrix from {}", part.describe()));
    let names = Some(records.into_iter().map(|record| record.name).collect());
    Ok(input.loaded(Square { values, names }, notices))
}

/// A long row goes on in lines that are indented or start with a number.
fn records(input: &Input, lines: &[Line], side: usize, names: Names) -> Vec<Record> {
    let mut records: Vec<Record> = Vec::new();
    let is_wrapped = lines.len() > side;
    for line in lines {
        let first = line.words().next().unwrap_or("");
        let is_indented = input.text()[line.offset..].starts_with([' ', '\t']);
        let goes_on = is_wrapped && !is_word(first) && (is_indented || first.contains('.'));
        if let Some(record) = records.last_mut().filter(|_| goes_on) {
            record.extend(line.words());
            continue;
        }
        let (name, rest) = line.text.split_at(match names {
            Names::FixedWidth => {
                line.text.char_indices().nth(NAME_WIDTH).map_or(line.text.len(), |(end, _)| end)
            }
            Names::FirstWords => line.text.find('\t').unwrap_or(first.len()),
        });
        // Between spaces, any further words belong to the name.
        let mut words = rest.split_ascii_whitespace().peekable();
        let mut record = Record::new(line.offset, name.trim());
        while let Some(word) = words.next_if(|word| is_word(word) && !line.text.contains('\t')) {
            record.name.extend([" ", word]);
        }
        record.extend(words);
        records.push(record);
    }
    records
}

fn part(input: &Input, header: Line, records: &[Record], side: usize) -> Result<Part> {
    if records.len() != side || side == 0 {
        let (declared, found) = (counted(side, "object"), records.len());
        return Err(header.error(format!("this PHYLIP file declares {declared}, but has {found}")));
    }
    let Some(misfit) = records.iter().position(|record| record.length != side) else {
        return Ok(Part::Whole);
    };
    Part::triangle(records).ok_or_else(|| {
        let first = records[0].length;
        let expected = |row: usize| match records.get(1) {
            _ if first <= 1 => first + row,
            Some(second) if second.length < first => first.saturating_sub(row),
            _ => side,
        };
        let row = (0..side).find(|&row| records[row].length != expected(row)).unwrap_or(misfit);
        let found = counted(records[row].length, "distance");
        let cause = format!("this row has {found}, which fits neither a square nor a triangle");
        input.error_at(records[row].offset, cause)
    })
}
