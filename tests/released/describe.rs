//! What a subscriber shows, as text, through the released API alone.

use tickring::{Book, Subscriber};

pub fn book(book: &Book) -> String {
    let name = (book.feed(), book.symbol(), book.view());
    let times = (book.ts_venue(), book.ts_recv(), book.ts_publish(), book.value_date());
    let sides = [book.bids(), book.asks()].map(|side| side.iter().map(ToString::to_string).collect::<Vec<_>>());
    let marks: Vec<_> = book.marks().iter().collect();
    format!("{name:?} {} {} {times:?} {sides:?} {marks:?}", book.state(), book.sequence())
}

pub fn table(bus: &mut Subscriber) -> Vec<String> {
    let mut lines: Vec<String> = bus.books().map(book).collect();
    lines.extend(bus.feeds().iter().map(|feed| format!("feed {} {}", feed.name, feed.connection)));
    let reference = bus.reference("ebs-ai-fix", "EUR/USD");
    lines.extend(reference.into_iter().flat_map(|it| it.iter()).map(|attribute| format!("{attribute:?}")));
    lines.sort();
    lines
}
