//! The TCP connections of a capture, which may run on from one file into the next.
//!
//! A session has one connection at a time. Its next one ends the last, so that old prices never play after new ones.

use std::collections::HashMap;

use anyhow::Result;

use super::flow::{Ends, Flow, Segment};
use super::player::{Origin, Player};
use super::session_key::{Identifier, SessionKey};
use super::splitter::Splitter;
use crate::venue::Framing;

const MAX_FLOWS: usize = 1024;

enum Role {
    Unknown(Identifier),
    Carries(SessionKey),
    /// A later connection carries its session, and it has sent nothing since.
    Replaced,
    Ignored,
}

struct Tracked {
    flow: Flow,
    role: Role,
    last_used: u64,
    /// It comes from an earlier file, and has had no data in this one.
    is_carried_over: bool,
}

pub struct Flows {
    framing: Framing,
    flows: HashMap<Ends, Tracked>,
    segments: u64,
}

impl Flows {
    pub fn new(framing: Framing) -> Self {
        Self { framing, flows: HashMap::new(), segments: 0 }
    }

    pub fn begin_file(&mut self) {
        self.flows.values_mut().for_each(|tracked| tracked.is_carried_over = true);
    }

    pub fn add(&mut self, segment: &Segment<'_>, player: &mut Player<'_>) -> Result<()> {
        self.inform_other_direction(segment, player)?;
        if self.flows.get(&segment.ends).is_some_and(|tracked| tracked.is_other_connection(segment)) {
            self.close(&segment.ends, player)?;
        }
        if !self.flows.contains_key(&segment.ends) && (segment.is_syn || !segment.data.is_empty()) {
            self.open(segment, player)?;
        }
        self.identify(segment, player)?;

        let Some(tracked) = self.flows.get_mut(&segment.ends) else { return Ok(()) };
        self.segments += 1;
        tracked.last_used = self.segments;
        tracked.is_carried_over &= segment.data.is_empty();
        match tracked.role {
            Role::Unknown(_) | Role::Carries(_) => return tracked.flow.add(segment, player),
            Role::Replaced if !segment.data.is_empty() => {
                let (source, destination) = segment.ends;
                let what =
                    format!("what {source} still sends to {destination} is left out: its session has reconnected");
                player.report.note(tracked.flow.splitter().position(), &what);
                tracked.role = Role::Ignored;
            }
            Role::Replaced | Role::Ignored => {}
        }
        Ok(())
    }

    fn inform_other_direction(&mut self, segment: &Segment<'_>, player: &mut Player<'_>) -> Result<()> {
        let (source, destination) = segment.ends;
        let Some(other) = self.flows.get_mut(&(destination, source)).filter(|it| it.is_played()) else { return Ok(()) };
        if let Some(sequence) = segment.acknowledged {
            other.flow.acknowledge(sequence, player)?;
        }
        if segment.is_reset { other.flow.give_up(player) } else { Ok(()) }
    }

    fn open(&mut self, segment: &Segment<'_>, player: &mut Player<'_>) -> Result<()> {
        self.make_room(player)?;
        let (source, destination) = segment.ends;
        let flow = Flow::new(Splitter::new(self.framing, Origin::flow(source, destination.ip())), segment.start());
        // Only in FIX do the client's messages say something about the books.
        let is_from_client = segment.is_syn && segment.acknowledged.is_none();
        let is_ignored = is_from_client && self.framing != Framing::Fix;
        let role = if is_ignored { Role::Ignored } else { Role::Unknown(Identifier::default()) };
        self.flows.insert(segment.ends, Tracked { flow, role, last_used: 0, is_carried_over: false });
        Ok(())
    }

    /// Once a connection shows whose it is, and before any of its messages is played, ends that session's last one.
    fn identify(&mut self, segment: &Segment<'_>, player: &mut Player<'_>) -> Result<()> {
        let Some(Tracked { role: Role::Unknown(identifier), .. }) = self.flows.get_mut(&segment.ends) else {
            return Ok(());
        };
        let Some(key) = identifier.read(self.framing, segment) else { return Ok(()) };

        let is_last_one = |tracked: &&mut Tracked| matches!(&tracked.role, Role::Carries(other) if *other == key);
        if let Some(last) = self.flows.values_mut().find(is_last_one) {
            last.flow.close(player)?;
            last.role = Role::Replaced;
            player.ts_recv = segment.time;
            last.flow.splitter().disconnect(player)?;
        }
        self.flows.entry(segment.ends).and_modify(|tracked| tracked.role = Role::Carries(key));
        Ok(())
    }

    /// Closes the flow that has been quiet longest, sparing those that carry a session.
    fn make_room(&mut self, player: &mut Player<'_>) -> Result<()> {
        if self.flows.len() < MAX_FLOWS {
            return Ok(());
        }
        let has_session = |tracked: &Tracked| tracked.is_played() && tracked.flow.splitter().origin.stream.is_some();
        let idlest = self.flows.iter().min_by_key(|(_, tracked)| (has_session(tracked), tracked.last_used));
        idlest.map(|(ends, _)| *ends).map_or(Ok(()), |ends| self.close(&ends, player))
    }

    fn close(&mut self, ends: &Ends, player: &mut Player<'_>) -> Result<()> {
        let Some(mut tracked) = self.flows.remove(ends).filter(Tracked::is_played) else { return Ok(()) };
        tracked.flow.close(player)
    }

    pub fn close_all(&mut self, player: &mut Player<'_>) -> Result<()> {
        let mut open: Vec<_> = self.flows.iter().map(|(ends, tracked)| (tracked.last_used, *ends)).collect();
        open.sort();
        open.iter().try_for_each(|(_, ends)| self.close(ends, player))
    }
}

impl Tracked {
    fn is_played(&self) -> bool {
        matches!(self.role, Role::Unknown(_) | Role::Carries(_))
    }

    /// Whether the segment is of a later connection between the same ports.
    fn is_other_connection(&self, segment: &Segment<'_>) -> bool {
        if segment.is_syn {
            return !self.flow.begins_at(segment.start());
        }
        self.is_carried_over && !segment.data.is_empty() && !self.flow.could_go_on_at(segment.start())
    }
}
