//! The compiler's driver, which joins the expander, the code generator and the VM. None of those
//! knows the others, so this is where one's types become the next one's.

mod code;
mod flags;
mod host;
mod loader;
mod module_object;
pub mod object_file;
mod redefinition;
mod services;
mod shadowing;
pub mod stand_ins;
pub mod syntax_object;
mod translation;
mod variables;

pub use code::{Unit, compile_error, expand_form, generate, listing, thunk_of, to_throw};
pub use flags::{CompilerFlags, FLAGS, follow_compiler_parameters};
pub use host::{HasModules, vm_of};
pub use loader::Loader;
pub use module_object::{ModuleObject, current_module, enter_module};
pub use redefinition::{latest_record_type, take_redefinition_warnings, written_module_name};
pub use translation::{to_syntax, to_syntax_for_eval};
pub use variables::{binding_of, define, global_of, linkable, try_bind, value, value_of};
