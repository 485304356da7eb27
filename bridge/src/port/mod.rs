//! The serial port, which may come and go.

mod ioctl;
mod marks;
mod setup;

use std::io;
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::task::{Context, Poll};

use bytes::BytesMut;
use pbatm_config::{Error, Rs485};
use pbatm_proto::Baud;
use tokio::io::{AsyncRead, ReadBuf};
use tokio_serial::SerialStream;

pub(crate) use self::marks::Received;
use self::setup::Failure;

/// As much as a terminal's line discipline holds.
const READ_SIZE: usize = 4096;

/// What came of a read.
pub(crate) enum Read {
    Nothing,
    Bytes,
    Lost,
}

pub(crate) struct Port {
    path: PathBuf,
    baud: Baud,
    rs485: Option<Rs485>,
    stream: Option<SerialStream>,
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
        let Some(stream) = &mut self.stream else { return Read::Nothing };
        let mut buffer = ReadBuf::new(&mut self.scratch);
        let result = match Pin::new(&mut *stream).poll_read(cx, &mut buffer) {
            Poll::Ready(result) => result.map(|()| buffer.filled().len()),
            Poll::Pending if insist => stream.try_read(&mut self.scratch),
            Poll::Pending => return Read::Nothing,
        };
        let cause = match result {
            Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => {
                return Read::Nothing;
            }
            Err(error) => error.to_string(),
            // An unplugged adapter reads nothing, at once and for ever.
            Ok(0) => "it was unplugged or closed".to_owned(),
            Ok(len) => {
                self.raw.extend_from_slice(&self.scratch[..len]);
                return Read::Bytes;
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
        self.stream.as_mut().is_some_and(|stream| stream.try_write(bytes).is_ok_and(|len| len == bytes.len()))
    }
}

/// Bytes as the terminal coded them.
pub(crate) struct Unread(BytesMut);

impl Unread {
    pub(crate) fn decode(&mut self, take: impl FnMut(Received<'_>)) {
        marks::decode(&mut self.0, take);
    }
}
