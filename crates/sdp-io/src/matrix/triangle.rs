//! One triangle of a symmetric matrix, in rows that end where it ends.

use faer::Mat;

use super::values::{Diagonal, Square, zeros};
use crate::sheet::{Numbers, Row, Rows, Separator, is_word};
use crate::words::counted;
use crate::{Input, Loaded, Result};

/// A row's name and the cells after it.
pub(super) struct Record {
    pub(super) offset: usize,
    pub(super) name: String,
    /// The cells end to end, each followed by a line end.
    cells: String,
    pub(super) length: usize,
}

impl Record {
    pub(super) fn new(offset: usize, name: &str) -> Self {
        Self { offset, name: name.into(), cells: String::new(), length: 0 }
    }

    pub(super) fn extend<'a>(&mut self, cells: impl Iterator<Item = &'a str>) {
        for cell in cells {
            self.cells.extend([&cell.replace('\n', " "), "\n"]);
            self.length += 1;
        }
    }

    fn cells(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.cells.split_terminator('\n')
    }
}

/// Which cells of a matrix the records hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    Whole,
    Lower { has_diagonal: bool },
    Upper { has_diagonal: bool },
}

impl Part {
    /// The triangle that rows of these lengths make, if any. The shortest has one cell or none.
    pub(super) fn triangle(records: &[Record]) -> Option<Self> {
        let (first, last) = (records.first()?.length, records.last()?.length);
        let steps = || records.windows(2).map(|pair| (pair[0].length, pair[1].length));
        if first <= 1 && steps().all(|(above, below)| below == above + 1) {
            Some(Self::Lower { has_diagonal: first == 1 })
        } else if last <= 1 && steps().all(|(above, below)| above == below + 1) {
            Some(Self::Upper { has_diagonal: last == 1 })
        } else {
            None
        }
    }

    /// The matrix, in which a triangle is mirrored.
    pub(super) fn fill(
        self,
        input: &Input,
        records: &[Record],
        numbers: &Numbers,
        diagonal: Diagonal,
    ) -> Result<Mat<f64>> {
        let mut values = zeros(input, records.len(), records.len())?;
        for (i, record) in records.iter().enumerate() {
            values[(i, i)] = diagonal.unstated();
            let first = match self {
                Self::Upper { has_diagonal } => i + usize::from(!has_diagonal),
                _ => 0,
            };
            for (j, cell) in (first..).zip(record.cells()) {
                values[(i, j)] = numbers.read(cell, record.offset)?.unwrap_or(f64::NAN);
                if self != Self::Whole {
                    values[(j, i)] = values[(i, j)];
                }
            }
        }
        Ok(values)
    }

    pub(super) fn describe(self) -> String {
        let (half, has_diagonal) = match self {
            Self::Whole => return "every cell".into(),
            Self::Lower { has_diagonal } => ("lower", has_diagonal),
            Self::Upper { has_diagonal } => ("upper", has_diagonal),
        };
        format!(
            "its {half} triangle, {} the diagonal",
            if has_diagonal { "with" } else { "without" }
        )
    }
}

/// Delimited text whose rows make a triangle.
pub(crate) struct Triangle {
    separator: Separator,
    header: Option<Vec<String>>,
    has_row_names: bool,
    records: Vec<Record>,
    part: Part,
}

impl Triangle {
    /// The usual search for a separator asks for rows of equal length, so each is tried here.
    pub(crate) fn find(input: &Input) -> Option<Self> {
        let signs = b"\t;,".iter().filter(|&&sign| input.text().as_bytes().contains(&sign));
        let mut separators = signs.map(|&sign| Separator::Byte(sign)).chain([Separator::Blanks]);
        separators.find_map(|separator| Self::split(input, separator))
    }

    fn split(input: &Input, separator: Separator) -> Option<Self> {
        let (mut source, mut row) = (Rows::new(input.text(), 0, separator), Row::default());
        let mut rows: Vec<Row> = Vec::new();
        while source.read(&mut row) {
            let is_title = rows.is_empty() && row.extent() == 1 && row.cell(0).contains(' ');
            if row.extent() == 0 || is_title || row.cell(0).starts_with(['#', '%']) {
                continue;
            }
            // Past a header, the lengths differ at once. A full matrix is not read to its end.
            if rows.len() >= 2 && rows.last().is_some_and(|last| last.len() == row.len()) {
                return None;
            }
            rows.push(row.clone());
        }
        let first = rows.first().filter(|first| rows.iter().any(|row| row.len() != first.len()))?;
        let names_columns = first.extent() > 1 && first.filled().all(is_word);
        let guesses: &[bool] = if names_columns { &[true] } else { &[false, true] };
        let stated = input.header.as_slice();
        let choices = if stated.is_empty() { guesses } else { stated };
        choices.iter().find_map(|&has_header| Self::of_rows(&rows, separator, has_header))
    }

