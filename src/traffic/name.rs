//! What a class of flows is called in tables and plots.

use crate::error::{self, Result, require};

/// The most bytes in a name. It is kept in place, so that a class stays a plain value.
const MOST_BYTES: usize = 31;

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Name {
    bytes: [u8; MOST_BYTES],
    length: u8,
}

impl Name {
    pub fn new(text: &str) -> Result<Self> {
        require!(!text.trim().is_empty(), InvalidArgument, "name is empty: give a word or two");
        require!(
            text.len() <= MOST_BYTES,
            LimitExceeded,
            "name is {:?}: the limit is {MOST_BYTES} bytes",
            error::excerpt(text)
        );
        require!(
            !text.contains(char::is_control),
            InvalidArgument,
            "name is {text:?}: it must have no control character"
        );
        let mut name = Self { length: text.len() as u8, ..Self::default() };
        name.bytes[..text.len()].copy_from_slice(text.as_bytes());
        Ok(name)
    }

    /// `None` for a class that has no name.
    pub fn text(&self) -> Option<&str> {
        std::str::from_utf8(&self.bytes[..self.length.into()]).ok().filter(|text| !text.is_empty())
    }
}

impl std::fmt::Debug for Name {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.text().fmt(f)
    }
}

#[cfg(test)]
#[test]
fn a_name_is_a_short_line_of_text() {
    assert_eq!((Name::new("Zoë's <call>").unwrap().text(), Name::default().text()), (Some("Zoë's <call>"), None));
    assert!([" ", "a\nb", &"é".repeat(16)].iter().all(|text| Name::new(text).is_err()));
}
