//! The way in: cells from the addresses and channels that the file names, reassembled for each peer.

use super::upkeep::Upkeep;
use super::{Event, PeerSet, Reason, Settings, Sink};
use crate::Instant;
use crate::atm::{Cell, CellKind, Pdu, Reassembler};

/// The cell in a datagram, and which of the peers in `from` sent it.
pub(super) fn admit(settings: &Settings, from: PeerSet, datagram: &[u8], sink: &mut dyn Sink) -> Option<(usize, Cell)> {
    let check = || {
        if from == PeerSet::EMPTY {
            return Err(Reason::Stranger);
        }
        let cell = Cell::parse(datagram)?;
        let sends_it = |peer: &usize| settings.peers.get(*peer).is_some_and(|peer| peer.channel == cell.channel());
        Ok((from.iter().find(sends_it).ok_or(Reason::WrongChannel)?, cell))
    };
    let (peer, cell) = check().map_err(|reason| sink.note(Event::Dropped(reason))).ok()?;
    sink.note(Event::Received(peer, &cell));
    Some((peer, cell))
}

pub(super) struct Receiver {
    reassemblers: Vec<Reassembler>,
}

impl Receiver {
    pub(super) fn new(settings: &Settings) -> Self {
        Self { reassemblers: settings.peers.iter().map(|_| Reassembler::default()).collect() }
    }

    /// What the PDU that this cell ends carries for the line, if it is sound and authentic.
    pub(super) fn handle_cell<'a>(
        &'a mut self,
        now: Instant,
        peer: usize,
        cell: &Cell,
        upkeep: &'a mut Upkeep,
        sink: &mut dyn Sink,
    ) -> Option<Pdu<'a>> {
        let pdu = match cell.kind() {
            CellKind::Data | CellKind::LastData => self.reassemblers[peer].handle_cell(cell).map_err(Reason::from),
            CellKind::SegmentOam | CellKind::EndToEndOam => {
                upkeep.handle_oam(now, peer, cell, sink);
                return None;
            }
            CellKind::Other => Err(Reason::UnknownCell),
        };
        let pdu = pdu.map_err(|reason| sink.note(Event::Dropped(reason))).ok()??;
        if pdu.after_remains {
            sink.note(Event::Dropped(Reason::Aal5Length));
        }
        let payload = upkeep.open(now, peer, &pdu).map_err(|reason| sink.note(Event::Dropped(reason))).ok()??;
        Some(Pdu { payload, ..pdu })
    }
}
