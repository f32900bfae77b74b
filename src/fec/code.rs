//! Codes, and what each repairs.

use super::losses::{Counted, Losses, check_block};
use crate::error::{self, Result, fail, require};
use crate::numeric::alloc;

const MOST_DEPTH: usize = 256;

/// A way to send parity beside a flow's packets.
///
/// ```
/// let code: linkq::Code = "20+4".parse()?;
/// assert_eq!((code.overhead(), code.span(), code.to_string().as_str()), (0.2, 20, "20+4"));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Code {
    /// `20+4`: any `data` packets of a block restore all of it, as with Reed and Solomon's code. In `20+4x3`, the
    /// packets of `depth` blocks are interleaved.
    Block { data: usize, parity: usize, depth: usize },
    /// `10x5`: a packet of XOR for each column and each row, as in SMPTE 2022-1 and SRT. `10x5:columns` has none for rows.
    Grid { columns: usize, rows: usize, protects_rows: bool },
}

/// What a code leaves of some losses.
///
/// ```
/// let repair = linkq::Losses::gilbert(0.5, 2.0)?.repaired_by("1+1".parse()?)?;
/// assert_eq!((repair.failed_blocks, repair.residual_loss), (0.25, 0.25));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Repair {
    /// The code.
    pub code: Code,
    /// The share of blocks, or of grids, that cannot be restored whole.
    pub failed_blocks: f64,
    /// The share of the flow's own packets that stay lost.
    pub residual_loss: f64,
    /// Whether no block failed among the packets that were counted, so that both figures come from Gilbert's model.
    pub is_modelled: bool,
}

impl Code {
    /// The parity packets for each packet of the flow.
    pub fn overhead(self) -> f64 {
        match self {
            Self::Block { data, parity, .. } => parity as f64 / data as f64,
            Self::Grid { columns, rows, protects_rows } => {
                1.0 / rows as f64 + f64::from(protects_rows) / columns as f64
            }
        }
    }

    /// The flow's own packets that the receiver may have to wait for before it can repair one.
    pub fn span(self) -> usize {
        match self {
            Self::Block { data, depth, .. } => data.saturating_mul(depth),
            Self::Grid { columns, rows, .. } => columns.saturating_mul(rows),
        }
    }

    pub(crate) fn checked(self) -> Result<Self> {
        match self {
            Self::Block { data, parity, depth } => {
                check_block("code's block", check_block("code's data", data)?.saturating_add(parity))?;
                require!(
                    (1..=MOST_DEPTH).contains(&depth),
                    InvalidArgument,
                    "code has a depth of {depth}: must be from 1 to {MOST_DEPTH}"
                );
            }
            Self::Grid { .. } => drop(check_block("code's grid", self.span())?),
        }
        Ok(self)
    }
}

impl std::fmt::Display for Code {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match *self {
            Self::Block { data, parity, depth: 1 } => write!(f, "{data}+{parity}"),
            Self::Block { data, parity, depth } => write!(f, "{data}+{parity}x{depth}"),
            Self::Grid { columns, rows, protects_rows } => {
                write!(f, "{columns}x{rows}{}", if protects_rows { "" } else { ":columns" })
            }
        }
    }
}

impl std::str::FromStr for Code {
    type Err = crate::Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers = |text: &str| text.split_once('x').and_then(|(a, b)| a.parse().ok().zip(b.parse().ok()));
        let block = |(data, rest): (&str, &str)| {
            let (parity, depth) = numbers(rest).or_else(|| Some((rest.parse().ok()?, 1)))?;
            Some(Self::Block { data: data.parse().ok()?, parity, depth })
        };
        let grid = || {
            numbers(text.trim_end_matches(":columns")).map(|(columns, rows)| Self::Grid {
                columns,
                rows,
                protects_rows: !text.ends_with(":columns"),
            })
        };
        let Some(code) = text.split_once('+').and_then(block).or_else(grid) else {
            fail!(
                InvalidArgument,
                "code is {:?}: expected 20+4, 20+4x3 to interleave, 10x5 for rows and columns, 10x5:columns, auto or smpte",
                error::excerpt(text)
            )
        };
        code.checked()
    }
}

