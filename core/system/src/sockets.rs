//! TCP sockets.

use std::cell::{Cell, RefCell};
use std::io;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::os::fd::AsRawFd;
use std::rc::{Rc, Weak};

use stklos_builtins::os_error;
use stklos_runtime::heap::{NativeObject, Object};
use stklos_runtime::primitive::{FromValue, Kinds, Result, Throw, primitive};
use stklos_runtime::{Value, Vm};
use stklos_syntax::sym;

use crate::ports::offload::while_others_run;
use crate::ports::waiting::{self, Direction, Retry};
use crate::ports::{Access, Buffering, Content, Medium, Port};

const INPUT: usize = 1;
const OUTPUT: usize = 2;

enum Role {
    Server { listener: RefCell<Option<TcpListener>>, clients: RefCell<Vec<Weak<Endpoint>>> },
    Client { host: String, peer: SocketAddr, ports: Vec<Rc<Port>> },
}

struct Endpoint {
    role: Role,
    local: SocketAddr,
    /// The server's port, on either side of a connection.
    port_number: u16,
    is_down: Cell<bool>,
}

impl NativeObject for Endpoint {
    fn type_name(&self) -> &str {
        "socket"
    }

    fn print(&self) -> Option<String> {
        Some(match &self.role {
            Role::Server { .. } => format!("#[server-socket {}]", self.local),
            Role::Client { peer, .. } => format!("#[client-socket {peer}]"),
        })
    }
}

impl Endpoint {
    fn disconnect(&self) {
        match &self.role {
            Role::Server { clients, .. } => {
                clients.take().iter().filter_map(Weak::upgrade).for_each(|one| one.disconnect());
            }
            Role::Client { ports, .. } => {
                self.is_down.set(true);
                ports.iter().for_each(|port| port.hang_up());
            }
        }
    }
}

struct Socket {
    object: Object,
    endpoint: Rc<Endpoint>,
}

impl FromValue for Socket {
    const EXPECTED: &'static str = "a socket";
    const KINDS: Kinds = Kinds::OTHER;

    fn from_value(value: Value) -> Option<Socket> {
        Some(Socket { endpoint: value.as_native()?, object: value.as_object()? })
    }
}

struct PortNumber(u16);

impl FromValue for PortNumber {
    const EXPECTED: &'static str = "a port number";
    const KINDS: Kinds = Kinds::FIXNUM;

    fn from_value(value: Value) -> Option<PortNumber> {
        value.as_fixnum()?.try_into().ok().map(PortNumber)
    }
}

/// `host` is the name that was dialled; an accepted connection has none.
fn connection(
    vm: &mut Vm,
    stream: TcpStream,
    host: Option<&str>,
    is_line_buffered: Option<bool>,
) -> io::Result<Value> {
    let (local, peer) = (stream.local_addr()?, stream.peer_addr()?);
    stream.set_nonblocking(false)?;
    // Turn off Nagle's algorithm, since the port does its own buffering.
    stream.set_nodelay(true)?;
    let buffering =
        if is_line_buffered == Some(false) { Buffering::Block } else { Buffering::Line };
    let slots = [(stream.try_clone()?, Access::Read), (stream, Access::Write)];
    let slots = slots.map(|(stream, access)| {
        let file = stklos_os::descriptor::into_file(stream);
        let port = Port::over_file(file, &peer.to_string(), access, Content::Both);
        port.on(Medium::Socket).buffered(buffering).into_object(vm)
    });
    let role = Role::Client {
        host: host.map_or_else(|| peer.ip().to_string(), str::to_owned),
        peer,
        ports: slots.iter().filter_map(|port| port.as_native()).collect(),
    };
    let port_number = if host.is_some() { peer.port() } else { local.port() };
    let endpoint = Endpoint { role, local, port_number, is_down: Cell::new(false) };
    Ok(vm.heap.native(Rc::new(endpoint), &slots).value())
}

