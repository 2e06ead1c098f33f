//! The options that say how to read an input, and the reading itself.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use faer::Mat;
use sdp_apps::graph::{self, Graph};
use sdp_conic::ConicProblem;
use sdp_core::Problem;
use sdp_io::table::{Fill, Table, TableReader};
use sdp_io::{DecimalMark, Format, Input, cbf, sdpa};

use crate::failure::{Result, blame, refuse};
use crate::job::Job;
use crate::rows::Rows;

/// An SDPA or a CBF file.
#[derive(Args, Debug)]
#[command(about = None, long_about = None)]
pub(crate) struct ProblemFile {
    /// The problem, in CBF or in SDPA format: maximise F0•X subject to Fi•X = ci, X positive semidefinite
    pub(crate) file: PathBuf,
    /// The format [default: found from the content]
    #[arg(long, value_name = "NAME")]
    format: Option<ProblemFormat>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum ProblemFormat {
    Sdpa,
    Cbf,
}

pub(crate) enum AnyProblem {
    Semidefinite(Problem),
    Conic(ConicProblem),
}

impl ProblemFile {
    pub(crate) fn read(&self, job: &mut Job) -> Result<AnyProblem> {
        let input = job.open(&self.file)?;
        let is_cbf = self.format.map_or_else(|| cbf::is_cbf(&input), |f| f == ProblemFormat::Cbf);
        Ok(if is_cbf {
            AnyProblem::Conic(job.take(cbf::read(&input)?))
        } else {
            AnyProblem::Semidefinite(job.take(sdpa::read(&input)?))
        })
    }
}

/// What overrides the guesses about a table, a graph or a matrix.
#[derive(Args, Debug)]
#[command(next_help_heading = "Reading", about = None, long_about = None)]
pub(crate) struct Layout {
    #[arg(long, value_name = "NAME", help = format!(
        "The format: {} [default: found from the content]",
        Format::ALL.iter().map(|format| format.name()).collect::<Vec<_>>().join(", ")
    ))]
    format: Option<Format>,
    /// The first row holds names [default: found from the content]
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row holds data
    #[arg(long)]
    no_header: bool,
    /// The decimal mark, point or comma [default: found from the content]
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalMark>,
    /// The sheet of a workbook, by name or by number from 1 [default: the first with a table]
    #[arg(long, value_name = "NAME", conflicts_with = "encoding")]
    sheet: Option<String>,
    /// Lines that start with # or % are comments [default: found from the content]
    #[arg(long, conflicts_with = "no_comments")]
    comments: bool,
    /// Lines that start with # or % are rows
    #[arg(long)]
    no_comments: bool,
    /// Give every edge of a graph the weight 1
    #[arg(long)]
    no_weights: bool,
}

impl Layout {
    pub(crate) fn open(&self, job: &Job, path: &Path) -> Result<Input> {
        let mut input = match &self.sheet {
            Some(sheet) => Input::open_sheet(path, sheet)?,
            None => job.open(path)?,
        };
        if let Some(format) = self.format {
            input = input.with_format(format);
        }
        if self.header || self.no_header {
            input = input.with_header(self.header);
        }
        if self.comments || self.no_comments {
            input = input.with_comments(self.comments);
        }
        if let Some(mark) = self.decimal {
            input = input.with_decimal_mark(mark);
        }
        if self.no_weights {
            input = input.without_weights();
        }
        self.refuse_unless_delimited(&input)?;
        Ok(input)
    }

    fn refuse_unless_delimited(&self, input: &Input) -> Result<()> {
        let options = [
            ("--header", self.header),
            ("--no-header", self.no_header),
            ("--decimal", self.decimal.is_some()),
            ("--comments", self.comments),
            ("--no-comments", self.no_comments),
        ];
        // Finding the format may take a pass over the file.
        let format = options.iter().any(|option| option.1).then(|| input.format());
        match format.filter(|format| !format.is_delimited()) {
            Some(format) => refuse(&options, &format!("on a file of the format {format}")),
            None => Ok(()),
        }
    }

    /// Reads a square matrix, and the names of its rows if it has any.
    pub(crate) fn square(
        &self,
        job: &mut Job,
        path: &Path,
    ) -> Result<(Mat<f64>, Option<Vec<String>>)> {
        let square = job.take(sdp_io::square::read(&self.open(job, path)?)?);
        Ok((square.values, square.names))
    }

