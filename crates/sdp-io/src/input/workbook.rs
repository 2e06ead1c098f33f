//! One sheet of an Excel or OpenDocument workbook, as comma-separated text.

use std::io::Cursor;

use calamine::{Data, ExcelDateTime, Ods, Reader, SheetType, SheetVisible, Xlsx};

use super::archive::{self, Allowance, Kind, check_area, damaged};
use crate::names::{Lookup, folded};
use crate::words::{listed, quoted};

/// The text of the `wanted` sheet, or else of the first with a table, or else of the fullest, and
/// a notice. A line's number is its row's.
pub(super) fn to_text(file: &[u8], wanted: Option<&str>) -> Result<(String, String), String> {
    let mut book = Book::open(file)?;
    let (names, shown) = book.sheets();
    let mut allowance = Allowance::for_file(file);
    let mut chosen: Option<(usize, Cells)> = None;
    let candidates = match wanted {
        Some(wanted) => vec![find(&names, wanted)?],
        None => shown,
    };
    for place in candidates {
        let cells = book.cells(&names[place], &mut allowance)?;
        let is_table = cells.is_table();
        if is_table || cells.places.len() > chosen.as_ref().map_or(0, |best| best.1.places.len()) {
            chosen = Some((place, cells));
        }
        if is_table {
            break;
        }
    }
    let (place, cells) = chosen.ok_or_else(|| match wanted {
        Some(wanted) => format!("the sheet {} is empty", quoted(wanted)),
        None => "the workbook has no sheet with a filled cell".to_owned(),
    })?;
    let mut notice = format!("read the sheet {}", quoted(&names[place]));
    if wanted.is_none() && names.len() > 1 {
        notice += &format!("; `--sheet` picks among {}", listed(&names));
    }
    Ok((cells.into_text()?, notice))
}

/// A sheet by its name, or by its number from 1.
fn find(names: &[String], wanted: &str) -> Result<usize, String> {
    let by_number = || wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&k| k < names.len());
    let place = Lookup::new(names, folded).get(wanted).or_else(by_number);
    place.ok_or_else(|| {
        format!("there is no sheet {}; the sheets are {}", quoted(wanted), listed(names))
    })
}

enum Book<'a> {
    Xlsx(Box<Xlsx<Cursor<&'a [u8]>>>),
    Ods(Box<Ods<Cursor<&'a [u8]>>>),
}

impl<'a> Book<'a> {
    fn open(file: &'a [u8]) -> Result<Self, String> {
        Ok(match archive::inspect(file)? {
            Kind::Xlsx => Self::Xlsx(Xlsx::new(Cursor::new(file)).map_err(damaged)?.into()),
            Kind::Ods => Self::Ods(Ods::new(Cursor::new(file)).map_err(damaged)?.into()),
        })
    }

    /// Every sheet's name, and the places of those that are not hidden.
    fn sheets(&self) -> (Vec<String>, Vec<usize>) {
        let all = match self {
            Self::Xlsx(book) => book.sheets_metadata(),
            Self::Ods(book) => book.sheets_metadata(),
        };
        let sheets: Vec<_> = all.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).collect();
        let shown = (0..sheets.len()).filter(|&k| sheets[k].visible == SheetVisible::Visible);
        (sheets.iter().map(|sheet| sheet.name.clone()).collect(), shown.collect())
    }

    fn cells(&mut self, name: &str, allowance: &mut Allowance) -> Result<Cells, String> {
        let mut cells = Cells::default();
        match self {
            // Cell by cell, since a range would fill the whole rectangle before it could be refused.
            Self::Xlsx(book) => {
                let mut reader = book.worksheet_cells_reader(name).map_err(damaged)?;
                while let Some(cell) = reader.next_cell().map_err(damaged)? {
                    cells.push(cell.get_position(), &cell.get_value().clone().into(), allowance)?;
                }
            }
            Self::Ods(book) => {
                let range = book.worksheet_range(name).map_err(damaged)?;
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, value) in range.used_cells() {
                    cells.push((top + row as u32, left + column as u32), value, allowance)?;
                }
            }
        }
        cells.places.sort_by_key(|place| (place.row, place.column));
        cells.places.dedup_by_key(|place| (place.row, place.column));
        Ok(cells)
    }
}

