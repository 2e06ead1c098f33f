//! A file's sections, checked against each other but still in CBF's own terms.

use sdp_conic::triangle;
use sdp_core::Sense;

use super::domain::{Domain, unsupported};
use crate::line::Line;
use crate::words::{counted, quoted};
use crate::{Input, Result, limits};

const LATEST_VERSION: usize = 4;

/// Scalar variables or constraints, in runs that each lie in one domain.
#[derive(Default)]
pub(super) struct Scalars {
    pub(super) count: usize,
    pub(super) runs: Vec<(Domain, usize)>,
}

/// What a coefficient belongs to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Owner {
    Objective,
    Constraint(u32),
    /// An entry of a matrix inequality.
    Inequality(MatrixEntry),
}

/// What a coefficient multiplies.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Factor {
    One,
    Scalar(u32),
    /// An entry of a matrix variable, and its mirror image.
    Matrix(MatrixEntry),
}

/// An entry with `row ≥ column`. The limit on rows keeps every side below 2¹⁶.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct MatrixEntry {
    pub(super) matrix: u32,
    pub(super) row: u16,
    pub(super) column: u16,
}

pub(super) struct Coefficient {
    pub(super) owner: Owner,
    pub(super) factor: Factor,
    pub(super) value: f64,
    offset: usize,
}

#[derive(Default)]
pub(super) struct File {
    pub(super) sense: Option<Sense>,
    pub(super) variables: Scalars,
    pub(super) constraints: Scalars,
    /// The sides of the matrix variables and of the matrix inequalities.
    pub(super) matrix_variables: Vec<usize>,
    pub(super) inequalities: Vec<usize>,
    pub(super) coefficients: Vec<Coefficient>,
    /// The scalars and the matrices' entries so far.
    size: usize,
}

/// The lines of one section, after its keyword.
struct Section<'a, 'l> {
    keyword: Line<'a>,
    last: Line<'a>,
    lines: &'l mut dyn Iterator<Item = Line<'a>>,
}

impl<'a> Section<'a, '_> {
    /// The next line, which must have `N` words.
    fn next<const N: usize>(&mut self) -> Result<(Line<'a>, [&'a str; N])> {
        let keyword = self.keyword.text;
        let cut_short = || self.last.error(format!("the file is cut short in {keyword}"));
        let line = self.lines.next().ok_or_else(cut_short)?;
        self.last = line;
        let mut words = line.words();
        let taken = [(); N].map(|()| words.next().unwrap_or(""));
        if taken.contains(&"") || words.next().is_some() {
            let (wanted, found) = (counted(N, "field"), quoted(line.text));
            return Err(line.error(format!("{keyword} needs a line of {wanted} here, not {found}")));
        }
        Ok((line, taken))
    }

    fn count(&mut self) -> Result<usize> {
        let (line, [count]) = self.next()?;
        line.count(count, "the count", limits::BYTES)
    }
}

pub(super) fn read(input: &Input) -> Result<(File, Vec<String>)> {
    let (mut file, mut notices) = (File::default(), Vec::new());
    let (mut lines, mut seen) = (input.filled_lines(), Vec::new());
    while let Some(keyword) = lines.next() {
        if keyword.text == "CHANGE" {
            notices.push("only the first problem is read: all after CHANGE is ignored".into());
            break;
        } else if seen.contains(&keyword.text) {
            return Err(keyword.error(format!("{} is given twice", keyword.text)));
        }
        seen.push(keyword.text);
        file.read_section(
            &mut Section { keyword, last: keyword, lines: &mut lines },
            &mut notices,
        )?;
    }
    if file.sense.is_none() {
        return Err(input.error("the file lacks OBJSENSE"));
    } else if file.variables.count == 0 && file.matrix_variables.is_empty() {
        return Err(input.error("the file declares no variables"));
    } else if file.coefficients.is_empty() {
        return Err(input.error("the file is cut short: it has no coefficients"));
    }
    // The format forbids a repeat, and writers that make one disagree on whether it adds up.
    file.coefficients.sort_by_key(|term| (term.owner, term.factor));
    let is_repeat =
        |pair: &&[Coefficient]| (pair[0].owner, pair[0].factor) == (pair[1].owner, pair[1].factor);
    if let Some(pair) = file.coefficients.windows(2).find(is_repeat) {
        let first = input.line_at(pair[0].offset);
        let cause = format!("this coefficient, or its mirror image, is already on line {first}");
        return Err(input.error_at(pair[1].offset, cause));
    }
    Ok((file, notices))
}

