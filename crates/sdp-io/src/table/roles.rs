//! Which columns are features, which is the label and which has the ids.

use std::collections::HashSet;

use super::coding::{Coding, Column};
use super::grid::{Grid, numbered_name};
use super::kind::{self, Kind, Unusable};
use crate::Result;
use crate::names::{Lookup, folded};
use crate::sheet::{ID_NAMES, LABEL_NAMES, is_name};
use crate::words::{counted, listed, quoted};

/// The roles that the caller gives, each by a column's name or its number from 1.
#[derive(Clone, Debug, Default)]
pub(super) struct Wishes {
    pub(super) label: Option<String>,
    pub(super) requires_label: bool,
    pub(super) id: Option<String>,
    pub(super) ignored: Vec<String>,
}

pub(super) struct Roles {
    /// The source of each feature; `None` for one that a sparse file leaves out.
    pub(super) features: Vec<Option<usize>>,
    pub(super) label: Option<usize>,
    pub(super) id: Option<usize>,
    is_taken: Vec<bool>,
}

impl Roles {
    /// The roles that the caller gave.
    fn given(wishes: &Wishes, grid: &Grid, label: Option<&String>) -> Result<Self> {
        let lookup = Lookup::new(&grid.names, folded);
        let find = |name: &String| {
            let by_number =
                || name.parse::<usize>().ok()?.checked_sub(1).filter(|&j| j < grid.names.len());
            lookup.get(name.trim()).or_else(by_number).ok_or_else(|| {
                let (name, names) = (quoted(name), listed(&grid.names));
                grid.input.error(format!("there is no column {name}; the columns are {names}"))
            })
        };
        let (label, id) = (label.map(find).transpose()?, wishes.id.as_ref().map(find).transpose()?);
        let mut is_taken = vec![false; grid.names.len()];
        for column in wishes.ignored.iter().map(find).chain(label.into_iter().chain(id).map(Ok)) {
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

    pub(super) fn choose(wishes: &Wishes, grid: &mut Grid, kinds: &[Kind]) -> Result<Self> {
        let mut roles = Self::given(wishes, grid, wishes.label.as_ref())?;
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
        let left_out = [
            (Unusable::Dates, "left out for holding dates or times"),
            (Unusable::Text, "left out for holding free text"),
            (Unusable::MixedCodes, "left out for mixing numbers and codes"),
        ];
        for (kind, fate) in left_out {
            let holds_it = |&j: &usize| matches!(kinds[j], Kind::Unusable(held) if held == kind);
            let columns: Vec<usize> =
                roles.free().filter(holds_it).filter(|&j| !is_named_id(grid, j)).collect();
            columns.iter().for_each(|&column| roles.is_taken[column] = true);
            report(grid, &columns, fate);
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
                "no column is left to use: each of {names} is the label, ids, dates, text, empty \
                 or ignored"
            )));
        }
        roles.features = features.into_iter().map(Some).collect();
        roles.checked(wishes, grid)
    }

    /// The roles that an earlier table's coding asks for.
    pub(super) fn matching(wishes: &Wishes, grid: &mut Grid, coding: &Coding) -> Result<Self> {
        let lookup = Lookup::new(&grid.names, folded);
        let known_label = coding.label.as_ref().and_then(|name| lookup.get(name));
        let mut roles =
            Self::given(wishes, grid, wishes.label.as_ref().filter(|_| known_label.is_none()))?;
        let sources = || coding.columns.chunk_by(Column::shares_source);
        let names = || sources().map(|features| features[0].source());
        // No column serves twice, and exact matches choose first.
        let (mut used, mut loose) = (HashSet::new(), Vec::new());
        roles.features =
            names().map(|name| lookup.exact(name).filter(|&j| used.insert(j))).collect();
        for (name, source) in names().zip(&mut roles.features).filter(|m| m.1.is_none()) {
            *source = lookup.get(name).filter(|&j| used.insert(j));
            loose.extend(*source);
        }

        let absent: Vec<&str> =
            names().zip(&roles.features).filter(|m| m.1.is_none()).map(|m| m.0).collect();
        let is_numbered =
            |name: &str| name.strip_prefix("column").is_some_and(|n| n.parse::<usize>().is_ok());
        if absent.is_empty()
            || (grid.is_sparse && absent.iter().all(|name| name.starts_with("feature")))
        {
            roles.label = roles.label.or(known_label.filter(|column| !used.contains(column)));
            report(grid, &loose, "matched to a name with other case or punctuation");
        } else if !grid.is_sparse && (grid.header.is_none() || names().all(is_numbered)) {
            roles.match_in_order(grid, sources().count(), coding.label.is_some())?;
        } else {
            let (absent, names) = (listed(&absent), listed(&grid.names));
            return Err(grid
                .input
                .error(format!("the table lacks {absent}; its columns are {names}")));
        }
        let each_feature = |(features, &source): (&[Column], _)| vec![source; features.len()];
        roles.features = sources().zip(&roles.features).flat_map(each_feature).collect();
        for column in roles.features.clone().into_iter().chain([roles.label]) {
            roles.take(column);
        }
        if roles.id.is_none() {
            let named = roles.free().find(|&column| is_named_id(grid, column));
            let is_text = |&j: &usize| {
                matches!(kind::of(grid, j), Kind::Unique) || (grid.rows() <= 2 && j == 0)
            };
            roles.id = roles.take(named.or_else(|| roles.free().find(is_text)));
        }
        report(grid, &roles.free().collect::<Vec<_>>(), "left out for not being in the model");
        roles.checked(wishes, grid)
    }

    /// Without names on one side, the columns must be the coding's in order, perhaps with a label last.
    fn match_in_order(&mut self, grid: &mut Grid, wanted: usize, has_label: bool) -> Result<()> {
        let mut columns: Vec<usize> = self.free().collect();
        if columns.len() == wanted + 1 && has_label && self.label.is_none() {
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

    fn checked(self, wishes: &Wishes, grid: &Grid) -> Result<Self> {
        if wishes.requires_label && self.label.is_none() {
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
    let is_whole_or_word = |cell: &str| cell.parse::<u64>().is_ok() || is_name(cell);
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
