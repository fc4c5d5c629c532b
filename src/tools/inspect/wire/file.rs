//! Reads the packets of a pcap or pcapng file, which may be compressed with gzip.

use std::borrow::Cow;
use std::io::{self, Cursor, Read};
use std::time::Duration;

use flate2::read::MultiGzDecoder;
use pcap_file::pcap::{PcapReadError, PcapReader, PcapTsResolution};
use pcap_file::pcapng::blocks::{ENHANCED_PACKET_BLOCK, PACKET_BLOCK, SIMPLE_PACKET_BLOCK};
use pcap_file::pcapng::{Block, PcapNgReadError, PcapNgReader, PcapNgState, RawBlock};
use pcap_file::{DataLink, Endianness};

use super::notice::Notice;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
const PCAPNG_MAGIC: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
const DECRYPTION_SECRETS_BLOCK: u32 = 10;
/// The type of secrets in that block which is a TLS key log.
const TLS_KEY_LOG: u32 = 0x544c_534b;

type Input<'a> = Box<dyn Read + 'a>;

#[derive(Debug, thiserror::Error)]
pub(crate) enum OpenError {
    #[error("{0}")]
    Io(#[from] io::Error),
    #[error("it is empty")]
    Empty,
    #[error("it is not a pcap or pcapng file, plain or compressed with gzip")]
    Format(#[source] PcapReadError),
    #[error("its pcapng header is damaged or cut off")]
    Header(#[source] PcapNgReadError),
}

pub(super) struct Packet<'a> {
    pub(super) link: DataLink,
    pub(super) time: Duration,
    pub(super) data: Cow<'a, [u8]>,
    /// How long it was on the wire.
    pub(super) length: usize,
}

pub(super) enum Record<'a> {
    Packet(Packet<'a>),
    /// A packet whose block is damaged.
    Unreadable,
    /// Lines of a TLS key log, as `editcap --inject-secrets` stores them.
    Secrets(Vec<u8>),
    Other,
}

pub(super) enum File<'a> {
    Pcap(PcapReader<Input<'a>>),
    PcapNg(Box<PcapNgReader<Input<'a>>>),
}

impl<'a> File<'a> {
    /// Tells the format by the first octets, since the names of such files often mislead.
    pub(super) fn open(input: impl Read + 'a) -> Result<Self, OpenError> {
        let (mut magic, mut input) = peek(input)?;
        if magic.starts_with(&GZIP_MAGIC) {
            (magic, input) = peek(MultiGzDecoder::new(input))?;
        }
        if magic.is_empty() {
            Err(OpenError::Empty)
        } else if magic == PCAPNG_MAGIC {
            Ok(Self::PcapNg(Box::new(PcapNgReader::new(input).map_err(OpenError::Header)?)))
        } else {
            PcapReader::new(input).map(Self::Pcap).map_err(OpenError::Format)
        }
    }

    /// The next record. Nothing can be read after an error.
    pub(super) fn next(&mut self) -> Option<Result<Record<'_>, Notice>> {
        match self {
            Self::Pcap(reader) => next_of_pcap(reader),
            Self::PcapNg(reader) => Some(match reader.next_raw_block()? {
                Ok((block, state)) => Ok(record(block, state)),
                Err(PcapNgReadError::Io(error)) => Err(notice(&error)),
                Err(_) => Err(Notice::Damaged),
            }),
        }
    }
}

/// The first four octets, and a reader that still begins with them.
fn peek<'a>(mut input: impl Read + 'a) -> io::Result<(Vec<u8>, Input<'a>)> {
    let mut magic = Vec::new();
    input.by_ref().take(4).read_to_end(&mut magic)?;
    Ok((magic.clone(), Box::new(Cursor::new(magic).chain(input))))
}

fn notice(error: &io::Error) -> Notice {
    if error.kind() == io::ErrorKind::UnexpectedEof { Notice::CutOff } else { Notice::Damaged }
}

/// Reads a raw packet, because real files break the rules that `PcapPacket` insists on, such as
/// that no packet is longer than the header's snapshot length.
fn next_of_pcap<'a>(reader: &'a mut PcapReader<Input<'_>>) -> Option<Result<Record<'a>, Notice>> {
    let header = reader.header();
    let packet = match reader.next_raw_packet()? {
        Ok(packet) => packet,
        Err(PcapReadError::Io(error)) => return Some(Err(notice(&error))),
        Err(_) => return Some(Err(Notice::Damaged)),
    };
    let fraction = match header.ts_resolution {
        PcapTsResolution::MicroSecond => Duration::from_micros(packet.ts_frac.into()),
        PcapTsResolution::NanoSecond => Duration::from_nanos(packet.ts_frac.into()),
    };
    Some(Ok(Record::Packet(Packet {
        // The upper half of the field describes a frame check sequence.
        link: DataLink::from(u32::from(header.datalink) & 0xffff),
        time: Duration::from_secs(packet.ts_sec.into()) + fraction,
        data: packet.data,
        length: packet.orig_len as usize,
    })))
}

fn record<'a>(block: RawBlock<'a>, state: &PcapNgState) -> Record<'a> {
    match block.type_ {
        ENHANCED_PACKET_BLOCK | SIMPLE_PACKET_BLOCK | PACKET_BLOCK => {
            packet(block, state).map_or(Record::Unreadable, Record::Packet)
        }
        DECRYPTION_SECRETS_BLOCK => {
            key_log(&block.body, state.endianness()).map_or(Record::Other, Record::Secrets)
        }
        _ => Record::Other,
    }
}

fn packet<'a>(block: RawBlock<'a>, state: &PcapNgState) -> Option<Packet<'a>> {
    let (interface, time, data, length) = match block.try_into_block(state).ok()? {
        Block::EnhancedPacket(it) => (it.interface_id, it.timestamp, it.data, it.original_len),
        Block::Packet(it) => (it.interface_id.into(), it.timestamp, it.data, it.original_len),
        Block::SimplePacket(it) => (0, Duration::ZERO, it.data, it.original_len),
        _ => return None,
    };
    let link = state.interfaces().get(interface as usize)?.linktype;
    Some(Packet { link, time, data, length: length as usize })
}

fn key_log(body: &[u8], endianness: Endianness) -> Option<Vec<u8>> {
    let number = match endianness {
        Endianness::Big => u32::from_be_bytes,
        Endianness::Little => u32::from_le_bytes,
    };
    let (kind, rest) = body.split_first_chunk()?;
    let (length, rest) = rest.split_first_chunk()?;
    let secrets = rest.get(..number(*length) as usize)?;
    (number(*kind) == TLS_KEY_LOG).then(|| secrets.to_vec())
}
