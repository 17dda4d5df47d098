use std::cmp::Reverse;

use super::{Churn, DELETE, PUBLISHED_LEVELS, book_of};
use crate::model::Side;
use crate::wire::Buffer;

impl Churn {
    /// Panics unless every book on the bus is live, with the true best levels.
    pub fn assert_true(&mut self) {
        self.script.show_life();
        assert_eq!(self.subscriber.books().count(), self.books.len());
        for book in self.subscriber.books() {
            assert!(book.is_live(), "{} is {}: {:?}", book.symbol(), book.state(), self.script.take_warnings());
            for (orders, side) in self.books[book_of(book.symbol())].iter().zip([Side::Bid, Side::Ask]) {
                assert_eq!(book.side(side), orders.best(PUBLISHED_LEVELS), "{}", book.symbol());
            }
        }
    }

    /// Deletes every order, best first, so that the levels too deep to be published come up and are checked too.
    pub fn assert_true_to_the_bottom(mut self) {
        for orders in self.books.iter_mut().flatten() {
            orders.resting.sort_by_key(|order| Reverse(order.distance));
        }
        for _ in 0..self.shape.orders.div_ceil(2 * PUBLISHED_LEVELS) {
            let mut bytes = Vec::new();
            for (book, side) in (0..self.books.len()).flat_map(|book| [(book, 0), (book, 1)]) {
                for best in (0..self.books[book][side].resting.len()).rev().take(PUBLISHED_LEVELS) {
                    let order = self.books[book][side].remove(best);
                    bytes.extend(self.increment(book, side, DELETE, order));
                }
            }
            self.script.deliver(&Buffer::holding(&bytes));
            self.assert_true();
        }
        assert!(self.subscriber.books().all(|book| book.bids().is_empty() && book.asks().is_empty()));
    }
}
