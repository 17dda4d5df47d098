//! Exact arithmetic and text for prices and sizes.

use std::ffi::c_char;
use std::io::Write;
use std::mem::MaybeUninit;

use tickring::{Price, Size};

use crate::boundary::give_price;
use crate::codes::{TICKRING_NO_SIZE, TICKRING_TEXT_SIZE};

/// Gives the sum of two prices. Returns false if it is out of range.
#[unsafe(no_mangle)]
pub extern "C" fn tickring_price_add(a: i64, b: i64, result: Option<&mut MaybeUninit<i64>>) -> bool {
    give_price(Price::from_raw(a).checked_add(Price::from_raw(b)), result)
}

/// Gives `a` less `b`. Returns false if that is out of range.
#[unsafe(no_mangle)]
pub extern "C" fn tickring_price_sub(a: i64, b: i64, result: Option<&mut MaybeUninit<i64>>) -> bool {
    give_price(Price::from_raw(a).checked_sub(Price::from_raw(b)), result)
}

/// Gives the product of two prices, rounded half to even. Returns false if it is out of range.
#[unsafe(no_mangle)]
pub extern "C" fn tickring_price_mul(a: i64, b: i64, result: Option<&mut MaybeUninit<i64>>) -> bool {
    give_price(Price::from_raw(a).checked_mul(Price::from_raw(b)), result)
}

/// Gives price `a` over price `b`, rounded half to even. Returns false if that is out of range or `b` is 0.
#[unsafe(no_mangle)]
pub extern "C" fn tickring_price_div(a: i64, b: i64, result: Option<&mut MaybeUninit<i64>>) -> bool {
    give_price(Price::from_raw(a).checked_div(Price::from_raw(b)), result)
}

/// As `tickring_price_mul`, by a whole number.
#[unsafe(no_mangle)]
pub extern "C" fn tickring_price_mul_int(price: i64, factor: i64, result: Option<&mut MaybeUninit<i64>>) -> bool {
    give_price(Price::from_raw(price).checked_mul_int(factor), result)
}

/// As `tickring_price_div`, by a whole number.
#[unsafe(no_mangle)]
pub extern "C" fn tickring_price_div_int(price: i64, divisor: i64, result: Option<&mut MaybeUninit<i64>>) -> bool {
    give_price(Price::from_raw(price).checked_div_int(divisor), result)
}

/// # Safety
/// `text` is null, or has room for `TICKRING_TEXT_SIZE` bytes.
unsafe fn format(value: impl std::fmt::Display, text: *mut c_char) -> *const c_char {
    let mut bytes = [0; TICKRING_TEXT_SIZE];
    if !text.is_null() && write!(&mut bytes[..TICKRING_TEXT_SIZE - 1], "{value}").is_ok() {
        // SAFETY: the caller's guarantee.
        unsafe { text.cast::<[u8; TICKRING_TEXT_SIZE]>().write(bytes) };
    }
    text
}

/// Writes the exact decimal into `text`, which has room for TICKRING_TEXT_SIZE bytes, and returns it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tickring_format_price(price: i64, text: *mut c_char) -> *const c_char {
    // SAFETY: the caller's guarantee.
    unsafe { format(Price::from_raw(price), text) }
}

/// As `tickring_format_price`. TICKRING_NO_SIZE gives "-".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tickring_format_size(size: u64, text: *mut c_char) -> *const c_char {
    let value: &dyn std::fmt::Display = if size == TICKRING_NO_SIZE { &"-" } else { &Size::from_raw(size) };
    // SAFETY: the caller's guarantee.
    unsafe { format(value, text) }
}
