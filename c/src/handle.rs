//! The subscriber that C holds.

use std::ffi::c_char;
use std::ptr::{NonNull, null};

use tickring::{Error, Subscriber};

use crate::boundary::{Outcome, guard, tickring_last_error};
use crate::storage::Storage;

pub struct tickring_subscriber {
    /// Owned. A pointer, because `update` borrows from it between calls.
    subscriber: NonNull<Subscriber>,
    /// A panic may have left the subscriber half changed.
    is_broken: bool,
    pub out: Storage,
}

impl tickring_subscriber {
    pub fn open(open: impl FnOnce() -> Outcome<Subscriber>) -> *mut Self {
        let Some(subscriber) = guard(open) else { return std::ptr::null_mut() };
        let subscriber = NonNull::from(Box::leak(Box::new(subscriber)));
        Box::into_raw(Box::new(Self { subscriber, is_broken: false, out: Storage::default() }))
    }

    /// Runs one call that needs only the storage.
    #[inline(always)]
    pub fn enter<T>(this: Option<&mut Self>, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Option<T> {
        guard(|| {
            let this = this.ok_or("the subscriber is NULL")?;
            if std::mem::replace(&mut this.is_broken, true) {
                return Err("an earlier call hit a bug in tickring: open a new subscriber".into());
            }
            let outcome = work(this);
            this.is_broken = false;
            outcome
        })
    }

    /// Runs one call on the subscriber. Only `Storage::update` may keep the borrow.
    #[inline(always)]
    pub fn call<T>(
        this: Option<&mut Self>,
        work: impl FnOnce(&'static mut Subscriber, &mut Storage) -> Outcome<T>,
    ) -> Option<T> {
        Self::enter(this, |this| {
            this.out.update = None;
            // SAFETY: the subscriber lives until `drop`, and the only other borrow has just ended.
            work(unsafe { this.subscriber.as_mut() }, &mut this.out)
        })
    }

    /// The words of an error that the subscriber keeps. A call that fails must not pass for no error.
    pub fn error_text(this: Option<&mut Self>, error: fn(&Subscriber) -> Option<&Error>) -> *const c_char {
        Self::call(this, |subscriber, out| Ok(error(subscriber).map_or(null(), |it| out.texts.keep(&it.to_string()))))
            .unwrap_or_else(|| tickring_last_error())
    }
}

impl Drop for tickring_subscriber {
    fn drop(&mut self) {
        self.out.update = None;
        // SAFETY: it came from a `Box` in `open`, and nothing borrows it any more.
        drop(unsafe { Box::from_raw(self.subscriber.as_ptr()) });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_error_and_ends_the_subscriber() {
        // SAFETY: the string is the library's own.
        let error = || unsafe { std::ffi::CStr::from_ptr(tickring_last_error()) }.to_str().unwrap();
        let handle = tickring_subscriber { subscriber: NonNull::dangling(), is_broken: false, out: Storage::default() };
        let mut handle = std::mem::ManuallyDrop::new(handle);
        assert_eq!(tickring_subscriber::enter(Some(&mut handle), |_| Ok(1)), Some(1));
        assert_eq!(tickring_subscriber::enter::<()>(Some(&mut handle), |_| panic!("boom")), None);
        assert_eq!(error(), "a bug in tickring: boom");
        assert_eq!(tickring_subscriber::enter(Some(&mut handle), |_| Ok(1)), None);
        assert!(error().contains("open a new subscriber"));
    }
}
