//! Which columns are features, which is the label and which has the ids.

use std::collections::HashSet;

use super::grid::{Grid, numbered_name};
use super::kind::{self, Kind};
use super::{Coding, TableReader};
use crate::Result;
use crate::names::{Lookup, folded};
use crate::sheet::{ID_NAMES, LABEL_NAMES};
use crate::words::{counted, listed, quoted};

pub(super) struct Roles {
    /// The source of each used column; `None` for one that a sparse file leaves out.
    pub(super) features: Vec<Option<usize>>,
    pub(super) label: Option<usize>,
    pub(super) id: Option<usize>,
    is_taken: Vec<bool>,
}

impl Roles {
    /// The roles that the caller gave.
    fn given(reader: &TableReader, grid: &Grid, label: Option<&String>) -> Result<Self> {
        let lookup = Lookup::new(&grid.names, folded);
        let find = |name: &String| {
            let by_number =
                || name.parse::<usize>().ok()?.checked_sub(1).filter(|&j| j < grid.names.len());
            lookup.get(name.trim()).or_else(by_number).ok_or_else(|| {
                let (name, names) = (quoted(name), listed(&grid.names));
                grid.input.error(format!("there is no column {name}; the columns are {names}"))
            })
        };
        let (label, id) = (label.map(find).transpose()?, reader.id.as_ref().map(find).transpose()?);
        let mut is_taken = vec![false; grid.names.len()];
        for column in reader.ignored.iter().map(find).chain(label.into_iter().chain(id).map(Ok)) {
            is_taken[column?] = true;
        }
        Ok(Self { features: Vec::new(), label, id, is_taken })
    }

