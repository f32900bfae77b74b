//! From the words on traffic to the traffic, and to the rate of the first link where a load sets that.

use super::intent::{Naming, SourceWords, TrafficWords};
use super::link::Described;
use crate::error::{Result, fail, require};
use crate::formats::laws;
use crate::formats::saved::Model;
use crate::link::Traffic;
use crate::network::Link;
use crate::progress::Watch;
use crate::traffic::{Algorithm, FlowClass, Framing, Map, Sizes, StandIn, USUAL_RTT};

/// The rate where only the load matters, or where the rate is to be found.
pub const USUAL_RATE: f64 = 1e9;
const USUAL_PACKET_BYTES: f64 = 1500.0;

impl SourceWords {
    /// The class, on a path with this round-trip time.
    pub fn on_path(self, rtt: Option<f64>) -> Result<FlowClass> {
        rtt.filter(|_| self.lacks_rtt).map_or(Ok(self.class), |rtt| self.class.with_rtt(rtt))
    }
}

/// The traffic where a link is described and no traffic: so many CUBIC flows beside a call, and where there is a way
/// back, the same on that.
pub fn usual_classes(flows: u64, rtt: Option<f64>, has_way_back: bool) -> Result<Vec<FlowClass>> {
    let long_flows = FlowClass::tcp(Algorithm::Cubic, flows, rtt.unwrap_or(USUAL_RTT))?;
    let out = [long_flows.with_name("bulk TCP")?, FlowClass::call()?.with_name("call")?];
    let turned = |class: &FlowClass| {
        class.with_name(&format!("{} back", class.name().unwrap_or_default()))?.with_setting("reverse", 1.0)
    };
    let back = out.iter().filter(|_| has_way_back).map(turned);
    out.into_iter().map(Ok).chain(back).collect()
}

/// What making the traffic needs of the rest of the question.
pub struct Maker<'a> {
    pub words: &'a TrafficWords,
    pub link: &'a Described,
    pub naming: Naming,
    pub watch: &'a dyn Watch,
    /// Whether the question can do without the first link's rate, as it seeks one.
    pub seeks_rate: bool,
    /// The key that says what else it seeks.
    pub asker: Option<&'static str>,
}