/// <doc EXT make-client-socket
/// (make-client-socket host port)
/// (make-client-socket host port line-buffered?)
///
/// Connects to a TCP server. Output is sent at each newline unless |line-buffered?| is |#f|,
/// in which case it waits for |flush-output-port|. Other threads run while it looks the name up and
/// connects.
/// doc>
#[primitive("make-client-socket", result = OTHER)]
fn make_client_socket(
    vm: &mut Vm,
    host: String,
    port: PortNumber,
    is_line_buffered: Option<bool>,
) -> Result<Value> {
    let address = (host.clone(), port.0);
    let finish = move |vm: &mut Vm, stream: io::Result<TcpStream>| {
        let socket = stream.and_then(|it| connection(vm, it, Some(&host), is_line_buffered));
        socket.map_err(|error| {
            os_error::failed(&format!("connect to port {} of {host:?}", port.0), &error, &[])
        })
    };
    while_others_run(vm, sym!("make-client-socket"), || TcpStream::connect(address), finish)
}

/// <doc EXT make-server-socket
/// (make-server-socket)
/// (make-server-socket port)
/// (make-server-socket port address)
///
/// Listens for TCP connections on |port|, which the system chooses if it is 0 or left out. With
/// no |address| it listens on every network; with |"127.0.0.1"|, only to this computer.
/// doc>
#[primitive("make-server-socket", result = OTHER)]
fn make_server_socket(
    vm: &mut Vm,
    port: Option<PortNumber>,
    address: Option<String>,
) -> Result<Value> {
    let port = port.map_or(0, |port| port.0);
    let listen = move || {
        let listener = TcpListener::bind((address.as_deref().unwrap_or("0.0.0.0"), port))?;
        // Another process may take the connection between our poll and our accept.
        listener.set_nonblocking(true)?;
        Ok((listener.local_addr()?, listener))
    };
    while_others_run(vm, sym!("make-server-socket"), listen, move |vm, listening| {
        let (local, listener) = listening
            .map_err(|error| os_error::failed(&format!("listen on port {port}"), &error, &[]))?;
        Ok(server(vm, listener, local))
    })
}

fn server(vm: &mut Vm, listener: TcpListener, local: SocketAddr) -> Value {
    let role = Role::Server { listener: Some(listener).into(), clients: RefCell::default() };
    let endpoint = Endpoint { role, local, port_number: local.port(), is_down: Cell::new(false) };
    vm.heap.native(Rc::new(endpoint), &[Value::FALSE; 2]).value()
}

/// <doc EXT socket-accept
/// (socket-accept server)
/// (socket-accept server line-buffered?)
///
/// Waits for a connection, and returns a client socket for it. Other threads run meanwhile.
/// |line-buffered?| is as for |make-client-socket|.
/// doc>
#[primitive("socket-accept", result = OTHER)]
fn socket_accept(vm: &mut Vm, server: Socket, is_line_buffered: Option<bool>) -> Result<Value> {
    let value = server.object.value();
    let Role::Server { listener, clients } = &server.endpoint.role else {
        return Err(Throw::expected("a server socket", value));
    };
    let listener = listener.borrow();
    let listener =
        listener.as_ref().ok_or_else(|| Throw::about("the socket is down:", &[value]))?;
    let descriptor = listener.as_raw_fd();
    let accepted = loop {
        match listener.accept() {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            outcome => break outcome,
        }
        if !waiting::until_ready(vm, descriptor, Direction::Read) {
            let arguments = [value, Value::boolean(is_line_buffered != Some(false))];
            let retry = Retry::new("socket-accept", &arguments);
            return Err(retry.after("%await-descriptor", &[Value::fixnum(descriptor.into())]));
        }
    };
    let client = accepted
        .and_then(|(stream, _)| connection(vm, stream, None, is_line_buffered))
        .map_err(|error| os_error::failed("accept a connection", &error, &[value]))?;
    let mut clients = clients.borrow_mut();
    clients.retain(|client| client.upgrade().is_some_and(|client| !client.is_down.get()));
    clients.extend(client.as_native().as_ref().map(Rc::downgrade));
    Ok(client)
}

