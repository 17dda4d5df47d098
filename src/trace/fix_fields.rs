//! The fields of a FIX message that may be damaged.

use crate::wire::fix::{DATA_TAGS, SOH};
use crate::wire::number;

pub struct Field<'a> {
    /// `None` if it has none that can be read. The value is then all of it.
    pub tag: Option<u64>,
    pub value: &'a [u8],
    /// The field before it gave its length.
    pub is_measured: bool,
}

pub fn fields(mut rest: &[u8]) -> impl Iterator<Item = Field<'_>> {
    let mut announced: Option<(u64, usize)> = None;
    std::iter::from_fn(move || {
        if rest.is_empty() {
            return None;
        }
        let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let tag = number::plain_integer(&rest[..digits]).filter(|_| rest.get(digits) == Some(&b'='));
        let start = tag.map_or(0, |_| digits + 1);

        let length = announced.filter(|(data_tag, _)| tag == Some(*data_tag)).map(|(_, length)| length);
        let least_end = start.saturating_add(length.unwrap_or(0)).min(rest.len());
        let end = memchr::memchr(SOH, &rest[least_end..]).map_or(rest.len(), |at| least_end + at);
        let value = &rest[start..end];
        rest = rest.get(end + 1..).unwrap_or_default();

        let pair = DATA_TAGS.iter().find(|(length_tag, _)| tag == Some((*length_tag).into()));
        announced = pair.and_then(|(_, data)| Some(((*data).into(), number::plain_integer(value)? as usize)));
        Some(Field { tag, value, is_measured: length.is_some() })
    })
}
