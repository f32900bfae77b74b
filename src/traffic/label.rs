//! What a queue sorts a class's packets by.

/// The id of a class or a qdisc in `tc`, such as 1:10. Both halves are hexadecimal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct ClassId {
    pub major: u16,
    pub minor: u16,
}

impl ClassId {
    /// From `1:10`, `1:` or `:10`.
    pub fn parse(text: &str) -> Option<Self> {
        let (major, minor) = text.split_once(':')?;
        Some(Self { major: Self::half(major)?, minor: Self::half(minor)? })
    }

    pub fn half(digits: &str) -> Option<u16> {
        if digits.is_empty() { Some(0) } else { u16::from_str_radix(digits.trim_start_matches("0x"), 16).ok() }
    }

    /// From the 32 bits in which Linux keeps it.
    pub fn of_number(number: u32) -> Self {
        Self { major: (number >> 16) as u16, minor: number as u16 }
    }

    pub fn number(self) -> u32 {
        u32::from(self.major) << 16 | u32::from(self.minor)
    }
}

impl std::fmt::Display for ClassId {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match (self.major, self.minor) {
            (major, 0) => write!(f, "{major:x}:"),
            (0, minor) => write!(f, ":{minor:x}"),
            (major, minor) => write!(f, "{major:x}:{minor:x}"),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Label {
    /// Its band in `prio` or `drr`; in a tree, its place among the leaves of the first scheduler.
    pub band: Option<u8>,
    /// Its class in a tree.
    pub class: Option<ClassId>,
    /// Its DiffServ code point.
    pub dscp: u8,
    /// Its host, at the end that CAKE tells apart.
    pub host: Option<u8>,
}

#[cfg(test)]
#[test]
fn an_id_is_hexadecimal_and_either_half_may_be_left_out() {
    assert_eq!(ClassId::parse("2b:44").map(ClassId::number), Some(0x2b_0044));
    for text in ["1:", ":6", "ffff:fff2"] {
        assert_eq!(ClassId::parse(text).unwrap().to_string(), text);
    }
    assert_eq!(["10", "1:10000", "1:x"].map(ClassId::parse), [None; 3]);
}
