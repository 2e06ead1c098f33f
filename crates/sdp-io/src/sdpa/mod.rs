//! SDPA files, sparse and dense: maximise `F₀•X` subject to `Fᵢ•X = cᵢ` and `X ⪰ 0`.
//!
//! ```
//! use sdp_core::{Matrix, Problem};
//! use sdp_io::{Input, sdpa};
//!
//! let mut problem = Problem::maximize(Matrix::entry(0, 1));
//! problem.at_most(Matrix::identity(2), 1.0);
//! let mut file = Vec::new();
//! sdpa::write(&problem, &mut file)?;
//!
//! // The inequality has become an equality with a slack in a block of its own.
//! let again = sdpa::read(&Input::from_bytes("export", file)?)?.value;
//! assert_eq!(again.blocks().len(), 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod dense;
mod header;
mod rank_one;
mod scanner;
mod sparse;
mod write;

use sdp_core::Problem;
pub use write::write;

use self::header::Header;
use self::scanner::Scanner;
use crate::{Input, Loaded, Result, detect};

/// Reads a sparse or a dense SDPA file, whichever the content shows.
///
/// A block that is a dense matrix of rank one, to rounding, is kept as an outer product.
///
/// # Errors
///
/// The file is cut short, has an index outside its block, a number that is not finite or two values
/// for one entry, or declares a size past a [limit](crate::limits).
pub fn read(input: &Input) -> Result<Loaded<Problem>> {
    let mut scanner = Scanner::new(input);
    let header = Header::read(&mut scanner).or_else(|error| {
        detect::refuse_as_problem(input)?;
        Err(error)
    })?;
    let mut notices = Vec::new();
    let matrices = match sparse::read(scanner.clone(), &header, &mut notices) {
        Ok(matrices) => matrices,
        Err(_) if dense::is_likely(scanner.clone(), &header) => {
            notices = vec!["read as a dense SDPA file".into()];
            dense::read(scanner, &header)?
        }
        Err(error) => return Err(error),
    };
    if has_integer_section(input.text()) {
        notices.push("the *INTEGER section is ignored: the relaxation is solved".into());
    }
    let mut matrices = matrices.into_iter().map(rank_one::compress);
    let cost = matrices.next().unwrap_or_default();
    let mut problem = Problem::maximize(cost).with_blocks(header.blocks);
    for (matrix, rhs) in matrices.zip(header.rhs) {
        problem.equal(matrix, rhs);
    }
    Ok(input.loaded(problem, notices))
}

fn has_integer_section(text: &str) -> bool {
    memchr::memchr_iter(b'*', text.as_bytes()).any(|star| {
        let rest = &text.as_bytes()[star + 1..];
        let is_word = rest.get(..7).is_some_and(|word| word.eq_ignore_ascii_case(b"integer"));
        is_word && text[..star].trim_end_matches([' ', '\t']).ends_with('\n')
    })
}
