//! An answer as the settings of a device.
//!
//! | device | accepts a packet of `s` bytes if |
//! |---|---|
//! | Linux `bfifo`, and the queue inside `tbf` | `waiting bytes + s ≤ limit` |
//! | Linux `pfifo` | `waiting packets < limit` |
//! | Linux `police` | `s ≤ tokens`, and `s ≤ mtu` |
//! | ns-3's `Queue` | `waiting + this packet ≤ MaxSize`, in bytes or in packets |
//!
//! In all of them the packet being sent has left the queue, and every packet passes through it, so no limit is below 1.

mod change;
mod discipline;
mod linux;
mod modules;
mod ns3;
mod police;
mod sqm;
mod tbf;

use super::answer::Answer;
use super::configured::{Configured, Side};
use super::options::Options;
use super::question::{Find, USUAL_DEVICE};
use crate::traffic::ETHERNET_HEADER;
use linux::{Device, Script};
use sqm::Router;

impl Answer {
    fn script(&self, name: &str, options: Options) -> Script {
        if let Some(router) = Router::of(self, name, options.raw_ip) {
            return router.script();
        }
        if self.link().rates().is_some()
            && !matches!(self.question().find, Find::Nothing | Find::Flows | Find::Autorate)
        {
            let note = "there are no tc commands, because they would set one rate on a link whose rate varies: find a shaper for it, or try autorate";
            return Script { lines: Vec::new(), notes: vec![note.into()] };
        } else if self.findings.keeps_queue || self.link().rates().is_some() {
            return Script::default();
        }
        let Some(Configured { sides }) = self.question().configuration() else { return self.anew(name, options) };
        match (self.fixes(sides, name), sides.iter().find(|side| side.place == self.place())) {
            (Some(script), _) => script,
            (None, Some(side)) => self.changes(side, name, options),
            (None, None) => self.anew(name, options),
        }
    }

    /// For the check of a configuration, the commands that fix it.
    fn fixes(&self, sides: &[Side], name: &str) -> Option<Script> {
        let trees = Some(&self.findings.review.as_ref()?.trees).filter(|trees| !trees.is_empty())?;
        let scripts =
            Vec::from_iter(sides.iter().zip(trees).map(|(side, fixed)| change::script(&side.read, fixed, name)));
        let all = |of: fn(&Script) -> &[String]| scripts.iter().flat_map(of).cloned().collect();
        Some(Script { lines: all(|script| &script.lines), notes: all(|script| &script.notes) })
    }

    /// The commands that give a configuration this answer's settings. Only a lone qdisc is ever replaced whole.
    fn changes(&self, side: &Side, name: &str, options: Options) -> Script {
        if let Some(tree) = self.case.put_into(&side.asked, side.leaves[0], options.mtu() + ETHERNET_HEADER) {
            return change::script(&side.read, &tree, name);
        }
        let mut origins = side.read.nodes.iter().filter_map(|node| node.origin.as_deref());
        let Some(only) =
            origins.next().filter(|first| side.read.namespace.is_empty() && origins.all(|other| other == *first))
        else {
            let note = "there are no tc commands, because no change to the present qdiscs gives this setting";
            return Script { lines: Vec::new(), notes: vec![note.into()] };
        };
        let mut script = self.anew(name, options);
        script.notes.push(format!("the tc commands do not keep the words of the present {}", only.kind));
        script
    }

    fn anew(&self, name: &str, options: Options) -> Script {
        if self.link().branches.is_some() {
            return Script::default();
        }
        let device = Device::of(self, name, options);
        let mut script = device.refusal().unwrap_or_else(|| match self.link().discipline() {
            // Only the simulator answers for a discipline, so a build without it needs no such commands.
            Some(queue) if cfg!(feature = "sim") => discipline::script(&device, queue),
            _ if self.link().polices() => police::script(&device),
            _ => tbf::script(&device),
        });
        script.notes.extend(device.mtu_note().filter(|_| !script.lines.is_empty()));
        script
    }

    /// The shell commands that make a Linux device into this link, one to a line, whatever it was set to before. `None`
    /// if there is no limit to set, or if `tc` cannot hold the setting; [`Answer::tc_notes`] then says why.
    ///
    /// They start by trying the kernel modules that they need, and `exit` if one is missing. Run them as a script.
    ///
    /// For a link that was read from `tc`, they only change what differs, and a check gives only its fixes, if it has any.
    pub fn tc_commands(&self, device: &str) -> Option<String> {
        Some(self.script(device, self.question().options).lines.join("\n")).filter(|lines| !lines.is_empty())
    }

    /// Where those commands differ from the answer's own setting, and why. Show these beside the commands.
    pub fn tc_notes(&self) -> Vec<String> {
        let (name, options) = (self.question().device(), self.question().options);
        let Script { lines, mut notes } = self.script(name, options);
        let without = [
            ("dev", name != USUAL_DEVICE && self.question().configured.is_none(), USUAL_DEVICE, options),
            ("mtu", options.mtu.is_some(), name, Options { mtu: None, ..options }),
            ("raw-ip", options.raw_ip, name, Options { raw_ip: false, ..options }),
        ];
        let cause = if lines.is_empty() { "this answer has none" } else { "they are the same without it" };
        for (key, is_given, name, options) in without {
            if is_given && self.script(name, options).lines == lines {
                notes.push(format!("{key} plays no part in the tc commands, because {cause}"));
            }
        }
        notes
    }

    fn router<'a>(&'a self, wan: &'a str) -> Option<Router<'a>> {
        Router::of(self, wan, self.question().options.raw_ip)
    }

    /// Where a router's shapers were found, the commands that remove what [`Answer::tc_commands`] set.
    pub fn tc_undo_commands(&self, device: &str) -> Option<String> {
        self.tc_commands(device).and(self.router(device)).map(|router| router.undo().join("\n"))
    }

    /// Where a router's shapers were found, the commands that set them in OpenWrt's SQM, for this WAN device.
    pub fn uci_commands(&self, device: &str) -> Option<String> {
        self.router(device)?.uci().map(|lines| lines.join("\n"))
    }

    /// The command that puts back what SQM was set to before those.
    pub fn uci_undo_commands(&self, device: &str) -> Option<String> {
        self.uci_commands(device).map(|_| Router::uci_undo())
    }

    /// The commands that give only the limit to a device whose own line runs at this rate.
    pub fn tc_fifo_command(&self, device: &str) -> Option<String> {
        Device::of(self, device, self.question().options)
            .fifo()
            .filter(|_| self.link().is_fifo() && self.question().configured.is_none())
            .map(|lines| lines.join("\n"))
    }
}
