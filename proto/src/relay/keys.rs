//! Keyed links. `docs/security.md` gives the threat model and the messages.
//!
//! A switch copies one cell to many peers, so a frame is sealed once, under a key that its bridge draws at each start.
//! Every peer fetches that key with a Noise handshake of its own. The answer also says which message comes next, so
//! nothing that was recorded before can be played, whichever side has restarted.

use std::fmt;

use arrayvec::ArrayVec;
use snow::params::CipherChoice;
use snow::resolvers::{CryptoResolver, DefaultResolver};
use snow::types::Cipher;
use snow::{Builder, HandshakeState};

use super::{Payload, Reason, Settings};
use crate::atm::MAX_PAYLOAD;
use crate::{Instant, Span};

const PATTERN: &str = "Noise_NNpsk0_25519_ChaChaPoly_BLAKE2s";
const HELLO: u8 = 0xC1;
const WELCOME: u8 = 0xC2;
const SEALED: u8 = 0xC3;
const TAG_LEN: usize = 16;
/// What sealing adds to a frame: a type, a counter and a tag.
pub const SEAL_LEN: usize = 1 + 8 + TAG_LEN;
/// After this long with nothing authentic, a peer's messages count only after a new handshake.
const SESSION_LIFE: Span = Span::millis(2000);
/// A hello is repeated unchanged for this long, so that a slow answer still fits it.
const HELLO_LIFE: Span = Span::millis(3000);
/// Hellos are answered no more often than this, for anyone can replay one.
const ANSWER_PAUSE: Span = Span::millis(50);

/// The secret that all bridges of a network share.
#[derive(Clone, PartialEq, Eq)]
pub struct Key(pub [u8; 32]);

impl Key {
    /// A new key from the kernel's generator.
    pub fn random() -> Self {
        Self(random())
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key(..)")
    }
}

/// Tells one start of a bridge from another.
type Boot = [u8; 8];

/// What a message came to.
pub(super) enum Opened<'a> {
    Content(&'a [u8]),
    /// The peer has said hello, and awaits a welcome.
    Hello,
    Nothing,
}

struct Session {
    key: [u8; 32],
    boot: Boot,
    cipher: Box<dyn Cipher>,
    /// The least counter that is not a replay.
    next: u64,
}

#[derive(Default)]
struct Link {
    name: String,
    rank: u8,
    session: Option<Session>,
    alive_until: Instant,
    /// A hello has come from another start of the peer. It may be a replay, so the session stays until a new one works.
    doubted: bool,
    /// This bridge's hello, and when it was made.
    asking: Option<(HandshakeState, Payload, Instant)>,
    answering: Option<HandshakeState>,
    /// The last hello that was taken, and when.
    last_hello: Option<(Payload, Instant)>,
}

pub(super) struct Keys {
    shared: Key,
    name: String,
    rank: u8,
    key: [u8; 32],
    boot: Boot,
    cipher: Box<dyn Cipher>,
    counter: u64,
    links: Vec<Link>,
    opened: [u8; MAX_PAYLOAD],
}

/// Whether this is a message of a keyed link.
pub(super) fn is_keyed(payload: &[u8]) -> bool {
    matches!(payload, [HELLO | WELCOME | SEALED, ..]) && payload.len() > SEAL_LEN
}

fn cipher(key: &[u8; 32]) -> Box<dyn Cipher> {
    let mut cipher = DefaultResolver.resolve_cipher(&CipherChoice::ChaChaPoly).expect("the cipher is built in");
    cipher.set(key);
    cipher
}

fn random<const LEN: usize>() -> [u8; LEN] {
    let (mut bytes, mut source) = ([0; LEN], DefaultResolver.resolve_rng().expect("the generator is built in"));
    source.try_fill_bytes(&mut bytes).expect("the kernel gives random bytes");
    bytes
}

fn write(state: &mut HandshakeState, kind: u8, rank: u8, content: &[u8]) -> Option<Payload> {
    let mut message = [0; MAX_PAYLOAD - 2];
    let len = state.write_message(content, &mut message).ok()?;
    Some([kind, rank].into_iter().chain(message.into_iter().take(len)).collect())
}

impl Keys {
    pub(super) fn new(shared: Key, settings: &Settings) -> Self {
        let link =
            |peer: &super::Peer| Link { name: peer.name.clone(), rank: settings.rank(peer) as u8, ..Link::default() };
        let key = random();
        Self {
            shared,
            name: settings.own.name.clone(),
            rank: settings.rank(&settings.own) as u8,
            key,
            boot: random(),
            cipher: cipher(&key),
            counter: 0,
            links: settings.peers.iter().map(link).collect(),
            opened: [0; _],
        }
    }

    /// The prologue names both ends, so that no handshake can be reflected or passed on to a third.
    fn handshake(&self, peer: usize, asks: bool) -> Option<HandshakeState> {
        let (own, other) = (&self.name, &self.links[peer].name);
        let prologue = if asks { format!("pbatm 1\n{own}\n{other}") } else { format!("pbatm 1\n{other}\n{own}") };
        let builder =
            Builder::new(PATTERN.parse().ok()?).psk(0, &self.shared.0).ok()?.prologue(prologue.as_bytes()).ok()?;
        if asks { builder.build_initiator().ok() } else { builder.build_responder().ok() }
    }

