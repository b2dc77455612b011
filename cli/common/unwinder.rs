//! Links the unwinder in, so that the programs need the C library alone, and no `libgcc_s.so`.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[link(name = "gcc_eh", kind = "static", modifiers = "-bundle,+whole-archive")]
unsafe extern "C" {}
