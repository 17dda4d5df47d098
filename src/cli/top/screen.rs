//! What the live view looks like: feeds above, and below them the books beside the chosen one's ladder.

use ratatui::Frame;
use ratatui::layout::{Constraint::Fill, Constraint::Length, Layout, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::Line;
use ratatui::widgets::{Block, Cell, Row, Table};

use super::super::books;
use super::super::status::Summary;
use super::View;
use crate::{Book, Counter, Level, State};

/// The view, state, bid and ask of a book.
const FIXED_COLUMNS: [u16; 4] = [6, 7, 9, 9];
const LADDER_WIDTH: u16 = 36;

/// The width of a bordered table with these columns.
fn table_width(columns: &[u16]) -> u16 {
    columns.iter().map(|width| width + 1).sum::<u16>() + 1
}

/// The widths of the list's columns, its area and the ladder's. Names are never cut to make room for the rest: first
/// the ladder moves below the list, and then the last columns go.
fn arrange(books: &[&Book], area: Rect) -> (Vec<u16>, [Rect; 2]) {
    let widest = |name: fn(&Book) -> &str, least| {
        books.iter().map(|book| Line::from(name(book)).width() as u16).fold(least, u16::max)
    };
    let mut columns = [&[widest(Book::feed, 4), widest(Book::symbol, 6)][..], &FIXED_COLUMNS].concat();
    let width = table_width(&columns);
    if width + LADDER_WIDTH <= area.width {
        let width = width.max(area.width / 2);
        return (columns, Layout::horizontal([Length(width), Fill(1)]).areas(area));
    }

    while columns.len() > 2 && table_width(&columns) > area.width {
        columns.pop();
    }
    (columns, Layout::vertical([Fill(2), Fill(3)]).areas(area))
}

fn right(text: impl ToString) -> Cell<'static> {
    Line::from(text.to_string()).right_aligned().into()
}

