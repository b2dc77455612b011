//! Users and groups, for SRFI 170 and for `~user` in file names.

use stklos_os::account::{self, Key};
use stklos_runtime::primitive::{FromValue, Result, Throw, primitive};
use stklos_runtime::{Value, Vm};
use stklos_syntax::source::os_text;

pub(super) fn home(user: &str) -> Option<String> {
    Some(os_text::from_os(&account::user(Key::Name(&os_text::to_os(user)))?.home))
}

/// <doc EXT %account Returns the numbers and then the texts of a user or a group, or false. doc>
#[primitive("%account")]
fn account(vm: &mut Vm, is_group: bool, key: Value) -> Result<Option<Vec<Value>>> {
    let number = key.as_fixnum().and_then(|number| u32::try_from(number).ok());
    let name = String::from_value(key).filter(|name| !name.contains('\0'));
    let name = name.map(|name| os_text::to_os(&name));
    let key = (number.map(Key::Id).or(name.as_deref().map(Key::Name)))
        .ok_or_else(|| Throw::expected("a name or a number", key))?;
    let fields = if is_group {
        account::group(key).map(|group| (vec![group.id], vec![group.name]))
    } else {
        account::user(key).map(|user| {
            (vec![user.id, user.group_id], vec![user.name, user.home, user.shell, user.full_name])
        })
    };
    Ok(fields.map(|(numbers, texts)| {
        let numbers = numbers.into_iter().map(|number| Value::fixnum(number.into()));
        numbers.chain(texts.iter().map(|text| vm.heap.string(&os_text::from_os(text)))).collect()
    }))
}

/// <doc EXT %identities Lists the real and effective user and group, then the other groups. doc>
#[primitive("%identities")]
fn identities() -> Vec<i64> {
    let ours = account::identity();
    let own = [ours.user_id, ours.group_id, ours.effective_user_id, ours.effective_group_id];
    own.into_iter().chain(ours.supplementary_group_ids).map(i64::from).collect()
}
