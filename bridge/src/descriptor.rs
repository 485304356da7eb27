//! Two steps with file descriptors for which tokio has no safe form.
#![expect(unsafe_code, reason = "tokio and tokio-serial deal in raw descriptors here")]

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};

use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio_serial::SerialStream;

/// Has the runtime watch a descriptor for reading alone. tokio's own socket also wakes after every send.
pub(crate) fn watch(descriptor: OwnedFd) -> io::Result<AsyncFd<OwnedFd>> {
    // SAFETY: the `AsyncFd` owns the descriptor, and no caller replaces it through `get_mut`.
    Ok(unsafe { AsyncFd::register_with_interest(descriptor, Interest::READABLE) }?)
}

pub(crate) fn borrow(stream: &SerialStream) -> BorrowedFd<'_> {
    // SAFETY: the stream keeps its descriptor open, and outlives the borrow.
    unsafe { BorrowedFd::borrow_raw(stream.as_raw_fd()) }
}