/// The first `left` columns are text, and the rest numbers.
fn header(names: &[&'static str], left: usize) -> Row<'static> {
    Row::new(
        names
            .iter()
            .enumerate()
            .map(|(at, name)| if at < left || *name == "DETAIL" { Cell::from(*name) } else { right(name) }),
    )
    .bold()
}

fn duration(nanoseconds: u64) -> String {
    match nanoseconds {
        ..1_000_000 => format!("{:.1} us", nanoseconds as f64 / 1e3),
        _ => format!("{:.1} ms", nanoseconds as f64 / 1e6),
    }
}

fn colour(state: State) -> Color {
    match state {
        State::Live => Color::Green,
        State::Stale => Color::Red,
        _ => Color::Yellow,
    }
}

impl View {
    pub(super) fn draw(&mut self, frame: &mut Frame<'_>, feeds: &[Summary]) {
        let height = (feeds.len() as u16 + 3).min(frame.area().height / 2);
        let [above, below] = Layout::vertical([Length(height), Fill(1)]).areas(frame.area());
        self.draw_feeds(frame, above, feeds);

        let books: Vec<&Book> = self.subscriber.books().collect();
        let (columns, [list, ladder]) = arrange(&books, below);
        let shown = columns.len();
        let row = |book: &&Book| -> Row<'static> {
            let best = |side: &[Level]| right(&books::cells(side.first())[0]);
            let state = Cell::from(book.state().as_str()).fg(colour(book.state()));
            let cells = [
                book.feed().to_owned().into(),
                book.symbol().to_owned().into(),
                book.view().as_str().into(),
                state,
                best(book.bids()),
                best(book.asks()),
            ];
            Row::new(cells.into_iter().take(shown))
        };
        let table = Table::new(books.iter().map(row), columns)
            .header(header(&["FEED", "SYMBOL", "VIEW", "STATE", "BID", "ASK"][..shown], 4))
            .block(Block::bordered().title(" Books ").title_bottom(" up and down choose, q quits "))
            .row_highlight_style(Style::new().reversed());
        self.chosen.select(Some(self.chosen.selected().unwrap_or(0).min(books.len().saturating_sub(1))));
        frame.render_stateful_widget(table, list, &mut self.chosen);
        if let Some(book) = self.chosen.selected().and_then(|at| books.get(at)) {
            draw_ladder(frame, ladder, book);
        }
    }

    fn draw_feeds(&self, frame: &mut Frame<'_>, area: Rect, feeds: &[Summary]) {
        let row = |summary: &Summary| {
            let Summary { feed, live, unwell, .. } = summary;
            let [messages, updates] =
                self.rates.get(&feed.name).map_or([0.0; 2], |(_, rates)| *rates).map(|rate| right(rate.round()));
            let quantiles = self.latencies.feeds.get(&feed.name).and_then(|latency| latency.processing.quantiles());
            let [median, tail] = [0, 1].map(|at| right(quantiles.map_or("-".into(), |values| duration(values[at]))));
            let state =
                Cell::from(summary.condition()).fg(if summary.is_healthy() { Color::Green } else { Color::Red });
            let (books, gaps) = (right(format!("{live}/{}", live + unwell)), right(feed.count(Counter::Gaps)));
            Row::new([
                feed.name.clone().into(),
                state,
                books,
                messages,
                updates,
                median,
                tail,
                gaps,
                feed.detail.clone().into(),
            ])
        };
        let name = feeds.iter().map(|summary| summary.feed.name.len() as u16).fold(4, u16::max);
        let table =
            Table::new(feeds.iter().map(row), [name, 10, 9, 8, 8, 9, 9, 5].map(Length).into_iter().chain([Fill(1)]))
                .header(header(&["FEED", "STATE", "LIVE", "MSG/S", "UPD/S", "P50", "P99", "GAPS", "DETAIL"], 2))
                .block(Block::bordered().title(" Feeds, with the time from socket read to publish "));
        frame.render_widget(table, area);
    }
}

/// Asks above and bids below, so that the spread is in the middle.
fn draw_ladder(frame: &mut Frame<'_>, area: Rect, book: &Book) {
    let marks: Vec<Row<'_>> =
        book.marks().iter().map(|(mark, price)| Row::new([right(mark), right(price)]).dim()).collect();
    let room = (usize::from(area.height).saturating_sub(3 + marks.len()) / 2).max(1);
    let row = |level: &Level, is_bid: bool| {
        let [price, size] = books::cells(Some(level));
        let (bid, ask, colour) =
            if is_bid { (size, String::new(), Color::Cyan) } else { (String::new(), size, Color::Magenta) };
        Row::new([bid, price, ask].map(right)).fg(if book.is_live() { colour } else { Color::DarkGray })
    };
    let asks = (0..room.min(book.asks().len().max(book.bids().len())))
        .rev()
        .map(|at| book.asks().get(at).map_or_else(Row::default, |it| row(it, false)));
    let rows = asks.chain(book.bids().iter().take(room).map(|level| row(level, true))).chain(marks);
    let title =
        Line::from(format!(" {} {}: {} ", book.symbol(), book.view(), books::state(book))).fg(colour(book.state()));
    let table = Table::new(rows, [Fill(4), Fill(3), Fill(3)]).header(header(&["BID SIZE", "PRICE", "ASK SIZE"], 0));
    frame.render_widget(table.block(Block::bordered().title(title).title_bottom(format!(" {} ", book.feed()))), area);
}

#[cfg(test)]
mod tests {
    use ratatui::Terminal;
    use ratatui::backend::TestBackend;

    use super::*;
    use crate::daemon::Latencies;
    use crate::internals::Rig;
    use crate::sim::Options;

    #[test]
    fn symbols_are_whole_at_80_columns() {
        for long in ["USD/INR:20260428", &"LONG".repeat(14)] {
            let rig = Rig::new("ariel", &Options::default(), &format!("symbols = ['EUR/USD', '{long}']"));
            let mut subscriber = rig.subscriber();
            let (feeds, latencies) = (Summary::all(&mut subscriber), Latencies::new(1));
            let (rates, chosen) = Default::default();
            let mut view = View { subscriber, latencies, rates, sampled: std::time::Instant::now(), chosen };

            let mut terminal = Terminal::new(TestBackend::new(80, 24)).unwrap();
            terminal.draw(|frame| view.draw(frame, &feeds)).unwrap();
            let screen = terminal.backend().to_string();
            assert!([long, "EUR/USD depth: live", "BID SIZE"].iter().all(|it| screen.contains(it)), "{screen}");
        }
    }
}
