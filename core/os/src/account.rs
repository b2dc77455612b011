//! Users and groups. Their names are the system's bytes, which need not be UTF-8.

use std::ffi::{CStr, CString, OsStr, OsString, c_char, c_int};
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStrExt;

use rustix::process;

/// The room for one entry of a database. A group's entry lists all its members.
const ENTRY_BYTES: usize = 1 << 20;

/// What an account is looked up by.
#[derive(Clone, Copy)]
pub enum Key<'name> {
    Id(u32),
    Name(&'name OsStr),
}

#[derive(Debug, PartialEq, Eq)]
pub struct User {
    pub id: u32,
    pub group_id: u32,
    pub name: OsString,
    pub home: OsString,
    pub shell: OsString,
    pub full_name: OsString,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Group {
    pub id: u32,
    pub name: OsString,
}

/// Whom this process runs as.
pub struct Identity {
    pub user_id: u32,
    pub group_id: u32,
    pub effective_user_id: u32,
    pub effective_group_id: u32,
    pub supplementary_group_ids: Vec<u32>,
}

pub fn identity() -> Identity {
    let groups = process::getgroups().unwrap_or_default();
    Identity {
        user_id: process::getuid().as_raw(),
        group_id: process::getgid().as_raw(),
        effective_user_id: process::geteuid().as_raw(),
        effective_group_id: process::getegid().as_raw(),
        supplementary_group_ids: groups.into_iter().map(process::Gid::as_raw).collect(),
    }
}

pub fn user(key: Key) -> Option<User> {
    // SAFETY: `look_up` calls this while the entry's strings live.
    let copy = |user: &libc::passwd| unsafe {
        User {
            id: user.pw_uid,
            group_id: user.pw_gid,
            name: copy_text(user.pw_name),
            home: copy_text(user.pw_dir),
            shell: copy_text(user.pw_shell),
            full_name: copy_text(user.pw_gecos),
        }
    };
    look_up(key, libc::getpwuid_r, libc::getpwnam_r, copy)
}

pub fn group(key: Key) -> Option<Group> {
    // SAFETY: `look_up` calls this while the entry's strings live.
    let name = |group: &libc::group| unsafe { copy_text(group.gr_name) };
    let copy = |group: &libc::group| Group { id: group.gr_gid, name: name(group) };
    look_up(key, libc::getgrgid_r, libc::getgrnam_r, copy)
}

/// A function such as `getpwnam_r`.
type Find<By, Entry> =
    unsafe extern "C" fn(By, *mut Entry, *mut c_char, usize, *mut *mut Entry) -> c_int;

fn look_up<Entry, Account>(
    key: Key,
    by_id: Find<u32, Entry>,
    by_name: Find<*const c_char, Entry>,
    copy: impl FnOnce(&Entry) -> Account,
) -> Option<Account> {
    let (mut entry, mut found) = (MaybeUninit::uninit(), std::ptr::null_mut());
    let mut buffer = vec![0; ENTRY_BYTES];
    let (entry, texts) = (entry.as_mut_ptr(), buffer.as_mut_ptr());
    // SAFETY: the call fills `entry` with C strings that lie in `buffer`, or leaves `found` null.
    unsafe {
        match key {
            Key::Id(id) => by_id(id, entry, texts, ENTRY_BYTES, &raw mut found),
            Key::Name(name) => {
                let name = CString::new(name.as_bytes()).ok()?;
                by_name(name.as_ptr(), entry, texts, ENTRY_BYTES, &raw mut found)
            }
        };
        found.as_ref().map(copy)
    }
}

/// # Safety
/// `text` is null or a C string.
unsafe fn copy_text(text: *const c_char) -> OsString {
    if text.is_null() {
        return OsString::new();
    }
    // SAFETY: the caller's promise.
    OsStr::from_bytes(unsafe { CStr::from_ptr(text) }.to_bytes()).to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_and_a_number_find_the_same_account() {
        let root = user(Key::Id(0)).unwrap();
        assert_eq!(user(Key::Name(&root.name)).as_ref(), Some(&root));
        let its_group = group(Key::Id(root.group_id)).unwrap();
        assert_eq!(group(Key::Name(&its_group.name)).as_ref(), Some(&its_group));
        assert_eq!(user(Key::Name("root\0".as_ref())), None);
    }
}