    fn free(&self) -> impl DoubleEndedIterator<Item = usize> + Clone + '_ {
        (0..self.is_taken.len()).filter(|&column| !self.is_taken[column])
    }

    fn take(&mut self, column: Option<usize>) -> Option<usize> {
        column.inspect(|&column| self.is_taken[column] = true)
    }

    pub(super) fn choose(reader: &TableReader, grid: &mut Grid, kinds: &[Kind]) -> Result<Self> {
        let mut roles = Self::given(reader, grid, reader.label.as_ref())?;
        let is_empty = |column: &usize| matches!(kinds[*column], Kind::Empty);
        if roles.label.is_none() {
            let named =
                |name| roles.free().find(|j| !is_empty(j) && folded(&grid.names[*j]) == name);
            let last = (0..kinds.len()).rfind(|column| !is_empty(column)).filter(|&last| {
                let holds_words = match kinds[last] {
                    Kind::Words(_) => true,
                    Kind::Unique => grid.rows() <= 10,
                    _ => false,
                };
                holds_words && !roles.is_taken[last] && !is_named_id(grid, last)
            });
            roles.label = roles.take(LABEL_NAMES.into_iter().find_map(named).or(last));
        }
        let is_unique = |&j: &usize| matches!(kinds[j], Kind::Unique) || is_named_id(grid, j);
        let (empty, filled): (Vec<usize>, Vec<usize>) = roles.free().partition(is_empty);
        let (mut unique, features): (Vec<usize>, Vec<usize>) =
            filled.into_iter().partition(is_unique);
        if roles.id.is_none() && !unique.is_empty() {
            let named = unique.iter().position(|&column| is_named_id(grid, column));
            roles.id = Some(unique.remove(named.unwrap_or(0)));
        }
        report(grid, &unique, "left out for holding ids or free text");
        report(grid, &empty, "left out for being empty");
        if features.is_empty() {
            let names = listed(&grid.names);
            return Err(grid.input.error(format!(
                "no column is left to use: each of {names} is the label, ids, empty or ignored"
            )));
        }
        roles.features = features.into_iter().map(Some).collect();
        roles.checked(reader, grid)
    }

    /// The roles that an earlier table's coding asks for.
    pub(super) fn matching(reader: &TableReader, grid: &mut Grid, coding: &Coding) -> Result<Self> {
        let lookup = Lookup::new(&grid.names, folded);
        let known_label = coding.label.as_ref().and_then(|name| lookup.get(name));
        let mut roles =
            Self::given(reader, grid, reader.label.as_ref().filter(|_| known_label.is_none()))?;
        let names = || coding.columns.iter().map(|column| &column.name);
        // No column serves twice, and exact matches choose first.
        let (mut used, mut loose) = (HashSet::new(), Vec::new());
        roles.features =
            names().map(|name| lookup.exact(name).filter(|&j| used.insert(j))).collect();
        for (name, source) in names().zip(&mut roles.features).filter(|m| m.1.is_none()) {
            *source = lookup.get(name).filter(|&j| used.insert(j));
            loose.extend(*source);
        }

        let absent: Vec<&String> =
            names().zip(&roles.features).filter(|m| m.1.is_none()).map(|m| m.0).collect();
        let is_numbered =
            |name: &String| name.strip_prefix("column").is_some_and(|n| n.parse::<usize>().is_ok());
        if absent.is_empty()
            || (grid.is_sparse && absent.iter().all(|name| name.starts_with("feature")))
        {
            roles.label = roles.label.or(known_label.filter(|column| !used.contains(column)));
            report(grid, &loose, "matched to a name with other case or punctuation");
        } else if !grid.is_sparse && (grid.header.is_none() || names().all(is_numbered)) {
            roles.match_in_order(grid, coding)?;
        } else {
            let (absent, names) = (listed(&absent), listed(&grid.names));
            return Err(grid
                .input
                .error(format!("the table lacks {absent}; its columns are {names}")));
        }
        for column in roles.features.clone().into_iter().chain([roles.label]) {
            roles.take(column);
        }
        if roles.id.is_none() {
            let named = roles.free().find(|&column| is_named_id(grid, column));
            let is_text = |&j: &usize| {
                matches!(kind::of(grid, j), Kind::Unique) || grid.rows() <= 2 && j == 0
            };
            roles.id = roles.take(named.or_else(|| roles.free().find(is_text)));
        }
        report(grid, &roles.free().collect::<Vec<_>>(), "left out for not being in the model");
        roles.checked(reader, grid)
    }

    /// Without names on one side, the columns must be the coding's in order, perhaps with a label last.
    fn match_in_order(&mut self, grid: &mut Grid, coding: &Coding) -> Result<()> {
        let mut columns: Vec<usize> = self.free().collect();
        let wanted = coding.columns.len();
        if columns.len() == wanted + 1 && coding.label.is_some() && self.label.is_none() {
            self.label = columns.pop();
        }
        if columns.len() != wanted {
            let found = counted(columns.len(), "column");
            return Err(grid.input.error(format!(
                "{wanted} columns are needed, and with no names to match the table's {found} cannot \
                 be told apart; give both tables a header"
            )));
        }
        grid.notices.push("with no names to match, the columns are taken in order".into());
        self.features = columns.into_iter().map(Some).collect();
        Ok(())
    }

    fn checked(self, reader: &TableReader, grid: &Grid) -> Result<Self> {
        if reader.requires_label && self.label.is_none() {
            let names = listed(&grid.names);
            return Err(grid.input.error(format!(
                "a label is needed, but no column is named class, label or target, and the last does \
                 not hold classes as words; name one of {names} as the label"
            )));
        }
        Ok(self)
    }
}

/// `id` and `name` always mark ids. `index`, `order_id` or no name do so over distinct cells only.
fn is_named_id(grid: &Grid, column: usize) -> bool {
    let Some(name) = grid.header.as_ref().map(|names| &names[column]) else { return false };
    let has_suffix =
        ["_id", "_ID", " id", " ID", ".id", "-id", "Id"].iter().any(|end| name.ends_with(end));
    let is_suspect = has_suffix || name.is_empty() || folded(name) == "index";
    let mut seen = HashSet::new();
    let is_whole_or_word = |cell: &str| cell.parse::<u64>().is_ok() || crate::sheet::is_word(cell);
    ID_NAMES.contains(&&*folded(name))
        || (is_suspect
            && grid.column(column).all(|cell| is_whole_or_word(cell) && seen.insert(cell)))
}

/// A column with no name and no cells is only a stray separator.
fn report(grid: &mut Grid, columns: &[usize], fate: &str) {
    let is_stray =
        |j: usize| grid.names[j] == numbered_name(j) && grid.column(j).all(str::is_empty);
    let names: Vec<&String> =
        columns.iter().filter(|&&j| !is_stray(j)).map(|&j| &grid.names[j]).collect();
    if !names.is_empty() {
        let notice = format!("{} {fate}: {}", counted(names.len(), "column"), listed(&names));
        grid.notices.push(notice);
    }
}
