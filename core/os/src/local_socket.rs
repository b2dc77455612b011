//! Servers for this machine: sockets that have a file's name, and connections as files.

use std::fs::File;
use std::io;
use std::net::TcpStream;
use std::path::Path;

#[cfg(unix)]
pub struct LocalListener(std::os::unix::net::UnixListener);

#[cfg(unix)]
impl LocalListener {
    /// Only this user can connect. A socket that an ended server has left is replaced.
    pub fn bind(path: &Path) -> io::Result<LocalListener> {
        use std::os::unix::fs::FileTypeExt;
        use std::os::unix::net::{UnixListener, UnixStream};

        match path.symlink_metadata() {
            Ok(found) if !found.file_type().is_socket() => {
                return Err(io::Error::other("a file that is no socket has that name"));
            }
            Ok(_) => match UnixStream::connect(path) {
                Ok(_) => return Err(io::Error::other("another program is listening there")),
                Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => {
                    std::fs::remove_file(path)?
                }
                Err(error) => return Err(error),
            },
            Err(_) => {}
        }
        // Changing the mode afterwards would leave a moment in which anyone could connect.
        let mask = crate::file::replace_umask(0o177);
        let listener = UnixListener::bind(path);
        crate::file::replace_umask(mask);
        listener.map(LocalListener)
    }

    pub fn accept(&self) -> io::Result<File> {
        Ok(crate::descriptor::into_file(self.0.accept()?.0))
    }
}

#[cfg(unix)]
pub fn connection_file(connection: TcpStream) -> io::Result<File> {
    Ok(crate::descriptor::into_file(connection))
}

#[cfg(windows)]
pub enum LocalListener {}

#[cfg(windows)]
impl LocalListener {
    pub fn bind(_: &Path) -> io::Result<LocalListener> {
        Err(crate::error::not_ported())
    }

    pub fn accept(&self) -> io::Result<File> {
        match *self {}
    }
}

#[cfg(windows)]
pub fn connection_file(_: TcpStream) -> io::Result<File> {
    Err(crate::error::not_ported())
}
