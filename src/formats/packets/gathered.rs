//! The records of a file, kept as a time, a size and a route each, until a lane can be chosen.

use super::record::{ETHERNET_HEADER, Record, Route};
use super::wifi::Frame;
use crate::error::Result;
use crate::formats::address::Address;
use crate::formats::{ReadOptions, keep};
use crate::numeric::alloc;
use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, Hasher};

const USUAL_MTU: u32 = 1500;
/// What may come before the IP packet, where the headers are not known: Ethernet, two VLAN tags and a checksum.
const MOST_FRAMING: u32 = 26;
/// IPv4 and TCP with time stamps, for the same case.
const USUAL_HEADERS: u32 = 52;
/// A copy of a packet comes within this many seconds of it, and is looked for among this many of the last.
const COPY_SECONDS: f64 = 1.0;
const REMEMBERED: usize = 1 << 16;
/// The flows that are told apart within one route. More share these by a hash.
const FLOW_BINS: usize = 64;

/// A quick hash with no random state. A file that defeats it only slows its own reading.
#[derive(Default)]
pub struct Mixer(u64);

impl Hasher for Mixer {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(8) {
            let mut word = [0; 8];
            word[..chunk.len()].copy_from_slice(chunk);
            self.0 = (self.0.rotate_left(26) ^ u64::from_le_bytes(word)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        }
    }

    fn finish(&self) -> u64 {
        self.0 ^ self.0 >> 32
    }
}

pub type Lookup<K, V> = HashMap<K, V, BuildHasherDefault<Mixer>>;

/// What went by one route.
#[derive(Debug, Default)]
pub struct Totals {
    pub route: Route,
    pub packets: usize,
    pub bytes: f64,
    /// The bytes whose protocol is known, and by a hash of their ports, those of TCP and QUIC.
    pub known_bytes: f64,
    pub encapsulation: crate::traffic::Encapsulation,
    pub flows: Vec<(u8, f64)>,
    /// The records that were split into frames, and those that are too large and were not.
    pub split: usize,
    pub oversize: usize,
}

pub struct Gathered<'a> {
    pub options: &'a ReadOptions,
    pub seconds: Vec<f64>,
    pub bytes: Vec<u32>,
    /// By packet, a hash of its route and ports; empty while no packet has had either.
    pub flow_ids: Vec<u16>,
    flow_id: u16,
    /// By packet, its place in `totals`; empty while there is only one route.
    pub routes: Vec<u32>,
    pub totals: Vec<Totals>,
    places: Lookup<Route, u32>,
    last_place: usize,
    pub interface_names: Lookup<u32, String>,
    /// By fingerprint: that, the time and the route of a recent packet.
    recent: Vec<(u64, f64, u32)>,
    first_second: Option<i128>,
    pub records: usize,
    pub copies: usize,
    /// The Wi-Fi frames that were left out; and by a hash of its number, the stations and the number of a recent one.
    pub radio_frames: usize,
    recent_frames: Vec<([Address; 2], u16)>,
    /// The packets that the capture says it missed.
    pub drops: u64,
    /// Whether one interface of the file stands for several, so that a forwarded packet is seen twice.
    pub sees_copies: bool,
    pub has_unread_headers: bool,
    pub notes: Vec<String>,
}

impl<'a> Gathered<'a> {
    pub fn new(options: &'a ReadOptions) -> Self {
        Self {
            options,
            seconds: Vec::new(),
            bytes: Vec::new(),
            flow_ids: Vec::new(),
            flow_id: 0,
            routes: Vec::new(),
            totals: Vec::new(),
            places: Lookup::default(),
            last_place: 0,
            interface_names: Lookup::default(),
            recent: Vec::new(),
            first_second: None,
            records: 0,
            copies: 0,
            radio_frames: 0,
            recent_frames: Vec::new(),
            drops: 0,
            sees_copies: options.interface.as_deref() == Some("all"),
            has_unread_headers: false,
            notes: Vec::new(),
        }
    }

    /// Whole seconds from those of the first packet. Counting from there keeps nanoseconds in a double.
    #[inline]
    pub fn since_first(&mut self, second: i128) -> f64 {
        let since = second - *self.first_second.get_or_insert(second);
        i64::try_from(since).map_or(f64::MAX, |since| since as f64)
    }

    pub fn name_interface(&mut self, number: u32, name: &str) -> Result<()> {
        if !self.interface_names.contains_key(&number) {
            self.interface_names.try_reserve(1)?;
            self.interface_names.insert(number, name.chars().take(60).collect());
        }
        Ok(())
    }

    #[inline]
    fn place(&mut self, route: &Route) -> Result<usize> {
        if self.totals.get(self.last_place).is_none_or(|last| last.route != *route) {
            self.last_place = match self.places.get(route) {
                Some(&place) => place as usize,
                None => self.new_place(route)?,
            };
        }
        Ok(self.last_place)
    }

