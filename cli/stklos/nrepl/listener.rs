//! Where clients connect: a Unix socket for this user alone, or a loopback port.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::net::{Ipv4Addr, TcpListener};
use std::path::PathBuf;
use std::time::Duration;

use stklos_os::local_socket::{LocalListener, connection_file};

use super::{Mailbox, connection};

pub enum Listener {
    Port(TcpListener),
    Socket(LocalListener, PathBuf),
}

/// Removes the socket's file when the server ends.
pub struct SocketFile(PathBuf);

impl Drop for SocketFile {
    fn drop(&mut self) {
        // One that stays is replaced by the next server.
        let _ = std::fs::remove_file(&self.0);
    }
}

impl Listener {
    pub fn bind(address: &OsStr) -> io::Result<(Listener, Option<SocketFile>)> {
        if let Some(digits) = address.to_str().filter(|it| it.bytes().all(|it| it.is_ascii_digit()))
        {
            let port: u16 = (digits.parse())
                .map_err(|_| io::Error::other("expected a path, or a port from 0 to 65535"))?;
            return Ok((Listener::Port(TcpListener::bind((Ipv4Addr::LOCALHOST, port))?), None));
        }
        let (listener, path) =
            (LocalListener::bind(address.as_ref())?, std::path::absolute(address)?);
        Ok((Listener::Socket(listener, path.clone()), Some(SocketFile(path))))
    }

    /// In the words that nREPL clients look for.
    pub fn announcement(&self) -> io::Result<String> {
        Ok(match self {
            Listener::Socket(_, path) => {
                format!("nREPL server listening on nrepl+unix:{}\n", path.display())
            }
            Listener::Port(listener) => format!(
                "warning: any user of this machine can connect to the port, and run code as you\n\
                 nREPL server started on port {0} on host 127.0.0.1 - nrepl://127.0.0.1:{0}\n",
                listener.local_addr()?.port()
            ),
        })
    }

    fn accept(&self) -> io::Result<File> {
        match self {
            Listener::Socket(listener, _) => listener.accept(),
            Listener::Port(listener) => {
                let (stream, _) = listener.accept()?;
                stream.set_nodelay(true)?;
                connection_file(stream)
            }
        }
    }

    pub(super) fn serve(self, mailbox: &Mailbox) {
        for number in 0.. {
            if self.accept().and_then(|socket| connection::open(number, socket, mailbox)).is_err() {
                // Descriptors or threads have run out. Trying again at once would only spin.
                std::thread::sleep(Duration::from_millis(100));
            }
        }
    }
}
