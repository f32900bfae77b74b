//! A line cut into cells.

use std::ops::Range;

/// `None` for any white space.
pub type Separator = Option<u8>;

/// Finds the cells, without the quotation marks and spaces around them. Returns whether every quotation is closed.
#[inline]
pub fn split(line: &str, separator: Separator, cells: &mut Vec<Range<usize>>) -> bool {
    cells.clear();
    let bytes = line.as_bytes();
    let Some(separator) = separator else {
        let mut start = 0;
        for (at, byte) in bytes.iter().enumerate() {
            if matches!(byte, b' ' | b'\t') {
                if at > start {
                    cells.push(trimmed(line, start..at));
                }
                start = at + 1;
            }
        }
        if bytes.len() > start {
            cells.push(trimmed(line, start..bytes.len()));
        }
        return true;
    };
    let (mut start, mut is_quoted) = (0, false);
    for (at, &byte) in bytes.iter().enumerate() {
        if byte == separator && !is_quoted {
            cells.push(trimmed(line, start..at));
            start = at + 1;
        } else if byte == b'"' {
            // A quotation opens only at the start of a cell, or straight after one closed, which is a doubled mark.
            is_quoted = !is_quoted && (bytes[start..at].iter().all(|&before| before == b' ') || bytes[at - 1] == b'"');
        }
    }
    cells.push(trimmed(line, start..bytes.len()));
    !is_quoted
}

#[inline]
fn trimmed(line: &str, cell: Range<usize>) -> Range<usize> {
    let is_plain = |byte: Option<&u8>| byte.is_none_or(|&byte| byte > b'"' && byte.is_ascii());
    let bytes = &line.as_bytes()[cell.clone()];
    if is_plain(bytes.first()) && is_plain(bytes.last()) {
        return cell;
    }
    let is_padding = |c: char| c.is_whitespace() || c == '"';
    let rest = line[cell.clone()].trim_start_matches(is_padding);
    let start = cell.end - rest.len();
    start..start + rest.trim_end_matches(is_padding).len()
}

/// Whether a row's first cell starts a comment, and is neither a spreadsheet's error nor the name of a column.
#[inline]
pub fn is_comment(cell: &str, separator: Separator) -> bool {
    let is_error = || cell.ends_with(['!', '?']) && !cell.contains(' ') || ["#N/A", "#NV"].contains(&cell);
    cell.starts_with('#') && !is_error() && (separator.is_none() || !cell.bytes().all(|byte| byte == b'#'))
}

#[cfg(test)]
#[test]
fn quotations_hold_separators_and_doubled_marks() {
    let (line, mut cells) = (r#"1, "a, ""b"", c" ,5" disk,"#, Vec::new());
    assert!(split(line, Some(b','), &mut cells));
    assert_eq!(Vec::from_iter(cells.iter().map(|cell| &line[cell.clone()])), ["1", r#"a, ""b"", c"#, r#"5" disk"#, ""]);
    assert!(!split(r#"1,"open"#, Some(b','), &mut cells));
}
