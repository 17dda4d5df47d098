//! An EBS user's account, which behaves alike over FIX and XML.

use super::{LostChange, Options, Outbox, Rebuff, Violation, require};
use crate::settings::Secret;

/// How a login stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Login {
    Out,
    Refused,
    PasswordExpired,
    OtherSession,
    In,
}

pub struct Account {
    options: Options,
    pub state: Login,
}

impl Account {
    pub fn new(options: &Options) -> Self {
        Self { options: options.clone(), state: Login::Out }
    }

    fn accepts(&self, password: &[u8]) -> bool {
        self.options.password.as_ref().is_none_or(|right| right.expose().as_bytes().eq_ignore_ascii_case(password))
    }

    pub fn log_in(
        &mut self,
        username: &[u8],
        password: &[u8],
        cancels: bool,
        out: &mut Outbox,
    ) -> Result<Login, Violation> {
        require(matches!(self.state, Login::Out | Login::Refused), "a second login")?;
        out.log.push("login");
        if username != self.options.username.as_bytes() || !self.accepts(password) {
            self.state = Login::Refused;
            return Ok(self.state);
        }
        self.options.has_other_session &= !cancels;
        Ok(self.proceed())
    }

    /// `None` if the change is refused.
    pub fn change_password(&mut self, old: &[u8], new: &[u8], out: &mut Outbox) -> Result<Option<Login>, Violation> {
        require(matches!(self.state, Login::PasswordExpired | Login::In), "a password change out of turn")?;
        out.log.push("change password");
        let loss = out.temper.lost_changes.pop_front();
        out.temper.due = loss.map(|_| Rebuff::HangUp);
        if loss == Some(LostChange::BeforeEffect) {
            return Ok(None);
        }
        if !self.accepts(old) || !(8..=16).contains(&new.len()) || !new.iter().any(u8::is_ascii_digit) {
            return Ok(None);
        }
        self.options.password = Some(Secret::new(&String::from_utf8_lossy(new)));
        self.options.is_password_expired = false;
        Ok(Some(self.proceed()))
    }

    pub fn answer_duplicate(&mut self, cancels: bool, out: &mut Outbox) -> Result<Login, Violation> {
        require(self.state == Login::OtherSession, "there is no other session to cancel")?;
        if !cancels {
            self.state = Login::Refused;
            return Ok(self.state);
        }
        out.log.push("cancel other session");
        self.options.has_other_session = false;
        Ok(self.proceed())
    }

    fn proceed(&mut self) -> Login {
        self.state = match self.options {
            Options { is_password_expired: true, .. } => Login::PasswordExpired,
            Options { has_other_session: true, .. } => Login::OtherSession,
            _ => Login::In,
        };
        self.state
    }
}
