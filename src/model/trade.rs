//! What some venues tell of a trade, beside its price and size.

use std::fmt;

use super::coded::coded_enum;

coded_enum! {
    /// The side whose order came last, and so made the trade.
    Aggressor {
        /// A buyer took an offer.
        Buy = 1, "buy";
        /// A seller hit a bid.
        Sell = 2, "sell";
    }
}

/// The venue's name for a trade, held in place. It is empty if there is none.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct TradeId {
    len: u8,
    /// Printable ASCII, then zeros.
    bytes: [u8; Self::MAX_LEN],
}

impl TradeId {
    pub const MAX_LEN: usize = 64;
    pub const NONE: Self = Self { len: 0, bytes: [0; Self::MAX_LEN] };

    /// An id that is too long, or is not printable ASCII, is left out: a part of it could be another trade's.
    #[inline]
    pub fn new(text: &[u8]) -> Self {
        let mut id = Self::NONE;
        if text.len() <= Self::MAX_LEN && text.iter().all(|byte| (b' '..=b'~').contains(byte)) {
            id.bytes[..text.len()].copy_from_slice(text);
            id.len = text.len() as u8;
        }
        id
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len.into()]
    }

    #[inline]
    pub fn padded(&self) -> &[u8; Self::MAX_LEN] {
        &self.bytes
    }

    pub fn get(&self) -> Option<&str> {
        str::from_utf8(self.bytes()).ok().filter(|text| !text.is_empty())
    }
}

impl Default for TradeId {
    fn default() -> Self {
        Self::NONE
    }
}

impl fmt::Debug for TradeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TradeFacts {
    pub aggressor: Option<Aggressor>,
    pub id: TradeId,
    /// When the matching engine made the trade, or 0.
    pub ts_engine: u64,
}

impl TradeFacts {
    pub const NONE: Self = Self { aggressor: None, id: TradeId::NONE, ts_engine: 0 };

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.aggressor.is_none() && self.id.len == 0 && self.ts_engine == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_is_whole_or_absent() {
        let longest = "x".repeat(TradeId::MAX_LEN);
        for id in ["7", "a \"b\", c", "0f8fad5b-d9cb-469f-a165-70867728950e", &longest] {
            assert_eq!(TradeId::new(id.as_bytes()).get(), Some(id));
        }
        for id in ["", "a\0b", "\x1b[2J", "é", &format!("{longest}x")] {
            assert_eq!(TradeId::new(id.as_bytes()), TradeId::NONE);
        }
    }
}
