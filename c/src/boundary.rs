//! What crosses from C is checked here, and what goes wrong stops here.

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use tickring::{Price, Side, View};

pub type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

pub fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\u{fffd}")).unwrap_or_default()
}

/// Why the last call that failed on this thread did so. Valid until the next one fails.
#[unsafe(no_mangle)]
pub extern "C" fn tickring_last_error() -> *const c_char {
    LAST_ERROR.try_with(|error| error.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

#[cold]
fn note(error: &str) {
    let _ = LAST_ERROR.try_with(|last| last.replace(c_string(error)));
}

/// Turns an error or a panic into `None`, with its words kept for `tickring_last_error`.
#[inline(always)]
pub fn guard<T>(work: impl FnOnce() -> Outcome<T>) -> Option<T> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(outcome) => outcome.map_err(|error| note(&error.to_string())).ok(),
        Err(panic) => {
            let words = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            note(&format!("a bug in tickring: {}", words.unwrap_or("a panic")));
            None
        }
    }
}

/// # Safety
/// `pointer` is null, or a string that outlives `'a`.
pub unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Outcome<&'a str> {
    if pointer.is_null() {
        return Err(format!("{name} is NULL").into());
    }
    // SAFETY: the caller's guarantee.
    unsafe { CStr::from_ptr(pointer) }.to_str().map_err(|_| format!("{name} is not UTF-8").into())
}

/// # Safety
/// `first` is null, or points to `count` items that outlive `'a`.
pub unsafe fn items<'a, T>(first: *const T, count: usize, name: &str) -> Outcome<&'a [T]> {
    match (count, first.is_null()) {
        (0, _) => Ok(&[]),
        (_, true) => Err(format!("{name} is NULL").into()),
        // SAFETY: the caller's guarantee.
        (_, false) => Ok(unsafe { std::slice::from_raw_parts(first, count) }),
    }
}

/// # Safety
/// As `items`, and as `text` for each item.
pub unsafe fn texts<'a>(first: *const *const c_char, count: usize, name: &str) -> Outcome<Vec<&'a str>> {
    let each = format!("one of {name}");
    // SAFETY: the caller's guarantee.
    unsafe { items(first, count, name)?.iter().map(|item| text(*item, &each)).collect() }
}

pub fn side(code: u8) -> Outcome<Side> {
    [Side::Bid, Side::Ask]
        .get(usize::from(code))
        .copied()
        .ok_or_else(|| format!("{code} is not a tickring_side").into())
}

pub fn view(code: u8) -> Outcome<View> {
    View::ALL
        .iter()
        .copied()
        .find(|view| *view as u8 == code)
        .ok_or_else(|| format!("{code} is not a tickring_view").into())
}

/// Stores a result, if there is one and the caller wants it. Returns whether there is one.
pub fn give<T>(value: Option<T>, out: Option<&mut std::mem::MaybeUninit<T>>) -> bool {
    value.map(|value| out.map(|out| _ = out.write(value))).is_some()
}

pub fn give_price(price: Option<Price>, out: Option<&mut std::mem::MaybeUninit<i64>>) -> bool {
    give(price.map(Price::raw), out)
}
