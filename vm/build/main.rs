//! Generates the threaded interpreter. Its handlers become part of the binary's own code, so it
//! costs nothing at start-up, keeps a flat stack in every build profile, and needs no executable memory.

#[cfg(feature = "jit")]
mod catalogue;
#[cfg(feature = "jit")]
mod handlers;
#[cfg(feature = "jit")]
mod image;
#[cfg(feature = "jit")]
#[path = "../src/native/offsets.rs"]
mod offsets;
#[cfg(feature = "jit")]
#[path = "../src/native/threaded/step.rs"]
mod step;
#[cfg(feature = "jit")]
mod stubs;

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=build");
    println!("cargo::rustc-check-cfg=cfg(native)");
    #[cfg(feature = "jit")]
    {
        let target = |key: &str| std::env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
        if target("ARCH") == "x86_64" && target("OS") == "linux" && target("POINTER_WIDTH") == "64" {
            println!("cargo::rustc-cfg=native");
            image::write(std::env::var_os("OUT_DIR").expect("cargo sets it").as_ref())?;
        }
    }
    Ok(())
}
