//! Traffic by name. Each name stands for the words of a class and for its goals, which further words can replace.

/// Which way of a home's line a source's data takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bearing {
    Download,
    Upload,
}

pub struct Named {
    pub name: &'static str,
    pub words: &'static str,
    /// `None` for traffic that goes the way out unless it is told otherwise.
    pub bearing: Option<Bearing>,
}

/// The manual's page on goals gives the source of each figure.
pub const NAMED: [Named; 7] = [
    Named { name: "call", words: "rate=85.6kbit,bytes=214,loss=1%,p99-delay=30ms", bearing: None },
    Named { name: "video-call", words: "rate=2.5Mbit,fps=30,pace=2.5,loss=1%,p99-delay=30ms", bearing: None },
    Named { name: "game", words: "rate=102.4kbit,bytes=200,loss=0.1%,p99-delay=50ms", bearing: None },
    Named {
        name: "stream",
        words: "tcp=cubic,transfers=0.5,size=1250000,mean-completion=2s",
        bearing: Some(Bearing::Download),
    },
    Named {
        name: "web",
        words: "tcp=cubic,transfers=1,size=230000,sizes=exponential,mean-completion=1s",
        bearing: Some(Bearing::Download),
    },
    Named { name: "download", words: "tcp=cubic", bearing: Some(Bearing::Download) },
    Named { name: "upload", words: "tcp=cubic", bearing: Some(Bearing::Upload) },
];

pub fn named(word: &str) -> Option<&'static Named> {
    let word = crate::error::excerpt(word).replace('_', "-");
    NAMED.iter().find(|named| named.name.eq_ignore_ascii_case(&word))
}