impl Maker<'_> {
    /// The traffic with these classes beside any that is `given`, and the first link with its rate and its framing.
    pub fn make(
        &self,
        given: Option<&Traffic>,
        classes: &[FlowClass],
        notes: &mut Vec<String>,
    ) -> Result<(Traffic, Link)> {
        let (words, dashes) = (self.words, self.naming.dashes);
        let describing = [
            ("model", words.model.is_some()),
            ("arrivals", words.arrivals.is_some()),
            ("sizes", words.sizes.is_some()),
            ("service", words.service.is_some()),
            ("packet-bytes", words.packet_bytes.is_some()),
        ];
        let describes = describing.into_iter().find(|key| key.1).map(|key| key.0);
        let (base, link) = match (given, describes, &words.model, words.load) {
            (Some(_), Some(key), ..) => {
                fail!(InvalidArgument, "{dashes}{key} describes traffic, which is given already")
            }
            (Some(traffic), ..) => (traffic.clone(), self.link_for(traffic)?),
            (_, _, Some(text), _) => {
                let traffic = self.saved_model(text)?;
                (traffic.clone(), self.link_for(&traffic)?)
            }
            (.., Some(load)) => {
                let link = self.link.bare_link(self.link.rate.unwrap_or(USUAL_RATE), Framing::NONE, self.naming)?;
                (self.random_traffic(load, &link, notes)?, link)
            }
            (_, Some(key), ..) => {
                fail!(InvalidArgument, "{dashes}{key} describes random traffic, which needs {dashes}load")
            }
            _ if classes.is_empty() => {
                fail!(InvalidArgument, "there is no traffic: give {dashes}load, {dashes}source or {dashes}model")
            }
            _ => {
                let traffic = Traffic::from_flows(classes).map_err(|error| self.naming.about("source", error))?;
                return self.link_for(&traffic).map(|link| (traffic, link));
            }
        };
        let traffic = classes.iter().try_fold(base, |traffic, &flows| traffic.with_flows(flows));
        Ok((traffic.map_err(|error| self.naming.about("source", error))?, link))
    }

    fn saved_model(&self, text: &str) -> Result<Traffic> {
        let dashes = self.naming.dashes;
        match laws::saved(text).map_err(|error| self.naming.about("model", error))? {
            Model::Link(traffic) => Ok(traffic),
            Model::Rates(_) => fail!(InvalidArgument, "{dashes}model is a chain of rates: give it as {dashes}rates"),
            _ => fail!(
                InvalidArgument,
                "{dashes}model is a distribution: give it as {dashes}arrivals or {dashes}service"
            ),
        }
    }

    /// For traffic that has a rate of its own.
    fn link_for(&self, traffic: &Traffic) -> Result<Link> {
        let (own, dashes) = (traffic.fitted_link(), self.naming.dashes);
        let framing = own.as_ref().map_or(Framing::NONE, Link::framing);
        let rate = match (self.link.rate, self.words.load, own) {
            (Some(_), Some(_), _) => {
                fail!(
                    InvalidArgument,
                    "with a model or a capture, give {dashes}rate or {dashes}load: each sets the other"
                )
            }
            (Some(rate), ..) => rate,
            (_, Some(load), _) => self.link.bare_link(1.0, framing, self.naming)?.load(traffic)? / load,
            (.., Some(own)) => own.bits_per_second(),
            _ if self.seeks_rate => USUAL_RATE,
            _ => match self.asker {
                Some(key) => fail!(InvalidArgument, "with {dashes}{key}, this traffic needs {dashes}rate"),
                None => fail!(
                    InvalidArgument,
                    "this traffic needs {dashes}rate, or a goal to find one for, such as {dashes}max-delay or {dashes}p99-delay"
                ),
            },
        };
        self.link.bare_link(rate, framing, self.naming)
    }

    /// Independent inter-arrival times and sizes, at this load.
    fn random_traffic(&self, load: f64, link: &Link, notes: &mut Vec<String>) -> Result<Traffic> {
        let (words, naming) = (self.words, self.naming);
        let mut law = |key: &str, text: &Option<String>| {
            let text = text.as_deref().unwrap_or("exponential");
            laws::law(text, self.watch, notes).map_err(|error| naming.blame(key, text, error))
        };
        let (gaps, service) = (laws::of_gaps(law("arrivals", &words.arrivals)?)?, law("service", &words.service)?);
        let mean_bytes = words.packet_bytes.unwrap_or(USUAL_PACKET_BYTES);
        let mix = words.sizes.as_ref().map(|sizes| &sizes.mix);
        let stand_in = StandIn::new(&gaps, mix.map_or(Sizes::Law(&service, mean_bytes), Sizes::Exact))?;
        let (gaps, service) = (gaps.law, service.law.with_mean(mean_bytes)?);
        if words.sizes.as_ref().is_some_and(|sizes| sizes.are_of_ip) && link.framing() != Framing::NONE {
            notes.push("imix holds the sizes of IP packets, but a framing is added to Ethernet frames: imix-ethernet has the 14 bytes more".into());
        }
        let with_gap = |seconds: f64| {
            let arrivals = Map::from(&gaps.with_mean(seconds).map_err(|error| naming.about("load", error))?);
            match mix {
                Some([bytes, weights]) => {
                    Traffic::from_mix(&arrivals, bytes, weights).map_err(|error| naming.about("sizes", error))
                }
                None => Traffic::from_size_law(&arrivals, &service),
            }
        };
        let gap = link.load(&with_gap(1.0)?)? / load;
        require!(
            gap.is_normal(),
            LimitExceeded,
            "{}load is {load:?}: that is beyond the range of a double",
            naming.dashes
        );
        Ok(with_gap(gap)?.with_stand_in(stand_in))
    }
}
