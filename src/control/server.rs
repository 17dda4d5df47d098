//! The daemon's end.

use std::fs::{self, Permissions};
use std::io::{self, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::{Reply, Request, place};

const MAX_CLIENTS: usize = 64;
const MAX_REQUEST: usize = 1024;
/// For the whole request to arrive.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(2);
/// After a failure to accept, such as for want of file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
/// For a client that is slow to read. The main thread keeps back what does not fit.
const WAITING_REPLIES: usize = 64;
/// How soon a client that waits for a quiet feed is found to have gone.
const HANG_UP_CHECK: Duration = Duration::from_millis(250);

/// A request that the main thread is to answer. The client is hung up on when `replies` is dropped.
pub struct Call {
    pub request: Request,
    pub replies: Sender<Reply>,
}

pub struct Server {
    calls: Receiver<Call>,
    path: PathBuf,
}

impl Server {
    /// The caller holds the bus's lock, so any socket that is there was left behind.
    pub fn start(bus: &Path) -> Result<Self> {
        let path = bus.join(place::FILE_NAME);
        let _ = fs::remove_file(&path);
        let listener = place::with_short_path(bus, |path| UnixListener::bind(path))
            .and_then(|listener| fs::set_permissions(&path, Permissions::from_mode(0o600)).map(|()| listener))
            .with_context(|| format!("cannot listen on {}", path.display()))?;

        let (sender, calls) = crossbeam_channel::bounded(MAX_CLIENTS);
        std::thread::Builder::new().name("control".into()).spawn(move || accept(&listener, &Arc::new(sender)))?;
        Ok(Self { calls, path })
    }

    pub fn next_call(&self) -> Option<Call> {
        self.calls.try_recv().ok()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

/// Each client's thread holds `calls`, which therefore counts them.
fn accept(listener: &UnixListener, calls: &Arc<Sender<Call>>) {
    loop {
        let Ok((mut stream, _)) = listener.accept() else {
            std::thread::sleep(ACCEPT_PAUSE);
            continue;
        };
        if let Err(error) = admit(&stream, Arc::strong_count(calls) - 1) {
            // A new socket has room for this, so it cannot block.
            let _ = stream.write_all(Reply::Failed(error.to_string()).encode().as_bytes());
            continue;
        }
        let calls = calls.clone();
        let _ = std::thread::Builder::new().name("control-client".into()).spawn(move || serve(stream, &calls));
    }
}

fn admit(stream: &UnixStream, clients: usize) -> Result<()> {
    let peer = rustix::net::sockopt::socket_peercred(stream)?.uid;
    let is_trusted = peer.is_root() || peer == rustix::process::geteuid();
    ensure!(is_trusted, "no permission: only its own user or root may control the daemon");
    ensure!(clients < MAX_CLIENTS, "the daemon already has {MAX_CLIENTS} control connections");
    Ok(())
}

fn serve(mut stream: UnixStream, calls: &Sender<Call>) -> io::Result<()> {
    let request = match read_request(&mut stream) {
        Ok(request) => request,
        Err(error) => return stream.write_all(Reply::Failed(error.to_string()).encode().as_bytes()),
    };
    let (replies, answers) = crossbeam_channel::bounded(WAITING_REPLIES);
    let _ = calls.send(Call { request, replies });
    loop {
        match answers.recv_timeout(HANG_UP_CHECK) {
            Ok(reply) => stream.write_all(reply.encode().as_bytes())?,
            Err(RecvTimeoutError::Timeout) if !has_hung_up(&stream) => {}
            Err(_) => return Ok(()),
        }
    }
}

fn has_hung_up(stream: &UnixStream) -> bool {
    // A hang-up is reported whatever is asked for.
    poll(&mut [PollFd::new(stream, PollFlags::empty())], Some(&Timespec::default())) == Ok(1)
}

fn read_request(stream: &mut UnixStream) -> Result<Request> {
    let deadline = Instant::now() + REQUEST_TIMEOUT;
    let (mut line, mut len) = ([0; MAX_REQUEST], 0);
    while !line[..len].ends_with(b"\n") {
        ensure!(len < MAX_REQUEST, "a request is at most {MAX_REQUEST} bytes");
        let left = deadline.saturating_duration_since(Instant::now());
        match stream.set_read_timeout(Some(left)).and_then(|()| stream.read(&mut line[len..])) {
            Ok(count @ 1..) => len += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            _ => bail!("no whole request came within {} s", REQUEST_TIMEOUT.as_secs()),
        }
    }
    Request::decode(&line[..len]).context("the daemon does not know this request: is it another version?")
}
