//! A feed's latest lines. Heartbeats are kept apart, so that they never push a logon out.

use std::collections::VecDeque;

use super::Line;

/// For heartbeats, and for all other lines.
const HEARTBEAT_BYTES: usize = 32 << 10;
const OTHER_BYTES: usize = 2 << 20;

#[derive(Default)]
struct Latest {
    /// Each with its place among all lines.
    lines: VecDeque<(u64, Line)>,
    bytes: usize,
}

#[derive(Default)]
pub struct History {
    heartbeats: Latest,
    others: Latest,
    count: u64,
}

impl History {
    pub fn push(&mut self, line: Line) {
        let (latest, limit) =
            if line.is_heartbeat { (&mut self.heartbeats, HEARTBEAT_BYTES) } else { (&mut self.others, OTHER_BYTES) };
        self.count += 1;
        latest.bytes += line.text.len();
        latest.lines.push_back((self.count, line));
        while latest.bytes > limit
            && let Some((_, oldest)) = latest.lines.pop_front()
        {
            latest.bytes -= oldest.text.len();
        }
    }

    /// The oldest first.
    pub fn lines(&self) -> Vec<Line> {
        let mut lines: Vec<_> = self.others.lines.iter().chain(&self.heartbeats.lines).collect();
        lines.sort_by_key(|(place, _)| place);
        lines.into_iter().map(|(_, line)| line.clone()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn heartbeats_push_out_only_each_other() {
        let mut history = History::default();
        history.push(Line { text: "logon".into(), is_heartbeat: false });
        (0..5000).for_each(|_| history.push(Line { text: "h".repeat(1024).into(), is_heartbeat: true }));
        history.push(Line { text: "logout".into(), is_heartbeat: false });
        let lines = history.lines();
        assert_eq!((&*lines[0].text, &*lines[33].text, lines.len()), ("logon", "logout", 34));
    }
}
