//! From a question's words to the question.

use super::keys::Words;
use super::laws;
use super::saved::Model;
use super::words::pairs;
use crate::error::{Error, Result, fail, require};
use crate::link::{Answer, Find, Goal, Options, Question, Traffic, USUAL_UTILIZATION};
use crate::network::{Bucket, Limit, Link};
use crate::progress::{Progress, Watch};
use crate::traffic::{Framing, Map, Sizes, StandIn};
use std::cell::RefCell;

/// No link is sized for a thousand times its rate, but times in another unit than was assumed give that.
const ABSURD_LOAD: f64 = 1000.0;

/// The rate where only the load matters, or where the rate is to be found.
const USUAL_RATE: f64 = 1e9;
const USUAL_PACKET_BYTES: f64 = 1500.0;
const USUAL_LOSS: f64 = 1e-3;

/// Answers a question in `key=value` words, whose keys are the flags of `linkq solve`. It opens no file.
///
/// ```
/// let answer = linkq::ask("rate=100Mbit load=0.9 sizes=imix loss=1e-6")?;
/// assert_eq!(answer.limit_bytes, Some(44_044.0));
/// # Ok::<(), linkq::Error>(())
/// ```
pub fn ask(question: &str) -> Result<Answer> {
    Question::parse(question, None, None)?.answer()
}

impl Question {
    /// A question from the words of [`ask`]. If `traffic` is given, the words describe only the link and the goal.
    /// Fitting a named distribution can take a moment, and `progress` can cancel it.
    pub fn parse(text: &str, traffic: Option<&Traffic>, progress: Progress) -> Result<Self> {
        let mut words = Words::default();
        pairs(text)?.iter().try_for_each(|(key, value)| words.set(key, value))?;
        words.question(traffic, progress)
    }
}

impl Words {
    /// The link without its token bucket.
    pub fn link(&self) -> Result<Link> {
        self.link_at(self.rate.unwrap_or(USUAL_RATE), Framing::NONE)
    }

    fn link_at(&self, bits_per_second: f64, usual: Framing) -> Result<Link> {
        let mut framing = self.framing.unwrap_or(usual);
        for (is_on, coding) in [(self.atm, "atm"), (self.ptm, "ptm")] {
            framing = framing.with_keyword(coding).filter(|_| is_on).unwrap_or(framing);
        }
        let framing = framing.with_least_frame(self.mpu.unwrap_or(framing.least_frame_bytes()));
        let link = Link::new(bits_per_second).map_err(|error| self.about("rate", error))?;
        Ok(link.with_framing(framing.map_err(|error| self.about("mpu", error))?))
    }

    pub(super) fn about(&self, key: &str, error: Error) -> Error {
        error.at(format_args!("{}{key}", self.dashes))
    }

    /// The question, about this traffic or else about that of the words.
    pub fn question(&self, traffic: Option<&Traffic>, progress: Progress) -> Result<Question> {
        let mut notes = Vec::new();
        let mut words = self.configured(&mut notes)?;
        words.sources.extend(self.admitted);
        let has_traffic = traffic.is_some() || self.model.is_some() || self.load.is_some() || !words.sources.is_empty();
        let is_usual = !has_traffic && (self.tc.is_some() || self.compare || self.has("queue"));
        if is_usual {
            words.sources = words.usual_classes(1)?.into();
        }
        let other_traffic = is_usual.then(|| Traffic::from_flows(&words.usual_classes(4)?)).transpose()?;
        let question = words.configured_question(traffic, progress, notes)?;
        let other_traffic = other_traffic.filter(|_| matches!(question.find, Find::Nothing | Find::Discipline));
        Ok(Question { other_traffic, ..question })
    }

    fn configured_question(
        &self,
        traffic: Option<&Traffic>,
        progress: Progress,
        mut notes: Vec<String>,
    ) -> Result<Question> {
        let has_base = traffic.is_some() || self.model.is_some() || self.load.is_some();
        let (traffic, mut link) = self.traffic_and_link(traffic, &RefCell::new(progress), &mut notes)?;

        let beside =
            self.sources.iter().filter(|_| has_base).try_fold(traffic, |traffic, &flows| traffic.with_flows(flows));
        let traffic = beside.map_err(|error| self.about("source", error))?;
        link = link.with_path_loss(self.path_loss).map_err(|error| self.about("path-loss", error))?;
        link.discipline = self.queue.discipline.clone();
        let bucket = if self.police { Bucket::Policer } else { Bucket::Shaper };
        if let Some(Some(bytes)) = self.burst {
            link = link.with_bucket(bucket, bytes).map_err(|error| self.about("burst", error))?;
        }
        let limit = self.limit.or(self.max_delay.map(Limit::Seconds)).unwrap_or(Limit::Unbounded);
        let limit = self.on_wire(limit, &traffic, &link)?;
        let mut question = Question::new(&link, &traffic, limit).with_find(self.find(bucket)?);
        let usual = if traffic.is_greedy() { Goal::utilization(USUAL_UTILIZATION) } else { Goal::loss(USUAL_LOSS) }?;
        question.goals = if self.goals.is_empty() { vec![usual] } else { self.goals.clone() };
        question.options = Options {
            given_rate: self.rate,
            tcp_check: self.options.tcp_check.or(Some(f64::from(!self.has("fec") && !self.has("admit")))),
            ..self.options
        };
        (question.code, question.options.fec_delay) = (self.code, self.max_delay);
        if self.admitted.is_some() {
            // Admission holds every class to the loss.
            question.goals =
                question.goals.iter().map(|goal| Goal::class_loss(goal.target())).collect::<Result<_>>()?;
        }
        if traffic.trace().is_some() && question.find != Find::Rate {
            let load = link.load(&traffic)?;
            require!(
                load < ABSURD_LOAD,
                InvalidArgument,
                "the packets come to {} times the link's rate: check {}rate, and the unit of their times",
                crate::wording::short(load.round()),
                self.dashes
            );
        }
        question.device = self.device.clone().unwrap_or(question.device);
        Ok(Question { notes, ..question })
    }

