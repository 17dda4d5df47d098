//! Reaching a venue through an HTTP proxy's CONNECT.

use std::io::{self, ErrorKind, Read, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::settings::Secret;
use crate::settings::text::printable;

const LONGEST_ANSWER: usize = 16 << 10;

#[derive(Clone, Debug)]
pub struct Proxy {
    /// `host:port`
    pub address: String,
    /// A user name and password, for basic authentication.
    pub login: Option<(String, Secret)>,
}

impl Proxy {
    pub fn tunnel_to(&self, address: &str) -> Tunnel {
        let mut request = format!("CONNECT {address} HTTP/1.1\r\nHost: {address}\r\n");
        let mut secrets = Vec::new();
        if let Some((user, password)) = &self.login {
            let token = STANDARD.encode(format!("{user}:{}", password.expose()));
            request += &format!("Proxy-Authorization: Basic {token}\r\n");
            secrets = vec![password.clone(), Secret::new(&token)];
        }
        Tunnel { unsent: (request + "\r\n").into_bytes(), answer: Vec::new(), secrets }
    }
}

pub struct Tunnel {
    unsent: Vec<u8>,
    answer: Vec<u8>,
    secrets: Vec<Secret>,
}

impl Tunnel {
    /// Returns once the tunnel is open. `WouldBlock` says to call again, and `PermissionDenied` that the proxy has
    /// turned down our login.
    pub fn dig(&mut self, socket: &mut (impl Read + Write)) -> io::Result<()> {
        while !self.unsent.is_empty() {
            let taken = socket.write(&self.unsent)?;
            self.unsent.drain(..taken);
        }
        // A byte at a time, since whatever follows the answer is the venue's.
        while !self.answer.ends_with(b"\n\r\n") && !self.answer.ends_with(b"\n\n") {
            let mut byte = [0];
            let is_http = self.answer.starts_with(b"HTTP/") || !self.answer.contains(&b'\n');
            if !is_http || self.answer.len() > LONGEST_ANSWER || socket.read(&mut byte)? == 0 {
                return Err(io::Error::other(format!("the proxy's answer is not HTTP: \"{}\"", self.first_line())));
            }
            self.answer.extend(byte);
        }

        match self.answer.split(|byte| *byte == b' ').nth(1).and_then(|status| status.get(..3)) {
            Some([b'2', ..]) if self.answer.starts_with(b"HTTP/") => Ok(()),
            Some(b"407") => {
                let detail = format!("the proxy wants another `username` and `password_file`: {}", self.first_line());
                Err(io::Error::new(ErrorKind::PermissionDenied, detail))
            }
            _ => Err(io::Error::other(format!("the proxy answered: {}", self.first_line()))),
        }
    }

    fn first_line(&self) -> String {
        let line = self.answer.split(|byte| *byte == b'\n').next().unwrap_or_default().trim_ascii().to_vec();
        let line = crate::settings::blot_out(&self.secrets, &line);
        printable(&line[..line.len().min(200)])
    }
}
