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
use linux::{Device, Script};

impl Answer {
    fn script(&self, name: &str) -> Script {
        let device = Device::of(self, name);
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
        Some(self.script(device).lines.join("\n")).filter(|lines| !lines.is_empty())
    }

    /// Where those commands differ from the answer's own setting, and why. Show these beside the commands.
    pub fn tc_notes(&self) -> Vec<String> {
        self.script(&self.question().device).notes
    }

    /// The commands that give only the limit to a device whose own line runs at this rate.
    pub fn tc_fifo_command(&self, device: &str) -> Option<String> {
        Device::of(self, device).fifo().filter(|_| self.link().discipline().is_none()).map(|lines| lines.join("\n"))
    }
}