    pub(super) fn is_alive(&self, now: Instant, peer: usize) -> bool {
        now < self.links[peer].alive_until
    }

    pub(super) fn needs_hello(&self, now: Instant, peer: usize) -> bool {
        !self.is_alive(now, peer) || self.links[peer].doubted
    }

    pub(super) fn hello(&mut self, now: Instant, peer: usize) -> Option<Payload> {
        if self.links[peer].asking.as_ref().is_none_or(|(.., made)| now > *made + HELLO_LIFE) {
            let mut state = self.handshake(peer, true)?;
            let message = write(&mut state, HELLO, self.links[peer].rank, &self.boot)?;
            self.links[peer].asking = Some((state, message, now));
        }
        self.links[peer].asking.as_ref().map(|(_, message, _)| message.clone())
    }

    pub(super) fn welcome(&mut self, peer: usize) -> Option<Payload> {
        let content: ArrayVec<u8, 48> =
            self.key.into_iter().chain(self.boot).chain(self.counter.to_be_bytes()).collect();
        write(&mut self.links[peer].answering.take()?, WELCOME, self.links[peer].rank, &content)
    }

    /// Encrypts at most 255 bytes. The CPCS-UU byte is authenticated with them.
    pub(super) fn seal(&mut self, content: &[u8], uu: u8) -> Payload {
        let mut message = Payload::from([0; MAX_PAYLOAD]);
        message[0] = SEALED;
        message[1..9].copy_from_slice(&self.counter.to_be_bytes());
        let len = self.cipher.encrypt(self.counter, &[SEALED, uu], content, &mut message[9..]);
        message.truncate(9 + len);
        self.counter += 1;
        message
    }

    /// Nothing that fails here changes any state.
    pub(super) fn open(&mut self, now: Instant, peer: usize, payload: &[u8], uu: u8) -> Result<Opened<'_>, Reason> {
        match payload {
            _ if !is_keyed(payload) => Err(Reason::Unkeyed),
            [SEALED, rest @ ..] => self.unseal(now, peer, rest, uu).map(Opened::Content),
            [_, rank, ..]
                if *rank != self.rank && self.links.iter().any(|link| link.rank == *rank) && self.links.len() > 1 =>
            {
                Ok(Opened::Nothing)
            }
            [HELLO, _, message @ ..] => self.take_hello(now, peer, message),
            _ => self.take_welcome(now, peer, &payload[2..]).map(|()| Opened::Nothing),
        }
    }

    fn unseal(&mut self, now: Instant, peer: usize, message: &[u8], uu: u8) -> Result<&[u8], Reason> {
        let link = &mut self.links[peer];
        let session = link.session.as_mut().filter(|_| now < link.alive_until).ok_or(Reason::NoSession)?;
        let (counter, sealed) = message.split_first_chunk().ok_or(Reason::Forged)?;
        let counter = u64::from_be_bytes(*counter);
        let len =
            session.cipher.decrypt(counter, &[SEALED, uu], sealed, &mut self.opened).map_err(|_| Reason::Forged)?;
        if counter < session.next {
            return Err(Reason::Replayed);
        }
        (session.next, link.alive_until) = (counter.saturating_add(1), now + SESSION_LIFE);
        Ok(&self.opened[..len])
    }

    fn take_hello(&mut self, now: Instant, peer: usize, message: &[u8]) -> Result<Opened<'_>, Reason> {
        let mut state = self.handshake(peer, false).ok_or(Reason::Forged)?;
        let len = state.read_message(message, &mut self.opened).map_err(|_| Reason::Forged)?;
        let link = &mut self.links[peer];
        if let Some((last, _)) = link.last_hello.as_ref().filter(|(_, taken)| now < *taken + ANSWER_PAUSE) {
            // Two bridges that start together cross their hellos, and each repeats its own.
            return if **last == *message { Ok(Opened::Nothing) } else { Err(Reason::Replayed) };
        }
        (link.answering, link.last_hello) = (Some(state), Some((message.iter().copied().collect(), now)));
        link.doubted |= link.session.as_ref().is_none_or(|session| session.boot != self.opened[..len]);
        Ok(Opened::Hello)
    }

    fn take_welcome(&mut self, now: Instant, peer: usize, message: &[u8]) -> Result<(), Reason> {
        let link = &mut self.links[peer];
        let (state, ..) = link.asking.as_mut().ok_or(Reason::Replayed)?;
        let len = state.read_message(message, &mut self.opened).map_err(|_| Reason::Forged)?;
        (link.asking, link.doubted) = (None, false);
        let fields = || {
            let (key, rest) = self.opened[..len].split_first_chunk()?;
            let (boot, rest) = rest.split_first_chunk()?;
            Some((*key, *boot, u64::from_be_bytes(*rest.first_chunk()?)))
        };
        let (key, boot, next) = fields().ok_or(Reason::Forged)?;
        // A welcome that was held back must not open the way for what has been played since it was made.
        let seen = link.session.as_ref().filter(|session| session.key == key).map_or(0, |session| session.next);
        link.session = Some(Session { key, boot, cipher: cipher(&key), next: next.max(seen) });
        link.alive_until = now + SESSION_LIFE;
        Ok(())
    }
}
