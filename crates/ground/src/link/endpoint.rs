use std::fmt;
use std::io;
use std::net::{SocketAddr, TcpListener, TcpStream};

use schemars::JsonSchema;
use serde::Deserialize;

/// A protocol, an IP address and a port, such as `tcp/127.0.0.1:10015` or `udp/[::1]:10025`.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(inline)]
pub struct Endpoint {
    pub is_udp: bool,
    pub address: SocketAddr,
}

impl Endpoint {
    pub const fn local(port: u16) -> Self {
        let address = SocketAddr::new(std::net::IpAddr::V4(std::net::Ipv4Addr::LOCALHOST), port);
        Self { is_udp: false, address }
    }

    /// The address at which a program on this machine reaches it.
    pub fn host(self) -> String {
        match self.address.ip() {
            ip if !ip.is_unspecified() => ip.to_string(),
            ip if ip.is_ipv4() => "127.0.0.1".into(),
            _ => "::1".into(),
        }
    }

    pub(super) fn listen(self) -> io::Result<TcpListener> {
        let listener = TcpListener::bind(self.address)?;
        listener.set_nonblocking(true).map(|()| listener)
    }
}

/// A client that is waiting, made non-blocking.
pub(super) fn accept(listener: &TcpListener) -> Option<TcpStream> {
    let (stream, _) = listener.accept().ok()?;
    stream.set_nonblocking(true).and_then(|()| stream.set_nodelay(true)).ok().map(|()| stream)
}

impl TryFrom<String> for Endpoint {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let parse = |text: &str| {
            let (protocol, address) = text.split_once('/')?;
            let address: SocketAddr = address.replace("localhost", "127.0.0.1").parse().ok()?;
            (matches!(protocol, "tcp" | "udp") && address.port() != 0)
                .then_some(Self { is_udp: protocol == "udp", address })
        };
        parse(&text.trim().to_lowercase()).ok_or_else(|| {
            let cure = "write `tcp` or `udp`, an IP address and a port, as in tcp/127.0.0.1:10015";
            format!("`{text}` is no endpoint; {cure}")
        })
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", if self.is_udp { "udp" } else { "tcp" }, self.address)
    }
}
