//! Reads the MarketViews of a document. No book is touched until the whole document has proved well-formed.

use crate::model::{Price, Size};
use crate::wire::time::{self, Timestamps};
use crate::wire::xml::{self, Element, Malformed, Scanner};
use crate::wire::{Buffer, Input, number};

/// The fourteen names, by slot. The last six are in the order of their `Mark`s.
pub const NAMES: [&str; 14] = [
    "DealableBestBid",
    "DealableBestPlusBid",
    "DealableOutsideBid",
    "DealableRegularBid",
    "DealableBestOffer",
    "DealableBestPlusOffer",
    "DealableOutsideOffer",
    "DealableRegularOffer",
    "EbsBestBid",
    "EbsBestOffer",
    "LocalBid",
    "LocalOffer",
    "Paid",
    "Given",
];
pub const FIRST_MARK: usize = 8;
pub const FIRST_TRADE: usize = 12;

/// One MarketView. Each mask has a bit for each slot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MarketView {
    pub instrument: u64,
    pub given: u16,
    pub priced: u16,
    pub plus: u16,
    pub no_data: u16,
    pub unreadable: u16,
    /// Raw prices and sizes, which mean something only where `priced` says so.
    pub pairs: [[u64; 2]; 16],
}

impl MarketView {
    #[inline(always)]
    pub fn set(&mut self, slot: usize, price: Option<Price>, raw_size: u64, plus: bool) {
        let bit = 1 << (slot % 16);
        self.given |= bit;
        self.priced = self.priced & !bit | (u16::from(price.is_some()) * bit);
        self.plus = self.plus & !bit | (u16::from(plus) * bit);
        self.pairs[slot % 16] = [price.unwrap_or_default().raw() as u64, raw_size];
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Print {
    /// Which of the document's views it belongs to.
    pub view: usize,
    pub slot: usize,
    pub price: Price,
    pub time: Option<u64>,
}

/// The document last read.
pub struct Reader {
    pub time: u64,
    pub views: Vec<MarketView>,
    pub prints: Vec<Print>,
    /// The instruments that prices came for in a form which we do not read. `None` may be any.
    pub unread: Vec<Option<u64>>,
    pub rounded: u64,
    pub timestamps: Timestamps,
    /// Holds a value that had references or spaces in it.
    scratch: Buffer,
    #[cfg(target_arch = "x86_64")]
    avx2: Option<crate::wire::avx2::Avx2>,
}

impl Default for Reader {
    fn default() -> Self {
        // No document within the guide's limit can hold more.
        let (views, prints) = (Vec::with_capacity(600), Vec::with_capacity(600));
        Self {
            time: 0,
            views,
            prints,
            unread: Vec::with_capacity(1200),
            rounded: 0,
            timestamps: Timestamps::default(),
            scratch: Buffer::new(1024),
            #[cfg(target_arch = "x86_64")]
            avx2: crate::wire::avx2::Avx2::detect(),
        }
    }
}

/// The value without references or surrounding space. One too long for `scratch` stays as written.
#[inline]
pub fn plain<'a>(value: Input<'a>, scratch: &'a mut Buffer) -> Input<'a> {
    if !value.bytes().iter().any(|byte| *byte == b'&' || *byte <= b' ') {
        return value;
    }
    scratch.clear();
    let (spare, mut len) = (scratch.spare(value.len()), 0);
    if spare.len() < value.len() {
        return value;
    }
    xml::unescape(value.bytes(), |byte| {
        spare[len] = byte;
        len += 1;
    });
    scratch.filled(len);
    let text = scratch.input();
    text.take(text.bytes().trim_ascii_end().len()).skip(len - text.bytes().trim_ascii_start().len())
}

fn slot_of(name: &[u8]) -> Option<usize> {
    // One edition of the guide drops the second syllable's `al`.
    let tail = name.strip_prefix(b"Deable");
    NAMES.iter().position(|known| {
        known.as_bytes() == name || tail.is_some() && known.as_bytes().strip_prefix(b"Dealable") == tail
    })
}

impl Reader {
    #[inline(always)]
    fn begin(&mut self) {
        self.views.clear();
        self.prints.clear();
        self.unread.clear();
        (self.time, self.rounded) = (0, 0);
    }

    /// Returns whether the document has anything other than MarketViews.
    #[inline(always)]
    pub fn read<const FAST: bool>(&mut self, document: Input<'_>) -> Result<bool, Malformed> {
        #[cfg(target_arch = "x86_64")]
        if let Some(cpu) = self.avx2.filter(|_| FAST) {
            self.begin();
            if super::view_match::read(cpu, document, self).is_some() {
                return Ok(false);
            }
        }
        self.read_any(document)
    }

    #[inline(never)]
    fn read_any(&mut self, document: Input<'_>) -> Result<bool, Malformed> {
        self.begin();
        let (mut scanner, mut has_other, mut is_in_view) = (Scanner::new(document), false, false);
        // The element at depth 1 that we are in.
        let mut outer = None;
        while let Some(element) = scanner.next_element()? {
            if element.depth == 1 {
                outer = Some(element);
            }
            match (element.depth, element.name) {
                (0, b"Ati") => {
                    let time = element.attributes().find(|(name, _)| *name == b"timestamp");
                    self.time =
                        time.and_then(|(_, time)| self.timestamps.parse(plain(time, &mut self.scratch))).unwrap_or(0);
                }
                (0, _) => return Err(scanner.error("the root element is not Ati")),
                (1, b"MarketView") => {
                    let instrument = self.integer(element, b"instrumentId");
                    let instrument = instrument.ok_or(scanner.error("a MarketView has no readable instrumentId"))?;
                    self.views.push(MarketView { instrument, ..MarketView::default() });
                    is_in_view = true;
                }
                (1, _) => {
                    (has_other, is_in_view) = (true, false);
                    self.note_unread(element, None);
                }
                (2, b"Data") if is_in_view => self.read_data(element).map_err(|cause| scanner.error(cause))?,
                _ => self.note_unread(element, outer),
            }
        }
        Ok(has_other)
    }

    /// Takes note of an element that we do not read, if it has a price and is not about an order or a deal.
    fn note_unread(&mut self, element: Element<'_>, outer: Option<Element<'_>>) {
        let both = || [Some(element), outer].into_iter().flatten();
        let is_of_trading = |name: &[u8]| matches!(name, b"orderRef" | b"orderId" | b"dealId");
        let is_about_trading = |element: Element<'_>| element.attributes().any(|(name, _)| is_of_trading(name));
        if element.attributes().any(|(name, _)| name == b"price") && !both().any(is_about_trading) {
            let instrument = both().find_map(|element| self.integer(element, b"instrumentId"));
            self.unread.push(instrument);
        }
    }

    pub fn integer(&mut self, element: Element<'_>, name: &[u8]) -> Option<u64> {
        number::integer(plain(element.attributes().find(|(found, _)| *found == name)?.1, &mut self.scratch))
    }

    fn read_data(&mut self, data: Element<'_>) -> Result<(), &'static str> {
        let mut values = [None; 7];
        for (name, value) in data.attributes() {
            let known: [&[u8]; 7] = [b"name", b"price", b"size", b"plus", b"status", b"timestamp", b"instrumentId"];
            if known.iter().position(|known| *known == name).is_some_and(|at| values[at].replace(value).is_some()) {
                return Err("an attribute comes twice");
            }
        }
        let [name, price, size, plus, status, timestamp, instrument] = values;
        let (scratch, rounded) = (&mut self.scratch, &mut self.rounded);
        let (index, Some(view)) = (self.views.len().wrapping_sub(1), self.views.last_mut()) else { return Ok(()) };
        let named = instrument.map(|id| number::integer(plain(id, scratch)));
        if let Some(other) = named.filter(|named| *named != Some(view.instrument)) {
            self.unread.extend([other, Some(view.instrument)]);
            return Ok(());
        }

        let name = plain(name.ok_or("a Data element has no name")?, scratch).bytes();
        let Some(slot) = slot_of(name) else {
            let is_level = name.starts_with(b"Dealable") || name.starts_with(b"Deable");
            self.unread.extend(is_level.then_some(Some(view.instrument)));
            return Ok(());
        };

        view.no_data &= !(1 << slot);
        match (status.map(|status| plain(status, scratch).bytes()), price) {
            (Some(status @ (b"NoPrice" | b"NoData")), _) => {
                view.no_data |= u16::from(status == b"NoData") << slot;
                view.set(slot, None, Size::ABSENT, false);
            }
            (None, Some(price)) => {
                let price = number::price(plain(price, scratch), rounded);
                let size = size.map(|size| number::capped_size(plain(size, scratch), rounded)).transpose();
                let plus = plus.is_some_and(|plus| matches!(plain(plus, scratch).bytes(), b"true" | b"1"));
                let (Ok(price), Ok(size)) = (price, size) else {
                    view.unreadable |= 1 << slot;
                    return Ok(());
                };
                let (size, is_capped) = size.map_or((Size::ABSENT, false), |(size, is_capped)| (size.raw(), is_capped));
                view.set(slot, Some(price), size, plus || is_capped);
                if slot >= FIRST_TRADE {
                    let time = timestamp.and_then(|text| time::parse(plain(text, scratch).bytes()));
                    self.prints.push(Print { view: index, slot, price, time });
                }
            }
            _ => view.unreadable |= 1 << slot,
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const DATA: &str = "(\n  )?<Data name=\"(Dealable(Best|BestPlus|Regular|Outside)(Bid|Offer)|(EbsBest|Local)(Bid|Offer)|Paid|Given)\"\
        ( size=\"[0-9]{1,10}\"( plus=\"true\")?| traderId=\"AF1\"| timestamp=\"2026-03-02T08:00:00\\.000Z\")?\
        ( price=\"[0-9]{1,4}\\.[0-9]{1,6}\"| price=\"[0-9]{1,4}\\.[0-9]{1,4}\"| status=\"No(Price|Price|Data)\") ?/>";

    proptest! {
        #![proptest_config(crate::testing::seeded(5000))]

        #[test]
        fn the_fast_path_reads_what_the_scanner_does(
            data in prop::collection::vec(DATA, 0..5),
            space in "(\n )?",
            damage in prop::collection::vec((any::<prop::sample::Index>(), "[\"<>/&; 0-9.=]{0,2}"), 0..3),
        ) {
            let opening = format!(r#"<Ati timestamp="2026-03-02T08:00:00.007Z">{space}<MarketView instrumentId="8733">"#);
            let mut text = format!("{opening}{}{space}</MarketView>{space}</Ati>{space}", data.concat());
            for (at, with) in damage {
                let at = at.index(text.len());
                text.replace_range(at..at + 1, &with);
            }
            let (buffer, mut plain, mut fast) = (Buffer::holding(text.as_bytes()), Reader::default(), Reader::default());
            prop_assert_eq!(fast.read::<true>(buffer.input()), plain.read::<false>(buffer.input()));
            prop_assert_eq!(fast.unread, plain.unread);
            prop_assert_eq!((fast.time, fast.views, fast.prints, fast.rounded), (plain.time, plain.views, plain.prints, plain.rounded));
        }
    }
}
