//! Putting entries into messages: names, and parts.

use fastrand::Rng;

use crate::draw::Habits;
use crate::entries::{DELETE, Entry};
use crate::habit::Habit::*;
use crate::market::{SYMBOLS, security_id};
use crate::message::Message;

pub struct Writer<'a> {
    pub habits: &'a Habits,
    /// For each book, the MDReqID that is being answered.
    pub request_ids: [&'a str; SYMBOLS.len()],
    pub latest_request_id: &'a str,
}

pub fn instrument_name(habits: &Habits, book: usize) -> String {
    match habits.has(NamedBySecurityId) {
        true => format!("48={}|22=8|", security_id(book)),
        false => format!("55={}|", SYMBOLS[book]),
    }
}

/// Each part with its LastFragment field. There is always at least one.
fn parts<'a>(entries: &'a [Entry], may_split: bool, rng: &mut Rng) -> Vec<(&'a [Entry], &'static str)> {
    if !may_split {
        return vec![(entries, "")];
    }
    let (mut parts, mut rest) = (Vec::new(), entries);
    while rest.len() > 1 && rng.u8(..3) > 0 {
        let part;
        (part, rest) = rest.split_at(rng.usize(1..rest.len()));
        parts.push((part, "893=N|"));
    }
    parts.push((rest, "893=Y|"));
    parts
}

impl Writer<'_> {
    /// `needs_request_id` is for an answer that could not be told from the stream without it.
    pub fn snapshot(&self, book: usize, entries: &[Entry], needs_request_id: bool, rng: &mut Rng) -> Vec<Message> {
        let head = self.echo(book, needs_request_id) + &self.name(book);
        let message = |(part, last): (&[Entry], &str)| {
            let fields: String = part.iter().map(|entry| entry.fields.as_str()).collect();
            Message::new("W", format!("{head}{last}268={}|{fields}", part.len()))
        };
        parts(entries, self.habits.has(SnapshotsInParts), rng).into_iter().map(message).collect()
    }

    pub fn increment(&self, entries: &[Entry], rng: &mut Rng) -> Vec<Message> {
        let book = entries[0].book;
        let head = match (self.habits.has(WrongRequestIds), self.habits.has(NamesInEntries)) {
            (true, _) => format!("262={}|", self.latest_request_id),
            (false, true) => self.echo(book, false),
            (false, false) => self.echo(book, false) + &self.name(book),
        };
        let message = |(part, last)| Message::new("X", format!("{head}{}{last}", self.group(part)));
        parts(entries, self.habits.has(IncrementsInParts), rng).into_iter().map(message).collect()
    }

    fn group(&self, entries: &[Entry]) -> String {
        let (mut text, mut named) = (format!("268={}|", entries.len()), None);
        for entry in entries {
            text.extend(entry.action.map(|action| format!("279={action}|")));
            let is_carried_over = self.habits.has(NamesCarryOver) && named == Some(entry.book);
            let is_nameless = self.habits.has(NamelessDeletes) && entry.action == Some(DELETE);
            if self.habits.has(NamesInEntries) && !is_carried_over && !is_nameless {
                text += &self.name(entry.book);
                named = Some(entry.book);
            }
            text += &entry.fields;
        }
        text
    }

    fn name(&self, book: usize) -> String {
        if self.habits.has(NamedByRequestId) { self.request_id(book) } else { instrument_name(self.habits, book) }
    }

    fn echo(&self, book: usize, is_needed: bool) -> String {
        let echoes = (is_needed || self.habits.has(EchoesRequestId)) && !self.habits.has(NamedByRequestId);
        if echoes { self.request_id(book) } else { String::new() }
    }

    fn request_id(&self, book: usize) -> String {
        format!("262={}|", self.request_ids[book])
    }
}
