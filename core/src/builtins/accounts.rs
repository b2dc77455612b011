//! Users and groups, for SRFI 170 and for `~user` in file names.

use std::ffi::{CStr, CString, c_char, c_int};
use std::mem::MaybeUninit;

use crate::primitive::{FromValue, Result, Throw, primitive};
use crate::source::os_text;
use crate::{Value, Vm};

/// An entry of the database of users or of groups.
struct Account {
    numbers: Vec<u32>,
    texts: Vec<String>,
}

/// Calls a function such as `getpwnam_r`, and copies the entry out while its buffer lives.
fn look_up<Key: Copy, Entry>(
    find: unsafe extern "C" fn(Key, *mut Entry, *mut c_char, usize, *mut *mut Entry) -> c_int,
    key: Key,
    fields: fn(&Entry) -> (Vec<u32>, Vec<*mut c_char>),
) -> Option<Account> {
    let (mut entry, mut found) = (MaybeUninit::uninit(), std::ptr::null_mut());
    // A group's entry lists all its members.
    let mut buffer = vec![0; 1 << 20];
    // SAFETY: the call fills `entry` with C strings that lie in `buffer`, or leaves `found` null.
    unsafe {
        find(key, entry.as_mut_ptr(), buffer.as_mut_ptr(), buffer.len(), &raw mut found);
        let (numbers, texts) = fields(found.as_ref()?);
        let copy = |text: *mut c_char| match text.is_null() {
            true => String::new(),
            false => os_text::from_bytes(CStr::from_ptr(text).to_bytes()),
        };
        Some(Account { numbers, texts: texts.into_iter().map(copy).collect() })
    }
}

fn user_fields(user: &libc::passwd) -> (Vec<u32>, Vec<*mut c_char>) {
    (vec![user.pw_uid, user.pw_gid], vec![user.pw_name, user.pw_dir, user.pw_shell, user.pw_gecos])
}

fn group_fields(group: &libc::group) -> (Vec<u32>, Vec<*mut c_char>) {
    (vec![group.gr_gid], vec![group.gr_name])
}

pub(super) fn home(user: &str) -> Option<String> {
    let name = CString::new(os_text::to_bytes(user)).ok()?;
    look_up(libc::getpwnam_r, name.as_ptr(), user_fields)?.texts.into_iter().nth(1)
}

/// <doc EXT %account Returns the numbers and then the texts of a user or a group, or false. doc>
#[primitive("%account")]
fn account(vm: &mut Vm, is_group: bool, key: Value) -> Result<Option<Vec<Value>>> {
    let number = key.as_fixnum().and_then(|number| u32::try_from(number).ok());
    let name = String::from_value(key).and_then(|name| CString::new(os_text::to_bytes(&name)).ok());
    let account = match (number, &name, is_group) {
        (Some(id), _, false) => look_up(libc::getpwuid_r, id, user_fields),
        (Some(id), _, true) => look_up(libc::getgrgid_r, id, group_fields),
        (_, Some(name), false) => look_up(libc::getpwnam_r, name.as_ptr(), user_fields),
        (_, Some(name), true) => look_up(libc::getgrnam_r, name.as_ptr(), group_fields),
        _ => return Err(Throw::expected("a name or a number", key)),
    };
    Ok(account.map(|Account { numbers, texts }| {
        let numbers = numbers.into_iter().map(|number| Value::fixnum(number.into()));
        numbers.chain(texts.iter().map(|text| vm.heap.string(text))).collect()
    }))
}

/// <doc EXT %identities Lists the real and effective user and group, then the other groups. doc>
#[primitive("%identities")]
fn identities() -> Vec<i64> {
    // SAFETY: system calls, of which `getgroups` is given a buffer and its length.
    let (own, groups) = unsafe {
        let mut groups = vec![0; libc::getgroups(0, std::ptr::null_mut()).max(0) as usize];
        let count = libc::getgroups(groups.len() as c_int, groups.as_mut_ptr());
        groups.truncate(count.max(0) as usize);
        ([libc::getuid(), libc::getgid(), libc::geteuid(), libc::getegid()], groups)
    };
    own.into_iter().chain(groups).map(i64::from).collect()
}