    fn find(&self, bucket: Bucket) -> Result<Find> {
        let (dashes, is_limited) = (self.dashes, self.limit.is_some() || self.police);
        let is_sought = self.burst.map_or(self.police, |burst| burst.is_none());
        if let Some(key) = ["fec", "admit"].into_iter().find(|key| self.has(key)) {
            let is_set = !is_sought && (is_limited || (key == "admit" && self.max_delay.is_some()));
            require!(
                is_set,
                InvalidArgument,
                "{dashes}{key} needs the link as it is: give {dashes}limit, {dashes}queue, or {dashes}police with {dashes}burst"
            );
            return Ok(self.code_family.map_or(if key == "fec" { Find::Nothing } else { Find::Flows }, Find::Code));
        }
        require!(
            !is_limited || self.max_delay.is_none(),
            InvalidArgument,
            "{dashes}max-delay cannot be used with {dashes}limit, {dashes}capacity or {dashes}police"
        );
        Ok(match is_sought {
            _ if self.compare => Find::Discipline,
            true if is_limited => Find::Burst(bucket),
            true => fail!(InvalidArgument, "{dashes}burst auto needs {dashes}limit or {dashes}police"),
            false if is_limited => Find::Nothing,
            false if self.max_delay.is_some() => Find::Rate,
            false => self.unit.map_or(Find::AnyLimit, Find::Limit),
        })
    }

    fn traffic_and_link(
        &self,
        given: Option<&Traffic>,
        watch: &dyn Watch,
        notes: &mut Vec<String>,
    ) -> Result<(Traffic, Link)> {
        let dashes = self.dashes;
        let describes = ["model", "arrivals", "sizes", "service", "packet-bytes"].into_iter().find(|key| self.has(key));
        let traffic = match (given, describes, &self.model, self.load) {
            (Some(_), Some(key), ..) => {
                fail!(InvalidArgument, "{dashes}{key} describes traffic, which is given already")
            }
            (Some(traffic), ..) => traffic.clone(),
            (_, _, Some(text), _) => match laws::saved(text).map_err(|error| self.about("model", error))? {
                Model::Link(traffic) => traffic,
                _ => fail!(
                    InvalidArgument,
                    "{dashes}model is a distribution: give it as {dashes}arrivals or {dashes}service"
                ),
            },
            (.., Some(load)) => return Ok((self.random_traffic(load, watch, notes)?, self.link()?)),
            (_, Some(key), ..) => {
                fail!(InvalidArgument, "{dashes}{key} describes random traffic, which needs {dashes}load")
            }
            _ if self.sources.is_empty() => {
                fail!(InvalidArgument, "there is no traffic: give {dashes}load, {dashes}source or {dashes}model")
            }
            _ => Traffic::from_flows(&self.sources).map_err(|error| self.about("source", error))?,
        };
        let own = traffic.fitted_link();
        let framing = own.as_ref().map_or(Framing::NONE, Link::framing);
        let rate = match (self.rate, self.load, own) {
            (Some(_), Some(_), _) => {
                fail!(InvalidArgument, "with this traffic, give {dashes}rate or {dashes}load: each sets the other")
            }
            (Some(rate), ..) => rate,
            (_, Some(load), _) => self.link_at(1.0, framing)?.load(&traffic)? / load,
            (.., Some(own)) => own.bits_per_second(),
            _ if self.max_delay.is_some() => USUAL_RATE,
            _ => fail!(InvalidArgument, "this traffic needs {dashes}rate, or {dashes}max-delay to find one"),
        };
        Ok((traffic, self.link_at(rate, framing)?))
    }

    /// Independent inter-arrival times and sizes, at this load.
    fn random_traffic(&self, load: f64, watch: &dyn Watch, notes: &mut Vec<String>) -> Result<Traffic> {
        let mut law = |key: &str, text: &Option<String>| {
            let text = text.as_deref().unwrap_or("exponential");
            laws::law(text, watch, notes).map_err(|error| self.blame(key, text, error))
        };
        let (gaps, service) = (law("arrivals", &self.arrivals)?, law("service", &self.service)?);
        let mean_bytes = self.packet_bytes.unwrap_or(USUAL_PACKET_BYTES);
        let stand_in = StandIn::new(&gaps, self.sizes.as_ref().map_or(Sizes::Law(&service, mean_bytes), Sizes::Exact))?;
        let (gaps, service) = (gaps.law, service.law.with_mean(mean_bytes)?);
        notes.extend((self.has_ip_sizes && self.link()?.framing() != Framing::NONE).then(|| {
            "imix holds the sizes of IP packets, but a framing is added to Ethernet frames: imix-ethernet has the 14 bytes more".into()
        }));
        let with_gap = |seconds: f64| {
            let arrivals = Map::from(&gaps.with_mean(seconds).map_err(|error| self.about("load", error))?);
            match &self.sizes {
                Some([bytes, weights]) => {
                    Traffic::from_mix(&arrivals, bytes, weights).map_err(|error| self.about("sizes", error))
                }
                None => Traffic::from_size_law(&arrivals, &service),
            }
        };
        let gap = self.link()?.load(&with_gap(1.0)?)? / load;
        require!(
            gap.is_normal(),
            LimitExceeded,
            "{}load is {load:?}: that is beyond the range of a double",
            self.dashes
        );
        Ok(with_gap(gap)?.with_stand_in(stand_in))
    }
}
