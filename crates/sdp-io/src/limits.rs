//! The sizes past which an input is refused, before memory is set aside for it.

/// Bytes in one input, after decompression.
pub const BYTES: usize = 4_000_000_000;

/// Bytes that any gzipped input may swell to.
pub const GZIP_FREE_BYTES: usize = 250_000_000;

/// How many times its own size a gzipped input may swell to, beyond [`GZIP_FREE_BYTES`].
pub const GZIP_RATIO: usize = 100;

/// The sum of the sides of a problem's blocks, and the nodes of a graph.
pub const SIDE: usize = 20_000_000;

/// The constraints of a problem.
pub const CONSTRAINTS: usize = 50_000_000;

/// The variables and constraints of a CBF file together, with each entry of a matrix's triangle.
pub const CONIC_SIZE: usize = 20_000_000;

/// The columns of a table.
pub const COLUMNS: usize = 1_000_000;

/// The cells of a table or a square matrix, counting the zeros that a sparse format leaves out.
pub const CELLS: usize = 250_000_000;

/// The magnitude of a number, so that squares and products stay finite.
pub const MAGNITUDE: f64 = 1e100;

/// Bytes that any workbook may unzip to, beyond [`GZIP_RATIO`] times its own size.
pub const WORKBOOK_FREE_BYTES: u64 = 50_000_000;

/// Bytes that no workbook may unzip to more than.
pub const WORKBOOK_BYTES: u64 = 500_000_000;

/// The cells that a sheet of a workbook spans, empty ones included.
pub const SHEET_CELLS: u64 = 10_000_000;

/// How deeply the elements of XML, or the lists of GML, may be nested.
pub const DEPTH: usize = 100;

pub(crate) fn check_cells(rows: usize, columns: usize) -> Result<(), String> {
    if columns > COLUMNS {
        Err(format!("{columns} columns pass the limit of {COLUMNS}"))
    } else if rows.saturating_mul(columns) > CELLS {
        Err(format!("{rows} rows of {columns} columns pass the limit of {CELLS} cells"))
    } else {
        Ok(())
    }
}

pub(crate) fn check_depth(depth: usize) -> Result<(), String> {
    if depth > DEPTH {
        Err(format!("it is nested past the limit of {DEPTH} levels"))
    } else {
        Ok(())
    }
}