/// <doc EXT socket-shutdown
/// (socket-shutdown socket)
/// (socket-shutdown socket close?)
///
/// Sends what a client socket has buffered, ends its connection and closes its ports. For a
/// server, does that to all its clients, and stops listening unless |close?| is |#f|.
/// doc>
#[primitive("socket-shutdown")]
fn socket_shutdown(socket: Socket, closes: Option<bool>) {
    socket.endpoint.disconnect();
    if let (Role::Server { listener, .. }, None | Some(true)) = (&socket.endpoint.role, closes) {
        socket.endpoint.is_down.set(true);
        listener.take();
    }
}

/// <doc EXT socket?
/// (socket? obj)
///
/// Tells whether |obj| is a socket.
/// doc>
#[primitive("socket?", safe, holds_within = OTHER)]
fn is_socket(value: Value) -> bool {
    Socket::from_value(value).is_some()
}

/// <doc EXT socket-server?
/// (socket-server? obj)
///
/// Tells whether |obj| is a socket made by |make-server-socket|.
/// doc>
#[primitive("socket-server?", safe)]
fn is_server(value: Value) -> bool {
    is_socket(value) && !is_client(value)
}

/// <doc EXT socket-client?
/// (socket-client? obj)
///
/// Tells whether |obj| is a socket made by |make-client-socket| or |socket-accept|.
/// doc>
#[primitive("socket-client?", safe)]
fn is_client(value: Value) -> bool {
    Socket::from_value(value).is_some_and(|one| matches!(one.endpoint.role, Role::Client { .. }))
}

/// <doc EXT socket-down?
/// (socket-down? socket)
///
/// Tells whether |socket| has been shut down.
/// doc>
#[primitive("socket-down?")]
fn is_down(socket: Socket) -> bool {
    socket.endpoint.is_down.get()
}

/// <doc EXT socket-host-name
/// (socket-host-name socket)
///
/// Returns the host that a client socket was asked to connect to, or the peer's address for one
/// that was accepted. Returns |#f| for a server.
/// doc>
#[primitive("socket-host-name")]
fn socket_host_name(socket: Socket) -> Option<String> {
    let Role::Client { host, .. } = &socket.endpoint.role else { return None };
    Some(host.clone())
}

/// <doc EXT socket-host-address
/// (socket-host-address socket)
///
/// Returns the IP address of a client socket's peer, as a string. Returns |#f| for a server.
/// doc>
#[primitive("socket-host-address")]
fn socket_host_address(socket: Socket) -> Option<String> {
    let Role::Client { peer, .. } = &socket.endpoint.role else { return None };
    Some(peer.ip().to_string())
}

/// <doc EXT socket-local-address
/// (socket-local-address socket)
///
/// Returns the IP address of this end of |socket|, as a string.
/// doc>
#[primitive("socket-local-address")]
fn socket_local_address(socket: Socket) -> String {
    socket.endpoint.local.ip().to_string()
}

/// <doc EXT socket-port-number
/// (socket-port-number socket)
///
/// Returns the port on which the server listens, whichever end |socket| is.
/// doc>
#[primitive("socket-port-number")]
fn socket_port_number(socket: Socket) -> i64 {
    socket.endpoint.port_number.into()
}

/// <doc EXT socket-input
/// (socket-input socket)
///
/// Returns the port, both textual and binary, that reads from a client socket's peer. Returns
/// |#f| for a server.
/// doc>
#[primitive("socket-input")]
fn socket_input(socket: Socket) -> Value {
    socket.object.get(INPUT)
}

/// <doc EXT socket-output
/// (socket-output socket)
///
/// Returns the port, both textual and binary, that writes to a client socket's peer. Closing it
/// shows the peer the end of file. Returns |#f| for a server.
/// doc>
#[primitive("socket-output")]
fn socket_output(socket: Socket) -> Value {
    socket.object.get(OUTPUT)
}
