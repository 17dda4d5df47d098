//! Which books have changed since they were last given. The rings name them, so quiet books cost nothing.

use super::attachment::Attachment;
use super::shelf::Shelf;
use crate::bus::ring::{self, Miss};
use crate::bus::rows;
use crate::model::{Book, BookId, Reason, State};

type Version = (u64, u64, State);

fn version(book: &Book) -> Version {
    (book.sequence, book.ts_publish, book.state)
}

#[derive(Clone, Copy)]
struct Note {
    given: Version,
    is_suspect: bool,
}

#[derive(Clone, Copy, Default)]
struct RingMark {
    position: u64,
    trouble: Option<Reason>,
}

#[derive(Default)]
pub struct Changes {
    notes: Vec<Note>,
    /// Books that may differ from what was last given.
    suspects: Vec<BookId>,
    /// Books that may come back to life without a record in any ring.
    doubted: Vec<BookId>,
    rings: Vec<RingMark>,
    is_surveyed: bool,
    /// No book that was given as live grows too old before this.
    next_expiry: u64,
}

impl Changes {
    /// Makes the next call look at every book.
    pub fn reset(&mut self) {
        self.is_surveyed = false;
    }

    #[inline]
    pub fn suspect(&mut self, id: BookId) {
        if let Some(note) = self.notes.get_mut(id.index())
            && !std::mem::replace(&mut note.is_suspect, true)
        {
            self.suspects.push(id);
        }
    }

    /// The selected books that changed, in the order of their ids. Those that are not taken are given next time.
    pub fn take<'a>(&'a mut self, shelf: &'a mut Shelf, bus: &Attachment) -> impl Iterator<Item = &'a Book> + use<'a> {
        self.find_suspects(shelf, bus);
        self.clear_the_unchanged(shelf, bus);

        self.suspects.sort_unstable_by(|a, b| b.cmp(a));
        let entries = &shelf.entries;
        std::iter::from_fn(move || {
            let id = self.suspects.pop()?;
            let book = &entries[id.index()].latest;
            self.notes[id.index()] = Note { given: version(book), is_suspect: false };
            Some(book)
        })
    }

    fn find_suspects(&mut self, shelf: &mut Shelf, bus: &Attachment) {
        let is_followed = self.is_surveyed
            && !shelf.aging.has_reached(self.next_expiry)
            && (0..self.rings.len()).all(|ring| self.follow(ring, shelf, bus));
        if !is_followed {
            let mark = |ring| RingMark { trouble: bus.writer(ring).err(), position: bus.head(ring) };
            self.rings.clear();
            self.rings.extend((0..bus.capacity.rings).map(mark));
            (self.is_surveyed, self.next_expiry) = (true, u64::MAX);
        }

        // After the heads were read, so that no record before them is of an unknown book.
        shelf.discover(bus);
        self.make_room(shelf, bus);
        if !is_followed {
            (0..shelf.entries.len()).for_each(|index| self.suspect(BookId(index as u32)));
        }
        while let Some(id) = self.doubted.pop() {
            self.suspect(id);
        }
    }

    /// Takes note of new books as they appear, so that no later call allocates.
    #[inline]
    pub fn make_room(&mut self, shelf: &Shelf, bus: &Attachment) {
        let (known, books) = (self.notes.len(), shelf.entries.len());
        if known < books {
            self.notes.resize(books, Note { given: (0, 0, State::Pending), is_suspect: false });
            self.suspects.reserve(books - self.suspects.len());
            self.doubted.reserve(books - self.doubted.len());
            self.rings.reserve(bus.capacity.rings.saturating_sub(self.rings.len()));
            (known..books).for_each(|index| self.suspect(BookId(index as u32)));
        }
    }

    /// Suspects each book that has a new record. False if it is better to look at them all.
    fn follow(&mut self, ring: usize, shelf: &mut Shelf, bus: &Attachment) -> bool {
        let RingMark { mut position, trouble } = self.rings[ring];
        if bus.writer(ring).err() != trouble {
            return false;
        }
        let (lines, head) = (&bus.lines[bus.capacity.ring(ring)], bus.head(ring));
        for _ in 0..=shelf.entries.len() {
            let row = match ring::read(lines, position) {
                Ok(row) => row,
                Err(miss) => return miss == Miss::NotYet,
            };
            if rows::kind(&row) == rows::TOP
                && let Some(id) = shelf.id_of(bus, rows::slot(&row))
            {
                self.suspect(id);
            }
            position = position.wrapping_add(1 + rows::following(&row) as u64);
            // A record past the head may not be in the table yet, so it is read again next time.
            if position <= head {
                self.rings[ring].position = position;
            }
        }
        false
    }

    fn clear_the_unchanged(&mut self, shelf: &mut Shelf, bus: &Attachment) {
        let Self { notes, suspects, doubted, next_expiry, .. } = self;
        let aging = shelf.aging;
        suspects.retain(|&id| {
            let (note, is_selected) = (&mut notes[id.index()], shelf.entries[id.index()].selected);
            let book = if is_selected { shelf.refresh(bus, id) } else { None };
            if let Some(book) = book {
                *next_expiry = aging.expiry(book).min(*next_expiry);
                doubted.extend((book.reason == Some(Reason::WriterDown)).then_some(id));
            }
            note.is_suspect = book.is_some_and(|book| version(book) != note.given);
            note.is_suspect
        });
    }
}
