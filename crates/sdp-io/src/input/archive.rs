//! A pass over a workbook's zip archive that holds it to the limits before any cell is stored.

use std::io::{BufRead, BufReader, Cursor, Read};

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use crate::limits;

/// Spreadsheets hold a cell's text to 32,767 characters, so no tag or text comes near this.
const LONGEST_EVENT: usize = 1 << 20;

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Xlsx,
    Ods,
}

/// The bytes that a workbook may still swell by.
pub(super) struct Allowance(u64);

impl Allowance {
    pub(super) fn for_file(file: &[u8]) -> Self {
        let earned = file.len() as u64 * limits::GZIP_RATIO as u64;
        Self((limits::WORKBOOK_FREE_BYTES + earned).min(limits::WORKBOOK_BYTES))
    }

    pub(super) fn spend(&mut self, bytes: u64) -> Result<(), String> {
        self.0 = self.0.checked_sub(bytes).ok_or(
            "the workbook swells past the limit on its size; if it is genuine, save the sheet as CSV",
        )?;
        Ok(())
    }
}

pub(super) fn damaged(cause: impl ToString) -> String {
    let cause = cause.to_string().replace(char::is_control, " ");
    format!("the workbook is damaged or cut short: {}", cause.chars().take(200).collect::<String>())
}

pub(super) fn check_area(cells: u64) -> Result<(), String> {
    let limit = limits::SHEET_CELLS;
    if cells > limit {
        return Err(format!(
            "the sheet spans more than the limit of {limit} cells; save it as CSV"
        ));
    }
    Ok(())
}

/// The kind of workbook, if it is one and is within the limits.
pub(super) fn inspect(file: &[u8]) -> Result<Kind, String> {
    let mut archive = ZipArchive::new(Cursor::new(file)).map_err(damaged)?;
    let has = |ending: &[u8]| archive.file_names_raw().any(|name| name.ends_with(ending));
    let kind = if has(b"workbook.xml") {
        Kind::Xlsx
    } else if has(b"content.xml") {
        Kind::Ods
    } else if has(b".npy") {
        return Err("the file is a NumPy archive (.npz); save one array with `numpy.save`".into());
    } else if has(b"workbook.bin") {
        return Err("the file is a binary Excel workbook (.xlsb); save it as .xlsx".into());
    } else {
        return Err("the file is a zip archive, but not a workbook; unpack it".into());
    };
    // The declared sizes refuse most at once, but may be false.
    let declared = archive.decompressed_size().unwrap_or(0);
    Allowance::for_file(file).spend(u64::try_from(declared).unwrap_or(u64::MAX))?;

    let mut allowance = Allowance::for_file(file);
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let mut part = BufReader::new(part.take(allowance.0 + 1));
        let start = part.fill_buf().map_err(damaged)?;
        if start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(start).trim_ascii().starts_with(b"<") {
            walk(part, &mut allowance)?;
        } else {
            allowance.spend(std::io::copy(&mut part, &mut std::io::sink()).map_err(damaged)?)?;
        }
    }
    Ok(kind)
}

fn walk(part: impl BufRead, allowance: &mut Allowance) -> Result<(), String> {
    let mut reader = quick_xml::Reader::from_reader(part);
    reader.config_mut().expand_empty_elements = true;
    let (mut buffer, mut depth) = (Vec::new(), 0usize);
    let mut repeats = Repeats::default();
    loop {
        buffer.clear();
        let before = reader.buffer_position();
        let event = reader.read_event_into(&mut buffer);
        let length = reader.buffer_position().saturating_sub(before);
        allowance.spend(length.saturating_mul(repeats.copies()))?;
        match event.map_err(damaged)? {
            Event::Start(tag) => {
                depth += 1;
                limits::check_depth(depth)?;
                let unwritten = repeats.open(&tag, length)?;
                allowance.spend(unwritten)?;
            }
            Event::End(tag) => {
                depth = depth.saturating_sub(1);
                repeats.close(tag.name().into_inner());
            }
            Event::Eof => return Ok(()),
            _ => {}
        }
        if buffer.len() > LONGEST_EVENT {
            return Err("the workbook has a text that passes the limit of a megabyte".into());
        }
    }
}

/// OpenDocument writes a run of equal rows, cells or spaces once, and its reader stores them all.
#[derive(Default)]
struct Repeats {
    /// The rows of this sheet and the columns of this row so far, empty ones included.
    rows: u64,
    columns: u64,
    /// How often this row is repeated, and how often the filled cell that is open, or 0.
    row_copies: u64,
    cell_copies: u64,
    /// The widest that this sheet's filled cells reach, and the area that they span.
    width: u64,
    area: u64,
    earlier_area: u64,
}

impl Repeats {
    fn copies(&self) -> u64 {
        self.cell_copies.max(1)
    }

    /// Returns the bytes that the tag stands for beyond its own `length`.
    fn open(&mut self, tag: &BytesStart, length: u64) -> Result<u64, String> {
        let attributes = || {
            let mut all = tag.attributes();
            all.with_checks(false);
            all.map_while(Result::ok)
        };
        let count = |name: &str| {
            let given = attributes().filter(|attribute| attribute.key.into_inner() == name);
            // What is not a plain number could be anything once it is unescaped.
            given.map(|count| count.value.parse().unwrap_or(u64::MAX)).fold(1, u64::max)
        };
        match tag.name().into_inner() {
            "table:table-row" => {
                self.row_copies = count("table:number-rows-repeated");
                self.rows = self.rows.saturating_add(self.row_copies);
                self.columns = 0;
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let copies = count("table:number-columns-repeated");
                self.columns = self.columns.saturating_add(copies);
                let is_content = |name: &str| name.contains("value") || name.contains("formula");
                if attributes().any(|attribute| is_content(attribute.key.into_inner())) {
                    self.cell_copies = copies.saturating_mul(self.row_copies);
                    self.width = self.width.max(self.columns);
                    self.area = self.width.saturating_mul(self.rows);
                    check_area(self.area.saturating_add(self.earlier_area))?;
                    return Ok(length.saturating_mul(self.copies() - 1));
                }
            }
            "text:s" => return Ok(count("text:c").saturating_mul(self.copies())),
            _ => {}
        }
        Ok(0)
    }

    fn close(&mut self, name: &str) {
        match name {
            "table:table-cell" | "table:covered-table-cell" => self.cell_copies = 0,
            "table:table" => {
                *self = Self { earlier_area: self.earlier_area + self.area, ..Self::default() };
            }
            _ => {}
        }
    }
}
