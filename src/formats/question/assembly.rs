//! From what the words say to the question.

use super::configuration::{added_delay, default_class_note, delay_note};
use super::file::File;
use super::home::Home;
use super::intent::{Burst, Intent, LinkWords, Naming, Sought, SourceWords, Task};
use super::link::{Context, Described};
use super::sought::Hops;
use super::traffic::{Maker, USUAL_RATE, usual_classes};
use crate::error::{Error, Result, fail, require};
use crate::formats::named::Bearing;
use crate::formats::values::device;
use crate::link::{Concern, Find, Options, Question, Traffic};
use crate::network::{Limit, Link, Shape, USUAL_PACKETS};
use crate::progress::Watch;
use crate::traffic::{FlowClass, Framing, Label, USUAL_RTT};
use crate::wording::short;

/// No link is sized for a thousand times its rate, but times in another unit than was assumed give that.
const ABSURD_LOAD: f64 = 1000.0;
/// Where no traffic is named, a second answer is for this many flows.
const MORE_FLOWS: u64 = 4;

impl Intent {
    pub fn shape(&self) -> Shape {
        Shape { out: 1 + self.hops.len(), back: self.reverse.len() }
    }

    /// Puts a hop's name in front of an error, if there are several.
    fn at_hop(&self, at: usize, error: Error) -> Error {
        if at == 0 { error } else { error.at(self.shape().place(at)) }
    }

    /// Whether a goal asks for a setting to be found anew, where only a default or a file sets that.
    pub fn seeks_anew(&self) -> bool {
        let own_reverse = self.reverse.iter().filter(|words| !words.is_of_file).count();
        let is_asked = match self.task.find {
            Some(sought) => sought == Sought::Limit,
            None => [Concern::Loss, Concern::Utilization, Concern::LongestDelay]
                .iter()
                .any(|&concern| self.task.has(concern)),
        };
        self.task.task.is_none() && is_asked && self.hops.is_empty() && own_reverse == 0
    }

    /// Every hop, in the order of its shape.
    fn described(&self, file: Option<File>, naming: Naming, is_home: bool) -> Result<Vec<Described>> {
        let seeks_limit = self.task.find == Some(Sought::Limit) || !self.task.bounds_delay();
        let names_burst = self
            .hops
            .iter()
            .chain(&self.reverse)
            .any(|hop| hop.burst == Some(Burst::Sought) || (hop.polices && hop.burst.is_none()));
        let (mut out, mut back) = file.map_or((None, None), |file| (Some(file.out), file.back));
        let describe = |(at, words): (usize, &LinkWords)| {
            let context = Context {
                naming,
                mtu: self.options.mtu(),
                seeks_anew: !is_home && at == 0 && self.seeks_anew(),
                seeks_limit,
                seeks_burst: at == 0 && self.task.find == Some(Sought::Burst) && !names_burst,
            };
            let file = if words.is_of_file { back.take() } else { out.take() };
            words.described(file, &context).map_err(|error| self.at_hop(at, error))
        };
        [&self.link].into_iter().chain(&self.hops).chain(&self.reverse).enumerate().map(describe).collect()
    }

    /// Whether the words describe a link and no traffic, so that they are answered for a usual one.
    fn lacks_traffic(&self, given: Option<&Traffic>, is_home: bool) -> bool {
        let (traffic, task) = (&self.traffic, self.task.task);
        let has_traffic = given.is_some()
            || traffic.model.is_some()
            || traffic.load.is_some()
            || !traffic.sources.is_empty()
            || matches!(task, Some(Task::Admit(_)));
        let describes_queue = self.link.tc.is_some() || self.link.queue.is_some() || self.shape() != Shape::ONE_LINK;
        !has_traffic && (is_home || describes_queue || matches!(task, Some(Task::Compare)) || self.task.has_shaper())
    }

