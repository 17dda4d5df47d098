//! The fast path for incremental refreshes.
//!
//! Nearly every entry is a bid or offer spelled `279=a|269=t|55=…|461=…|63=…|270=price|271=size|`. Its shape is checked with a few
//! wide compares, and its instrument is looked up by the bytes as they stand. At the first entry that differs, the
//! general scanner takes over for that one entry.

use super::entries::{Entry, Value};
use super::instruments::{Instruments, Key};
use crate::model::View;
use crate::wire::avx2::{self, Avx2};
use crate::wire::fix::SOH;
use crate::wire::{Input, number};

const KEY_AT: usize = "279=a|269=t|55=".len();
/// Where the separator after the shortest instrument stands.
const EARLIEST_END: usize = KEY_AT + Key::SHORTEST - 1;

/// Appends the usual entries that `text` starts with, and returns their length.
#[inline(always)]
pub fn read(
    _: Avx2,
    text: Input<'_>,
    view: Option<View>,
    instruments: &Instruments,
    entries: &mut Vec<Entry>,
) -> usize {
    // SAFETY: the token proves that the CPU has these features.
    unsafe { read_all(text, view, instruments, entries) }
}

#[target_feature(enable = "avx2,bmi1,bmi2")]
fn read_all(text: Input<'_>, view: Option<View>, instruments: &Instruments, entries: &mut Vec<Entry>) -> usize {
    let mut at = 0;
    while at < text.len() {
        let window = text.window::<160>(at);
        let word = |at: usize| u64::from_le_bytes(window[at..at + 8].try_into().unwrap_or_default());
        let block = |at: usize| window[at..].first_chunk().unwrap_or(&[0; 64]);

        // No tag of the instrument starts with a 2, so the first that does ends it.
        let separators = avx2::find(block(EARLIEST_END), SOH);
        let twos = separators & avx2::find(block(EARLIEST_END + 1), b'2') & 0xffff_ffff;
        let after_key = separators & !(twos ^ twos.wrapping_sub(1));
        let end_of = |bits: u64| EARLIEST_END + bits.trailing_zeros() as usize;
        let (key_end, price_end, size_end) =
            (end_of(twos), end_of(after_key), end_of(after_key & after_key.wrapping_sub(1)));

        let is_after = |separator: usize, tag: &[u8; 4]| window[separator + 1..].first_chunk() == Some(tag);
        let (action, kind, end) = (window[4], window[10], at + size_end + 1);
        if !avx2::is_between(&window.as_chunks().0[0], b"279=0\x01269=0\x0155=\x00", b"279=2\x01269=1\x0155=\xff")
            || !is_after(key_end, b"270=")
            || !is_after(price_end, b"271=")
            || size_end == EARLIEST_END + 64
            || end > text.len()
            || !(is_after(size_end, b"279=") | (end == text.len()))
        {
            break;
        }

        let Some(found) = Key::new(&window[KEY_AT..=key_end]).and_then(|key| instruments.by_key(&key)) else { break };
        let (price_at, size_at) = (key_end + 5, price_end + 5);
        let (price, size) =
            ((word(price_at), price_end.wrapping_sub(price_at)), (word(size_at), size_end.wrapping_sub(size_at)));
        let Some((price, size)) = avx2::price_and_size(price, size).or_else(|| {
            let field = |start: usize, end: usize| text.take(at + end).skip(at + start);
            number::plain_pair(field(price_at, price_end), field(size_at, size_end))
        }) else {
            break;
        };
        let entry = Entry {
            price,
            size,
            view,
            action,
            kind,
            has_price: Value::Given,
            has_size: Value::Given,
            ..Entry::default()
        };
        entries.push(entry.of(Some(found)));
        at = end;
    }
    at
}
