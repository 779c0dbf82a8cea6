//! Names the shared library after its ABI version.

fn main() {
    println!("cargo::rerun-if-changed=src/lib.rs");
    let source = std::fs::read_to_string("src/lib.rs").expect("the crate's root is readable");
    let version = source
        .lines()
        .find_map(|line| line.strip_prefix("pub const CALLSTATE_ABI_VERSION: u32 = ")?.strip_suffix(';'))
        .expect("the crate's root gives the ABI version");
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libcallstate.so.{version}");
    }
}
