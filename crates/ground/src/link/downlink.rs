//! Sends telemetry to every TCP client, or to one UDP address.

use std::io::{self, ErrorKind, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream, UdpSocket};

use polhode_interfaces::messages::GroundStatus;

use super::endpoint::accept;
use super::{Endpoint, MAX_BACKLOG, MAX_CLIENTS, add};
use crate::packet::packets;

pub enum Downlink {
    Tcp(TcpListener, Vec<Client>),
    Udp(UdpSocket, SocketAddr),
}

pub struct Client {
    stream: TcpStream,
    unsent: Vec<u8>,
}

impl Downlink {
    pub fn open(endpoint: Endpoint) -> io::Result<Self> {
        if !endpoint.is_udp {
            return Ok(Self::Tcp(endpoint.listen()?, Vec::new()));
        }
        let own: IpAddr = match endpoint.address.ip() {
            ip if ip.is_loopback() => ip,
            IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let socket = UdpSocket::bind((own, 0))?;
        socket.set_nonblocking(true)?;
        Ok(Self::Udp(socket, endpoint.address))
    }

    /// Lets waiting clients in. With too many, the one that is furthest behind or else the newest
    /// goes, so that connections which are opened and forgotten do not cut a working one off.
    pub fn admit(&mut self, counts: &mut GroundStatus) {
        let Self::Tcp(listener, clients) = self else { return };
        for stream in std::iter::from_fn(|| accept(listener)).take(MAX_CLIENTS) {
            if clients.len() == MAX_CLIENTS {
                let worst = (0..MAX_CLIENTS).max_by_key(|&index| clients[index].unsent.len());
                clients.remove(worst.unwrap_or_default());
                add(&mut counts.clients_dropped, 1);
            }
            clients.push(Client { stream, unsent: Vec::new() });
        }
    }

    /// Whether someone is connected, and has taken all that was sent.
    pub fn is_ready(&self) -> bool {
        let Self::Tcp(_, clients) = self else { return true };
        let is_connected = |client: &Client| match client.stream.peek(&mut [0]) {
            Ok(length) => length > 0,
            Err(error) => error.kind() == ErrorKind::WouldBlock,
        };
        clients.iter().any(|client| client.unsent.is_empty() && is_connected(client))
    }

    pub fn send(&mut self, bytes: &[u8], counts: &mut GroundStatus) {
        match self {
            Self::Udp(socket, address) => {
                let lost =
                    packets(bytes).filter(|packet| socket.send_to(packet, *address).is_err());
                add(&mut counts.telemetry_dropped, lost.count());
            }
            Self::Tcp(_, clients) => {
                clients.retain_mut(|client| {
                    match client.send(bytes) {
                        Ok(()) if client.unsent.len() <= MAX_BACKLOG => return true,
                        Ok(()) => add(&mut counts.clients_dropped, 1),
                        Err(_) => add(&mut counts.clients_left, 1),
                    }
                    false
                });
                counts.telemetry_clients = clients.len() as u32;
            }
        }
    }
}

impl Client {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.unsent.extend_from_slice(bytes);
        if self.unsent.is_empty() {
            return Ok(());
        }
        match self.stream.write(&self.unsent) {
            Ok(sent) => drop(self.unsent.drain(..sent)),
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }
}