    /// The classes of the sources, and last the one that is to be admitted.
    fn classes(&self, described: &[Described], naming: Naming, notes: &mut Vec<String>) -> Result<Vec<FlowClass>> {
        let on_path = |source| self.on_path(source, described, notes).map_err(|error| naming.about("rtt", error));
        let mut classes = self.sources().map(on_path).collect::<Result<Vec<_>>>()?;
        // More flows of a kind that is there already need no name of their own.
        if let (Some(Task::Admit(_)), Some((admitted, others))) = (self.task.task, classes.split_last_mut())
            && let Some(name) = admitted.name().filter(|&name| others.iter().any(|other| other.name() == Some(name)))
        {
            *admitted = admitted.with_name(&format!("new {name}")).unwrap_or(*admitted);
        }
        Ok(classes)
    }

    /// The same words, with each source that is named for a direction on that way. The download is the way out, unless the
    /// way back is the faster.
    fn with_bearings(&self) -> Result<Self> {
        let slowest = |hops: &[LinkWords]| hops.iter().filter_map(LinkWords::shaped_rate).reduce(f64::min);
        let out = slowest(&self.hops).into_iter().chain(self.link.shaped_rate()).reduce(f64::min);
        let back = match (self.home.down.rate.and(self.home.up.rate), out.zip(slowest(&self.reverse))) {
            (Some(_), _) => Some(Bearing::Upload),
            _ if self.reverse.is_empty() => None,
            (None, Some((out, back))) if back > out => Some(Bearing::Download),
            (None, _) => Some(Bearing::Upload),
        };
        self.turned(back)
    }

    /// The same words, with the sources that have this bearing on the way back.
    fn turned(&self, back: Option<Bearing>) -> Result<Self> {
        let mut intent = self.clone();
        let admitted = if let Some(Task::Admit(source)) = &mut intent.task.task { Some(source) } else { None };
        for source in intent.traffic.sources.iter_mut().chain(admitted) {
            if back.is_some() && source.bearing == back {
                source.class = source.class.with_setting("reverse", 1.0)?;
            }
        }
        Ok(intent)
    }

    /// Whether the first link is a shaper whose rate is steered or sought, and the line is the hop behind it.
    fn starts_with_shaper(&self) -> bool {
        self.task.has_shaper() && !self.hops.is_empty() && self.link.rates.is_none()
    }

    /// The same words, where such a shaper has a rate even if it was given none.
    fn with_shaper(mut self, naming: Naming) -> Result<Self> {
        let (dashes, options) = (naming.dashes, self.options);
        for (key, is_given) in
            [("autorate-rule", options.autorate_steps.is_some()), ("autorate-delay", options.autorate_delay.is_some())]
        {
            require!(
                !is_given || options.autorate_least.is_some(),
                InvalidArgument,
                "{dashes}{key} needs {dashes}autorate"
            );
        }
        require!(
            !options.ingress || self.task.has_shaper(),
            InvalidArgument,
            "{dashes}ingress needs {dashes}autorate or {dashes}find shaper"
        );
        require!(
            self.link.tc.is_none() || !self.task.has_shaper(),
            InvalidArgument,
            "{dashes}find shaper cannot be used with {dashes}tc: give the shaper's discipline as {dashes}queue, and the line as {dashes}hop"
        );
        if self.starts_with_shaper() {
            require!(
                self.traffic.is_only_sources(),
                InvalidArgument,
                "{dashes}load and {dashes}model are for a link of one rate: give this shaper's traffic as {dashes}source"
            );
            self.options.autorate_start = self.link.shaped_rate().filter(|_| options.autorate_least.is_some());
            self.link.rate = self.link.shaped_rate().or(Some(USUAL_RATE));
        }
        Ok(self)
    }

    /// The question, about the traffic that is `given` or else about that of the words.
    pub fn question(&self, given: Option<&Traffic>, naming: Naming, watch: &dyn Watch) -> Result<Question> {
        self.with_traces(naming)?.with_shaper(naming)?.with_bearings()?.question_of_ways(given, naming, watch)
    }

