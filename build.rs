//! Gives the shared library a soname if `LINKQ_SONAME` is set, as `make install` does. Without one, programs run against
//! the build folder.

fn main() {
    println!("cargo::rerun-if-env-changed=LINKQ_SONAME");
    if let Ok(soname) = std::env::var("LINKQ_SONAME") {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-soname,{soname}");
    }
}