    /// The same for dissimilarities, which are squared distances unless they `are_plain`.
    pub(crate) fn distances(
        &self,
        job: &mut Job,
        path: &Path,
        are_plain: bool,
    ) -> Result<(Mat<f64>, Option<Vec<String>>)> {
        let square = job.take(sdp_io::square::read_distances(&self.open(job, path)?)?);
        if !are_plain {
            job.notice(
                "the cells are taken as squared distances; if they are plain distances, give --square"
                    .to_owned(),
            );
        }
        if look_like_similarities(&square.values) {
            job.notice(
                "the diagonal is the largest entry of each row, so these look like similarities, and \
                 the most alike would end up furthest apart; for squared distances use \
                 s(i,i) + s(j,j) − 2 s(i,j)"
                    .to_owned(),
            );
        }
        Ok((square.values, square.names))
    }
}

/// Whether most rows have their largest entry on the diagonal, where distances have their least.
fn look_like_similarities(cells: &Mat<f64>) -> bool {
    let leads = |&j: &usize| {
        let (column, own) = (cells.col_as_slice(j), cells[(j, j)]);
        own > 0.0 && !column.iter().any(|&cell| cell > own)
    };
    cells.nrows() > 1 && 2 * (0..cells.ncols()).filter(leads).count() > cells.ncols()
}

/// Which columns of a table play which part.
#[derive(Args, Debug)]
#[command(next_help_heading = "Table columns", about = None, long_about = None)]
pub(crate) struct Columns {
    /// The column of classes [default: one named class, label or target, else a last one of words]
    #[arg(long, value_name = "COLUMN")]
    label: Option<String>,
    /// The column that names the rows [default: found from the content]
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
    /// Columns to leave out, separated by commas
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    ignore: Vec<String>,
    /// Give each column mean 0 and variance 1
    #[arg(long)]
    standardize: bool,
    /// Code a column of words as a 0/1 column for each word [default: 0, 1, … in sorted order]
    #[arg(long)]
    one_hot: bool,
    /// What NA, NaN or null is among words and classes [default: found from the other cells]
    #[arg(long, value_name = "MEANING")]
    na: Option<Na>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Na {
    Name,
    Missing,
}

impl Columns {
    /// A reader that puts a column's mean in its empty cells.
    pub(crate) fn reader(&self) -> TableReader {
        let mut reader = TableReader::new().fill(Fill::Mean).standardize(self.standardize);
        if let Some(label) = &self.label {
            reader = reader.label(label);
        }
        if let Some(id) = &self.id {
            reader = reader.id(id);
        }
        if let Some(meaning) = self.na {
            reader = reader.na_is_name(meaning == Na::Name);
        }
        reader.one_hot(self.one_hot).ignore(&self.ignore)
    }

    /// Refuses these options where the input is not a table.
    pub(crate) fn refuse(&self, reason: &str) -> Result<()> {
        let options = [
            ("--label", self.label.is_some()),
            ("--id", self.id.is_some()),
            ("--ignore", !self.ignore.is_empty()),
            ("--standardize", self.standardize),
            ("--one-hot", self.one_hot),
            ("--na", self.na.is_some()),
        ];
        refuse(&options, reason)
    }
}

/// Reads a table, and notes in the report which columns it used.
pub(crate) fn read_table(job: &mut Job, input: Input, reader: &TableReader) -> Result<Table> {
    let table = job.take(reader.read(&input)?);
    job.columns = Some(table.coding.columns.iter().map(|column| column.name.clone()).collect());
    Ok(table)
}

/// Reads a graph. The text and the edge list are freed on the way, as each may be large.
pub(crate) fn read_graph(job: &mut Job, input: Input) -> Result<(Graph, Rows)> {
    let list = job.take(sdp_io::graph::read(&input)?);
    let name = input.name().to_owned();
    drop(input);
    let edges =
        list.edges.into_iter().map(|(from, to, weight)| (from as usize, to as usize, weight));
    let graph = Graph::from_edges(list.nodes, edges).map_err(blame(name.as_ref()))?;
    Ok((graph, Rows::of_nodes(list.nodes, list.names)))
}

/// The input of a command that takes a graph or a table.
pub(crate) enum Data {
    Graph(Graph),
    Points(Mat<f64>),
}

impl Data {
    pub(crate) fn read(
        job: &mut Job,
        input: Input,
        columns: &Columns,
        fill: Fill,
    ) -> Result<(Self, Rows)> {
        if input.format().is_graph() {
            columns.refuse("on a graph; if the file is a table, give its --format")?;
            let (graph, rows) = read_graph(job, input)?;
            return Ok((Self::Graph(graph), rows));
        }
        let mut table = read_table(job, input, &columns.reader().fill(fill))?;
        let rows = Rows::of_table(&mut table);
        Ok((Self::Points(table.points), rows))
    }

    pub(crate) fn as_input(&self) -> graph::Input<'_> {
        match self {
            Self::Graph(graph) => graph.into(),
            Self::Points(points) => points.as_ref().into(),
        }
    }
}
