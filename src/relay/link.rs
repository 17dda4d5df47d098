//! The two ends of an Aeron stream, and the media driver behind them.

use std::ffi::CString;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use rusteron_client::{
    Aeron, AeronCError, AeronContext, AeronExclusivePublication, AeronFragmentClosureAssembler, AeronOfferError,
    AeronSubscription, Handlers,
};
use rusteron_media_driver::bindings::aeron_threading_mode_enum::AERON_THREADING_MODE_INVOKER;
use rusteron_media_driver::{AeronDriver, AeronDriverContext};
use tempfile::TempDir;

use crate::clock::{MILLISECOND, SECOND};

const SETUP_TIMEOUT: Duration = Duration::from_secs(10);
/// How long a full stream is waited for. The bus's ring holds the updates meanwhile.
const BACK_PRESSURE: Duration = Duration::from_millis(500);
/// How much may wait in the embedded driver. What waits in the bus's ring instead can still be conflated.
const MOST_QUEUED: usize = 32 << 10;
/// A little under what one datagram carries by default.
const DATAGRAM: usize = 1300;
const FRAGMENTS_PER_POLL: usize = 64;

#[derive(Clone)]
pub struct Route {
    pub channel: String,
    pub stream: i32,
    /// Of a media driver that is already running.
    pub aeron_dir: Option<PathBuf>,
    /// For a channel with `control-mode=manual`.
    pub destinations: Vec<String>,
}

/// A media driver that works only when called, so that a message crosses no thread on its way to the socket.
struct Embedded {
    driver: AeronDriver,
    directory: TempDir,
}

/// Aeron's errors cannot leave their thread, so only their words are kept.
fn words(error: impl std::fmt::Display) -> anyhow::Error {
    anyhow::anyhow!("{}", error.to_string().split_whitespace().collect::<Vec<_>>().join(" "))
}

fn c_path(path: &Path) -> Result<CString> {
    Ok(CString::new(path.as_os_str().as_bytes())?)
}

impl Embedded {
    fn start() -> Result<Self> {
        let parent = std::env::var_os("TICKRING_DRIVER_DIR").unwrap_or("/dev/shm".into());
        let directory = tempfile::Builder::new().prefix("tickring-aeron-").tempdir_in(parent)?;
        let path = c_path(&directory.path().join("driver"))?;
        let start = || {
            let context = AeronDriverContext::new()?;
            context.set_dir(&path)?;
            context.set_threading_mode(AERON_THREADING_MODE_INVOKER)?;
            context.set_term_buffer_length(4 << 20)?;
            context.set_publication_term_window_length(MOST_QUEUED)?;
            // With the space reserved, a full tmpfs is an error and not SIGBUS.
            context.set_term_buffer_sparse_file(false)?;
            // A receiver that is beyond repair rejoins in a few seconds, where the defaults take twenty.
            context.set_timer_interval_ns(100 * MILLISECOND)?;
            context.set_image_liveness_timeout_ns(SECOND)?;
            let driver = AeronDriver::new(&context)?;
            driver.start(true)?;
            driver.main_do_work().map(|_| driver)
        };
        Ok(Self { driver: start().map_err(words).context("cannot start the media driver")?, directory })
    }
}

struct Link {
    aeron: Aeron,
    embedded: Option<Embedded>,
}

impl Link {
    fn open(route: &Route) -> Result<Self> {
        let (directory, embedded) = match &route.aeron_dir {
            Some(directory) => (directory.clone(), None),
            None => Embedded::start().map(|it| (it.directory.path().join("driver"), Some(it)))?,
        };
        let failure = || format!("no media driver is running in {}", directory.display());
        ensure!(directory.join("cnc.dat").exists(), failure());
        let path = c_path(&directory)?;
        let connect = || {
            let context = AeronContext::new()?;
            context.set_dir(&path)?;
            // The default handler ends the process.
            context.set_error_handler(Some(|_: i32, error: &str| tracing::warn!("Aeron: {}", words(error))))?;
            let aeron = Aeron::new(&context)?;
            aeron.start().map(|_| aeron)
        };
        Ok(Self { aeron: connect().map_err(words).with_context(failure)?, embedded })
    }

    /// Gives the embedded driver a turn. Returns whether it had anything to do.
    #[inline]
    fn work(&self) -> Result<bool> {
        ensure!(!self.aeron.is_closed(), "the media driver is gone");
        self.embedded.as_ref().map_or(Ok(false), |it| Ok(it.driver.main_do_work().map_err(words)? > 0))
    }

