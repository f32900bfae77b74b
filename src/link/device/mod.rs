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

mod discipline;
mod linux;
mod ns3;
mod police;
mod tbf;

use super::answer::Answer;
use super::options::Options;
use super::question::USUAL_DEVICE;
use linux::{Device, Script};

impl Answer {
    fn script(&self, name: &str, options: Options) -> Script {
        let device = Device::of(self, name, options);
        let mut script = device.refusal().unwrap_or_else(|| match self.link().discipline() {
            Some(queue) => discipline::script(&device, queue),
            None if self.link().polices() => police::script(&device),
            None => tbf::script(&device),
        });
        script.notes.extend(device.mtu_note().filter(|_| !script.lines.is_empty()));
        script
    }

    /// The shell commands that make a Linux device into this link, one to a line, whatever it was set to before. `None`
    /// if there is no limit to set, or if `tc` cannot hold the setting; [`Answer::tc_notes`] then says why.
    pub fn tc_commands(&self, device: &str) -> Option<String> {
        Some(self.script(device, self.question().options).lines.join("\n")).filter(|lines| !lines.is_empty())
    }

    /// Where those commands differ from the answer's own setting, and why. Show these beside the commands.
    pub fn tc_notes(&self) -> Vec<String> {
        let (name, options) = (self.question().device(), self.question().options);
        let Script { lines, mut notes } = self.script(name, options);
        let without = [
            ("dev", name != USUAL_DEVICE, USUAL_DEVICE, options),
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

    /// The commands that give only the limit to a device whose own line runs at this rate.
    pub fn tc_fifo_command(&self, device: &str) -> Option<String> {
        Device::of(self, device, self.question().options)
            .fifo()
            .filter(|_| self.link().discipline().is_none())
            .map(|lines| lines.join("\n"))
    }
}