impl Repair {
    /// For a block code, from the chances of 0, 1, ... losses in its block.
    pub(crate) fn of_block(code: Code, parity: usize, chances: &[f64]) -> Self {
        let failures = || chances.iter().enumerate().skip(parity + 1);
        // A failed block keeps what arrived, and its losses fall on data and on parity alike.
        let residual_loss =
            failures().fold(0.0, |sum, (lost, chance)| sum + chance * lost as f64) / (chances.len() - 1) as f64;
        Self {
            code,
            failed_blocks: failures().fold(0.0, |sum, failure| sum + failure.1).min(1.0),
            residual_loss,
            is_modelled: false,
        }
    }
}

impl Losses {
    /// What a code leaves of these losses, which are those of its data and its parity together.
    pub fn repaired_by(&self, code: Code) -> Result<Repair> {
        let counted = self.counted.as_ref().map(|counted| counted.repaired_by(code.checked()?)).transpose()?;
        match counted {
            Some(repair) if repair.failed_blocks > 0.0 => Ok(repair),
            _ => Ok(Repair { is_modelled: counted.is_some(), ..self.repaired_in_model(code.checked()?)? }),
        }
    }

    pub(super) fn repaired_in_model(&self, code: Code) -> Result<Repair> {
        match code {
            Code::Block { data, parity, depth } => {
                Ok(Repair::of_block(code, parity, &self.by_model(data + parity, depth)?))
            }
            Code::Grid { .. } => self.sampled()?.repaired_by(code),
        }
    }
}

impl Counted {
    pub(super) fn repaired_by(&self, code: Code) -> Result<Repair> {
        let (columns, rows, protects_rows) = match code {
            Code::Block { data, parity, depth } => {
                return Ok(Repair::of_block(code, parity, &self.in_block((data + parity) as u64, depth as u64)?));
            }
            Code::Grid { columns, rows, protects_rows } => (columns, rows, protects_rows),
        };
        // Each row is sent with its parity after it, and the columns' parity after the last.
        let width = columns + usize::from(protects_rows);
        let size = (rows * width + columns) as u64;
        let (mut failed, mut left) = (0.0, 0.0);
        let (mut lost, mut in_line) = (alloc::reserved(size as usize)?, alloc::filled(rows + width + 1, 0_u32)?);
        for grid in self.places.chunk_by(|a, b| a / size == b / size).filter(|grid| grid.len() > 1) {
            lost.extend(grid.iter().map(|place| (place % size) as usize).map(|place| (place / width, place % width)));
            let unrepaired = peel(&mut lost, &mut in_line, [rows, columns], protects_rows);
            (failed, left) = (failed + f64::from(unrepaired > 0), left + unrepaired as f64);
        }
        let grids = self.packets.div_ceil(size) as f64;
        Ok(Repair {
            code,
            failed_blocks: failed / grids,
            residual_loss: left / (grids * code.span() as f64),
            is_modelled: false,
        })
    }
}

/// Repairs each lost (row, column) that is alone in a line with parity, again and again. Returns the data that is left.
fn peel(
    lost: &mut Vec<(usize, usize)>,
    in_line: &mut [u32],
    [rows, columns]: [usize; 2],
    protects_rows: bool,
) -> usize {
    loop {
        in_line.fill(0);
        for &(row, column) in lost.iter() {
            in_line[row] += 1;
            in_line[rows + 1 + column] += 1;
        }
        let before = lost.len();
        lost.retain(|&(row, column)| {
            !(protects_rows && row < rows && in_line[row] == 1 || column < columns && in_line[rows + 1 + column] == 1)
        });
        if lost.len() == before {
            return lost.drain(..).filter(|&(row, column)| row < rows && column < columns).count();
        }
    }
}

#[cfg(test)]
#[test]
fn a_grid_repairs_a_staircase_and_not_a_square() {
    let left = |mut lost: Vec<(usize, usize)>, protects_rows| peel(&mut lost, &mut [0; 10], [4, 4], protects_rows);
    let staircase = vec![(0, 0), (0, 1), (1, 1), (1, 2), (2, 2)];
    assert_eq!(
        [left(staircase.clone(), true), left(staircase, false), left(vec![(0, 0), (0, 1), (1, 0), (1, 1)], true)],
        [0, 4, 4]
    );
}