    /// The same, where every source has its way.
    fn question_of_ways(&self, given: Option<&Traffic>, naming: Naming, watch: &dyn Watch) -> Result<Question> {
        let Some(home) = self.home(naming)? else {
            let file = self.file(given, self.lacks_traffic(given, false), naming)?;
            if file.as_ref().is_some_and(|file| file.back.is_some()) && self.reverse.is_empty() {
                // A device sends the upload, and its ingress has the download.
                let turned = self.turned(Some(Bearing::Download))?;
                if turned.sources().zip(self.sources()).any(|(new, old)| new.class != old.class) {
                    return turned.question_of_ways(given, naming, watch);
                }
            }
            let mut reverse = self.reverse.clone();
            // What comes back meets the device of the file last.
            reverse.extend(
                file.iter().flat_map(|file| &file.back).map(|_| LinkWords { is_of_file: true, ..LinkWords::default() }),
            );
            return Self { reverse, ..self.clone() }.question_on(None, file, given, naming, watch);
        };
        let lines = Self { link: home.link.clone(), reverse: Vec::from_iter(home.reverse.clone()), ..self.clone() };
        lines.question_on(Some(&home), None, given, naming, watch)
    }

    /// The same, where a `home`'s lines have been put in the place of the links.
    fn question_on(
        &self,
        home: Option<&Home>,
        file: Option<File>,
        given: Option<&Traffic>,
        naming: Naming,
        watch: &dyn Watch,
    ) -> Result<Question> {
        let of_file = file.as_ref().map_or(Vec::new(), |file| file.notes.clone());
        let described = self.described(file, naming, home.is_some())?;
        let delay = Some(added_delay(&described, Label::default(), false)).filter(|&seconds| seconds > 0.0);
        let (first, rtt) = (&described[0], self.options.rtt.or(delay));
        let named_notes = |(at, hop): (usize, &Described)| {
            let name = if described.len() > 1 { format!("at {}, ", self.shape().place(at)) } else { String::new() };
            Vec::from_iter(hop.notes.iter().map(|note| format!("{name}{note}")))
        };
        let mut notes = Vec::from_iter(of_file.into_iter().chain(described.iter().enumerate().flat_map(named_notes)));

        notes.extend(home.iter().flat_map(|home| home.notes.iter().cloned()));
        let usual_for = |flows| match home {
            Some(home) => home.usual_classes(rtt.unwrap_or(USUAL_RTT)),
            None => {
                let on_path = |class| {
                    self.on_path(SourceWords { class, lacks_rtt: true, bearing: None }, &described, &mut Vec::new())
                };
                usual_classes(flows, rtt, !self.reverse.is_empty())?.into_iter().map(on_path).collect()
            }
        };
        let usual = |flows| self.lacks_traffic(given, home.is_some()).then(|| usual_for(flows)).transpose();
        let classes = usual(1)?.map_or_else(|| self.classes(&described, naming, &mut notes), Ok)?;
        notes.extend(delay_note(&described));
        let seeks_rate = self.task.seeks_rate(first, classes.iter().any(|class| class.needs.all().next().is_some()));
        if self.task.bounds_delay()
            && !seeks_rate
            && first.rate.is_none()
            && self.traffic.is_only_sources()
            && given.is_none()
        {
            fail!(
                InvalidArgument,
                "{0}rate is missing: {0}max-delay finds one only where there is no limit, capacity, queue, police, admit, fec, autorate or compare; add {0}find rate to have it found at the given limit",
                naming.dashes
            );
        }
        let maker = Maker { words: &self.traffic, link: first, naming, watch, seeks_rate, asker: self.task.key() };
        let (traffic, link) = maker.make(given, &classes, &mut notes)?;

        notes.extend(default_class_note(first, traffic.classes(), traffic.base.is_some()));
        let has_load = self.traffic.load.is_some() || traffic.fitted().is_some();
        let hops = Hops { all: &described, shape: self.shape(), naming, has_load };
        let main = if home.is_some() || self.task.has_shaper() { 0 } else { hops.main(&self.task, &traffic)? };
        let find = home.map_or_else(|| hops.find(main, &self.task, &traffic), |home| Ok(home.find))?;
        let mut question = self.path(&hops, main, find, &link, &traffic, &mut notes)?.with_find(find);
        self.check_unit_of_times(&question, naming)?;
        let tcp = Vec::from_iter(self.traffic.sources.iter().filter(|source| source.class.is_tcp()));
        if self.options.rtt.is_some() && !tcp.is_empty() && tcp.iter().all(|source| !source.lacks_rtt) {
            notes.push("rtt plays no part in the simulation, because every TCP source has its own".into());
        }
        if self.task.unit.is_some() && !matches!(find, Find::Limit(_)) {
            notes.push("unit plays no part, because no limit is sought".into());
        }

        // Admission holds every class to the loss.
        let goals = self.task.goals.iter().map(|&goal| if find == Find::Flows { goal.for_every_class() } else { goal });
        question.goals = goals.collect();
        question.code = if let Some(Task::Protect(code)) = self.task.task { Some(code) } else { None };
        question.options = Options { rtt, given_rate: described[main].rate, ..self.options };
        question.checks_tcp_at_once = true;
        self.add_configuration(&mut question, &described, self.lacks_traffic(given, false));
        let of_file = described[main]
            .read
            .as_ref()
            .map(|read| &*read.tree.device)
            .filter(|name| !name.is_empty())
            .map(device)
            .transpose();
        question.device =
            self.device.clone().or(of_file.map_err(|error| naming.about("dev", error))?).unwrap_or(question.device);
        let other_traffic = usual(MORE_FLOWS)?.filter(|_| matches!(find, Find::Nothing | Find::Discipline));
        question.other_traffic = other_traffic.as_deref().map(Traffic::from_flows).transpose()?;
        Ok(Question { notes, ..question })
    }

