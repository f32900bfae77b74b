//! `linkq solve`.

use super::laws::{self, Sizes, law};
use super::link_flags::{FramingFlags, QuestionFlags};
use super::link_report;
use super::tables::Sources;
use crate::input;
use crate::report::Report;
use crate::units;
use anyhow::{Context, Result, bail, ensure};
use linkq::wording::short;
use linkq::{FlowClass, Framing, Link, MAX_CAPACITY, Map, Model, Traffic};
use std::path::{Path, PathBuf};

const USUAL_RATE: f64 = 1e9;

#[derive(clap::Args)]
#[command(after_help = "A LAW is exponential, erlang:PHASES, scv:SCV, pareto:SHAPE, lomax:SHAPE, weibull:SHAPE, \
                        lognormal:SIGMA, or a file from `linkq fit`.\n\n\
                        A CLASS is flows=150,rate=80kbit,bytes=200 or, for video, flows=20,frame=12kb,fps=30,bytes=1200; \
                        add on=1s,off=1.35s for flows that pause. Background traffic is poisson=5Mbit,bytes=1500.")]
pub struct Arguments {
    /// A link model from `linkq fit --rate`
    #[arg(long, value_name = "MODEL.json", conflicts_with_all = ["arrivals", "service", "packet_bytes", "sizes"])]
    model: Option<PathBuf>,
    /// A class of flows; give the flag once for each
    #[arg(long, value_name = "CLASS", conflicts_with_all = ["model", "arrivals", "service", "packet_bytes", "sizes", "load"])]
    source: Vec<String>,
    /// The shape of the times between arrivals
    #[arg(long, value_name = "LAW", default_value = "exponential")]
    arrivals: String,
    /// Exact packet sizes, as bytes:weight,... or imix
    #[arg(long, value_parser = laws::sizes, conflicts_with_all = ["service", "packet_bytes"])]
    sizes: Option<Sizes>,
    /// The shape of the packet sizes, where they are not exact
    #[arg(long, value_name = "LAW", default_value = "exponential")]
    service: String,
    /// The offered load on the wire; with --model, it sets the link's rate
    #[arg(long, value_parser = units::share, required_unless_present_any = ["model", "source"])]
    load: Option<f64>,
    /// The link's rate [default: 1Gbit, or the model's]
    #[arg(long, value_parser = units::rate)]
    rate: Option<f64>,
    /// The mean size of a packet
    #[arg(long, default_value_t = 1500, value_parser = clap::value_parser!(u32).range(1..))]
    packet_bytes: u32,
    /// Give the loss and delay at this limit in packets
    #[arg(long, conflicts_with_all = ["loss", "limit", "max_delay", "police"])]
    capacity: Option<u64>,
    #[command(flatten)]
    question: QuestionFlags,
    #[command(flatten)]
    framing: FramingFlags,
}

impl Arguments {
    fn flows(&self) -> Result<(Traffic, Link)> {
        ensure!(
            self.rate.is_some() || self.question.max_delay.is_some(),
            "--source needs --rate, or --max-delay to find one"
        );
        let class = |(place, text): (usize, &String)| {
            text.parse::<FlowClass>().with_context(|| format!("class {} (--source {text})", place + 1))
        };
        let classes = self.source.iter().enumerate().map(class).collect::<Result<Vec<_>>>()?;
        Ok((Traffic::from_flows(&classes)?, self.framing.link(self.rate.unwrap_or(USUAL_RATE), Framing::NONE)?))
    }

    fn laws(&self, load: f64, report: &mut Report) -> Result<(Traffic, Link)> {
        let link = self.framing.link(self.rate.unwrap_or(USUAL_RATE), Framing::NONE)?;
        let gaps = law("--arrivals", &self.arrivals, report)?;
        let service = law("--service", &self.service, report)?.with_mean(self.packet_bytes.into())?;
        let with_gap = |seconds: f64| {
            let arrivals = Map::from(&gaps.with_mean(seconds)?);
            match &self.sizes {
                Some(Sizes(bytes, weights)) => Traffic::from_mix(&arrivals, bytes, weights).context("--sizes"),
                None => Ok(Traffic::from_size_law(&arrivals, &service)?),
            }
        };
        Ok((with_gap(link.load(&with_gap(1.0)?)? / load)?, link))
    }

    fn saved(&self, path: &Path) -> Result<(Traffic, Link)> {
        let Model::Link(traffic) = input::open(path, |file| Model::load(file))? else {
            bail!("{} is a law: give it as --arrivals or --service", path.display())
        };
        let fitted = traffic.fitted_link().context("the model has no link")?;
        let rate = match (self.rate, self.load) {
            (Some(_), Some(_)) => bail!("with --model, give --rate or --load: each sets the other"),
            (_, Some(load)) => fitted.load(&traffic)? * fitted.bits_per_second() / load,
            (rate, None) => rate.unwrap_or(fitted.bits_per_second()),
        };
        Ok((traffic, self.framing.link(rate, fitted.framing())?))
    }
}

pub fn run(arguments: &Arguments, draws: bool) -> Result<Report> {
    ensure!(arguments.load.is_none_or(|load| load > 0.0), "--load must be positive");
    if let Some(capacity) = arguments.capacity {
        ensure!((1..=MAX_CAPACITY).contains(&capacity), "--capacity is {capacity}: must be from 1 to {MAX_CAPACITY}");
    }
    let mut report = Report::default();
    let (traffic, link) = match (&arguments.model, arguments.load) {
        (Some(path), _) => arguments.saved(path)?,
        (None, Some(load)) => arguments.laws(load, &mut report)?,
        (None, None) => arguments.flows()?,
    };
    let answers = arguments.question.ask(&link, &traffic, arguments.capacity)?;
    link_report::add(&mut report, &answers, &arguments.question, None)?;
    if let (Some(given), Some(_)) = (arguments.rate, arguments.question.max_delay) {
        report.note_given_rate(given, answers.answer.bits_per_second);
    }
    report.title = format!("load {}", short(answers.answer.load));
    let sources = Sources { link: &answers.link, model: Some(&traffic), replay: None };
    answers.in_packets.iter().for_each(|answer| sources.add(&mut report, answer, false));
    sources.add(&mut report, &answers.answer, draws);
    Ok(report)
}
