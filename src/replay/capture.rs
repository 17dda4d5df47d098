//! Takes the TCP segments out of a pcap or pcapng file.

use std::fmt::Display;
use std::io::Read;
use std::net::{IpAddr, SocketAddr};

use anyhow::Result;
use etherparse::{EtherType, LaxNetSlice, LaxSlicedPacket, TransportSlice};
use pcap_file::pcap::PcapReader;
use pcap_file::{DataLink, TsResolution};

use super::flow::Segment;
use super::flows::Flows;
use super::pcapng::PcapNg;
use super::player::Player;
use crate::clock::SECOND;

pub fn play_pcap(reader: impl Read, flows: &mut Flows, player: &mut Player<'_>) -> Result<()> {
    let mut reader = PcapReader::new(reader)?;
    let header = reader.header();
    let unit = if header.ts_resolution == TsResolution::MicroSecond { 1000 } else { 1 };
    // Raw packets, because the checked ones are refused if the capture cut them short.
    while let Some(packet) = reader.next_raw_packet() {
        match packet {
            Ok(packet) => {
                let time = u64::from(packet.ts_sec) * SECOND + u64::from(packet.ts_frac) * unit;
                play_packet(header.datalink, &packet.data, Some(time), flows, player)?;
            }
            Err(error) => return stop_at(error, player),
        }
    }
    Ok(())
}

pub fn play_pcapng(reader: impl Read, flows: &mut Flows, player: &mut Player<'_>) -> Result<()> {
    let mut reader = PcapNg::new(reader);
    loop {
        match reader.next_packet() {
            Ok(Some(packet)) => play_packet(packet.link, packet.data, packet.time, flows, player)?,
            Ok(None) => return Ok(()),
            Err(error) => return stop_at(error, player),
        }
    }
}

/// A capture that was cut off is still worth what came before.
fn stop_at(error: impl Display, player: &mut Player<'_>) -> Result<()> {
    player.report.unreadable_rest(&error.to_string());
    Ok(())
}

fn play_packet(
    link: DataLink,
    data: &[u8],
    time: Option<u64>,
    flows: &mut Flows,
    player: &mut Player<'_>,
) -> Result<()> {
    let behind_header = |type_at: usize, len: usize| {
        let ether_type = EtherType(u16::from_be_bytes(*data.get(type_at..)?.first_chunk()?));
        Some(LaxSlicedPacket::from_ether_type(ether_type, data.get(len..)?))
    };
    let packet = match link {
        DataLink::ETHERNET => LaxSlicedPacket::from_ethernet(data).ok(),
        DataLink::LINUX_SLL => behind_header(14, 16),
        DataLink::LINUX_SLL2 => behind_header(0, 20),
        DataLink::NULL | DataLink::LOOP => data.get(4..).and_then(|ip| LaxSlicedPacket::from_ip(ip).ok()),
        DataLink::RAW | DataLink::IPV4 | DataLink::IPV6 => LaxSlicedPacket::from_ip(data).ok(),
        other => {
            player.report.hint = Some(format!("its link type, {other:?}, is not supported"));
            None
        }
    };
    let Some(LaxSlicedPacket { net: Some(net), transport: Some(TransportSlice::Tcp(tcp)), .. }) = packet else {
        return Ok(());
    };
    let (source, destination, is_cut): (IpAddr, IpAddr, _) = match &net {
        LaxNetSlice::Ipv4(ip) => {
            (ip.header().source_addr().into(), ip.header().destination_addr().into(), ip.payload().incomplete)
        }
        LaxNetSlice::Ipv6(ip) => {
            (ip.header().source_addr().into(), ip.header().destination_addr().into(), ip.payload().incomplete)
        }
        LaxNetSlice::Arp(_) => return Ok(()),
    };
    if is_cut {
        player.report.hint = Some("its packets were cut short: capture with `tcpdump -s 0`".into());
    } else if tcp.payload().starts_with(&[0x17, 3, 3]) {
        player.report.hint =
            Some("it holds TLS traffic, which is encrypted: have the daemon record the feed instead".into());
    }
    let ends = (SocketAddr::new(source, tcp.source_port()), SocketAddr::new(destination, tcp.destination_port()));
    let segment = Segment {
        ends,
        time,
        sequence: tcp.sequence_number(),
        acknowledged: tcp.ack().then(|| tcp.acknowledgment_number()),
        is_syn: tcp.syn(),
        is_fin: tcp.fin(),
        is_reset: tcp.rst(),
        is_cut,
        data: tcp.payload(),
    };
    flows.add(&segment, player)
}