    /// The question with all its hops, about the one that is at `main`. `first` has the first link's rate and framing.
    fn path(
        &self,
        hops: &Hops,
        main: usize,
        find: Find,
        first: &Link,
        traffic: &Traffic,
        notes: &mut Vec<String>,
    ) -> Result<Question> {
        let mut hop = |at: usize| {
            let (words, naming) = (&hops.all[at], hops.naming);
            require!(
                words.rate.is_some() || !self.task.has_shaper(),
                InvalidArgument,
                "{} has no rate: give it {}rate or rates",
                hops.shape.place(at),
                naming.dashes
            );
            let bare = if at == 0 {
                first.clone()
            } else {
                words.bare_link(words.rate.unwrap_or(USUAL_RATE), Framing::NONE, naming)?
            };
            let link = words.completed(&bare, naming)?;
            let limit = match words.limit_on_wire(traffic, &link)? {
                Some(limit) => limit,
                None if matches!(find, Find::Sqm | Find::Shaper(_)) => Limit::Unbounded,
                None if self.starts_with_shaper() && at == 0 => Limit::Unbounded,
                None if words.polices || (at == main && find != Find::Nothing && !self.task.has_shaper()) => {
                    Limit::Unbounded
                }
                None => {
                    notes.push(format!(
                        "{} was given no limit, so it has Linux's {USUAL_PACKETS} packets",
                        hops.shape.place(at)
                    ));
                    Limit::Packets(USUAL_PACKETS)
                }
            };
            Ok((link, limit))
        };
        let (link, limit) = hop(0)?;
        let mut question = Question::new(&link, traffic, limit);
        for at in 1..hops.all.len() {
            let (link, limit) = hop(at).map_err(|error| self.at_hop(at, error))?;
            question = question.with_hop(hops.shape.place(at).way, &link, limit)?;
        }
        if main == 0 { Ok(question) } else { question.about_hop(hops.shape.place(main)) }
    }

    fn check_unit_of_times(&self, question: &Question, naming: Naming) -> Result<()> {
        if question.traffic.trace().is_some() && question.find != Find::Rate {
            let load = question.link.load(&question.traffic)?;
            require!(
                load < ABSURD_LOAD,
                InvalidArgument,
                "the packets come to {} times the link's rate: check {}rate, and the unit of their times",
                short(load.round()),
                naming.dashes
            );
        }
        Ok(())
    }
}
