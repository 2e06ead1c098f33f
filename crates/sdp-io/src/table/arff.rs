//! ARFF: declarations, then dense or sparse rows.

use std::borrow::Cow;

use super::grid::{Declared, Grid};
use crate::line::Line;
use crate::names::{Lookup, word_key};
use crate::words::{counted, quoted, starts_with_keyword};
use crate::{Input, Result, limits};

pub(super) fn read(input: &Input) -> Result<Grid<'_>> {
    let mut lines =
        input.all_lines().filter(|line| !line.text.is_empty() && !line.text.starts_with('%'));
    let (mut names, mut declared) = (Vec::new(), Vec::new());
    loop {
        let line =
            lines.next().ok_or_else(|| input.error("the file is cut short before `@data`"))?;
        if starts_with_keyword(line.text, "@attribute") {
            let (name, holds) =
                attribute(&line.text["@attribute".len()..]).map_err(|cause| line.error(cause))?;
            names.push(name);
            declared.push(holds);
        } else if starts_with_keyword(line.text, "@data") && !names.is_empty() {
            break;
        } else if !line.text.starts_with(['@', '#']) || starts_with_keyword(line.text, "@data") {
            return Err(
                line.error(format!("expected `@attribute`, but found {}", quoted(line.text)))
            );
        }
    }
    let width = names.len();
    limits::check_cells(lines.clone().count(), width).map_err(|cause| input.error(cause))?;
    let mut grid = Grid::new(input, Some(names), width);
    let lookup = |holds: &Declared| match holds {
        Declared::Words(words) => Some(Lookup::new(words, word_key)),
        _ => None,
    };
    let lookups: Vec<Option<Lookup>> = declared.iter().map(lookup).collect();
    let mut has_weights = false;
    for line in lines {
        let cells = row(line, &declared, &mut has_weights).map_err(|cause| line.error(cause))?;
        for ((cell, lookup), name) in cells.iter().zip(&lookups).zip(&grid.names) {
            if !cell.is_empty() && lookup.as_ref().is_some_and(|words| words.get(cell).is_none()) {
                let (cell, name) = (quoted(cell), quoted(name));
                return Err(
                    line.error(format!("{cell} is not among the declared values of {name}"))
                );
            }
        }
        grid.push_row(line.offset, cells.iter().map(|cell| &**cell))?;
    }
    grid.notices.extend(has_weights.then(|| "the rows' weights are ignored".into()));
    grid.declared = declared;
    Ok(grid)
}

fn attribute(mut text: &str) -> Result<(String, Declared), String> {
    let name = value(&mut text, &[' ', '\t', '{'])?.into_owned();
    if let Some(mut list) = text.strip_prefix('{') {
        let mut words: Vec<String> =
            values(&mut list, &[',', '}'])?.into_iter().map(Into::into).collect();
        words.retain(|word| !word.is_empty());
        let lookup = Lookup::new(&words, str::to_owned);
        return match words
            .iter()
            .enumerate()
            .find(|&(place, word)| lookup.exact(word) != Some(place))
        {
            Some((_, word)) => Err(format!("the value {} is declared twice", quoted(word))),
            None if !list.starts_with('}') => Err("the list of values is not closed".into()),
            None if words.is_empty() => Err("the list of values is empty".into()),
            None => Ok((name, Declared::Words(words))),
        };
    }
    let is_any =
        |keywords: &[&str]| keywords.iter().any(|keyword| starts_with_keyword(text, keyword));
    if is_any(&["numeric", "real", "integer"]) {
        Ok((name, Declared::Numbers))
    } else if is_any(&["date"]) {
        Ok((name, Declared::Dates))
    } else if is_any(&["string"]) {
        Ok((name, Declared::Nothing))
    } else {
        Err(format!("the type {} is not numeric, string, date or a list of values", quoted(text)))
    }
}

/// A cell for each column, empty where it is missing.
fn row<'a>(
    line: Line<'a>,
    declared: &'a [Declared],
    has_weights: &mut bool,
) -> Result<Vec<Cow<'a, str>>, String> {
    let mut text = line.text;
    if let Some(pairs) = text.strip_prefix('{') {
        *has_weights |= pairs.contains("}, {") || pairs.contains("},{");
        return sparse_row(pairs, declared);
    }
    let is_tabbed = text.contains('\t') && !text.contains(',');
    let mut cells = values(&mut text, if is_tabbed { &['\t', '%'] } else { &[',', '%'] })?;
    if let Some(extra) =
        cells.get(declared.len()).filter(|cell| cell.is_empty() || cell.starts_with('{'))
    {
        *has_weights |= !extra.is_empty();
        cells.pop();
    }
    if cells.len() != declared.len() {
        return Err(format!(
            "this row has {}, but {} are declared",
            counted(cells.len(), "value"),
            declared.len()
        ));
    }
    Ok(cells)
}

/// A value left out is 0, which for words is the first that is declared.
fn sparse_row<'a>(
    mut text: &'a str,
    declared: &'a [Declared],
) -> Result<Vec<Cow<'a, str>>, String> {
    let zero = |holds: &'a Declared| match holds {
        Declared::Words(words) => Cow::from(&words[0]),
        _ => Cow::from("0"),
    };
    let mut cells: Vec<Cow<str>> = declared.iter().map(zero).collect();
    while !text.trim_ascii_start().starts_with('}') {
        if text.is_empty() {
            return Err("the sparse row is not closed".into());
        }
        let index = value(&mut text, &[' ', '\t', ',', '}'])?;
        let cell = index.parse().ok().and_then(|index: usize| cells.get_mut(index));
        let last = declared.len() - 1;
        *cell.ok_or_else(|| format!("{} is not an index from 0 to {last}", quoted(&index)))? =
            value(&mut text, &[',', '}'])?;
        text = text.strip_prefix(',').unwrap_or(text);
    }
    Ok(cells)
}

/// Values with `ends[0]` between them, up to another of `ends`.
fn values<'a>(text: &mut &'a str, ends: &[char]) -> Result<Vec<Cow<'a, str>>, String> {
    let mut values = vec![value(text, ends)?];
    while let Some(rest) = text.strip_prefix(ends[0]) {
        *text = rest;
        values.push(value(text, ends)?);
    }
    if text.is_empty() || text.starts_with(ends) {
        Ok(values)
    } else {
        Err(format!("{} follows a closing quote", quoted(text)))
    }
}

/// Takes one value, quoted or running to one of `ends`, off the front. A bare `?` gives an empty one.
fn value<'a>(text: &mut &'a str, ends: &[char]) -> Result<Cow<'a, str>, String> {
    let is_padding = |c: char| c == ' ' || (c == '\t' && ends[0] != '\t');
    let start = text.trim_start_matches(is_padding);
    let Some(quote) = start.chars().next().filter(|c| matches!(c, '\'' | '"')) else {
        let (bare, rest) = start.split_at(start.find(ends).unwrap_or(start.len()));
        *text = rest.trim_start_matches(is_padding);
        return Ok(Some(bare.trim_ascii()).filter(|&bare| bare != "?").unwrap_or("").into());
    };
    let (mut value, mut rest) = (String::new(), start[1..].chars());
    while let Some(c) = rest.next() {
        if c == quote {
            *text = rest.as_str().trim_start_matches(is_padding);
            return Ok(value.into());
        }
        value.extend(if c == '\\' { rest.next().map(unescaped) } else { Some(c) });
    }
    Err("a quote is not closed".into())
}

/// What a backslash makes of the character after it.
fn unescaped(c: char) -> char {
    match c {
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        other => other,
    }
}