    fn of_rows(rows: &[Row], separator: Separator, has_header: bool) -> Option<Self> {
        let body = &rows[usize::from(has_header)..];
        let header: Option<Vec<String>> =
            has_header.then(|| rows[0].filled().map(Into::into).collect());
        let words = body.iter().filter(|row| is_word(row.cell(0))).count();
        let is_in_header = |row: &Row| header.iter().flatten().any(|name| name == row.cell(0));
        let has_row_names = 2 * words > body.len()
            || (body.len() > 2
                && body.iter().filter(|row| is_in_header(row)).count() + 1 >= body.len());
        let record = |row: &Row| {
            let mut record = Record::new(row.offset, if has_row_names { row.cell(0) } else { "" });
            record.extend(row.cells().take(row.extent()).skip(usize::from(has_row_names)));
            record
        };
        let records: Vec<Record> = body.iter().map(record).collect();
        // Two bare rows are more likely a matrix that has lost a cell.
        let fewest = if has_row_names || has_header { 2 } else { 3 };
        let part = Part::triangle(&records).filter(|_| records.len() >= fewest)?;
        // A first row of numbers is a header only if it names the rows.
        let is_sound = has_row_names || header.iter().flatten().all(|name| is_word(name));
        is_sound.then_some(Self { separator, header, has_row_names, records, part })
    }

    pub(crate) fn read(mut self, input: &Input, diagonal: Diagonal) -> Result<Loaded<Square>> {
        let numbers = Numbers::new(input, self.separator);
        if self.lacks_a_row(&numbers, diagonal) {
            self.add_empty_row();
        }
        let values = self.part.fill(input, &self.records, &numbers, diagonal)?;
        let side = self.records.len();
        let mut notices: Vec<String> = numbers.notices().collect();
        notices.push(format!("read a {side} × {side} matrix from {}", self.part.describe()));
        let names = match self.header {
            _ if self.has_row_names => Some(self.records.into_iter().map(|row| row.name).collect()),
            Some(names) if names.len() != side => {
                let (found, side) = (counted(names.len(), "name"), counted(side, "row"));
                return Err(
                    input.error(format!("the header has {found}, for a triangle of {side}"))
                );
            }
            header => header,
        };
        Ok(input.loaded(Square { values, names }, notices))
    }

    /// Whether the rows' inner ends are not the diagonal, because the row with no cells is left
    /// out, as R prints it. Distances have zeros there, and similarities ones.
    fn lacks_a_row(&self, numbers: &Numbers, diagonal: Diagonal) -> bool {
        let is_lower = match self.part {
            Part::Lower { has_diagonal: true } => true,
            Part::Upper { has_diagonal: true } => false,
            _ => return false,
        };
        let value = |cell: &str| numbers.read(cell, 0).ok().flatten().unwrap_or(0.0);
        let inner_end = |record: &Record| {
            let mut cells = record.cells();
            if is_lower { cells.next_back() } else { cells.next() }.map_or(0.0, value)
        };
        let all_end_in = |end: f64| self.records.iter().all(|record| inner_end(record) == end);
        let mut cells = self.records.iter().flat_map(Record::cells);
        let are_similarities = all_end_in(1.0) && cells.all(|cell| value(cell) <= 1.0);
        diagonal == Diagonal::Zero && !all_end_in(0.0) && !are_similarities
    }

    /// The row takes the name that only the header has.
    fn add_empty_row(&mut self) {
        let is_unused = |name: &&String| self.records.iter().all(|record| record.name != **name);
        let name = self.header.iter().flatten().rfind(is_unused).map_or("", String::as_str);
        let empty = Record::new(0, name);
        self.part = if matches!(self.part, Part::Lower { .. }) {
            self.records.insert(0, empty);
            Part::Lower { has_diagonal: false }
        } else {
            self.records.push(empty);
            Part::Upper { has_diagonal: false }
        };
    }
}
