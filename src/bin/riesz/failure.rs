//! Why a command did not finish, and the exit status that says so.

use std::fmt;
use std::process::ExitCode;

use riesz::ErrorKind;

use crate::console;

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Clone, Debug)]
pub enum Failure {
    BadInput(String),
    Other(String),
    Interrupted,
    /// The reader of standard output has had enough, as `head` does. That is no fault.
    Unwanted,
}

impl Failure {
    pub fn report(self) -> ExitCode {
        let status = match self {
            Self::Unwanted => return ExitCode::SUCCESS,
            Self::BadInput(_) => 2,
            Self::Other(_) | Self::Interrupted => 1,
        };
        console::error(&self);
        ExitCode::from(status)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::BadInput(message) | Self::Other(message) => message,
            Self::Interrupted => "interrupted",
            Self::Unwanted => "standard output was closed",
        })
    }
}

impl From<riesz::Error> for Failure {
    fn from(error: riesz::Error) -> Self {
        match error.kind() {
            ErrorKind::Interrupted => Self::Interrupted,
            _ if error.is_bad_input() => Self::BadInput(error.to_string()),
            _ => Self::Other(error.to_string()),
        }
    }
}

/// The first failure among tasks that were all tried, so that none lost its result to another's
/// failure. The later ones are printed.
pub fn first_of(outcomes: impl IntoIterator<Item = Outcome>) -> Outcome {
    let mut failures: Vec<Failure> = outcomes.into_iter().filter_map(Result::err).collect();
    failures.sort_by_key(|failure| matches!(failure, Failure::Unwanted));
    failures.dedup_by_key(|failure| failure.to_string());
    let others = failures.iter().skip(1).filter(|failure| !matches!(failure, Failure::Unwanted));
    others.for_each(console::error);
    failures.into_iter().next().map_or(Ok(()), Err)
}
