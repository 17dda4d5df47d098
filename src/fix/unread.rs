//! Prices that come in a form which we do not read. A book that they may be about can no longer be trusted.

use super::Kind;
use crate::wire::fix::Fields;

/// BidPx, OfferPx, BidSpotRate, OfferSpotRate and MDEntryPx.
const PRICE_TAGS: [u32; 5] = [132, 133, 188, 190, 270];
const QUOTE_CANCEL: Kind = Kind::of(b"Z");
/// Executions, order cancel rejects and trade reports may state the market of their moment, and change no book.
const ABOUT_DEALS: [Kind; 3] = [Kind::of(b"8"), Kind::of(b"9"), Kind::of(b"AE")];

/// Whether a message that no book was changed by gives or withdraws prices all the same.
pub fn has_prices(kind: Kind, body: Fields<'_>) -> bool {
    kind == QUOTE_CANCEL || !ABOUT_DEALS.contains(&kind) && body.iter().any(|field| PRICE_TAGS.contains(&field.tag))
}