/// A sheet's filled cells.
#[derive(Default)]
struct Cells {
    /// The cells end to end, each as CSV writes it.
    text: String,
    places: Vec<Place>,
}

struct Place {
    row: u32,
    column: u32,
    start: u32,
    end: u32,
}

impl Cells {
    fn push(
        &mut self,
        (row, column): (u32, u32),
        value: &Data,
        allowance: &mut Allowance,
    ) -> Result<(), String> {
        let cell = cell_text(value);
        if !cell.is_empty() {
            // One shared string may fill any number of cells.
            allowance.spend(cell.len() as u64)?;
            check_area(self.places.len() as u64 + 1)?;
            let start = self.text.len() as u32;
            self.text.push_str(&cell);
            self.places.push(Place { row, column, start, end: self.text.len() as u32 });
        }
        Ok(())
    }

    fn rows(&self) -> impl Iterator<Item = &[Place]> {
        self.places.chunk_by(|a, b| a.row == b.row)
    }

    /// A cover sheet has lines of text, or a few pairs such as `Author` and a name.
    fn is_table(&self) -> bool {
        let is_number = |place: &Place| self.cell(place).parse::<f64>().is_ok();
        let wide = || self.rows().filter(|row| row.len() > 1);
        let with_numbers = wide().filter(|row| row.iter().any(is_number)).count();
        with_numbers >= 2 || wide().count() >= 5
    }

    fn cell(&self, place: &Place) -> &str {
        &self.text[place.start as usize..place.end as usize]
    }

    /// Empty columns on the left are dropped.
    fn into_text(self) -> Result<String, String> {
        let columns = || self.places.iter().map(|place| place.column);
        let (left, right) = (columns().min().unwrap_or(0), columns().max().unwrap_or(0));
        let rows = self.places.last().map_or(0, |last| u64::from(last.row) + 1);
        check_area(rows.saturating_mul(u64::from(right - left) + 1))?;
        let mut text = String::new();
        let mut places = self.places.iter().peekable();
        for row in 0..rows as u32 {
            for column in left..=right {
                let place = places.next_if(|place| (place.row, place.column) == (row, column));
                text.push_str(place.map_or("", |place| self.cell(place)));
                text.push(if column < right { ',' } else { '\n' });
            }
        }
        Ok(text)
    }
}

fn cell_text(value: &Data) -> String {
    match value {
        Data::Float(number) => {
            let text = number.to_string();
            // `1.234` could pass for grouped thousands, and `1.2340` cannot.
            let may_group = text.rsplit_once('.').is_some_and(|(_, digits)| digits.len() == 3);
            if may_group { text + "0" } else { text }
        }
        Data::DateTime(moment) => date_text(moment),
        // ISO 8601 writes half past twelve as `PT12H30M00S`.
        Data::DurationIso(time) => time.trim_matches(char::is_alphabetic).replace(['H', 'M'], ":"),
        other => {
            let text = other.to_string().replace(char::is_control, " ");
            let text = text.trim();
            let needs_quotes = text.contains([',', '"']) || text.starts_with(['#', '%']);
            if needs_quotes { format!("\"{}\"", text.replace('"', "\"\"")) } else { text.into() }
        }
    }
}

fn date_text(moment: &ExcelDateTime) -> String {
    // Excel's last day, 31 December 9999.
    const LAST_DAY: f64 = 2_958_465.0;
    if !(0.0..LAST_DAY + 1.0).contains(&moment.as_f64()) {
        return "#VALUE!".into();
    }
    let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
    let date = format!("{year}-{month:02}-{day:02}");
    match (hour, minute, second) {
        (0, 0, 0) => date,
        _ => format!("{date} {hour:02}:{minute:02}:{second:02}"),
    }
}
