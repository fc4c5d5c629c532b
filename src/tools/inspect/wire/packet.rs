//! Finds the TCP segment in a packet, under its link header, VLAN tags and tunnels.

use std::net::SocketAddr;

use etherparse::{IpNumber, LaxIpSlice, TcpSlice, UdpSlice};
use pcap_file::DataLink;

use super::file::Packet;
use super::notice::Notice;

/// How many tags and tunnels may wrap a segment.
const MAX_LAYERS: usize = 16;

/// The EtherTypes.
const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const VLAN_TAGS: [u16; 3] = [0x8100, 0x88a8, 0x9100];
const MPLS: u16 = 0x8847;
const BRIDGED_ETHERNET: u16 = 0x6558;
const ERSPAN_2: u16 = 0x88be;

/// The port of RFC 7348, and Linux's older one, which Flannel and Cilium use.
const VXLAN_PORTS: [u16; 2] = [4789, 8472];
const GENEVE_PORT: u16 = 6081;

pub(super) struct Segment<'a> {
    pub(super) source: SocketAddr,
    pub(super) destination: SocketAddr,
    pub(super) sequence: u32,
    pub(super) acknowledgment: Option<u32>,
    pub(super) syn: bool,
    pub(super) fin: bool,
    pub(super) rst: bool,
    pub(super) payload: &'a [u8],
    /// How much more payload it had on the wire.
    pub(super) missing: usize,
}

/// The octets of one layer.
enum Layer<'a> {
    Ethernet(&'a [u8]),
    /// What follows an EtherType.
    Typed(u16, &'a [u8]),
    Ip(&'a [u8]),
}

/// The segment in a packet, or `None` if it carries something else than TCP.
pub(super) fn segment<'a>(packet: &'a Packet<'_>) -> Result<Option<Segment<'a>>, Notice> {
    let mut layer = link_layer(packet.link, &packet.data)?;
    for _ in 0..MAX_LAYERS {
        layer = match layer {
            None => break,
            Some(Layer::Ethernet(frame)) => typed(frame, 12, 14),
            Some(Layer::Typed(ether_type, rest)) => under_ether_type(ether_type, rest),
            Some(Layer::Ip(octets)) => {
                let Ok((ip, _)) = LaxIpSlice::from_slice(octets) else { break };
                if ip.payload().ip_number == IpNumber::TCP {
                    return tcp(&ip, packet.length.saturating_sub(packet.data.len()));
                }
                tunnelled(&ip)
            }
        };
    }
    Ok(None)
}

fn link_layer(link: DataLink, data: &[u8]) -> Result<Option<Layer<'_>>, Notice> {
    Ok(match link {
        DataLink::ETHERNET => Some(Layer::Ethernet(data)),
        DataLink::LINUX_SLL => typed(data, 14, 16),
        DataLink::LINUX_SLL2 => typed(data, 0, 20),
        // The address family in this header differs between systems, and IP names its version.
        DataLink::NULL | DataLink::LOOP => data.get(4..).map(Layer::Ip),
        DataLink::RAW | DataLink::IPV4 | DataLink::IPV6 => Some(Layer::Ip(data)),
        // Some programs write their system's own number for raw IP.
        other if matches!(u32::from(other), 12 | 14) => Some(Layer::Ip(data)),
        other => return Err(Notice::LinkType(other.into())),
    })
}

/// What follows a header of `length` octets, which has an EtherType at `offset`.
fn typed(header: &[u8], offset: usize, length: usize) -> Option<Layer<'_>> {
    let ether_type = u16::from_be_bytes(*header.get(offset..)?.first_chunk()?);
    Some(Layer::Typed(ether_type, header.get(length..)?))
}

fn under_ether_type(ether_type: u16, rest: &[u8]) -> Option<Layer<'_>> {
    match ether_type {
        IPV4 | IPV6 => Some(Layer::Ip(rest)),
        BRIDGED_ETHERNET => Some(Layer::Ethernet(rest)),
        ERSPAN_2 => rest.get(8..).map(Layer::Ethernet),
        MPLS => {
            let (label, rest) = rest.split_first_chunk::<4>()?;
            let is_last = label[2] & 1 == 1;
            Some(if is_last { Layer::Ip(rest) } else { Layer::Typed(MPLS, rest) })
        }
        tag if VLAN_TAGS.contains(&tag) => typed(rest, 2, 4),
        _ => None,
    }
}

/// What is inside the tunnels of container networks and of mirror ports.
fn tunnelled<'a>(ip: &LaxIpSlice<'a>) -> Option<Layer<'a>> {
    let payload = ip.payload();
    if payload.fragmented {
        return None;
    }
    let octets = payload.payload;
    match payload.ip_number {
        IpNumber::IPV4 | IpNumber::IPV6 => Some(Layer::Ip(octets)),
        IpNumber::GRE => {
            // A checksum, a key and a sequence number each add a word (RFC 2890 section 2).
            let words = (octets.first()? & 0b1011_0000).count_ones() as usize;
            typed(octets, 2, 4 + 4 * words)
        }
        IpNumber::UDP => {
            let udp = UdpSlice::from_slice_lax(octets).ok()?;
            let inner = udp.payload();
            match udp.destination_port() {
                GENEVE_PORT => typed(inner, 2, 8 + 4 * usize::from(inner.first()? & 0x3f)),
                port if VXLAN_PORTS.contains(&port) => inner.get(8..).map(Layer::Ethernet),
                _ => None,
            }
        }
        _ => None,
    }
}

/// Checksums are not checked: a host that leaves them to its network card captures wrong ones.
fn tcp<'a>(ip: &LaxIpSlice<'a>, snapped: usize) -> Result<Option<Segment<'a>>, Notice> {
    let payload = ip.payload();
    if payload.fragmented {
        return Err(Notice::Fragment);
    }
    let Ok(tcp) = TcpSlice::from_slice(payload.payload) else {
        return if snapped > 0 { Err(Notice::Snapped) } else { Ok(None) };
    };
    Ok(Some(Segment {
        source: SocketAddr::new(ip.source_addr(), tcp.source_port()),
        destination: SocketAddr::new(ip.destination_addr(), tcp.destination_port()),
        sequence: tcp.sequence_number(),
        acknowledgment: tcp.ack().then(|| tcp.acknowledgment_number()),
        syn: tcp.syn(),
        fin: tcp.fin(),
        rst: tcp.rst(),
        payload: tcp.payload(),
        missing: if payload.incomplete { snapped.min(usize::from(u16::MAX)) } else { 0 },
    }))
}