    fn complete<T>(&self, mut poll: impl FnMut() -> Result<Option<T>, AeronCError>) -> Result<T> {
        let started = Instant::now();
        while started.elapsed() < SETUP_TIMEOUT {
            self.work()?;
            match poll().map_err(words)? {
                Some(done) => return Ok(done),
                None => std::thread::sleep(Duration::from_millis(1)),
            }
        }
        bail!("the media driver does not answer")
    }
}

/// Opening the stream again would not help.
#[derive(Debug, thiserror::Error)]
#[error(
    "a message of {len} bytes is too large for the channel, which takes {most}, an eighth of its term: \
     set term-length={}k or more in --channel",
    (8 * .len).next_power_of_two() >> 10
)]
pub struct TooLarge {
    len: usize,
    most: usize,
}

pub struct Outlet {
    publication: AeronExclusivePublication,
    longest: usize,
    link: Link,
}

impl Outlet {
    pub fn open(route: &Route) -> Result<Self> {
        let (link, channel) = (Link::open(route)?, CString::new(&*route.channel)?);
        let adding = link.aeron.async_add_exclusive_publication(&channel, route.stream).map_err(words)?;
        let publication =
            link.complete(|| adding.poll()).with_context(|| format!("cannot send on {:?}", route.channel))?;
        for destination in &route.destinations {
            let adding = rusteron_client::AeronAsyncDestination::aeron_exclusive_publication_async_add_destination(
                &link.aeron,
                &publication,
                &CString::new(&**destination)?,
            )
            .map_err(words)?;
            link.complete(|| Ok((adding.aeron_exclusive_publication_async_destination_poll()? > 0).then_some(())))
                .with_context(|| format!("cannot send to {destination:?}"))?;
        }
        let longest = publication.get_constants().map_err(words)?.max_message_length();
        Ok(Self { publication, longest, link })
    }

    /// Returns false if nobody is listening, or nobody has kept up.
    #[inline]
    pub fn send(&self, message: &[u8]) -> Result<bool> {
        ensure!(message.len() <= self.longest, TooLarge { len: message.len(), most: self.longest });
        let mut started = None;
        loop {
            let outcome = self.publication.offer(message);
            self.link.work()?;
            match outcome {
                Ok(_) => return self.flush(message.len()).map(|()| true),
                Err(AeronOfferError::NotConnected) => return Ok(false),
                Err(AeronOfferError::BackPressured | AeronOfferError::AdminAction) => {
                    if started.get_or_insert_with(Instant::now).elapsed() > BACK_PRESSURE {
                        return Ok(false);
                    }
                    std::thread::yield_now();
                }
                Err(error) => return Err(words(error)),
            }
        }
    }

    /// The driver sends only a few datagrams in a turn.
    #[inline]
    fn flush(&self, len: usize) -> Result<()> {
        for _ in 0..len / DATAGRAM {
            if !self.link.work()? {
                break;
            }
        }
        Ok(())
    }

    #[inline]
    pub fn work(&self) -> Result<bool> {
        self.link.work()
    }
}

pub struct Inlet {
    assembler: AeronFragmentClosureAssembler,
    subscription: AeronSubscription,
    link: Link,
}

impl Inlet {
    pub fn open(route: &Route) -> Result<Self> {
        let (link, channel) = (Link::open(route)?, CString::new(&*route.channel)?);
        let adding =
            link.aeron.async_add_subscription(&channel, route.stream, Handlers::NONE, Handlers::NONE).map_err(words)?;
        let subscription =
            link.complete(|| adding.poll()).with_context(|| format!("cannot receive on {:?}", route.channel))?;
        Ok(Self { assembler: AeronFragmentClosureAssembler::new().map_err(words)?, subscription, link })
    }

    /// Hands each whole message that has come to `take`. Returns whether there was anything to do.
    #[inline]
    pub fn poll<F: FnMut(&[u8])>(&mut self, mut take: F) -> Result<bool> {
        let is_busy = self.link.work()?;
        let taken =
            self.assembler.poll(&self.subscription, &mut take, |take, message, _| take(message), FRAGMENTS_PER_POLL);
        Ok(taken.map_err(words)? > 0 || is_busy)
    }
}