impl File {
    fn read_section(&mut self, section: &mut Section, notices: &mut Vec<String>) -> Result<()> {
        match section.keyword.text {
            "VER" => {
                let (line, [version]) = section.next()?;
                line.count(version, "the version", LATEST_VERSION)?;
            }
            "OBJSENSE" => {
                self.sense = Some(match section.next()? {
                    (_, ["MIN"]) => Sense::Minimize,
                    (_, ["MAX"]) => Sense::Maximize,
                    (line, _) => return Err(line.error("OBJSENSE must be MIN or MAX")),
                });
            }
            "VAR" => self.variables = self.read_scalars(section)?,
            "CON" => self.constraints = self.read_scalars(section)?,
            "PSDVAR" => self.matrix_variables = self.read_sides(section)?,
            "PSDCON" => self.inequalities = self.read_sides(section)?,
            "INT" => {
                let count = section.count()?;
                for _ in 0..count {
                    let (line, [variable]) = section.next()?;
                    index(line, variable, self.variables.count, "VAR")?;
                }
                let notice = "the INT section is ignored: the relaxation is solved";
                notices.extend((count > 0).then(|| notice.into()));
            }
            "OBJBCOORD" => self.read_coefficient(section)?,
            "OBJFCOORD" | "OBJACOORD" | "FCOORD" | "ACOORD" | "BCOORD" | "HCOORD" | "DCOORD" => {
                (0..section.count()?).try_for_each(|_| self.read_coefficient(section))?;
            }
            name @ ("POWCONES" | "POW*CONES") => {
                return Err(section.keyword.error(unsupported(name)));
            }
            other => {
                let is_data = other.starts_with(|c: char| c.is_ascii_digit());
                let hint = if is_data { "; the count above it may be too small" } else { "" };
                let cause = format!("expected a CBF keyword, but found {}{hint}", quoted(other));
                return Err(section.keyword.error(cause));
            }
        }
        Ok(())
    }

    fn grow(&mut self, line: Line, size: usize) -> Result<()> {
        self.size += size;
        if self.size > limits::CONIC_SIZE {
            return Err(line.error(format!(
                "the variables and constraints, with each entry of a matrix, pass the limit of {}",
                limits::CONIC_SIZE
            )));
        }
        Ok(())
    }

    fn read_scalars(&mut self, section: &mut Section) -> Result<Scalars> {
        let (header, [count, cones]) = section.next()?;
        let count = header.count(count, "the count", limits::CONIC_SIZE)?;
        self.grow(header, count)?;
        let (mut runs, mut taken) = (Vec::new(), 0usize);
        for _ in 0..header.count(cones, "the number of cones", limits::CONIC_SIZE)? {
            let (line, [name, size]) = section.next()?;
            let size = line.count(size, "a cone's size", limits::CONIC_SIZE)?;
            runs.push((Domain::parse(name, size).map_err(|cause| line.error(cause))?, size));
            taken = taken.saturating_add(size);
        }
        if taken != count {
            return Err(header.error(format!("the cones' sizes add up to {taken}, not {count}")));
        }
        Ok(Scalars { count, runs })
    }

    fn read_sides(&mut self, section: &mut Section) -> Result<Vec<usize>> {
        let mut sides = Vec::new();
        for _ in 0..section.count()? {
            let (line, [side]) = section.next()?;
            let side = line.count(side, "a matrix's side", usize::from(u16::MAX))?;
            if side == 0 {
                return Err(line.error("a matrix's side may not be 0"));
            }
            self.grow(line, triangle::len(side))?;
            sides.push(side);
        }
        Ok(sides)
    }

    fn read_coefficient(&mut self, section: &mut Section) -> Result<()> {
        let constraint =
            |line, i| index(line, i, self.constraints.count, "CON").map(Owner::Constraint);
        let scalar = |line, j| index(line, j, self.variables.count, "VAR").map(Factor::Scalar);
        let matrix = |line, words| entry(line, words, &self.matrix_variables, "PSDVAR");
        let inequality = |line, words| entry(line, words, &self.inequalities, "PSDCON");
        let (owner, factor, value) = match section.keyword.text {
            "OBJFCOORD" => {
                let (line, [j, row, column, value]) = section.next()?;
                (Owner::Objective, Factor::Matrix(matrix(line, [j, row, column])?), value)
            }
            "OBJACOORD" => {
                let (line, [j, value]) = section.next()?;
                (Owner::Objective, scalar(line, j)?, value)
            }
            "FCOORD" => {
                let (line, [i, j, row, column, value]) = section.next()?;
                (constraint(line, i)?, Factor::Matrix(matrix(line, [j, row, column])?), value)
            }
            "ACOORD" => {
                let (line, [i, j, value]) = section.next()?;
                (constraint(line, i)?, scalar(line, j)?, value)
            }
            "BCOORD" => {
                let (line, [i, value]) = section.next()?;
                (constraint(line, i)?, Factor::One, value)
            }
            "HCOORD" => {
                let (line, [i, j, row, column, value]) = section.next()?;
                (Owner::Inequality(inequality(line, [i, row, column])?), scalar(line, j)?, value)
            }
            "DCOORD" => {
                let (line, [i, row, column, value]) = section.next()?;
                (Owner::Inequality(inequality(line, [i, row, column])?), Factor::One, value)
            }
            _ => (Owner::Objective, Factor::One, section.next::<1>()?.1[0]),
        };
        let (value, offset) = (section.last.number(value)?, section.last.offset);
        self.coefficients.push(Coefficient { owner, factor, value, offset });
        Ok(())
    }
}

/// An index among the `count` things that the section `declaring` declares.
fn index(line: Line, word: &str, count: usize, declaring: &str) -> Result<u32> {
    if count == 0 {
        return Err(line.error(format!("this line needs a {declaring} section above it")));
    }
    line.index_from(0, word, count)
}

/// An entry, in either triangle, of one of the matrices with these `sides`.
fn entry(line: Line, words: [&str; 3], sides: &[usize], declaring: &str) -> Result<MatrixEntry> {
    let matrix = index(line, words[0], sides.len(), declaring)?;
    let side = sides[matrix as usize];
    let (i, j) = (line.index_from(0, words[1], side)?, line.index_from(0, words[2], side)?);
    Ok(MatrixEntry { matrix, row: i.max(j) as u16, column: i.min(j) as u16 })
}
