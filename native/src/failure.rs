//! The two ways in which the command fails, which its exit status tells apart.

use std::{io, path::Path, process::ExitCode};

use permeate_core::InputError;

pub enum Failure {
    /// Bad input or usage.
    Input(InputError),
    /// A sound case that did not reach its end.
    Run(InputError),
}

impl Failure {
    pub fn error(&self) -> &InputError {
        let (Self::Input(error) | Self::Run(error)) = self;
        error
    }

    pub fn exit_code(&self) -> ExitCode {
        ExitCode::from(if matches!(self, Self::Input(_)) { 2 } else { 1 })
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self::Input(error)
    }
}

pub fn failed(cause: impl std::error::Error) -> Failure {
    Failure::Run(InputError::new(cause.to_string()))
}

/// Names the action and the file of an error from the system.
pub fn cannot(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> InputError + use<> {
    let path = path.to_owned();
    move |cause| {
        let error = InputError::new(format!("cannot {action} {}: {cause}", path.display()));
        match cause.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                error.with_help("free some space, or report less often")
            }
            io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem => {
                error.with_help("check its permissions, or choose another path")
            }
            _ => error,
        }
    }
}
