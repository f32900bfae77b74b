//! Models as JSON. Times are in seconds, and matrices are arrays of rows.
//!
//! Version 1 holds a distribution, or a link model for limits in packets. Version 2 adds to a link model its framing,
//! its queue for limits in bytes, and how well each follows the trace. Version 3 adds PTM to the framing. Version 4 holds
//! a chain of rates. A file has the lowest version that can hold it.

use super::lines::Lines;
use super::source::Source;
use crate::error::{self, Error, Result, fail, require};
use crate::link::Traffic;
use crate::network::{Link, RateFit, Rates};
use crate::queue::Queue;
use crate::queue::modulated::Modulation;
use crate::trace::{FitQuality, LinkModel, ReplayDistance};
use crate::traffic::{Framing, Map, Ph};
use crate::uncertainty::Warnings;
use serde::{Deserialize, Serialize};
use std::io::Read;

const FORMAT: &str = "linkq-model";
const VERSION: f64 = 4.0;
/// The longest file: several matrices of 512 by 512.
const MAX_BYTES: u64 = 64 << 20;

/// What a saved model holds.
///
/// ```
/// use linkq::{Model, Ph};
///
/// let text = Model::Law(Ph::erlang(2, 4.0)?).save()?;
/// assert!(matches!(Model::load(text.as_bytes())?, Model::Law(law) if law.mean() == 0.5));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Model {
    /// A phase-type distribution.
    Law(Ph),
    /// A link model from [`Traffic::fit`].
    Link(Traffic),
    /// A Markov chain of a link's rates, as from [`Rates::fit`].
    Rates(Rates),
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct File {
    format: String,
    version: Option<serde_json::Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    law: Option<SavedLaw>,
    #[serde(skip_serializing_if = "Option::is_none")]
    link: Option<SavedLink>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rates: Option<SavedRates>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedRates {
    bits_per_second: Vec<f64>,
    generator: Vec<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fit: Option<SavedFit>,
}

/// The factors are left out where no case could be judged.
#[derive(Serialize, Deserialize)]
struct SavedFit {
    cases: usize,
    median_loss_factor: Option<f64>,
    worst_loss_factor: Option<f64>,
}

#[derive(Serialize, Deserialize)]
struct SavedLaw {
    start: Vec<f64>,
    generator: Vec<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
struct SavedLink {
    bits_per_second: f64,
    least_loss: f64,
    d0: Vec<Vec<f64>>,
    d1: Vec<Vec<f64>>,
    service: SavedLaw,
    #[serde(skip_serializing_if = "Option::is_none")]
    framing: Option<SavedFraming>,
    #[serde(skip_serializing_if = "Option::is_none")]
    distance: Option<SavedDistance>,
    #[serde(skip_serializing_if = "Option::is_none")]
    unseen: Option<SavedDistance>,
    #[serde(skip_serializing_if = "Option::is_none")]
    in_bytes: Option<InBytes>,
}

#[derive(Serialize, Deserialize)]
struct InBytes {
    largest_frame_bytes: f64,
    d0: Vec<Vec<f64>>,
    d1: Vec<Vec<f64>>,
    service: SavedLaw,
    distance: Option<SavedDistance>,
}

#[derive(Serialize, Deserialize)]
struct SavedFraming {
    overhead_bytes: f64,
    least_frame_bytes: f64,
    atm: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    ptm: bool,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct SavedDistance {
    worst_loss_factor: f64,
    median_loss_factor: f64,
    worst_delay_error: f64,
    least_loss: f64,
    warnings: u32,
}

impl From<ReplayDistance> for SavedDistance {
    fn from(
        ReplayDistance { worst_loss_factor, median_loss_factor, worst_delay_error, least_loss, warnings }: ReplayDistance,
    ) -> Self {
        Self { worst_loss_factor, median_loss_factor, worst_delay_error, least_loss, warnings: warnings.0 }
    }
}

impl From<SavedDistance> for ReplayDistance {
    fn from(
        SavedDistance { worst_loss_factor, median_loss_factor, worst_delay_error, least_loss, warnings }: SavedDistance,
    ) -> Self {
        Self { worst_loss_factor, median_loss_factor, worst_delay_error, least_loss, warnings: Warnings(warnings) }
    }
}

fn rows(entries: &[f64], n: usize) -> Result<Vec<Vec<f64>>> {
    crate::numeric::alloc::try_collected(entries.chunks(n).map(crate::numeric::alloc::copied))
}

fn entries(name: &str, rows: &[Vec<f64>]) -> Result<Vec<f64>> {
    require!(rows.iter().all(|row| row.len() == rows.len()), InvalidArgument, "{name} must be square");
    crate::numeric::alloc::collected(rows.iter().flatten().copied())
}

impl SavedLaw {
    fn of(law: &Ph) -> Result<Self> {
        Ok(Self {
            start: law.start().to_vec(),
            generator: rows(&crate::numeric::alloc::collected(law.generator())?, law.phases())?,
        })
    }

    fn build(&self) -> Result<Ph> {
        Ph::new(&self.start, &entries("generator", &self.generator)?)
    }
}

impl SavedRates {
    fn of(rates: &Rates) -> Result<Self> {
        let fit = rates.fit_quality().map(|fit| SavedFit {
            cases: fit.cases,
            median_loss_factor: Some(fit.median_loss_factor),
            worst_loss_factor: Some(fit.worst_loss_factor),
        });
        let generator = rows(&rates.generator()?, rates.bits_per_second().len())?;
        Ok(Self { bits_per_second: rates.bits_per_second().to_vec(), generator, fit })
    }

    pub fn states(&self) -> usize {
        self.bits_per_second.len()
    }

    pub fn build(&self) -> Result<Rates> {
        let fit = self.fit.as_ref().map(|saved| RateFit {
            cases: saved.cases,
            median_loss_factor: saved.median_loss_factor.unwrap_or(f64::NAN),
            worst_loss_factor: saved.worst_loss_factor.unwrap_or(f64::NAN),
        });
        Rates::of_chain(
            Modulation::new(&entries("generator", &self.generator)?, "bits_per_second", &self.bits_per_second)?,
            fit,
        )
    }
}

type Matrix = Vec<Vec<f64>>;

fn parts(queue: &Queue) -> Result<(Matrix, Matrix, SavedLaw)> {
    let [d0, d1] = queue.arrivals().parameters()?.map(|matrix| rows(&matrix, queue.arrivals().phases()));
    Ok((d0?, d1?, SavedLaw::of(queue.service())?))
}

fn queue(d0: &Matrix, d1: &Matrix, service: &SavedLaw) -> Result<Queue> {
    Queue::from_map(&Map::new(d0.len(), &entries("d0", d0)?, &entries("d1", d1)?)?, &service.build()?)
}

impl SavedLink {
    fn of(fitted: &LinkModel) -> Result<Self> {
        let LinkModel { bits_per_second, framing, quality, .. } = *fitted;
        let in_bytes = fitted.in_bytes.as_ref().map(|(queue, largest)| {
            let distance = quality.in_bytes.map(Into::into);
            parts(queue).map(|(d0, d1, service)| InBytes { largest_frame_bytes: *largest, d0, d1, service, distance })
        });
        let (d0, d1, service) = parts(&fitted.in_packets)?;
        let saved = SavedFraming {
            overhead_bytes: framing.overhead_bytes(),
            least_frame_bytes: framing.least_frame_bytes(),
            atm: framing.is_atm(),
            ptm: framing.is_ptm(),
        };
        Ok(Self {
            bits_per_second,
            least_loss: quality.least_loss,
            d0,
            d1,
            service,
            framing: (framing != Framing::NONE).then_some(saved),
            distance: quality.in_packets.map(Into::into),
            unseen: quality.unseen.map(Into::into),
            in_bytes: in_bytes.transpose()?,
        })
    }

    fn build(&self) -> Result<Traffic> {
        let in_packets = queue(&self.d0, &self.d1, &self.service)?;
        let in_bytes = |saved: &InBytes| {
            let largest = error::positive("largest_frame_bytes", saved.largest_frame_bytes)?;
            Ok::<_, Error>((queue(&saved.d0, &saved.d1, &saved.service)?, largest))
        };
        let framing = |saved: &SavedFraming| {
            let framing = Framing::new(saved.overhead_bytes, saved.least_frame_bytes, saved.atm)?;
            Ok::<_, Error>(framing.with_keyword("ptm").filter(|_| saved.ptm).unwrap_or(framing))
        };
        Ok(Traffic::from_model(LinkModel {
            bits_per_second: Link::new(self.bits_per_second)?.bits_per_second(),
            framing: self.framing.as_ref().map_or(Ok(Framing::NONE), framing)?,
            in_bytes: self.in_bytes.as_ref().map(in_bytes).transpose()?,
            quality: FitQuality {
                unseen: self.unseen.map(Into::into),
                in_packets: self.distance.map(Into::into),
                in_bytes: self.in_bytes.as_ref().and_then(|saved| saved.distance).map(Into::into),
                least_loss: self.least_loss,
                phases: (in_packets.arrivals().phases(), in_packets.service().phases()),
            },
            in_packets,
        }))
    }
}

/// Text that grows without aborting.
struct Text(Vec<u8>);

impl std::io::Write for Text {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.try_reserve(bytes.len())?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

pub(super) fn json_text(value: &impl Serialize) -> Result<String> {
    let mut text = Text(Vec::new());
    serde_json::to_writer(&mut text, value).map_err(|_| Error::OutOfMemory)?;
    String::from_utf8(text.0).map_err(|_| Error::OutOfMemory)
}

impl Model {
    /// The model as one line of JSON.
    pub fn save(&self) -> Result<String> {
        let mut file = File { format: FORMAT.into(), ..File::default() };
        match self {
            Self::Law(law) => file.law = Some(SavedLaw::of(law)?),
            Self::Rates(rates) => file.rates = Some(SavedRates::of(rates)?),
            Self::Link(traffic) => {
                let Some(fitted) = traffic.fitted() else {
                    fail!(InvalidArgument, "traffic is not a fitted model, and only those are saved")
                };
                file.link = Some(SavedLink::of(fitted)?);
            }
        }
        let version = match &file.link {
            _ if file.rates.is_some() => 4,
            Some(SavedLink { framing: Some(SavedFraming { ptm: true, .. }), .. }) => 3,
            Some(SavedLink { in_bytes: Some(_), .. }) => 2,
            _ => 1,
        };
        file.version = Some(version.into());
        json_text(&file)
    }

    /// A model that this or any earlier release saved, in at most 64 MiB. It may be compressed.
    pub fn load(input: impl Read) -> Result<Self> {
        let lines = Lines::new(Source::new(Box::new(input))?)?;
        let file: File = lines.json(MAX_BYTES).map_err(|error| super::at("not a model in JSON", error))?;
        let version = check_format(&file.format, file.version)?;
        match (file.law, file.link, file.rates) {
            (Some(law), None, None) => law.build().map(Self::Law),
            (None, Some(link), None) => link.build().map(Self::Link),
            (None, None, Some(rates)) => rates.build().map(Self::Rates),
            _ => fail!(
                InvalidArgument,
                "its format version is {version}, which must hold either a \"law\" or a \"link\", or from version 4 on \"rates\""
            ),
        }
    }
}

/// Returns the version, if this linkq reads it.
pub(super) fn check_format(format: &str, version: Option<serde_json::Number>) -> Result<f64> {
    require!(format == FORMAT, InvalidArgument, "not a saved model of linkq: its \"format\" must be \"{FORMAT}\"");
    let version = version.and_then(|number| number.as_f64()).unwrap_or(0.0);
    require!(
        (1.0..=VERSION).contains(&version) && version.fract() == 0.0,
        InvalidArgument,
        "its format version is {version}, and this linkq reads 1 to {VERSION}: use a newer one"
    );
    Ok(version)
}
