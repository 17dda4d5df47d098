//! Requests for pages. One serves all of a page's books, so they share it, and it keeps to the feed's pace.

use std::io::Write;

use super::markets::{Markets, PAGE_SUFFIXES, page_of};
use crate::clock::SECOND;
use crate::session::Feed;

/// Before a page of `"*"` that has brought nothing is asked for again. It has no books whose repair would do that.
const FIRST_PAUSE: u64 = 20 * SECOND;
const LONGEST_PAUSE: u64 = 900 * SECOND;

#[derive(Clone, Copy, Default)]
struct Page {
    is_queued: bool,
    asked_at: Option<u64>,
    pause: u64,
}

pub struct Pages {
    /// The pages that `"*"` stands for.
    all: Vec<usize>,
    pages: [Page; PAGE_SUFFIXES.len()],
}

impl Pages {
    pub fn new(all: Vec<usize>) -> Self {
        Self { all, pages: Default::default() }
    }

    pub fn forget(&mut self) {
        self.pages = Default::default();
    }

    pub fn queue(&mut self, page: usize) {
        self.pages[page].is_queued = true;
    }

    pub fn queue_all(&mut self) {
        self.all.iter().for_each(|page| self.pages[*page].is_queued = true);
    }

    /// Sends the requests whose time has come, and sets the alarm for the others.
    pub fn send_due(&mut self, markets: &Markets, feed: &mut Feed) {
        if !feed.is_up() || feed.is_leaving() || !feed.policy().makes_requests {
            return;
        }
        let now = feed.now.monotonic;
        for (number, page) in self.pages.iter_mut().enumerate() {
            let is_lacking = markets.selection.all && self.all.contains(&number) && !markets.has_page(number);
            let retry_at = |page: &Page| page.asked_at.filter(|_| is_lacking).map(|at| at.saturating_add(page.pause));
            page.is_queued |= retry_at(page).is_some_and(|at| at <= now);

            if page.is_queued && feed.may_request() {
                let pause = (2 * page.pause).clamp(FIRST_PAUSE, LONGEST_PAUSE);
                *page = Page { is_queued: false, asked_at: Some(now), pause };
                request(number, markets, feed);
            }
            if let Some(at) = if page.is_queued { Some(feed.next_turn()) } else { retry_at(page) } {
                feed.set_alarm(at);
            }
        }
    }
}

fn request(page: usize, markets: &Markets, feed: &mut Feed) {
    let _ = writeln!(feed.out, "PRICES\t{page}");
    feed.note_request();
    for book in feed.books.indexes() {
        let symbol = &feed.books.name(book).symbol;
        if page_of(symbol) == page && markets.selection.names(symbol) && !feed.books[book].is_in_step() {
            feed.expect_snapshot(book);
        }
    }
}
