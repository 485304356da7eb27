//! The serial port, which may come and go.

mod ioctl;
mod marks;
mod setup;

use std::io;
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::task::{Context, Poll};

use bytes::BytesMut;
use pbatm_config::{Error, Rs485};
use pbatm_proto::Baud;
use tokio::io::unix::AsyncFd;
use tokio_serial::SerialStream;

pub(crate) use self::marks::Received;
use self::setup::Failure;

/// As much as a terminal's line discipline holds.
const READ_SIZE: usize = 4096;

/// What came of a read.
pub(crate) enum Read {
    Nothing,
    Bytes { has_more: bool },
    Lost,
}

pub(crate) struct Port {
    path: PathBuf,
    baud: Baud,
    rs485: Option<Rs485>,
    /// The port, and the runtime's watch for its input.
    stream: Option<(SerialStream, AsyncFd<OwnedFd>)>,
    scratch: Box<[u8]>,
    raw: BytesMut,
    /// Why the port last failed to open, so that the log says it once.
    complaint: Option<Error>,
}

impl Port {
    pub(crate) fn new(path: &Path, baud: Baud, rs485: Option<Rs485>) -> Self {
        let (scratch, raw) = (vec![0; READ_SIZE].into(), BytesMut::with_capacity(2 * READ_SIZE));
        Self { path: path.to_owned(), baud, rs485, stream: None, scratch, raw, complaint: None }
    }

    pub(crate) fn is_up(&self) -> bool {
        self.stream.is_some()
    }

    /// Tries to open the port. It is an error only if the port is unfit and the bridge is `starting`.
    pub(crate) fn open(&mut self, starting: bool) -> Result<(), Error> {
        match setup::open(&self.path, self.baud, self.rs485) {
            Ok(stream) => {
                tracing::info!("port {} is up at {}, 8E1", self.path.display(), self.baud);
                (self.stream, self.complaint) = (Some(stream), None);
                self.raw.clear();
            }
            Err(Failure::Unfit(error)) if starting => return Err(error),
            Err(Failure::Unfit(error) | Failure::Absent(error)) => {
                if self.complaint.as_ref() != Some(&error) {
                    tracing::warn!("{}; {}; trying again until it opens", error.summary(), error.cure());
                }
                self.complaint = Some(error);
            }
        }
        Ok(())
    }

    /// Reads once. With `insist`, it asks the kernel even if the runtime has seen no bytes come.
    pub(crate) fn read(&mut self, cx: &mut Context<'_>, insist: bool) -> Read {
        let Some((stream, watch)) = &mut self.stream else { return Read::Nothing };
        let ready = watch.poll_read_ready(cx);
        if ready.is_pending() && !insist {
            return Read::Nothing;
        }
        let result = stream.try_read(&mut self.scratch);
        // A short read has emptied the port, and new bytes make a new event. That spares a read which finds nothing.
        if let Poll::Ready(Ok(mut ready)) = ready
            && !result.as_ref().is_ok_and(|len| *len > READ_SIZE / 2)
        {
            ready.clear_ready();
        }
        let has_more = watch.poll_read_ready(cx).is_ready();
        let cause = match result {
            Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => {
                return Read::Nothing;
            }
            Err(error) => error.to_string(),
            // An unplugged adapter reads nothing, at once and for ever.
            Ok(0) => "it was unplugged or closed".to_owned(),
            Ok(len) => {
                self.raw.extend_from_slice(&self.scratch[..len]);
                return Read::Bytes { has_more };
            }
        };
        tracing::warn!("port {} is down: {cause}", self.path.display());
        self.stream = None;
        Read::Lost
    }

    /// Lends out the buffer of what has been read, so that `take` may use the port.
    pub(crate) fn received(&mut self) -> Unread {
        Unread(std::mem::take(&mut self.raw))
    }

    pub(crate) fn give_back(&mut self, unread: Unread) {
        self.raw = unread.0;
    }

    /// Whether the port took all the bytes. A rest is never written later, for that would put a gap into a frame.
    pub(crate) fn write(&mut self, bytes: &[u8]) -> bool {
        self.stream.as_mut().is_some_and(|(stream, _)| stream.try_write(bytes).is_ok_and(|len| len == bytes.len()))
    }
}

/// Bytes as the terminal coded them.
pub(crate) struct Unread(BytesMut);

impl Unread {
    pub(crate) fn decode(&mut self, take: impl FnMut(Received<'_>)) {
        marks::decode(&mut self.0, take);
    }
}
