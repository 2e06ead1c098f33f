//! The counts, the block sides and the right-hand side.

use sdp_core::{Cone, Entry};

use super::scanner::Scanner;
use crate::words::{counted, whole};
use crate::{Result, limits};

/// The entries of the cost and of each constraint: in order, and without repeats.
pub(super) type Matrices = Vec<Vec<Entry>>;

pub(super) struct Header {
    pub(super) blocks: Vec<Cone>,
    pub(super) rhs: Vec<f64>,
}

impl Header {
    /// Vectors grow as numbers arrive, so a false count costs no memory.
    pub(super) fn read(scanner: &mut Scanner) -> Result<Self> {
        let constraints = count(scanner, "constraints", 0, limits::CONSTRAINTS)?;
        let block_count = count(scanner, "blocks", 1, limits::SIDE)?;

        let (mut blocks, mut total) = (Vec::new(), 0usize);
        while blocks.len() < block_count {
            let size = match scanner.typed_size()? {
                Some(size) => size,
                None => item(scanner, blocks.len(), block_count, "block side")?,
            };
            let side = whole(size.abs()).filter(|&side| side > 0).ok_or_else(|| {
                scanner.error(format!("a block's side must be whole and not 0, but is {size}"))
            })?;
            total = total.saturating_add(side);
            if total > limits::SIDE {
                return Err(scanner.error(format!(
                    "block {} has side {}, which passes the limit of {} for all blocks together",
                    blocks.len() + 1,
                    size.abs(),
                    limits::SIDE
                )));
            }
            blocks.push(if size > 0.0 { Cone::Psd(side) } else { Cone::Nonnegative(side) });
        }
        end_list(scanner, block_count, "block side")?;

        let mut rhs = Vec::new();
        while rhs.len() < constraints {
            rhs.push(item(scanner, rhs.len(), constraints, "right-hand side")?);
        }
        if constraints > 0 {
            end_list(scanner, constraints, "right-hand side")?;
        }
        Ok(Self { blocks, rhs })
    }
}

fn count(scanner: &mut Scanner, what: &str, least: usize, most: usize) -> Result<usize> {
    let value = match scanner.number() {
        Ok(Some(value)) => value,
        Ok(None) => return Err(scanner.error(format!("the file ends before the number of {what}"))),
        Err(_) => {
            return Err(scanner.error(format!("an SDPA file must give the number of {what} here")));
        }
    };
    let count = whole(value).filter(|count| (least..=most).contains(count)).ok_or_else(|| {
        scanner.error(format!(
            "the number of {what} must be whole, from {least} to the limit of {most}, but is {value}"
        ))
    })?;
    scanner.skip_remark();
    Ok(count)
}

fn item(scanner: &mut Scanner, found: usize, expected: usize, noun: &str) -> Result<f64> {
    scanner.number()?.ok_or_else(|| {
        scanner.error(format!("the file ends after {found} of {}", counted(expected, noun)))
    })
}

/// A list that ends in the middle of a line is too long, or was short and took from the next.
fn end_list(scanner: &mut Scanner, expected: usize, noun: &str) -> Result<()> {
    if scanner.skip_remark() {
        return Ok(());
    }
    Err(scanner.error(format!(
        "the header declares {}, but the list has too few or too many to end with a line",
        counted(expected, noun)
    )))
}
