//! Under the feature `mpi`, compiles the C file that speaks to MPI and PETSc.

fn main() {
    println!("cargo::rerun-if-changed=src/comm/native.c");
    #[cfg(feature = "mpi")]
    {
        let find = |name: &str, links: bool| pkg_config::Config::new().cargo_metadata(links).probe(name);
        // The C file uses `PetscCall`, which came with that version.
        let petsc = pkg_config::Config::new().cargo_metadata(false).atleast_version("3.17").probe("PETSc").unwrap_or_else(|error| {
            panic!("{error}\nPETSc 3.17 or later is needed. Install libpetsc-real-dev, or add PETSc's lib/pkgconfig to PKG_CONFIG_PATH.")
        });
        // Where MPI has no such file, its wrapper serves as CC and as the linker.
        let mpi = find("mpi", false).map(|mpi| mpi.include_paths).unwrap_or_default();
        let mut shim = cc::Build::new();
        shim.file("src/comm/native.c").includes(petsc.include_paths).includes(mpi);
        shim.extra_warnings(false).compile("myobeat_native");
        // The linker needs the libraries after the code that calls them.
        for name in ["PETSc", "mpi"] {
            find(name, true).ok();
        }
    }
}