    #[cold]
    fn new_place(&mut self, route: &Route) -> Result<usize> {
        let place = self.totals.len();
        if place == 1 {
            self.routes = alloc::filled(self.seconds.len(), 0)?;
        }
        keep(&mut self.totals, Totals { route: *route, ..Totals::default() })?;
        self.places.try_reserve(1)?;
        self.places.insert(*route, place as u32);
        Ok(place)
    }

    /// Whether the same packet has just been seen elsewhere. A NAT changes one of its addresses, but not both.
    fn is_copy(&mut self, record: &Record, place: usize) -> Result<bool> {
        if self.recent.is_empty() {
            self.recent = alloc::filled(REMEMBERED, (0, 0.0, 0))?;
        }
        let slot = &mut self.recent[(record.fingerprint >> 40) as usize % REMEMBERED];
        let (first, route) = (&self.totals[slot.2 as usize].route, &record.route);
        let is_same =
            slot.0 == record.fingerprint && (first.hosts[0] == route.hosts[0] || first.hosts[1] == route.hosts[1]);
        let is_elsewhere = (first.interface, first.is_outbound) != (route.interface, route.is_outbound);
        let is_copy = is_same && is_elsewhere && (record.seconds - slot.1).abs() <= COPY_SECONDS;
        if !is_copy {
            *slot = (record.fingerprint, record.seconds, place as u32);
        }
        Ok(is_copy)
    }

    /// Whether a Wi-Fi frame is another try of one that was captured.
    pub fn is_repeated(&mut self, frame: &Frame) -> Result<bool> {
        if self.recent_frames.is_empty() {
            self.recent_frames = alloc::filled(REMEMBERED, Default::default())?;
        }
        let seen = (frame.stations, frame.sequence);
        let place = BuildHasherDefault::<Mixer>::default().hash_one(seen) as usize % REMEMBERED;
        Ok(std::mem::replace(&mut self.recent_frames[place], seen) == seen && frame.is_retry)
    }

    #[inline]
    pub fn add(&mut self, record: Record) -> Result<()> {
        self.records += 1;
        if self
            .options
            .host
            .is_some_and(|host| !record.route.hosts.iter().chain(&record.route.stations).any(|&end| host.contains(end)))
        {
            return Ok(());
        }
        let place = self.place(&record.route)?;
        if self.sees_copies && record.fingerprint != 0 && self.is_copy(&record, place)? {
            self.copies += 1;
            return Ok(());
        }
        if let Some(is_responsive) = record.is_responsive {
            self.totals[place].add_known(&record, is_responsive)?;
        }
        self.flow_id =
            ((u64::from(record.ports) << 32 | place as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48) as u16;
        let mtu = self.options.mtu.unwrap_or(USUAL_MTU);
        if record.bytes <= mtu + record.headers.map_or(MOST_FRAMING, |headers| headers[0]) {
            return self.add_frame(record.seconds, record.bytes, place);
        }
        self.add_large(&record, mtu, place)
    }

    /// A host that offloads segmentation captures several frames as one. Each repeats the headers.
    fn add_large(&mut self, record: &Record, mtu: u32, place: usize) -> Result<()> {
        let assumed = self.options.mtu.map(|_| [ETHERNET_HEADER, USUAL_HEADERS]);
        // Four bytes over are a checksum that the capture kept.
        let is_segmented = |headers: &[u32; 2]| record.bytes > headers[0] + mtu + 4;
        let Some([link, headers]) = record.headers.or(assumed).filter(is_segmented) else {
            self.totals[place].oversize += usize::from(record.headers.is_none());
            return self.add_frame(record.seconds, record.bytes, place);
        };
        self.totals[place].split += 1;
        let mut payload = record.bytes - link - headers;
        while payload > 0 {
            let part = payload.min(mtu - headers);
            self.add_frame(record.seconds, link + headers + part, place)?;
            payload -= part;
        }
        Ok(())
    }

    #[inline]
    fn add_frame(&mut self, seconds: f64, bytes: u32, place: usize) -> Result<()> {
        let totals = &mut self.totals[place];
        totals.packets += 1;
        totals.bytes += f64::from(bytes);
        if self.flow_id != 0 || !self.flow_ids.is_empty() {
            if self.flow_ids.is_empty() {
                self.flow_ids = alloc::filled(self.seconds.len(), 0)?;
            }
            keep(&mut self.flow_ids, self.flow_id)?;
        }
        keep(&mut self.seconds, seconds)?;
        keep(&mut self.bytes, bytes)?;
        if self.totals.len() > 1 { keep(&mut self.routes, place as u32) } else { Ok(()) }
    }
}

impl Totals {
    #[inline]
    fn add_known(&mut self, record: &Record, is_responsive: bool) -> Result<()> {
        self.encapsulation = record.encapsulation;
        self.known_bytes += f64::from(record.bytes);
        if is_responsive {
            let bin = (record.ports.wrapping_mul(0x9e37_79b9) >> (32 - FLOW_BINS.ilog2())) as u8;
            match self.flows.iter_mut().find(|flow| flow.0 == bin) {
                Some(flow) => flow.1 += f64::from(record.bytes),
                None => alloc::push(&mut self.flows, (bin, record.bytes.into()))?,
            }
        }
        Ok(())
    }
}
