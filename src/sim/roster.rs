//! Who sends in a run. Each has a number, which is both its entry in the calendar and the flow of its packets.

/// The flows of a capture are numbered from here, well above all that have an entry in the calendar.
const CAPTURED: u32 = 1 << 24;
/// Those of another simulator are numbered from here.
const GUESTS: u32 = 1 << 25;

/// What a queue tells one flow from another by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Flow(pub u32);

impl Flow {
    /// Whether its packets are those of another simulator.
    #[inline(always)]
    pub fn is_guest(self) -> bool {
        self.0 >= GUESTS
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// A class as a whole: it starts transfers, or measures the way back.
    Class(usize),
    Background,
    Emitter(usize),
    Connection(usize),
}

/// The classes come first, then the background, then the emitters, and last the connections, whose number can grow.
#[derive(Clone, Copy, Debug)]
pub struct Roster {
    background: usize,
    first_connection: usize,
}

impl Roster {
    pub fn new(classes: usize, emitters: usize) -> Self {
        Self { background: classes, first_connection: classes + 1 + emitters }
    }

    #[inline(always)]
    pub fn flow(self, role: Role) -> Flow {
        Flow(match role {
            Role::Class(class) => class,
            Role::Background => self.background,
            Role::Emitter(place) => self.background + 1 + place,
            Role::Connection(place) => self.first_connection + place,
        } as u32)
    }

    pub fn guest(lane: u16) -> Flow {
        Flow(GUESTS + u32::from(lane))
    }

    /// One of the flows within a capture.
    pub fn captured(self, id: u16) -> Flow {
        Flow(CAPTURED + u32::from(id))
    }

    #[inline(always)]
    pub fn role(self, flow: Flow) -> Role {
        match flow.0 as usize {
            _ if flow.0 >= CAPTURED => Role::Background,
            entry if entry >= self.first_connection => Role::Connection(entry - self.first_connection),
            entry if entry > self.background => Role::Emitter(entry - self.background - 1),
            entry if entry == self.background => Role::Background,
            class => Role::Class(class),
        }
    }

    /// For a flow that is known to be TCP's.
    #[inline(always)]
    pub fn connection(self, flow: Flow) -> usize {
        flow.0 as usize - self.first_connection
    }
}

#[cfg(test)]
#[test]
fn every_role_has_a_flow_of_its_own() {
    use Role::*;
    let roster = Roster::new(2, 2);
    let roles = [Class(0), Class(1), Background, Emitter(0), Emitter(1), Connection(0), Connection(1)];
    assert_eq!(roles.map(|role| roster.flow(role).0), [0, 1, 2, 3, 4, 5, 6]);
    assert_eq!(roles.map(|role| roster.role(roster.flow(role))), roles);
    assert_eq!((roster.role(roster.captured(7)), roster.connection(Flow(6))), (Background, 1));
}
