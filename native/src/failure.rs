//! The two ways in which the command fails, which its exit status tells apart.

use std::{io, path::Path};

use permeate_core::{Error, ErrorKind, StepError};

pub enum Failure {
    /// Nothing was run: the input or usage is bad, or the machine cannot take it.
    Refused(Error),
    /// A run began, and did not reach its end.
    Run(Error),
}

impl Failure {
    pub fn error(&self) -> &Error {
        let (Self::Refused(error) | Self::Run(error)) = self;
        error
    }

    pub fn exit_code(&self) -> u8 {
        if matches!(self, Self::Refused(_)) { 2 } else { 1 }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

impl From<StepError> for Failure {
    fn from(error: StepError) -> Self {
        Self::Run(error.to_error())
    }
}

pub fn failed<Cause: ToString>(kind: ErrorKind) -> impl FnOnce(Cause) -> Failure {
    move |cause| Failure::Run(Error::new(cause.to_string()).with_kind(kind))
}

/// Names the action and the file of an error from the system. A path that leads nowhere is the user's mistake.
pub fn cannot(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Error + use<> {
    let path = path.to_owned();
    move |cause| {
        use io::ErrorKind::*;
        let error = Error::new(format!("cannot {action} {}: {cause}", path.display())).with_kind(ErrorKind::System);
        match cause.kind() {
            NotFound | NotADirectory | IsADirectory | AlreadyExists | InvalidFilename => {
                error.with_kind(ErrorKind::Input)
            }
            StorageFull | QuotaExceeded => error.with_help("free some space, or report less often"),
            PermissionDenied | ReadOnlyFilesystem => error.with_help("check its permissions, or choose another path"),
            _ => error,
        }
    }
}
